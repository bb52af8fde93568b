/* Drag: the force -(sigma + beta rho |u|) u. Its first part is the absorption of Chen et al., and
 * its second Forchheimer's. Most of it is implicit, as inertia in the kick and in the projection
 * (flow/fluid_kernels.h), so it sets no limit. */
#include "internal.h"

static void restore(Solver *solver) {
    if (!solver->quadratic)
        solver->drag = solver->absorption;
    else if (!solver->drag)
        domain_fields(&solver->domain, &solver->domain.layout, &solver->drag, 1);
}

static void launch(Solver *solver, KernelId kernel, double trend) {
    on_cells(&solver->domain, kernel)->drag =
        (DragArgs){.fraction = solver->fraction,
                   .linear = solver->absorption,
                   .quadratic = solver->quadratic,
                   .velocity = THREE(solver->velocity),
                   .ahead = THREE(solver->velocity_ahead),
                   .drag = solver->drag,
                   .reach = number(trend > 0 ? 1 + trend : 0),
                   .interval = number(solver->clock.lead * (1 + trend))};
}

static void before_drift(Solver *solver, double trend) {
    if (solver->quadratic)
        launch(solver, KERNEL_drag_speed, trend);
    solver->knows_drag_speed = true;
}

void add_drag(Solver *solver, ForceArgs *args, Scratch *scratch) {
    (void)scratch;
    if (solver->quadratic) {
        if (!solver->knows_drag_speed)
            launch(solver, KERNEL_drag_speed, 0);
        launch(solver, KERNEL_drag_coefficient, 0);
        fill_zero_gradient(solver, solver->drag, 1);
    }
    solver->knows_drag_speed = false;
    args->absorption = solver->drag;
}

const Physics drag_physics = {.restore = restore, .before_drift = before_drift, .push = add_drag};
