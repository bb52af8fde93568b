/* Gauges are sampled after every step, into a buffer on the device that the caller empties. The
 * bodies' states go to one on the host. */
#include <string.h>

#include "bodies/bodies.h"
#include "gauges.h"

/* The buffer holds about this many values, but no fewer and no more samples than these. */
enum { BUFFER_VALUES = 1 << 16, FEWEST_SAMPLES = 16, MOST_SAMPLES = 1024 };

void solver_add_gauges(Solver *solver, const Term *terms, const Index *starts, Index rows) {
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

void solver_sample_gauges(Solver *solver) {
    Gauges *gauges = solver->gauges;
    if (!gauges || !solver_can_sample(solver))
        return;
    GaugeArgs args = gauges->args;
    args.sums += gauges->count * gauges->rows;
    args.mixture = mixture_of(solver);
    args.pressure = solver->pressure;
    args.frame = frame_acceleration_of(solver, true);
    args.viscosity = reference_viscosity(&solver->settings);
    for (int d = 0; d < dimensions(solver); d++) {
        args.velocity[d] = solver->velocity[d];
        args.face_velocity[d] = solver->face_velocity[d];
        args.body_force[d] = solver->has_force ? solver->body_force[d] : NULL;
        args.gravity[d] = solver->settings.gravity[d];
    }
    const Box rows = {{0, 0, 0}, {1, gauges->rows, 1}};
    Layout layout = solver->domain.layout;
    memcpy(layout.block.cells, rows.high, sizeof rows.high);
    domain_launch(&solver->domain, KERNEL_sample_gauges, &layout, rows)->gauge = args;
    domain_flush(&solver->domain); /* or a refusal of the next step would drop the launch */
    const Bodies *bodies = solver->bodies;
    for (int k = 0; bodies && k < bodies->count; k++)
        ((BodyState *)gauges->states)[gauges->count * bodies->count + k] = bodies->list[k].state;
    gauges->times[gauges->count++] = solver->clock.time;
}

const Physics gauges_physics = {.after_step = solver_sample_gauges};
