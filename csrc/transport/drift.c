/* The order of a drift, the half of a step that advects (step/step.c): the volume fraction first,
 * and then all that its mass fluxes carry. */
#include "internal.h"
#include "transport.h"
#include "viscosity/viscosity.h"

static Transport begin(const Solver *solver, double step) {
    Transport transport = {.step = step, .fraction = solver->fraction, .scratch = solver->scratch};
    scratch_take_vector(&transport.scratch, transport.mass_flux);
    return transport;
}

/* Moves `from` to `to`. If `prediction` is not 0, the face velocities' fields get the result plus
 * that many times what `from` exceeded `to` by. */
static void carry_velocity(Solver *solver, const Transport *transport, void *const from[3],
                           void *const to[3], Number prediction) {
    for (int d = 0; d < dimensions(solver); d++) {
        void *spare = solver->face_velocity[d];
        const MomentumArgs args = {.component = from[d],
                                   .out = to[d],
                                   .predicted = prediction.wide != 0 ? spare : NULL,
                                   .prediction = prediction};
        advect(solver, transport, from, d, spare, args);
    }
}

Drift drift(Solver *solver, double step, double interval, double lead) {
    const Domain *domain = &solver->domain;
    const double last_lead = solver->clock.lead;
    const Transport transport = begin(solver, step);
    carry_fraction(solver, &transport);
    begin_stage(solver, STAGE_momentum);
    carry_fields(solver, &transport);
    /* The last kick's rate predicts the velocity at the end of the step, for the viscous stress. */
    const Number centring =
        solver->settings.method->centres_stress ? viscous_centring(solver, interval) : number(0);
    const Number prediction =
        quotient_of(domain, multiple_of(domain, centring, step - last_lead), number(last_lead));
    carry_velocity(solver, &transport, solver->velocity_ahead, solver->velocity, prediction);
    return (Drift){.is_advected = true, .share = lead / step, .centring = centring};
}

Drift drift_for_lead(Solver *solver, double lead) {
    /* A flow at rest is carried nowhere, but a slight change of it would be. */
    if (!(solver->clock.speed > 0) && !solver->domain.tape)
        return (Drift){0};
    Transport transport = begin(solver, lead);
    transport.fraction = scratch_take(&transport.scratch);
    carry_fraction(solver, &transport);
    carry_velocity(solver, &transport, solver->velocity, solver->velocity_ahead, number(0));
    /* The faces get all that advection added to `velocity`, which is now in `velocity_ahead`. */
    return (Drift){.is_advected = true, .share = -1};
}
