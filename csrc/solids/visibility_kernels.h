/* What a cell sees of those around it. It sees another if it can reach it through fluid, in steps
 * that each lead further away. In place of the rest it sees a mirror, as at a side of the domain,
 * so nothing acts through a thin wall. */
#ifndef NN4PDES_SOLIDS_VISIBILITY_KERNELS_H
#define NN4PDES_SOLIDS_VISIBILITY_KERNELS_H

#include "grid/filter_kernels.h"
#include "open_kernels.h"

/* The 3 x 3 (x 3) cells around one are numbered in base 3, with x as the last digit. */
enum { AROUND = DIM == 2 ? 9 : 27, CENTRE = AROUND / 2 };

INLINE int place_value(int d) { return d == 0 ? 1 : d == 1 ? 3 : 9; }
INLINE int steps_along(int k, int d) { return k / place_value(d) % 3 - 1; }
/* The cell a step nearer the centre along d, or k itself. */
INLINE int nearer(int k, int d) { return k - steps_along(k, d) * place_value(d); }

/* They are taken in this order, so that the nearer ones come first. */
INLINE int outward_order(int count) {
    int k = 0;
    EACH_AXIS(d)
        k += (count / place_value(d) + 1) % 3 * place_value(d);
    return k;
}

INLINE Index around(Cell c, int k) {
    Index i = c.i;
    EACH_AXIS(d)
        i += steps_along(k, d) * stride(c, d);
    return i;
}

#define EACH_AROUND(k) _Pragma("GCC unroll 27") for (int k = 0; k < AROUND; k++)

/* 1 where no cell around is solid, and else 0. */
INLINE real clear_around(Cell c) {
    real least = R(1);
    EACH_AROUND(k)
    least = minimum(least, fluid_flag(c, around(c, k)));
    return least;
}

INLINE bool is_beside_solid(Cell c) { return has_obstacle(c) && any(clear_around(c) == R(0)); }

/* 1 for each cell that is seen, and else 0. */
INLINE void find_seen(Cell c, real seen[AROUND]) {
    seen[CENTRE] = R(1);
    for (int count = 1; count < AROUND; count++) {
        const int k = outward_order(count);
        seen[k] = R(0);
        EACH_AXIS(d)
            seen[k] = maximum(seen[k], seen[nearer(k, d)]);
        seen[k] *= fluid_flag(c, around(c, k));
    }
}

/* A hidden cell shows the mean of those a step nearer, and of the seen ones if there are any. */
INLINE void gather_around(Cell c, const void *field, real value[AROUND]) {
    EACH_AROUND(k)
    value[k] = load(field, around(c, k));
    if (!is_beside_solid(c))
        return;
    real seen[AROUND];
    find_seen(c, seen);
    for (int count = 1; count < AROUND; count++) {
        const int k = outward_order(count);
        real sum = R(0), total = R(0);
        EACH_AXIS(d) {
            const real weight = nearer(k, d) == k ? R(0) : seen[nearer(k, d)] + R(1e-20);
            sum += weight * value[nearer(k, d)];
            total += weight;
        }
        value[k] = pick(seen[k] > R(0), value[k], sum / total);
    }
}

/* The linear mass filter, or with an axis the linear gradient along it, of gathered values. */
INLINE real filter_around(const real value[AROUND], int axis) {
    real sum = R(0);
    for (int k = 0; k < AROUND; k++) {
        scalar tap = 1;
        EACH_AXIS(d)
            tap *=
                d == axis ? (scalar)steps_along(k, d) / 2 : (scalar)(steps_along(k, d) ? 1 : 4) / 6;
        sum += R(tap) * value[k];
    }
    return sum;
}

INLINE real seen_mass(Cell c, const void *field) {
    if (!is_beside_solid(c))
        return linear_mass(c, field);
    real value[AROUND];
    gather_around(c, field, value);
    return filter_around(value, -1);
}

INLINE void seen_gradient(Cell c, const void *field, real slope[DIM]) {
    real value[AROUND];
    const bool is_beside = is_beside_solid(c);
    if (is_beside)
        gather_around(c, field, value);
    EACH_AXIS(d)
        slope[d] = is_beside ? filter_around(value, d) : linear_gradient(c, field, d);
}

/* In space. */
INLINE void seen_normal(Cell c, const void *field, real normal[DIM]) {
    seen_gradient(c, field, normal);
    make_unit(c, true, R(1e-15), normal);
}

/* The value across a face of cell i, or its own if that is solid. */
INLINE real seen_beside(Cell c, const void *field, Index i, int d, int side) {
    const Index other = i + (2 * side - 1) * stride(c, d);
    if (!has_obstacle(c))
        return load(field, other);
    return pick(fluid_flag(c, other) > R(0), load(field, other), load(field, i));
}

/* Over a cell and the fluid ones that share a face with it. */
INLINE void seen_range(Cell c, const void *field, real *least, real *most) {
    *least = *most = at(c, field);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            const real value = seen_beside(c, field, c.i, d, side);
            *least = minimum(*least, value);
            *most = maximum(*most, value);
        }
    }
}

/* A walk away from the centre, along a column that may lie beside the cell's own. */
typedef struct {
    real value, seen, own_seen;
} Walk;

INLINE Walk begin_walk(Cell c, const void *field, Index i) {
    const real seen = fluid_flag(c, i);
    return (Walk){pick(seen > R(0), load(field, i), at(c, field)), seen, R(1)};
}

/* To this offset from the column's middle, i. */
INLINE void walk_on(Cell c, const void *field, Index i, Index offset, Walk *walk) {
    walk->own_seen *= fluid_flag(c, c.i + offset);
    const real share = walk->own_seen / maximum(walk->own_seen + walk->seen, R(1));
    const real hidden = walk->value + share * (load(field, c.i + offset) - walk->value);
    walk->seen = fluid_flag(c, i + offset) * maximum(walk->seen, walk->own_seen);
    walk->value = pick(walk->seen > R(0), load(field, i + offset), hidden);
}

#endif
