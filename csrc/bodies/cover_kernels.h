/* A body's share of a face. It starts as the share of the cell-sized box about the face. */
#ifndef NN4PDES_BODIES_COVER_KERNELS_H
#define NN4PDES_BODIES_COVER_KERNELS_H

#include "flow/plane_kernels.h"
#include "placement_kernels.h"
#include "sides/side_kernels.h"

/* A wall that stays less slanted to an axis, for this many cells, keeps its boxes on that axis's
 * faces. A ball's equator must not, or it would be a ridge. */
#define LEAST_SLANT 0.01
#define SLANT_REACH 10
/* In cells. No face is corrected that is less far within a body's reach. */
#define CORRECTED_WITHIN 0.85
/* This much padding marks the faces near a thin part. */
#define TOKEN_PADDING 1e-6
/* In cells. Two solids have a seam where both are within about this of a face. */
#define SEAM_REACH 2.5
/* The obstacle's cells lie up to half a cell inside its shape. So a body that comes that near
 * stands on it, and one that stays this much further does not. */
#define STANDING_SLACK 0.1

/* At a face, moved by `shift` cells along an axis. */
INLINE real at_face(Cell c, const RasterArgs *a, const Lattice *lattice, int d, int along,
                    scalar shift, mask is_wanted) {
    scalar offset[DIM];
    EACH_AXIS(e)
        offset[e] = (e == d ? (scalar)-0.5 : 0) + (e == along ? shift : 0);
    return interpolate_lattice(c, &a->body, lattice, offset, is_wanted);
}

INLINE real nearness(real distance) { return clamp_unit(R(SEAM_REACH) - distance); }

/* Adds the body's nearness to that of the others. */
INLINE void survey_seams(Cell c, const RasterArgs *a) {
    for (int d = 0; d < DIM; d++)
        put(c, a->crowd[d],
            at(c, a->crowd[d]) +
                nearness(at_face(c, a, &a->distance, d, d, 0, first_lanes(c.lanes))));
}

/* From 1 down to 0 at a seam with another solid, which only boxes close exactly. */
INLINE real clear_of_seams(Cell c, const RasterArgs *a, int d, real distance) {
    if (a->is_free)
        return R(1);
    real share = a->crowd[0] ? clamp_unit(R(1) + nearness(distance) - at(c, a->crowd[d])) : R(1);
    EACH_SIDE(side) {
        Cell own = c;
        own.i -= side * stride(c, d);
        real least = R(1), most;
        if (has_obstacle(c))
            range_around(own, fluid_flags(c), &least, &most);
        share *= least;
        EACH_AXIS(e) {
            if (e != d && !a->is_fixed && on_boundary(c, e, side))
                share = pick(shut_lanes(c, e, side), R(0), share);
        }
    }
    return share;
}

/* Boxes blur a slanted wall by another width on each axis's faces, so a stream along it would not
 * be free of divergence, and the wall would be rough on any grid. This is what a face gains if its
 * box is stretched along d, until the distance changes as much across it as along its steepest
 * axis. */
INLINE real slant_correction(Cell c, const RasterArgs *a, int d, real centre, mask is_wanted) {
    const real band = constant(a->reach) - R(CORRECTED_WITHIN);
    is_wanted = is_wanted & (magnitude(centre) < R(1.5) * band);
    const real distance = at_face(c, a, &a->distance, d, d, 0, is_wanted);
    const real alone = clear_of_seams(c, a, d, distance);
    is_wanted = is_wanted & (alone > R(0)) & (magnitude(distance) < band);
    if (!any(is_wanted))
        return R(0);
    real slope[DIM], curve[DIM], steepest = R(0), bend = R(0);
    for (int e = 0; e < DIM; e++) {
        real ends[2];
        for (int side = 0; side < 2; side++)
            ends[side] = e == d && side ? centre
                                        : at_face(c, a, &a->distance, d, e,
                                                  (scalar)side - (scalar)0.5, is_wanted);
        slope[e] = ends[1] - ends[0];
        bend += curve[e] = R(4) * (ends[0] + ends[1] - R(2) * distance);
        steepest = maximum(steepest, magnitude(slope[e]));
    }
    /* The lattice's box turns with the body. */
    real own[DIM];
    EACH_AXIS(e) {
        real row[DIM];
        EACH_AXIS(f)
            row[f] = constant(a->distance.step[e][f]);
        own[e] = dot(row, slope) / square_root(dot(row, row));
    }
    /* A wider blur would add to a round body's volume. */
    const real shift = R(1.0 / 24) * bend * (square(steepest) - square(slope[d]));
    const real slant = magnitude(slope[d]) + R(SLANT_REACH) * magnitude(curve[d]);
    slope[d] = steepest;
    const real change = liquid_share(slope, -distance - shift) - liquid_share(own, -distance);
    return pick(is_wanted, clamp_unit(slant * R(1 / LEAST_SLANT)) * alone * change, R(0));
}

/* A body that stands on the obstacle goes on into it, so no slit is left. A fixed one also covers
 * the obstacle's face, so no pressure acts on its foot. */
INLINE real onto_obstacle(Cell c, const RasterArgs *a, int d, real cover) {
    const real beside[2] = {fluid_flag(c, c.i - stride(c, d)), fluid_flag(c, c.i)};
    for (int way = 0; way < 2 * DIM; way++) {
        const int e = way / 2, side = way % 2;
        const Index i = c.i + outward_step(c, e, side);
        const real touches = e == d
                                 ? (a->is_fixed ? beside[1 - side] - beside[side] : R(0))
                                 : beside[0] * beside[1] *
                                       (R(1) - fluid_flag(c, i) * fluid_flag(c, i - stride(c, d)));
        if (!any(touches > R(0)))
            continue;
        real found[2];
        for (int k = 0; k < 2; k++)
            found[k] = at_face(c, a, &a->solid, d, e, (scalar)((0.5 - side) * (k + (e == d))),
                               touches > R(0));
        const real stands =
            clamp_unit(R(1) + (found[0] / (found[1] + TINY) - R(0.5)) * R(1 / STANDING_SLACK));
        cover = pick(touches > R(0), maximum(cover, stands * found[1]), cover);
    }
    return cover;
}

/* A free body's blur may reach a wall or the obstacle. With a cover there its surface would not be
 * closed, and its motion would change the volume of a closed tank. */
INLINE real unless_on_wall(Cell c, const RasterArgs *a, int d, real cover) {
    EACH_SIDE(side) {
        if (a->has_wall[d][side] && on_boundary(c, d, side))
            cover = pick((coordinate(c, d) == R(side ? c.block->cells[d] : 0)) &
                             (openness(c, d, side) == R(0)),
                         R(0), cover);
    }
    return times_fluid_face(c, d, 0, cover);
}

/* Where a thin part has padding, that makes it tight, and its distance tells no slant. `centre` is
 * the distance at the cell's. */
INLINE real face_cover(Cell c, const RasterArgs *a, int d, real centre, mask is_cut) {
    real cover = at_face(c, a, &a->solid, d, d, 0, is_cut);
    const real padding = a->padding.values ? at_face(c, a, &a->padding, d, d, 0, is_cut) : R(0);
    if (!a->keeps_boxes)
        cover += slant_correction(c, a, d, centre, is_cut & (padding < R(TOKEN_PADDING / 2)));
    cover = clamp_unit(cover + positive(padding - R(TOKEN_PADDING)));
    return !a->is_free && has_obstacle(c) ? onto_obstacle(c, a, d, cover) : cover;
}

#endif
