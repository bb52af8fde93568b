/* The two fluids: their densities and viscosities as the kernels take them, and their volume. */
#include <math.h>

#include "flow.h"

Number density_jump(const Solver *solver) {
    const Domain *domain = &solver->domain;
    return difference_of(domain, load_tracked(domain, &solver->settings.liquid_density),
                         load_tracked(domain, &solver->settings.gas_density));
}

CosineRange cosine_range(double receding, double hysteresis) {
    /* As sines, so that a right angle gives exactly 0. */
    const double most = sin((90 - receding) * M_PI / 180),
                 least = sin((90 - receding - hysteresis) * M_PI / 180);
    return (CosineRange){number((most + least) / 2), number((most - least) / 2)};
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
    const Number own = *viscosity > most ? number(most) : load_tracked(&solver->domain, viscosity);
    /* The reference is only a unit, and needs no gradient. */
    return with_partials(&solver->domain, relative_viscosity(s, own.wide).wide, own,
                         1 / reference_viscosity(s), number(0), 0);
}

double viscous_rate(const Solver *solver) {
    return reference_viscosity(&solver->settings) /
           (solver->domain.min_spacing * solver->domain.min_spacing);
}

Mixture mixture_of(const Solver *solver) {
    return (Mixture){.fraction = solver->fraction, .apparent = FOUR(solver->apparent)};
}

Mixture mixture_with_drag(const Solver *solver, double interval) {
    Mixture mixture = mixture_of(solver);
    mixture.absorption = solver->drag;
    mixture.interval = number(interval);
    return mixture;
}

/* The axis with most of the case's gravity, or else the last. It stays when the tank moves or
 * gravity varies. */
static int find_vertical_axis(const Solver *solver) {
    int vertical_axis = dimensions(solver) - 1;
    double most = 0;
    for (int d = vertical_axis; d >= 0; d--) {
        const double own = fabs(solver->settings.gravity[d]);
        if (own > most && !is_periodic(&solver->domain, d) && !solver->domain.is_flat[d]) {
            vertical_axis = d;
            most = own;
        }
    }
    return vertical_axis;
}

void describe_fluids(Solver *solver) {
    Domain *domain = &solver->domain;
    domain->vertical_axis = solver->frame ? domain->vertical_axis : find_vertical_axis(solver);
    domain->model.gas_density = load_tracked(domain, &solver->settings.gas_density);
    domain->model.density_jump = density_jump(solver);
    const Settings *s = &solver->settings;
    domain->model.gas_viscosity = own_viscosity(solver, &s->gas_viscosity, s->gas_max_viscosity);
    domain->model.liquid_viscosity =
        own_viscosity(solver, &s->liquid_viscosity, s->liquid_max_viscosity);
}

void count_fluid_cells(Solver *solver) {
    Domain *domain = &solver->domain;
    solver->fluid_cells = sum_open_shares(domain, false);
    solver->poisson.closed_cells = solver->is_closed ? solver->fluid_cells : 0;
    if (!solver->is_closed || !has_bodies(domain))
        return;
    on_cells(domain, KERNEL_threshold)->threshold = (ThresholdArgs){.in = open_shares(domain)};
    solver->poisson.closed_cells = domain_totals(domain).sum;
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
    store_tracked(domain, outflow, sum_of(domain, load_tracked(domain, outflow), cells));
}
