/* The capillary force (CSF) on a face, from the curvature in the band of cells about the
 * interface. */
#ifndef NN4PDES_TENSION_CAPILLARY_KERNELS_H
#define NN4PDES_TENSION_CAPILLARY_KERNELS_H

#include "flow/indicator_kernels.h"
#include "sides/far_field_kernels.h"

/* A cell counts in the band's averages by how mixed it is. */
INLINE real mixedness(real fraction) {
    return multiply_add(clamp_unit(fraction), R(1) - clamp_unit(fraction), R(PURE));
}

/* On a face, a cell counts by about the area of its part of a sharp interface. The force then does
 * the work that the transport's flux through that face takes from the surface, nearly. For
 * "compressive" a cell of one fluid has next to no weight, since it may belong to no region. */
INLINE real band_weight(Cell c, real fraction) {
    if (c.model->weighs_by_size)
        return square_root(mixedness(fraction));
    return multiply_add(indicator(fraction), R(1) - indicator(fraction), R(1e-5));
}

/* Curvature times the change in the fraction across a face. */
INLINE real capillary_jump(Cell c, const void *fraction, const void *curvature, int d, int side) {
    const real left = near(c, fraction, d, side - 1), right = near(c, fraction, d, side);
    const real jump = indicator(right) - indicator(left);
    if (!any((jump != R(0)) | is_mixed(indicator(left))))
        return R(0);
    const real low = band_weight(c, left), high = band_weight(c, right);
    return jump * (low * near(c, curvature, d, side - 1) + high * near(c, curvature, d, side)) /
           (low + high);
}

INLINE real jump_from_far_field(Cell c, real fraction, int d, int side) {
    return indicator(fraction) - indicator(far_field_fraction(c, d, side));
}

/* The band is the fluid cells whose indicator differs from a neighbour's, or from the far
 * field's. */
INLINE mask is_band(Cell c, const void *fraction) {
    real least, most;
    masked_range(c, fraction, &least, &most);
    real spread = indicator(most) - indicator(least);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            if (is_open(c, d, side))
                spread += pick(open_lanes(c, d, side),
                               magnitude(jump_from_far_field(c, at(c, fraction), d, side)), R(0));
        }
    }
    return times_fluid_flag(c, c.i, spread) > R(0);
}

#endif
