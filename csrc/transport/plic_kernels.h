/* "plic", the piecewise-linear interface calculation: the interface is a plane in each cell, and
 * what leaves through a face is the liquid in the box that the flow sweeps through it. */
#ifndef NN4PDES_TRANSPORT_PLIC_KERNELS_H
#define NN4PDES_TRANSPORT_PLIC_KERNELS_H

#include "donor_kernels.h"
#include "flow/normal_kernels.h"
#include "flow/plane_kernels.h"

/* A cell holds a speck if it has less than the first, and no face's neighbour has the second. It
 * wholly does below half of those. */
#define LARGEST_SPECK 0.7
#define BESIDE_SPECK 0.06

/* Other specks would draw one into a corner that no flow sweeps, and its weight would then stir the
 * gas for ever. So it lies level, and leaves with any flow but a rising one. */
INLINE void settle_speck(Cell c, const TransportArgs *a, real normal[DIM]) {
    if (!a->has_fall)
        return;
    real most = R(BESIDE_SPECK / LARGEST_SPECK) * at(c, a->fraction);
    EACH_AXIS(d)
        most = maximum(most, maximum(near(c, a->fraction, d, -1), near(c, a->fraction, d, 1)));
    const real share = clamp_unit(R(2) - R(2 / BESIDE_SPECK) * most);
    EACH_AXIS(d)
        normal[d] += share * (constant(a->fall[d]) - normal[d]);
}

/* The box is `depth` deep along d. `offset` is the plane's at the middle of the box's face. */
INLINE real swept_share(const real normal[DIM], real offset, int d, real direction, real depth) {
    real in_box[DIM];
    EACH_AXIS(e)
        in_box[e] = e == d ? normal[e] * depth : normal[e];
    return liquid_share(in_box, offset + R(0.5) * direction * normal[d] * (R(1) - depth));
}

INLINE void plic_fractions(Cell c, const TransportArgs *a, real courant[DIM][2],
                           real value[DIM][2]) {
    real normal[DIM], drift[DIM];
    interface_normal(c, a->fraction, normal);
    settle_speck(c, a, normal);
    const real offset = plane_offset(normal, at(c, a->fraction));
    EACH_AXIS(d)
        drift[d] = R(0.25) * (courant[d][0] + courant[d][1]) * normal[d];
    EACH_AXIS(d) {
        const real moved = offset - drift_across(drift, d);
        const real low = outward(courant[d][0], 0), high = outward(courant[d][1], 1);
        /* Most cells have one outflow face on an axis, so one box serves both. */
        const mask by_high = high > R(0);
        value[d][0] = value[d][1] =
            swept_share(normal, moved, d, pick(by_high, R(1), R(-1)), pick(by_high, high, low));
        if (any(by_high & (low > R(0))))
            value[d][0] = swept_share(normal, moved, d, R(-1), low);
    }
}

INLINE void plic_flux(Cell c, const TransportArgs *a) {
    Outflow out = outflow_of(c, a);
    if (any(out.mixed))
        plic_fractions(c, a, out.courant, out.value);
    put_fluxes(c, a, &out);
}

#endif
