/* The pressure solve's light kernels once more, with several cells to a thread. For WIDE_LOADS in
 * experiments.h. It comes last, since it changes LANES. */
#ifndef NN4PDES_HIP_WIDE_CELLS_H
#define NN4PDES_HIP_WIDE_CELLS_H

#define FOR_EACH_WIDE_KERNEL(KERNEL)                                                               \
    KERNEL(first_sweep, sweep)                                                                     \
    KERNEL(sweep, sweep)                                                                           \
    KERNEL(restrict_residual, transfer)                                                            \
    KERNEL(prolong, transfer)                                                                      \
    KERNEL(krylov_dot, krylov)                                                                     \
    KERNEL(krylov_direction, krylov)                                                               \
    KERNEL(krylov_apply, krylov)                                                                   \
    KERNEL(krylov_advance, krylov)

namespace wide {

#include "wide_lanes.h"

#undef NN4PDES_NUMERICS_CELL_H
#undef NN4PDES_NUMERICS_MULTIGRID_H
#include "numerics/multigrid.h"

template <KernelId kernel> __global__ void __launch_bounds__(THREADS) on_cells(JOB) {
    const Job &job = OWN_JOB;
    if (is_skipped(job))
        return;
    const Launch &launch = job.launch;
    const Place own = within_tile(threadIdx.x, job.tile_shift[0], job.tile_shift[1]);
    Totals totals = {};
    for (unsigned tile = blockIdx.x; tile < tile_count(job); tile += gridDim.x) {
        Place p = tile_corner(job, tile) + own;
        p.x = launch.box.low[0] + LANES * (p.x - launch.box.low[0]);
        if (!is_inside(launch.box, p))
            continue;
        const Index left = launch.box.high[0] - p.x, z = DIM == 3 ? p.z : 0;
        Tally tally = {};
        const Cell c = {row_start(&launch.block, p.y, z) + p.x,
                        p.x,
                        p.y,
                        z,
                        left < LANES ? (int)left : LANES,
                        &launch.block,
                        &job.model,
                        &tally,
                        nullptr,
                        false};
#define RUN_WIDE(name, member)                                                                     \
    if constexpr (kernel == KERNEL_##name)                                                         \
        name(c, &launch.args.member);
        FOR_EACH_WIDE_KERNEL(RUN_WIDE)
        UNROLL for (int k = 0; k < LANES; k++) {
            totals =
                merged(totals, {tally.sum.of[k], {tally.largest[0].of[k], tally.largest[1].of[k]}});
        }
    }
    if constexpr (Formula<kernel>::has_totals) {
        if (job.sums)
            add_up<kernel>(job, totals);
    }
}

} // namespace wide

static void widen(Kernels *kernels) {
#define WIDEN(name, member)                                                                        \
    kernels->cell[KERNEL_##name].function = wide::on_cells<KERNEL_##name>;                         \
    kernels->cell[KERNEL_##name].lanes = LANES;
    FOR_EACH_WIDE_KERNEL(WIDEN)
}

#endif
