/* The diffusion of a carried field: rho dq/dt = div(rho D grad q). None passes a side or a solid.
 */
#ifndef NN4PDES_TRANSPORT_CARRIED_KERNELS_H
#define NN4PDES_TRANSPORT_CARRIED_KERNELS_H

#include "flow/fluid_kernels.h"
#include "solids/open_kernels.h"

/* A face has the density of its lighter cell, so neither cell is stiffer than the fluid by itself.
 */
INLINE void diffuse_carried(Cell c, const DiffusionArgs *a) {
    const real own = at(c, a->in), mass = density(c, at(c, a->fraction));
    real gain = R(0);
    EACH_AXIS(d) {
        real inflow[2];
        EACH_SIDE(side) {
            const real lighter = minimum(mass, density(c, near(c, a->fraction, d, 2 * side - 1)));
            const real slope =
                inverse_distance(c, d, side) * (near(c, a->in, d, 2 * side - 1) - own);
            inflow[side] = unless_closed(c, d, side, through_aperture(c, d, side, lighter * slope));
        }
        gain += inverse_width(c, d) * net_inflow(c, d, inflow[0], -inflow[1]);
    }
    put(c, a->out, own + constant(a->rate) * over_open(c, gain / mass));
}

#endif
