/* The loop around each transpose. It is used as forward_loops.h is. */
#ifndef NN4PDES_CPU_REVERSE_LOOPS_H
#define NN4PDES_CPU_REVERSE_LOOPS_H

#include "loops.h"

#include "lanes.h"
#include "lanes_math.h"

#include "solids/open_kernels.h"
#include "tape/transpose_kernels.h"

/* A transpose need not use all its parameters. */
#pragma GCC diagnostic ignored "-Wunused-parameter"

static void collect(Accumulator *accumulator, ScalarAdjoints *adjoints) {
    for (int k = 0; k < accumulator->job->numbers; k++) {
        adjoints->number[k] += sum_of_lanes(accumulator->number[k]);
        accumulator->number[k] = R(0);
    }
    for (int which = 0; which < 2; which++) {
        for (int k = 0; k < LANES; k++) {
            const Peak own = {accumulator->peak[which][k], accumulator->count[which][k]};
            adjoints->peak[which] = higher_peak(adjoints->peak[which], own);
        }
        accumulator->peak[which] = accumulator->count[which] = R(0);
    }
}

/* Whether the cells have no side or body to mind, but for the ends of their row. */
INLINE bool is_inner(Cell c) {
    return c.lanes == LANES && c.y > 0 && c.y < c.block->cells[1] - 1 && !near_body(c) &&
           (DIM == 2 || (c.z > 0 && c.z < c.block->cells[2] - 1));
}

#define DEFINE_LOOP(name, member, traits)                                                          \
    static void loop_##name(const Transpose *restrict job, const Box *rows,                        \
                            ScalarAdjoints *adjoints) {                                            \
        const Box box = *rows;                                                                     \
        const Block *block = &job->launch.block;                                                   \
        Accumulator accumulator = {.job = job};                                                    \
        for (Index z = box.low[2]; z < box.high[2]; z++) {                                         \
            for (Index y = box.low[1]; y < box.high[1]; y++) {                                     \
                for (Index x = box.low[0]; x < box.high[0]; x += LANES) {                          \
                    const int lanes = box.high[0] - x < LANES ? (int)(box.high[0] - x) : LANES;    \
                    Cell c = {row_start(block, y, z) + x,                                          \
                              x,                                                                   \
                              y,                                                                   \
                              z,                                                                   \
                              lanes,                                                               \
                              block,                                                               \
                              &job->model,                                                         \
                              NULL,                                                                \
                              NULL,                                                                \
                              false};                                                              \
                    c.is_inner = ((traits) & INNER_TRANSPOSE) && is_inner(c);                      \
                    name##_transpose(c, block, &job->model, &job->launch.args.member,              \
                                     &job->adjoint_model, &job->adjoint_args.member,               \
                                     &accumulator);                                                \
                }                                                                                  \
            }                                                                                      \
            collect(&accumulator, adjoints);                                                       \
        }                                                                                          \
    }

#define LOOP_ENTRY(name) {.kernel = KERNEL_##name, .reverse = loop_##name}

#endif
