/* The build sets VECTOR_BYTES, PRECISION and DIM, and the instruction set to match. */
/* A stencil has more addresses than there are registers, so GCC should not count each of them up.
 */
#if !defined(__clang__)
#pragma GCC optimize("no-ivopts")
#endif

#include "loops.h"

#include "lanes.h"
#include "lanes_math.h"

#include "../numerics/all.h"

INLINE void keep_largest(Partial *partial, const Tally *tally) {
    UNROLL for (int which = 0; which < 2; which++) {
        real value = tally->largest[which];
        UNROLL for (int count = LANES; count > 1; count /= 2) {
            value = maximum(every_other(value, value, 0), every_other(value, value, 1));
        }
        if (value[0] > partial->largest[which])
            partial->largest[which] = value[0];
    }
}

/* The busiest kernels are compiled twice. The second copy serves whole vectors in rows that touch
 * no side, and so has few tests left in it. Both give the same bits. */
INLINE bool is_on_pairs(KernelId kernel) {
    switch (kernel) {
    case KERNEL_first_sweep:
    case KERNEL_sweep:
    case KERNEL_restrict_residual:
    case KERNEL_prolong:
    case KERNEL_krylov_dot:
    case KERNEL_krylov_direction:
    case KERNEL_krylov_apply:
    case KERNEL_krylov_advance:
        return true;
    default:
        return false;
    }
}

INLINE bool has_inner_copy(KernelId kernel) {
    switch (kernel) {
    case KERNEL_combine:
    case KERNEL_interpolate:
    case KERNEL_filter_x:
    case KERNEL_update_fraction:
    case KERNEL_face_advection:
    case KERNEL_face_stabiliser:
    case KERNEL_accelerate:
    case KERNEL_faces_from_cells:
    case KERNEL_conductance:
    case KERNEL_divergence:
    case KERNEL_correct:
        return true;
    default:
        return is_on_pairs(kernel);
    }
}

INLINE bool feels_bodies(KernelId kernel) {
    return kernel == KERNEL_update_fraction || kernel == KERNEL_accelerate ||
           kernel == KERNEL_faces_from_cells || kernel == KERNEL_conductance ||
           kernel == KERNEL_divergence || kernel == KERNEL_correct;
}

/* How far along a row the inner copy goes. */
INLINE Index inner_end(KernelId kernel, const Block *block, const Box *box, const Box *near,
                       Index y, Index z) {
    if (is_on_pairs(kernel))
        return block->cells[0] / 2;
    const bool is_inner =
        y > 0 && y < block->cells[1] - 1 && (DIM == 2 || (z > 0 && z < block->cells[2] - 1));
    const bool meets_body = feels_bodies(kernel) && y < near->high[1] && y >= near->low[1] &&
                            z < near->high[2] && z >= near->low[2] && near->low[0] < box->high[0];
    return !is_inner ? box->low[0] : meets_body ? near->low[0] : box->high[0];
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
                const Index row = row_start(&block, y, z), plane = DIM == 3 ? z : 0;               \
                const Index end =                                                                  \
                    inner_end(KERNEL_##name, &block, &box, &model->bodies.near, y, z);             \
                Index x = box.low[0];                                                              \
                tally.sum = R(0);                                                                  \
                for (; has_inner_copy(KERNEL_##name) && x + LANES <= end; x += LANES)              \
                    name((Cell){row + x, x, y, plane, LANES, &block, model, &tally, NULL, true},   \
                         &args);                                                                   \
                for (; x < box.high[0]; x += LANES) {                                              \
                    const int lanes = box.high[0] - x < LANES ? (int)(box.high[0] - x) : LANES;    \
                    name((Cell){row + x, x, y, plane, lanes, &block, model, &tally, NULL, false},  \
                         &args);                                                                   \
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
