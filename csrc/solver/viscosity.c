/* The full viscous stress: rho du/dt = div(mu (grad u + grad u^T)). It is explicit while that is
 * stable. A longer kick is long_kick.c's, so viscosity sets no limit on the step. */
#include <float.h>
#include <math.h>

#include "stages.h"

/* Of the explicit limit. */
#define VISCOUS_SAFETY 0.85
/* No cell is stiffer than this many times the stiffer fluid by itself. */
#define MOST_MIXED_STIFFNESS 4

double viscous_rate(const Solver *solver) {
    return reference_viscosity(&solver->settings) / (solver->domain.unit * solver->domain.unit);
}

double stencil_stiffness(const Solver *solver) {
    double total = 0, largest = 0;
    for (int d = 0; d < dimensions(solver); d++) {
        const double both = 2 * pow(solver->domain.model.inverse_aspect[d].wide, 2);
        total += both;
        largest = fmax(largest, both);
    }
    return total + largest;
}

static Number tracked_stiffness(const Solver *solver) {
    const Domain *domain = &solver->domain;
    const Settings *s = &solver->settings;
    if (!solver->is_newtonian)
        return number(INFINITY);
    const bool is_liquid =
        s->liquid_viscosity / s->liquid_density > s->gas_viscosity / s->gas_density;
    const Number diffusivity =
        quotient_of(domain, recalled(domain, is_liquid ? &s->liquid_viscosity : &s->gas_viscosity),
                    recalled(domain, is_liquid ? &s->liquid_density : &s->gas_density));
    return multiple_of(domain, diffusivity, stencil_stiffness(solver) / pow(domain->unit, 2));
}

double fluid_stiffness(const Solver *solver) { return tracked_stiffness(solver).wide; }

Medium medium_of(const Solver *solver) {
    return (Medium){.fraction = solver->fraction, .apparent = FOUR(solver->apparent)};
}

Medium medium_with_drag(const Solver *solver, double interval) {
    Medium medium = medium_of(solver);
    medium.absorption = solver->drag;
    medium.interval = number(interval);
    return medium;
}

/* Centring by a share s shortens the stable step by 1 + s. So it fades out towards the explicit
 * limit, where the step goes as h^2 and its error is of second order anyway. */
Number viscous_centring(const Solver *solver, double interval) {
    const Domain *domain = &solver->domain;
    const Number limits = multiple_of(domain, recalled(domain, &solver->clock.stiffness), interval);
    const Number room = quotient_of(domain, number(VISCOUS_SAFETY), limits);
    return bounded(moving_as(room, room.wide - 1), 0, 1);
}

/* One over the explicit limit, without the hoop stress and with it. */
static TrackedTotals measure_stiffness(Solver *solver, Medium medium) {
    on_cells(&solver->domain, KERNEL_viscous_stiffness)->viscosity =
        (ViscosityArgs){.medium = medium, .rate = number(1)};
    TrackedTotals totals = tracked_totals(&solver->domain);
    for (int k = 0; k < 2; k++)
        totals.largest[k] = multiple_of(&solver->domain, totals.largest[k],
                                        viscous_rate(solver) * highest_power(&solver->settings));
    return totals;
}

Number long_kick_stiffness(Solver *solver, double interval, const ViscosityArgs *args) {
    const Domain *domain = &solver->domain;
    Clock *clock = &solver->clock;
    remember(domain, &clock->stiffness,
             multiple_of(domain, tracked_stiffness(solver), MOST_MIXED_STIFFNESS));
    if (viscous_centring(solver, interval).wide == 1)
        return number(0);
    update_viscosity(solver, args->velocity, interval, false);
    TrackedTotals stiffness = measure_stiffness(solver, medium_of(solver));
    remember(domain, &clock->stiffness, stiffness.largest[0]);
    if (!(clock->stiffness * interval * (2 - args->lag.wide) > 1))
        return number(0);
    if (solver->absorption) {
        /* The kick's quadratic drag is not known yet, and can only make a cell less stiff. */
        Medium medium = medium_with_drag(solver, interval);
        medium.absorption = solver->absorption;
        stiffness = measure_stiffness(solver, medium);
    }
    return bounded(multiple_of(domain, stiffness.largest[1], interval), DBL_MIN, INFINITY);
}

Stressed apply_viscosity(Solver *solver, double interval, ViscosityArgs args, Scratch *scratch) {
    void **for_faces = args.out[0] ? args.centred : args.out;
    scratch_take_vector(scratch, for_faces);
    for (int d = 0; interval > 0 && d < dimensions(solver); d++)
        fill_velocity(solver, args.velocity[d], d, 1);
    args.medium = medium_of(solver);
    args.rate = number(interval * viscous_rate(solver));
    if (interval > 0)
        follow_on_cells(&solver->domain, KERNEL_viscous_stress, 1)->viscosity = args;
    else
        on_cells(&solver->domain, KERNEL_viscous_stress)->viscosity = args;
    for (int d = 0; d < dimensions(solver); d++)
        fill_joined(solver, for_faces[d], 1);
    return (Stressed){.for_cells = THREE(args.out), .for_faces = THREE(for_faces)};
}

static void open(Solver *solver) {
    describe_rheology(solver);
    if (solver->settings.dt > 0 || isfinite(forced_step(solver)))
        reserve_stokes(solver, solver->settings.dt > 0 ? solver->settings.dt : stable_step(solver));
}

static Limit limit(const Solver *solver) {
    (void)solver;
    return (Limit){INFINITY, INFINITY, INFINITY};
}

const Physics viscosity_physics = {.open = open, .limit = limit, .name = "viscous"};
