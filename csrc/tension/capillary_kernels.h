/* The capillary force on a face, from the curvature in the band of cells about the interface. */
#ifndef NN4PDES_TENSION_CAPILLARY_KERNELS_H
#define NN4PDES_TENSION_CAPILLARY_KERNELS_H

#include "flow/indicator_kernels.h"
#include "sides/far_field_kernels.h"

/* A cell counts in the band's averages by how mixed it is. */
INLINE real mixture(real fraction) {
    return multiply_add(clamp_unit(fraction), R(1) - clamp_unit(fraction), R(PURE));
}

/* And on a face, by about the size of its piece of a sharp interface. The force then does the work
 * that the transport's flux through that face takes from the surface, nearly. For "compressive" a
 * cell of one fluid has next to no say, since it may belong to no piece. */
INLINE real band_weight(Cell c, real fraction) {
    if (c.model->weighs_by_size)
        return square_root(mixture(fraction));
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

INLINE real jump_from_beyond(Cell c, real fraction, int d, int side) {
    return indicator(fraction) - indicator(fraction_beyond(c, d, side));
}

/* The band is the fluid cells whose indicator differs from a neighbour's, or from that beyond an
 * open side. */
INLINE mask is_band(Cell c, const void *fraction) {
    real least, most;
    seen_range(c, fraction, &least, &most);
    real spread = indicator(most) - indicator(least);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            if (is_open(c, d, side))
                spread += pick(open_lanes(c, d, side),
                               magnitude(jump_from_beyond(c, at(c, fraction), d, side)), R(0));
        }
    }
    return times_fluid_flag(c, c.i, spread) > R(0);
}

#endif
