/* The law of the wall on the sides and on the obstacle (wall_kernels.h). */
#include <math.h>

#include "internal.h"
#include "sides/sides.h"
#include "viscosity.h"

bool has_wall_law(const Solver *solver, int wall) {
    const Domain *domain = &solver->domain;
    /* The paper's method has laminar walls, as its network has. */
    if (solver->settings.method->is_diffuse || reference_viscosity(&solver->settings) == 0)
        return false;
    if (wall == WALL_OBSTACLE)
        return solver->fluid != NULL;
    const SideRule *rule = &domain->grid.side[wall / 2][wall % 2];
    return wall / 2 < dimensions(solver) &&
           ((rule->sticks && !rule->crossed) || domain->model.side[wall / 2][wall % 2].no_slip);
}

WallLawArgs wall_args(const Solver *solver, int wall, void *const velocity[3]) {
    const Domain *domain = &solver->domain;
    WallLawArgs args = {.mixture = mixture_of(solver),
                        .velocity = THREE(velocity),
                        .wall = wall,
                        .viscosity = number(viscous_rate(solver) * domain->min_spacing)};
    if (wall != WALL_OBSTACLE) {
        const double length = domain->grid.side[wall / 2][wall % 2].slip_length;
        args.layer = number(1 / (1 + 2 * length / spacing_along(&domain->grid, wall / 2)));
    }
    return args;
}

Box cells_on_wall(const Domain *domain, int wall) {
    return wall == WALL_OBSTACLE ? cells_of(&domain->layout)
                                 : side_layer(domain, wall / 2, wall % 2);
}

void drag_along_walls(Solver *solver, Mixture mixture, double interval, void *const velocity[3],
                      void *const out[3], void *const also[3]) {
    Domain *domain = &solver->domain;
    for (int wall = 0; wall < WALL_COUNT; wall++) {
        if (!has_wall_law(solver, wall))
            continue;
        WallLawArgs args = wall_args(solver, wall, velocity);
        args.mixture = mixture;
        args.rate = number(interval * viscous_rate(solver));
        for (int d = 0; d < dimensions(solver); d++) {
            args.out[d] = out[d];
            args.also[d] = also[d] == out[d] ? NULL : also[d];
        }
        domain_launch(domain, KERNEL_wall_drag, &domain->layout, cells_on_wall(domain, wall))
            ->wall_law = args;
    }
}

void ready_wall_stress(Solver *solver, bool is_after_step) {
    if (!is_after_step)
        update_viscosity(
            solver, solver->velocity,
            solver->clock.last_step > 0 ? solver->clock.last_step : resting_step(solver), false);
    for (int d = 0; d < dimensions(solver); d++)
        fill_velocity(solver, solver->velocity[d], d, 1);
}
