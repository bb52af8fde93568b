/* The two fluids: their densities and viscosities as the kernels take them, and their volume. */
#include <math.h>

#include "flow.h"

/* Viscosities stay within this factor of the reference, which keeps their means finite. */
#define WIDEST_RATIO 1e12

Number density_jump(const Solver *solver) {
    const Domain *domain = &solver->domain;
    return difference_of(domain, recalled(domain, &solver->settings.liquid_density),
                         recalled(domain, &solver->settings.gas_density));
}

/* A yield stress counts as its viscosity at a rate of 1/s. */
double reference_viscosity(const Settings *s) {
    return fmax(fmax(s->liquid_viscosity, s->liquid_yield_stress),
                fmax(s->gas_viscosity, s->gas_yield_stress));
}

Number relative_viscosity(const Settings *s, double viscosity) {
    return number(fmin(fmax(viscosity / reference_viscosity(s), 1 / WIDEST_RATIO), WIDEST_RATIO));
}

static Number own_viscosity(const Solver *solver, const double *viscosity, double most) {
    const Settings *s = &solver->settings;
    const Number own = *viscosity > most ? number(most) : recalled(&solver->domain, viscosity);
    /* The reference is only a unit, and needs no gradient. */
    return derived(&solver->domain, relative_viscosity(s, own.wide).wide, own,
                   1 / reference_viscosity(s), number(0), 0);
}

double viscous_rate(const Solver *solver) {
    return reference_viscosity(&solver->settings) / (solver->domain.unit * solver->domain.unit);
}

Medium medium_of(const Solver *solver) {
    return (Medium){.fraction = solver->fraction, .apparent = FOUR(solver->apparent)};
}

Medium medium_with_drag(const Solver *solver, double interval) {
    Medium medium = medium_of(solver);
    medium.absorption = solver->drag;
    medium.interval = number(interval);
    return medium;
}

/* That of the case's most gravity, or else the last. It stays when the tank moves or gravity
 * varies.
 */
static int upright_axis(const Solver *solver) {
    int upright = dimensions(solver) - 1;
    double most = 0;
    for (int d = upright; d >= 0; d--) {
        const double own = fabs(solver->settings.gravity[d]);
        if (own > most && !is_periodic(&solver->domain, d) && !solver->domain.is_flat[d]) {
            upright = d;
            most = own;
        }
    }
    return upright;
}

void describe_fluids(Solver *solver) {
    Domain *domain = &solver->domain;
    domain->upright = solver->frame ? domain->upright : upright_axis(solver);
    domain->model.gas_density = recalled(domain, &solver->settings.gas_density);
    domain->model.density_jump = density_jump(solver);
    const Settings *s = &solver->settings;
    domain->model.gas_viscosity = own_viscosity(solver, &s->gas_viscosity, s->gas_max_viscosity);
    domain->model.liquid_viscosity =
        own_viscosity(solver, &s->liquid_viscosity, s->liquid_max_viscosity);
}

void count_fluid_cells(Solver *solver) {
    solver->fluid_cells = sum_open_shares(&solver->domain, false);
    solver->poisson.closed_cells = solver->is_closed ? solver->fluid_cells : 0;
}

Number liquid_volume(Solver *solver) {
    on_cells(&solver->domain, KERNEL_combine)->combine =
        (CombineArgs){.first = solver->fraction,
                      .first_weight = number(1),
                      .factor = open_shares(&solver->domain),
                      .by_volume = true};
    return tracked_totals(&solver->domain).sum;
}

void count_outflow(Solver *solver, Number cells) {
    const Domain *domain = &solver->domain;
    double *outflow = &solver->clock.outflow;
    remember(domain, outflow, sum_of(domain, recalled(domain, outflow), cells));
}
