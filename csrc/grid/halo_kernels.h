/* Ghost cells. A halo mirrors about the side's face, so that interpolating between it and the
 * first cell gives the boundary value (Chen et al., "Application of boundary conditions"). */
#ifndef NN4PDES_GRID_HALO_KERNELS_H
#define NN4PDES_GRID_HALO_KERNELS_H

#include "cell_kernels.h"

INLINE Index halo_cell(Index cells, int side, int layer) {
    return side ? cells + layer : -1 - layer;
}

/* The cell that a halo layer copies. On an axis thinner than the halo this is an earlier layer. */
INLINE Index halo_source(HaloKind kind, Index cells, int side, int layer) {
    return (kind == HALO_WRAP) == (side == 1) ? layer : cells - 1 - layer;
}

INLINE real halo_value(const HaloRule *rule, real source) {
    if (rule->kind == HALO_ZERO)
        return R(0);
    if (rule->kind != HALO_ODD)
        return source;
    return constant(rule->shift) - (R(1) - constant(rule->slip)) * source;
}

/* Launched on x = 0: fills both ends of the row. */
INLINE void halo_x(Cell c, const HaloArgs *a) {
    for (int layer = 0; layer < a->width; layer++) {
        EACH_SIDE(side) {
            const HaloRule *rule = &a->rule[side];
            if (rule->kind == HALO_KEEP)
                continue;
            Index to = halo_cell(a->cells, side, layer);
            Index from = halo_source(rule->kind, a->cells, side, layer);
            if (a->split) {
                to = split_position(c.block, to);
                from = split_position(c.block, from);
            }
            const real source = rule->kind == HALO_ZERO ? R(0) : load_one(a->field, c.i + from);
            store_one(a->field, c.i + to, halo_value(rule, source));
        }
    }
}

/* Launched on the first layer of y or z: fills both ends of that axis. */
INLINE void halo_across(Cell c, const HaloArgs *a) {
    for (int layer = 0; layer < a->width; layer++) {
        EACH_SIDE(side) {
            const HaloRule *rule = &a->rule[side];
            const Index to = c.i + a->stride * halo_cell(a->cells, side, layer);
            const Index from = c.i + a->stride * halo_source(rule->kind, a->cells, side, layer);
            if (rule->kind != HALO_KEEP)
                store_first(a->field, to, c.lanes, halo_value(rule, load(a->field, from)));
        }
    }
}

INLINE real reflected(const Reflection *rule, real source) {
    return constant(rule->shift) + constant(rule->factor) * source;
}

/* The index offset from a row to its ghost row beyond a side; 0 if the halo has none for it. */
INLINE Index ghost_offset(Cell c, const GhostArgs *a, int d, int side) {
    const Index layer = side ? c.block->cells[d] - 1 - position(c, d) : position(c, d);
    return d < a->axes && layer < a->width ? (2 * side - 1) * (2 * layer + 1) * stride(c, d) : 0;
}

INLINE void mirror_row(Cell c, const GhostArgs *a, Index row, int d, int side) {
    const Index ghost = row + ghost_offset(c, a, d, side), end = c.block->cells[0] + a->width;
    for (Index x = -a->width; ghost != row && x < end; x += LANES)
        store_first(a->field, ghost + x, end - x < LANES ? (int)(end - x) : LANES,
                    reflected(&a->side[d][side], load(a->field, row + x)));
}

/* Launched on x = 0: writes all that a row gives to the halo, so that it waits for no other row.
 * No axis may be thinner than the halo. */
INLINE void row_ghosts(Cell c, const GhostArgs *a) {
    scalar *first = (scalar *)a->field + c.i, *last = first + c.block->cells[0] - 1;
    for (int layer = 0; layer < a->width; layer++) {
        const scalar low = first[layer], high = last[-layer];
        first[-1 - layer] = lane(reflected(&a->side[0][0], splat(a->wraps ? high : low)), 0);
        last[1 + layer] = lane(reflected(&a->side[0][1], splat(a->wraps ? low : high)), 0);
    }
    EACH_SIDE(side)
        mirror_row(c, a, c.i, 1, side);
    for (int side = 0; DIM == 3 && side < 2; side++) {
        if (!ghost_offset(c, a, 2, side))
            continue;
        mirror_row(c, a, c.i, 2, side);
        EACH_SIDE(end) {
            if (ghost_offset(c, a, 1, end))
                mirror_row(c, a, c.i + ghost_offset(c, a, 1, end), 2, side);
        }
    }
}

#endif
