/* The order of a step. */
#include <math.h>

#include "stages.h"

/* What the cell velocities leave of a divergence, over a much shorter interval than the last,
 * would show as a spike in the pressure. The pressure is then left as it was. */
#define SHORTEST_PRESSURE_INTERVAL 0.25

/* Viscosity, forces and the projection. */
static void advance_velocity(Solver *solver, void *const velocity[3], double interval,
                             double horizon) {
    begin_stage(solver, STAGE_VISCOSITY);
    apply_viscosity(solver, interval, velocity);

    begin_stage(solver, STAGE_CURVATURE);
    const void *curvature = curvature_for_forces(solver);

    begin_stage(solver, STAGE_FORCES);
    if (solver->has_guess) {
        copy_field(solver, solver->pressure, solver->guess);
        fill_joined(solver, solver->pressure, 1);
    }
    apply_forces(solver, interval, curvature);

    Clock *clock = &solver->clock;
    const bool updates_pressure =
        solver->has_guess || interval >= SHORTEST_PRESSURE_INTERVAL * clock->pressure_interval;
    clock->pressure_interval = updates_pressure ? interval : clock->pressure_interval / 2;
    solver->has_guess = false;
    const double slack = fmax(1, solver->settings.slack * fmin(clock->speed * horizon, 1));
    project(solver, interval, horizon, slack * solver->settings.tolerance, updates_pressure);
}

/* Puts the velocity half a step ahead of the fraction. */
static void take_lead(Solver *solver, const Plan *plan) {
    if (solver->settings.compressive) {
        begin_stage(solver, STAGE_MOMENTUM);
        compressive_momentum(solver, plan->step / 2, solver->fraction);
    }
    advance_velocity(solver, solver->velocity, plan->step / 2, plan->step);
}

void solver_step(Solver *solver, double target, double following) {
    Domain *domain = &solver->domain;
    Clock *clock = &solver->clock;
    solver_check_fixed_step(solver);
    const Plan plan = plan_step(solver, target, following);
    if (!(clock->time + plan.step > clock->time))
        domain_fail(domain, STATUS_REFUSED, "a step of %.3g s is too short to move the clock",
                    plan.step);
    if (domain->status != STATUS_OK)
        return;

    clock->last_iterations = 0;
    if (clock->lead == 0)
        take_lead(solver, &plan);

    void *advected[3] = THREE(solver->velocity);
    begin_stage(solver, STAGE_TRANSPORT);
    if (solver->settings.compressive) {
        void *previous_fraction = solver->scratch[0];
        compressive_transport(solver, plan.step, previous_fraction);
        begin_stage(solver, STAGE_MOMENTUM);
        compressive_momentum(solver, plan.interval, previous_fraction);
    } else {
        thinc_advect(solver, plan.step, advected);
    }
    advance_velocity(solver, advected, plan.interval, plan.horizon);
    begin_stage(solver, STAGE_COUNT);
    if (domain->status != STATUS_OK)
        return;

    clock->time = plan.lands ? target : clock->time + plan.step;
    clock->steps++;
    clock->last_step = plan.step;
    clock->planned = plan.planned;
    clock->lead = plan.lead;
    clock->iterations += clock->last_iterations;
}
