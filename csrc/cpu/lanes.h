/* The arithmetic that the formulas are written in, for the CPU: `real` is a vector of cells along
 * x. The includer sets PRECISION (4 or 8) and VECTOR_BYTES (16, 32 or 64).
 *
 * Loads may run past the end of a row, into padding or the next row; stores never do. */
#ifndef NN4PDES_CPU_LANES_H
#define NN4PDES_CPU_LANES_H

#include <math.h>
#include <string.h>

#include "grid/types.h"

#if defined(__SANITIZE_ADDRESS__) || defined(NN4PDES_NO_INLINING)
/* With a sanitizer's checks in every inlined copy, a variant takes ten times as long to compile. */
#define INLINE static inline
#else
#define INLINE static inline __attribute__((always_inline))
#endif
#define UNROLL_THRICE _Pragma("GCC unroll 3")
#define UNROLL _Pragma("GCC unroll 16")
#define UNROLL_ALL _Pragma("GCC unroll 64")
#define LANES (VECTOR_BYTES / PRECISION)

#if PRECISION == 4
typedef float scalar;
typedef int32_t lane_integer;
typedef uint32_t lane_bits;
#else
typedef double scalar;
typedef int64_t lane_integer;
typedef uint64_t lane_bits;
#endif

typedef scalar real __attribute__((vector_size(VECTOR_BYTES)));
typedef scalar unaligned_real __attribute__((vector_size(VECTOR_BYTES), aligned(PRECISION)));
typedef lane_integer mask __attribute__((vector_size(VECTOR_BYTES)));
typedef lane_bits bits __attribute__((vector_size(VECTOR_BYTES)));

#if defined(__x86_64__)
#if VECTOR_BYTES > 16 || defined(__FMA__)
#include <immintrin.h>
#else
#include <emmintrin.h> /* It is far quicker to read. */
#endif
#define PASTE_(width, name, type) width##name##type
#define PASTE(width, name, type) PASTE_(width, name, type)
#if VECTOR_BYTES == 64
#define X86_WIDTH _mm512_
#elif VECTOR_BYTES == 32
#define X86_WIDTH _mm256_
#else
#define X86_WIDTH _mm_
#endif
#if PRECISION == 4
#define X86(name) PASTE(X86_WIDTH, name, _ps)
#else
#define X86(name) PASTE(X86_WIDTH, name, _pd)
#endif
#endif

#if LANES == 16
#define IN_ORDER 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
#define ZIPPED 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define EVENS 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30
#define ODDS 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31
#elif LANES == 8
#define IN_ORDER 0, 1, 2, 3, 4, 5, 6, 7
#define ZIPPED 0, 8, 1, 9, 2, 10, 3, 11
#define EVENS 0, 2, 4, 6, 8, 10, 12, 14
#define ODDS 1, 3, 5, 7, 9, 11, 13, 15
#elif LANES == 4
#define IN_ORDER 0, 1, 2, 3
#define ZIPPED 0, 4, 1, 5
#define EVENS 0, 2, 4, 6
#define ODDS 1, 3, 5, 7
#else
#define IN_ORDER 0, 1
#define ZIPPED 0, 2
#define EVENS 0, 2
#define ODDS 1, 3
#endif

#if defined(__clang__)
#define SHUFFLE(a, b, order) __builtin_shufflevector(a, b, order)
#else
#define SHUFFLE(a, b, order) __builtin_shuffle(a, b, (mask){order})
#endif

INLINE real splat(scalar value) { return value - (real){0}; }
INLINE real lane_numbers(void) { return (real){IN_ORDER}; }
INLINE scalar lane(real value, int k) { return value[k]; }
INLINE void set_lane(real *value, int k, scalar to) { (*value)[k] = to; }
INLINE mask first_lanes(int count) { return (mask){IN_ORDER} < (lane_integer)count; }

INLINE real interleave(real a, real b) { return SHUFFLE(a, b, ZIPPED); }

/* The even or the odd lanes of a, and then those of b. */
INLINE real every_other(real a, real b, int parity) {
    return parity ? SHUFFLE(a, b, ODDS) : SHUFFLE(a, b, EVENS);
}

/* Each lane moves up by `shift`, and those that leave at one end come in at the other. */
INLINE real rotated(real a, int shift) {
#if defined(__clang__)
    real turned = a;
    for (int k = 0; k < LANES; k++)
        turned[k] = a[(k - shift) & (LANES - 1)];
    return turned;
#else
    return __builtin_shuffle(a, ((mask){IN_ORDER} - shift) & (LANES - 1));
#endif
}

INLINE double sum_of_lanes(real value) {
    UNROLL for (int count = LANES; count > 1; count /= 2) {
        value = every_other(value, value, 0) + every_other(value, value, 1);
    }
    return value[0];
}

INLINE real pick(mask where, real yes, real no) {
    return (real)((where & (mask)yes) | (~where & (mask)no));
}

INLINE real magnitude(real a) { return (real)((bits)a << 1 >> 1); }

/* For a value from 0 to 2^31. */
INLINE real whole_part(real a) {
    return __builtin_convertvector(__builtin_convertvector(a, mask), real);
}

/* One bit a lane. */
INLINE unsigned mask_bits(mask where) {
#if VECTOR_BYTES == 64 && PRECISION == 4
    return _mm512_movepi32_mask((__m512i)where);
#elif VECTOR_BYTES == 64
    return _mm512_movepi64_mask((__m512i)where);
#elif defined(X86)
    return (unsigned)X86(movemask)((real)where);
#else
    unsigned set = 0;
    for (int k = 0; k < LANES; k++)
        set |= (unsigned)(where[k] & 1) << k;
    return set;
#endif
}

INLINE bool any(mask where) { return mask_bits(where) != 0; }

#if defined(X86)
INLINE real minimum(real a, real b) { return X86(min)(a, b); }
INLINE real maximum(real a, real b) { return X86(max)(a, b); }
INLINE real square_root(real a) { return X86(sqrt)(a); }
#else
INLINE real minimum(real a, real b) { return pick(a < b, a, b); }
INLINE real maximum(real a, real b) { return pick(a > b, a, b); }
INLINE real square_root(real a) {
    for (int k = 0; k < LANES; k++)
        a[k] = PRECISION == 4 ? sqrtf((float)a[k]) : (scalar)sqrt(a[k]);
    return a;
}
#endif

/* a b + c. The compiler fuses nothing else, so a face has one value from either of its cells. */
INLINE real multiply_add(real a, real b, real c) {
#if VECTOR_BYTES > 16
    return X86(fmadd)(a, b, c);
#else
    return a * b + c;
#endif
}

INLINE real load(const void *field, Index i) {
    return *(const unaligned_real *)((const scalar *)field + i);
}

/* For memory that has no padding after it. */
INLINE real load_first(const void *field, Index i, int count) {
    const scalar *from = (const scalar *)field + i;
    if (count >= LANES)
        return *(const unaligned_real *)from;
#if VECTOR_BYTES == 64
    return X86(maskz_loadu)((1U << count) - 1, from);
#elif VECTOR_BYTES == 32
    return X86(maskload)(from, (__m256i)first_lanes(count));
#else
    real value = {0};
    for (int k = 0; k < count; k++)
        value[k] = from[k];
    return value;
#endif
}

/* load(field, i + shift), as one of a run of shifts from 0 to last. An unaligned vector of 64 bytes
 * always spans two cache lines, so those between the two ends are shuffled out of them. */
INLINE real load_in_run(const void *field, Index i, int shift, int last) {
#if VECTOR_BYTES == 64
    if (shift > 0 && shift < last && last <= LANES) {
        const mask wanted = (mask){IN_ORDER} + shift;
        const mask order = wanted + ((wanted >= LANES) & (LANES - last));
        return X86(permutex2var)(load(field, i), (__m512i)order, load(field, i + last));
    }
#else
    (void)last;
#endif
    return load(field, i + shift);
}

INLINE void store_masked(void *field, Index i, mask where, real value) {
    scalar *to = (scalar *)field + i;
#if VECTOR_BYTES == 64
    X86(mask_storeu)(to, mask_bits(where), value);
#elif VECTOR_BYTES == 32
    /* A masked store is slow on AMD's cores, and most masks are full or empty. */
    if (mask_bits(where) == (1U << LANES) - 1)
        *(unaligned_real *)to = value;
    else if (any(where))
        X86(maskstore)(to, (__m256i)where, value);
#else
    for (int k = 0; k < LANES; k++)
        if (where[k])
            to[k] = value[k];
#endif
}

INLINE void store_first(void *field, Index i, int count, real value) {
    scalar *to = (scalar *)field + i;
    if (__builtin_expect(count >= LANES, 1))
        *(unaligned_real *)to = value;
    else if (count == LANES / 2)
        memcpy(to, &value, VECTOR_BYTES / 2);
    else
        store_masked(field, i, first_lanes(count), value);
}

INLINE uint32_t shared_read(const uint32_t *from) {
    return __atomic_load_n(from, __ATOMIC_RELAXED);
}

/* The atomic minimum and sum return the value that was there. */
INLINE uint32_t shared_minimum(uint32_t *to, uint32_t value) {
    uint32_t old = shared_read(to);
    while (value < old &&
           !__atomic_compare_exchange_n(to, &old, value, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        continue;
    return old;
}

INLINE int64_t shared_add(int64_t *to, int64_t value) {
    return __atomic_fetch_add(to, value, __ATOMIC_RELAXED);
}

#endif
