/* The caller's own force f, a field in N/m^3: rho du/dt = ... + f. Its step limit is gravity's, to
 * which it adds. */
#include <math.h>

#include "forces.h"
#include "internal.h"
#include "viscosity/viscosity.h"

void solver_use_force(Solver *solver) {
    solver->has_force = solver->body_force[0] != NULL;
    for (int d = 0; solver->has_force && d < dimensions(solver); d++)
        fill_zero_gradient(solver, solver->body_force[d], 1);
}

void solver_drop_force(Solver *solver) { solver->has_force = false; }

/* A force that needs far shorter steps than the last begins with the next. */
bool can_amend_force(const Solver *solver) {
    const Clock *clock = &solver->clock;
    return !(fmax(clock->behind, clock->lead) > gravity_limit(solver).step) && !solver->bodies &&
           !((clock->behind + clock->lead) * clock->stiffness > MOST_UNRESISTED);
}

void add_force_change(Solver *solver, double interval, double share) {
    ForceArgs args = {.fraction = solver->fraction,
                      .body_force = THREE(solver->body_force),
                      .out = THREE(solver->velocity_ahead),
                      .face_velocity = THREE(solver->face_velocity),
                      .interval = number(interval)};
    add_drag(solver, &args, NULL);
    for (int d = 0; d < dimensions(solver); d++)
        fill_zero_gradient(solver, solver->body_force[d], 1);
    if (share != 0)
        add_vectors(solver, solver->velocity, 1, solver->velocity, share, solver->velocity_ahead);
    on_cells(&solver->domain, KERNEL_add_force)->force = args;
}
