/* Vector exp(x) - 1, log(1 + x) and cube root, to a few units in the last place, for moderate
 * finite x. */
#ifndef NN4PDES_CPU_LANES_MATH_H
#define NN4PDES_CPU_LANES_MATH_H

#include "lanes.h"

#if PRECISION == 4
enum { MANTISSA_BITS = 23, EXPONENT_BIAS = 127, EXP_TERMS = 7, LOG_TERMS = 5 };
#else
enum { MANTISSA_BITS = 52, EXPONENT_BIAS = 1023, EXP_TERMS = 13, LOG_TERMS = 11 };
#endif

/* ln 2 in two parts; the first times a small integer is exact. */
#define LN2_HEAD 0.693359375
#define LN2_TAIL (-2.1219444005469058277e-4)

/* Adding this rounds to an integer, which is then in the low bits. */
INLINE real rounder(void) { return splat((scalar)(3ULL << (MANTISSA_BITS - 1))); }

/* x = n ln 2 + r, and Taylor's series in r. */
INLINE real exp_minus_one(real x) {
    const real shifted = multiply_add(x, splat((scalar)1.4426950408889634), rounder());
    const real n = shifted - rounder();
    const real r = (x - n * (scalar)LN2_HEAD) - n * (scalar)LN2_TAIL;
    double coefficient = 1;
    UNROLL for (int k = 2; k <= EXP_TERMS; k++)
        coefficient /= k;
    real series = splat((scalar)coefficient);
    UNROLL for (int k = EXP_TERMS; k > 1; k--) {
        coefficient *= k;
        series = multiply_add(series, r, splat((scalar)coefficient));
    }
    const real power = (real)(((bits)shifted + EXPONENT_BIAS) << MANTISSA_BITS);
    return multiply_add(power, series * r, power - 1);
}

/* 1 + x = 2^n (1 + f), and log(1 + f) = 2 atanh(f / (2 + f)). */
INLINE real log_one_plus(real x) {
    const real sum = x + 1;
    const bits exponent = (bits)(sum * (scalar)1.4142135623730951) >> MANTISSA_BITS;
    const real n = (real)((bits)rounder() + exponent) - (rounder() + (scalar)EXPONENT_BIAS);
    const real inverse_power = (real)((2 * EXPONENT_BIAS - exponent) << MANTISSA_BITS);
    const real f = pick(n == 0, x, sum * inverse_power - 1);
    const real s = f / (f + 2);
    real series = splat(0);
    UNROLL for (int k = LOG_TERMS - 1; k >= 0; k--) {
        series = multiply_add(series, s * s, splat((scalar)(2.0 / (2 * k + 1))));
    }
    return multiply_add(n, splat((scalar)(LN2_HEAD + LN2_TAIL)), series * s);
}

/* For x >= 0. A third of the bits, with the bias put back, is within 6%; then Halley's method. */
INLINE real cube_root(real x) {
    bits third = (bits)x >> 2;
    UNROLL for (int shift = 2; shift < 32; shift *= 2) { third += third >> shift; }
    real root = (real)(third + (((lane_bits)EXPONENT_BIAS << MANTISSA_BITS) / 3 * 2));
    UNROLL for (int k = 0; k < (PRECISION == 4 ? 2 : 3); k++) {
        const real cube = root * root * root;
        root *= (cube + 2 * x) / (2 * cube + x);
    }
    return pick(x > 0, root, x);
}

#endif
