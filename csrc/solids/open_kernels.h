/* The open share of a face and of a cell, for the obstacle and for bodies. No other formula reads
 * their fields.
 *
 * The obstacle takes whole cells. A body makes cut cells: a face's aperture is the open share of
 * the cell-sized box about it, and a cell's open volume is the mean of its apertures, so no cell is
 * small beside its faces. A face's velocity is the fluid's own, and carries fluid through the
 * aperture alone. */
#ifndef NN4PDES_SOLIDS_OPEN_KERNELS_H
#define NN4PDES_SOLIDS_OPEN_KERNELS_H

#include "grid/metric_kernels.h"

/* The obstacle */

INLINE bool has_obstacle(Cell c) { return c.model->fluid != NULL; }
/* 1 if cell i is outside the obstacle, and else 0. Only for a model that has one. */
INLINE real fluid_flag(Cell c, Index i) { return load(c.model->fluid, i); }
/* fluid_flag for any model. */
INLINE real outside_obstacle(Cell c, Index i) { return has_obstacle(c) ? fluid_flag(c, i) : R(1); }
INLINE real times_fluid_flag(Cell c, Index i, real value) {
    return has_obstacle(c) ? value * fluid_flag(c, i) : value;
}
/* 0 in the obstacle, even if the value is not finite there. */
INLINE real unless_solid(Cell c, real value) {
    return has_obstacle(c) ? pick(fluid_flag(c, c.i) > R(0), value, R(0)) : value;
}

/* 1 if neither cell of the face is in the obstacle, and else 0. Only for a model that has one. */
INLINE real face_is_fluid(Cell c, int d, int side) {
    return fluid_flag(c, c.i + (side - 1) * stride(c, d)) *
           fluid_flag(c, c.i + side * stride(c, d));
}
INLINE real times_fluid_face(Cell c, int d, int side, real value) {
    return has_obstacle(c) ? value * face_is_fluid(c, d, side) : value;
}

/* The whole field of flags, for a function that takes the range of any field. */
INLINE const void *fluid_flags(Cell c) { return c.model->fluid; }

/* Bodies */

INLINE bool has_bodies(Cell c) { return c.model->bodies.open != NULL; }

/* In cells. A body's distance is known up to this, and no cell further off has a nearest body. */
#define FAR_FROM_BODY 3

INLINE bool near_body(Cell c) {
    const Box *box = &c.model->bodies.near;
    return !c.is_inner && c.y < box->high[1] && c.y >= box->low[1] && c.x < box->high[0] &&
           c.x + LANES > box->low[0] && (DIM == 2 || (c.z < box->high[2] && c.z >= box->low[2]));
}

/* These may be read only where there are bodies. */
INLINE real aperture(Cell c, int d, int side) {
    return near(c, c.model->bodies.aperture[d], d, side);
}
INLINE real open_share(Cell c) { return at(c, c.model->bodies.open); }
INLINE real open_share_near(Cell c, int d, int steps) {
    return near(c, c.model->bodies.open, d, steps);
}
/* The whole field of shares, for a function that takes the range of any field. */
INLINE const void *open_shares(Cell c) { return c.model->bodies.open; }
INLINE real body_distance(Cell c) { return at(c, c.model->bodies.distance); }

/* Whether a body cuts some of the cells, or any that shares a face with one. */
INLINE bool touches_body(Cell c) {
    if (!near_body(c))
        return false;
    real least, most;
    range_around(c, open_shares(c), &least, &most);
    return any(least < R(1));
}

INLINE real through_aperture(Cell c, int d, int side, real value) {
    return near_body(c) ? value * aperture(c, d, side) : value;
}

INLINE real open_flow(Cell c, const void *face_velocity, int d, int side) {
    return through_aperture(c, d, side, near(c, face_velocity, d, side));
}

INLINE real times_open(Cell c, real value) { return near_body(c) ? value * open_share(c) : value; }

/* A value for each unit of open volume. */
INLINE real over_open(Cell c, real value) {
    return near_body(c) ? pick(open_share(c) > R(0), value / open_share(c), R(0)) : value;
}

/* 0 on a face that an obstacle or a body closes. */
INLINE real unless_closed(Cell c, int d, int side, real value) {
    if (near_body(c))
        value = pick(aperture(c, d, side) > R(0), value, R(0));
    return times_fluid_face(c, d, side, value);
}

/* Whether a thin wall closes the face, with fluid on both sides of it. */
INLINE mask is_sealed(Cell c, int d, int side) {
    return (aperture(c, d, side) == R(0)) &
           (minimum(open_share(c), open_share_near(c, d, 2 * side - 1)) > R(0)) &
           (maximum(body_distance(c), near(c, c.model->bodies.distance, d, 2 * side - 1)) > R(0));
}

/* The mean of values on a cell's two faces, each by its aperture. */
INLINE real face_mean(Cell c, int d, real low, real high) {
    if (!near_body(c))
        return R(0.5) * (low + high);
    const real first = aperture(c, d, 0), second = aperture(c, d, 1);
    return (first * low + second * high) / (first + second + TINY);
}

/* The share that is open of a quarter of an edge (viscosity/stress_kernels.h): that between a
 * d-face of the cell, and a q-face of the cell or of the next one. It is 0 if either is closed. */
INLINE real quarter_aperture(Cell c, int d, int side, int q, int end, bool is_own) {
    const Index i = c.i + (is_own ? 0 : (2 * side - 1) * stride(c, d)) + end * stride(c, q);
    const real first = aperture(c, d, side), second = load(c.model->bodies.aperture[q], i);
    return R(2) * first * second / (first + second + TINY);
}

/* How much the distance grows over a cell along each axis, and the unit normal into the fluid.
 * Returns its growth over the smallest spacing. */
INLINE real wall_normal(Cell c, real rise[DIM], real normal[DIM]) {
    const void *distance = c.model->bodies.distance;
    EACH_AXIS(d) {
        /* Beyond a thin wall the distance grows again. */
        const real low = near(c, distance, d, -1), own = at(c, distance),
                   high = near(c, distance, d, 1);
        rise[d] = pick(is_sealed(c, d, 0), high - own,
                       pick(is_sealed(c, d, 1), own - low, R(0.5) * (high - low)));
        rise[d] = pick(is_sealed(c, d, 0) & is_sealed(c, d, 1), R(0), rise[d]);
        normal[d] = rise[d] * inverse_width(c, d);
    }
    const real size = square_root(dot(normal, normal) + TINY);
    EACH_AXIS(d)
        normal[d] /= size;
    return size;
}

#endif
