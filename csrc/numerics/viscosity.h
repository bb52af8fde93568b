/* The full viscous stress, explicitly: rho du/dt = div(mu (grad u + grad u^T)). */
#ifndef NN4PDES_NUMERICS_VISCOSITY_H
#define NN4PDES_NUMERICS_VISCOSITY_H

#include "cell.h"

/* No planned step is longer than this many of a cell's viscous limits. A cell that a viscous liquid
 * has only just filled can be, for one step, and is then given the inertia that keeps it stable. */
#define STIFFEST 1.3

/* The geometric mean of two harmonic means: of the cells' viscosities, and of the fluids' by the
 * face's fraction. The blend is empirical, chosen on the bubbles of Hysing et al. (2009). */
INLINE real face_viscosity(Cell c, real left, real right) {
    const real gas = constant(c.model->gas_viscosity), liquid = constant(c.model->liquid_viscosity);
    const real pure = pick(left > R(0.5), liquid, gas);
    const mask mixed = (maximum(left, right) >= R(PURE)) & (minimum(left, right) <= R(1 - PURE));
    if (!any(mixed))
        return pure;
    left = clamp_unit(left);
    right = clamp_unit(right);
    const real one = gas * (R(1) - left) + liquid * left;
    const real other = gas * (R(1) - right) + liquid * right;
    const real mean = R(0.5) * (left + right);
    const real of_cells = R(2) * one * other / (one + other);
    const real of_fluids = liquid * gas / (mean * gas + (R(1) - mean) * liquid);
    return pick(mixed, square_root(of_cells * of_fluids), pure);
}

/* Twice the strain rate (d, q) on a face normal to d, times the smallest spacing. */
INLINE real face_strain(Cell c, const ViscosityArgs *a, int d, int side, int q) {
    const real along = constant(c.model->inverse_aspect[d]) *
                       (near(c, a->velocity[q], d, side) - near(c, a->velocity[q], d, side - 1));
    if (d == q)
        return along + along;
    const Index right = c.i + side * stride(c, d), left = right - stride(c, d), step = stride(c, q);
    const void *normal = a->velocity[d];
    const real across = (load(normal, left + step) - load(normal, left - step)) +
                        (load(normal, right + step) - load(normal, right - step));
    return multiply_add(R(0.25) * constant(c.model->inverse_aspect[q]), across, along);
}

/* An obstacle's face is a no-slip wall, half a cell away. */
INLINE real wall_strain(Cell c, const ViscosityArgs *a, int d, int side, int q) {
    return R((side ? -2 : 2) * (d == q ? 2 : 1)) * constant(c.model->inverse_aspect[d]) *
           at(c, a->velocity[q]);
}

/* Gershgorin's bound for the operator made symmetric: a face to a heavier cell moves that cell
 * less, and so is less stiff than one to a cell of the same density. */
INLINE real coupling(Cell c, real own, real beyond) {
    return R(0.5) + R(0.5) * square_root(density(c, own) / density(c, beyond));
}

/* Totals: the largest of (sum of m_d + largest m_d) / rho, where m_d adds the viscosities on a
 * cell's two d-faces, each times its `coupling`. The stable step is in inverse proportion to it. */
INLINE void apply_stress(Cell c, const ViscosityArgs *a, bool uniform) {
    const real fraction = at(c, a->fraction);
    real force[DIM], total = R(0), largest = R(0), radial = R(0);
    EACH_AXIS(q)
        force[q] = R(0);
    EACH_AXIS(d) {
        const real inverse_aspect = constant(c.model->inverse_aspect[d]);
        real viscosity[2], stiff = R(0);
        mask solid[2];
        EACH_SIDE(side) {
            real beyond = uniform ? fraction : near(c, a->fraction, d, 2 * side - 1);
            solid[side] = (c.model->fluid ? face_is_fluid(c, d, side) : R(1)) == R(0);
            if (c.model->fluid)
                beyond = pick(solid[side], fraction, beyond);
            viscosity[side] = face_viscosity(c, fraction, beyond);
            stiff += uniform ? viscosity[side] : viscosity[side] * coupling(c, fraction, beyond);
        }
        EACH_AXIS(q) {
            real stress[2];
            EACH_SIDE(side) {
                real strain = face_strain(c, a, d, side, q);
                if (c.model->fluid)
                    strain = pick(solid[side], wall_strain(c, a, d, side, q), strain);
                stress[side] = viscosity[side] * strain;
            }
            force[q] -= inverse_aspect * net_inflow(c, d, stress[0], stress[1]);
        }
        const real both = square(inverse_aspect) * stiff;
        total += both;
        largest = maximum(largest, both);
        if (d == 0)
            radial = square(inverse_aspect) * (viscosity[0] + viscosity[1]);
    }
    const real lightness = R(1) / density(c, fraction), stiffness = (total + largest) * lightness;
    const mask too_stiff = constant(a->rate) * stiffness > R(STIFFEST);
    real rate = constant(a->rate) * lightness;
    if (any(too_stiff))
        rate = pick(too_stiff, R(STIFFEST) / (total + largest), rate);
    EACH_AXIS(q) {
        real change = rate * force[q];
        if (q == 0 && has_rings(c)) {
            /* The hoop stress is the stiffest term next to the axis, and is implicit there. */
            const real hoop = rate * radial / square(radius(c));
            const real implicit = minimum(constant(a->lag) + hoop, R(1));
            change = (change - hoop * at(c, a->velocity[0])) / (R(1) + implicit * hoop);
        }
        const real start = at(c, a->start[q]);
        const real end = c.model->fluid ? (start + change) * at(c, c.model->fluid) : start + change;
        if (a->centred[q])
            put(c, a->centred[q], multiply_add(constant(a->drift), start - at(c, a->out[q]), end));
        put(c, a->out[q], end);
    }
    note_largest(c, 0, c.model->fluid ? stiffness * at(c, c.model->fluid) : stiffness);
}

INLINE void viscous_stress(Cell c, const ViscosityArgs *a) {
    if (is_uniform(c, a->fraction))
        apply_stress(c, a, true);
    else
        apply_stress(c, a, false);
}

#endif
