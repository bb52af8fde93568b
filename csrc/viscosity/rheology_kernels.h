/* The apparent viscosity of a fluid of Herschel and Bulkley (1926), at the rate sqrt(2 D : D). */
#ifndef NN4PDES_VISCOSITY_RHEOLOGY_KERNELS_H
#define NN4PDES_VISCOSITY_RHEOLOGY_KERNELS_H

#include "flow/fluid_kernels.h"
#include "solids/open_kernels.h"

/* No power is further from 1 than e to this, which keeps products within float32. */
#define LARGEST_LOGARITHM 40

/* x to this power, for x > 0. */
INLINE real power_of(real x, Number exponent) {
    const real logarithm = log_one_plus(maximum(x, R(1) / x) - R(1));
    const real size = R(1) + exp_minus_one(minimum(magnitude(constant(exponent)) * logarithm,
                                                   R(LARGEST_LOGARITHM)));
    return pick(exponent.wide > 0 ? x > R(1) : x < R(1), size, R(1) / size);
}

/* The velocity gradient, times the smallest spacing: of component q along d at [d][q]. */
typedef struct {
    real slope[DIM][DIM], hoop;
} Gradient;

/* Adds a share of the slopes along d at cell i, in the liquid or in the gas. A neighbour counts by
 * how much of that fluid it has, since the other may be sheared far more. A solid one is a wall. */
INLINE void add_slopes(Cell c, const RheologyArgs *a, bool of_liquid, Index i, int d, real share,
                       Gradient *gradient) {
    real total = R(0), reach[2];
    EACH_SIDE(side) {
        const Index beside = i + outward_step(c, d, side);
        const real liquid = clamp_unit(load(a->fraction, beside));
        const real fluid = outside_obstacle(c, beside);
        const real weight = pick(fluid > R(0), of_liquid ? liquid : R(1) - liquid, R(1)) + R(PURE);
        reach[side] = weight * (R(2) - fluid);
        total += weight;
    }
    const real scale = share * inverse_width(c, d) / total;
    EACH_AXIS(q) {
        const real own = load(a->velocity[q], i);
        gradient->slope[d][q] +=
            scale * (reach[0] * (own - load(a->velocity[q], i - stride(c, d))) +
                     reach[1] * (load(a->velocity[q], i + stride(c, d)) - own));
    }
}

INLINE Gradient no_gradient(void) {
    Gradient gradient;
    gradient.hoop = R(0);
    EACH_AXIS(d) {
        EACH_AXIS(q)
            gradient.slope[d][q] = R(0);
    }
    return gradient;
}

INLINE Gradient cell_gradient(Cell c, const RheologyArgs *a, bool of_liquid) {
    Gradient gradient = no_gradient();
    EACH_AXIS(d)
        add_slopes(c, a, of_liquid, c.i, d, R(1), &gradient);
    if (is_axisymmetric(c))
        gradient.hoop = at(c, a->velocity[0]) / radius(c);
    return gradient;
}

/* The four cells about the edge between a cell's low d-face and low q-face. */
INLINE Index about_edge(Cell c, int d, int q, int k) {
    return c.i - (k / 2) * stride(c, d) - (k % 2) * stride(c, q);
}

INLINE Gradient edge_gradient(Cell c, const RheologyArgs *a, bool of_liquid, int d, int q) {
    Gradient gradient = no_gradient();
    real cells = R(4);
    UNROLL for (int k = 0; k < 4; k++) {
        if (has_obstacle(c))
            cells += fluid_flag(c, about_edge(c, d, q, k)) - R(1);
    }
    const real share = R(1) / maximum(cells, R(1));
    UNROLL for (int k = 0; k < 4; k++) {
        const Index i = about_edge(c, d, q, k);
        EACH_AXIS(e) {
            const real value = R(2) * share * load(a->velocity[e], i);
            gradient.slope[d][e] += inverse_width(c, d) * (k / 2 ? -value : value);
            gradient.slope[q][e] += inverse_width(c, q) * (k % 2 ? -value : value);
            if (e != d && e != q)
                add_slopes(c, a, of_liquid, i, e, R(0.25), &gradient);
        }
        if (is_axisymmetric(c))
            gradient.hoop += R(0.25) * load(a->velocity[0], i) / maximum(face_radius(c, 0), R(1));
    }
    return gradient;
}

INLINE bool is_newtonian(const FlowCurve *curve) {
    return curve->excess_power.wide == 0 && curve->yield_stress.wide == 0;
}

/* One fluid's apparent viscosity: at the cell if d is q, and else at its edge. */
INLINE real fluid_viscosity(Cell c, const RheologyArgs *a, bool of_liquid, int d, int q) {
    const FlowCurve *curve = of_liquid ? &a->liquid : &a->gas;
    real viscosity = constant(curve->consistency);
    if (!is_newtonian(curve)) {
        const Gradient gradient =
            d == q ? cell_gradient(c, a, of_liquid) : edge_gradient(c, a, of_liquid, d, q);
        real sum = R(2) * square(inverse_width(c, 0) * gradient.hoop);
        EACH_AXIS(e) {
            EACH_AXIS(f)
                sum += R(0.5) * square(gradient.slope[e][f] + gradient.slope[f][e]);
        }
        const real rate = clamp(constant(a->inverse_unit) * square_root(sum),
                                constant(a->least_rate), R(1) / TINY);
        if (curve->excess_power.wide != 0)
            viscosity *= power_of(rate, curve->excess_power);
        viscosity += constant(curve->yield_stress) / rate;
    }
    return clamp(viscosity, constant(a->least), constant(curve->most));
}

/* An edge takes its own rate. With its cells' rates, a plug's rim would creep. Launched on one more
 * cell along each axis. */
INLINE void apparent_viscosity(Cell c, const RheologyArgs *a) {
    for (int place = 0; place < 2 * DIM - 2; place++) {
        const int d = place / 3, q = place - d;
        real of_fluid[2], viscosity;
        for (int of_liquid = 0; of_liquid < 2; of_liquid++)
            of_fluid[of_liquid] = fluid_viscosity(c, a, of_liquid, d, q);
        if (d == q) {
            viscosity = mixed_viscosity(c, at(c, a->fraction), of_fluid[1], of_fluid[0]);
        } else {
            real sum = TINY;
            UNROLL for (int k = 0; k < 4; k++) {
                const Index i = about_edge(c, d, q, k);
                sum += outside_obstacle(c, i) /
                       mixed_viscosity(c, load(a->fraction, i), of_fluid[1], of_fluid[0]);
            }
            viscosity = R(4) / sum;
        }
        if (a->under_relaxation.wide != 0)
            viscosity *= power_of(at(c, a->apparent[place]) / viscosity, a->under_relaxation);
        put(c, a->apparent[place], viscosity);
    }
}

#endif
