/* Stencils that are masked by the obstacle. A cell is visible from another if a path through fluid
 * leads there, in steps that each go further away. A hidden cell takes a mirrored value, as a ghost
 * cell does, so nothing acts through a thin wall. */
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

/* The order in which to take the cells around, so that the nearer ones come first. */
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

/* 1 for each cell around that is visible, and else 0. */
INLINE void find_visible(Cell c, real visible[AROUND]) {
    visible[CENTRE] = R(1);
    for (int count = 1; count < AROUND; count++) {
        const int k = outward_order(count);
        visible[k] = R(0);
        EACH_AXIS(d)
            visible[k] = maximum(visible[k], visible[nearer(k, d)]);
        visible[k] *= fluid_flag(c, around(c, k));
    }
}

/* The stencil's values. A hidden cell takes the mean of those a step nearer, and only of the
 * visible ones if there are any. */
INLINE void gather_around(Cell c, const void *field, real value[AROUND]) {
    EACH_AROUND(k)
    value[k] = load(field, around(c, k));
    if (!is_beside_solid(c))
        return;
    real visible[AROUND];
    find_visible(c, visible);
    for (int count = 1; count < AROUND; count++) {
        const int k = outward_order(count);
        real sum = R(0), total = R(0);
        EACH_AXIS(d) {
            const real weight = nearer(k, d) == k ? R(0) : visible[nearer(k, d)] + R(1e-20);
            sum += weight * value[nearer(k, d)];
            total += weight;
        }
        value[k] = pick(visible[k] > R(0), value[k], sum / total);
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

INLINE real masked_mass_filter(Cell c, const void *field) {
    if (!is_beside_solid(c))
        return linear_mass(c, field);
    real value[AROUND];
    gather_around(c, field, value);
    return filter_around(value, -1);
}

INLINE void masked_gradient(Cell c, const void *field, real slope[DIM]) {
    real value[AROUND];
    const bool is_beside = is_beside_solid(c);
    if (is_beside)
        gather_around(c, field, value);
    EACH_AXIS(d)
        slope[d] = is_beside ? filter_around(value, d) : linear_gradient(c, field, d);
}

/* The unit normal, in physical space. */
INLINE void masked_normal(Cell c, const void *field, real normal[DIM]) {
    masked_gradient(c, field, normal);
    make_unit(c, true, R(1e-15), normal);
}

/* The value across a face of cell i, or its own if that is solid. */
INLINE real masked_neighbour(Cell c, const void *field, Index i, int d, int side) {
    const Index other = i + (2 * side - 1) * stride(c, d);
    if (!has_obstacle(c))
        return load(field, other);
    return pick(fluid_flag(c, other) > R(0), load(field, other), load(field, i));
}

/* The range of a field over a cell and its face neighbours that are fluid. */
INLINE void masked_range(Cell c, const void *field, real *least, real *most) {
    *least = *most = at(c, field);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            const real value = masked_neighbour(c, field, c.i, d, side);
            *least = minimum(*least, value);
            *most = maximum(*most, value);
        }
    }
}

/* A walk away from the centre, along a column that may lie beside the cell's own. */
typedef struct {
    real value, visible, own_visible;
} Walk;

INLINE Walk begin_walk(Cell c, const void *field, Index i) {
    const real visible = fluid_flag(c, i);
    return (Walk){pick(visible > R(0), load(field, i), at(c, field)), visible, R(1)};
}

/* Walks on to this offset from the column's middle, i. */
INLINE void walk_on(Cell c, const void *field, Index i, Index offset, Walk *walk) {
    walk->own_visible *= fluid_flag(c, c.i + offset);
    const real share = walk->own_visible / maximum(walk->own_visible + walk->visible, R(1));
    const real hidden = walk->value + share * (load(field, c.i + offset) - walk->value);
    walk->visible = fluid_flag(c, i + offset) * maximum(walk->visible, walk->own_visible);
    walk->value = pick(walk->visible > R(0), load(field, i + offset), hidden);
}

#endif
