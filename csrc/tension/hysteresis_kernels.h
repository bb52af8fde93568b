/* Contact angle hysteresis. The field `pinning` is what a cell beside a wall adds to the middle of
 * that wall's cosines. It changes against any motion of the contact line over the wall, as a stiff
 * spring would, until it meets an end of their range. Only then can the line move on. */
#ifndef NN4PDES_TENSION_HYSTERESIS_KERNELS_H
#define NN4PDES_TENSION_HYSTERESIS_KERNELS_H

#include "bodies/contact_line_kernels.h"
#include "wetting_kernels.h"

/* The cosine's change for a cell of the line's travel. A cell's own curvature is about as stiff,
 * so the capillary step stays stable. */
#define PINNING_STIFFNESS 2
/* Of a neighbour that differs from a cell, but that the line is not in. */
#define FAINT_WEIGHT 1e-4

/* Whether the cell `steps` along d lies in the layer on which the wall acts. */
INLINE mask is_in_layer(Cell c, const PinningArgs *a, int d, int steps) {
    if (a->axis >= 0)
        return R(d == a->axis && steps != 0) < outside_obstacle(c, c.i + steps * stride(c, d));
    const real distance = near(c, c.model->bodies.distance, d, steps);
    return (distance < R(PLANE_DEPTH)) & (open_share_near(c, d, steps) > R(0));
}

/* Behind a body's surface the fraction only continues that in front. */
INLINE real in_front(Cell c, const PinningArgs *a, int d, int steps) {
    if (a->axis >= 0)
        return R(1);
    return pick(near(c, c.model->bodies.distance, d, steps) > R(0), R(1), R(0));
}

/* A cell that the line has yet to reach, or that lies behind the wall, takes the value of those
 * that the line is in. */
INLINE real pinning_so_far(Cell c, const PinningArgs *a) {
    const real own = at(c, c.model->pinning), mixed = indicator(at(c, a->fraction));
    real sum = R(0), total = R(FAINT_WEIGHT);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            const int step = 2 * side - 1;
            const real other = indicator(near(c, a->fraction, d, step));
            const real weight = other * (R(1) - other) * in_front(c, a, d, step) +
                                R(FAINT_WEIGHT) * magnitude(other - mixed);
            const real counted = pick(is_in_layer(c, a, d, step), weight, R(0));
            sum += counted * (near(c, c.model->pinning, d, step) - own);
            total += counted;
        }
    }
    return pick(mixed * (R(1) - mixed) * in_front(c, a, 0, 0) > R(0), own, own + sum / total);
}

INLINE real velocity_of_wall(Cell c, const PinningArgs *a, int q) {
    if (a->axis < 0)
        return at(c, c.model->bodies.wall_velocity[q]);
    real velocity = constant(a->wall_velocity[q]);
    EACH_AXIS(d) {
        const Side *side = &c.model->side[d][a->side];
        if (d == a->axis && side->velocity[q])
            velocity = R(2) * on_map(c, side->velocity[q], d, a->side) /
                       (on_map(c, side->no_slip, d, a->side) + TINY);
    }
    return q == a->axis ? R(0) : velocity;
}

/* The liquid that the drift brings to a cell that moves with the wall. The wall's own motion meets
 * the jump across the cell's neighbours, of which the mixed cells have their shares. */
INLINE real advance(Cell c, const PinningArgs *a) {
    const real fraction = at(c, a->fraction);
    real gain = R(0), met = R(0);
    EACH_AXIS(d) {
        real excess[2], beside[2];
        EACH_SIDE(side) {
            excess[side] =
                near(c, a->flux[d], d, side) - fraction * over_width(c, &a->courant, d) *
                                                   open_flow(c, a->face_velocity[d], d, side);
            beside[side] = masked_neighbour(c, a->fraction, c.i, d, side);
        }
        gain += net_inflow(c, d, excess[0], excess[1]);
        met += over_width(c, &a->courant, d) * velocity_of_wall(c, a, d) * (beside[1] - beside[0]) *
               mixedness(fraction) /
               (mixedness(beside[0]) + mixedness(fraction) + mixedness(beside[1]));
    }
    return gain + times_open(c, met);
}

/* In a corner it may go as far as either wall allows. */
INLINE real widest_range(Cell c, const PinningArgs *a) {
    real half = constant(a->surface.wetting.half);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            if (on_boundary(c, d, side))
                half = maximum(half, pick(end_lanes(c, d, side), half_range(c, d, side), R(0)));
        }
    }
    return half;
}

/* Writes the new value to `out`, in the cells of one wall. */
INLINE void pin_contact_line(Cell c, const PinningArgs *a) {
    mask is_own = is_in_layer(c, a, 0, 0);
    if (a->axis < 0)
        is_own = is_own & is_nearest_body(c, &a->surface.body);
    if (!any(is_own))
        return;
    const real half = widest_range(c, a);
    const real value = pinning_so_far(c, a) - R(PINNING_STIFFNESS) * advance(c, a);
    put_face(c, a->out, 0, 0, is_own, clamp(value, -half, half));
}

#endif
