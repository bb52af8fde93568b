/* Transport of the fraction and of momentum for method "compressive". */
#include "stages.h"

/* Fractions within `threshold` of 0 or 1 are not compressed, and the negative diffusivity stops at
 * `limit` times h |q|. The paper's threshold lets a bubble shed 7% of its gas. The firmer pair
 * keeps it whole but roughens a free surface, so it is used only where surface tension smooths. */
static const struct {
    double threshold, limit;
} GENTLE = {0.05, 0.2}, FIRM = {0.001, 0.5};

/* The paper's alpha_a, with alpha_kabs = 1: its own 1 / (8 2^p) lets the column blow up. */
#define STABILISER_STRENGTH 2.0

void compressive_transport(Solver *solver, double step, void *previous_fraction) {
    Domain *domain = &solver->domain;
    const int axes = dimensions(solver);
    const bool firm = solver->settings.surface_tension > 0;
    void *const *first = solver->scratch + 1, *const *second = first + 3;
    CompressionArgs compression = {.fraction = solver->fraction,
                                   .smoothed_x = second[0],
                                   .derivative_x = second[1],
                                   .velocity = THREE(solver->ahead),
                                   .diffusivity = THREE(first),
                                   .threshold = number(firm ? FIRM.threshold : GENTLE.threshold),
                                   .limit = number(firm ? FIRM.limit : GENTLE.limit)};
    courant_factors(solver, step, compression.courant);
    filter_rows(solver, solver->fraction, domain->model.mass, second[0], second[1]);
    on_cells(domain, KERNEL_compression)->compression = compression;
    for (int d = 0; d < axes; d++)
        fill_even(solver, first[d], 1);

    const LimiterArgs limiter = {.fraction = solver->fraction,
                                 .previous = previous_fraction,
                                 .face_velocity = THREE(solver->face_velocity),
                                 .diffusivity = THREE(first),
                                 .correction = THREE(second),
                                 .upwind = first[0],
                                 .room_above = first[1],
                                 .room_below = first[2],
                                 .courant = THREE(compression.courant)};
    on_cells(domain, KERNEL_correction_flux)->limiter = limiter;
    for (int d = 0; d < axes; d++) {
        HaloRules rules = halo_rules(HALO_KEEP);
        rules.side[d][1].kind = HALO_ZERO;
        fill_halo(domain, &domain->layout, second[d], rules, 1);
    }
    on_cells(domain, KERNEL_upwind_step)->limiter = limiter;
    solver->clock.outflow += domain_totals(domain).sum;
    fill_even(solver, limiter.room_above, 1);
    fill_even(solver, limiter.room_below, 1);
    on_cells(domain, KERNEL_limited_update)->limiter = limiter;
    fill_even(solver, solver->fraction, domain->shape.halo);
    fill_even(solver, previous_fraction, 2);
}

/* Adds `weight` times the interval times the rate of change of `velocity` to `out`. */
static void momentum_pass(Solver *solver, double interval, void *const velocity[3], double weight,
                          void *const out[3]) {
    Domain *domain = &solver->domain;
    void *smoothed = solver->scratch[0], *derivative = solver->scratch[1];
    void *advection = solver->scratch[2], *diffusivity = solver->scratch[3];
    const int order = solver->settings.order;
    Number courant[3] = {{0}};
    courant_factors(solver, interval, courant);
    for (int d = 0; d < dimensions(solver); d++) {
        filter_rows(solver, velocity[d], domain->model.mass, smoothed, derivative);
        on_cells(domain, KERNEL_nodal_advection)->advection =
            (AdvectionArgs){velocity[d], smoothed,    derivative,    THREE(velocity),
                            advection,   diffusivity, THREE(courant)};
        fill_velocity_change(solver, advection, d, order);
        filter_rows(solver, advection, domain->model.mass, smoothed, NULL);
        on_cells(domain, KERNEL_nodal_stabiliser)->stabiliser =
            (StabiliserArgs){.smoothed_x = smoothed,
                             .carrier = THREE(velocity),
                             .advection = advection,
                             .diffusivity = diffusivity,
                             .courant = THREE(courant),
                             .strength = number(STABILISER_STRENGTH),
                             .floor = number(1e-12 * domain->unit / interval)};
        fill_even(solver, diffusivity, 1);
        on_cells(domain, KERNEL_momentum_pass)->pass = (PassArgs){
            velocity[d], advection, diffusivity, solver->fraction, out[d], number(weight)};
    }
}

/* The midpoint rule. The midpoint feels the forces of the last projection, which are formed again
 * from the fraction that it saw, rather than stored. */
void compressive_momentum(Solver *solver, double interval, const void *previous_fraction) {
    const int axes = dimensions(solver), order = solver->settings.order;
    void *midpoint[3] = {NULL};
    ForceArgs forces =
        force_args(solver, interval, previous_fraction, solver->curvature, solver->scratch + 1);
    for (int d = 0; d < axes; d++) {
        forces.velocity[d] = forces.centred[d] = solver->ahead[d];
        forces.out[d] = midpoint[d] = solver->scratch[POISSON_FIELDS + d];
        fill_velocity(solver, solver->ahead[d], d, order);
    }
    on_cells(&solver->domain, KERNEL_half_acceleration)->force = forces;
    momentum_pass(solver, interval, solver->ahead, 0.5, midpoint);
    for (int d = 0; d < axes; d++)
        fill_velocity(solver, midpoint[d], d, order);
    momentum_pass(solver, interval, midpoint, 1, solver->ahead);
}
