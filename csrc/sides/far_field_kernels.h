/* The far field: outside an open side the fluid is still and hydrostatic. The pressure has no other
 * use for its ghost cells there, so their first layer holds the far field's pressure on the side,
 * and their second the fraction that flows in. */
#ifndef NN4PDES_SIDES_FAR_FIELD_KERNELS_H
#define NN4PDES_SIDES_FAR_FIELD_KERNELS_H

#include "flow/fluid_kernels.h"
#include "grid/metric_kernels.h"
#include "side_kernels.h"

/* The far field has a meaning only in the lanes that lie along the side. */
INLINE real far_field_fraction(Cell c, int d, int side) {
    return near(c, c.model->far_field, d, 4 * side - 2);
}
INLINE real far_field_density(Cell c, int d, int side) {
    return density(c, far_field_fraction(c, d, side));
}

/* Balanced gravity (forces/gravity_kernels.h) gives a cut cell less than its mean pressure, by
 * this. */
INLINE real cut_deficit(const Side *side, real fraction) {
    return constant(side->cut_head) * fraction * (R(1) - fraction);
}

/* How far a cell's pressure is above the far field's. The side's own pressure goes first, since
 * it may be an atmosphere, beside which the rest would be lost to rounding. */
INLINE real pressure_over_far_field(Cell c, int d, int side, real pressure, real fraction) {
    const Side *open = &c.model->side[d][side];
    return (pressure - constant(open->pressure)) - near(c, c.model->far_field, d, 2 * side - 1) +
           cut_deficit(open, clamp_unit(fraction));
}

#endif
