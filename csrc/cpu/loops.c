/* The build sets VECTOR_BYTES, PRECISION and DIM, and the instruction set to match. */
#include "loops.h"

#include "lanes.h"
#include "lanes_math.h"

#include "../numerics/all.h"

INLINE double sum_of_lanes(real value) {
    UNROLL for (int count = LANES; count > 1; count /= 2) {
        value = even_lanes(value) + odd_lanes(value);
    }
    return value[0];
}

INLINE void keep_largest(Partial *partial, const Tally *tally) {
    for (int which = 0; which < 2; which++)
        for (int k = 0; k < LANES; k++)
            if (tally->largest[which][k] > partial->largest[which])
                partial->largest[which] = tally->largest[which][k];
}

/* The arguments and the layout are copied, so that the compiler knows no store changes them. */
#define DEFINE_LOOP(name, member, totals)                                                          \
    static void loop_##name(const Model *restrict model, const Launch *launch, const Box *rows,    \
                            Partial *partial) {                                                    \
        const __typeof__(launch->args.member) args = launch->args.member;                          \
        const Block block = launch->block;                                                         \
        const Box box = launch->box, part = *rows;                                                 \
        Tally tally = {R(0), {R(0), R(0)}};                                                        \
        for (Index z = part.low[2]; z < part.high[2]; z++) {                                       \
            for (Index y = part.low[1]; y < part.high[1]; y++) {                                   \
                const Index row = row_start(&block, y, z);                                         \
                tally.sum = R(0);                                                                  \
                for (Index x = box.low[0]; x < box.high[0]; x += LANES) {                          \
                    const int lanes = box.high[0] - x < LANES ? (int)(box.high[0] - x) : LANES;    \
                    const Index plane = DIM == 3 ? z : 0;                                          \
                    name((Cell){row + x, x, y, plane, lanes, &block, model, &tally, NULL}, &args); \
                }                                                                                  \
                if ((totals) && partial)                                                           \
                    partial->row_sums[(z - box.low[2]) * (box.high[1] - box.low[1]) + y -          \
                                      box.low[1]] = sum_of_lanes(tally.sum);                       \
            }                                                                                      \
        }                                                                                          \
        if ((totals) && partial)                                                                   \
            keep_largest(partial, &tally);                                                         \
    }

FOR_EACH_KERNEL(DEFINE_LOOP)

#define LOOP_ENTRY(name, member, totals) loop_##name,
const Loop LOOP_TABLE(VECTOR_BYTES, PRECISION, DIM)[KERNEL_COUNT] = {FOR_EACH_KERNEL(LOOP_ENTRY)};
