/* The transposes of the kernels' reads and writes, from which build_support/transpose makes the
 * rest. A read adds to the field's adjoint, and a write takes that away. A lane that is no cell has
 * an adjoint of 0, so whole vectors are added. */
#ifndef NN4PDES_TAPE_TRANSPOSE_KERNELS_H
#define NN4PDES_TAPE_TRANSPOSE_KERNELS_H

#include "backend.h"
#include "grid/cell_kernels.h"

typedef struct {
    real number[MOST_NUMBER_USES];
    real peak[2], count[2]; /* see Peak */
    const Transpose *job;
} Accumulator;

/* `adjoint_a` and `adjoint_model` have the adjoint fields in place of the fields. */
#define TRANSPOSE(name, Args)                                                                      \
    INLINE void name##_transpose(Cell c, const Block *block, const Model *model, const Args *a,    \
                                 const Model *adjoint_model, const Args *adjoint_a,                \
                                 Accumulator *accumulator)

typedef struct {
    real at[DIM + 1];
} SharedResults;

/* A function that several kernels call, or one calls often. */
#define SHARED(name, ...)                                                                          \
    static __attribute__((noinline, unused)) SharedResults name(const Cell *cell, __VA_ARGS__)
#define UNPACK_CELL                                                                                \
    const Cell c = *cell;                                                                          \
    __attribute__((unused)) const Block *block = c.block;                                          \
    __attribute__((unused)) const Model *model = c.model

INLINE real item(const real *array, Index k) { return array[k]; }

INLINE void add_adjoint(Accumulator *accumulator, int use, real adjoint) {
    accumulator->number[use] += adjoint;
}

INLINE void load_transpose(const void *adjoint_field, Index i, real adjoint) {
    store_first((void *)adjoint_field, i, LANES, load(adjoint_field, i) + adjoint);
}

enum { ROW_REACH = 3 };

/* The transpose of the loads from i - ROW_REACH to i + ROW_REACH whose bits are set in
 * `present`. */
INLINE void row_transpose(const void *adjoint_field, Index i, int present, const real *adjoint) {
    real here = present >> ROW_REACH & 1 ? adjoint[ROW_REACH] : R(0), beside[2] = {R(0), R(0)};
    UNROLL for (int shift = -ROW_REACH; shift <= ROW_REACH; shift++) {
        const real own = adjoint[ROW_REACH + shift];
        if (shift == 0 || !(present >> (ROW_REACH + shift) & 1))
            continue;
        if (LANES <= ROW_REACH) {
            load_transpose(adjoint_field, i + shift, own);
            continue;
        }
        const real turned = rotated(own, shift);
        const real wrapped = shift > 0 ? pick(first_lanes(shift), turned, R(0))
                                       : pick(first_lanes(LANES + shift), R(0), turned);
        here += shift > 0 ? pick(first_lanes(shift), R(0), turned)
                          : pick(first_lanes(LANES + shift), turned, R(0));
        beside[shift > 0] += wrapped;
    }
    load_transpose(adjoint_field, i, here);
    EACH_SIDE(side) {
        if (LANES > ROW_REACH && (side ? present >> (ROW_REACH + 1) : present % (1 << ROW_REACH)))
            load_transpose(adjoint_field, i + (2 * side - 1) * LANES, beside[side]);
    }
}

#define ROW_TRANSPOSE(adjoint_field, i, present, ...)                                              \
    row_transpose(adjoint_field, i, present, (const real[]){__VA_ARGS__})

INLINE void load_one_transpose(const void *adjoint_field, Index i, real adjoint) {
    ((scalar *)adjoint_field)[i] += (scalar)sum_of_lanes(adjoint);
}

INLINE void load_split_transpose(const Block *block, const void *adjoint_field, Index row, Index x,
                                 real adjoint) {
    UNROLL for (int k = 0; k < (LANES > 1 ? 2 : 1); k++)
        load_transpose(adjoint_field, row + split_position(block, x + k),
                       every_other(adjoint, R(0), k));
}

INLINE real store_masked_transpose(void *adjoint_field, Index i, mask where) {
    const real adjoint = load(adjoint_field, i);
    store_first(adjoint_field, i, LANES, pick(where, R(0), adjoint));
    return pick(where, adjoint, R(0));
}

INLINE real store_first_transpose(void *adjoint_field, Index i, int count) {
    return store_masked_transpose(adjoint_field, i, first_lanes(count));
}

INLINE real store_one_transpose(void *adjoint_field, Index i) {
    const real adjoint = pick(first_lanes(1), load_one(adjoint_field, i), R(0));
    store_one(adjoint_field, i, R(0));
    return adjoint;
}

INLINE real store_split_transpose(const Block *block, void *adjoint_field, Index row, Index x,
                                  int lanes) {
    const real adjoint = pick(first_lanes(lanes), load_split(block, adjoint_field, row, x), R(0));
    store_split(block, adjoint_field, row, x, lanes, R(0));
    return adjoint;
}

INLINE real add_to_sum_transpose(const Accumulator *accumulator, Cell c) {
    return live(c, R(accumulator->job->adjoints.sum));
}

INLINE real note_largest_transpose(Accumulator *accumulator, Cell c, int which, real value) {
    const real own = live(c, value), peak = accumulator->peak[which],
               count = accumulator->count[which];
    accumulator->count[which] = pick(own > peak, R(1), pick(own == peak, count + R(1), count));
    accumulator->peak[which] = maximum(own, peak);
    const Transpose *job = accumulator->job;
    return live(c, pick(own == R(job->largest[which]), R(job->adjoints.largest[which]), R(0)));
}

#endif
