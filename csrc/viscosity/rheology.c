/* The fluids of Herschel and Bulkley (1926): stress = yield_stress + viscosity x rate^power. Unless
 * both are Newtonian, fields hold the apparent viscosity (rheology_kernels.h). */
#include <math.h>

#include "internal.h"
#include "sides/sides.h"

/* A fluid that is strained less than this in a step has the viscosity of that rate. Rounding in
 * float32 would show in a much lower one. */
#define LEAST_STRAIN 1e-6

double highest_power(const Settings *s) { return fmax(fmax(s->liquid_power, s->gas_power), 1); }

bool is_newtonian(const Settings *s) {
    const bool is_linear = s->liquid_power == 1 && s->gas_power == 1 &&
                           s->liquid_yield_stress == 0 && s->gas_yield_stress == 0;
    return is_linear || reference_viscosity(s) == 0;
}

void describe_rheology(Solver *solver) {
    Domain *domain = &solver->domain;
    solver->has_viscosity_field = !is_newtonian(&solver->settings);
    if (solver->has_viscosity_field)
        domain_fields(domain, &domain->layout, solver->apparent, 2 * dimensions(solver) - 2);
}

static FlowCurve flow_curve(const Settings *s, double viscosity, double power, double yield_stress,
                            double most) {
    return (FlowCurve){.consistency = number(viscosity / reference_viscosity(s)),
                       .excess_power = number(power - 1),
                       .yield_stress = number(yield_stress / reference_viscosity(s)),
                       .most = relative_viscosity(s, isnan(most) ? INFINITY : most)};
}

void update_viscosity(Solver *solver, void *const velocity[3], double interval, bool is_repeat) {
    const Settings *s = &solver->settings;
    if (is_newtonian(s))
        return;
    for (int d = 0; d < dimensions(solver); d++)
        fill_velocity(solver, velocity[d], d, 1);
    on_faces(&solver->domain, KERNEL_apparent_viscosity)->rheology = (RheologyArgs){
        .fraction = solver->fraction,
        .velocity = THREE(velocity),
        .apparent = FOUR(solver->apparent),
        .liquid = flow_curve(s, s->liquid_viscosity, s->liquid_power, s->liquid_yield_stress,
                             s->liquid_max_viscosity),
        .gas = flow_curve(s, s->gas_viscosity, s->gas_power, s->gas_yield_stress,
                          s->gas_max_viscosity),
        .inverse_unit = number(1 / solver->domain.min_spacing),
        .least_rate = number(LEAST_STRAIN / interval),
        .least = relative_viscosity(s, 0),
        /* Under a given stress, the repeats of a thickening fluid would otherwise swing. */
        .under_relaxation = number(is_repeat ? 1 - 1 / highest_power(s) : 0)};
    fill_zero_gradient(solver, solver->apparent[0], 2);
}
