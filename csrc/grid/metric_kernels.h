/* The grid's metric: a cell's width and volume, a face's area, and the distance between centres. No
 * other formula reads a spacing, or works out a radius. metric.h has the host's part. */
#ifndef NN4PDES_GRID_METRIC_KERNELS_H
#define NN4PDES_GRID_METRIC_KERNELS_H

#include "cell_kernels.h"

/* Lengths, in the smallest spacing. An inverse is 0 on an axis across which nothing acts. */

INLINE real cell_width(Cell c, int d) { return constant(c.model->aspect.along[d]); }
INLINE real inverse_width(Cell c, int d) { return constant(c.model->inverse_aspect.along[d]); }
/* From the cell's centre to the next one on a side. */
INLINE real inverse_distance(Cell c, int d, int side) {
    (void)side;
    return inverse_width(c, d);
}
INLINE bool acts_along(Cell c, int d) { return c.model->inverse_aspect.along[d].narrow > 0; }

/* A value of the host's, times or over those lengths in metres. */

INLINE real times_width(Cell c, const TimesSpacing *value, int d) {
    (void)c;
    return constant(value->along[d]);
}
INLINE real over_width(Cell c, const OverSpacing *value, int d) {
    (void)c;
    return constant(value->along[d]);
}
INLINE real over_distance(Cell c, const OverSpacing *value, int d, int side) {
    (void)side;
    return over_width(c, value, d);
}

/* On an axisymmetric grid x is the radius, in cells. Volumes and areas grow with it, and are
 * relative to those at a radius of one cell. On other grids they are all 1. */

INLINE bool is_axisymmetric(Cell c) { return DIM == 2 && c.model->axisymmetric; }
INLINE real face_radius(Cell c, int side) {
    return lane_numbers() + (scalar)(c.x + c.block->offset[0] + side);
}
INLINE real radius(Cell c) { return face_radius(c, 0) + R(0.5); }

INLINE real times_volume(Cell c, real value) {
    return is_axisymmetric(c) ? value * radius(c) : value;
}
INLINE real over_volume(Cell c, real value) {
    return is_axisymmetric(c) ? value / radius(c) : value;
}
/* over_volume for a launch on split rows, whose x counts pairs of cells. */
INLINE real over_volume_in_pair(Cell c, int parity, real value) {
    return is_axisymmetric(c) ? value / (radius(c) + coordinate(c, 0) + R(parity)) : value;
}
/* The volume, in double precision, of the first lane's cell or of one some steps along x from
 * it. */
INLINE double volume_of_lane(Cell c, Index steps) {
    return is_axisymmetric(c) ? (double)(c.x + c.block->offset[0] + steps) + 0.5 : 1;
}

INLINE real times_area(Cell c, int d, int side, real value) {
    return is_axisymmetric(c) ? value * (d == 0 ? face_radius(c, side) : radius(c)) : value;
}
/* The face on the axis has no area, and counts as the next one. */
INLINE real over_area(Cell c, int d, int side, real value) {
    if (!is_axisymmetric(c))
        return value;
    return value / (d == 0 ? maximum(face_radius(c, side), R(1)) : radius(c));
}

/* A flux through a face, as it counts in its cell: times the face's area over the cell's volume. */
INLINE real per_volume(Cell c, int d, int side, real flux) {
    return d == 0 && is_axisymmetric(c) ? flux * (face_radius(c, side) / radius(c)) : flux;
}

/* What the fluxes through the two faces of an axis leave in a unit volume. */
INLINE real net_inflow(Cell c, int d, real low, real high) {
    return per_volume(c, d, 0, low) - per_volume(c, d, 1, high);
}

/* net_inflow into the whole cell, times a factor. */
INLINE real whole_inflow(Cell c, int d, real factor, real low, real high) {
    if (d == 0 && is_axisymmetric(c))
        return factor * (face_radius(c, 0) * low - face_radius(c, 1) * high);
    return times_volume(c, factor * (low - high));
}

#endif
