/* The full viscous stress: rho du/dt = div(mu (grad u + grad u^T)).
 *
 * A cell's viscosity is linear in its fraction. A normal stress acts on a face, with the harmonic
 * mean of its two cells. A shear stress acts on an edge, with that of its four. So no stress rests
 * on the velocity of a much thinner fluid, a free surface has no shear, and the gas beside it is no
 * stiffer than elsewhere. A solid cell is infinitely viscous, and still. */
#ifndef NN4PDES_VISCOSITY_STRESS_KERNELS_H
#define NN4PDES_VISCOSITY_STRESS_KERNELS_H

#include "bodies/grip_kernels.h"
#include "sides/side_kernels.h"
#include "solids/open_kernels.h"

INLINE real fluidity(Cell c, const Medium *medium, Index i) {
    return outside_obstacle(c, i) / cell_viscosity(c, medium, i);
}

/* Over a cell and those that share an edge with it. */
INLINE void range_by_edges(Cell c, const void *field, real *least, real *most) {
    range_around(c, field, least, most);
    EACH_AXIS(d) {
        UNROLL for (int q = d + 1; q < DIM; q++) {
            UNROLL for (int k = 0; k < 4; k++) {
                const real value =
                    load(field, c.i + outward_step(c, d, k / 2) + outward_step(c, q, k % 2));
                *least = minimum(*least, value);
                *most = maximum(*most, value);
            }
        }
    }
}

INLINE bool is_one_fluid(Cell c, const Medium *medium) {
    if (medium->apparent[0] || touches_body(c))
        return false;
    real least, most;
    range_by_edges(c, medium->fraction, &least, &most);
    if (any((most >= R(PURE)) & (least <= R(1 - PURE))))
        return false;
    if (has_obstacle(c))
        range_by_edges(c, fluid_flags(c), &least, &most);
    return !has_obstacle(c) || !any(least != most);
}

/* Each of an edge's four cells has a quarter of its shear, from the slopes across its own two faces
 * there. These are the viscosities of this cell's quarter, and of those beyond each of its faces.
 */
typedef struct {
    real own, beyond[2];
} Edge;

/* The cell across the edge has no part in a quarter's slopes, and so cannot weaken it much.
 * Otherwise a cell that stands out of a surface would slide freely. */
INLINE real quarter_fluidity(real own, real first, real second, real across) {
    return (own + minimum(across, first + second)) + (first + second) + TINY;
}

INLINE Edge edge_of(Cell c, const Medium *medium, int d, int side, int q, int end, real own,
                    real first, real second) {
    const real across =
        fluidity(c, medium, c.i + outward_step(c, d, side) + outward_step(c, q, end));
    real scale = R(4);
    if (medium->apparent[0])
        scale = ((own + across) + (first + second)) *
                load(medium->apparent[d + q], c.i + side * stride(c, d) + end * stride(c, q));
    return (Edge){scale / quarter_fluidity(own, first, second, across),
                  {scale / quarter_fluidity(first, own, across, second),
                   scale / quarter_fluidity(second, own, across, first)}};
}

/* On a cell's faces, and on the edges between its d-faces and q-faces, at [d + q - 1] for d < q. */
typedef struct {
    real own, face[DIM][2];
    Edge edge[2 * DIM - 3][2][2];
} Viscosities;

/* No stress acts through a body. Its friction is friction.h's. */
INLINE void narrow_to_apertures(Cell c, Viscosities *mu) {
    EACH_AXIS(d) {
        EACH_SIDE(side)
            mu->face[d][side] *= aperture(c, d, side);
        UNROLL for (int q = d + 1; q < DIM; q++) {
            UNROLL for (int k = 0; k < 4; k++) {
                Edge *edge = &mu->edge[d + q - 1][k / 2][k % 2];
                edge->own *= quarter_aperture(c, d, k / 2, q, k % 2, true);
                edge->beyond[0] *= quarter_aperture(c, d, k / 2, q, k % 2, false);
                edge->beyond[1] *= quarter_aperture(c, q, k % 2, d, k / 2, false);
            }
        }
    }
}

INLINE Viscosities viscosities(Cell c, const Medium *medium, bool uniform) {
    Viscosities mu;
    real beside[DIM][2];
    mu.own = cell_viscosity(c, medium, c.i);
    const real own = uniform ? R(0) : fluidity(c, medium, c.i);
    const Edge plain = {mu.own, {mu.own, mu.own}};
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            beside[d][side] = uniform ? own : fluidity(c, medium, c.i + outward_step(c, d, side));
            mu.face[d][side] = uniform ? mu.own : R(2) / (own + beside[d][side] + TINY);
        }
    }
    EACH_AXIS(d) {
        UNROLL for (int q = d + 1; q < DIM; q++) {
            UNROLL for (int k = 0; k < 4; k++) {
                mu.edge[d + q - 1][k / 2][k % 2] =
                    uniform ? plain
                            : edge_of(c, medium, d, k / 2, q, k % 2, own, beside[d][k / 2],
                                      beside[q][k % 2]);
            }
        }
    }
    if (!uniform && touches_body(c))
        narrow_to_apertures(c, &mu);
    return mu;
}

/* Of this cell's quarter, or the next one's, at one end along q of a d-face. */
INLINE real quarter_viscosity(const Viscosities *mu, int d, int side, int q, int end, bool is_own) {
    const Edge *edge = d < q ? &mu->edge[d + q - 1][side][end] : &mu->edge[d + q - 1][end][side];
    return is_own ? edge->own : edge->beyond[d > q];
}

/* What multiplies the slope of component q across a d-face. */
INLINE real face_viscosity(const Viscosities *mu, int d, int side, int q) {
    if (d == q)
        return R(2) * mu->face[d][side];
    real sum[2];
    EACH_SIDE(end)
        sum[end] = quarter_viscosity(mu, d, side, q, end, true) +
                   quarter_viscosity(mu, d, side, q, end, false);
    return R(0.25) * (sum[0] + sum[1]);
}

/* The stress (d, q) on a d-face, times the smallest spacing. */
INLINE real face_stress(Cell c, void *const velocity[3], const Viscosities *mu, int d, int side,
                        int q, bool uniform) {
    const real along = inverse_distance(c, d, side) *
                       (near(c, velocity[q], d, side) - near(c, velocity[q], d, side - 1));
    if (d == q)
        return face_viscosity(mu, d, side, q) * along;
    const Index right = c.i + side * stride(c, d), left = right - stride(c, d), step = stride(c, q);
    const void *normal = velocity[d];
    const real scale = R(0.25) * inverse_width(c, q);
    if (uniform) {
        const real across = (load(normal, left + step) - load(normal, left - step)) +
                            (load(normal, right + step) - load(normal, right - step));
        return mu->own * multiply_add(scale, across, along);
    }
    real shear[2][2];
    EACH_SIDE(end) {
        EACH_SIDE(k) {
            const Index high = (k ? right : left) + end * step;
            shear[end][k] = quarter_viscosity(mu, d, side, q, end, k != side) *
                            multiply_add(scale, load(normal, high) - load(normal, high - step),
                                         R(0.25) * along);
        }
    }
    return (shear[0][0] + shear[0][1]) + (shear[1][0] + shear[1][1]);
}

/* Without the hoop stress, and times the smallest spacing squared. */
INLINE void stress_divergence(Cell c, const ViscosityArgs *a, bool uniform, real force[DIM]) {
    const Viscosities mu = viscosities(c, &a->medium, uniform);
    EACH_AXIS(q) {
        force[q] = R(0);
        EACH_AXIS(d) {
            real stress[2];
            EACH_SIDE(side) {
                stress[side] = face_stress(c, a->velocity, &mu, d, side, q, uniform);
                if (q != d && a->medium.is_loose[d][side] && on_boundary(c, d, side))
                    stress[side] = pick(open_lanes(c, d, side), R(0), stress[side]);
            }
            force[q] -= inverse_width(c, d) * net_inflow(c, d, stress[0], stress[1]);
        }
    }
}

INLINE void viscous_force(Cell c, const ViscosityArgs *a, real force[DIM]) {
    if (is_one_fluid(c, &a->medium))
        stress_divergence(c, a, true, force);
    else
        stress_divergence(c, a, false, force);
}

/* The hoop stress's force is minus this times the radial velocity. */
INLINE real hoop_viscosity(Cell c, const Medium *medium, int q) {
    if (q != 0 || !is_axisymmetric(c))
        return R(0);
    return R(2) * cell_viscosity(c, medium, c.i) * square(inverse_width(c, 0) / radius(c));
}

/* One explicit step, in which a body's friction is implicit. */
INLINE void viscous_stress(Cell c, const ViscosityArgs *a) {
    real force[DIM];
    EACH_AXIS(q)
        force[q] = R(0);
    if (a->rate.wide != 0)
        viscous_force(c, a, force);
    const real rate = constant(a->rate) / cell_inertia(c, &a->medium, c.i);
    const bool rubs = a->rate.wide != 0 && touches_body(c);
    const real grip = rubs ? rate * over_open(c, wall_grip(c, &a->medium)) : R(0);
    EACH_AXIS(q) {
        real change = rate * (rubs ? over_open(c, force[q]) : force[q]);
        if (q == 0 && is_axisymmetric(c) && a->rate.wide != 0) {
            /* The hoop stress is the stiffest term next to the axis. It is implicit there, unless
             * this is a sub-step, whose length allows for it. */
            const real hoop = rate * hoop_viscosity(c, &a->medium, q);
            const real implicit = a->gain[q] ? R(0) : minimum(constant(a->lag) + hoop, R(1));
            change = (change - hoop * at(c, a->velocity[0])) / (R(1) + implicit * hoop);
        }
        if (a->gain[q])
            change += constant(a->share) * at(c, a->gain[q]);
        const real start = at(c, a->start[q]);
        if (rubs)
            change =
                (change + grip * (at(c, c.model->bodies.wall_velocity[q]) - start)) / (R(1) + grip);
        const real end = unless_solid(c, start + change);
        if (a->centred[q])
            put(c, a->centred[q], multiply_add(constant(a->drift), start - at(c, a->out[q]), end));
        put(c, a->out[q], end);
    }
}

/* Gershgorin's bound for the operator made symmetric: a face to a heavier cell moves that cell
 * less, and so is less stiff than one to a cell of the same density. */
INLINE real coupling(Cell c, const Medium *medium, int d, int side) {
    const Index beyond = c.i + outward_step(c, d, side);
    real moved = square_root(cell_inertia(c, medium, c.i) / cell_inertia(c, medium, beyond));
    moved = times_fluid_flag(c, beyond, moved);
    return R(0.5) + R(0.5) * moved;
}

INLINE void note_stiffness(Cell c, const ViscosityArgs *a, bool uniform) {
    const Viscosities mu = viscosities(c, &a->medium, uniform);
    real weight[DIM][2], plain = R(0), whole = R(0);
    EACH_AXIS(d) {
        EACH_SIDE(side)
            weight[d][side] =
                square(inverse_width(c, d)) * (uniform ? R(1) : coupling(c, &a->medium, d, side));
    }
    EACH_AXIS(q) {
        real sum = R(0);
        EACH_AXIS(d)
            sum += weight[d][0] * face_viscosity(&mu, d, 0, q) +
                   weight[d][1] * face_viscosity(&mu, d, 1, q);
        sum = over_open(c, sum);
        plain = maximum(plain, sum);
        whole = maximum(whole, sum + R(0.5) * hoop_viscosity(c, &a->medium, q));
    }
    const real rate = constant(a->rate) / cell_inertia(c, &a->medium, c.i);
    plain = unless_solid(c, rate * plain);
    note_largest(c, 0, plain);
    note_largest(c, 1, unless_solid(c, rate * whole));
}

/* Totals: the interval over the longest stable explicit step, without the hoop stress and with it.
 */
INLINE void viscous_stiffness(Cell c, const ViscosityArgs *a) {
    if (!a->medium.absorption && is_one_fluid(c, &a->medium))
        note_stiffness(c, a, true);
    else
        note_stiffness(c, a, false);
}

#endif
