/* The pressure solve's light kernels once more, with several cells to a thread. For WIDE_LOADS in
 * experiments.h. It comes last, since it changes LANES. */
#ifndef NN4PDES_HIP_WIDE_CELLS_H
#define NN4PDES_HIP_WIDE_CELLS_H

namespace wide {

#include "wide_lanes.h"

#undef NN4PDES_GRID_CELL_KERNELS_H
#undef NN4PDES_GRID_METRIC_KERNELS_H
#undef NN4PDES_LINEAR_MULTIGRID_KERNELS_H
#undef NN4PDES_LINEAR_KRYLOV_KERNELS_H
#include "linear/krylov_kernels.h"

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
        LaneTotals lane_totals = {};
        const Cell c = {row_start(&launch.block, p.y, z) + p.x,
                        p.x,
                        p.y,
                        z,
                        left < LANES ? (int)left : LANES,
                        &launch.block,
                        &job.model,
                        &lane_totals,
                        nullptr,
                        false};
#define RUN_WIDE(name, member, traits)                                                             \
    if constexpr (kernel == KERNEL_##name)                                                         \
        name(c, &launch.args.member);
        LINEAR_KERNELS(RUN_WIDE)
        UNROLL for (int k = 0; k < LANES; k++) {
            totals = merged(totals, {lane_totals.sum.of[k],
                                     {lane_totals.largest[0].of[k], lane_totals.largest[1].of[k]}});
        }
    }
    if constexpr (HAS(kernel, HAS_TOTALS)) {
        if (job.sums)
            add_up<kernel>(job, totals);
    }
}

} // namespace wide

template <KernelId kernel> void widen_if_light(Kernels *kernels) {
    if constexpr (HAS(kernel, ON_PAIRS)) {
        kernels->cell[kernel].function = wide::on_cells<kernel>;
        kernels->cell[kernel].lanes = LANES;
    } else {
        (void)kernels;
    }
}

static void widen(Kernels *kernels) {
#define WIDEN(name, member, traits) widen_if_light<KERNEL_##name>(kernels);
    LINEAR_KERNELS(WIDEN)
}

#endif
