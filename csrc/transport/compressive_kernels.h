/* Transport of the fraction by the compressive diffusion of Chen et al., as fluxes that Zalesak's
 * (1979) limiter keeps within [0, 1]. Diffusivities are times dt over the spacing squared. */
#ifndef NN4PDES_TRANSPORT_COMPRESSIVE_KERNELS_H
#define NN4PDES_TRANSPORT_COMPRESSIVE_KERNELS_H

#include "donor_kernels.h"
#include "solids/visibility_kernels.h"

/* The strength of the negative diffusion, and the gain of the oscillation detector: beta and K- in
 * Chen et al. */
#define COMPRESSION 0.1
#define DETECTOR_GAIN 300.0
/* The first constant is how near to 0 or 1 a fraction is left uncompressed. The second is the
 * largest negative diffusivity, over the spacing times the speed. With 0.6 a bubble of 24 cells
 * sheds 1% of its gas, and with 1.2 one that drifts with a stream loses its shape. */
#define THRESHOLD 1e-5
#define MOST_COMPRESSION 0.8
/* Compression fades out near an extremum. The detector alone is so abrupt in a faint fraction that
 * it amplifies rounding, until a bubble loses its symmetry. */
#define FADING_GAIN 30.0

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

/* The mean of a cell's two faces on an axis, as a CFL number. */
INLINE real mean_courant(Cell c, const void *const faces[3], const OverSpacing *courant, int d) {
    return R(0.5) * over_width(c, courant, d) * (at(c, faces[d]) + near(c, faces[d], d, 1));
}

INLINE void compression(Cell c, const CompressionArgs *a) {
    const real fraction = at(c, a->fraction);
    const mask mixed = (fraction >= R(THRESHOLD)) & (fraction <= R(1 - THRESHOLD));
    if (!any(mixed)) {
        EACH_AXIS(d)
            put(c, a->diffusivity[d], R(0));
        return;
    }
    real courant[DIM], slope[DIM], speed = R(0), steepness = R(1e-12);
    EACH_AXIS(d) {
        courant[d] = mean_courant(c, a->face_velocity, &a->courant, d);
        slope[d] = gradient(c, a->smoothed_x, a->derivative_x, d);
        speed += square(courant[d]);
        steepness += square(slope[d]);
    }
    const real negative = negative_diffusivity(courant, slope, R(COMPRESSION), R(1e-12));
    const real limit = R(-MOST_COMPRESSION) * square_root(speed);
    EACH_AXIS(d) {
        const real smooth = oscillation(c, a->fraction, d, c.model->face_slope.reach > 1);
        const real most = limit * clamp_unit(R(FADING_GAIN) * smooth / steepness);
        const real diffusivity = maximum(most, clamp_unit(R(DETECTOR_GAIN) * smooth) * negative);
        /* Only across the interface. Along it, negative diffusion would make its ripples grow. */
        put(c, a->diffusivity[d], pick(mixed, diffusivity * square(slope[d]) / steepness, R(0)));
    }
}

INLINE real face_courant(Cell c, const LimiterArgs *a, int d, int side) {
    return over_width(c, &a->courant, d) * near(c, a->face_velocity[d], d, side);
}

/* What the flow along the other axes takes from the fraction on the low face in a step. */
INLINE real advection_across(Cell c, const LimiterArgs *a, int d) {
    real sum = R(0);
    EACH_SIDE(k) {
        Cell own = c;
        own.i -= k * stride(c, d);
        EACH_AXIS(e) {
            if (e != d)
                sum += mean_courant(own, a->face_velocity, &a->courant, e) *
                       (masked_neighbour(c, a->fraction, own.i, e, 1) -
                        masked_neighbour(c, a->fraction, own.i, e, 0));
        }
    }
    return R(0.25) * sum;
}

/* What compression moves through the low face. It takes the central flux no further than the upwind
 * or the downwind one. More would stir a tilted pool, and damp a wave on a current. */
INLINE real compressed(Cell c, const LimiterArgs *a, int d, real most) {
    const real diffusivity = at(c, a->diffusivity[d]) + near(c, a->diffusivity[d], d, -1);
    const real slope = on_face(c, a->fraction, d, 0, &c.model->face_slope, -1);
    return clamp(R(-0.5) * diffusivity * slope, -most, most);
}

/* The central, compressed flux less the upwind one, on the low faces. It is that of the middle of
 * the step (Lax and Wendroff, 1960). */
INLINE void correction_flux(Cell c, const LimiterArgs *a) {
    EACH_AXIS(d) {
        const real courant = face_courant(c, a, d, 0);
        const real jump = at(c, a->fraction) - near(c, a->fraction, d, -1);
        const real advection = courant * jump + advection_across(c, a, d);
        real flux = R(0.5) * (magnitude(courant) * jump - courant * advection) +
                    compressed(c, a, d, R(0.5) * magnitude(courant * jump));
        flux = times_fluid_face(c, d, 0, flux);
        if (on_boundary(c, d, 0))
            flux = pick(end_lanes(c, d, 0), R(0), flux);
        put(c, a->flux[d], flux);
    }
}

INLINE real allowed_share(real room, real demand) {
    return pick(demand > positive(room), positive(room) / demand, R(1));
}

INLINE real upwind_flux(Cell c, const LimiterArgs *a, int d, int side) {
    const real courant = face_courant(c, a, d, side);
    real neighbour = near(c, a->fraction, d, 2 * side - 1);
    if (on_boundary(c, d, side))
        neighbour = pick(end_lanes(c, d, side), far_field_fraction(c, d, side), neighbour);
    return courant * pick(side ? courant > R(0) : courant < R(0), at(c, a->fraction), neighbour);
}

/* The share of the corrections that each cell can take and give, after an upwind step. */
INLINE void upwind_room(Cell c, const LimiterArgs *a) {
    const real fraction = at(c, a->fraction);
    real gain = R(0), entering = R(0), leaving = R(0);
    EACH_AXIS(d) {
        real flux[2], courant[2];
        EACH_SIDE(side) {
            courant[side] = face_courant(c, a, d, side);
            flux[side] = upwind_flux(c, a, d, side);
            const real correction = per_volume(c, d, side, near(c, a->flux[d], d, side));
            entering += outward(correction, 1 - side);
            leaving += outward(correction, side);
        }
        gain += transported(c, d, fraction, flux, courant);
    }
    const real upwind = fraction + gain;
    put(c, a->room_above, allowed_share(R(1) - upwind, entering));
    put(c, a->room_below, allowed_share(upwind, leaving));
}

INLINE real whole_flux(Cell c, const LimiterArgs *a, int d, int side) {
    const real correction = near(c, a->flux[d], d, side);
    const real forward =
        minimum(near(c, a->room_below, d, side - 1), near(c, a->room_above, d, side));
    const real backward =
        minimum(near(c, a->room_above, d, side - 1), near(c, a->room_below, d, side));
    return upwind_flux(c, a, d, side) + correction * pick(correction > R(0), forward, backward);
}

INLINE void limited_flux(Cell c, const LimiterArgs *a) {
    EACH_AXIS(d)
        put_faces(c, a->flux[d], d, whole_flux(c, a, d, 0),
                  at_block_end(c, d, 1) ? whole_flux(c, a, d, 1) : R(0));
}

#endif
