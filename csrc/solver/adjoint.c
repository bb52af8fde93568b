/* Gradients of steps: the values that they reach beside the fields, and a record from end to end.
 */
#include "record.h"
#include "stages.h"

double *solver_parameter(Solver *solver, int k) {
    Settings *s = &solver->settings;
    Frame *frame = solver->drive.frame;
    double *const scalars[] = {&solver->clock.stiffness, &solver->clock.outflow,
                               &solver->clock.liquid,    &s->liquid_density,
                               &s->gas_density,          &s->liquid_viscosity,
                               &s->gas_viscosity,        &s->surface_tension};
    const int count = sizeof scalars / sizeof *scalars, axes = dimensions(solver);
    if (k < count)
        return scalars[k];
    const int component = (k - count) % axes;
    int vector = (k - count) / axes;
    if (vector-- == 0)
        return (frame ? frame->gravity.amplitude : s->gravity) + component;
    if (vector < 2 * axes)
        return solver->domain.shape.side[vector / 2][vector % 2].velocity + component;
    Patch *patch = solver->drive.patches;
    for (vector -= 2 * axes; patch && vector > 0; vector--)
        patch = patch->next;
    return patch ? patch->signal[1].amplitude + component : NULL;
}

void solver_retune(Solver *solver) {
    Domain *domain = &solver->domain;
    describe_fluids(solver);
    for (int d = 0; d < dimensions(solver); d++)
        for (int side = 0; side < 2; side++)
            domain->model.side[d][side].normal_velocity =
                recalled(domain, &domain->shape.side[d][side].velocity[d]);
    solver->drive.is_applied = false;
    /* As in a new solver, the next step decides whether there is one. */
    solver->idle_stokes = solver->stokes ? solver->stokes : solver->idle_stokes;
    solver->stokes = NULL;
}

void solver_record(Solver *solver, const bool *is_wanted) {
    Domain *domain = &solver->domain;
    if (!solver->potential)
        domain_fields(domain, &domain->layout, &solver->potential, 1);
    tape_begin(domain);
    if (!domain->tape)
        return;
    const Apertures *bodies = &domain->model.bodies;
    const void *steady[] = {solver->fraction,  solver->fluid,      solver->absorption,
                            solver->quadratic, solver->open_steps, solver->smoothed_fluid,
                            bodies->open,      bodies->distance,   bodies->owner,
                            bodies->friction,  bodies->displaced,  bodies->eddy};
    for (size_t k = 0; k < sizeof steady / sizeof *steady; k++)
        tape_steady(domain, steady[k]);
    for (int d = 0; d < dimensions(solver); d++) {
        tape_steady(domain, bodies->aperture[d]);
        tape_steady(domain, bodies->wall_velocity[d]);
        tape_steady(domain, solver->body_force[d]);
    }
    double *place;
    for (int k = 0; (place = solver_parameter(solver, k)); k++) {
        const int32_t node = new_node(domain, (Node){0});
        remember(domain, place, (Number){(float)*place, is_wanted[k] ? node : 0, *place});
    }
    solver_retune(solver);
}

void solver_resume(Solver *solver) {
    Domain *domain = &solver->domain;
    const Number liquid = recalled(domain, &solver->clock.liquid);
    solver_restore(solver);
    remember(domain, &solver->clock.liquid, liquid);
}

void solver_rewind(Solver *solver, Index mark, double *slopes) {
    Domain *domain = &solver->domain;
    const List *nodes = &domain->recorder->nodes;
    for (int k = 0; domain->tape && solver_parameter(solver, k); k++)
        ITEMS(Node, *nodes)[recalled(domain, solver_parameter(solver, k)).node].slope += slopes[k];
    tape_rewind(domain, mark);
    for (int k = 0; solver_parameter(solver, k) && k + 1 < nodes->count; k++)
        slopes[k] = ITEMS(Node, *nodes)[k + 1].slope;
}
