/* The fluids of Herschel and Bulkley (1926): stress = yield_stress + viscosity x rate^power. Unless
 * both are Newtonian, fields hold the apparent viscosity (numerics/rheology.h). */
#include <math.h>

#include "stages.h"

/* Viscosities stay within this factor of the reference, which keeps their means finite. */
#define WIDEST_RATIO 1e12
/* A fluid that is strained less than this in a step has the viscosity of that rate. Rounding in
 * float32 would show in a much lower one. */
#define LEAST_STRAIN 1e-6

/* A yield stress counts as its viscosity at a rate of 1/s. */
double reference_viscosity(const Settings *s) {
    return fmax(fmax(s->liquid_viscosity, s->liquid_yield_stress),
                fmax(s->gas_viscosity, s->gas_yield_stress));
}

double highest_power(const Settings *s) { return fmax(fmax(s->liquid_power, s->gas_power), 1); }

static Number relative(const Settings *s, double viscosity) {
    return number(fmin(fmax(viscosity / reference_viscosity(s), 1 / WIDEST_RATIO), WIDEST_RATIO));
}

static Number own_viscosity(const Solver *solver, const double *viscosity, double most) {
    const Settings *s = &solver->settings;
    const Number own = *viscosity > most ? number(most) : recalled(&solver->domain, viscosity);
    /* The reference is only a unit, and needs no gradient. */
    return derived(&solver->domain, relative(s, own.wide).wide, own, 1 / reference_viscosity(s),
                   number(0), 0);
}

void describe_viscosities(Solver *solver) {
    const Settings *s = &solver->settings;
    Model *model = &solver->domain.model;
    model->gas_viscosity = own_viscosity(solver, &s->gas_viscosity, s->gas_max_viscosity);
    model->liquid_viscosity = own_viscosity(solver, &s->liquid_viscosity, s->liquid_max_viscosity);
}

void describe_rheology(Solver *solver) {
    const Settings *s = &solver->settings;
    Domain *domain = &solver->domain;
    const bool is_newtonian = s->liquid_power == 1 && s->gas_power == 1 &&
                              s->liquid_yield_stress == 0 && s->gas_yield_stress == 0;
    solver->is_newtonian = is_newtonian || reference_viscosity(s) == 0;
    if (!solver->is_newtonian)
        domain_fields(domain, &domain->layout, solver->apparent, 2 * dimensions(solver) - 2);
}

static FlowCurve flow_curve(const Settings *s, double viscosity, double power, double yield_stress,
                            double most) {
    return (FlowCurve){.consistency = number(viscosity / reference_viscosity(s)),
                       .excess_power = number(power - 1),
                       .yield_stress = number(yield_stress / reference_viscosity(s)),
                       .most = relative(s, isnan(most) ? INFINITY : most)};
}

void update_viscosity(Solver *solver, void *const velocity[3], double interval, bool is_repeat) {
    const Settings *s = &solver->settings;
    if (solver->is_newtonian)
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
        .inverse_unit = number(1 / solver->domain.unit),
        .least_rate = number(LEAST_STRAIN / interval),
        .least = number(1 / WIDEST_RATIO),
        /* Under a given stress, the repeats of a thickening fluid would otherwise swing. */
        .caution = number(is_repeat ? 1 - 1 / highest_power(s) : 0)};
    fill_even(solver, solver->apparent[0], 2);
}
