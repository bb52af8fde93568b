/* "thinc": a mixed cell holds a tanh profile along each axis (after Xiao, Honma and Kono, 2005). */
#ifndef NN4PDES_TRANSPORT_THINC_KERNELS_H
#define NN4PDES_TRANSPORT_THINC_KERNELS_H

#include "donor_kernels.h"
#include "grid/filter_kernels.h"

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

/* The profile's mean over the slab that a CFL number v sweeps out through a face. */
INLINE real slab_mean(real end, real b, real v) {
    const real depth = b * v;
    const real mean = -log_one_plus(end * exp_minus_one(-depth)) / depth;
    return pick((magnitude(depth) < R(1e-6)) | (magnitude(b) < R(FLAT)), end, mean);
}

INLINE void thinc_fractions(Cell c, const void *field, real courant[DIM][2], real value[DIM][2]) {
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

    EACH_AXIS(d) {
        profile_ends(clamp_unit(fraction - drift_across(drift, d)), steepness[d], growth[d], end);
        const real low = outward(courant[d][0], 0), high = outward(courant[d][1], 1);
        /* Most cells have one outflow face on an axis, so one slab serves both. */
        const mask by_high = high > R(0);
        value[d][1] =
            slab_mean(pick(by_high, end[1], end[0]), pick(by_high, steepness[d], -steepness[d]),
                      pick(by_high, high, low));
        value[d][0] = value[d][1];
        if (any(by_high & (low > R(0))))
            value[d][0] = slab_mean(end[0], -steepness[d], low);
    }
}

INLINE void thinc_flux(Cell c, const TransportArgs *a) {
    Outflow out = outflow_of(c, a);
    if (any(out.mixed))
        thinc_fractions(c, a->fraction, out.courant, out.value);
    put_fluxes(c, a, &out);
}

#endif
