/* The projection that makes the face velocities divergence-free: div(grad p / rho) = div(u) / dt.
 */
#include <float.h>
#include <math.h>

#include "bodies/bodies.h"
#include "pressure.h"

/* The residual that CG updates departs from the true one. So a pass of CG ends once it has cut the
 * residual to this many machine epsilons of its first, and CG restarts from the true divergence. */
#define PASS_ROUNDINGS 80
enum { MOST_PASSES = 5, MOST_HYDROSTATIC_ITERATIONS = 200 };
/* Face velocities cannot hold a divergence below about this many machine epsilons. */
#define FLOOR_ROUNDINGS 8
/* A moving flow needs less: the default tolerance grows by this times the CFL number. The
 * column's volume then drifts no more than rounding alone makes it; at 10 times this it drifts 7
 * times more. */
#define SLACK 20.0
/* Most of a splash's iterations would go on trapped air. What a dry cell gains is no liquid, and
 * its pressure is off by less, as the gas is lighter. So a slow solve has up to this many times the
 * slack, in dry cells and in wet ones. */
#define DRY_SLACK 50.0
#define WET_SLACK 3.0
/* A slow flow may lie wholly within float32's tolerance, and what a step leaves of its divergence
 * would be left again by every later one. So a step always makes this many iterations. */
enum { FEWEST_IN_FLOAT32 = 2 };
/* A solve that starts this many tolerances off, and ends further off, has met more than rounding.
 */
#define UNSOLVABLE 100.0

static double rounding(const Solver *solver) {
    return solver->domain.precision == 4 ? FLT_EPSILON : DBL_EPSILON;
}

static double lighter_density(const Solver *solver) {
    return fmin(solver->settings.gas_density, solver->settings.liquid_density);
}

static double default_tolerance(const Solver *solver) {
    const Method *method = solver->settings.method;
    return solver->domain.precision == 4 ? method->single_tolerance : method->double_tolerance;
}

Tolerance step_tolerance(const Solver *solver, double next_dt) {
    const Settings *s = &solver->settings;
    const int fewest = solver->domain.precision == 4 ? FEWEST_IN_FLOAT32 : 0;
    if (!isnan(s->tolerance))
        return (Tolerance){s->tolerance, s->tolerance, s->tolerance, fewest};
    const double slack = SLACK * fmin(solver->clock.speed * next_dt, 1);
    const double lightness = fmax(s->liquid_density / s->gas_density, 1);
    const double least = default_tolerance(solver);
    return (Tolerance){.usual = least * fmax(1, slack),
                       .if_dry = least * fmax(1, slack * fmin(lightness, DRY_SLACK)),
                       .if_wet = least * fmax(1, slack * fmin(lightness, WET_SLACK)),
                       .fewest_iterations = fewest};
}

double starting_tolerance(const Solver *solver) {
    return fmax(default_tolerance(solver), solver->settings.tolerance);
}

static void launch_divergence(Solver *solver, double next_dt) {
    DivergenceArgs args = {.face_velocity = THREE(solver->face_velocity),
                           .source = solver->poisson.residual,
                           .courant = over_spacing(&solver->domain, next_dt),
                           .next_dt = number(next_dt)};
    follow_on_cells(&solver->domain, KERNEL_divergence, SPLIT_LAG)->divergence = args;
}

/* Sets the clock's speed from the divergence's totals. Returns the largest divergence. */
static double note_flow(Solver *solver, double next_dt, TrackedTotals totals) {
    Domain *domain = &solver->domain;
    if (!isfinite(totals.sum.wide))
        domain_fail(domain, STATUS_NOT_FINITE,
                    "the velocity is no longer finite; try a smaller courant or dt");
    store_tracked(domain, &solver->clock.speed,
                  quotient_of(domain, totals.largest[1], number(next_dt)));
    return totals.largest[0].wide;
}

double measure_divergence(Solver *solver, double next_dt) {
    launch_divergence(solver, next_dt);
    return note_flow(solver, next_dt, tracked_totals(&solver->domain));
}

void set_conductances(Poisson *poisson, ConductanceArgs args, double reference) {
    Domain *domain = poisson->domain;
    poisson->scale = reference * domain->min_spacing * domain->min_spacing;
    args.scale = over_aspect_squared(domain, 2 * reference);
    SET_THREE(args.conductance, poisson->conductance);
    on_faces(domain, KERNEL_conductance)->conductance = args;
    if (!tape_is_recording(domain))
        multigrid_coarsen(&poisson->multigrid);
}

static void prepare(Solver *solver, double interval) {
    const ConductanceArgs args = {
        .fraction = solver->fraction, .absorption = solver->drag, .interval = number(interval)};
    set_conductances(&solver->poisson, args, lighter_density(solver));
}

static void correct(Solver *solver, void *potential, double interval, double next_dt,
                    bool updates_pressure) {
    Domain *domain = &solver->domain;
    const double scale =
        lighter_density(solver) * domain->min_spacing * domain->min_spacing / next_dt;
    CorrectionArgs args = {.potential = potential,
                           .conductance = THREE(solver->poisson.conductance),
                           .velocity = THREE(solver->velocity_ahead),
                           .face_velocity = THREE(solver->face_velocity),
                           .pressure = solver->pressure,
                           .velocity_scale = spacing_over(domain, next_dt),
                           .pressure_scale = number(updates_pressure ? scale / interval : 0)};
    on_cells(domain, KERNEL_correct)->correction = args;
    correct_bodies(solver, potential, scale);
}

/* Nothing sets the level of the pressure in a closed domain, so its mean is kept at zero. */
static void remove_mean(Solver *solver, void *field) {
    Domain *domain = &solver->domain;
    CombineArgs args = {
        .first = field, .first_weight = number(1), .factor = open_shares(&solver->domain)};
    on_cells(domain, KERNEL_combine)->combine = args;
    const Number shift =
        quotient_of(domain, tracked_totals(domain).sum, number(-solver->fluid_cells));
    args.shift = reproducible_number(domain, shift);
    args.out = field;
    args.factor = solver->fluid;
    on_cells(domain, KERNEL_combine)->combine = args;
}

static void fail_solve(Solver *solver, int iterations, double residual, double tolerance) {
    domain_fail(&solver->domain, STATUS_DIVERGED,
                "the pressure solve did not converge: after %d iterations the residual is %.3g, "
                "and the tolerance is %.3g; see Scheme's max_iterations and tolerance",
                iterations, residual, tolerance);
}

/* On a GPU the host waits once for a whole pass: the solve measures its own source, and the
 * correction and the next divergence are sent behind it. */
typedef struct {
    Solver *solver;
    double interval, next_dt;
    bool updates_pressure;
} Continuation;

static void send_divergence(Solver *solver, double next_dt) {
    launch_divergence(solver, next_dt);
    domain_defer_totals(&solver->domain);
}

static void send_continuation(void *context) {
    const Continuation *own = context;
    correct(own->solver, own->solver->poisson.solution, own->interval, own->next_dt,
            own->updates_pressure);
    send_divergence(own->solver, own->next_dt);
}

static double read_divergence(Solver *solver, double next_dt) {
    const Totals own = domain_read_deferred(&solver->domain)->divergence;
    return note_flow(
        solver, next_dt,
        (TrackedTotals){number(own.sum), {number(own.largest[0]), number(own.largest[1])}});
}

/* A body on a path that squeezes sealed fluid leaves the equation no solution. Such bodies are then
 * halted, and this returns false, to be tried again. */
static bool remove_divergence(Solver *solver, double interval, double next_dt, Tolerance tolerance,
                              bool updates_pressure) {
    Domain *domain = &solver->domain;
    const bool is_async = poisson_is_async(&solver->poisson) && !solver->bodies;
    const double reduction = PASS_ROUNDINGS * rounding(solver);
    Continuation continuation = {solver, interval, next_dt, updates_pressure};
    if (is_async)
        send_divergence(solver, next_dt);
    double worst = is_async ? INFINITY : measure_divergence(solver, next_dt);
    double accepted = tolerance.fewest_iterations > 0 ? 0 : tolerance.usual;
    int iterations = 0;
    for (int pass = 0; worst > accepted && domain->status == STATUS_OK; pass++) {
        if (pass == MOST_PASSES || iterations >= solver->settings.max_iterations) {
            if (halt_bodies(solver))
                return false;
            fail_solve(solver, iterations, worst, tolerance.usual);
            break;
        }
        begin_stage(solver, STAGE_pressure);
        if (pass == 0)
            prepare(solver, interval);
        const AsyncSolve async = {pass == 0 ? solver->usual_iterations : 1, is_async * reduction,
                                  is_async ? send_continuation : NULL, &continuation};
        const SolveTarget target = {fmax(tolerance.usual, is_async ? 0 : reduction * worst),
                                    tolerance.if_dry > tolerance.usual ? solver->fraction : NULL,
                                    tolerance.if_dry,
                                    tolerance.if_wet,
                                    &async,
                                    pass == 0 ? tolerance.fewest_iterations : 0};
        const SolveResult outcome =
            poisson_solve(&solver->poisson, target, solver->settings.max_iterations - iterations);
        iterations += outcome.iterations;
        if (pass == 0)
            solver->usual_iterations = outcome.iterations;
        worst = is_async ? outcome.first : worst;
        const double attainable = reduction * worst;
        /* With no solution the potential grows without bound, and would spoil the pressure. */
        if (outcome.residual > worst && worst > UNSOLVABLE * tolerance.usual && halt_bodies(solver))
            return false;
        begin_stage(solver, STAGE_correction);
        const bool has_ended = is_async && domain_read_deferred(domain)->progress.is_over;
        if (!has_ended)
            correct(solver, solver->poisson.solution, interval, next_dt, updates_pressure);
        if (domain->tape)
            add_solution(&solver->poisson, solver->potential, pass == 0);
        worst = has_ended ? read_divergence(solver, next_dt) : measure_divergence(solver, next_dt);
        const double least = FLOOR_ROUNDINGS * rounding(solver);
        const bool is_done = outcome.is_met && attainable <= tolerance.if_wet;
        const double limit = is_done ? tolerance.if_dry : tolerance.usual;
        /* The true divergence may be twice the limit, or at rounding if that is within 100 times
         * it. If the flow has outrun next_dt, its step will be that much shorter. */
        accepted =
            fmax(2 * limit, fmin(least, 100 * limit)) * fmax(1, solver->clock.speed * next_dt);
    }
    if (domain->tape && iterations == 0) {
        prepare(solver, interval);
        clear_field(domain, solver->potential);
    }
    solver->clock.last_iterations += iterations;
    solver->clock.residual = worst;
    return true;
}

/* The passes are recorded as the one exact solve that they stand for. */
static void record_projection(Solver *solver, double interval, double next_dt,
                              bool updates_pressure) {
    Domain *domain = &solver->domain;
    tape_mode(domain, TAPE_DRY);
    prepare(solver, interval);
    launch_divergence(solver, next_dt);
    record_solve(&solver->poisson, solver->potential, solver->settings.max_iterations);
    correct(solver, solver->potential, interval, next_dt, updates_pressure);
    tape_mode(domain, TAPE_RUNNING);
    /* Only bodies need the speed's gradient. */
    if (solver->bodies)
        measure_divergence(solver, next_dt);
}

void project(Solver *solver, double interval, double next_dt, Tolerance tolerance,
             bool updates_pressure) {
    Poisson *poisson = &solver->poisson;
    next_dt = tolerance_interval(solver, next_dt);
    poisson->couple = solver->bodies && solver->bodies->is_coupled ? couple_bodies : NULL;
    poisson->context = solver;
    tape_mode(&solver->domain, TAPE_PAUSED);
    while (!remove_divergence(solver, interval, next_dt, tolerance, updates_pressure))
        continue;
    poisson->couple = NULL;
    if (solver->domain.tape)
        record_projection(solver, interval, next_dt, updates_pressure);
    if (updates_pressure && solver->is_closed)
        remove_mean(solver, solver->pressure);
    exchange_halo(solver, solver->pressure, 1);
}

void solve_hydrostatic_balance(Solver *solver, void *const forces[3]) {
    Domain *domain = &solver->domain;
    Poisson *poisson = &solver->poisson;
    const DivergenceArgs source = {.face_velocity = THREE(forces),
                                   .source = poisson->residual,
                                   .courant = over_aspect(domain, domain->min_spacing)};
    on_cells(domain, KERNEL_divergence)->divergence = source;
    const double largest = domain_totals(domain).largest[0],
                 target = FLOOR_ROUNDINGS * rounding(solver) * largest;
    void *result = poisson->work;
    if (!(largest > 0)) {
        copy_field(solver, result, NULL);
        return;
    }
    set_conductances(poisson, (ConductanceArgs){0}, 1);
    const SolveResult outcome =
        poisson_solve(poisson, (SolveTarget){.residual = target}, MOST_HYDROSTATIC_ITERATIONS);
    if (!(outcome.residual <= PASS_ROUNDINGS * target))
        domain_fail(domain, STATUS_REFUSED,
                    "the hydrostatic solve did not converge: after %d iterations the residual is "
                    "%.3g of the source",
                    outcome.iterations, outcome.residual / largest);
    on_cells(domain, KERNEL_change_layout)->layout = (LayoutArgs){result, poisson->solution, false};
    if (solver->is_closed)
        remove_mean(solver, result);
}

bool use_pressure_guess(Solver *solver) {
    if (!solver->has_guess)
        return false;
    copy_field(solver, solver->pressure, solver->guess);
    exchange_halo(solver, solver->pressure, 1);
    solver->has_guess = false;
    return true;
}
