/* Rasterises bodies into cut cells, one after another. Each takes its share of what those before it
 * left of a face, so bodies that touch leave no slit. The kernels that write faces are
 * launched on one more cell along each axis. */
#ifndef NN4PDES_BODIES_RASTER_KERNELS_H
#define NN4PDES_BODIES_RASTER_KERNELS_H

#include "cover_kernels.h"
#include "flow/fluid_kernels.h"

/* A face with less than this is closed. */
#define LEAST_APERTURE 1e-3

INLINE void clear_bodies(Cell c, const RasterArgs *a) {
    const Apertures *bodies = &c.model->bodies;
    put(c, bodies->distance, R(FAR_FROM_BODY));
    put(c, bodies->nearest_body, R(-1));
    put(c, bodies->friction, R(0));
    put(c, bodies->displaced, R(0));
    EACH_AXIS(d) {
        put(c, bodies->aperture[d], R(1));
        put(c, bodies->wall_velocity[d], R(0));
        if (a->crowd[0])
            put(c, a->crowd[d], R(0));
    }
}

INLINE real at_centre(Cell c, const Placement *body, const Lattice *lattice) {
    const scalar offset[3] = {0, 0, 0};
    return interpolate_lattice(c, body, lattice, offset, first_lanes(c.lanes));
}

INLINE void rasterise_body(Cell c, const RasterArgs *a) {
    const Apertures *bodies = &c.model->bodies;
    const real distance = at_centre(c, &a->body, &a->distance);
    const mask is_nearest = distance < minimum(body_distance(c), R(FAR_FROM_BODY - PURE * 100));
    put(c, bodies->nearest_body, pick(is_nearest, R(a->body.number), at(c, bodies->nearest_body)));
    put(c, bodies->distance, pick(is_nearest, distance, body_distance(c)));
    const mask is_cut = (magnitude(distance) < constant(a->reach)) & first_lanes(c.lanes);
    const Index i = cover_index(c, &a->body);
    for (int d = 0; d < DIM; d++) {
        const real before = at(c, bodies->aperture[d]);
        real cover = pick(distance < R(0), R(1), R(0));
        if (a->keeps_cover)
            cover = load(a->body.cover[d], i);
        else if (any(is_cut))
            cover = pick(is_cut, face_cover(c, a, d, distance, is_cut), cover);
        cover = pick(before - cover < R(LEAST_APERTURE), before, cover);
        if (a->is_free)
            cover = unless_on_wall(c, a, d, cover);
        put(c, bodies->aperture[d], before - cover);
        store_first(a->body.cover[d], i, c.lanes, cover);
    }
}

INLINE real part_table(Cell c, const PartArgs *a, int table) {
    Lattice own = a->shares;
    own.values += table * own.count[0] * own.count[1] * own.count[2];
    return at_centre(c, &a->body, &own);
}

/* Once, when only the fixed bodies have been rasterised. What the group's faces have beyond their
 * boxes, such as a seal, goes to the same parts on both of its sides. So it adds no net area. */
INLINE void share_surface(Cell c, const PartArgs *a) {
    const Index i = cover_index(c, &a->body),
                steps[3] = {1, (Index)a->body.row, (Index)a->body.plane};
    for (int d = 0; d < DIM; d++) {
        real owned[2];
        for (int side = 0; side < 2; side++) {
            scalar offset[DIM];
            EACH_AXIS(e)
                offset[e] = e == d ? (scalar)side - (scalar)0.5 : 0;
            owned[side] =
                load(a->body.cover[d], i + side * steps[d]) *
                interpolate_lattice(c, &a->body, &a->shares, offset, first_lanes(c.lanes));
        }
        store_first(a->body.surface[d], i, c.lanes,
                    part_table(c, a, 1 + d) + (owned[0] - owned[1]));
    }
}

/* A part takes its own of the cells whose nearest body is its group. */
INLINE void claim_cells(Cell c, const PartArgs *a) {
    const real nearest = at(c, c.model->bodies.nearest_body);
    const mask is_shared = nearest == R(a->group);
    if (any(is_shared))
        put(c, c.model->bodies.nearest_body,
            pick(is_shared & (part_table(c, a, 0) > R(0.5)), R(a->body.number), nearest));
}

/* A cell whose pressure could move nothing is solid, and no inlet fills it. */
INLINE void open_volume(Cell c, const RasterArgs *a) {
    (void)a;
    real sum = R(0), ways = R(0);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            real way = unless_closed(c, d, side, R(1));
            if (on_boundary(c, d, side))
                way = pick(shut_lanes(c, d, side), R(0), way);
            ways += acts_along(c, d) ? way : R(0);
            sum += aperture(c, d, side);
        }
    }
    const mask is_solid = (ways == R(0)) & (sum < R(2 * DIM));
    const real open = pick(is_solid, R(0), sum / R(2 * DIM));
    put(c, c.model->bodies.open, times_fluid_flag(c, c.i, open));
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            if (on_boundary(c, d, side))
                put_face(c, c.model->bodies.aperture[d], d, side, is_solid & end_lanes(c, d, side),
                         R(0));
        }
    }
}

#endif
