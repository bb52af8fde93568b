/* Rasterises bodies into cut cells, one after another. Each takes its share of what those before it
 * left of a face, so bodies that touch leave no slit. The first two kernels are launched on one
 * more cell along each axis. */
#ifndef NN4PDES_BODIES_RASTER_KERNELS_H
#define NN4PDES_BODIES_RASTER_KERNELS_H

#include "flow/fluid_kernels.h"
#include "placement_kernels.h"
#include "sides/side_kernels.h"

/* A face with less than this is closed. */
#define LEAST_APERTURE 1e-3

INLINE void clear_bodies(Cell c, const RasterArgs *a) {
    (void)a;
    const Apertures *bodies = &c.model->bodies;
    put(c, bodies->distance, R(FAR_FROM_BODY));
    put(c, bodies->nearest_body, R(-1));
    put(c, bodies->friction, R(0));
    put(c, bodies->displaced, R(0));
    EACH_AXIS(d) {
        put(c, bodies->aperture[d], R(1));
        put(c, bodies->wall_velocity[d], R(0));
    }
}

/* Interpolates linearly on each axis, at the centre of the cell or of its low face. Beyond the
 * lattice its last values go on. */
INLINE real interpolate_lattice(Cell c, const Placement *body, const Lattice *lattice, int face) {
    real way[DIM], place[DIM], share[DIM], corner[1 << DIM];
    EACH_AXIS(d)
        way[d] = from_centre(c, body, d, d == face ? (scalar)-0.5 : 0);
    EACH_AXIS(e) {
        place[e] = constant(lattice->origin[e]);
        EACH_AXIS(d)
            place[e] += constant(lattice->step[e][d]) * way[d];
        place[e] = clamp(place[e], R(0), R(lattice->count[e] - 1));
        const real node = whole_part(minimum(place[e], R(lattice->count[e] - 2)));
        share[e] = place[e] - node;
        place[e] = node;
    }
    const Index row = lattice->count[0], plane = row * lattice->count[1];
    scalar values[1 << DIM][LANES];
    UNROLL for (int own = 0; own < LANES; own++) {
        const float *first = lattice->values + (Index)lane(place[0], own) +
                             (Index)lane(place[1], own) * row +
                             (DIM == 3 ? (Index)lane(place[DIM - 1], own) * plane : 0);
        UNROLL for (int k = 0; k < 1 << DIM; k++) {
            values[k][own] = first[k % 2 + k / 2 % 2 * row + k / 4 * plane];
        }
    }
    UNROLL for (int k = 0; k < 1 << DIM; k++) { corner[k] = load(values[k], 0); }
    EACH_AXIS(e) {
        const int pairs = 1 << (DIM - 1 - e);
        UNROLL for (int k = 0; k < pairs; k++) {
            corner[k] = corner[k + k] + share[e] * (corner[k + k + 1] - corner[k + k]);
        }
    }
    return corner[0];
}

INLINE void rasterise_body(Cell c, const RasterArgs *a) {
    const Apertures *bodies = &c.model->bodies;
    const real distance = interpolate_lattice(c, &a->body, &a->distance, -1);
    const mask is_nearest = distance < minimum(body_distance(c), R(FAR_FROM_BODY - PURE * 100));
    put(c, bodies->nearest_body, pick(is_nearest, R(a->body.number), at(c, bodies->nearest_body)));
    put(c, bodies->distance, pick(is_nearest, distance, body_distance(c)));
    const mask is_cut = magnitude(distance) < constant(a->reach);
    for (int d = 0; d < DIM; d++) {
        real solid = pick(distance < R(0), R(1), R(0));
        if (any(is_cut))
            solid = pick(is_cut, interpolate_lattice(c, &a->body, &a->solid, d), solid);
        const real before = at(c, bodies->aperture[d]);
        const real after = pick(before - solid < R(LEAST_APERTURE), R(0), before - solid);
        put(c, bodies->aperture[d], after);
        store_first(a->body.cover[d], cover_index(c, &a->body), c.lanes, before - after);
    }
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
