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

static void transport(Solver *solver, double step, void *previous_fraction, Scratch scratch) {
    Domain *domain = &solver->domain;
    const int axes = dimensions(solver);
    const bool firm = solver->settings.surface_tension > 0;
    LimiterArgs limiter = {.fraction = solver->fraction,
                           .previous = previous_fraction,
                           .face_velocity = THREE(solver->face_velocity)};
    CompressionArgs compression = {.fraction = solver->fraction,
                                   .velocity = THREE(solver->velocity_ahead),
                                   .threshold = number(firm ? FIRM.threshold : GENTLE.threshold),
                                   .limit = number(firm ? FIRM.limit : GENTLE.limit)};
    courant_factors(solver, step, compression.courant);
    courant_factors(solver, step, limiter.courant);
    scratch_take_vector(&scratch, limiter.correction);

    /* The diffusivities are spent once the corrections are known, and the rows before that. */
    Scratch at_first = scratch, rows = {.domain = domain};
    scratch_take_vector(&at_first, compression.diffusivity);
    scratch_lend_vector(&rows, limiter.correction);
    void *smoothed = scratch_take(&rows), *derivative = scratch_take(&rows);
    compression.smoothed_x = smoothed;
    compression.derivative_x = derivative;
    filter_rows(solver, solver->fraction, domain->model.mass, smoothed, derivative);
    on_cells(domain, KERNEL_compression)->compression = compression;
    for (int d = 0; d < axes; d++) {
        fill_even(solver, compression.diffusivity[d], 1);
        limiter.diffusivity[d] = compression.diffusivity[d];
    }

    limiter.upwind = scratch_take(&scratch);
    limiter.room_above = scratch_take(&scratch);
    limiter.room_below = scratch_take(&scratch);
    on_cells(domain, KERNEL_correction_flux)->limiter = limiter;
    for (int d = 0; d < axes; d++) {
        HaloRules rules = halo_rules(HALO_KEEP);
        rules.side[d][1].kind = HALO_ZERO;
        fill_halo(domain, &domain->layout, limiter.correction[d], rules, 1);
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
                          void *const out[3], Scratch scratch) {
    Domain *domain = &solver->domain;
    void *smoothed = scratch_take(&scratch), *derivative = scratch_take(&scratch);
    void *advection = scratch_take(&scratch), *diffusivity = scratch_take(&scratch);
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
static ViscosityArgs carry_momentum(Solver *solver, double interval,
                                    const void *previous_fraction) {
    const int axes = dimensions(solver), order = solver->settings.order;
    Scratch scratch = solver->scratch;
    void *midpoint[3];
    scratch_keep(&scratch, previous_fraction);
    scratch_take_vector(&scratch, midpoint);
    const double forced = interval * solver->clock.stiffness > MOST_UNRESISTED ? 0 : interval;
    ForceArgs forces = force_args(solver, forced, previous_fraction, solver->curvature, &scratch);
    for (int d = 0; d < axes; d++) {
        forces.velocity[d] = forces.centred[d] = solver->velocity_ahead[d];
        forces.out[d] = midpoint[d];
        fill_velocity(solver, solver->velocity_ahead[d], d, order);
    }
    find_streams(solver, &forces);
    on_cells(&solver->domain, KERNEL_half_acceleration)->force = forces;
    /* Of all that, only the midpoint is still needed. */
    scratch = solver->scratch;
    for (int d = 0; d < axes; d++)
        scratch_keep(&scratch, midpoint[d]);
    momentum_pass(solver, interval, solver->velocity_ahead, 0.5, midpoint, scratch);
    for (int d = 0; d < axes; d++)
        fill_velocity(solver, midpoint[d], d, order);
    momentum_pass(solver, interval, midpoint, 1, solver->velocity_ahead, scratch);
    return own_stress(solver->velocity_ahead);
}

ViscosityArgs compressive_drift(Solver *solver, const Plan *plan) {
    Scratch scratch = solver->scratch;
    void *previous_fraction = scratch_take(&scratch);
    transport(solver, plan->step, previous_fraction, scratch);
    begin_stage(solver, STAGE_momentum);
    copy_vector(solver, solver->velocity, solver->velocity_ahead);
    return carry_momentum(solver, plan->interval, previous_fraction);
}

ViscosityArgs compressive_lead(Solver *solver, double lead) {
    copy_vector(solver, solver->velocity_ahead, solver->velocity);
    return carry_momentum(solver, lead, solver->fraction);
}
