/* A rigid body and the pressure. The volume that its motion displaces, and the force on it, are one
 * operator and its transpose (Batty, Bertails and Bridson, 2007). */
#ifndef NN4PDES_BODIES_RIGID_KERNELS_H
#define NN4PDES_BODIES_RIGID_KERNELS_H

#include "placement_kernels.h"
#include "sides/side_kernels.h"

/* Through two apertures that sum to no more, the pressure can give a cell any velocity at no cost.
 * So that is held to the fastest flow's. The wall's own in its place would be a false friction,
 * which no finer grid reduces. */
#define NARROW_APERTURES 0.2

INLINE void rigid_velocity(Cell c, const RigidArgs *a, real velocity[DIM]) {
    real arm[3];
    lever_arm(c, &a->body, arm);
    EACH_AXIS(d) {
        const int e = (d + 1) % 3, f = (d + 2) % 3;
        velocity[d] = constant(a->motion[d]) +
                      (constant(a->motion[3 + e]) * arm[f] - constant(a->motion[3 + f]) * arm[e]);
    }
}

INLINE void wall_velocity(Cell c, const RigidArgs *a) {
    real velocity[DIM];
    rigid_velocity(c, a, velocity);
    EACH_AXIS(d) {
        void *field = c.model->bodies.wall_velocity[d];
        put(c, field, pick(is_nearest_body(c, &a->body), velocity[d], at(c, field)));
    }
}

INLINE real wetted_area(const real surface[DIM]) {
    real sum = R(0);
    EACH_AXIS(d)
        sum += magnitude(surface[d]);
    return sum;
}

/* Adds the volume that the body displaces in a second. A split field gets it times the cell's
 * volume, as the pressure's source does. */
INLINE void displace(Cell c, const RigidArgs *a) {
    real surface[DIM], velocity[DIM];
    if (!surface_in(c, &a->body, surface))
        return;
    rigid_velocity(c, a, velocity);
    real volume = dot(surface, velocity);
    if (a->spread.wide != 0)
        volume += constant(a->spread) * wetted_area(surface);
    if (a->is_split)
        put_split(c, a->field, near_split(c, a->field, 0, 0) + times_volume(c, volume));
    else
        put(c, a->field, at(c, a->field) + volume);
}

/* The opposite of a pressure's force and torque. Then its integral over the wetted surface. */
INLINE void sum_pressure(Cell first, const RigidArgs *a) {
    real sums[PRESSURE_SUMS] = {R(0), R(0), R(0), R(0), R(0), R(0), R(0)}, surface[DIM], arm[3];
    for (Index x = a->body.box.low[0]; x < a->body.box.high[0]; x += LANES) {
        const Cell c = along_row(first, &a->body, x);
        if (!surface_in(c, &a->body, surface))
            continue;
        const real pressure = !a->field     ? R(1)
                              : a->is_split ? near_split(c, a->field, 0, 0)
                                            : at(c, a->field);
        sums[DOFS] += times_volume(c, wetted_area(surface) * live(c, pressure));
        EACH_AXIS(d)
            surface[d] *= live(c, pressure);
        lever_arm(c, &a->body, arm);
        add_load(c, arm, surface, sums);
    }
    put_row_sums(first, &a->body, sums, PRESSURE_SUMS, a->sums);
}

INLINE void limit_cut_velocity(Cell c, const CutVelocityArgs *a) {
    if (!any(open_share(c) < R(1)))
        return;
    EACH_AXIS(d) {
        real wall = at(c, c.model->bodies.wall_velocity[d]);
        wall = times_fluid_flag(c, c.i, wall);
        const real own = at(c, a->velocity[d]), fastest = constant(a->fastest[d]);
        real passage = R(0);
        EACH_SIDE(side) {
            real own_face = aperture(c, d, side);
            if (on_boundary(c, d, side))
                own_face = pick(shut_lanes(c, d, side), R(0), own_face);
            passage += own_face;
        }
        const mask is_narrow = passage <= R(NARROW_APERTURES);
        put(c, a->velocity[d],
            pick(open_share(c) == R(0), wall, pick(is_narrow, clamp(own, -fastest, fastest), own)));
    }
}

#endif
