/* The vocabulary of a kernel: a cell, its neighbours, its faces and the sides that it touches.
 *
 * The back end first defines DIM, and `real`, `mask` and their operations (cpu/lanes.h,
 * hip/lanes.h). A `real` is LANES cells along x, so a choice between values is pick(), and
 * `if (any(...))` only ever skips work that would change nothing. */
#ifndef NN4PDES_GRID_CELL_KERNELS_H
#define NN4PDES_GRID_CELL_KERNELS_H

#include "kernels.h"

#define R(constant) splat((scalar)(constant))
#define EACH_AXIS(d) UNROLL for (int d = 0; d < DIM; d++)
#define EACH_SIDE(side) UNROLL for (int side = 0; side < 2; side++)
/* Before a loop that would make too long a transpose if it were unrolled there. */
#ifndef ROLLED
#define ROLLED
#endif
#ifndef ON_GPU
#define ON_GPU 0
#endif
/* 1 while the build reads a formula for its transpose. It may change slopes, and never values. */
#ifndef IN_TRANSPOSE
#define IN_TRANSPOSE 0
#endif
/* Keeps 0/0 away and is far below any scale that the formulas meet. */
#define TINY R(1e-30)

/* The Totals that each lane has so far. */
typedef struct {
    real sum, largest[2];
} LaneTotals;

/* A place in some rows. */
typedef struct {
    const void *field;
    Index i, row, plane;
} Rows;

typedef struct {
    Index i, x, y, z;
    int lanes; /* how many of the LANES are cells of the launch */
    const Block *block;
    const Model *model;
    LaneTotals *lane_totals;
    /* The back end's copy of one field in faster memory, or NULL. It is the field that is filtered
     * across, at this cell, or else the multigrid's solution, at cell (0, 0, 0). */
    const Rows *staged;
    /* Known when compiling: all lanes are cells, their row lies on no side, and no body is near. */
    bool is_inner;
} Cell;

INLINE real constant(Number n) { return PRECISION == 4 ? R(n.narrow) : R(n.wide); }
INLINE real clamp(real a, real low, real high) { return minimum(maximum(a, low), high); }
INLINE real clamp_unit(real a) { return clamp(a, R(0), R(1)); }
INLINE real positive(real a) { return maximum(a, R(0)); }
INLINE real square(real a) { return a * a; }

/* A value that has no gradient; and one that has the gradient of another. */
INLINE real frozen(real a) { return a; }
INLINE real with_slope_of(real value, real other) {
    return IN_TRANSPOSE ? frozen(value) + (other - frozen(other)) : value;
}

INLINE real dot(const real one[DIM], const real other[DIM]) {
    real sum = R(0);
    EACH_AXIS(d)
        sum = multiply_add(one[d], other[d], sum);
    return sum;
}

INLINE Index stride(Cell c, int d) { return d == 0 ? 1 : c.block->stride[d]; }
INLINE Index outward_step(Cell c, int d, int side) { return (2 * side - 1) * stride(c, d); }
INLINE Index position(Cell c, int d) { return d == 0 ? c.x : d == 1 ? c.y : c.z; }
INLINE Index row_start(const Block *block, Index y, Index z) {
    return y * block->stride[1] + (DIM == 3 ? z * block->stride[2] : 0);
}

INLINE real coordinate(Cell c, int d) {
    return d == 0 ? lane_numbers() + (scalar)c.x : R(position(c, d));
}

INLINE real at(Cell c, const void *field) { return load(field, c.i); }
INLINE real near(Cell c, const void *field, int d, int steps) {
    return load(field, c.i + steps * stride(c, d));
}

/* One value, in every lane. */
INLINE real load_one(const void *field, Index i) { return splat(((const scalar *)field)[i]); }
INLINE void store_one(void *field, Index i, real value) { ((scalar *)field)[i] = lane(value, 0); }

INLINE void put(Cell c, void *field, real value) { store_first(field, c.i, c.lanes, value); }

/* Writes the low (side 0) or high face of the chosen cells. */
INLINE void put_face(Cell c, void *field, int d, int side, mask where, real value) {
    store_masked(field, c.i + side * stride(c, d), where & first_lanes(c.lanes), value);
}

INLINE real live(Cell c, real value) {
    return c.lanes >= LANES ? value : pick(first_lanes(c.lanes), value, R(0));
}

INLINE void add_to_sum(Cell c, real value) { c.lane_totals->sum += live(c, value); }
INLINE void note_largest(Cell c, int which, real value) {
    c.lane_totals->largest[which] = maximum(live(c, value), c.lane_totals->largest[which]);
}

/* Sides */

INLINE bool at_block_end(Cell c, int d, int side) {
    if (c.is_inner && d > 0)
        return false;
    if (side == 0)
        return position(c, d) <= 0;
    return position(c, d) + (d == 0 ? c.lanes : 1) >= c.block->cells[d];
}

INLINE bool on_boundary(Cell c, int d, int side) {
    return at_block_end(c, d, side) && !c.model->side[d][side].joined;
}

INLINE mask end_lanes(Cell c, int d, int side) {
    return coordinate(c, d) == R(side ? c.block->cells[d] - 1 : 0);
}

/* Writes the low face of each cell, and the high face of the block's last. */
INLINE void put_faces(Cell c, void *field, int d, real low, real high) {
    put(c, field, low);
    if (at_block_end(c, d, 1))
        put_face(c, field, d, 1, end_lanes(c, d, 1), high);
}

/* The range of a field over a cell and its face neighbours. */
INLINE void range_around(Cell c, const void *field, real *least, real *most) {
    *least = *most = at(c, field);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            *least = minimum(*least, near(c, field, d, 2 * side - 1));
            *most = maximum(*most, near(c, field, d, 2 * side - 1));
        }
    }
}

/* Whether every cell has the fraction of its neighbours. Most do, and a kernel can then skip work.
 */
INLINE bool is_uniform(Cell c, const void *fraction) {
    real least, most;
    range_around(c, fraction, &least, &most);
    return !any(least != most);
}

/* Split rows (see Block) */

INLINE Index split_position(const Block *block, Index x) {
    return (x & 1) * block->odd_start + (x >> 1);
}

INLINE real load_split(const Block *block, const void *field, Index row, Index x) {
    const real first = load(field, row + split_position(block, x));
    return LANES == 1 ? first : interleave(first, load(field, row + split_position(block, x + 1)));
}

INLINE void store_split(const Block *block, void *field, Index row, Index x, int lanes,
                        real value) {
    const real even = every_other(value, value, 0), odd = every_other(value, value, 1);
    if (LANES > 1 && lanes >= LANES) {
        store_first(field, row + split_position(block, x), LANES / 2, even);
        store_first(field, row + split_position(block, x + 1), LANES / 2, odd);
        return;
    }
    store_first(field, row + split_position(block, x), (lanes + 1) / 2, even);
    store_first(field, row + split_position(block, x + 1), lanes / 2, odd);
}

INLINE real near_split(Cell c, const void *field, int d, int steps) {
    if (d == 0)
        return load_split(c.block, field, c.i - c.x, c.x + steps);
    return load_split(c.block, field, c.i - c.x + steps * stride(c, d), c.x);
}

INLINE void put_split(Cell c, void *field, real value) {
    store_split(c.block, field, c.i - c.x, c.x, c.lanes, value);
}

#endif
