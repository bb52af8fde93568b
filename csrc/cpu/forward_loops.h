/* The loop around each kernel. A unit that the build writes includes this, and then one topic's
 * formulas. The build sets VECTOR_BYTES, PRECISION and DIM, and the instruction set to match. */
#ifndef NN4PDES_CPU_FORWARD_LOOPS_H
#define NN4PDES_CPU_FORWARD_LOOPS_H

/* A stencil has more addresses than there are registers, so GCC should not count each of them up.
 */
#if !defined(__clang__)
#pragma GCC optimize("no-ivopts")
#endif

#include "loops.h"

#include "lanes.h"
#include "lanes_math.h"

#include "grid/cell_kernels.h"

INLINE void keep_largest(Partial *partial, const LaneTotals *lane_totals) {
    UNROLL for (int which = 0; which < 2; which++) {
        real value = lane_totals->largest[which];
        UNROLL for (int count = LANES; count > 1; count /= 2) {
            value = maximum(every_other(value, value, 0), every_other(value, value, 1));
        }
        if (value[0] > partial->largest[which])
            partial->largest[which] = value[0];
    }
}

enum { ANY_INNER_COPY = INNER_COPY | INNER_COPY_OFF_BODIES | ON_PAIRS };

/* How far along a row the inner copy goes. */
INLINE Index inner_end(int traits, const Block *block, const Box *box, const Box *near, Index y,
                       Index z) {
    if (traits & ON_PAIRS)
        return block->cells[0] / 2;
    const bool is_inner =
        y > 0 && y < block->cells[1] - 1 && (DIM == 2 || (z > 0 && z < block->cells[2] - 1));
    const bool meets_body = (traits & INNER_COPY_OFF_BODIES) && y < near->high[1] &&
                            y >= near->low[1] && z < near->high[2] && z >= near->low[2] &&
                            near->low[0] < box->high[0];
    return !is_inner ? box->low[0] : meets_body ? near->low[0] : box->high[0];
}

/* The arguments and the layout are copied, so that the compiler knows no store changes them. */
#define DEFINE_LOOP(name, member, traits)                                                          \
    static void loop_##name(const Model *restrict model, const Launch *launch, const Box *rows,    \
                            Partial *partial) {                                                    \
        const __typeof__(launch->args.member) args = launch->args.member;                          \
        const Block block = launch->block;                                                         \
        const Box box = launch->box, part = *rows;                                                 \
        LaneTotals lane_totals = {R(0), {R(0), R(0)}};                                             \
        for (Index z = part.low[2]; z < part.high[2]; z++) {                                       \
            for (Index y = part.low[1]; y < part.high[1]; y++) {                                   \
                const Index row = row_start(&block, y, z), plane = DIM == 3 ? z : 0;               \
                const Index end = inner_end(traits, &block, &box, &model->bodies.near, y, z);      \
                Index x = box.low[0];                                                              \
                lane_totals.sum = R(0);                                                            \
                for (; ((traits) & ANY_INNER_COPY) && x + LANES <= end; x += LANES)                \
                    name((Cell){row + x, x, y, plane, LANES, &block, model, &lane_totals, NULL,    \
                                true},                                                             \
                         &args);                                                                   \
                for (; x < box.high[0]; x += LANES) {                                              \
                    const int lanes = box.high[0] - x < LANES ? (int)(box.high[0] - x) : LANES;    \
                    name((Cell){row + x, x, y, plane, lanes, &block, model, &lane_totals, NULL,    \
                                false},                                                            \
                         &args);                                                                   \
                }                                                                                  \
                if (((traits) & HAS_TOTALS) && partial)                                            \
                    partial->row_sums[(z - box.low[2]) * (box.high[1] - box.low[1]) + y -          \
                                      box.low[1]] = sum_of_lanes(lane_totals.sum);                 \
            }                                                                                      \
        }                                                                                          \
        if (((traits) & HAS_TOTALS) && partial)                                                    \
            keep_largest(partial, &lane_totals);                                                   \
    }

#define LOOP_ENTRY(name) {.kernel = KERNEL_##name, .forward = loop_##name}

#endif
