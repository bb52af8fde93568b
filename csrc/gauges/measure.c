/* Brings sums along lines, single cells and boxes to the host, through a buffer on the device that
 * grows to the largest request. */
#include "gauges.h"

static void *buffer_of(Solver *solver, size_t bytes) {
    if (bytes > solver->buffer_bytes) {
        domain_release(&solver->domain, solver->buffer);
        solver->buffer = domain_allocate(&solver->domain, bytes);
        solver->buffer_bytes = solver->buffer ? bytes : 0;
    }
    return solver->buffer;
}

void solver_sum_lines(Solver *solver, LineArgs args, int component, double *sums) {
    Domain *domain = &solver->domain;
    Box layer = cells_of(&domain->layout);
    layer.high[args.axis] = 1;
    args.row = layer.high[0];
    args.plane = args.row * layer.high[1];
    const size_t bytes = (size_t)(args.plane * layer.high[2]) * sizeof *sums;
    args.sums = domain->backend->host_memory ? sums : buffer_of(solver, bytes);
    args.fraction = solver->fraction;
    args.open = open_shares(&solver->domain);
    for (int d = 0; d < dimensions(solver); d++)
        args.velocity[d] = solver->velocity[args.kind == LINE_MOMENTUM ? component : d];
    domain_launch(domain, KERNEL_sum_lines, &domain->layout, layer)->line = args;
    domain_download(domain, sums, args.sums, bytes);
}

void solver_take_cells(Solver *solver, TakeArgs args) {
    Domain *domain = &solver->domain;
    const size_t place_bytes = (size_t)args.count * sizeof *args.places;
    const size_t bytes = (size_t)(args.count * args.field_count) * sizeof *args.values;
    double *values = args.values;
    if (!domain->backend->host_memory) {
        char *buffer = buffer_of(solver, place_bytes + bytes);
        if (!buffer)
            return;
        domain_upload(domain, buffer, args.places, place_bytes);
        args.places = (const Index *)buffer;
        args.values = (double *)(buffer + place_bytes);
    }
    const Box places = {{0, 0, 0}, {args.count, 1, 1}};
    domain_launch(domain, KERNEL_take_cells, &domain->layout, places)->take = args;
    domain_download(domain, values, args.values, bytes);
}

void solver_take_box(Solver *solver, void *field, Box box, void *values) {
    Domain *domain = &solver->domain;
    const size_t bytes = box_bytes(domain, box);
    void *buffer = buffer_of(solver, bytes);
    pack_box(domain, &domain->layout, field, box, buffer, true);
    domain_download(domain, values, buffer, bytes);
}
