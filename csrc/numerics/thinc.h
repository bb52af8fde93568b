/* Transport of the fraction by a tanh profile in the donor cell (after the THINC scheme of Xiao,
 * Honma and Kono, 2005), unsplit, with a one-pass limiter. See docs/method.md. */
#ifndef NN4PDES_NUMERICS_THINC_H
#define NN4PDES_NUMERICS_THINC_H

#include "filters.h"

/* The profile's steepness, and how much a tilted interface softens it along an axis. Both were
 * tuned on Zalesak's disk and the reversed vortex. */
#define STEEPNESS 10.0
#define TILT_SOFTENING 0.04
/* Below this steepness the profile is flat. */
#define FLAT 1e-3

/* The values at both faces of a profile of mean c and steepness b:
 * E(c, b) = expm1(-b c) / expm1(-b) on the high face and E(c, -b) on the low one.
 * growth is expm1(|b|). */
INLINE void profile_ends(real c, real b, real growth, real end[2]) {
    const real partial = exp_minus_one(magnitude(b) * c);
    const real dry = partial / growth;
    const real wet = dry * (growth + R(1)) / (partial + R(1));
    const mask flat = magnitude(b) < R(FLAT);
    end[0] = pick(flat, c, pick(b > R(0), dry, wet));
    end[1] = pick(flat, c, pick(b > R(0), wet, dry));
}

/* The profile's mean over the slab that a Courant number v sweeps out through a face. */
INLINE real slab_mean(real end, real b, real v) {
    const real depth = b * v;
    const real mean = -log_one_plus(end * exp_minus_one(-depth)) / depth;
    return pick((magnitude(depth) < R(1e-6)) | (magnitude(b) < R(FLAT)), end, mean);
}

INLINE real outward(real courant, int side) { return positive(side ? courant : -courant); }

/* The fraction in what leaves a mixed cell through each face. */
INLINE void outflow_fractions(Cell c, const void *field, real courant[DIM][2], real value[DIM][2]) {
    const real fraction = at(c, field);
    real normal[DIM], steepness[DIM], growth[DIM], drift[DIM], end[2];
    unit_normal(c, field, false, R(1e-15), normal);
    EACH_AXIS(d) {
        const real tilt = R(TILT_SOFTENING * STEEPNESS * STEEPNESS) * (R(1) - square(normal[d]));
        steepness[d] = R(STEEPNESS) * normal[d] / square_root(R(1) + tilt);
        growth[d] = exp_minus_one(magnitude(steepness[d]));
        profile_ends(fraction, steepness[d], growth[d], end);
        drift[d] = R(0.25) * (courant[d][0] + courant[d][1]) * (end[1] - end[0]);
    }

    real leaving = R(0), excess = R(0);
    EACH_AXIS(d) {
        /* Half a step of the flow along the other axes moves the profile first. */
        const real across = drift[(d + 1) % DIM] + (DIM == 3 ? drift[(d + 2) % DIM] : R(0));
        profile_ends(clamp_unit(fraction - across), steepness[d], growth[d], end);
        const real low = outward(courant[d][0], 0), high = outward(courant[d][1], 1);
        /* Most cells have one outflow face on an axis, so one slab serves both. */
        const mask by_high = high > R(0);
        value[d][1] =
            slab_mean(pick(by_high, end[1], end[0]), pick(by_high, steepness[d], -steepness[d]),
                      pick(by_high, high, low));
        value[d][0] = value[d][1];
        if (any(by_high & (low > R(0))))
            value[d][0] = slab_mean(end[0], -steepness[d], low);
        const real out_low = weigh(c, d, 0, low), out_high = weigh(c, d, 1, high);
        leaving += out_low + out_high;
        excess += out_low * (value[d][0] - fraction) + out_high * (value[d][1] - fraction);
    }

    /* No cell gives away more liquid or gas than it holds. */
    const real room = positive(R(1) - leaving) * pick(excess > R(0), fraction, R(1) - fraction);
    const real share = pick(magnitude(excess) > room, room / magnitude(excess), R(1));
    EACH_AXIS(d) {
        EACH_SIDE(side)
            value[d][side] = fraction + share * (value[d][side] - fraction);
    }
}

/* Each cell writes the flux on its outflow faces, in cell volumes. */
INLINE void thinc_flux(Cell c, const TransportArgs *a) {
    const real fraction = at(c, a->fraction);
    const real pure = pick(fraction > R(0.5), R(1), R(0));
    const mask mixed = (fraction >= R(PURE)) & (fraction <= R(1 - PURE));
    real courant[DIM][2], value[DIM][2];
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            courant[d][side] = constant(a->courant[d]) * near(c, a->face_velocity[d], d, side);
            value[d][side] = pure;
        }
    }
    if (any(mixed))
        outflow_fractions(c, a->fraction, courant, value);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            const real v = courant[d][side];
            put_face(c, a->flux[d], d, side, side ? v > R(0) : v <= R(0),
                     v * pick(mixed, value[d][side], pure));
            if (on_boundary(c, d, side))
                put_face(c, a->flux[d], d, side,
                         end_lanes(c, d, side) & (side ? v <= R(0) : v > R(0)),
                         v * constant(c.model->side[d][side].inflow_fraction));
        }
    }
}

/* What the fluxes on axis d add to the cell. Taking the flow's own divergence out of cells over
 * half full keeps full cells at exactly 1 (Weymouth and Yue, 2010). The liquid that leaves the
 * domain goes to the sum. */
INLINE real transported(Cell c, int d, real fraction, const real flux[2], const real courant[2]) {
    const mask full = fraction > R(0.5);
    EACH_SIDE(side) {
        if (on_boundary(c, d, side)) {
            const real out = times_radius(c, weigh(c, d, side, side ? flux[1] : -flux[0]));
            add_to_sum(c, pick(end_lanes(c, d, side), out, R(0)));
        }
    }
    return net_inflow(c, d, flux[0] - pick(full, courant[0], R(0)),
                      flux[1] - pick(full, courant[1], R(0)));
}

INLINE void thinc_update(Cell c, const TransportArgs *a) {
    const real fraction = at(c, a->fraction);
    real gain = R(0), speed = R(0);
    EACH_AXIS(d) {
        real flux[2], courant[2];
        EACH_SIDE(side) {
            flux[side] = near(c, a->flux[d], d, side);
            courant[side] = constant(a->courant[d]) * near(c, a->face_velocity[d], d, side);
        }
        gain += transported(c, d, fraction, flux, courant);
        speed += magnitude(courant[0] + courant[1]);
    }
    put(c, a->fraction, fraction + gain);
    put(c, a->speed, R(0.5) * speed);
}

#endif
