/* The full viscous stress: rho du/dt = div(mu (grad u + grad u^T)).
 *
 * A cell's viscosity is linear in its fraction. A normal stress acts on a face, with the harmonic
 * mean of its two cells. A shear stress acts on an edge, with that of its four. So no stress rests
 * on the velocity of a much thinner fluid, a free surface has no shear, and the gas beside it is no
 * stiffer than elsewhere. A solid cell is infinitely viscous, and still. */
#ifndef NN4PDES_VISCOSITY_STRESS_KERNELS_H
#define NN4PDES_VISCOSITY_STRESS_KERNELS_H

#include "bodies/friction_coefficient_kernels.h"
#include "sides/side_kernels.h"
#include "solids/open_kernels.h"

INLINE real fluidity(Cell c, const Mixture *mixture, Index i) {
    return outside_obstacle(c, i) / cell_viscosity(c, mixture, i);
}

/* The range of a field over a cell and those that share an edge with it. */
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

INLINE bool is_one_fluid(Cell c, const Mixture *mixture) {
    if (mixture->apparent[0] || touches_body(c))
        return false;
    real least, most;
    range_by_edges(c, mixture->fraction, &least, &most);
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
    real own, neighbour[2];
} Edge;

/* The cell across the edge has no part in a quarter's slopes, and so cannot weaken it much.
 * Otherwise a cell that stands out of a surface would slide freely. */
INLINE real quarter_fluidity(real own, real first, real second, real across) {
    return (own + minimum(across, first + second)) + (first + second) + TINY;
}

INLINE Edge edge_of(Cell c, const Mixture *mixture, int d, int side, int q, int end, real own,
                    real first, real second) {
    const real across =
        fluidity(c, mixture, c.i + outward_step(c, d, side) + outward_step(c, q, end));
    real scale = R(4);
    if (mixture->apparent[0])
        scale = ((own + across) + (first + second)) *
                load(mixture->apparent[d + q], c.i + side * stride(c, d) + end * stride(c, q));
    return (Edge){scale / quarter_fluidity(own, first, second, across),
                  {scale / quarter_fluidity(first, own, across, second),
                   scale / quarter_fluidity(second, own, across, first)}};
}

/* The viscosities on a cell's faces, and on the edges between its d-faces and q-faces, at [d + q -
 * 1] for d < q. */
typedef struct {
    real own, face[DIM][2];
    Edge edge[2 * DIM - 3][2][2];
} Viscosities;

/* No stress acts through a body. bodies/friction_kernels.h has its friction. */
INLINE void narrow_to_apertures(Cell c, Viscosities *mu) {
    EACH_AXIS(d) {
        EACH_SIDE(side)
            mu->face[d][side] *= aperture(c, d, side);
        UNROLL for (int q = d + 1; q < DIM; q++) {
            UNROLL for (int k = 0; k < 4; k++) {
                Edge *edge = &mu->edge[d + q - 1][k / 2][k % 2];
                edge->own *= quarter_aperture(c, d, k / 2, q, k % 2, true);
                edge->neighbour[0] *= quarter_aperture(c, d, k / 2, q, k % 2, false);
                edge->neighbour[1] *= quarter_aperture(c, q, k % 2, d, k / 2, false);
            }
        }
    }
}

INLINE Viscosities viscosities(Cell c, const Mixture *mixture, bool uniform) {
    Viscosities mu;
    real beside[DIM][2];
    mu.own = cell_viscosity(c, mixture, c.i);
    const real own = uniform ? R(0) : fluidity(c, mixture, c.i);
    const Edge plain = {mu.own, {mu.own, mu.own}};
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            beside[d][side] = uniform ? own : fluidity(c, mixture, c.i + outward_step(c, d, side));
            mu.face[d][side] = uniform ? mu.own : R(2) / (own + beside[d][side] + TINY);
        }
    }
    EACH_AXIS(d) {
        UNROLL for (int q = d + 1; q < DIM; q++) {
            UNROLL for (int k = 0; k < 4; k++) {
                mu.edge[d + q - 1][k / 2][k % 2] =
                    uniform ? plain
                            : edge_of(c, mixture, d, k / 2, q, k % 2, own, beside[d][k / 2],
                                      beside[q][k % 2]);
            }
        }
    }
    if (!uniform && touches_body(c))
        narrow_to_apertures(c, &mu);
    return mu;
}

/* The viscosity of this cell's quarter, or the next one's, at one end along q of a d-face. */
INLINE real quarter_viscosity(const Viscosities *mu, int d, int side, int q, int end, bool is_own) {
    const Edge *edge = d < q ? &mu->edge[d + q - 1][side][end] : &mu->edge[d + q - 1][end][side];
    return is_own ? edge->own : edge->neighbour[d > q];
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

/* The viscous force without the hoop stress, times the smallest spacing squared. */
INLINE void stress_divergence(Cell c, const ViscosityArgs *a, bool uniform, real force[DIM]) {
    const Viscosities mu = viscosities(c, &a->mixture, uniform);
    EACH_AXIS(q) {
        force[q] = R(0);
        EACH_AXIS(d) {
            real stress[2];
            EACH_SIDE(side) {
                stress[side] = face_stress(c, a->velocity, &mu, d, side, q, uniform);
                if (q != d && a->mixture.is_shear_free[d][side] && on_boundary(c, d, side))
                    stress[side] = pick(open_lanes(c, d, side), R(0), stress[side]);
            }
            force[q] -= inverse_width(c, d) * net_inflow(c, d, stress[0], stress[1]);
        }
    }
}

INLINE void viscous_force(Cell c, const ViscosityArgs *a, real force[DIM]) {
    if (is_one_fluid(c, &a->mixture))
        stress_divergence(c, a, true, force);
    else
        stress_divergence(c, a, false, force);
}

/* The hoop stress's force is minus this times the radial velocity. */
INLINE real hoop_viscosity(Cell c, const Mixture *mixture, int q) {
    if (q != 0 || !is_axisymmetric(c))
        return R(0);
    return R(2) * cell_viscosity(c, mixture, c.i) * square(inverse_width(c, 0) / radius(c));
}

/* One explicit step, in which a body's friction is implicit. */
INLINE void viscous_stress(Cell c, const ViscosityArgs *a) {
    real force[DIM];
    EACH_AXIS(q)
        force[q] = R(0);
    if (a->rate.wide != 0)
        viscous_force(c, a, force);
    const real rate = constant(a->rate) / cell_inertia(c, &a->mixture, c.i);
    const bool has_friction = a->rate.wide != 0 && touches_body(c);
    const real friction =
        has_friction ? rate * over_open(c, friction_coefficient(c, &a->mixture)) : R(0);
    EACH_AXIS(q) {
        real change = rate * (has_friction ? over_open(c, force[q]) : force[q]);
        if (q == 0 && is_axisymmetric(c) && a->rate.wide != 0) {
            /* The hoop stress is the stiffest term next to the axis. It is implicit there, unless
             * this is a sub-step, whose length allows for it. */
            const real hoop = rate * hoop_viscosity(c, &a->mixture, q);
            const real implicit = a->gain[q] ? R(0) : minimum(constant(a->lag) + hoop, R(1));
            change = (change - hoop * at(c, a->velocity[0])) / (R(1) + implicit * hoop);
        }
        if (a->gain[q])
            change += constant(a->share) * at(c, a->gain[q]);
        const real start = at(c, a->start[q]);
        if (has_friction)
            change = (change + friction * (at(c, c.model->bodies.wall_velocity[q]) - start)) /
                     (R(1) + friction);
        const real end = unless_solid(c, start + change);
        if (a->centred[q])
            put(c, a->centred[q], multiply_add(constant(a->drift), start - at(c, a->out[q]), end));
        put(c, a->out[q], end);
    }
}

/* Gershgorin's bound for the operator made symmetric: a face to a heavier cell moves that cell
 * less, and so is less stiff than one to a cell of the same density. */
INLINE real coupling(Cell c, const Mixture *mixture, int d, int side) {
    const Index neighbour = c.i + outward_step(c, d, side);
    real moved = square_root(cell_inertia(c, mixture, c.i) / cell_inertia(c, mixture, neighbour));
    moved = times_fluid_flag(c, neighbour, moved);
    return R(0.5) + R(0.5) * moved;
}

INLINE void note_stiffness(Cell c, const ViscosityArgs *a, bool uniform) {
    const Viscosities mu = viscosities(c, &a->mixture, uniform);
    real weight[DIM][2], plain = R(0), whole = R(0);
    EACH_AXIS(d) {
        EACH_SIDE(side)
            weight[d][side] =
                square(inverse_width(c, d)) * (uniform ? R(1) : coupling(c, &a->mixture, d, side));
    }
    EACH_AXIS(q) {
        real sum = R(0);
        EACH_AXIS(d)
            sum += weight[d][0] * face_viscosity(&mu, d, 0, q) +
                   weight[d][1] * face_viscosity(&mu, d, 1, q);
        sum = over_open(c, sum);
        plain = maximum(plain, sum);
        whole = maximum(whole, sum + R(0.5) * hoop_viscosity(c, &a->mixture, q));
    }
    const real rate = constant(a->rate) / cell_inertia(c, &a->mixture, c.i);
    plain = unless_solid(c, rate * plain);
    note_largest(c, 0, plain);
    note_largest(c, 1, unless_solid(c, rate * whole));
}

/* Totals: the interval over the longest stable explicit step, without the hoop stress and with it.
 */
INLINE void viscous_stiffness(Cell c, const ViscosityArgs *a) {
    if (!a->mixture.absorption && is_one_fluid(c, &a->mixture))
        note_stiffness(c, a, true);
    else
        note_stiffness(c, a, false);
}

#endif
