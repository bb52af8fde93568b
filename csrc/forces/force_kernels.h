/* The forces, in balanced-force form. Gravity, surface tension and the pressure gradient all act on
 * faces, so that a pressure can balance the other two exactly (Francois et al., 2006). */
#ifndef NN4PDES_FORCES_FORCE_KERNELS_H
#define NN4PDES_FORCES_FORCE_KERNELS_H

#include "gravity_kernels.h"
#include "pressure/face_kernels.h"
#include "tension/capillary_kernels.h"

/* The force on a unit volume at a face, without the pressure and the weight of the face's own
 * density. */
INLINE real applied_force(Cell c, const ForceArgs *a, int d, int side, bool uniform) {
    real force = constant(a->uniform_force[d]);
    if (!uniform && a->curvature)
        force += constant(a->tension) * over_distance(c, &a->inverse_spacing, d, side) *
                 capillary_jump(c, a->fraction, a->curvature, d, side);
    if (!uniform && a->level.facing)
        force += weight_correction(c, a, d, side);
    if (a->body_force[d])
        force +=
            R(0.5) * (near(c, a->body_force[d], d, side - 1) + near(c, a->body_force[d], d, side));
    return force;
}

/* The pressure that pushes outward on an open face. What enters has gained its speed from rest, or
 * from a stream's (Bernoulli), and a drop that the side cuts keeps its Laplace pressure there. */
INLINE real outward_pressure(Cell c, const ForceArgs *a, int d, int side, real entering) {
    const real fraction = at(c, a->fraction);
    real excess = pressure_over_far_field(c, d, side, at(c, a->pressure), fraction) +
                  R(0.5) * far_field_density(c, d, side) *
                      positive(square(entering) - square(constant(a->upstream_speed[d][side])));
    if (a->curvature)
        excess -=
            constant(a->tension) * at(c, a->curvature) * jump_from_far_field(c, fraction, d, side);
    return excess;
}

/* Returns what the forces and the drag add to the velocity on a face; *total is the face's new
 * velocity. */
INLINE real face_kick(Cell c, const ForceArgs *a, int d, int side, bool uniform, real *total) {
    const int step = 2 * side - 1;
    const real own = density(c, at(c, a->fraction));
    const real other = uniform ? own : density(c, near(c, a->fraction, d, step));
    const real pressure = at(c, a->pressure), velocity = at(c, a->centred[d]);
    const real other_pressure = near(c, a->pressure, d, step);
    real other_velocity = near(c, a->centred[d], d, step);
    if (on_boundary(c, d, side))
        other_velocity = pick(end_lanes(c, d, side), velocity, other_velocity);
    const real interval = constant(a->interval);
    const real mass = own + other;
    const real momentum = own * velocity + other * other_velocity;
    real inertia = mass, kept = momentum;
    if (a->absorption) {
        const real drag = interval * at(c, a->absorption);
        const real other_drag = interval * near(c, a->absorption, d, step);
        inertia = inertia_with(own, drag) + inertia_with(other, other_drag);
        kept = mass_kept(own, drag) * velocity + mass_kept(other, other_drag) * other_velocity;
    }
    real drop = side ? pressure - other_pressure : other_pressure - pressure;
    if (is_open(c, d, side)) {
        const mask end = open_lanes(c, d, side);
        const real added = pick(end, far_field_inertia(c, d, side, own), R(0));
        const real entering = positive(R(-step) * velocity);
        inertia += added;
        kept += added * velocity;
        drop = pick(end, R(2 * step) * outward_pressure(c, a, d, side, entering), drop);
    }
    const real mobility = R(1) / inertia;
    const real force = applied_force(c, a, d, side, uniform) +
                       over_distance(c, &a->inverse_spacing, d, side) * drop;
    real kick = interval * mobility * (face_acceleration(c, a, d, side) * mass + R(2) * force);
    *total = kept * mobility + kick;
    if (a->absorption)
        kick += kept * mobility - momentum / mass;

    if (on_boundary(c, d, side))
        *total = pick(shut_lanes(c, d, side), normal_velocity(c, d, side), *total);
    kick = unless_shut(c, d, side, kick);
    /* What an inlet's face gains, its cell must share, or the velocities beside it would zigzag. */
    if (at_block_end(c, d, side) && c.model->side[d][side].gain)
        kick += pick(end_lanes(c, d, side), on_map(c, c.model->side[d][side].gain, d, side), R(0));
    *total = unless_closed(c, d, side, *total);
    return unless_closed(c, d, side, kick);
}

/* A cell gets the mean of its two faces' kicks. Drag also damps its difference from their mean. */
INLINE real accelerated(Cell c, const ForceArgs *a, int d, bool uniform, real face[2]) {
    const real low = face_kick(c, a, d, 0, uniform, &face[0]);
    const real high = face_kick(c, a, d, 1, uniform, &face[1]);
    const real velocity = at(c, a->velocity[d]) + face_mean(c, d, low, high);
    if (!a->absorption)
        return velocity;
    const real mass = density(c, at(c, a->fraction));
    const real drag = constant(a->interval) * at(c, a->absorption);
    const real damped = drag / inertia_with(mass, drag);
    return velocity + damped * (face_mean(c, d, face[0], face[1]) - velocity);
}

INLINE void accelerate_axes(Cell c, const ForceArgs *a, bool uniform) {
    EACH_AXIS(d) {
        real face[2];
        put(c, a->out[d], accelerated(c, a, d, uniform, face));
        put_faces(c, a->face_velocity[d], d, face[0], face[1]);
    }
}

INLINE void accelerate(Cell c, const ForceArgs *a) {
    if (IN_TRANSPOSE ? is_uniform_off_lines(c, a->fraction) : is_uniform(c, a->fraction))
        accelerate_axes(c, a, true);
    else
        accelerate_axes(c, a, false);
}

/* The body force alone acts for the interval. */
INLINE void add_force(Cell c, const ForceArgs *a) {
    EACH_AXIS(d) {
        real change[2];
        EACH_SIDE(side) {
            real inertia = face_inertia(c, a->fraction, a->absorption, a->interval, d, side);
            if (is_open(c, d, side))
                inertia +=
                    pick(end_lanes(c, d, side),
                         far_field_inertia(c, d, side, density(c, at(c, a->fraction))), R(0));
            const real force =
                near(c, a->body_force[d], d, side - 1) + near(c, a->body_force[d], d, side);
            change[side] = unless_shut(c, d, side, constant(a->interval) * force / inertia);
        }
        add_changes(c, a->out[d], a->face_velocity[d], d, change);
    }
}

/* Weight and surface tension on faces, times the interval: the source of the paper's stage 1. */
INLINE void face_forces(Cell c, const ForceArgs *a) {
    EACH_AXIS(d) {
        real force[2];
        EACH_SIDE(side) {
            const real mass = R(0.5) * (density(c, near(c, a->fraction, d, side - 1)) +
                                        density(c, near(c, a->fraction, d, side)));
            real sum =
                mass * face_acceleration(c, a, d, side) + applied_force(c, a, d, side, false);
            if (is_open(c, d, side)) {
                const real still = pressure_over_far_field(c, d, side, R(0), at(c, a->fraction));
                sum += pick(
                    end_lanes(c, d, side),
                    R(4 * side - 2) * over_distance(c, &a->inverse_spacing, d, side) * still, R(0));
            }
            force[side] = unless_shut(c, d, side, constant(a->interval) * sum);
        }
        put_faces(c, a->out[d], d, force[0], force[1]);
    }
}

#endif
