/* The boundary condition on each face of a side. A side with patches has maps for that
 * (patches.c). */
#ifndef NN4PDES_SIDES_SIDE_KERNELS_H
#define NN4PDES_SIDES_SIDE_KERNELS_H

#include "grid/cell_kernels.h"

/* A map's value at the face that lies straight along d from the cell `steps` along e. */
INLINE real beside_on_map(Cell c, const void *map, int d, int side, int e, int steps) {
    const Index x = c.x + (e == 0 ? steps : 0), y = c.y + (e == 1 ? steps : 0);
    const Index z = c.z + (e == 2 ? steps : 0);
    const Index row = DIM == 3 ? (d == 2 ? y : z) * c.model->side[d][side].map_row : 0;
    return d == 0 ? load_one(map, row + y) : load(map, row + x);
}

INLINE real on_map(Cell c, const void *map, int d, int side) {
    return beside_on_map(c, map, d, side, 0, 0);
}

/* Whether some of the cells may have an open face there. */
INLINE bool is_open(Cell c, int d, int side) {
    return at_block_end(c, d, side) && c.model->side[d][side].open;
}

/* 1 on an open face, and else 0. */
INLINE real openness(Cell c, int d, int side) {
    const Side *own = &c.model->side[d][side];
    return own->open_faces ? on_map(c, own->open_faces, d, side) : R(own->open);
}

INLINE mask open_lanes(Cell c, int d, int side) {
    return end_lanes(c, d, side) & (openness(c, d, side) > R(0));
}

/* The lanes whose cell has a wall's or an inlet's face. */
INLINE mask shut_lanes(Cell c, int d, int side) {
    return end_lanes(c, d, side) & (openness(c, d, side) == R(0));
}

INLINE real normal_velocity(Cell c, int d, int side) {
    const Side *own = &c.model->side[d][side];
    return own->velocity[d] ? on_map(c, own->velocity[d], d, side) : constant(own->normal_velocity);
}

/* Whether the cells lie within the box, which keeps clear of the open sides, or else beside a face
 * that is shut. */
INLINE mask is_clear_of_open_faces(Cell c, const Box *box) {
    real margin = R(1);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            real room =
                side ? R(box->high[d]) - coordinate(c, d) : coordinate(c, d) - R(box->low[d] - 1);
            if (c.model->side[d][side].open_faces)
                room = pick(openness(c, d, side) > R(0), room, R(1));
            margin = minimum(margin, room);
        }
    }
    return margin > R(0);
}

/* The ghost cells of one component of a velocity, or of a change in one. An open face has a zero
 * gradient. Any other imposes the side's own velocity: wholly across the side, and along it by
 * `no_slip`, which is 2 for no slip and 0 for free slip. */
INLINE void fill_patch_halo(Cell c, const PatchHaloArgs *a, int d) {
    const Side *side = &c.model->side[d][a->side];
    real no_slip = a->component == d ? R(2) - R(2) * openness(c, d, a->side)
                                     : on_map(c, side->no_slip, d, a->side);
    real shift = R(0);
    EACH_AXIS(q) {
        if (q == a->component && a->is_moving && side->velocity[q])
            shift = R(2) * on_map(c, side->velocity[q], d, a->side);
    }
    if (a->walls_slide && a->component != d) {
        const mask is_inlet = normal_velocity(c, d, a->side) != R(0);
        no_slip = pick(is_inlet, no_slip, R(0));
        shift = pick(is_inlet, shift, R(0));
    }
    const Index out = (2 * a->side - 1) * stride(c, d);
    for (int layer = 0; layer < a->width; layer++)
        store_first(a->field, c.i + (layer + 1) * out, c.lanes,
                    shift + (R(1) - no_slip) * load(a->field, c.i - layer * out));
}

/* Launched on a map. */
INLINE void rasterise_patch(Cell c, const PatchArgs *a) {
    const real own = constant(a->factor) * at(c, a->weights);
    put(c, a->map, a->is_first ? own : own + at(c, a->map));
}

/* Launched on the cells along one side. */
INLINE void patch_halo(Cell c, const PatchHaloArgs *a) {
    EACH_AXIS(d) {
        if (d == a->axis)
            fill_patch_halo(c, a, d);
    }
}

#endif
