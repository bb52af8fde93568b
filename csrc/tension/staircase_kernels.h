/* A slanted or curved obstacle is a staircase, and a right angle to each of its steps would push a
 * drop along it. So there the fraction is carried two cells into the solid, along the normal of the
 * smooth surface, and the curvature treats those cells as fluid. */
#ifndef NN4PDES_TENSION_STAIRCASE_KERNELS_H
#define NN4PDES_TENSION_STAIRCASE_KERNELS_H

#include "solids/visibility_kernels.h"

/* A fainter gradient of the smoothed solid, as in a narrow gap, gives no normal. */
#define LEAST_NORMAL 0.01

/* The cells within two of one along each axis. */
enum { NEARBY = DIM == 2 ? 25 : 125 };

INLINE int nearby_steps(int k, int d) { return k / (d == 0 ? 1 : d == 1 ? 5 : 25) % 5 - 2; }

INLINE Index nearby(Cell c, int k) {
    Index i = c.i;
    EACH_AXIS(d)
        i += nearby_steps(k, d) * stride(c, d);
    return i;
}

/* Totals: whether any cell has both inner and outer edges nearby. A box has only outer ones. */
INLINE void find_staircase(Cell c, const ExtendArgs *a) {
    real inner = R(0), outer = R(0);
    for (int k = 0; k < NEARBY && is_beside_solid(c); k++) {
        EACH_AXIS(d) {
            const int e = (d + 1) % DIM;
            if (nearby_steps(k, d) == 2 || nearby_steps(k, e) == 2)
                continue;
            const Index i = nearby(c, k), first = stride(c, d), second = stride(c, e);
            const real open = (fluid_flag(c, i) + fluid_flag(c, i + first + second)) +
                              (fluid_flag(c, i + first) + fluid_flag(c, i + second));
            inner = pick(open == R(1), R(1), inner);
            outer = pick(open == R(3), R(1), outer);
        }
    }
    const real mark = inner * outer * (R(1) - clear_around(c));
    put(c, a->out, mark);
    note_largest(c, 0, mark);
}

INLINE real fluid_within(Cell c, Index step, int count) {
    real found = R(0);
    for (int m = 1; m <= count; m++)
        found = maximum(found, fluid_flag(c, c.i + m * step));
    return found;
}

/* Marks the fluid cells, and the solid ones near a staircase. No cell of a thin wall is visible
 * from both sides. */
INLINE void open_staircase(Cell c, const ExtendArgs *a) {
    real thick = pick(at(c, a->fraction) > R(0), R(1), R(0));
    /* Along each axis and diagonal. */
    for (int k = 0; k < AROUND; k++) {
        const Index step = around(c, k) - c.i;
        thick *= R(1) - fluid_within(c, step, 2) * fluid_within(c, -step, 3);
    }
    put(c, a->out, maximum(thick, fluid_flag(c, c.i)));
}

/* The liquid in a window that has these shares of two cells, if it lies towards the fuller one. */
INLINE real sharp_mean(real one, real one_share, real other, real other_share) {
    const mask is_fuller = one > other;
    return minimum(minimum(one, other), pick(is_fuller, other_share, one_share)) +
           positive(pick(is_fuller, one_share, other_share) - (R(1) - maximum(one, other)));
}

/* The fraction a cell further out along the normal, or -1 if too little is known there. A plain
 * mean would smear the interface, which then would not line up with that in the fluid cells. */
INLINE real carried_in(Cell c, const ExtendArgs *a) {
    real offset[DIM], longest = TINY, sum[DIM][2], total[DIM][2];
    EACH_AXIS(d) {
        offset[d] = square(inverse_width(c, d)) *
                    (near(c, a->smoothed, d, 1) - near(c, a->smoothed, d, -1));
        longest = maximum(longest, magnitude(offset[d]));
        sum[d][0] = sum[d][1] = total[d][0] = total[d][1] = R(0);
    }
    for (int k = 0; k < AROUND; k++) {
        const real value = load(a->fraction, around(c, k));
        real weight = a->first ? fluid_flag(c, around(c, k)) : pick(value > R(-0.5), R(1), R(0));
        EACH_AXIS(d)
            weight *= positive(R(1) - magnitude(R(steps_along(k, d)) - offset[d] / longest));
        EACH_AXIS(d) {
            sum[d][steps_along(k, d) != 0] += weight * value;
            total[d][steps_along(k, d) != 0] += weight;
        }
    }
    const real whole = total[0][0] + total[0][1], mean = (sum[0][0] + sum[0][1]) / (whole + TINY);
    real value = mean;
    EACH_AXIS(d)
        value += sharp_mean(sum[d][0] / (total[d][0] + TINY), total[d][0] / (whole + TINY),
                            sum[d][1] / (total[d][1] + TINY), total[d][1] / (whole + TINY)) -
                 mean;
    return pick((whole > R(0.3)) & (longest > R(LEAST_NORMAL)), clamp_unit(value), R(-1));
}

/* Cells not yet reached hold -1. */
INLINE void extend_into_staircase(Cell c, const ExtendArgs *a) {
    const mask is_solid = fluid_flag(c, c.i) == R(0), is_open = at(c, a->open) > R(0);
    real carried = any(is_solid & is_open) ? pick(is_open, carried_in(c, a), R(-1)) : R(-1);
    if (a->last)
        carried = positive(carried);
    put(c, a->out, pick(is_solid, carried, at(c, a->fraction)));
}

/* The normal into the fluid of the obstacle that the cell touches, or else 0. */
INLINE void contact_normal(Cell c, real normal[DIM]) {
    real clear = R(1);
    EACH_AXIS(d) {
        normal[d] = R(0);
        clear *= face_is_fluid(c, d, 0) * face_is_fluid(c, d, 1);
    }
    const int count = any(clear == R(0)) ? NEARBY : 0;
    for (int k = 0; k < count; k++) {
        int closeness = 9;
        EACH_AXIS(d)
            closeness -= nearby_steps(k, d) * nearby_steps(k, d);
        const real fluid = (R(1) - clear) * fluid_flag(c, nearby(c, k));
        EACH_AXIS(d)
            normal[d] += R(closeness > 0 ? closeness * nearby_steps(k, d) : 0) * fluid;
    }
    make_unit(c, true, R(1e-15), normal);
}

#endif
