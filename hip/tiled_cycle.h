/* The five passes of a multigrid level, down or up, in one launch. A block keeps the solution of a
 * tile in shared memory, with a rim of four cells that its neighbours also compute. Each sweep is
 * right for one cell less of that rim. No side may be joined. */
#ifndef NN4PDES_HIP_TILED_CYCLE_H
#define NN4PDES_HIP_TILED_CYCLE_H

enum { RIM = 4, RIM_Z = DIM == 3 ? RIM : 0 };
/* A tile's size without the rim. With the rim, a tile and the totals take under 48 kB, which every
 * card gives a block. */
enum {
    CYCLE_X = DIM == 3 && PRECISION == 8 ? 4 : 5,
    CYCLE_Y = DIM == 3 ? 3 : 5,
    CYCLE_Z = DIM == 2 ? 0
    : PRECISION == 4   ? 3
                       : 2
};
enum {
    WIDE = (1 << CYCLE_X) + 2 * RIM,
    DEEP = (1 << CYCLE_Y) + 2 * RIM,
    HIGH = (1 << CYCLE_Z) + 2 * RIM_Z
};

/* Calls work on the pairs whose cell of this colour is at least `margin` inside the rim's edge. */
template <int margin, typename Work>
INLINE void on_colour(const Job &job, const Rows &tile, Place first, int colour, Work work) {
    constexpr unsigned skipped = margin / 2, margin_z = DIM == 3 ? margin : 0;
    constexpr unsigned pairs = WIDE / 2 - 2 * skipped, rows = DEEP - 2 * margin;
    const auto *cells = job.launch.block.cells;
    for (unsigned k = threadIdx.x; k < pairs * rows * (HIGH - 2 * margin_z); k += THREADS) {
        const Place p =
            place(first.x / 2 + skipped + k % pairs, first.y + margin + k / pairs % rows,
                  first.z + margin_z + k / pairs / rows);
        Cell c = cell_at(p, job.launch.block, job.model, nullptr);
        c.staged = &tile;
        const Index x = 2 * p.x + colour_parity(c, colour) - first.x;
        if (x >= margin && x < WIDE - margin && p.x >= 0 && 2 * p.x < cells[0] && p.y >= 0 &&
            p.y < cells[1] && p.z >= 0 && p.z < cells[2])
            work(c);
    }
}

template <int margin>
INLINE void sweep_tile(const Job &job, const Rows &tile, Place first, const SweepArgs &args) {
    __syncthreads();
    on_colour<margin>(job, tile, first, args.colour, [&](Cell c) { sweep(c, &args); });
}

INLINE void store_colour(Cell c, int colour, void *field) {
    const Half h = half_row(c, colour_parity(c, colour));
    put(h.cell, field, unknown_at(h, nullptr));
}

template <bool ascends>
INLINE void pass_over(const Job &job, scalar *solution, Place first, LaneTotals *lane_totals) {
    const TiledArgs &a = job.launch.args.tiled;
    const Rows tile = {solution, -(first.x / 2 + WIDE * (first.y + DEEP * first.z)), WIDE,
                       WIDE * DEEP};
    for (unsigned k = threadIdx.x; k < WIDE * DEEP * HIGH; k += THREADS)
        solution[k] = 0;
    __syncthreads();
    on_colour<0>(job, tile, first, 0, [&](Cell c) {
        if constexpr (ascends) {
            const Half h = half_row(c, colour_parity(c, 0));
            put_unknown(h, nullptr, at(h.cell, a.between));
            prolong(c, &a.transfer);
        } else {
            first_sweep(c, &a.sweeps[0]);
        }
    });
    sweep_tile<1>(job, tile, first, a.sweeps[1 - ascends]);
    sweep_tile<2>(job, tile, first, a.sweeps[2 - ascends]);
    sweep_tile<3>(job, tile, first, a.sweeps[3 - ascends]);
    if constexpr (ascends)
        sweep_tile<4>(job, tile, first, a.sweeps[3]);
    __syncthreads();
    on_colour<RIM>(job, tile, first, 0, [&](Cell c) {
        store_colour(c, 0, ascends ? a.transfer.fine.solution : a.between);
        if constexpr (ascends) {
            store_colour(c, 1, a.transfer.fine.solution);
            c.lane_totals = lane_totals;
            if (job.sums)
                krylov_dot(c, &job.dot);
        } else {
            restrict_residual(c, &a.transfer);
        }
    });
}

template <bool ascends> __global__ void __launch_bounds__(THREADS) tiled_passes(JOB) {
    const Job &job = OWN_JOB;
    __shared__ scalar solution[WIDE * DEEP * HIGH];
    if (is_skipped(job))
        return;
    Totals totals = {};
    for (unsigned tile = blockIdx.x; tile < tile_count(job); tile += gridDim.x) {
        LaneTotals lane_totals = {};
        pass_over<ascends>(job, solution, tile_corner(job, tile) + Place{-RIM, -RIM, -RIM_Z},
                           &lane_totals);
        totals = with_lane_totals(totals, lane_totals);
        __syncthreads();
    }
    if constexpr (ascends) {
        if (job.sums)
            add_up<KERNEL_ascend>(job, totals);
    }
}

#endif
