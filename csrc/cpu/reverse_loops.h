/* The loop around each transpose. The generated file includes this, and ends with DEFINE_LOOPS. It
 * is compiled as loops.c is. */
#ifndef NN4PDES_CPU_REVERSE_LOOPS_H
#define NN4PDES_CPU_REVERSE_LOOPS_H

#include "loops.h"

#include "lanes.h"
#include "lanes_math.h"

#include "../numerics/transposed.h"

/* A transpose need not use all its parameters. */
#pragma GCC diagnostic ignored "-Wunused-parameter"

static void collect(Adjoint *adjoint, Slopes *slopes) {
    for (int k = 0; k < adjoint->job->numbers; k++) {
        slopes->number[k] += sum_of_lanes(adjoint->number[k]);
        adjoint->number[k] = R(0);
    }
    for (int which = 0; which < 2; which++) {
        for (int k = 0; k < LANES; k++) {
            const Peak own = {adjoint->peak[which][k], adjoint->count[which][k]};
            slopes->peak[which] = higher_peak(slopes->peak[which], own);
        }
        adjoint->peak[which] = adjoint->count[which] = R(0);
    }
}

/* Whether the cells have no side or body to mind, but for the ends of their row. */
INLINE bool is_inner(Cell c) {
    return c.lanes == LANES && c.y > 0 && c.y < c.block->cells[1] - 1 && !near_body(c) &&
           (DIM == 2 || (c.z > 0 && c.z < c.block->cells[2] - 1));
}

#define DEFINE_LOOP(name, member, totals, is_busy)                                                 \
    static void loop_##name(const Transpose *restrict job, const Box *rows, Slopes *slopes) {      \
        const Box box = *rows;                                                                     \
        const Block *block = &job->launch.block;                                                   \
        Adjoint adjoint = {.job = job};                                                            \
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
                    c.is_inner = (is_busy) && is_inner(c);                                         \
                    name##_transpose(c, block, &job->model, &job->launch.args.member,              \
                                     &job->slope_model, &job->slope_args.member, &adjoint);        \
                }                                                                                  \
            }                                                                                      \
            collect(&adjoint, slopes);                                                             \
        }                                                                                          \
    }

#define LOOP_ENTRY(name, member, totals, is_busy) [KERNEL_##name] = loop_##name,
#define DEFINE_LOOPS                                                                               \
    FOR_EACH_TRANSPOSE(DEFINE_LOOP)                                                                \
    const ReverseLoop REVERSE_TABLE(VECTOR_BYTES, PRECISION,                                       \
                                    DIM)[KERNEL_COUNT] = {FOR_EACH_TRANSPOSE(LOOP_ENTRY)};

#endif
