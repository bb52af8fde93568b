/* PLIC geometry, of a plane cut through a box: the share of the box below it, and the plane that
 * cuts off a given share (Scardovelli and Zaleski, 2000).
 *
 * The box is a unit one about the origin, and the liquid is where  normal . x + offset > 0. */
#ifndef NN4PDES_FLOW_PLANE_KERNELS_H
#define NN4PDES_FLOW_PLANE_KERNELS_H

#include "grid/cell_kernels.h"

/* A normal's components count as at least this. Its cube still fits float32. */
#define LEAST_COMPONENT 1e-10
/* Newton's method starts within a few percent, so these reach rounding. */
enum { NEWTON_STEPS = PRECISION == 4 ? 3 : 4 };

/* The sizes of a normal's components, in order. In 2D `least` is 0. */
typedef struct {
    real least, middle, most;
} SortedNormal;

INLINE SortedNormal sorted_normal(const real normal[DIM]) {
    real size[DIM];
    EACH_AXIS(d)
        size[d] = maximum(magnitude(normal[d]), R(LEAST_COMPONENT));
    const real low = minimum(size[0], size[1]), high = maximum(size[0], size[1]);
    if (DIM == 2)
        return (SortedNormal){R(0), low, high};
    const real last = size[DIM - 1];
    return (SortedNormal){minimum(low, last), clamp(last, low, high), maximum(high, last)};
}

INLINE real half_span(SortedNormal m) { return R(0.5) * (m.least + m.middle + m.most); }

/* The share within `depth` of the lowest corner, for a depth up to half_span. *rate is its
 * derivative, which is the cut's area over the normal's length. */
INLINE real corner_share(SortedNormal m, real depth, real *rate) {
    real share = R(0.5) * depth * (depth - m.least), slope = depth - R(0.5) * m.least;
    if (DIM == 3) {
        /* A prism, corrected by the pyramids at the three corners that the plane is nearest. */
        const real first = positive(m.least - depth), second = positive(depth - m.middle);
        const real third = positive(depth - m.most), inverse = R(0.5) / m.least;
        const mask at_tip = first > R(0);
        const real beyond = square(second) + square(third);
        const real volume = square(second) * second + square(third) * third;
        share = pick(at_tip, R(1.0 / 3) * inverse * square(depth) * depth,
                     share + R(1.0 / 6) * square(m.least) - R(1.0 / 3) * inverse * volume);
        slope = pick(at_tip, inverse * square(depth), slope - inverse * beyond);
    }
    const mask is_slab = depth >= m.least + m.middle;
    const real scale = R(1) / pick(is_slab, m.most, m.middle * m.most);
    *rate = pick(is_slab, R(1), slope) * scale;
    return pick(is_slab, depth - R(0.5) * (m.least + m.middle), share) * scale;
}

/* The inverse of corner_share, for a share up to a half. */
INLINE real corner_depth(SortedNormal m, real share) {
    const real base = m.least + m.middle, prism = R(2) * m.middle * m.most * share;
    const real slab = multiply_add(share, m.most, R(0.5) * base);
    real depth = R(0.5) * m.least + square_root(positive(prism - R(1.0 / 12) * square(m.least)));
    if (DIM == 3) {
        const mask at_tip = R(3) * prism < square(m.least);
        if (any(at_tip))
            depth = pick(at_tip, cube_root(R(3) * prism * m.least), depth);
        const mask is_cubic = (depth > m.middle) & (slab < base);
        for (int k = 0; k < NEWTON_STEPS && any(is_cubic); k++) {
            real rate;
            const real excess = corner_share(m, depth, &rate) - share;
            depth = pick(is_cubic, depth - excess / rate, depth);
        }
    }
    return pick(slab >= base, slab, depth);
}

INLINE real liquid_share(const real normal[DIM], real offset) {
    const SortedNormal m = sorted_normal(normal);
    real rate;
    const real share = corner_share(m, positive(half_span(m) - magnitude(offset)), &rate);
    return pick(offset > R(0), R(1) - share, share);
}

/* The inverse of liquid_share. */
INLINE real plane_offset(const real normal[DIM], real fraction) {
    const SortedNormal m = sorted_normal(normal);
    const real from_centre =
        half_span(m) - corner_depth(m, positive(minimum(fraction, R(1) - fraction)));
    return pick(fraction > R(0.5), from_centre, -from_centre);
}

#endif
