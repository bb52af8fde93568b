/* The order of a step: Verlet's, of second order. The fluid drifts for a step, and is then kicked
 * by viscosity, forces and pressure from the middle of this step to the middle of the next.
 *
 * So `ahead` holds the velocity that the fluid now in each cell will have a lead later, and
 * `velocity` lies on the way there. The faces need the velocity that will then be at their own
 * place, and so also get what advection adds over the lead. */
#include <math.h>

#include "stages.h"

/* What the cell velocities leave of a divergence, over a much shorter interval than the last,
 * would show as a spike in the pressure. The pressure is then left as it was. */
#define SHORTEST_PRESSURE_INTERVAL 0.25
/* Each try shortens the step, and a few are enough for any flow that is finite. */
enum { MOST_TRIES = 50 };

static bool updates_pressure(Solver *solver, double interval) {
    Clock *clock = &solver->clock;
    const bool updates = interval >= SHORTEST_PRESSURE_INTERVAL * clock->pressure_interval;
    clock->pressure_interval = updates ? interval : clock->pressure_interval / 2;
    return updates;
}

static double tolerance_over(const Solver *solver, double horizon) {
    const Settings *s = &solver->settings;
    return s->tolerance * fmax(1, s->slack * fmin(solver->clock.speed * horizon, 1));
}

/* Viscosity, forces and the projection, which leave `ahead` and the faces. A trial leaves the
 * pressure alone. */
static void kick(Solver *solver, ViscosityArgs viscosity, double interval, double horizon,
                 bool is_trial) {
    begin_stage(solver, STAGE_VISCOSITY);
    apply_viscosity(solver, interval, viscosity);

    begin_stage(solver, STAGE_CURVATURE);
    const void *curvature = curvature_for_forces(solver);

    begin_stage(solver, STAGE_FORCES);
    apply_forces(solver, interval, curvature, viscosity.out);

    project(solver, interval, horizon, tolerance_over(solver, horizon),
            !is_trial && updates_pressure(solver, interval));
}

/* The kick starts from `velocity`, and the faces get `drift` times its excess over `ahead`. */
static ViscosityArgs viscosity_with_drift(const Solver *solver, double drift, double centring) {
    void *const *stressed = centring > 0 ? solver->face_velocity : solver->velocity;
    return (ViscosityArgs){.velocity = THREE(stressed),
                           .start = THREE(solver->velocity),
                           .out = THREE(solver->ahead),
                           .centred = THREE(solver->scratch),
                           .drift = number(drift),
                           .lag = number(1 - centring)};
}

/* Makes `ahead` and the faces afresh from `velocity`. */
static void take_lead(Solver *solver, double lead, bool is_trial) {
    ViscosityArgs viscosity = viscosity_in_scratch(solver, solver->velocity);
    begin_stage(solver, STAGE_MOMENTUM);
    if (is_compressive(solver)) {
        copy_vector(solver, solver->ahead, solver->velocity);
        compressive_momentum(solver, lead, solver->fraction);
        viscosity = viscosity_in_scratch(solver, solver->ahead);
    } else if (solver->clock.speed > 0) {
        void *fraction = trial_fraction(solver);
        carry_fraction(solver, lead, fraction);
        carry_velocity(solver, lead, fraction, solver->velocity, solver->ahead, 0);
        viscosity = viscosity_with_drift(solver, -1, 0);
    }
    kick(solver, viscosity, lead, 2 * lead, is_trial);
}

/* Moves `velocity` this share of the way to `ahead`. */
static void approach(Solver *solver, double share) {
    for (int d = 0; d < dimensions(solver); d++)
        on_cells(&solver->domain, KERNEL_interpolate)->interpolation =
            (InterpolationArgs){solver->velocity[d], solver->ahead[d], number(share)};
}

static void add_ahead(Solver *solver, double share) {
    for (int d = 0; share != 0 && d < dimensions(solver); d++)
        on_cells(&solver->domain, KERNEL_combine)->combine =
            (CombineArgs){.first = solver->velocity[d],
                          .second = solver->ahead[d],
                          .out = solver->velocity[d],
                          .first_weight = number(1),
                          .second_weight = number(share)};
}

static void suit_lead(Solver *solver, double step) {
    Clock *clock = &solver->clock;
    if (clock->inherited && clock->lead > 0) {
        /* The velocity at the clock's time is as far behind as one more lead would go. */
        take_lead(solver, clock->lead, true);
        approach(solver, -1);
    }
    clock->inherited = 0;
    clock->lead = step / 2;
    take_lead(solver, clock->lead, false);
}

/* Plans a step, and takes its lead. That shows what is about to act, and the step is shortened
 * until it suits the flow that will carry it. */
static Plan prepare_step(Solver *solver, double target, double following) {
    Domain *domain = &solver->domain;
    Clock *clock = &solver->clock;
    for (int tries = 0;; tries++) {
        solver_check_fixed_step(solver);
        const Plan plan = plan_step(solver, target, following);
        if (!(clock->time + plan.step > clock->time) || tries == MOST_TRIES)
            domain_fail(domain, STATUS_REFUSED, "a step of %.3g s is too short to move the clock",
                        plan.step);
        if (!plan.takes_lead || domain->status != STATUS_OK)
            return plan;
        clock->planned = natural_step(solver);
        suit_lead(solver, plan.step);
        const double shorter = shorter_step(solver, plan.step);
        if (shorter > 0) {
            solver_project(solver);
            clock->planned = shorter;
            if (solver->settings.fixed_step > 0)
                refuse_fixed_step(solver, "the flow's speed", fmin(shorter, stable_step(solver)));
        }
    }
}

void solver_amend_force(Solver *solver) {
    const Clock *clock = &solver->clock;
    const double interval = clock->behind + clock->lead;
    ForceArgs args = {.fraction = solver->fraction,
                      .absorption = solver->absorption,
                      .body_force = THREE(solver->body_force),
                      .out = THREE(solver->ahead),
                      .face_velocity = THREE(solver->face_velocity),
                      .interval = number(interval)};
    begin_stage(solver, STAGE_FORCES);
    for (int d = 0; d < dimensions(solver); d++)
        fill_even(solver, solver->body_force[d], 1);
    /* Of what `ahead` gains, `velocity` gains the share that lies behind. */
    add_ahead(solver, -clock->behind / interval);
    on_cells(&solver->domain, KERNEL_add_force)->force = args;
    const double horizon = fmax(interval, clock->planned);
    project(solver, interval, horizon, tolerance_over(solver, horizon), true);
    add_ahead(solver, clock->behind / interval);
    begin_stage(solver, STAGE_COUNT);
}

/* Carries the fraction and the velocity. Leaves in `velocity` where the kick starts. */
static ViscosityArgs drift(Solver *solver, const Plan *plan) {
    Clock *clock = &solver->clock;
    begin_stage(solver, STAGE_TRANSPORT);
    if (is_compressive(solver)) {
        void *previous_fraction = solver->scratch[0];
        compressive_transport(solver, plan->step, previous_fraction);
        begin_stage(solver, STAGE_MOMENTUM);
        copy_vector(solver, solver->velocity, solver->ahead);
        compressive_momentum(solver, plan->interval, previous_fraction);
        return viscosity_in_scratch(solver, solver->ahead);
    }
    clock->outflow += carry_fraction(solver, plan->step, solver->fraction);
    begin_stage(solver, STAGE_MOMENTUM);
    /* The last kick's rate predicts the velocity at the end of the step, for the viscous stress. */
    const double centring = viscous_centring(solver, plan->interval);
    carry_velocity(solver, plan->step, solver->fraction, solver->ahead, solver->velocity,
                   centring * (plan->step - clock->lead) / clock->lead);
    return viscosity_with_drift(solver, plan->lead / plan->step, centring);
}

void solver_step(Solver *solver, double target, double following) {
    Domain *domain = &solver->domain;
    Clock *clock = &solver->clock;
    clock->last_iterations = 0;
    const Plan plan = prepare_step(solver, target, following);
    if (domain->status != STATUS_OK)
        return;

    const ViscosityArgs viscosity = drift(solver, &plan);
    if (solver->has_guess) {
        copy_field(solver, solver->pressure, solver->guess);
        fill_joined(solver, solver->pressure, 1);
        clock->pressure_interval = 0; /* so that the solve replaces it */
        solver->has_guess = false;
    }
    kick(solver, viscosity, plan.interval, plan.horizon, false);
    approach(solver, 1 - plan.lead / plan.interval);
    begin_stage(solver, STAGE_COUNT);
    if (domain->status != STATUS_OK)
        return;

    clock->time = plan.lands ? target : clock->time + plan.step;
    clock->steps++;
    clock->last_step = plan.step;
    clock->planned = plan.planned;
    clock->lead = plan.lead;
    clock->behind = plan.interval - plan.lead;
    clock->inherited = 0;
    clock->iterations += clock->last_iterations;
}
