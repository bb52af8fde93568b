/* A cell's place beside one body. */
#ifndef NN4PDES_BODIES_PLACEMENT_KERNELS_H
#define NN4PDES_BODIES_PLACEMENT_KERNELS_H

#include "solids/open_kernels.h"

/* In cells, from the nearest periodic image of the body's centre, to a point `shift` from the
 * cell's. */
INLINE real from_centre(Cell c, const Placement *body, int d, scalar shift) {
    const real way = (coordinate(c, d) - R(body->anchor[d]) + R(shift)) - constant(body->centre[d]);
    if (body->period[d].narrow == 0)
        return way;
    const real period = constant(body->period[d]), half = R(0.5) * period;
    return way + pick(way >= half, -period, pick(way < -half, period, R(0)));
}

/* From the body's centre to the cell's, in metres. */
INLINE void lever_arm(Cell c, const Placement *body, real arm[3]) {
    arm[2] = R(0);
    EACH_AXIS(d)
        arm[d] = from_centre(c, body, d, 0) * times_width(c, &body->spacing, d);
}

/* Interpolates linearly on each axis, at a point `offset` cells from the centre. Beyond the lattice
 * its last values go on. Few lanes are wanted as a rule, and the others get 0. */
INLINE real interpolate_lattice(Cell c, const Placement *body, const Lattice *lattice,
                                const scalar offset[DIM], mask is_wanted) {
    real way[DIM], node[DIM], share[DIM];
    EACH_AXIS(d)
        way[d] = from_centre(c, body, d, offset[d]);
    EACH_AXIS(e) {
        real place = constant(lattice->origin[e]);
        EACH_AXIS(d)
            place += constant(lattice->step[e][d]) * way[d];
        place = clamp(place, R(0), R(lattice->count[e] - 1));
        node[e] = whole_part(minimum(place, R(lattice->count[e] - 2)));
        share[e] = place - node[e];
    }
    const Index row = lattice->count[0], plane = row * lattice->count[1];
    const real wanted = pick(is_wanted, R(1), R(0));
    real result = R(0);
    UNROLL for (int own = 0; own < LANES; own++) {
        if (lane(wanted, own) == 0)
            continue;
        const float *first = lattice->values + (Index)lane(node[0], own) +
                             (Index)lane(node[1], own) * row +
                             (DIM == 3 ? (Index)lane(node[DIM - 1], own) * plane : 0);
        scalar corner[1 << DIM];
        UNROLL for (int k = 0; k < 1 << DIM; k++) {
            corner[k] = first[k % 2 + k / 2 % 2 * row + k / 4 * plane];
        }
        EACH_AXIS(e) {
            const int pairs = 1 << (DIM - 1 - e);
            UNROLL for (int k = 0; k < pairs; k++) {
                corner[k] =
                    corner[k + k] + lane(share[e], own) * (corner[k + k + 1] - corner[k + k]);
            }
        }
        set_lane(&result, own, corner[0]);
    }
    return result;
}

INLINE Index cover_index(Cell c, const Placement *body) {
    return c.x - body->box.low[0] + (c.y - body->box.low[1]) * body->row +
           (DIM == 3 ? (c.z - body->box.low[2]) * body->plane : 0);
}

/* The body's surface in a unit volume, as a vector into the fluid. A cell that nothing flows
 * through has none. Returns whether any of the cells have some. */
INLINE bool surface_in(Cell c, const Placement *body, real surface[DIM]) {
    const mask is_cut = (open_share(c) > R(0)) & (open_share(c) < R(1)) & first_lanes(c.lanes);
    if (!any(is_cut))
        return false;
    const Index i = cover_index(c, body), steps[3] = {1, (Index)body->row, (Index)body->plane};
    EACH_AXIS(d) {
        const real change = body->surface[0]
                                ? load(body->surface[d], i)
                                : load(body->cover[d], i) - load(body->cover[d], i + steps[d]);
        surface[d] = pick(is_cut, change * over_width(c, &body->inverse_spacing, d), R(0));
    }
    return true;
}

INLINE mask is_nearest_body(Cell c, const Placement *body) {
    return (at(c, c.model->bodies.nearest_body) == R(body->number)) & first_lanes(c.lanes);
}

/* Sums over a body are taken by one thread a row, so that their order is fixed. They are launched
 * on the first cell of each row of its box. */

INLINE Cell along_row(Cell c, const Placement *body, Index x) {
    c.i += x - c.x;
    c.x = x;
    c.lanes = body->box.high[0] - x < LANES ? (int)(body->box.high[0] - x) : LANES;
    return c;
}

/* A force on a unit volume, and its torque. */
INLINE void add_load(Cell c, const real arm[3], const real force[DIM], real sums[DOFS]) {
    real own[3] = {R(0), R(0), R(0)};
    EACH_AXIS(d) {
        own[d] = times_volume(c, force[d]);
        sums[d] += own[d];
    }
    UNROLL for (int d = DIM == 2 ? 2 : 0; d < 3; d++) {
        sums[3 + d] += arm[(d + 1) % 3] * own[(d + 2) % 3] - arm[(d + 2) % 3] * own[(d + 1) % 3];
    }
}

INLINE void put_row_sums(Cell c, const Placement *body, const real *sums, int count, double *to) {
    const Box *box = &body->box;
    to += count * (c.y - box->low[1] + (c.z - box->low[2]) * (box->high[1] - box->low[1]));
    for (int k = 0; k < count; k++) {
        double sum = 0;
        for (int own = 0; own < LANES; own++)
            sum += lane(sums[k], own);
        to[k] = sum;
    }
}

#endif
