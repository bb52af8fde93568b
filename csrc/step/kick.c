/* A kick, and the sample of the signals that it takes. Every start, lead and step makes the same
 * one. */
#include "forces/forces.h"
#include "internal.h"
#include "pressure/pressure.h"
#include "step.h"

void sample_signals(Solver *solver, KickTime kick_time) {
    solver->kick_time = kick_time;
    solver->is_applied = false;
    RUN_HOOKS(sample, solver, kick_time);
}

void apply_signals(Solver *solver) {
    if (solver->domain.status != STATUS_OK)
        return;
    RUN_HOOKS(apply, solver);
    solver->is_applied = true;
}

void update_signals(Solver *solver, KickTime kick_time) {
    const KickTime *last = &solver->kick_time;
    if (solver->is_applied && last->time == kick_time.time && last->behind == kick_time.behind &&
        last->lead == kick_time.lead)
        return;
    sample_signals(solver, kick_time);
    apply_signals(solver);
}

void solver_follow_clock(Solver *solver) {
    const Clock *clock = &solver->clock;
    if (clock->survey_reach == 0) {
        RUN_HOOKS(look_ahead, solver, clock->time);
    }
    update_signals(solver,
                   (KickTime){clock->time, clock->lead > 0 ? clock->behind : 0, clock->lead});
}

void make_kick(Solver *solver, Kick kick) {
    begin_stage(solver, STAGE_viscosity);
    kick.scratch = solver->scratch;
    solver->refusal[0] = '\0';
    RUN_HOOKS(begin_kick, solver, &kick);
    RUN_HOOKS(before_forces, solver, &kick);
    apply_forces(solver, &kick);
    RUN_HOOKS(after_forces, solver, &kick);
    RUN_HOOKS(before_projection, solver, &kick);
    if (kick.next_dt == 0) {
        /* The step that the flow would take if it were divergence-free as it is. */
        measure_divergence(solver, 1);
        kick.next_dt = natural_step(solver);
    }
    const Tolerance tolerance = kick.is_strict ? strict_tolerance(starting_tolerance(solver))
                                               : step_tolerance(solver, kick.next_dt);
    project(solver, kick.interval, kick.next_dt, tolerance, kick.updates_pressure);
    RUN_HOOKS(after_projection, solver, &kick);
}

void raise_refusal(Solver *solver) {
    if (!solver->refusal[0])
        return;
    solver->clock.lead = 0;
    domain_fail(&solver->domain, STATUS_REFUSED, "%s", solver->refusal);
}
