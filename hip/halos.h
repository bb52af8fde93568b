/* Halos that each thread fills from its own cell, so that they can share that cell's launch. */
#ifndef NN4PDES_HIP_HALOS_H
#define NN4PDES_HIP_HALOS_H

/* Writes the value's ghost cells along this axis and the later ones. Each axis also mirrors the
 * ghost cells of the axes before, as in row_ghosts. */
template <int d> INLINE void put_ghosts(Cell c, const GhostArgs *a, Index i, real value) {
    if constexpr (d == DIM) {
        if (i != c.i)
            store_one(a->field, i, value);
    } else {
        _Pragma("unroll 1") for (int side = -1; side < 2; side++) {
            Index step = side < 0 ? 0 : ghost_offset(c, a, d, side);
            if (side >= 0 && step == 0)
                continue;
            if (d == 0 && side >= 0 && a->wraps)
                step = (1 - 2 * side) * c.block->cells[0];
            const real ghost =
                side == 0 ? reflected(&a->side[d][0], value) : reflected(&a->side[d][1], value);
            put_ghosts<d + 1>(c, a, i + step, side < 0 ? value : ghost);
        }
    }
}

INLINE void cell_ghosts(Cell c, const GhostArgs *a) {
    bool has_ghost = false;
    EACH_AXIS(d)
        has_ghost |= ghost_offset(c, a, d, 0) || ghost_offset(c, a, d, 1);
    if (has_ghost)
        put_ghosts<0>(c, a, c.i, at(c, a->field));
}

/* Launched on pairs. */
INLINE void clear_halos(Cell c, const ClearArgs *a) {
    UNROLL for (int k = 0; k < 3; k++) {
        EACH_SIDE(side) {
            if (c.x == 0)
                store_one(a->field[k], c.i + split_position(c.block, side ? c.block->cells[0] : -1),
                          R(0));
            UNROLL for (int d = 1; d < DIM; d++) {
                EACH_SIDE(parity) {
                    const Half h = half_row(c, parity);
                    if (at_block_end(c, d, side))
                        store_first(a->field[k], across_face(h, d, side), h.cell.lanes, R(0));
                }
            }
        }
    }
}

#endif
