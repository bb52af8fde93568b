/* Gathers the forces of every piece of physics, which one kernel then applies on the faces. */
#include "forces.h"
#include "pressure/pressure.h"
#include "sides/sides.h"
#include "tension/tension.h"

/* What every piece of physics adds to the caller's force. The fields that they take are needed
 * until the kernel runs. */
static ForceArgs force_args(Solver *solver, double interval, const void *curvature,
                            Scratch *scratch) {
    ForceArgs args = {.fraction = solver->fraction,
                      .pressure = solver->pressure,
                      .curvature = curvature,
                      .interval = number(interval),
                      .inverse_spacing = over_spacing(&solver->domain, 1)};
    if (solver->has_force)
        SET_THREE(args.body_force, solver->body_force);
    RUN_HOOKS(push, solver, &args, scratch);
    for (int d = 0; d < 3; d++)
        solver->uniform_force[d] = args.uniform_force[d].wide;
    return args;
}

void apply_forces(Solver *solver, const Kick *kick) {
    const double interval = kick->interval;
    Scratch scratch = kick->scratch;
    begin_stage(solver, STAGE_curvature);
    Scratch with_faces = scratch;
    scratch_lend_vector(&with_faces, solver->face_velocity);
    const void *curvature = interval > 0 ? find_curvature(solver, &with_faces) : NULL;
    scratch_keep(&scratch, curvature);

    begin_stage(solver, STAGE_forces);
    ForceArgs args = force_args(solver, interval, curvature, &scratch);
    for (int d = 0; d < dimensions(solver); d++) {
        args.velocity[d] = kick->for_cells[d];
        args.centred[d] = kick->for_faces[d];
        args.out[d] = solver->velocity_ahead[d];
        args.face_velocity[d] = solver->face_velocity[d];
    }
    find_upstream_speeds(solver, &args);
    follow_on_cells(&solver->domain, KERNEL_accelerate, 1)->force = args;
}

void solver_hydrostatic_pressure(Solver *solver) {
    Scratch scratch = solver->scratch;
    const void *curvature = find_curvature(solver, &scratch);
    ForceArgs args = force_args(solver, 1, curvature, &scratch);
    scratch_keep(&scratch, solver->poisson.residual);
    scratch_take_vector(&scratch, args.out);
    for (int d = 0; d < dimensions(solver); d++)
        args.body_force[d] = NULL;
    on_cells(&solver->domain, KERNEL_face_forces)->force = args;
    solve_hydrostatic_balance(solver, args.out);
}
