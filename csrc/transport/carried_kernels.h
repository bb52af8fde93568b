/* A carried field beside solids, and its diffusion: rho dq/dt = div(rho D grad q). None of it
 * passes a wall. */
#ifndef NN4PDES_TRANSPORT_CARRIED_KERNELS_H
#define NN4PDES_TRANSPORT_CARRIED_KERNELS_H

#include "flow/fluid_kernels.h"
#include "solids/open_kernels.h"

/* Gives a cell of the obstacle the values of the nearest fluid cells along the axes, since the
 * advection's stencils read it. */
INLINE void continue_carried(Cell c, const ContinuationArgs *a) {
    const mask is_solid = fluid_flag(c, c.i) == R(0);
    if (!any(is_solid))
        return;
    real sum = R(0), total = TINY;
    for (int m = 1; m <= a->reach; m++) {
        EACH_AXIS(d) {
            EACH_SIDE(side) {
                const Index i = c.i + m * outward_step(c, d, side);
                const real weight = fluid_flag(c, i) / R(m * m * m * m);
                sum += pick(weight > R(0), weight * load(a->field, i), R(0));
                total += weight;
            }
        }
    }
    store_masked(a->field, c.i, is_solid & first_lanes(c.lanes), sum / total);
}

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
