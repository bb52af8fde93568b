/* Making a solver, and readying it after its fields were written from outside. */
#include <math.h>

#include "filters.h"
#include "stages.h"

#define ENTRY(name, place, source) {#name, offsetof(Solver, name), PLACE_##place, SOURCE_##source},
const StoredField STORED_FIELDS[] = {FOR_EACH_FIELD(ENTRY){.name = NULL}};

#define ADDRESS(name) &name##_physics,
const Physics *const ALL_PHYSICS[] = {FOR_EACH_PHYSICS(ADDRESS) NULL};

/* A flat axis is a slab's depth. Its spacing counts only in the friction of its walls. */
static void find_flat_axes(Solver *solver) {
    Domain *domain = &solver->domain;
    const Shape *shape = &domain->shape;
    bool rubs[3] = {false};
    double unit = INFINITY;
    for (int d = 0; d < dimensions(solver); d++) {
        solver->is_flat[d] = shape->whole[d] == 1;
        for (int side = 0; side < 2; side++) {
            solver->is_flat[d] &= !shape->side[d][side].crossed;
            rubs[d] |= shape->side[d][side].sticks;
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

Number density_jump(const Solver *solver) {
    const Domain *domain = &solver->domain;
    return difference_of(domain, recalled(domain, &solver->settings.liquid_density),
                         recalled(domain, &solver->settings.gas_density));
}

/* That of the case's most gravity, or else the last. It stays when the tank moves or gravity
 * varies.
 */
static int upright_axis(const Solver *solver) {
    int upright = dimensions(solver) - 1;
    double most = 0;
    for (int d = upright; d >= 0; d--) {
        const double own = fabs(solver->settings.gravity[d]);
        if (own > most && !is_periodic(&solver->domain, d) && !solver->is_flat[d]) {
            upright = d;
            most = own;
        }
    }
    return upright;
}

void describe_fluids(Solver *solver) {
    Domain *domain = &solver->domain;
    domain->upright = solver->drive.frame ? domain->upright : upright_axis(solver);
    domain->model.gas_density = recalled(domain, &solver->settings.gas_density);
    domain->model.density_jump = density_jump(solver);
    describe_viscosities(solver);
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
    model->beyond = solver->pressure;
    solver->is_closed = true;
    for (int d = 0; d < dimensions(solver); d++)
        for (int side = 0; side < 2; side++)
            solver->is_closed &= !solver->domain.shape.side[d][side].open;
}

/* In one allocation, which keeps the fields apart in the cache. The scratch is the pressure
 * solver's. */
static void allocate_fields(Solver *solver) {
    int count = POISSON_FIELDS + dimensions(solver);
    for (const StoredField *field = STORED_FIELDS; field->name; field++)
        if (field->source == SOURCE_STEP)
            count += field->place == PLACE_SCALAR ? 1 : dimensions(solver);
    solver->scratch = scratch_allocate(&solver->domain, &solver->domain.layout, count);
    for (const StoredField *field = STORED_FIELDS; field->name; field++) {
        if (field->source == SOURCE_STEP && field->place == PLACE_SCALAR)
            *field_in(solver, field) = scratch_take(&solver->scratch);
        else if (field->source == SOURCE_STEP)
            scratch_take_vector(&solver->scratch, field_in(solver, field));
    }
    poisson_create(&solver->poisson, solver->scratch);
}

bool solver_open(Solver *solver, const Backend *backend, DeviceOptions options, Shape shape,
                 const Settings *settings, const Network *network) {
    Settings *s = &solver->settings;
    *s = *settings;
    s->courant = isnan(s->courant) ? s->method->courant : s->courant;
    solver->stage = STAGE_COUNT;
    solver->step_cap = solver->drive.longest_step = INFINITY;
    shape.halo = (int)fmax(2, fmax(s->order, s->diffusion_order));
    if (s->surface_tension > 0)
        shape.halo = (int)fmax(COLUMN_REACH, wetting_reach(&shape));
    if (!domain_open(&solver->domain, backend, options, &shape, network))
        return false;
    allocate_fields(solver);
    find_flat_axes(solver);
    describe(solver);
    EACH_PHYSICS(piece)
        if (piece->open)
            piece->open(solver);
    return solver->domain.status == STATUS_OK;
}

void solver_close(Solver *solver) { domain_close(&solver->domain); }

void count_fluid_cells(Solver *solver) {
    on_cells(&solver->domain, KERNEL_combine)->combine =
        (CombineArgs){.shift = number(1), .factor = open_shares(solver)};
    solver->fluid_cells = domain_totals(&solver->domain).sum;
    solver->poisson.closed_cells = solver->is_closed ? solver->fluid_cells : 0;
}

void solver_restore(Solver *solver) {
    Domain *domain = &solver->domain;
    domain->model.fluid = solver->fluid;
    fill_even(solver, solver->fraction, domain->shape.halo);
    solver_follow_clock(solver);
    fill_beyond(solver);
    fill_joined(solver, solver->pressure, 1);
    for (const StoredField *field = STORED_FIELDS; field->name; field++) {
        void **components = field_in(solver, field);
        const int count = field->place == PLACE_SCALAR ? 1 : dimensions(solver);
        for (int d = 0; field->source == SOURCE_CASE && d < count && components[d]; d++)
            fill_even(solver, components[d], domain->shape.halo);
    }
    restore_bodies(solver);
    tape_mode(domain, TAPE_PAUSED);
    count_fluid_cells(solver);
    EACH_PHYSICS(piece)
        if (piece->restore)
            piece->restore(solver);
    tape_mode(domain, TAPE_RUNNING);
}

void solver_project(Solver *solver) {
    solver->clock.lead = solver->clock.inherited = solver->clock.speed_rise = 0;
    solver_restore(solver);
    for (int d = 0; d < dimensions(solver); d++)
        if (solver->is_flat[d] && !is_periodic(&solver->domain, d))
            copy_field(solver, solver->velocity[d], NULL);
    sample_bodies(solver, (Moment){.time = solver->clock.time}, 0);
    begin_body_kick(solver, false);
    Scratch scratch = solver->scratch;
    const Stressed given = apply_viscosity(solver, 0, own_stress(solver->velocity), &scratch);
    apply_forces(solver, 0, &given, scratch);
    /* The horizon is the step that the flow would take if it were divergence-free as it is. */
    measure_flow(solver, 1);
    project(solver, 0, natural_step(solver), strictly(starting_tolerance(solver)), false);
    end_body_kick(solver, 0);
    copy_vector(solver, solver->velocity, solver->velocity_ahead);
    blend_body_velocities(solver, 0, 1);
    begin_stage(solver, STAGE_COUNT);
    refuse_if_halted(solver);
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
    sample_bodies(solver, (Moment){.time = solver->clock.time}, 0);
    begin_body_kick(solver, true);
    Scratch scratch = solver->scratch;
    const Stressed still = apply_viscosity(solver, 0, own_stress(solver->velocity), &scratch);
    const double interval = resting_step(solver);
    rub_bodies(solver, still.for_cells, interval);
    apply_forces(solver, interval, &still, scratch);
    push_bodies(solver, interval);
    project(solver, interval, interval, strictly(starting_tolerance(solver)), true);
    end_body_kick(solver, interval);
    begin_stage(solver, STAGE_COUNT);
    domain->model = moving;
}

void solver_use_guess(Solver *solver) { solver->has_guess = solver->guess != NULL; }
