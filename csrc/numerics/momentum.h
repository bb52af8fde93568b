/* Advection of one velocity component, by ConvFEM filters with Petrov-Galerkin diffusion (Chen et
 * al.). Velocities that carry are Courant numbers, and diffusivities are times dt over h^2. */
#ifndef NN4PDES_NUMERICS_MOMENTUM_H
#define NN4PDES_NUMERICS_MOMENTUM_H

#include "filters.h"

/* Keeps the explicit diffusion stable in 3D. */
#define MOST_DIFFUSION 0.1
/* Densities within this ratio of each other count as one fluid. */
#define BULK_RATIO 0.99

/* min(k_abs, k_max): the residual is what the consistent mass filter changes in the advection. */
INLINE real petrov_galerkin(Cell c, const StabiliserArgs *a, real speed) {
    const real residual = mass_filter(c, a->smoothed_x) - at(c, a->advection);
    const real k_abs =
        constant(a->strength) * magnitude(residual) / (constant(a->floor) + at(c, a->diffusivity));
    return minimum(k_abs, minimum(speed, R(MOST_DIFFUSION)));
}

/* "thinc": momentum moves with the mass fluxes of the fraction. */

INLINE void face_advection(Cell c, const AdvectionArgs *a) {
    real advection = R(0), slope = R(0);
    EACH_AXIS(d) {
        const real change = filter_line(a->component, c.i, stride(c, d), &c.model->derivative, -1);
        const real carrier = at(c, a->carrier[d]) + near(c, a->carrier[d], d, 1);
        advection = multiply_add(constant(a->courant[d]) * carrier, change, advection);
        slope += magnitude(change);
    }
    put(c, a->advection, R(0.5) * advection);
    put(c, a->slope, R(1.0 / DIM) * slope);
}

INLINE void face_stabiliser(Cell c, const StabiliserArgs *a) {
    put(c, a->diffusivity, petrov_galerkin(c, a, at(c, a->speed)));
    put(c, a->advection, at(c, a->component) - R(0.5) * at(c, a->advection));
}

/* Widens [least, most] by the fractions from `first` to `last` cells along an axis. */
INLINE void fraction_range(Cell c, const void *fraction, int d, int first, int last, real *least,
                           real *most) {
    UNROLL for (int m = first; m <= last; m++) {
        *least = minimum(*least, near(c, fraction, d, m));
        *most = maximum(*most, near(c, fraction, d, m));
    }
}

/* How far the density is from uniform over a range of fractions; *heavy is its scale. */
INLINE real density_contrast(Cell c, real least, real most, real *heavy) {
    const real one = density(c, least), other = density(c, most);
    *heavy = R(BULK_RATIO) * maximum(one, other);
    return positive(*heavy - minimum(one, other));
}

/* Moves a high-order face value towards van Leer's (1974) as the density varies around it. */
INLINE real limit_at_jump(Cell c, const MomentumArgs *a, int d, int side, mask forward, real high) {
    real least = at(c, a->fraction), most = least, heavy;
    fraction_range(c, a->fraction, d, side - 2, side + 1, &least, &most);
    if (c.model->face_value.reach == 3)
        fraction_range(c, a->fraction, d, side - 3, side + 2, &least, &most);
    const real contrast = density_contrast(c, least, most, &heavy);
    const real left = near(c, a->half_step, d, side - 1), right = near(c, a->half_step, d, side);
    const real donor = pick(forward, left, right);
    const real behind = donor - pick(forward, near(c, a->half_step, d, side - 2),
                                     near(c, a->half_step, d, side + 1));
    const real ahead = pick(forward, right, left) - donor;
    const real low = donor + pick(behind * ahead > R(0), behind * ahead / (behind + ahead), R(0));
    return high + contrast / heavy * (low - high);
}

/* How the fraction varies around a cell. The simpler cases give the same bits for less work. */
typedef enum { UNIFORM, NEARLY_UNIFORM, NEAR_JUMP } Surroundings;

/* What one face adds to the cell's momentum beyond its own velocity; *inflow gains the mass. */
INLINE real face_momentum(Cell c, const MomentumArgs *a, int d, int side, Surroundings around,
                          real *inflow) {
    const real courant = constant(a->courant[d]) * near(c, a->face_velocity[d], d, side);
    const real mass = multiply_add(constant(c.model->density_jump), near(c, a->flux[d], d, side),
                                   constant(c.model->gas_density) * courant);
    const mask forward = courant > R(0);
    const real left = near(c, a->component, d, side - 1), right = near(c, a->component, d, side);
    real value = on_face(c, a->half_step, d, side, &c.model->face_value, 1);
    if (around == NEAR_JUMP)
        value = limit_at_jump(c, a, d, side, forward, value);

    /* The correction to upwinding moves no more than half of the lighter cell. */
    real lighter = density(c, at(c, a->fraction));
    if (around != UNIFORM)
        lighter = minimum(lighter, density(c, near(c, a->fraction, d, 2 * side - 1)));
    lighter *= R(0.5);
    const real diffusivity =
        near(c, a->diffusivity, d, side - 1) + near(c, a->diffusivity, d, side);
    real correction = clamp(mass, -lighter, lighter) * (value - pick(forward, left, right)) -
                      lighter * diffusivity * (right - left);
    real difference = side ? right - left : left - right;

    const SideKind kind = c.model->side[d][side].kind;
    if (at_block_end(c, d, side) && (kind == SIDE_OPEN || kind == SIDE_INLET)) {
        /* What enters is at rest, or has the inlet's velocity, which is halfway to the halo. */
        const mask end = end_lanes(c, d, side);
        correction = pick(end, R(0), correction);
        difference =
            pick(end, kind == SIDE_OPEN ? -at(c, a->component) : R(0.5) * difference, difference);
    }
    const real entering = positive(side ? -mass : mass);
    *inflow += weigh(c, d, side, entering);
    return weigh(c, d, side, multiply_add(entering, difference, side ? -correction : correction));
}

INLINE real momentum_change(Cell c, const MomentumArgs *a, Surroundings around) {
    real gain = R(0), inflow = R(0);
    EACH_AXIS(d) {
        gain +=
            face_momentum(c, a, d, 0, around, &inflow) + face_momentum(c, a, d, 1, around, &inflow);
    }
    /* A cell holds at least what entered it; only rounding could say otherwise. */
    return gain / maximum(density(c, at(c, a->fraction)), inflow);
}

/* The fraction is already the new one. */
INLINE void carry_momentum(Cell c, const MomentumArgs *a) {
    real least = at(c, a->fraction), most = least, heavy;
    EACH_AXIS(d) {
        fraction_range(c, a->fraction, d, -2, 2, &least, &most);
        if (c.model->face_value.reach == 3)
            fraction_range(c, a->fraction, d, -3, 3, &least, &most);
    }
    real change;
    if (!any(density(c, least) != density(c, most)))
        change = momentum_change(c, a, UNIFORM);
    else if (any(density_contrast(c, least, most, &heavy) > R(0)))
        change = momentum_change(c, a, NEAR_JUMP);
    else
        change = momentum_change(c, a, NEARLY_UNIFORM);
    put(c, a->out, at(c, a->component) + change);
}

/* "compressive": the paper's advective form, in two passes. */

INLINE void nodal_advection(Cell c, const AdvectionArgs *a) {
    real advection = R(0), slope = R(0);
    EACH_AXIS(d) {
        const real change = gradient(c, a->smoothed_x, a->derivative_x, d);
        advection = multiply_add(constant(a->courant[d]) * at(c, a->carrier[d]), change, advection);
        slope += magnitude(change);
    }
    put(c, a->advection, advection);
    put(c, a->slope, R(1.0 / 3) * slope);
}

INLINE void nodal_stabiliser(Cell c, const StabiliserArgs *a) {
    real speed = R(0);
    EACH_AXIS(d)
        speed += constant(a->courant[d]) * magnitude(at(c, a->carrier[d]));
    put(c, a->diffusivity, petrov_galerkin(c, a, speed));
}

/* The diffusion is weighted by the harmonic mean of the densities, so that the liquid's does not
 * act on the gas. */
INLINE void momentum_pass(Cell c, const PassArgs *a) {
    const real own = density(c, at(c, a->fraction));
    real diffusion = R(0);
    EACH_AXIS(d) {
        real from[2];
        EACH_SIDE(side) {
            const int step = 2 * side - 1;
            const real other = density(c, near(c, a->fraction, d, step));
            const real diffusivity = at(c, a->diffusivity) + near(c, a->diffusivity, d, step);
            const real difference = near(c, a->component, d, step) - at(c, a->component);
            const real share = any(other != own) ? other / (own + other) : R(0.5);
            from[side] = weigh(c, d, side, diffusivity * share * difference);
        }
        diffusion += from[0] + from[1];
    }
    put(c, a->out, at(c, a->out) + constant(a->weight) * (diffusion - at(c, a->advection)));
}

#endif
