/* Advection of one velocity component, by ConvFEM filters with Petrov-Galerkin diffusion (Chen et
 * al.). It moves with the mass fluxes of the fraction. Velocities that carry are CFL numbers,
 * and diffusivities are times dt over h^2. */
#ifndef NN4PDES_TRANSPORT_MOMENTUM_KERNELS_H
#define NN4PDES_TRANSPORT_MOMENTUM_KERNELS_H

#include "grid/filter_kernels.h"
#include "sides/far_field_kernels.h"
#include "solids/open_kernels.h"

/* Keeps the explicit diffusion stable in 3D. */
#define MOST_DIFFUSION 0.1
/* A cell that a slip wall cuts has at least this diffusivity, for its CFL number and its solid
 * share. Without it the speeds along a slanted wall slowly draw apart. */
#define CUT_MIXING 0.2
/* A face value is not limited between densities within this ratio of each other. */
#define BULK_RATIO 0.99
/* Within this ratio a cell takes the plain formula for one fluid. It spans the traces that
 * transport leaves in air. */
#define ONE_DENSITY 0.998

/* min(k_abs, k_max): the residual is what the consistent mass filter changes in the advection. */
INLINE real petrov_galerkin(Cell c, const StabiliserArgs *a) {
    real speed = R(0);
    EACH_AXIS(d)
        speed += over_width(c, &a->courant, d) * magnitude(at(c, a->carrier[d]));
    const real residual = mass_filter(c, a->smoothed_x) - at(c, a->advection);
    const real k_abs =
        constant(a->strength) * magnitude(residual) / (constant(a->floor) + at(c, a->diffusivity));
    real least = R(0);
    if (near_body(c))
        least = pick(at(c, c.model->bodies.friction) > R(0), R(0),
                     R(CUT_MIXING) * speed * (R(1) - open_share(c)));
    return minimum(maximum(k_abs, least), minimum(speed, R(MOST_DIFFUSION)));
}

/* The derivative's filter, which sees a cell only as far as the faces on the way are open. The
 * velocity inside a body is the wall's, and would be a false friction. */
INLINE real derivative_in_fluid(Cell c, const void *field, int d) {
    const Taps *taps = &c.model->derivative;
    real sum = R(0), seen[2] = {R(1), R(1)}, value[2] = {at(c, field), at(c, field)};
    EACH_TAP(m, taps) {
        EACH_SIDE(side) {
            const int step = 2 * side - 1;
            seen[side] = minimum(seen[side], aperture(c, d, side + (m - 1) * step));
            const real other = near(c, field, d, m * step);
            value[side] = other + (R(1) - seen[side]) * (value[side] - other);
        }
        sum = multiply_add(constant(taps->tap[m]), value[1] - value[0], sum);
    }
    return sum;
}

/* u . grad of a field, times the step. *slope is the mean size of its derivatives. */
INLINE real along_flow(Cell c, const void *field, const void *const carrier[3],
                       const OverSpacing *courant, real *slope) {
    real advection = R(0), total = R(0);
    EACH_AXIS(d) {
        const real change = near_body(c)
                                ? derivative_in_fluid(c, field, d)
                                : filter_line(field, c.i, stride(c, d), &c.model->derivative, -1);
        advection = multiply_add(over_width(c, courant, d) * at(c, carrier[d]), change, advection);
        total += magnitude(change);
    }
    *slope = R(1.0 / DIM) * total;
    return advection;
}

INLINE void face_advection(Cell c, const AdvectionArgs *a) {
    real slope;
    put(c, a->advection, along_flow(c, a->component, a->carrier, &a->courant, &slope));
    put(c, a->slope, slope);
}

/* The half-step value is the mean over the step, to three terms of Taylor's series. With two,
 * ripples in a stream grow from a CFL number of 0.5, and sooner at order 3. */
INLINE void face_stabiliser(Cell c, const StabiliserArgs *a) {
    real unused;
    const real second = along_flow(c, a->advection, a->carrier, &a->courant, &unused);
    put(c, a->diffusivity, petrov_galerkin(c, a));
    put(c, a->half_step, at(c, a->component) - R(0.5) * at(c, a->advection) + R(1.0 / 6) * second);
}

/* Widens [least, most] by a field's values from `first` to `last` cells along an axis. */
INLINE void widen_range(Cell c, const void *field, int d, int first, int last, real *least,
                        real *most) {
    UNROLL for (int m = first; m <= last; m++) {
        *least = minimum(*least, near(c, field, d, m));
        *most = maximum(*most, near(c, field, d, m));
    }
}

/* The range of a field over the cells from which a face's value is taken. */
INLINE void range_about_face(Cell c, const void *field, int d, int side, real *least, real *most) {
    *least = *most = at(c, field);
    widen_range(c, field, d, side - 2, side + 1, least, most);
    if (c.model->face_value.reach == 3)
        widen_range(c, field, d, side - 3, side + 2, least, most);
}

/* How far the cells' masses are from uniform about a face, from 0 to 1. */
INLINE real mass_contrast(Cell c, const void *fraction, int d, int side) {
    real least, most;
    range_about_face(c, fraction, d, side, &least, &most);
    const real one = density(c, least), other = density(c, most);
    const real heavy = R(BULK_RATIO) * maximum(one, other);
    real light = minimum(one, other);
    if (near_body(c)) {
        range_about_face(c, open_shares(c), d, side, &least, &most);
        light *= least / (most + TINY);
    }
    return positive(heavy - light) / heavy;
}

/* Moves a high-order face value towards van Leer's (1974) as the density varies around it. */
INLINE real limit_at_jump(Cell c, const MomentumArgs *a, int d, int side, mask forward, real high) {
    const real left = near(c, a->half_step, d, side - 1), right = near(c, a->half_step, d, side);
    const real donor = pick(forward, left, right);
    const real behind = donor - pick(forward, near(c, a->half_step, d, side - 2),
                                     near(c, a->half_step, d, side + 1));
    const real ahead = pick(forward, right, left) - donor;
    const real low = donor + pick(behind * ahead > R(0), behind * ahead / (behind + ahead), R(0));
    return high + mass_contrast(c, a->fraction, d, side) * (low - high);
}

/* Whether fluid may enter the domain through this face of some of the cells. */
INLINE bool lets_in(Cell c, int d, int side) {
    return at_block_end(c, d, side) && c.model->side[d][side].crossed;
}

/* Twice the stabiliser's diffusivity on a face. Through the obstacle it would be a false friction.
 */
INLINE real face_diffusivity(Cell c, const MomentumArgs *a, int d, int side) {
    const real sum = near(c, a->diffusivity, d, side - 1) + near(c, a->diffusivity, d, side);
    return times_fluid_face(c, d, side, sum);
}

/* What one face adds to the cell's momentum beyond its own velocity; *inflow gains the mass. */
INLINE real face_momentum(Cell c, const MomentumArgs *a, int d, int side, real *inflow) {
    const real mass = near(c, a->mass_flux[d], d, side);
    const mask forward = mass > R(0);
    const real left = near(c, a->component, d, side - 1), right = near(c, a->component, d, side);
    const real value = limit_at_jump(c, a, d, side, forward,
                                     on_face(c, a->half_step, d, side, &c.model->face_value, 1));

    /* At a jump, the correction to upwinding moves no more than half of the lighter cell. */
    const real own = times_open(c, density(c, at(c, a->fraction)));
    real other = density(c, near(c, a->fraction, d, 2 * side - 1));
    if (near_body(c))
        other *= open_share_near(c, d, 2 * side - 1);
    const real lighter = minimum(own, other);
    const real most = maximum(lighter - magnitude(own - other), R(0.5) * lighter);
    const real diffusivity = through_aperture(c, d, side, face_diffusivity(c, a, d, side));
    real correction = clamp(mass, -most, most) * (value - pick(forward, left, right)) -
                      R(0.5) * lighter * diffusivity * (right - left);
    real difference = side ? right - left : left - right;

    if (lets_in(c, d, side)) {
        /* What enters comes straight through an open face, at the face's speed. Or it has the
         * inlet's velocity, which is halfway to the halo. */
        const mask end = end_lanes(c, d, side);
        const real straight = times_width(c, &a->speed, d) * mass / far_field_density(c, d, side);
        const real from_afar = a->enters_as_zero ? R(1) : openness(c, d, side);
        correction = pick(end, R(0), correction);
        difference =
            pick(end, pick(from_afar > R(0), straight - at(c, a->component), R(0.5) * difference),
                 difference);
    }
    const real entering = positive(side ? -mass : mass);
    *inflow += per_volume(c, d, side, entering);
    return per_volume(c, d, side,
                      multiply_add(entering, difference, side ? -correction : correction));
}

INLINE real momentum_change(Cell c, const MomentumArgs *a) {
    real gain = R(0), inflow = R(0);
    EACH_AXIS(d)
        gain += face_momentum(c, a, d, 0, &inflow) + face_momentum(c, a, d, 1, &inflow);
    /* A cell holds at least what entered it; only rounding could say otherwise. */
    return gain / maximum(times_open(c, density(c, at(c, a->fraction))), inflow + TINY);
}

/* momentum_change where the density is uniform, and nothing needs limiting. */
INLINE real bulk_change(Cell c, const MomentumArgs *a) {
    const real own = at(c, a->component);
    real carried = R(0), mixed = R(0);
    EACH_AXIS(d) {
        real flux[2], mixing[2];
        EACH_SIDE(side) {
            const real value = on_face(c, a->half_step, d, side, &c.model->face_value, 1);
            const real difference = near(c, a->component, d, 2 * side - 1) - own;
            flux[side] = near(c, a->mass_flux[d], d, side) * (value - own);
            mixing[side] = face_diffusivity(c, a, d, side) * difference;
        }
        carried += net_inflow(c, d, flux[0], flux[1]);
        mixed += net_inflow(c, d, mixing[0], -mixing[1]);
    }
    return multiply_add(R(0.5), mixed, carried / density(c, at(c, a->fraction)));
}

/* The range of a field over the cells from which all of a cell's faces are taken. */
INLINE void range_about_cell(Cell c, const void *field, real *least, real *most) {
    *least = *most = at(c, field);
    EACH_AXIS(d) {
        widen_range(c, field, d, -2, 2, least, most);
        if (c.model->face_value.reach == 3)
            widen_range(c, field, d, -3, 3, least, most);
    }
}

INLINE mask is_outside_bulk(Cell c, const void *fraction) {
    real least, most;
    range_about_cell(c, fraction, &least, &most);
    const real one = density(c, least), other = density(c, most);
    mask outside = minimum(one, other) < R(ONE_DENSITY) * maximum(one, other);
    if (near_body(c)) {
        range_about_cell(c, open_shares(c), &least, &most);
        outside = outside | (least < R(1));
    }
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            if (lets_in(c, d, side))
                outside = outside | end_lanes(c, d, side);
        }
    }
    return outside;
}

/* The fraction is already the new one. */
INLINE void carry_momentum(Cell c, const MomentumArgs *a) {
    const mask outside = is_outside_bulk(c, a->fraction);
    real change = bulk_change(c, a);
    if (any(outside))
        change = pick(outside, momentum_change(c, a), change);
    const real own = at(c, a->component);
    const real carried = times_fluid_flag(c, c.i, own + change);
    if (a->predicted)
        put(c, a->predicted, multiply_add(constant(a->prediction), own - at(c, a->out), carried));
    put(c, a->out, carried);
}

#endif
