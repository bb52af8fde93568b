/* The order of a step: Verlet's leapfrog, of second order. The fluid drifts for a step, and is then
 * kicked by viscosity, forces and pressure from the middle of this step to the middle of the next.
 *
 * So `velocity_ahead` holds the velocity that the fluid now in each cell will have a lead later,
 * and `velocity` lies on the way there. The faces need the velocity that will then be at their own
 * place, and so also get what advection adds over the lead. */
#include <math.h>

#include "internal.h"
#include "pressure/pressure.h"
#include "step.h"
#include "transport/transport.h"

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

/* Makes `velocity_ahead` and the faces afresh from `velocity`. A trial leaves the pressure alone.
 */
static void take_lead(Solver *solver, double lead, bool is_trial) {
    begin_stage(solver, STAGE_momentum);
    Kick kick = {.interval = lead, .next_dt = 2 * lead, .drift = drift_for_lead(solver, lead)};
    kick.updates_pressure = !is_trial && updates_pressure(solver, lead);
    make_kick(solver, kick);
}

/* Moves `velocity` this share of the way to `velocity_ahead`. */
static void approach(Solver *solver, double share) {
    for (int d = 0; d < dimensions(solver); d++)
        follow_on_cells(&solver->domain, KERNEL_interpolate, 0)->interpolation =
            (InterpolationArgs){solver->velocity[d], solver->velocity_ahead[d], number(share)};
    RUN_HOOKS(blend, solver, 1 - share, share);
}

static void retake_lead(Solver *solver, double step) {
    Clock *clock = &solver->clock;
    const KickTime kick_time = {clock->time, 0, step / 2};
    update_signals(solver, kick_time);
    RUN_HOOKS(predict, solver, kick_time, 0);
    if (solver->domain.status != STATUS_OK)
        return;
    if (clock->inherited && clock->lead > 0) {
        /* The velocity at the clock's time is as far behind as one more lead would go. */
        take_lead(solver, clock->lead, true);
        approach(solver, -1);
    }
    clock->inherited = 0;
    clock->lead = step / 2;
    take_lead(solver, clock->lead, false);
    raise_refusal(solver);
}

/* Drops the lead, if the flow that it shows is too fast for the step. */
static void shorten_if_needed(Solver *solver, double step) {
    EACH_PHYSICS(piece, solver) {
        const double shorter = piece->shorter_step ? piece->shorter_step(solver, step) : 0;
        if (!(shorter > 0))
            continue;
        solver_project(solver);
        solver->clock.planned = shorter;
        if (solver->settings.dt > 0)
            refuse_fixed_step(solver, piece->cause, fmin(shorter, stable_step(solver)));
        return;
    }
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
        RUN_HOOKS(reserve, solver, plan.interval);
        if (!plan.takes_lead || domain->status != STATUS_OK)
            return plan;
        clock->planned = natural_step(solver);
        retake_lead(solver, plan.step);
        if (domain->status != STATUS_OK)
            return plan;
        shorten_if_needed(solver, plan.step);
    }
}

static void drift_and_kick(Solver *solver, const Plan *plan) {
    Clock *clock = &solver->clock;
    Kick kick = {.interval = plan->interval,
                 .behind = 1 - plan->lead / plan->interval,
                 .next_dt = plan->next_dt};
    begin_stage(solver, STAGE_transport);
    RUN_HOOKS(before_drift, solver, (plan->step - clock->lead) / clock->lead);
    kick.drift = drift(solver, plan->step, plan->interval, plan->lead);
    apply_signals(solver);
    RUN_HOOKS(after_drift, solver, plan->step);
    if (use_pressure_guess(solver))
        clock->pressure_interval = 0; /* so that the solve replaces it */
    kick.updates_pressure = updates_pressure(solver, plan->interval);
    make_kick(solver, kick);
    approach(solver, kick.behind);
    settle_outflow(solver);
    begin_stage(solver, STAGE_COUNT);
}

static void take_step(Solver *solver, double target, double following) {
    Clock *clock = &solver->clock;
    clock->last_iterations = 0;
    solver_follow_clock(solver);
    RUN_HOOKS(look_ahead, solver, target);
    const Plan plan = prepare_step(solver, target, following);
    const KickTime kick_time = {plan.lands ? target : clock->time + plan.step,
                                plan.interval - plan.lead, plan.lead};
    sample_signals(solver, kick_time);
    RUN_HOOKS(predict, solver, kick_time, plan.step);
    if (solver->domain.status != STATUS_OK)
        return;
    const double speed = clock->speed;
    drift_and_kick(solver, &plan);
    if (solver->domain.status != STATUS_OK)
        return;

    clock->time = kick_time.time;
    clock->steps++;
    clock->speed_rise = fmax(clock->speed - speed, 0);
    clock->last_step = plan.step;
    clock->planned = plan.planned;
    /* The next lead meets the refusal again, and raises it. */
    clock->lead = solver->refusal[0] ? 0 : plan.lead;
    clock->behind = kick_time.behind;
    clock->inherited = 0;
    clock->iterations += clock->last_iterations;
    RUN_HOOKS(after_step, solver);
}

void solver_plan_afresh(Solver *solver) { solver->clock.planned = stable_step(solver); }

void solver_take_lead(Solver *solver) {
    solver_follow_clock(solver);
    solver->clock.lead = 0;
    prepare_step(solver, INFINITY, INFINITY);
    begin_stage(solver, STAGE_COUNT);
}

void solver_step(Solver *solver, double target, double following, double cap) {
    solver->step_cap = cap;
    take_step(solver, target, following);
    solver->step_cap = INFINITY;
}
