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
/* Of a cell that the line only borders. */
#define FAINT_WEIGHT 1e-4

/* Whether a cell around, as numbered in visibility_kernels.h, lies in the first layer in front of
 * the wall. Only that layer follows the line, or two would pull against each other. */
INLINE real is_first(Cell c, const PinningArgs *a, int k) {
    real found = outside_obstacle(c, around(c, k));
    EACH_AXIS(d)
        found = d == a->axis && steps_along(k, d) != 0 ? R(0) : found;
    if (a->axis >= 0)
        return found;
    const real distance = load(c.model->bodies.distance, around(c, k));
    /* A neighbour that lies beyond the cells around is taken to be half a cell nearer. */
    real least = distance - R(0.5);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            const int step = 2 * side - 1;
            if (steps_along(k, d) != step)
                least = minimum(
                    least, load(c.model->bodies.distance, around(c, k + step * place_value(d))));
        }
    }
    return pick((distance > R(0)) & (least <= R(0)), found, R(0));
}

/* The mean over the cells around that the line is in. */
INLINE real pinning_around(Cell c, const PinningArgs *a) {
    const real own = at(c, c.model->pinning), wet = indicator(at(c, a->fraction));
    real sum = R(0), total = R(FAINT_WEIGHT);
    for (int k = 0; k < AROUND; k++) {
        const real other = indicator(load(a->fraction, around(c, k)));
        const real weight =
            is_first(c, a, k) * (other * (R(1) - other) + R(FAINT_WEIGHT) * magnitude(other - wet));
        sum += weight * (load(c.model->pinning, around(c, k)) - own);
        total += weight;
    }
    return own + sum / total;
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

/* The liquid that the drift brings to a cell that moves with the wall. On a wall at rest the fluxes
 * tell that exactly. On one that is faster than the fluid slips, it is what the slip carries of the
 * jump across the cell's neighbours, of which the mixed cells have their shares. */
INLINE real advance(Cell c, const PinningArgs *a) {
    const real fraction = at(c, a->fraction);
    real gain = R(0), met = R(0), carried = R(0), wall_speed = R(0), slip_speed = TINY;
    EACH_AXIS(d) {
        const real courant = over_width(c, &a->courant, d), wall = velocity_of_wall(c, a, d);
        real excess[2], beside[2];
        EACH_SIDE(side) {
            excess[side] = near(c, a->flux[d], d, side) -
                           fraction * courant * open_flow(c, a->face_velocity[d], d, side);
            beside[side] = masked_neighbour(c, a->fraction, c.i, d, side);
        }
        const real jump = courant * (beside[1] - beside[0]) * mixedness(fraction) /
                          (mixedness(beside[0]) + mixedness(fraction) + mixedness(beside[1]));
        const real slip = face_mean(c, d, near(c, a->face_velocity[d], d, 0),
                                    near(c, a->face_velocity[d], d, 1)) -
                          wall;
        gain += net_inflow(c, d, excess[0], excess[1]);
        met += wall * jump;
        carried -= slip * jump;
        wall_speed += magnitude(wall);
        slip_speed += magnitude(slip);
    }
    const real by_fluxes = gain + times_open(c, met);
    return by_fluxes + clamp_unit(wall_speed / slip_speed) * (times_open(c, carried) - by_fluxes);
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

/* Writes the new value to `out`, in the cells of one wall. Those that the line has yet to reach
 * take the value of those that it is in. */
INLINE void pin_contact_line(Cell c, const PinningArgs *a) {
    mask is_own = outside_obstacle(c, c.i) > R(0);
    if (a->axis < 0) {
        is_own = is_nearest_body(c, &a->surface.body) & (body_distance(c) < R(PULLED_DEPTH)) &
                 (open_share(c) > R(0));
        if (!any(is_own))
            return;
    }
    const real wet = indicator(at(c, a->fraction)), first = is_first(c, a, CENTRE);
    const real so_far =
        pick(first * wet * (R(1) - wet) > R(0), at(c, c.model->pinning), pinning_around(c, a));
    const real half = widest_range(c, a);
    put_face(c, a->out, 0, 0, is_own,
             clamp(so_far - R(PINNING_STIFFNESS) * first * advance(c, a), -half, half));
}

#endif
