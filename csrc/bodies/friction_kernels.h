/* The friction of a body's wall. The viscous stress acts only through apertures, which by itself
 * makes a slip wall. A cell near a no-slip wall also feels  y mu (u_wall - u),  with y chosen so
 * that the shear flow along a plane wall is a steady state, wherever the wall lies on the grid. */
#ifndef NN4PDES_BODIES_FRICTION_KERNELS_H
#define NN4PDES_BODIES_FRICTION_KERNELS_H

#include "contact_line_kernels.h"
#include "flow/wall_law_kernels.h"
#include "friction_coefficient_kernels.h"

/* In cells. A centre that is nearer to the wall, or behind it, moves as one this far in front. With
 * much less, a boundary layer that the grid cannot see would have too much friction. */
#define LEAST_CLEARANCE 0.1
/* Of the resistance of a no-slip wall a cell away. A slip body meets about so much through the
 * pressure, and the implicit viscous solve converges slowly if its preconditioner lacks that. */
#define SLIP_RESISTANCE 0.5

INLINE real clearance(real distance) { return maximum(distance, R(LEAST_CLEARANCE)); }

/* How much of a shear along the wall passes through a face. On a slanted wall part of that shear is
 * a normal stress to the grid. */
INLINE real shear_aperture(Cell c, int d, int side, const real normal[DIM]) {
    real quarters = R(0);
    EACH_AXIS(q) {
        EACH_SIDE(end) {
            if (q != d)
                quarters += quarter_aperture(c, d, side, q, end, true) +
                            quarter_aperture(c, d, side, q, end, false);
        }
    }
    quarters *= R(0.25 / (DIM - 1));
    const real as_normal = R(2.0 / (DIM - 1)) * (R(1) - square(normal[d]));
    return quarters + as_normal * (aperture(c, d, side) - quarters);
}

/* Writes the factor y of this file's first comment, times the smallest spacing squared. */
INLINE void wall_friction(Cell c, const SurfaceArgs *a) {
    const mask wanted = is_nearest_body(c, &a->body) & (open_share(c) > R(0));
    if (!any(wanted) || !touches_body(c))
        return;
    real rise[DIM], normal[DIM], pull = R(0);
    const real speed = body_distance(c) + wall_normal(c, rise, normal) * constant(a->slip_length);
    EACH_AXIS(d) {
        real both[2];
        EACH_SIDE(side)
            both[side] = shear_aperture(c, d, side, normal) *
                         (clearance(side ? speed + rise[d] : speed - rise[d]) - clearance(speed));
        pull += square(inverse_width(c, d)) * (both[0] + both[1]);
    }
    real least, most;
    range_around(c, open_shares(c), &least, &most);
    const real friction = positive(pull) / clearance(speed);
    put(c, c.model->bodies.friction,
        pick(wanted & (least < R(1)), friction, at(c, c.model->bodies.friction)));
}

/* Writes what the law of the wall adds to the friction. It is taken at half a cell or more, since a
 * nearer centre has the speed of a cell that far out. */
INLINE void wall_law(Cell c, const SurfaceArgs *a) {
    const mask is_own = is_nearest_body(c, &a->body) & (at(c, c.model->bodies.friction) > R(0));
    if (!any(is_own))
        return;
    real slip[DIM], rise[DIM], normal[DIM];
    const real cells = wall_normal(c, rise, normal);
    EACH_AXIS(d)
        slip[d] = at(c, a->velocity[d]) - at(c, c.model->bodies.wall_velocity[d]);
    const real across = dot(slip, normal);
    EACH_AXIS(d)
        slip[d] -= across * normal[d];
    const real distance = maximum(body_distance(c), R(0.5)), gap = clearance(body_distance(c));
    real further_out = R(0);
    EACH_AXIS(d)
        further_out +=
            square(normal[d]) * pick(normal[d] > R(0), near(c, a->mixture.fraction, d, 1),
                                     near(c, a->mixture.fraction, d, -1));
    const Wetting fluid = wetting_of(c, &a->mixture, further_out);
    const real reynolds = wall_reynolds(fluid, a->law_viscosity, square_root(dot(slip, slip))) *
                          distance / maximum(cells, R(LEAST_CLEARANCE));
    const real layer = gap / (gap + cells * constant(a->slip_length));
    const real excess = any(reynolds > R(LAMINAR_REYNOLDS))
                            ? wall_law_excess(fluid, reynolds, gap / distance, layer)
                            : R(0);
    put(c, c.model->bodies.eddy,
        pick(is_own, excess * fluid.viscosity / (cell_viscosity(c, &a->mixture, c.i) + TINY),
             at(c, c.model->bodies.eddy)));
}

/* The force and torque of friction. Then how much less friction pushes a body
 * that is faster, and the same for its spin: the fluid gives way by its inertia, and by shearing
 * over about half a cell. */
INLINE void sum_friction(Cell first, const SurfaceArgs *a) {
    real sums[FRICTION_SUMS] = {R(0), R(0), R(0), R(0), R(0), R(0), R(0), R(0)};
    for (Index x = a->body.box.low[0]; x < a->body.box.high[0]; x += LANES) {
        const Cell c = along_row(first, &a->body, x);
        real force[DIM], arm[3];
        lever_arm(c, &a->body, arm);
        real surface[DIM];
        if (a->resists_by_surface && surface_in(c, &a->body, surface)) {
            const real spacing = times_width(c, &a->body.spacing, 0) / cell_width(c, 0);
            const real response = times_volume(
                c, constant(a->viscosity) * spacing * square_root(dot(surface, surface)) *
                       live(c, cell_viscosity(c, &a->mixture, c.i)) * R(SLIP_RESISTANCE));
            sums[DOFS] += response;
            sums[DOFS + 1] += response * dot(arm, arm);
        }
        const mask has_friction =
            is_nearest_body(c, &a->body) & (at(c, c.model->bodies.friction) > R(0));
        if (!any(has_friction))
            continue;
        const real friction = constant(a->viscosity) * friction_coefficient(c, &a->mixture);
        EACH_AXIS(d) {
            const real slip = at(c, a->velocity[d]) - at(c, c.model->bodies.wall_velocity[d]);
            force[d] = pick(has_friction, friction * slip, R(0));
        }
        add_load(c, arm, force, sums);
        const real inertia = density(c, at(c, a->mixture.fraction)) / constant(a->interval);
        const real shear = R(2) * constant(a->viscosity) * cell_viscosity(c, &a->mixture, c.i);
        const real give = open_share(c) * (inertia + shear);
        const real response =
            pick(has_friction, times_volume(c, friction * give / (friction + give + TINY)), R(0));
        sums[DOFS] += response;
        sums[DOFS + 1] += response * dot(arm, arm);
    }
    put_row_sums(first, &a->body, sums, FRICTION_SUMS, a->sums);
}

#endif
