/* The variable-density projection: the pressure equation's coefficients and source, and the
 * correction of the velocity. */
#ifndef NN4PDES_PRESSURE_PROJECTION_KERNELS_H
#define NN4PDES_PRESSURE_PROJECTION_KERNELS_H

#include "face_kernels.h"

INLINE real low_inertia(Cell c, const ConductanceArgs *a, int d) {
    if (a->density)
        return at(c, a->density) + near(c, a->density, d, -1);
    return a->fraction ? face_inertia(c, a->fraction, a->absorption, a->interval, d, 0) : R(2);
}

/* The coefficient of the pressure equation, 1 / rho on the low faces. It is 0 on walls and twice
 * as much on an open side, where the pressure is known half a cell away. Launched on one more cell
 * along each axis. */
INLINE void conductance(Cell c, const ConductanceArgs *a) {
    EACH_AXIS(d) {
        const real inertia = low_inertia(c, a, d);
        real value = over_distance(c, &a->scale, d, 0) / inertia;
        EACH_SIDE(side) {
            if (!on_boundary(c, d, side))
                continue;
            Cell inside = c;
            inside.i -= side * stride(c, d);
            real on_side = R(0);
            if (is_open(c, d, side))
                on_side = !a->fraction
                              ? value + value
                              : R(2) * over_distance(c, &a->scale, d, 0) /
                                    (inertia + far_field_inertia(inside, d, side,
                                                                 density(c, at(c, a->fraction))));
            value = pick(coordinate(c, d) == R(side ? c.block->cells[d] : 0),
                         on_side * openness(c, d, side), value);
        }
        value = times_fluid_face(c, d, 0, value);
        value = times_area(c, d, 0, value);
        put_split(c, a->conductance[d], through_aperture(c, d, 0, value));
    }
}

/* The volume that each cell would gain in a step. Totals: a sum that is finite if every face
 * velocity is, the largest gain, and the largest CFL number. */
INLINE void divergence(Cell c, const DivergenceArgs *a) {
    real gain = R(0), speed = R(0);
    EACH_AXIS(d) {
        const real low = open_flow(c, a->face_velocity[d], d, 0);
        const real high = open_flow(c, a->face_velocity[d], d, 1);
        const real courant = over_width(c, &a->courant, d);
        gain += whole_inflow(c, d, courant, low, high);
        speed +=
            courant * (per_volume(c, d, 0, positive(-low)) + per_volume(c, d, 1, positive(high)));
    }
    if (near_body(c)) {
        speed /= maximum(open_share(c), R(0.5));
        gain += times_volume(c, constant(a->next_dt) * at(c, c.model->bodies.displaced));
    }
    put_split(c, a->source, gain);
    add_to_sum(c, gain);
    note_largest(c, 0, magnitude(over_volume(c, gain)));
    note_largest(c, 1, speed);
}

/* Subtracts the potential's gradient. */
INLINE void correct(Cell c, const CorrectionArgs *a) {
    const real potential = near_split(c, a->potential, 0, 0);
    EACH_AXIS(d) {
        real change[2];
        EACH_SIDE(side) {
            const real other = near_split(c, a->potential, d, 2 * side - 1);
            change[side] = times_width(c, &a->velocity_scale, d) *
                           near_split(c, a->conductance[d], d, side) *
                           (side ? potential - other : other - potential);
            change[side] = over_area(c, d, side, change[side]);
            if (near_body(c))
                change[side] /= aperture(c, d, side) + TINY;
        }
        add_changes(c, a->velocity[d], a->face_velocity[d], d, change);
    }
    real pressure = multiply_add(constant(a->pressure_scale), potential, at(c, a->pressure));
    pressure = times_fluid_flag(c, c.i, pressure);
    put(c, a->pressure, pressure);
}

#endif
