/* Transport of the fraction by the compressive diffusion of Chen et al., as fluxes that Zalesak's
 * (1979) limiter keeps within [0, 1]. Diffusivities are times dt over the spacing squared. */
#ifndef NN4PDES_NUMERICS_COMPRESSIVE_H
#define NN4PDES_NUMERICS_COMPRESSIVE_H

#include "filters.h"
#include "transport.h"

/* The paper's beta and K-. */
#define COMPRESSION 0.1
#define DETECTOR_GAIN 300.0

/* The product of successive differences, negative at an extremum. The wide detector takes the
 * least of three. */
INLINE real oscillation(Cell c, const void *field, int d, bool wide) {
    const real below = at(c, field) - near(c, field, d, -1);
    const real above = near(c, field, d, 1) - at(c, field);
    if (!wide)
        return below * above;
    const real far_below = near(c, field, d, -1) - near(c, field, d, -2);
    const real far_above = near(c, field, d, 2) - near(c, field, d, 1);
    return minimum(below * above, minimum(far_below * below, above * far_above));
}

/* -beta |q|^2 / (|G|^2 |q*| / 3), where q* is the velocity projected on the gradient G. */
INLINE real negative_diffusivity(const real velocity[DIM], const real slope[DIM], real beta,
                                 real epsilon) {
    real speed = R(0), steepness = R(0), total = R(0), along = R(0);
    EACH_AXIS(d) {
        speed += square(velocity[d]);
        steepness += square(slope[d]);
        total += magnitude(slope[d]);
        along += velocity[d] * slope[d];
    }
    const real projected = total * magnitude(along) / (epsilon + steepness);
    return -beta * speed / (epsilon + steepness * projected * R(1.0 / 3));
}

INLINE void compression(Cell c, const CompressionArgs *a) {
    const real fraction = at(c, a->fraction), threshold = constant(a->threshold);
    const mask mixed = (fraction >= threshold) & (fraction <= R(1) - threshold);
    if (!any(mixed)) {
        EACH_AXIS(d)
            put(c, a->diffusivity[d], R(0));
        return;
    }
    real courant[DIM], slope[DIM], speed = R(0);
    EACH_AXIS(d) {
        courant[d] = constant(a->courant[d]) * at(c, a->velocity[d]);
        slope[d] = gradient(c, a->smoothed_x, a->derivative_x, d);
        speed += square(courant[d]);
    }
    const real negative = negative_diffusivity(courant, slope, R(COMPRESSION), R(1e-12));
    const real limit = -constant(a->limit) * square_root(speed);
    EACH_AXIS(d) {
        const real smooth = oscillation(c, a->fraction, d, c.model->face_slope.reach > 1);
        const real diffusivity = maximum(limit, clamp_unit(R(DETECTOR_GAIN) * smooth) * negative);
        put(c, a->diffusivity[d], pick(mixed, diffusivity, R(0)));
    }
}

/* The central, compressed flux less the upwind one, on the low faces. */
INLINE void correction_flux(Cell c, const LimiterArgs *a) {
    EACH_AXIS(d) {
        const real courant = constant(a->courant[d]) * at(c, a->face_velocity[d]);
        const real jump = at(c, a->fraction) - near(c, a->fraction, d, -1);
        const real diffusivity = at(c, a->diffusivity[d]) + near(c, a->diffusivity[d], d, -1);
        const real slope = on_face(c, a->fraction, d, 0, &c.model->face_slope, -1);
        real flux = R(0.5) * (magnitude(courant) * jump - diffusivity * slope);
        if (c.model->fluid)
            flux *= face_is_fluid(c, d, 0);
        if (on_boundary(c, d, 0))
            flux = pick(end_lanes(c, d, 0), R(0), flux);
        put(c, a->correction[d], flux);
    }
}

INLINE real allowed_share(real room, real demand) {
    return pick(demand > positive(room), positive(room) / demand, R(1));
}

/* The upwind step, and the share of the corrections that each cell can take and give. */
INLINE void upwind_step(Cell c, const LimiterArgs *a) {
    const real fraction = at(c, a->fraction);
    real gain = R(0), entering = R(0), leaving = R(0);
    EACH_AXIS(d) {
        real flux[2], courant[2];
        EACH_SIDE(side) {
            real beyond = near(c, a->fraction, d, 2 * side - 1);
            if (on_boundary(c, d, side))
                beyond = pick(end_lanes(c, d, side), fraction_beyond(c, d, side), beyond);
            const real v = constant(a->courant[d]) * near(c, a->face_velocity[d], d, side);
            courant[side] = v;
            flux[side] = v * pick(side ? v > R(0) : v < R(0), fraction, beyond);
            const real correction = weigh(c, d, side, near(c, a->correction[d], d, side));
            entering += outward(correction, 1 - side);
            leaving += outward(correction, side);
        }
        gain += transported(c, d, fraction, flux, courant);
    }
    const real upwind = fraction + gain;
    put(c, a->upwind, upwind);
    put(c, a->room_above, allowed_share(R(1) - upwind, entering));
    put(c, a->room_below, allowed_share(upwind, leaving));
}

INLINE void limited_update(Cell c, const LimiterArgs *a) {
    real gain = R(0);
    EACH_AXIS(d) {
        real flux[2];
        EACH_SIDE(side) {
            const real correction = near(c, a->correction[d], d, side);
            const real forward =
                minimum(near(c, a->room_below, d, side - 1), near(c, a->room_above, d, side));
            const real backward =
                minimum(near(c, a->room_above, d, side - 1), near(c, a->room_below, d, side));
            flux[side] = correction * pick(correction > R(0), forward, backward);
        }
        gain += net_inflow(c, d, flux[0], flux[1]);
    }
    put(c, a->previous, at(c, a->fraction));
    put(c, a->fraction, at(c, a->upwind) + gain);
}

#endif
