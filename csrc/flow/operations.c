/* Small operations on the solver's fields that several stages use. */
#include <time.h>

#include "flow.h"

void fill_zero_gradient(Solver *solver, void *field, int width) {
    fill_halo(&solver->domain, &solver->domain.layout, field, halo_rules(HALO_EVEN), width);
}

void exchange_halo(Solver *solver, void *field, int width) {
    if (solver->domain.layout.has_joins)
        fill_halo(&solver->domain, &solver->domain.layout, field, halo_rules(HALO_KEEP), width);
}

void fill_mirrored_vector(Solver *solver, void *const vector[3], int width) {
    for (int d = 0; d < dimensions(solver); d++) {
        HaloRules rules = halo_rules(HALO_EVEN);
        rules.side[d][0].kind = rules.side[d][1].kind = HALO_ODD;
        fill_halo(&solver->domain, &solver->domain.layout, vector[d], rules, width);
    }
}

static CombineArgs sum_args(void *out, double first_weight, const void *first, double second_weight,
                            const void *second) {
    return (CombineArgs){.first = first_weight != 0 ? first : NULL,
                         .second = second_weight != 0 ? second : NULL,
                         .first_weight = number(first_weight),
                         .second_weight = number(second_weight),
                         .out = out};
}

void add_fields(Solver *solver, void *out, double first_weight, const void *first,
                double second_weight, const void *second) {
    on_cells(&solver->domain, KERNEL_combine)->combine =
        sum_args(out, first_weight, first, second_weight, second);
}

void add_vectors(Solver *solver, void *const out[3], double first_weight, void *const first[3],
                 double second_weight, void *const second[3]) {
    add_fields(solver, out[0], first_weight, first[0], second_weight, second[0]);
    for (int d = 1; d < dimensions(solver); d++)
        follow_on_cells(&solver->domain, KERNEL_combine, 0)->combine =
            sum_args(out[d], first_weight, first[d], second_weight, second[d]);
}

void copy_field(Solver *solver, void *to, const void *from) {
    add_fields(solver, to, 1, from, 0, NULL);
}

void copy_vector(Solver *solver, void *const to[3], void *const from[3]) {
    add_vectors(solver, to, 1, from, 0, from);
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

void filter_rows(Solver *solver, const void *in, Taps taps, void *out, void *derivative) {
    Domain *domain = &solver->domain;
    Box rows = cells_of(&domain->layout);
    for (int d = 1; d < dimensions(solver); d++) {
        rows.low[d] -= taps.reach;
        rows.high[d] += taps.reach;
    }
    /* The last of those rows is the ghost of a row this far away. */
    const int lag = 2 * taps.reach - 1;
    domain_follow(domain, KERNEL_filter_x, &domain->layout, rows, lag)->filter =
        (FilterArgs){in, out, derivative, taps};
}

void smooth_binomial(Solver *solver, const void *in, void *spare, void *out) {
    const Taps taps = {2, {number(6.0 / 16), number(4.0 / 16), number(1.0 / 16)}};
    filter_rows(solver, in, taps, spare, NULL);
    on_cells(&solver->domain, KERNEL_filter_across)->filter = (FilterArgs){spare, out, NULL, taps};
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

double max_over_processes(Solver *solver, double value) {
    if (solver->domain.comm.size > 1)
        domain_reduce(&solver->domain, &value, sizeof value, VALUE_DOUBLE, REDUCE_MAX);
    return value;
}
