/* Makes a solver. */
#include <math.h>

#include "step.h"

#define DECLARE(name) extern const Physics name##_physics;
FOR_EACH_PHYSICS(DECLARE)

#define ADDRESS(name) &name##_physics,
static const Physics *const ALL_PHYSICS[] = {FOR_EACH_PHYSICS(ADDRESS) NULL};

void solver_list_fields(Solver *solver) {
    solver->physics = ALL_PHYSICS;
    list_fields(solver);
}

static void describe(Solver *solver) {
    const Settings *s = &solver->settings;
    Model *model = &solver->domain.model;
    model->axisymmetric = s->axisymmetric;
    model->has_tails = s->method->has_tails;
    model->weighs_by_size = !s->method->is_diffuse;
    describe_fluids(solver);
    model->mass = filter_taps(MASS, s->order);
    model->derivative = filter_taps(DERIVATIVE, s->order);
    model->face_value = filter_taps(FACE_VALUE, s->order);
    model->face_slope = filter_taps(FACE_SLOPE, s->diffusion_order);
    model->far_field = solver->pressure;
    solver->is_closed = true;
    for (int d = 0; d < dimensions(solver); d++)
        for (int side = 0; side < 2; side++)
            solver->is_closed &= !solver->domain.grid.side[d][side].open;
}

bool solver_open(Solver *solver, const Backend *backend, DeviceOptions options, Subdomain grid,
                 const Settings *settings, const Communicator *comm) {
    Settings *s = &solver->settings;
    *s = *settings;
    s->courant = isnan(s->courant) ? s->method->courant : s->courant;
    solver->stage = STAGE_COUNT;
    solver->step_cap = solver->signal_step = INFINITY;
    grid.halo = (int)fmax(2, fmax(s->order, s->diffusion_order));
    solver_list_fields(solver);
    EACH_PHYSICS(piece, solver)
        grid.halo = (int)fmax(grid.halo, piece->halo ? piece->halo(s, &grid) : 0);
    if (!domain_open(&solver->domain, backend, options, &grid, comm))
        return false;
    allocate_fields(solver);
    find_flat_axes(&solver->domain);
    describe(solver);
    RUN_HOOKS(open, solver);
    return solver->domain.status == STATUS_OK;
}

void solver_close(Solver *solver) {
    tape_close(&solver->domain);
    domain_close(&solver->domain);
}
