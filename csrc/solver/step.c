/* The order of a step: Verlet's, of second order. The fluid drifts for a step, and is then kicked
 * by viscosity, forces and pressure from the middle of this step to the middle of the next.
 *
 * So `velocity_ahead` holds the velocity that the fluid now in each cell will have a lead later,
 * and `velocity` lies on the way there. The faces need the velocity that will then be at their own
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

/* Viscosity, forces and the projection, which leave `velocity_ahead` and the faces. The share
 * `behind` of the interval lies before the clock's time. A trial leaves the pressure alone. */
static void kick(Solver *solver, ViscosityArgs viscosity, double interval, double behind,
                 double horizon, bool is_trial) {
    begin_stage(solver, STAGE_viscosity);
    Scratch scratch = solver->scratch;
    const bool updates = !is_trial && updates_pressure(solver, interval);
    begin_body_kick(solver, false);
    const Number stiffness = long_kick_stiffness(solver, interval, &viscosity);
    const bool is_long = stiffness.wide > 0;
    const Stressed stressed = apply_viscosity(solver, is_long ? 0 : interval, viscosity, &scratch);
    if (!is_long)
        rub_bodies(solver, stressed.for_cells, interval);
    apply_forces(solver, interval, &stressed, scratch);
    if (is_long)
        finish_long_kick(solver, &stressed, interval, behind, stiffness, updates, scratch);
    else
        push_bodies(solver, interval);
    project(solver, interval, horizon, step_tolerance(solver, horizon), updates);
    end_body_kick(solver, interval);
}

/* Makes `velocity_ahead` and the faces afresh from `velocity`. */
static void take_lead(Solver *solver, double lead, bool is_trial) {
    begin_stage(solver, STAGE_momentum);
    kick(solver, drift_for_lead(solver, lead), lead, 0, 2 * lead, is_trial);
}

/* Moves `velocity` this share of the way to `velocity_ahead`. */
static void approach(Solver *solver, double share) {
    for (int d = 0; d < dimensions(solver); d++)
        follow_on_cells(&solver->domain, KERNEL_interpolate, 0)->interpolation =
            (InterpolationArgs){solver->velocity[d], solver->velocity_ahead[d], number(share)};
    blend_body_velocities(solver, 1 - share, share);
}

static void suit_lead(Solver *solver, double step) {
    Clock *clock = &solver->clock;
    const Moment moment = {clock->time, 0, step / 2};
    drive_at(solver, moment);
    sample_bodies(solver, moment, 0);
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
    refuse_if_halted(solver);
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
        reserve_stokes(solver, plan.interval);
        if (!plan.takes_lead || domain->status != STATUS_OK)
            return plan;
        clock->planned = natural_step(solver);
        suit_lead(solver, plan.step);
        if (domain->status != STATUS_OK)
            return plan;
        const double shorter = shorter_step(solver, plan.step);
        if (shorter > 0) {
            solver_project(solver);
            clock->planned = shorter;
            if (solver->settings.dt > 0)
                refuse_fixed_step(solver, advection_physics.cause,
                                  fmin(shorter, stable_step(solver)));
        }
    }
}

void solver_step(Solver *solver, double target, double following) {
    Domain *domain = &solver->domain;
    Clock *clock = &solver->clock;
    clock->last_iterations = 0;
    solver_follow_clock(solver);
    survey_functions(solver, target);
    const Plan plan = prepare_step(solver, target, following);
    const Moment moment = {plan.lands ? target : clock->time + plan.step, plan.interval - plan.lead,
                           plan.lead};
    sample_drive(solver, moment);
    sample_bodies(solver, moment, plan.step);
    if (domain->status != STATUS_OK)
        return;
    const double speed = clock->speed;

    age_last_change(solver);
    begin_stage(solver, STAGE_transport);
    EACH_PHYSICS(piece)
        if (piece->before_drift)
            piece->before_drift(solver, (plan.step - clock->lead) / clock->lead);
    const ViscosityArgs viscosity = drift(solver, &plan);
    apply_drive(solver);
    EACH_PHYSICS(piece)
        if (piece->after_drift)
            piece->after_drift(solver, plan.step);
    if (solver->has_guess) {
        copy_field(solver, solver->pressure, solver->guess);
        fill_joined(solver, solver->pressure, 1);
        clock->pressure_interval = 0; /* so that the solve replaces it */
        solver->has_guess = false;
    }
    const double behind = 1 - plan.lead / plan.interval;
    kick(solver, viscosity, plan.interval, behind, plan.horizon, false);
    approach(solver, behind);
    settle_outflow(solver);
    begin_stage(solver, STAGE_COUNT);
    if (domain->status != STATUS_OK)
        return;

    clock->time = moment.time;
    clock->steps++;
    clock->speed_rise = fmax(clock->speed - speed, 0);
    clock->last_step = plan.step;
    clock->force_age += solver->has_force ? plan.step : 0;
    clock->planned = plan.planned;
    /* If a body had to be halted, the next lead finds that again, and refuses. */
    clock->lead = solver->bodies && solver->bodies->is_halted ? 0 : plan.lead;
    clock->behind = moment.behind;
    clock->inherited = 0;
    clock->iterations += clock->last_iterations;
    solver_sample_gauges(solver);
}
