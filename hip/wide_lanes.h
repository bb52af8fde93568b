/* The arithmetic of lanes.h for a thread that takes 16 bytes of cells, as far as the pressure
 * solve's formulas need it. For WIDE_LOADS in experiments.h. */
#ifndef NN4PDES_HIP_WIDE_LANES_H
#define NN4PDES_HIP_WIDE_LANES_H

#undef LANES
#define LANES (16 / PRECISION)

template <typename T> struct alignas(LANES * sizeof(T)) Lanes {
    T of[LANES];
};
typedef Lanes<scalar> real;
typedef Lanes<bool> mask;

/* The body of a function whose result has this value in lane k. */
#define BY_LANE(Result, value)                                                                     \
    {                                                                                              \
        Result result;                                                                             \
        UNROLL for (int k = 0; k < LANES; k++)                                                     \
            result.of[k] = value;                                                                  \
        return result;                                                                             \
    }
#define OPERATOR(Result, sign, Type)                                                               \
    INLINE Result operator sign(Type a, Type b) BY_LANE(Result, a.of[k] sign b.of[k])
#define ARITHMETIC(sign)                                                                           \
    OPERATOR(real, sign, real)                                                                     \
    INLINE void operator sign## = (real & a, real b) { a = a sign b; }

// clang-format off
ARITHMETIC(+) ARITHMETIC(-) ARITHMETIC(/)
OPERATOR(real, *, real) OPERATOR(mask, &, mask)
OPERATOR(mask, <, real) OPERATOR(mask, <=, real) OPERATOR(mask, ==, real)
OPERATOR(mask, >, real) OPERATOR(mask, >=, real) OPERATOR(mask, !=, real)

INLINE real splat(scalar value) BY_LANE(real, value)
INLINE real operator-(real a) BY_LANE(real, -a.of[k])
INLINE real operator+(real a, scalar b) BY_LANE(real, a.of[k] + b)
INLINE real lane_numbers() BY_LANE(real, (scalar)k)
INLINE mask first_lanes(int count) BY_LANE(mask, k < count)
INLINE real interleave(real a, real b) BY_LANE(real, (k % 2 ? b : a).of[k / 2])
INLINE real every_other(real a, real b, int parity)
    BY_LANE(real, (k < LANES / 2 ? a : b).of[2 * k % LANES + parity])
INLINE real pick(mask where, real yes, real no) BY_LANE(real, where.of[k] ? yes.of[k] : no.of[k])
INLINE real magnitude(real a) BY_LANE(real, MATH(fabs)(a.of[k]))
INLINE real multiply_add(real a, real b, real c) BY_LANE(real, MATH(fma)(a.of[k], b.of[k], c.of[k]))
INLINE real load_unaligned(const scalar *values) BY_LANE(real, values[k])
    // clang-format on

    INLINE real minimum(real a, real b) {
    return pick(a < b, a, b);
}
INLINE real maximum(real a, real b) { return pick(a > b, a, b); }
INLINE scalar lane(real value, int k) { return value.of[k]; }

INLINE bool any(mask where) {
    bool is_any = false;
    UNROLL for (int k = 0; k < LANES; k++)
        is_any |= where.of[k];
    return is_any;
}

INLINE bool is_aligned(const scalar *values) { return (uintptr_t)values % sizeof(real) == 0; }

INLINE real load(const void *field, Index i) {
    const scalar *values = static_cast<const scalar *>(field) + i;
    return is_aligned(values) ? *reinterpret_cast<const real *>(values) : load_unaligned(values);
}

INLINE void store_masked(void *field, Index i, mask where, real value) {
    UNROLL for (int k = 0; k < LANES; k++) {
        if (where.of[k])
            static_cast<scalar *>(field)[i + k] = value.of[k];
    }
}

INLINE void store_first(void *field, Index i, int count, real value) {
    scalar *values = static_cast<scalar *>(field) + i;
    if (count >= LANES && is_aligned(values))
        *reinterpret_cast<real *>(values) = value;
    else
        store_masked(field, i, first_lanes(count), value);
}

#endif
