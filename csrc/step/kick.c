/* A kick, and the sample of the signals that it takes. Every start, lead and step makes the same
 * one. */
#include "forces/forces.h"
#include "internal.h"
#include "pressure/pressure.h"
#include "step.h"

void sample_drive(Solver *solver, Moment moment) {
    solver->moment = moment;
    solver->is_applied = false;
    RUN_HOOKS(sample, solver, moment);
}

void apply_drive(Solver *solver) {
    if (solver->domain.status != STATUS_OK)
        return;
    RUN_HOOKS(apply, solver);
    solver->is_applied = true;
}

void drive_at(Solver *solver, Moment moment) {
    const Moment *last = &solver->moment;
    if (solver->is_applied && last->time == moment.time && last->behind == moment.behind &&
        last->lead == moment.lead)
        return;
    sample_drive(solver, moment);
    apply_drive(solver);
}

void solver_follow_clock(Solver *solver) {
    const Clock *clock = &solver->clock;
    if (clock->survey_reach == 0) {
        RUN_HOOKS(look_ahead, solver, clock->time);
    }
    drive_at(solver, (Moment){clock->time, clock->lead > 0 ? clock->behind : 0, clock->lead});
}

void make_kick(Solver *solver, Kick kick) {
    begin_stage(solver, STAGE_viscosity);
    kick.scratch = solver->scratch;
    solver->objection[0] = '\0';
    RUN_HOOKS(begin_kick, solver, &kick);
    RUN_HOOKS(before_forces, solver, &kick);
    apply_forces(solver, &kick);
    RUN_HOOKS(before_projection, solver, &kick);
    if (kick.horizon == 0) {
        /* The step that the flow would take if it were divergence-free as it is. */
        measure_flow(solver, 1);
        kick.horizon = natural_step(solver);
    }
    const Tolerance tolerance = kick.is_strict ? strictly(starting_tolerance(solver))
                                               : step_tolerance(solver, kick.horizon);
    project(solver, kick.interval, kick.horizon, tolerance, kick.updates_pressure);
    RUN_HOOKS(after_projection, solver, &kick);
}

void heed_objection(Solver *solver) {
    if (!solver->objection[0])
        return;
    solver->clock.lead = 0;
    domain_fail(&solver->domain, STATUS_REFUSED, "%s", solver->objection);
}
