/* Making a solver, and readying it after its fields were written from outside. */
#include <math.h>

#include "stages.h"

/* The thinner fluid is at least this viscous beside the thicker, which keeps their blend finite. */
#define LEAST_VISCOSITY_RATIO 1e-12

/* The 1D ConvFEM filters of orders 1 to 3, from the centre outward, over their denominators. Each
 * is the mean of the assembled finite-element rows. Differences of the face value give the first
 * derivative, and those of the face slope the second. */
static const double MASS[3][5] = {{6, 4, 1}, {30, 24, 4, -1}, {1680, 1552, 117, -72, 19}};
static const double DERIVATIVE[3][5] = {{2, 0, 1}, {12, 0, 8, -1}, {240, 0, 195, -48, 7}};
static const double FACE_VALUE[3][5] = {{2, 0, 1}, {12, 0, 7, -1}, {240, 0, 154, -41, 7}};
static const double FACE_SLOPE[3][5] = {{1, 0, 1}, {12, 0, 15, -1}, {360, 0, 580, -95, 13}};

static Taps taps(const double table[3][5], int order) {
    Taps filter = {.reach = order};
    for (int m = 0; m <= order; m++)
        filter.tap[m] = number(table[order - 1][m + 1] / table[order - 1][0]);
    return filter;
}

/* A flat axis is a slab's depth. Its spacing counts only in the friction of its walls. */
static void find_flat_axes(Solver *solver) {
    Domain *domain = &solver->domain;
    const Shape *shape = &domain->shape;
    bool rubs[3] = {false};
    double unit = INFINITY;
    for (int d = 0; d < dimensions(solver); d++) {
        solver->is_flat[d] = shape->whole[d] == 1;
        for (int side = 0; side < 2; side++) {
            const SideKind kind = shape->side[d][side];
            solver->is_flat[d] &= kind != SIDE_OPEN && kind != SIDE_INLET;
            rubs[d] |= kind == SIDE_NO_SLIP;
        }
        unit = solver->is_flat[d] ? unit : fmin(unit, shape->spacing[d]);
    }
    domain->unit = isfinite(unit) ? unit : domain->unit;
    for (int d = 0; d < dimensions(solver); d++) {
        const double aspect = shape->spacing[d] / domain->unit;
        domain->model.aspect[d] = number(solver->is_flat[d] ? 1 : aspect);
        domain->model.inverse_aspect[d] =
            number(solver->is_flat[d] && !rubs[d] ? 0 : domain->unit / shape->spacing[d]);
    }
}

static void describe(Solver *solver) {
    const Settings *s = &solver->settings;
    Model *model = &solver->domain.model;
    const double thicker = fmax(s->liquid_viscosity, s->gas_viscosity);
    model->axisymmetric = s->axisymmetric;
    model->gas_density = number(s->gas_density);
    model->density_jump = number(s->liquid_density - s->gas_density);
    model->gas_viscosity = number(fmax(s->gas_viscosity / thicker, LEAST_VISCOSITY_RATIO));
    model->liquid_viscosity = number(fmax(s->liquid_viscosity / thicker, LEAST_VISCOSITY_RATIO));
    model->mass = taps(MASS, s->order);
    model->derivative = taps(DERIVATIVE, s->order);
    model->face_value = taps(FACE_VALUE, s->order);
    model->face_slope = taps(FACE_SLOPE, s->diffusion_order);
    model->fluid = solver->fluid;
    model->beyond = solver->pressure;
    solver->is_closed = true;
    for (int d = 0; d < dimensions(solver); d++) {
        for (int side = 0; side < 2; side++) {
            model->side[d][side].normal_velocity = number(s->side_velocity[d][side][d]);
            solver->is_closed &= s->shape.side[d][side] != SIDE_OPEN;
        }
    }
}

bool solver_open(Solver *solver, const Backend *backend, DeviceOptions options,
                 const Settings *settings, const Network *network) {
    Domain *domain = &solver->domain;
    solver->settings = *settings;
    solver->stage = STAGE_COUNT;
    solver->step_cap = INFINITY;
    if (!domain_open(domain, backend, options, &settings->shape, network))
        return false;
    const int axes = dimensions(solver);
    void *fields[2 + 9 + MOST_SCRATCH] = {NULL}, **next = fields;
    domain_fields(domain, &domain->layout, fields, 2 + 4 * axes + POISSON_FIELDS);
    solver->fraction = *next++;
    solver->pressure = *next++;
    for (int d = 0; d < axes; d++)
        solver->velocity[d] = *next++;
    for (int d = 0; d < axes; d++)
        solver->ahead[d] = *next++;
    for (int d = 0; d < axes; d++)
        solver->face_velocity[d] = *next++;
    for (int k = 0; k < POISSON_FIELDS + axes; k++)
        solver->scratch[k] = *next++;
    if (settings->has_obstacle)
        domain_fields(domain, &domain->layout, &solver->fluid, 1);
    if (settings->has_absorption)
        domain_fields(domain, &domain->layout, &solver->absorption, 1);
    if (settings->surface_tension > 0 && is_compressive(solver))
        domain_fields(domain, &domain->layout, &solver->curvature, 1);
    if (settings->surface_tension > 0)
        create_pieces(solver);
    poisson_create(&solver->poisson, domain, solver->scratch);
    find_flat_axes(solver);
    describe(solver);
    return domain->status == STATUS_OK;
}

void solver_close(Solver *solver) { domain_close(&solver->domain); }

void solver_restore(Solver *solver) {
    Domain *domain = &solver->domain;
    const int halo = domain->shape.halo;
    fill_even(solver, solver->fraction, halo);
    fill_beyond(solver);
    fill_joined(solver, solver->pressure, 1);
    if (solver->fluid)
        fill_even(solver, solver->fluid, halo);
    if (solver->absorption)
        fill_even(solver, solver->absorption, 1);
    if (solver->curvature)
        find_curvature(solver, solver->scratch);
    on_cells(domain, KERNEL_combine)->combine =
        (CombineArgs){.shift = number(1), .factor = solver->fluid};
    solver->fluid_cells = domain_totals(domain).sum;
    if (solver->settings.holds_weight) {
        on_cells(domain, KERNEL_combine)->combine =
            (CombineArgs){.shift = number(1), .factor = solver->fluid, .by_volume = true};
        solver->fluid_volume = domain_totals(domain).sum;
    }
    solver->poisson.closed_cells = solver->is_closed ? solver->fluid_cells : 0;
}

/* The step that the flow would take if it were divergence-free as it is. */
static double guess_horizon(Solver *solver) {
    apply_viscosity(solver, 0, viscosity_in_scratch(solver, solver->velocity));
    apply_forces(solver, 0, NULL, solver->scratch);
    measure_flow(solver, 1);
    return natural_step(solver);
}

void solver_project(Solver *solver) {
    solver_restore(solver);
    for (int d = 0; d < dimensions(solver); d++)
        if (solver->is_flat[d] && !is_periodic(&solver->domain, d))
            copy_field(solver, solver->velocity[d], NULL);
    project(solver, 0, guess_horizon(solver), solver->settings.default_tolerance, false);
    copy_vector(solver, solver->velocity, solver->ahead);
    solver->clock.lead = solver->clock.inherited = 0;
    begin_stage(solver, STAGE_COUNT);
}

void solver_start(Solver *solver) {
    Domain *domain = &solver->domain;
    solver_restore(solver);
    const Model moving = domain->model;
    for (int d = 0; d < dimensions(solver); d++)
        for (int side = 0; side < 2; side++)
            domain->model.side[d][side].normal_velocity = number(0);
    apply_viscosity(solver, 0, viscosity_in_scratch(solver, solver->velocity));
    const double interval = resting_step(solver);
    apply_forces(solver, interval, curvature_for_forces(solver), solver->scratch);
    project(solver, interval, interval, solver->settings.default_tolerance, true);
    begin_stage(solver, STAGE_COUNT);
    domain->model = moving;
}

void solver_use_thinc(Solver *solver) {
    if (solver->settings.method == METHOD_PLIC)
        solver->settings.method = METHOD_THINC;
}

void solver_use_force(Solver *solver) {
    solver->has_force = solver->body_force[0] != NULL;
    for (int d = 0; solver->has_force && d < dimensions(solver); d++)
        fill_even(solver, solver->body_force[d], 1);
}

void solver_drop_force(Solver *solver) { solver->has_force = false; }
void solver_use_guess(Solver *solver) { solver->has_guess = solver->guess != NULL; }
