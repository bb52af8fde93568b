/* Gradients of steps: the values that they reach beside the fields, and a record from end to end.
 */
#include "adjoint.h"
#include "bodies/bodies.h"
#include "sides/sides.h"
#include "step/step.h"
#include "tension/tension.h"

bool solver_has_gradients(const Solver *solver) {
    const Domain *domain = &solver->domain;
    const bool turns = solver->frame && solver->frame->rotates;
    bool carries = false;
    EACH_FIELD(field, solver)
        carries |= field->is_carried && field->components[0];
    return domain->backend->transpose && domain->comm.size == 1 && !bodies_move(solver) && !turns &&
           !carries && !solver->has_viscosity_field;
}

double *solver_parameter(Solver *solver, int k) {
    Settings *s = &solver->settings;
    Frame *frame = solver->frame;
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
        return solver->domain.grid.side[vector / 2][vector % 2].velocity + component;
    Patch *patch = solver->patches;
    for (vector -= 2 * axes; patch && vector > 0; vector--)
        patch = patch->next;
    return patch ? patch->signal[1].amplitude + component : NULL;
}

int count_parameters(Solver *solver) {
    int count = 0;
    while (solver_parameter(solver, count))
        count++;
    return count;
}

void set_parameters(Solver *solver, const double *values, double dt) {
    solver->settings.dt = dt;
    for (int k = 0; solver_parameter(solver, k); k++)
        *solver_parameter(solver, k) = values[k];
}

void solver_update_parameters(Solver *solver) {
    Domain *domain = &solver->domain;
    describe_fluids(solver);
    for (int d = 0; d < dimensions(solver); d++)
        for (int side = 0; side < 2; side++)
            domain->model.side[d][side].normal_velocity =
                load_tracked(domain, &domain->grid.side[d][side].velocity[d]);
    solver->is_applied = false;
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
    const void *read_only[] = {solver->fraction, solver->fluid, solver->absorption,
                               solver->quadratic};
    for (size_t k = 0; k < sizeof read_only / sizeof *read_only; k++)
        tape_declare_read_only(domain, read_only[k]);
    for (int d = 0; d < dimensions(solver); d++)
        tape_declare_read_only(domain, solver->body_force[d]);
    declare_solids_read_only(domain);
    declare_staircase_read_only(solver);
    for (int k = 0; solver_parameter(solver, k); k++)
        add_input(domain, solver_parameter(solver, k), is_wanted[k]);
    solver_update_parameters(solver);
}

void solver_resume(Solver *solver) {
    Domain *domain = &solver->domain;
    const Number liquid = load_tracked(domain, &solver->clock.liquid);
    solver_restore(solver);
    store_tracked(domain, &solver->clock.liquid, liquid);
}

void solver_rewind(Solver *solver, double *adjoints) {
    Domain *domain = &solver->domain;
    for (int k = 0; domain->tape && solver_parameter(solver, k); k++)
        *adjoint_of_number(domain, load_tracked(domain, solver_parameter(solver, k))) +=
            adjoints[k];
    tape_rewind(domain);
    for (int k = 0; solver_parameter(solver, k); k++)
        adjoints[k] = adjoint_of_input(domain, k);
}
