/* Readies a solver after its fields were written from outside. */
#include "internal.h"
#include "step.h"

void solver_restore(Solver *solver) {
    Domain *domain = &solver->domain;
    domain->model.fluid = solver->fluid;
    fill_zero_gradient(solver, solver->fraction, domain->grid.halo);
    solver_follow_clock(solver);
    fill_case_halos(solver);
    RUN_HOOKS(place, solver);
    tape_mode(domain, TAPE_PAUSED);
    count_fluid_cells(solver);
    RUN_HOOKS(restore, solver);
    tape_mode(domain, TAPE_RUNNING);
}

void solver_project(Solver *solver) {
    solver->clock.lead = solver->clock.inherited = solver->clock.speed_rise = 0;
    solver_restore(solver);
    for (int d = 0; d < dimensions(solver); d++)
        if (solver->domain.is_flat[d] && !is_periodic(&solver->domain, d))
            copy_field(solver, solver->velocity[d], NULL);
    RUN_HOOKS(predict, solver, (KickTime){.time = solver->clock.time}, 0);
    make_kick(solver, (Kick){.is_strict = true});
    copy_vector(solver, solver->velocity, solver->velocity_ahead);
    RUN_HOOKS(blend, solver, 0, 1);
    begin_stage(solver, STAGE_COUNT);
    raise_refusal(solver);
}

void solver_start(Solver *solver) {
    Domain *domain = &solver->domain;
    solver_restore(solver);
    const Model moving = domain->model;
    for (int d = 0; d < dimensions(solver); d++)
        for (int side = 0; side < 2; side++) {
            domain->model.side[d][side].normal_velocity = number(0);
            domain->model.side[d][side].velocity[d] = NULL;
        }
    RUN_HOOKS(predict, solver, (KickTime){.time = solver->clock.time}, 0);
    const double interval = resting_step(solver);
    make_kick(solver, (Kick){.interval = interval,
                             .next_dt = interval,
                             .updates_pressure = true,
                             .is_strict = true,
                             .is_at_rest = true});
    begin_stage(solver, STAGE_COUNT);
    domain->model = moving;
}

void solver_set_off(Solver *solver) {
    solver_project(solver);
    solver_check_fixed_step(solver);
    solver->clock.last_iterations = 0;
}
