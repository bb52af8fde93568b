/* The transposes of the kernels' reads and writes, from which build_support/transpose makes the
 * rest. Each field has a twin that holds the slope of a loss by its values. A read adds to that,
 * and a write takes from it.
 *
 * A lane that is no cell has no slope, so whole vectors are added. */
#ifndef NN4PDES_TAPE_TRANSPOSE_KERNELS_H
#define NN4PDES_TAPE_TRANSPOSE_KERNELS_H

#include "backend.h"
#include "grid/cell_kernels.h"

typedef struct {
    real number[MOST_NUMBER_USES];
    real peak[2], count[2]; /* see Peak */
    const Transpose *job;
} Adjoint;

/* `slope_a` and `slope_model` have the twins in place of the fields. */
#define TRANSPOSE(name, Args)                                                                      \
    INLINE void name##_transpose(Cell c, const Block *block, const Model *model, const Args *a,    \
                                 const Model *slope_model, const Args *slope_a, Adjoint *adjoint)

typedef struct {
    real at[DIM + 1];
} Several;

/* A function that several kernels call, or one calls often. */
#define SHARED(name, ...)                                                                          \
    static __attribute__((noinline, unused)) Several name(const Cell *cell, __VA_ARGS__)
#define UNPACK_CELL                                                                                \
    const Cell c = *cell;                                                                          \
    __attribute__((unused)) const Block *block = c.block;                                          \
    __attribute__((unused)) const Model *model = c.model

INLINE real item(const real *array, Index k) { return array[k]; }

INLINE void add_slope(Adjoint *adjoint, int use, real slope) { adjoint->number[use] += slope; }

INLINE void load_transpose(const void *twin, Index i, real slope) {
    store_first((void *)twin, i, LANES, load(twin, i) + slope);
}

enum { ROW_REACH = 3 };

/* Of the loads from ROW_REACH before i to as many after it, those whose bits are set. */
INLINE void row_transpose(const void *twin, Index i, int present, const real *slope) {
    real here = present >> ROW_REACH & 1 ? slope[ROW_REACH] : R(0), beside[2] = {R(0), R(0)};
    UNROLL for (int shift = -ROW_REACH; shift <= ROW_REACH; shift++) {
        const real own = slope[ROW_REACH + shift];
        if (shift == 0 || !(present >> (ROW_REACH + shift) & 1))
            continue;
        if (LANES <= ROW_REACH) {
            load_transpose(twin, i + shift, own);
            continue;
        }
        const real turned = rotated(own, shift);
        const real wrapped = shift > 0 ? pick(first_lanes(shift), turned, R(0))
                                       : pick(first_lanes(LANES + shift), R(0), turned);
        here += shift > 0 ? pick(first_lanes(shift), R(0), turned)
                          : pick(first_lanes(LANES + shift), turned, R(0));
        beside[shift > 0] += wrapped;
    }
    load_transpose(twin, i, here);
    EACH_SIDE(side) {
        if (LANES > ROW_REACH && (side ? present >> (ROW_REACH + 1) : present % (1 << ROW_REACH)))
            load_transpose(twin, i + (2 * side - 1) * LANES, beside[side]);
    }
}

#define ROW_TRANSPOSE(twin, i, present, ...)                                                       \
    row_transpose(twin, i, present, (const real[]){__VA_ARGS__})

INLINE void load_one_transpose(const void *twin, Index i, real slope) {
    ((scalar *)twin)[i] += (scalar)sum_of_lanes(slope);
}

INLINE void load_split_transpose(const Block *block, const void *twin, Index row, Index x,
                                 real slope) {
    UNROLL for (int k = 0; k < (LANES > 1 ? 2 : 1); k++)
        load_transpose(twin, row + split_position(block, x + k), every_other(slope, R(0), k));
}

INLINE real store_masked_transpose(void *twin, Index i, mask where) {
    const real slope = load(twin, i);
    store_first(twin, i, LANES, pick(where, R(0), slope));
    return pick(where, slope, R(0));
}

INLINE real store_first_transpose(void *twin, Index i, int count) {
    return store_masked_transpose(twin, i, first_lanes(count));
}

INLINE real store_one_transpose(void *twin, Index i) {
    const real slope = pick(first_lanes(1), load_one(twin, i), R(0));
    store_one(twin, i, R(0));
    return slope;
}

INLINE real store_split_transpose(const Block *block, void *twin, Index row, Index x, int lanes) {
    const real slope = pick(first_lanes(lanes), load_split(block, twin, row, x), R(0));
    store_split(block, twin, row, x, lanes, R(0));
    return slope;
}

INLINE real add_to_sum_transpose(const Adjoint *adjoint, Cell c) {
    return live(c, R(adjoint->job->slopes.sum));
}

INLINE real note_largest_transpose(Adjoint *adjoint, Cell c, int which, real value) {
    const real own = live(c, value), peak = adjoint->peak[which], count = adjoint->count[which];
    adjoint->count[which] = pick(own > peak, R(1), pick(own == peak, count + R(1), count));
    adjoint->peak[which] = maximum(own, peak);
    const Transpose *job = adjoint->job;
    return live(c, pick(own == R(job->largest[which]), R(job->slopes.largest[which]), R(0)));
}

#endif
