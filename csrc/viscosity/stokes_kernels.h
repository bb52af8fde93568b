/* The kernels of viscous sub-cycling (sub_cycling.c), and of its Stokes solver. A potential is a
 * pressure times the interval over the smallest spacing. */
#ifndef NN4PDES_VISCOSITY_STOKES_KERNELS_H
#define NN4PDES_VISCOSITY_STOKES_KERNELS_H

#include "pressure/face_kernels.h"
#include "stress_kernels.h"

/* Faces and cells */

/* What resists a force on this cell alone: its inertia, or its viscosity if that is more. */
INLINE real resistance(Cell c, const FaceArgs *a, Index i) {
    return maximum(cell_inertia(c, &a->mixture, i) / constant(a->share),
                   constant(a->stiffness) * cell_viscosity(c, &a->mixture, i));
}

/* A face follows its two cells by their resistance, and a force on it is shared between them in the
 * same way. By density alone, the pressure that balances a syrup's stress would blow the gas away.
 */
typedef struct {
    /* Each pair is for this cell, and then for the one across the face. */
    real weight[2];
    real passed[2];   /* the share of the face's kick that it gets */
    real response[2]; /* the share of the interval for which a force on it alone speeds it up */
} Link;

/* Whether the cells resist as their neighbours do. */
INLINE bool is_evenly_linked(Cell c, const Mixture *mixture) {
    return !mixture->apparent[0] && !mixture->absorption && is_uniform(c, mixture->fraction);
}

INLINE Link link_across(Cell c, const FaceArgs *a, int d, int side, bool is_even) {
    if (is_even) {
        const real response = cell_inertia(c, &a->mixture, c.i) / resistance(c, a, c.i);
        return (Link){{R(0.5), R(0.5)}, {R(0.5), R(0.5)}, {response, response}};
    }
    const Index i = c.i + outward_step(c, d, side);
    const real mass = cell_inertia(c, &a->mixture, c.i),
               other_mass = cell_inertia(c, &a->mixture, i);
    const real own = resistance(c, a, c.i), other = resistance(c, a, i);
    /* The other cell's weight over this one's is never nearer to 1 than density alone makes it. */
    const real by_mass = other_mass / mass, by_resistance = other / own;
    const real ratio = maximum(maximum(by_mass, by_resistance), R(1)) *
                       minimum(minimum(by_mass, by_resistance), R(1));
    const real weight = R(1) / (R(1) + ratio), passed = R(0.5) * weight * (R(1) + by_mass);
    return (Link){{weight, ratio * weight},
                  {passed, passed * ratio / by_mass},
                  {mass / own, other_mass / other}};
}

/* The value across a face, or the cell's own at a side. */
INLINE real neighbour_or_own(Cell c, const void *field, int d, int side) {
    const real other = near(c, field, d, 2 * side - 1);
    return on_boundary(c, d, side) ? pick(end_lanes(c, d, side), at(c, field), other) : other;
}

/* Rhie-Chow interpolation. The kick's excess is taken in the one way that never feeds a pressure's
 * ripple. */
INLINE real face_from_cells(Cell c, const FaceArgs *a, int d, int side, bool is_even) {
    const Link link = link_across(c, a, d, side, is_even);
    real face = a->base[d] ? near(c, a->base[d], d, side) : R(0), change[2] = {R(0), R(0)};
    const real kicked = a->kicked[d] ? near(c, a->kicked[d], d, side) : R(0);
    EACH_SIDE(k) {
        if (a->kicked[d])
            change[k] = link.response[k] * (R(2) * link.passed[k] * kicked -
                                            (k ? neighbour_or_own(c, a->kicked_cells[d], d, side)
                                               : at(c, a->kicked_cells[d])));
        if (a->cells[d])
            change[k] += k ? neighbour_or_own(c, a->cells[d], d, side) : at(c, a->cells[d]);
    }
    face += kicked - unless_shut(c, d, side, kicked);
    return face + unless_shut(c, d, side, link.weight[0] * change[0] + link.weight[1] * change[1]);
}

INLINE void put_faces_from_cells(Cell c, const FaceArgs *a, bool is_even) {
    EACH_AXIS(d)
        put_faces(c, a->out[d], d, face_from_cells(c, a, d, 0, is_even),
                  at_block_end(c, d, 1) ? face_from_cells(c, a, d, 1, is_even) : R(0));
}

INLINE void faces_from_cells(Cell c, const FaceArgs *a) {
    if (is_evenly_linked(c, &a->mixture))
        put_faces_from_cells(c, a, true);
    else
        put_faces_from_cells(c, a, false);
}

INLINE real cell_kick(Cell c, const FaceArgs *a, int d, const real kick[2], bool is_even) {
    real passed[2];
    EACH_SIDE(side)
        passed[side] =
            unless_shut(c, d, side, link_across(c, a, d, side, is_even).passed[0] * kick[side]);
    return R(2) * face_mean(c, d, passed[0], passed[1]);
}

/* `accelerate` made the faces `base` from `cells`. This recovers its kicks, and shares them anew.
 */
INLINE void separate_kicks(Cell c, const FaceArgs *a) {
    const Mixture *mixture = &a->mixture;
    const bool is_even = is_evenly_linked(c, mixture);
    const real mass = density(c, at(c, mixture->fraction));
    const real damped = mixture->absorption
                            ? constant(mixture->interval) * at(c, mixture->absorption) /
                                  cell_inertia(c, mixture, c.i)
                            : R(0);
    EACH_AXIS(d) {
        real kick[2], unkicked[2];
        EACH_SIDE(side) {
            const real other = density(c, near(c, mixture->fraction, d, 2 * side - 1));
            const real momentum =
                mass * at(c, a->cells[d]) + other * neighbour_or_own(c, a->cells[d], d, side);
            const real face = near(c, a->base[d], d, side);
            const real before = unless_shut(c, d, side, momentum / (mass + other));
            kick[side] = face - before;
            unkicked[side] = before + (face - unless_shut(c, d, side, face));
        }
        const real roughness = at(c, a->cells[d]) - face_mean(c, d, unkicked[0], unkicked[1]);
        put(c, a->kicked_cells[d], cell_kick(c, a, d, kick, is_even) - damped * roughness);
        put_faces(c, a->kicked[d], d, kick[0], kick[1]);
    }
}

/* What a potential adds to the faces and to the cells, without viscosity. */
INLINE void potential_kick(Cell c, const FaceArgs *a) {
    const Mixture *mixture = &a->mixture;
    const bool is_even = is_evenly_linked(c, mixture);
    const real own = at(c, a->potential);
    EACH_AXIS(d) {
        real kick[2];
        EACH_SIDE(side) {
            real drop = own - near(c, a->potential, d, 2 * side - 1);
            real inertia =
                face_inertia(c, mixture->fraction, mixture->absorption, mixture->interval, d, side);
            if (on_boundary(c, d, side))
                drop = pick(end_lanes(c, d, side), own + own, drop);
            if (is_open(c, d, side))
                inertia +=
                    pick(end_lanes(c, d, side),
                         far_field_inertia(c, d, side, density(c, at(c, mixture->fraction))), R(0));
            const real scale = R(4 * side - 2) * inverse_distance(c, d, side);
            kick[side] = unless_shut(c, d, side, scale * drop / inertia);
        }
        put(c, a->kicked_cells[d], cell_kick(c, a, d, kick, is_even));
        put_faces(c, a->kicked[d], d, kick[0], kick[1]);
    }
}

/* Adds the pressure with which viscosity resists what the faces squeeze into a cell (Timmermans,
 * Minev and van de Vosse, 1996). Added to a pressure, it leaves out what inertia resists. */
INLINE void viscous_pressure(Cell c, const FaceArgs *a) {
    real gain = R(0);
    EACH_AXIS(d)
        gain += inverse_width(c, d) *
                net_inflow(c, d, open_flow(c, a->base[d], d, 0), open_flow(c, a->base[d], d, 1));
    if (near_body(c))
        gain += constant(a->unit) * at(c, c.model->bodies.displaced);
    real pressure = constant(a->rate) * cell_viscosity(c, &a->mixture, c.i) * gain;
    if (a->adds)
        pressure = at(c, a->potential) +
                   (R(1) - cell_inertia(c, &a->mixture, c.i) / resistance(c, a, c.i)) * pressure;
    put(c, a->potential, unless_solid(c, pressure));
}

/* Totals: the largest change of momentum from `start` to `velocity`, and the largest momentum. */
INLINE void compare_momenta(Cell c, const ViscosityArgs *a) {
    const real mass = density(c, at(c, a->mixture.fraction));
    EACH_AXIS(d) {
        note_largest(c, 0, mass * magnitude(at(c, a->velocity[d]) - at(c, a->start[d])));
        note_largest(c, 1, mass * magnitude(at(c, a->velocity[d])));
    }
}

/* The Stokes solver */

/* The residual of an implicit sub-step from `start`, which is 0 if NULL. `out` is split. */
INLINE void momentum_residual(Cell c, const ViscosityArgs *a) {
    real force[DIM];
    viscous_force(c, a, force);
    const real inertia = times_open(c, cell_inertia(c, &a->mixture, c.i));
    EACH_AXIS(q) {
        const real own = at(c, a->velocity[q]);
        const real behind = a->start[q] ? at(c, a->start[q]) - own : -own;
        real viscous = force[q] - times_open(c, hoop_viscosity(c, &a->mixture, q)) * own;
        if (near_body(c)) {
            const real wall = at(c, c.model->bodies.wall_velocity[q]);
            viscous = pick(open_share(c) > R(0),
                           viscous + friction_coefficient(c, &a->mixture) * (wall - own), R(0));
        }
        const real residual = inertia * (behind / constant(a->share) + at(c, a->gain[q])) +
                              constant(a->rate) * viscous;
        put_split(c, a->out[q], unless_solid(c, times_volume(c, residual)));
    }
}

/* The equation of one component by itself, for the multigrid. Launched on one more cell along each
 * axis. */
INLINE void component_equation(Cell c, const ComponentArgs *a) {
    const Viscosities mu = viscosities(c, &a->mixture, false);
    real mass = cell_inertia(c, &a->mixture, c.i) / constant(a->share);
    EACH_AXIS(q) {
        if (q != a->component)
            continue;
        mass = times_open(c, mass + constant(a->rate) * hoop_viscosity(c, &a->mixture, q));
        if (near_body(c))
            mass += constant(a->rate) * friction_coefficient(c, &a->mixture);
        EACH_AXIS(d) {
            const real scale = constant(a->rate) * over_distance(c, &a->scale, d, 0);
            real value = scale * face_viscosity(&mu, d, 0, q);
            EACH_SIDE(side) {
                if (on_boundary(c, d, side))
                    value *= pick(coordinate(c, d) == R(side ? c.block->cells[d] : 0),
                                  constant(a->no_slip[d][side]), R(1));
                if (has_obstacle(c))
                    mass += pick(face_is_fluid(c, d, side) > R(0), R(0),
                                 scale * face_viscosity(&mu, d, side, q));
            }
            if (has_obstacle(c))
                value = pick(face_is_fluid(c, d, 0) > R(0), value, R(0));
            put_split(c, a->conductance[d], times_area(c, d, 0, value));
        }
    }
    put_split(c, a->mass, unless_solid(c, times_volume(c, mass)));
    put_split(c, a->source, unless_solid(c, times_volume(c, times_open(c, R(1)))));
}

/* `solution` is the speed that a unit force everywhere gives a component. The density that would
 * be as mobile, without viscosity, is the least over the components. */
INLINE void apparent_density(Cell c, const ComponentArgs *a) {
    real most = cell_inertia(c, &a->mixture, c.i) / constant(a->share);
    EACH_AXIS(d)
        most += R(8) * constant(a->rate) * over_width(c, &a->scale, d) *
                cell_viscosity(c, &a->mixture, c.i);
    if (a->component > 0)
        most = at(c, a->density);
    put(c, a->density, R(1) / maximum(near_split(c, a->solution, 0, 0), R(1) / most));
}

/* Totals: the result's product with `other`, and its largest velocity. */
INLINE void combine_unknowns(Cell c, const UnknownsArgs *a) {
    UNROLL for (int part = 0; part <= DIM; part++) {
        real value = R(0);
        UNROLL for (int term = 0; term < 3; term++) {
            if (a->in[term][part])
                value = multiply_add(constant(a->weight[term]), at(c, a->in[term][part]), value);
        }
        if (a->out[part])
            put(c, a->out[part], value);
        const real scale = constant(part < DIM ? a->velocity_scale : a->potential_scale);
        if (a->other[part])
            add_to_sum(c, (scale * value) * (scale * at(c, a->other[part])));
        if (part < DIM)
            note_largest(c, 0, magnitude(value));
    }
}

#endif
