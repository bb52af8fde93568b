/* The fraction in and beside bodies. Inside it only continues the fluid's, so that a cell which a
 * body leaves starts with what lies beside it. That does not conserve liquid, and what is missing
 * is given back to the interface. */
#ifndef NN4PDES_BODIES_REFILL_KERNELS_H
#define NN4PDES_BODIES_REFILL_KERNELS_H

#include "solids/open_kernels.h"

/* Too little flows through a cell with less open volume than this to flush it. It follows its
 * neighbours instead, within about a quarter of a cell of the wall's travel. Beside a wall at rest
 * it does not, which would move liquid from a front on a crest to wherever it is given back. */
#define NARROW_CELL 0.2
#define FLUSHING_RATE 4
/* In a mixed cell gas moves only with the liquid, so a body would keep a cushion of it. It is let
 * out this many times as fast as the body closes the cell, unless that is under so much of it a
 * step. */
#define VENTING_RATE 3
#define SLOW_CLOSING 0.005
/* In cells. A neighbour that is less far out lies along the wall. */
#define LEAST_RISE 0.01

/* Weights for extrapolating from the neighbours that lie further out, and most from open ones. */
INLINE void outward_weights(Cell c, real weight[DIM][2]) {
    real total = TINY;
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            const int step = 2 * side - 1;
            const real rise = near(c, c.model->bodies.distance, d, step) - body_distance(c);
            real own = (positive(rise) + R(1e-4)) * (open_share_near(c, d, step) + R(1e-3));
            own = pick(is_sealed(c, d, side), R(0), own);
            own = times_fluid_flag(c, c.i + outward_step(c, d, side), own);
            total += weight[d][side] =
                on_boundary(c, d, side) ? pick(end_lanes(c, d, side), R(0), own) : own;
        }
    }
    EACH_AXIS(d) {
        EACH_SIDE(side)
            weight[d][side] /= total;
    }
}

INLINE real outward_excess(Cell c, const void *field, real weight[DIM][2]) {
    real sum = R(0);
    EACH_AXIS(d)
        sum += weight[d][0] * (near(c, field, d, -1) - at(c, field)) +
               weight[d][1] * (near(c, field, d, 1) - at(c, field));
    return sum;
}

/* The nearest value that some cell further out could have given. That of a level surface already is
 * one. The mean would bend it at the wall, and a still pool would begin to stir. */
INLINE real within_outward(Cell c, const void *field, real weight[DIM][2], real value) {
    real least = R(1), most = R(0);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            const real rise = near(c, c.model->bodies.distance, d, 2 * side - 1) - body_distance(c);
            const mask counts = (rise > R(LEAST_RISE)) & (weight[d][side] > R(0));
            const real other = near(c, field, d, 2 * side - 1);
            least = pick(counts, minimum(least, other), least);
            most = pick(counts, maximum(most, other), most);
        }
    }
    return pick(least <= most, clamp(value, least, most), value);
}

INLINE real refilled_fraction(Cell c, const RefillArgs *a, real weight[DIM][2], real closing) {
    real travel = R(0), moved = R(0);
    EACH_AXIS(d) {
        const real beside = at(c, a->velocity[d]) + outward_excess(c, a->velocity[d], weight);
        const real wall = magnitude(at(c, c.model->bodies.wall_velocity[d]));
        travel += over_width(c, &a->courant, d) * maximum(magnitude(beside), wall);
        moved += over_width(c, &a->courant, d) * wall;
    }
    const real own = at(c, a->fraction), rate = minimum(R(FLUSHING_RATE) * travel, R(1));
    const mask is_inside = open_share(c) == R(0);
    const real mean = own + pick(is_inside, rate * outward_excess(c, a->fraction, weight), R(0));
    real wanted = within_outward(c, a->fraction, weight, mean);
    real share = minimum(R(FLUSHING_RATE) * moved, R(1)) *
                 clamp_unit(R(2) - R(2 / NARROW_CELL) * open_share(c));
    const real vented = minimum(R(VENTING_RATE) * closing / (open_share(c) + TINY), R(1)) *
                        minimum(R(1 / SLOW_CLOSING) * closing, R(1));
    share = pick(wanted > own, maximum(share, vented), share);
    if (a->extended) {
        wanted = multiply_add(R(1) - at(c, a->plane_weight), wanted - own, at(c, a->extended));
        share += at(c, a->plane_weight) * (rate - share);
    }
    return pick(is_inside, wanted, own + share * (wanted - own));
}

/* Writes the fraction and the pressure to the spare fields, or copies them back. With surface
 * tension the cells behind the surface follow the contact angle's planes, or a contact line would
 * catch on them. */
INLINE void refill(Cell c, const RefillArgs *a) {
    const real closing = constant(a->step) * positive(at(c, c.model->bodies.displaced));
    mask wanted = (open_share(c) < R(NARROW_CELL)) | (closing > R(0));
    if (a->extended)
        wanted = wanted | (body_distance(c) < R(0));
    if (has_obstacle(c))
        wanted = wanted & (fluid_flag(c, c.i) > R(0));
    if (!any(wanted))
        return;
    if (a->is_copy) {
        put(c, a->fraction, at(c, a->spare[0]));
        put(c, a->pressure, at(c, a->spare[1]));
        return;
    }
    real weight[DIM][2];
    outward_weights(c, weight);
    const real rise =
        pick(wanted & (open_share(c) == R(0)), outward_excess(c, a->pressure, weight), R(0));
    put(c, a->spare[0], pick(wanted, refilled_fraction(c, a, weight, closing), at(c, a->fraction)));
    put(c, a->spare[1], at(c, a->pressure) + rise);
}

/* Adds `gain` times C (1 - C) to the cells whose nearest body is `first_body` or a later one.
 * Totals: the liquid that a gain of 1 would add. */
INLINE void restore_volume(Cell c, const RestoreArgs *a) {
    const real fraction = at(c, a->fraction);
    const mask is_meant =
        (at(c, c.model->bodies.nearest_body) >= constant(a->first_body)) & (open_share(c) > R(0));
    const real mixed = pick(is_meant, positive(fraction * (R(1) - fraction)), R(0));
    if (a->gain.narrow != 0 || a->gain.node)
        put(c, a->fraction, multiply_add(constant(a->gain), mixed, fraction));
    add_to_sum(c, times_volume(c, mixed * open_share(c)));
}

#endif
