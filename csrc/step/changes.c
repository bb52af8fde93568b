/* What the caller changes between steps. The last kick reached ahead of the clock with the state
 * and the force as they were. */
#include <math.h>

#include "forces/forces.h"
#include "pressure/pressure.h"
#include "step.h"

/* The share of the step that a force which may follow the flow starts with. It takes 30 steps to
 * grow back. */
#define FIRST_SHARE (1.0 / 256)

void solver_drop_lead(Solver *solver) { solver->clock.lead *= solver->clock.inherited; }

void solver_use_guess(Solver *solver) { solver->has_guess = solver->guess != NULL; }

void solver_amend_force(Solver *solver) {
    const Clock *clock = &solver->clock;
    const double interval = clock->behind + clock->lead, next_dt = fmax(interval, clock->planned);
    begin_stage(solver, STAGE_forces);
    /* Of what the velocity ahead gains, `velocity` gains the share that lies behind. */
    add_force_change(solver, interval, -clock->behind / interval);
    project(solver, interval, next_dt, step_tolerance(solver, next_dt), true);
    if (clock->behind != 0)
        add_vectors(solver, solver->velocity, 1, solver->velocity, clock->behind / interval,
                    solver->velocity_ahead);
    begin_stage(solver, STAGE_COUNT);
}

static void amend_or_drop_lead(Solver *solver) {
    Clock *clock = &solver->clock;
    if (!can_amend_force(solver))
        clock->behind = clock->lead = 0;
    else if (clock->behind + clock->lead > 0)
        solver_amend_force(solver);
}

void solver_change_force(Solver *solver, ForceChange change) {
    Clock *clock = &solver->clock;
    const StepAdvice advice =
        change.has_force && !change.is_taped ? assess_force_change(solver) : (StepAdvice){0};
    const double gap = clock->steps - clock->force_step;
    const double samples = change.had_force && gap <= 1 ? clock->force_samples + gap : 1;
    clock->planned = advice.step > 0 ? advice.step : clock->planned;
    clock->forced_acceleration = change.acceleration;
    clock->force_step = clock->steps;
    clock->force_samples = change.has_force ? samples : 0;
    if (advice.is_abrupt || clock->force_samples < SAMPLES_OF_A_SIGNAL)
        clock->behind = 0;
    if (change.is_new && !clock->inherited) {
        amend_or_drop_lead(solver);
    } else if (change.is_taped) {
        /* A change of 0 changes nothing, but has a gradient. */
        const Clock before = *clock;
        amend_or_drop_lead(solver);
        clock->behind = before.behind;
        clock->lead = before.lead;
    }
}

void solver_hold_force(Solver *solver) {
    Clock *clock = &solver->clock;
    clock->force_samples += clock->steps - 1 - clock->force_step;
    clock->force_step = clock->steps - 1;
}

void solver_ease_force(Solver *solver, double cap) {
    Clock *clock = &solver->clock;
    if (!solver->has_force || solver->settings.dt > 0 || clock->force_step != clock->steps ||
        clock->force_eased)
        return;
    const double step = fmin(fmin(allowed_step(solver), cap), solver->settings.max_dt);
    clock->planned = fmin(clock->planned > 0 ? clock->planned : step, FIRST_SHARE * step);
    clock->force_eased = 1;
}
