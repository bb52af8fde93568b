/* The transfers of the paper's sawtooth cycle, between two grids over the same box. Where a count
 * halves they are the mean of the children, and weights 3/4 and 1/4. */
#ifndef NN4PDES_OPS_RESAMPLE_KERNELS_H
#define NN4PDES_OPS_RESAMPLE_KERNELS_H

#include "grid/cell_kernels.h"

/* The source cells on one axis that a target cell takes, and their weights. */
typedef struct {
    Index first;
    int count;
    scalar weight[3];
} Footprint;

/* Restriction, by overlap. */
INLINE Footprint pooled(Index cell, Index cells, Index source_cells) {
    Footprint f = {cell * source_cells / cells, 0, {0, 0, 0}};
    const Index start = cell * source_cells, end = start + source_cells;
    UNROLL for (int k = 0; k < 3; k++) {
        const Index low = (f.first + k) * cells, high = low + cells;
        const Index overlap = (high < end ? high : end) - (low > start ? low : start);
        f.count += overlap > 0;
        f.weight[k] = (scalar)overlap / (scalar)source_cells;
    }
    return f;
}

/* Linear prolongation, which reaches into the halo. */
INLINE Footprint interpolated(Index cell, Index cells, Index source_cells) {
    const Index shifted = (2 * cell + 1) * source_cells + cells, above = shifted / (2 * cells);
    const scalar share = (scalar)(shifted - 2 * cells * above) / (scalar)(2 * cells);
    const Footprint f = {above - 1, 2, {1 - share, share, 0}};
    return f;
}

INLINE Footprint footprint(Cell c, const ResampleArgs *a, int d, Index cell, bool down) {
    const Footprint whole = {0, 1, {1, 0, 0}};
    if (d >= DIM)
        return whole;
    return down ? pooled(cell, c.block->cells[d], a->from.cells[d])
                : interpolated(cell, c.block->cells[d], a->from.cells[d]);
}

/* One row of the source, resampled along x. */
INLINE real resample_row(Cell c, const ResampleArgs *a, Index row, bool down) {
    const Index cells = c.block->cells[0], source_cells = a->from.cells[0];
    if (LANES > 1 && !down && cells == 2 * source_cells) {
        const Index i = row + c.x / 2;
        const real parent = interleave(load(a->in, i), load(a->in, i));
        return R(0.75) * parent + R(0.25) * interleave(load(a->in, i - 1), load(a->in, i + 1));
    }
    real value = R(0);
    for (int k = 0; k < c.lanes; k++) {
        const scalar *source = (const scalar *)a->in + row;
        scalar sum = 0;
        if (down && source_cells == 2 * cells) {
            sum = (source[2 * (c.x + k)] + source[2 * (c.x + k) + 1]) / 2;
        } else {
            const Footprint x = footprint(c, a, 0, c.x + k, down);
            UNROLL for (int m = 0; m < 3; m++) {
                if (m < x.count)
                    sum += x.weight[m] * source[x.first + m];
            }
        }
        set_lane(&value, k, sum);
    }
    return value;
}

INLINE void resample(Cell c, const ResampleArgs *a, bool down) {
    const Footprint y = footprint(c, a, 1, c.y, down), z = footprint(c, a, 2, c.z, down);
    real sum = R(0);
    for (int k = 0; k < z.count; k++)
        for (int j = 0; j < y.count; j++)
            sum += z.weight[k] * y.weight[j] *
                   resample_row(c, a, row_start(&a->from, y.first + j, z.first + k), down);
    put(c, a->out, sum);
}

INLINE void resample_down(Cell c, const ResampleArgs *a) { resample(c, a, true); }
INLINE void resample_up(Cell c, const ResampleArgs *a) { resample(c, a, false); }

#endif
