/* The arithmetic that the formulas are written in, for a GPU: `real` is the one cell of a thread.
 * The includer sets PRECISION (4 or 8), and has included the runtime. */
#ifndef NN4PDES_HIP_LANES_H
#define NN4PDES_HIP_LANES_H

#define INLINE static __device__ __forceinline__
#ifndef UNROLL
#define UNROLL_THRICE _Pragma("unroll 3")
#define UNROLL _Pragma("unroll")
#define UNROLL_ALL UNROLL
#endif
#define LANES 1
#define ON_GPU 1

#if PRECISION == 4
typedef float scalar;
#define MATH(name) name##f
#else
typedef double scalar;
#define MATH(name) name
#endif
typedef scalar real;
typedef bool mask;

INLINE real splat(scalar value) { return value; }
INLINE real lane_numbers() { return 0; }
INLINE scalar lane(real value, int) { return value; }
INLINE void set_lane(real *value, int, scalar to) { *value = to; }
INLINE mask first_lanes(int count) { return count > 0; }
INLINE real interleave(real a, real) { return a; }
INLINE real every_other(real a, real b, int parity) { return parity ? b : a; }
INLINE real pick(mask where, real yes, real no) { return where ? yes : no; }
INLINE bool any(mask where) { return where; }

INLINE real magnitude(real a) { return MATH(fabs)(a); }
INLINE real whole_part(real a) { return MATH(trunc)(a); }
/* As on the CPU, the second wins if either is NaN. */
INLINE real minimum(real a, real b) { return a < b ? a : b; }
INLINE real maximum(real a, real b) { return a > b ? a : b; }
INLINE real square_root(real a) { return MATH(sqrt)(a); }
INLINE real cube_root(real a) { return MATH(cbrt)(a); }
INLINE real multiply_add(real a, real b, real c) { return MATH(fma)(a, b, c); }
INLINE real exp_minus_one(real a) { return MATH(expm1)(a); }
INLINE real log_one_plus(real a) { return MATH(log1p)(a); }

INLINE real load(const void *field, Index i) { return static_cast<const scalar *>(field)[i]; }
INLINE real load_first(const void *field, Index i, int count) {
    return count > 0 ? load(field, i) : 0;
}
INLINE real load_in_run(const void *field, Index i, int shift, int) {
    return load(field, i + shift);
}

INLINE void store_masked(void *field, Index i, mask where, real value) {
    if (where)
        static_cast<scalar *>(field)[i] = value;
}

INLINE void store_first(void *field, Index i, int count, real value) {
    store_masked(field, i, count > 0, value);
}

INLINE uint32_t shared_read(const uint32_t *from) {
    return *static_cast<const volatile uint32_t *>(from);
}

/* The atomic minimum and sum return the value that was there. */
INLINE uint32_t shared_minimum(uint32_t *to, uint32_t value) { return atomicMin(to, value); }
INLINE int64_t shared_add(int64_t *to, int64_t value) {
    return (int64_t)atomicAdd(reinterpret_cast<unsigned long long *>(to),
                              (unsigned long long)value);
}

#endif
