/* Where the interface meets a body. The curvature is taken from a fraction that goes on into the
 * body as a plane at the contact angle (after Tavares and others, 2024). An interface at any other
 * angle then has a kink, whose pull moves the contact line. */
#ifndef NN4PDES_BODIES_CONTACT_LINE_KERNELS_H
#define NN4PDES_BODIES_CONTACT_LINE_KERNELS_H

#include "flow/indicator_kernels.h"
#include "flow/plane_kernels.h"
#include "placement_kernels.h"

/* Planes come from the cells up to this far from the wall. */
#define PLANE_DEPTH 1.25
/* The plain pull fades out by here. */
#define PULLED_DEPTH 1.5
/* An interface whose sine to the wall is below this is a film, and has less weight. */
#define FILM_SINE 0.1
/* The weight of an interface that lies on a face, and that of a cell's own fraction. */
#define FACE_WEIGHT 1e-3
#define OWN_WEIGHT 1e-9

INLINE real body_cosine(Cell c, const SurfaceArgs *a) {
    return pinned_cosine(c, constant(a->wetting.middle), constant(a->wetting.half));
}

/* The part of the fraction's gradient that lies along the wall. Returns the size of the whole. */
INLINE real slope_along_wall(Cell c, const void *fraction, const real normal[DIM],
                             real slope[DIM]) {
    masked_gradient(c, fraction, slope);
    EACH_AXIS(d)
        slope[d] *= inverse_width(c, d);
    const real size = square_root(dot(slope, slope)), across = dot(slope, normal);
    EACH_AXIS(d)
        slope[d] -= across * normal[d];
    return size;
}

/* The plane that cuts off each mixed cell's fraction at the contact angle, and its weight. On
 * coarse cells it turns level. */
INLINE void contact_plane(Cell c, const PlaneArgs *a) {
    const void *fraction = a->surface.mixture.fraction;
    const real distance = body_distance(c), own = indicator(at(c, fraction));
    const real nearness = clamp_unit(R(4) * minimum(distance, R(PLANE_DEPTH) - distance));
    const mask wanted = is_nearest_body(c, &a->surface.body) & (nearness * open_share(c) > R(0));
    if (!any(wanted) || !any(wanted & is_cut(c, fraction)))
        return;
    real rise[DIM], normal[DIM], slope[DIM], size = TINY;
    wall_normal(c, rise, normal);
    const real whole = slope_along_wall(c, fraction, normal, slope);
    const real along = square_root(dot(slope, slope)), cosine = body_cosine(c, &a->surface);
    real down[DIM];
    EACH_AXIS(d)
        down[d] = constant(a->down[d]);
    const real level = (R(1) - constant(a->share)) * pick(dot(slope, down) < R(0), R(-1), R(1));
    EACH_AXIS(d) {
        normal[d] = sine_of(cosine) * slope[d] / (along + TINY) - cosine * normal[d];
        normal[d] = constant(a->share) * normal[d] + level * down[d];
        normal[d] *= cell_width(c, d);
        size += magnitude(normal[d]);
    }
    const mask chosen = wanted & is_cut(c, fraction);
    EACH_AXIS(d) {
        normal[d] /= size;
        put_face(c, a->normal[d], 0, 0, chosen, normal[d]);
    }
    put_face(c, a->offset, 0, 0, chosen, plane_offset(normal, clamp_unit(at(c, fraction))));
    const real crossing = clamp_unit(along / (R(FILM_SINE) * whole + TINY));
    put_face(c, a->weight, 0, 0, chosen,
             nearness * crossing * multiply_add(own, R(1) - own, R(FACE_WEIGHT)));
}

/* The mean of the planes that a column could lead to, the nearest far more than the rest. */
INLINE real share_by_planes(Cell c, const PlaneArgs *a, real own, real *plane_weight) {
    enum { WIDTH = 2 * COLUMN_REACH + 1 };
    real total = R(0), offset = R(0), normal[DIM];
    EACH_AXIS(d)
        normal[d] = R(0);
    ROLLED for (int k = 0; k < (DIM == 2 ? WIDTH * WIDTH : WIDTH * WIDTH * WIDTH); k++) {
        const int steps[3] = {k % WIDTH - COLUMN_REACH, k / WIDTH % WIDTH - COLUMN_REACH,
                              DIM == 2 ? 0 : k / (WIDTH * WIDTH) - COLUMN_REACH};
        const Index i = c.i + steps[0] + row_start(c.block, steps[1], steps[2]);
        const mask has_plane = load(a->weight, i) > R(0);
        if (!any(has_plane))
            continue;
        const int squared = 1 + steps[0] * steps[0] + steps[1] * steps[1] + steps[2] * steps[2];
        const real weight = load(a->weight, i) / R(squared * squared);
        total += weight;
        offset += pick(has_plane, weight * load(a->offset, i), R(0));
        EACH_AXIS(d) {
            const real part = pick(has_plane, weight * load(a->normal[d], i), R(0));
            normal[d] += part;
            offset -= part * R(steps[d]);
        }
    }
    if (!any(total > R(0)))
        return own;
    EACH_AXIS(d)
        normal[d] /= total + TINY;
    const real share = liquid_share(normal, offset / (total + TINY));
    *plane_weight = total / (total + R(OWN_WEIGHT));
    return own + *plane_weight * (share - own);
}

INLINE void extend_into_bodies(Cell c, const PlaneArgs *a) {
    real value = at(c, a->surface.mixture.fraction), plane_weight = R(0);
    if (near_body(c)) {
        const mask is_behind = (body_distance(c) < R(0)) & (body_distance(c) > R(-COLUMN_REACH));
        if (any(is_behind))
            value = pick(is_behind, share_by_planes(c, a, value, &plane_weight), value);
        plane_weight = pick(is_behind, plane_weight, R(0));
    }
    if (a->plane_weight)
        put(c, a->plane_weight, constant(a->share) * plane_weight);
    put(c, a->out, value);
}

/* On cells too coarse for the planes, the wall pulls as a side does, with sigma cos(angle). That is
 * added to the curvature in `out`, over a layer that is a cell thick in the mean. */
INLINE void pull_of_body(Cell c, const PlaneArgs *a) {
    const void *fraction = a->surface.mixture.fraction;
    const real layer = clamp_unit(R(PULLED_DEPTH) - body_distance(c));
    const mask wanted = is_nearest_body(c, &a->surface.body) & (layer * open_share(c) > R(0));
    if (!any(wanted))
        return;
    real rise[DIM], normal[DIM], slope[DIM];
    const real inverse_thickness = wall_normal(c, rise, normal);
    const real whole = slope_along_wall(c, fraction, normal, slope);
    const real crossing =
        clamp_unit(square_root(dot(slope, slope)) / (R(FILM_SINE) * (whole + R(TAIL))));
    const real pull = (R(1) - constant(a->share)) * body_cosine(c, &a->surface) * crossing * layer *
                      inverse_thickness;
    put(c, a->out, at(c, a->out) - pick(wanted, pull, R(0)));
}

#endif
