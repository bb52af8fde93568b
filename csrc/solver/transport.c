/* Transport of the fraction, and of momentum by its mass fluxes. */
#include <float.h>
#include <math.h>

#include "fields.h"
#include "stages.h"

/* The paper's alpha_a times its alpha_kabs. */
static double stabiliser_strength(int order) { return 2.0 / (8 << order); }

/* The cells just beyond a joined side send their fluxes too. */
static void from_donors(Solver *solver, KernelId kernel, const TransportArgs *args) {
    Domain *domain = &solver->domain;
    domain_launch(domain, kernel, &domain->layout, cells_and_neighbours(solver))->transport = *args;
}

void plic_fluxes(Solver *solver, const TransportArgs *args) {
    from_donors(solver, KERNEL_plic_flux, args);
}

void thinc_fluxes(Solver *solver, const TransportArgs *args) {
    from_donors(solver, KERNEL_thinc_flux, args);
}

/* A GPU keeps it until the pressure solve reads the ledger. Bodies need it sooner. */
static bool defers_outflow(const Solver *solver) {
    return solver->domain.ledger && !solver->bodies;
}

void settle_outflow(Solver *solver) {
    if (defers_outflow(solver))
        count_outflow(solver, number(domain_read_ledger(&solver->domain)->kept.sum));
}

/* Within half a unit of the last place of a fraction near 1. Multiples of the golden ratio spread
 * most evenly over that range. */
static double dither(const Solver *solver) {
    const double phase = fmod(solver->clock.steps * (sqrt(5) - 1) / 2 + 0.5, 1);
    return solver->domain.precision == 4 ? (phase - 0.5) * FLT_EPSILON / 2 : 0;
}

/* Moves the fraction to `out`, and spends the face velocities on the mass fluxes. If that is the
 * solver's own fraction, the liquid that left the domain is counted. */
static void carry_fraction(Solver *solver, double step, void *out, void *const mass_flux[3],
                           Scratch scratch) {
    Domain *domain = &solver->domain;
    TransportArgs args = {.fraction = solver->fraction,
                          .face_velocity = THREE(solver->face_velocity),
                          .mass_flux = THREE(mass_flux),
                          .out = out,
                          .dither = number(dither(solver))};
    scratch_take_vector(&scratch, args.flux);
    courant_factors(solver, step, args.courant);
    for (int d = 0; d < dimensions(solver); d++)
        fill_joined(solver, solver->face_velocity[d], 2);
    solver->settings.method->fluxes(solver, &args);
    follow_on_cells(domain, KERNEL_update_fraction, 1)->transport = args;
    if (out == solver->fraction && defers_outflow(solver))
        domain_enter_totals(domain);
    else if (out == solver->fraction)
        count_outflow(solver, tracked_totals(domain).sum);
    fill_even(solver, out, domain->shape.halo);
}

/* Moves `from` to `to` with those fluxes. If `prediction` is not 0, the face velocities' fields get
 * the result plus that many times what `from` exceeded `to` by. */
static void carry_velocity(Solver *solver, double step, const void *fraction, void *const from[3],
                           void *const to[3], Number prediction, void *const mass_flux[3],
                           Scratch scratch) {
    Domain *domain = &solver->domain;
    const int order = solver->settings.order, reach = order < 2 ? 2 : order;
    void *advection = scratch_take(&scratch), *half_step = scratch_take(&scratch);
    void *diffusivity = scratch_take(&scratch);
    Number courant[3] = {{0}};
    courant_factors(solver, step, courant);
    for (int d = 0; d < dimensions(solver); d++) {
        void *spare = solver->face_velocity[d];
        Number speed[3] = {{0}};
        speed[d] = number(domain->shape.spacing[d] / step);
        fill_carried(solver, from[d], d, order, true);
        on_cells(domain, KERNEL_face_advection)->advection =
            (AdvectionArgs){.component = from[d],
                            .carrier = THREE(from),
                            .advection = advection,
                            .slope = diffusivity,
                            .courant = THREE(courant)};
        fill_carried(solver, advection, d, order, false);
        void *smoothed_x = domain->backend->host_memory ? spare : NULL;
        if (smoothed_x)
            filter_rows(solver, advection, domain->model.mass, smoothed_x, NULL);
        follow_on_cells(domain, KERNEL_face_stabiliser, order)->stabiliser =
            (StabiliserArgs){.component = from[d],
                             .smoothed_x = smoothed_x,
                             .carrier = THREE(from),
                             .advection = advection,
                             .half_step = half_step,
                             .diffusivity = diffusivity,
                             .courant = THREE(courant),
                             .strength = number(stabiliser_strength(order)),
                             .floor = number(1e-12 * domain->unit / step)};
        fill_carried(solver, half_step, d, reach, true);
        fill_even(solver, diffusivity, 1);
        follow_on_cells(domain, KERNEL_carry_momentum, reach)->momentum =
            (MomentumArgs){.component = from[d],
                           .half_step = half_step,
                           .diffusivity = diffusivity,
                           .fraction = fraction,
                           .mass_flux = THREE(mass_flux),
                           .out = to[d],
                           .predicted = prediction.wide != 0 ? spare : NULL,
                           .prediction = prediction,
                           .speed = THREE(speed)};
    }
}

/* The kick starts from `velocity`, and the faces get `share` times its excess over
 * `velocity_ahead`. */
static ViscosityArgs viscosity_with_drift(const Solver *solver, double share, Number centring) {
    void *const *stressed = centring.wide > 0 ? solver->face_velocity : solver->velocity;
    return (ViscosityArgs){.velocity = THREE(stressed),
                           .start = THREE(solver->velocity),
                           .out = THREE(solver->velocity_ahead),
                           .drift = number(share),
                           .lag = difference_of(&solver->domain, number(1), centring)};
}

ViscosityArgs drift(Solver *solver, const Plan *plan) {
    Clock *clock = &solver->clock;
    Scratch scratch = solver->scratch;
    void *mass_flux[3];
    scratch_take_vector(&scratch, mass_flux);
    carry_fraction(solver, plan->step, solver->fraction, mass_flux, scratch);
    begin_stage(solver, STAGE_momentum);
    /* The last kick's rate predicts the velocity at the end of the step, for the viscous stress. */
    const Number centring = solver->settings.method->centres_stress
                                ? viscous_centring(solver, plan->interval)
                                : number(0);
    const Number prediction = quotient_of(
        &solver->domain, multiple_of(&solver->domain, centring, plan->step - clock->lead),
        number(clock->lead));
    carry_velocity(solver, plan->step, solver->fraction, solver->velocity_ahead, solver->velocity,
                   prediction, mass_flux, scratch);
    return viscosity_with_drift(solver, plan->lead / plan->step, centring);
}

ViscosityArgs drift_for_lead(Solver *solver, double lead) {
    /* A flow at rest is carried nowhere, but a slight change of it would be. */
    if (!(solver->clock.speed > 0) && !solver->domain.tape)
        return own_stress(solver->velocity);
    Scratch scratch = solver->scratch;
    void *mass_flux[3];
    scratch_take_vector(&scratch, mass_flux);
    void *trial_fraction = scratch_take(&scratch);
    carry_fraction(solver, lead, trial_fraction, mass_flux, scratch);
    carry_velocity(solver, lead, trial_fraction, solver->velocity, solver->velocity_ahead,
                   number(0), mass_flux, scratch);
    return viscosity_with_drift(solver, -1, number(0));
}
