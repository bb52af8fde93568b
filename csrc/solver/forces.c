/* Gathers the forces of every piece of physics, which one kernel then applies on the faces. */
#include "stages.h"

ForceArgs force_args(Solver *solver, double interval, const void *curvature, Scratch *scratch) {
    ForceArgs args = {.fraction = solver->fraction,
                      .pressure = solver->pressure,
                      .curvature = curvature,
                      .interval = number(interval)};
    courant_factors(solver, 1, args.inverse_spacing);
    EACH_PHYSICS(piece)
        if (piece->push)
            piece->push(solver, &args, scratch);
    return args;
}

void apply_forces(Solver *solver, double interval, const Stressed *start, Scratch scratch) {
    begin_stage(solver, STAGE_curvature);
    Scratch with_faces = scratch;
    scratch_lend_vector(&with_faces, solver->face_velocity);
    const void *curvature = interval > 0 ? find_curvature(solver, &with_faces) : NULL;
    scratch_keep(&scratch, curvature);

    begin_stage(solver, STAGE_forces);
    ForceArgs args = force_args(solver, interval, curvature, &scratch);
    for (int d = 0; d < dimensions(solver); d++) {
        args.velocity[d] = start->for_cells[d];
        args.centred[d] = start->for_faces[d];
        args.out[d] = solver->velocity_ahead[d];
        args.face_velocity[d] = solver->face_velocity[d];
    }
    find_streams(solver, &args);
    follow_on_cells(&solver->domain, KERNEL_accelerate, 1)->force = args;
}
