/* Gauges are sampled after every step, into a buffer on the device that the caller empties. The
 * bodies' states go to one on the host. */
#include <string.h>

#include "bodies/bodies.h"
#include "gauges.h"
#include "tension/tension.h"
#include "viscosity/viscosity.h"

/* The buffer holds about this many values, but no fewer and no more samples than these. */
enum { BUFFER_VALUES = 1 << 16, FEWEST_SAMPLES = 16, MOST_SAMPLES = 1024 };

void solver_add_gauges(Solver *solver, const Term *terms, const Index *starts,
                       const uint8_t *passes, Index rows) {
    Domain *domain = &solver->domain;
    Gauges *gauges = domain_allocate_host(domain, sizeof *gauges);
    if (!gauges)
        return;
    const Index bodies = solver->bodies ? solver->bodies->count : 0;
    const Index fits = BUFFER_VALUES / (rows + bodies * STATE_VALUES);
    gauges->capacity = fits < FEWEST_SAMPLES ? FEWEST_SAMPLES
                       : fits > MOST_SAMPLES ? MOST_SAMPLES
                                             : fits;
    gauges->args.terms = domain_copy_of(domain, terms, (size_t)starts[rows] * sizeof *terms);
    gauges->args.starts = domain_copy_of(domain, starts, (size_t)(rows + 1) * sizeof *starts);
    gauges->args.passes = domain_copy_of(domain, passes, (size_t)rows);
    for (Index row = 0; row < rows; row++)
        gauges->has_pass[passes[row]] = true;
    for (int wall = 0; wall < WALL_COUNT; wall++)
        if (gauges->has_pass[wall])
            keep_line_forces(solver);
    gauges->args.sums = domain_allocate(domain, (size_t)(gauges->capacity * rows) * sizeof(double));
    gauges->times = domain_allocate_host(domain, (size_t)gauges->capacity * sizeof(double));
    gauges->states =
        domain_allocate_host(domain, (size_t)(gauges->capacity * bodies + 1) * sizeof(BodyState));
    gauges->rows = rows;
    solver->gauges = domain->status == STATUS_OK ? gauges : NULL;
}

bool solver_can_sample(const Solver *solver) {
    const Gauges *gauges = solver->gauges;
    return !gauges || gauges->count < gauges->capacity;
}

/* Without a vector, a pass that needs one gives zeros. */
static void take_pass(Solver *solver, int pass, void *const given[3], double scale) {
    Gauges *gauges = solver->gauges;
    if (!gauges || !gauges->has_pass[pass] || !solver_can_sample(solver))
        return;
    GaugeArgs args = gauges->args;
    args.sums += gauges->count * gauges->rows;
    args.fraction = solver->fraction;
    args.pressure = solver->pressure;
    args.weight = still_weight_of(solver);
    args.pass = pass;
    args.scale = scale;
    args.is_void = pass != PASS_PLAIN && !given;
    for (int d = 0; d < dimensions(solver); d++) {
        args.velocity[d] = solver->velocity[d];
        args.face_velocity[d] = solver->face_velocity[d];
        args.body_force[d] = solver->has_force ? solver->body_force[d] : NULL;
        args.given[d] = given ? given[d] : solver->fraction;
    }
    const Box rows = {{0, 0, 0}, {1, gauges->rows, 1}};
    Layout layout = solver->domain.layout;
    memcpy(layout.block.cells, rows.high, sizeof rows.high);
    domain_launch(&solver->domain, KERNEL_sample_gauges, &layout, rows)->gauge = args;
    domain_flush(&solver->domain); /* or a refusal of the next step would drop the launch */
}

static void after_fluxes(Solver *solver, void *const flux[3], double step, Scratch scratch) {
    (void)scratch;
    take_pass(solver, PASS_DRIFT, flux, 1 / step);
}

void ready_wall_forces(Solver *solver, bool is_after_step) {
    if (!is_after_step)
        find_line_forces(solver);
    ready_wall_stress(solver, is_after_step);
}

void find_wall_force(Solver *solver, int wall, bool is_unit, void *out[3]) {
    Domain *domain = &solver->domain;
    Scratch scratch = solver->scratch;
    WallForceArgs args = {.wall = wall_args(solver, wall, solver->velocity),
                          .pressure = is_unit ? NULL : solver->pressure,
                          .weight = still_weight_of(solver),
                          .spacing = times_spacing(domain, 1),
                          .has_law = has_wall_law(solver, wall)};
    scratch_take_vector(&scratch, out);
    for (int d = 0; d < dimensions(solver); d++) {
        args.wall.out[d] = out[d];
        args.body_force[d] = solver->has_force ? solver->body_force[d] : NULL;
    }
    domain_launch(domain, KERNEL_wall_force, &domain->layout, cells_on_wall(domain, wall))
        ->wall_force = args;
    if (!is_unit)
        add_line_forces(solver, wall, cells_on_wall(domain, wall), out);
}

static void sample(Solver *solver, bool is_after_step) {
    Gauges *gauges = solver->gauges;
    if (!gauges || !solver_can_sample(solver))
        return;
    if (!is_after_step)
        take_pass(solver, PASS_DRIFT, NULL, 0);
    for (int wall = 0, walls = 0; wall < WALL_COUNT; wall++) {
        if (!gauges->has_pass[wall])
            continue;
        if (walls++ == 0)
            ready_wall_forces(solver, is_after_step);
        void *force[3];
        find_wall_force(solver, wall, false, force);
        take_pass(solver, wall, force, 1);
    }
    take_pass(solver, PASS_PLAIN, NULL, 0);
    const Bodies *bodies = solver->bodies;
    for (int k = 0; bodies && k < bodies->count; k++)
        ((BodyState *)gauges->states)[gauges->count * bodies->count + k] = bodies->list[k].state;
    gauges->times[gauges->count++] = solver->clock.time;
}

void solver_sample_gauges(Solver *solver) { sample(solver, false); }

static void after_step(Solver *solver) { sample(solver, true); }

const Physics gauges_physics = {.after_fluxes = after_fluxes, .after_step = after_step};
