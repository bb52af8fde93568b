/* Viscosity, forces and the projection that makes the face velocities divergence-free. */
#include <float.h>
#include <math.h>

#include "stages.h"

/* The residual that CG carries drifts from the true one. A pass therefore gains no more than this
 * many roundings, and the divergence is then measured afresh. */
#define PASS_ROUNDINGS 80
enum { MOST_PASSES = 5, MOST_HYDROSTATIC_ITERATIONS = 200 };
/* Face velocities cannot hold a divergence below about this many roundings. */
#define FLOOR_ROUNDINGS 8

static double rounding(const Solver *solver) {
    return solver->domain.precision == 4 ? FLT_EPSILON : DBL_EPSILON;
}

static double lighter_density(const Solver *solver) {
    return fmin(solver->settings.gas_density, solver->settings.liquid_density);
}

void apply_viscosity(Solver *solver, double interval, ViscosityArgs args) {
    Domain *domain = &solver->domain;
    const double rate = fmax(solver->settings.liquid_viscosity, solver->settings.gas_viscosity) /
                        (domain->unit * domain->unit);
    for (int d = 0; d < dimensions(solver); d++)
        fill_velocity(solver, args.velocity[d], d, 1);
    args.fraction = solver->fraction;
    args.rate = number(interval * rate);
    on_cells(domain, KERNEL_viscous_stress)->viscosity = args;
    solver->clock.stiffness = rate * domain_totals(domain).largest[0];
    for (int d = 0; d < dimensions(solver); d++)
        fill_joined(solver, solver->scratch[d], 1);
}

static LevelArgs cut_level(Solver *solver, const void *fraction, void *const *work) {
    Domain *domain = &solver->domain;
    const Settings *s = &solver->settings;
    double rise[3] = {0}, fall = 0;
    for (int d = 0; d < dimensions(solver); d++) {
        rise[d] = solver->is_flat[d] ? 0 : -s->gravity[d] * s->shape.spacing[d];
        fall += fabs(rise[d]);
    }
    const double head = (s->liquid_density - s->gas_density) * fall;
    if (head == 0)
        return (LevelArgs){0};
    LevelArgs args = {fraction, work[0], work[1], .head = number(head)};
    for (int d = 0; d < dimensions(solver); d++)
        args.rise[d] = number(rise[d] / fall);
    domain_launch(domain, KERNEL_level_cut, &domain->layout, cells_and_neighbours(solver), 0)
        ->level = args;
    return args;
}

static double mean_density(Solver *solver, const void *fraction) {
    const Settings *s = &solver->settings;
    on_cells(&solver->domain, KERNEL_combine)->combine =
        (CombineArgs){.first = fraction, .first_weight = number(1), .by_volume = true};
    const double share = steady(domain_totals(&solver->domain).sum / solver->fluid_volume);
    return s->gas_density + (s->liquid_density - s->gas_density) * share;
}

ForceArgs force_args(Solver *solver, double interval, const void *fraction, const void *curvature,
                     void *const *work) {
    const Settings *s = &solver->settings;
    const double held = s->holds_weight ? mean_density(solver, fraction) : 0;
    ForceArgs args = {.fraction = fraction,
                      .pressure = solver->pressure,
                      .curvature = curvature,
                      .absorption = solver->absorption,
                      .level = cut_level(solver, fraction, work),
                      .interval = number(interval),
                      .tension = number(s->surface_tension / solver->domain.unit)};
    courant_factors(solver, 1, args.inverse_spacing);
    for (int d = 0; d < dimensions(solver); d++) {
        args.gravity[d] = number(s->gravity[d]);
        args.support[d] = number(is_periodic(&solver->domain, d) ? -held * s->gravity[d] : 0);
        args.body_force[d] = solver->has_force ? solver->body_force[d] : NULL;
    }
    return args;
}

void apply_forces(Solver *solver, double interval, const void *curvature, void *const velocity[3]) {
    void *const *work = solver->scratch + dimensions(solver) + 2;
    ForceArgs args = force_args(solver, interval, solver->fraction, curvature, work);
    for (int d = 0; d < dimensions(solver); d++) {
        args.velocity[d] = velocity[d];
        args.centred[d] = solver->scratch[d];
        args.out[d] = solver->ahead[d];
        args.face_velocity[d] = solver->face_velocity[d];
    }
    on_cells(&solver->domain, KERNEL_accelerate)->force = args;
}

static double measure(Solver *solver, double horizon, int lag) {
    Domain *domain = &solver->domain;
    DivergenceArgs args = {.face_velocity = THREE(solver->face_velocity),
                           .source = solver->poisson.residual};
    courant_factors(solver, horizon, args.courant);
    for (int d = 0; is_compressive(solver) && d < dimensions(solver); d++)
        args.velocity[d] = solver->ahead[d];
    domain_launch(domain, KERNEL_divergence, &domain->layout, cells_of(&domain->layout), lag)
        ->divergence = args;
    const Totals totals = domain_totals(domain);
    if (!isfinite(totals.sum))
        domain_fail(domain, STATUS_DIVERGED,
                    "the velocity is no longer finite; try a smaller courant or dt");
    solver->clock.speed = totals.largest[1] / horizon;
    return totals.largest[0];
}

double measure_flow(Solver *solver, double horizon) { return measure(solver, horizon, 0); }

static void correct(Solver *solver, double interval, double horizon, bool updates_pressure) {
    Domain *domain = &solver->domain;
    const double scale = lighter_density(solver) * domain->unit * domain->unit / horizon;
    CorrectionArgs args = {.potential = solver->poisson.solution,
                           .conductance = THREE(solver->poisson.conductance),
                           .velocity = THREE(solver->ahead),
                           .face_velocity = THREE(solver->face_velocity),
                           .pressure = solver->pressure,
                           .pressure_scale = number(updates_pressure ? scale / interval : 0)};
    for (int d = 0; d < dimensions(solver); d++)
        args.velocity_scale[d] = number(domain->shape.spacing[d] / horizon);
    on_cells(domain, KERNEL_correct)->correction = args;
}

/* Nothing sets the level of the pressure in a closed domain, so its mean is kept at zero. */
static void remove_mean(Solver *solver, void *field) {
    Domain *domain = &solver->domain;
    CombineArgs args = {.first = field, .first_weight = number(1), .factor = solver->fluid};
    on_cells(domain, KERNEL_combine)->combine = args;
    args.shift = number(-steady(domain_totals(domain).sum / solver->fluid_cells));
    args.out = field;
    on_cells(domain, KERNEL_combine)->combine = args;
}

static void fail_solve(Solver *solver, int iterations, double residual, double tolerance) {
    domain_fail(&solver->domain, STATUS_DIVERGED,
                "the pressure solve did not converge: after %d iterations the residual is %.3g, "
                "and the tolerance is %.3g; see Scheme's max_iterations and tolerance",
                iterations, residual, tolerance);
}

void project(Solver *solver, double interval, double horizon, double tolerance,
             bool updates_pressure) {
    Domain *domain = &solver->domain;
    horizon = flow_horizon(solver, horizon);
    double worst = measure(solver, horizon, 2), accepted = tolerance;
    int iterations = 0;
    for (int pass = 0; worst > accepted && domain->status == STATUS_OK; pass++) {
        if (pass == MOST_PASSES || iterations >= solver->settings.most_iterations) {
            fail_solve(solver, iterations, worst, tolerance);
            break;
        }
        begin_stage(solver, STAGE_PRESSURE);
        if (pass == 0)
            poisson_prepare(&solver->poisson,
                            (ConductanceArgs){.fraction = solver->fraction,
                                              .absorption = solver->absorption,
                                              .interval = number(interval)},
                            lighter_density(solver));
        const double target = fmax(tolerance, PASS_ROUNDINGS * rounding(solver) * worst);
        iterations +=
            poisson_solve(&solver->poisson, target, solver->settings.most_iterations - iterations)
                .iterations;
        begin_stage(solver, STAGE_CORRECTION);
        correct(solver, interval, horizon, updates_pressure);
        worst = measure(solver, horizon, 1);
        /* If the flow has outrun the horizon, its step will be that much shorter. */
        const double least = FLOOR_ROUNDINGS * rounding(solver);
        accepted = fmax(2 * tolerance, fmin(least, 100 * tolerance)) *
                   fmax(1, solver->clock.speed * horizon);
    }
    if (updates_pressure && solver->is_closed)
        remove_mean(solver, solver->pressure);
    fill_joined(solver, solver->pressure, 1);
    solver->clock.last_iterations += iterations;
    solver->clock.residual = worst;
}

void solver_hydrostatic_pressure(Solver *solver) {
    Domain *domain = &solver->domain;
    Poisson *poisson = &solver->poisson;
    const void *curvature = find_curvature(solver, solver->scratch);
    ForceArgs forces = force_args(solver, 1, solver->fraction, curvature, solver->scratch + 2);
    DivergenceArgs source = {.source = poisson->residual};
    for (int d = 0; d < dimensions(solver); d++) {
        source.face_velocity[d] = forces.out[d] = poisson->conductance[d];
        source.courant[d] = number(domain->unit * domain->model.inverse_aspect[d].wide);
        forces.body_force[d] = NULL;
    }
    on_cells(domain, KERNEL_face_forces)->force = forces;
    on_cells(domain, KERNEL_divergence)->divergence = source;
    const double largest = domain_totals(domain).largest[0],
                 target = FLOOR_ROUNDINGS * rounding(solver) * largest;
    void *result = poisson->work;
    if (!(largest > 0)) {
        copy_field(solver, result, NULL);
        return;
    }
    poisson_prepare(poisson, (ConductanceArgs){0}, 1);
    const Outcome outcome = poisson_solve(poisson, target, MOST_HYDROSTATIC_ITERATIONS);
    if (!(outcome.residual <= PASS_ROUNDINGS * target))
        domain_fail(domain, STATUS_REFUSED,
                    "the hydrostatic solve did not converge: after %d iterations the residual is "
                    "%.3g of the source",
                    outcome.iterations, outcome.residual / largest);
    on_cells(domain, KERNEL_change_layout)->layout = (LayoutArgs){result, poisson->solution, false};
    if (solver->is_closed)
        remove_mean(solver, result);
}
