/* Small operations on the solver's fields that several stages use. */
#include <time.h>

#include "stages.h"

void fill_even(Solver *solver, void *field, int width) {
    fill_halo(&solver->domain, &solver->domain.layout, field, halo_rules(HALO_EVEN), width);
}

void fill_joined(Solver *solver, void *field, int width) {
    fill_halo(&solver->domain, &solver->domain.layout, field, halo_rules(HALO_KEEP), width);
}

static void fill_component(Solver *solver, void *field, int component, int width, bool moving) {
    HaloRules rules = halo_rules(HALO_EVEN);
    bool has_shift = false;
    for (int d = 0; d < dimensions(solver); d++) {
        for (int side = 0; side < 2; side++) {
            const SideRule *rule = &solver->domain.shape.side[d][side];
            const double velocity = moving ? rule->velocity[component] : 0;
            has_shift |= velocity != 0;
            if (d == component ? !rule->open && !rule->joined : rule->sticks)
                rules.side[d][side] = (HaloRule){HALO_ODD, number(2 * velocity)};
        }
    }
    fill_halo(&solver->domain, &solver->domain.layout, field, rules, width);
    if (has_shift)
        even_out_corners(&solver->domain, field, &rules, width);
}

void fill_velocity(Solver *solver, void *field, int component, int width) {
    fill_component(solver, field, component, width, true);
}

void fill_velocity_change(Solver *solver, void *field, int component, int width) {
    fill_component(solver, field, component, width, false);
}

void copy_field(Solver *solver, void *to, const void *from) {
    on_cells(&solver->domain, KERNEL_combine)->combine =
        (CombineArgs){.first = from, .first_weight = number(1), .out = to};
}

void copy_vector(Solver *solver, void *const to[3], void *const from[3]) {
    for (int d = 0; d < dimensions(solver); d++)
        copy_field(solver, to[d], from[d]);
}

Box cells_and_neighbours(const Solver *solver) {
    const Domain *domain = &solver->domain;
    Box box = cells_of(&domain->layout);
    for (int d = 0; d < dimensions(solver); d++) {
        box.low[d] -= domain->model.side[d][0].joined;
        box.high[d] += domain->model.side[d][1].joined;
    }
    return box;
}

void courant_factors(const Solver *solver, double interval, Number factors[3]) {
    for (int d = 0; d < dimensions(solver); d++)
        factors[d] = number(solver->is_flat[d] ? 0 : interval / solver->domain.shape.spacing[d]);
}

void filter_rows(Solver *solver, const void *in, Taps taps, void *out, void *derivative) {
    Domain *domain = &solver->domain;
    Box rows = cells_of(&domain->layout);
    for (int d = 1; d < dimensions(solver); d++) {
        rows.low[d] -= taps.reach;
        rows.high[d] += taps.reach;
    }
    domain_launch(domain, KERNEL_filter_x, &domain->layout, rows, 0)->filter =
        (FilterArgs){in, out, derivative, taps};
}

void begin_stage(Solver *solver, Stage stage) {
    domain_flush(&solver->domain);
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    const double seconds = (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
    if (solver->stage != STAGE_COUNT)
        solver->seconds[solver->stage] += seconds - solver->stage_began;
    solver->stage = stage;
    solver->stage_began = seconds;
}
