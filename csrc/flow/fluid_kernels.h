/* The mixture of the two fluids in a cell: its density, its viscosity and its inertia. */
#ifndef NN4PDES_FLOW_FLUID_KERNELS_H
#define NN4PDES_FLOW_FLUID_KERNELS_H

#include "grid/cell_kernels.h"

/* A fraction within this of 0 or 1 counts as one fluid. */
#define PURE 1e-6

INLINE mask is_mixed(real fraction) { return (fraction >= R(PURE)) & (fraction <= R(1 - PURE)); }

/* Only rounding takes a fraction beyond its range, and that must not cut off its gradient. */
INLINE real density(Cell c, real fraction) {
    return multiply_add(constant(c.model->density_jump),
                        with_slope_of(clamp_unit(fraction), fraction),
                        constant(c.model->gas_density));
}

/* The traces that transport leaves count for nothing, however viscous their fluid is. */
INLINE real without_traces(real fraction) {
    return pick(is_mixed(fraction), fraction, pick(fraction > R(0.5), R(1), R(0)));
}

/* A tanh profile spreads the liquid into the gas, and its cube takes that back. Without it a fast
 * bubble is 6% too round, and Hysing's second is 1.2% low. */
INLINE real mixed_viscosity(Cell c, real fraction, real liquid, real gas) {
    fraction = without_traces(fraction);
    if (c.model->has_tails)
        fraction *= square(fraction);
    return liquid * fraction + gas * (R(1) - fraction);
}

INLINE real cell_viscosity(Cell c, const Mixture *mixture, Index i) {
    if (mixture->apparent[0])
        return load(mixture->apparent[0], i);
    return mixed_viscosity(c, load(mixture->fraction, i), constant(c.model->liquid_viscosity),
                           constant(c.model->gas_viscosity));
}

/* Over an interval the paper's absorption, -sigma u, takes u to u / (1 + z + z^2 / 2), with
 * z = interval sigma / rho. That is of second order, and never overshoots. Most of this drag is
 * implicit, and adds to the inertia; the rest is taken from the momentum. */
INLINE real mass_kept(real mass, real drag) { return mass * (R(2) * mass / (R(2) * mass + drag)); }

INLINE real inertia_with(real mass, real drag) { return mass_kept(mass, drag) + drag; }

/* A cell's density, with the drag's share of the inertia as in a kick. */
INLINE real cell_inertia(Cell c, const Mixture *mixture, Index i) {
    const real mass = density(c, load(mixture->fraction, i));
    if (!mixture->absorption)
        return mass;
    return inertia_with(mass, constant(mixture->interval) * load(mixture->absorption, i));
}

#endif
