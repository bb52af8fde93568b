/* The full viscous stress, explicitly: rho du/dt = div(mu (grad u + grad u^T)). The blend of the
 * two viscosities on a face was chosen on the bubbles of Hysing et al. (2009):
 * numerics/viscosity.h. */
#include <math.h>

#include "stages.h"

/* The thinner fluid is at least this viscous beside the thicker, which keeps their blend finite. */
#define LEAST_VISCOSITY_RATIO 1e-12
/* Of the explicit limit. */
#define VISCOUS_SAFETY 0.85

static double thicker(const Settings *s) { return fmax(s->liquid_viscosity, s->gas_viscosity); }

static void describe(Solver *solver) {
    const Settings *s = &solver->settings;
    Model *model = &solver->domain.model;
    model->gas_viscosity = number(fmax(s->gas_viscosity / thicker(s), LEAST_VISCOSITY_RATIO));
    model->liquid_viscosity = number(fmax(s->liquid_viscosity / thicker(s), LEAST_VISCOSITY_RATIO));
}

Stressed apply_viscosity(Solver *solver, double interval, ViscosityArgs args, Scratch *scratch) {
    Domain *domain = &solver->domain;
    const double rate = thicker(&solver->settings) / (domain->unit * domain->unit);
    void **for_faces = args.out[0] ? args.centred : args.out;
    scratch_take_vector(scratch, for_faces);
    for (int d = 0; d < dimensions(solver); d++)
        fill_velocity(solver, args.velocity[d], d, 1);
    args.fraction = solver->fraction;
    args.rate = number(interval * rate);
    on_cells(domain, KERNEL_viscous_stress)->viscosity = args;
    solver->clock.stiffness = rate * domain_totals(domain).largest[0];
    for (int d = 0; d < dimensions(solver); d++)
        fill_joined(solver, for_faces[d], 1);
    return (Stressed){.for_cells = THREE(args.out), .for_faces = THREE(for_faces)};
}

/* Of what the sides are about to bring: an inlet's fluid, and the liquid beyond an open side. Gas
 * seldom enters where liquid leaves, so that waits until it does. */
static double entering_diffusivity(const Solver *solver) {
    const Settings *s = &solver->settings;
    double most = 0;
    for (int d = 0; d < dimensions(solver); d++) {
        for (int side = 0; side < 2; side++) {
            const SideRule *rule = &solver->domain.shape.side[d][side];
            const bool enters = (side ? -rule->velocity[d] : rule->velocity[d]) > 0;
            if ((rule->fraction > 0 || !isnan(rule->level)) && (enters || rule->open))
                most = fmax(most, s->liquid_viscosity / s->liquid_density);
            if (enters && rule->fraction < 1)
                most = fmax(most, s->gas_viscosity / s->gas_density);
        }
    }
    return most;
}

static Limit limit(const Solver *solver) {
    /* As numerics/viscosity.h finds it in one fluid, for a unit kinematic viscosity. */
    double total = 0, largest = 0;
    for (int d = 0; d < dimensions(solver); d++) {
        const double both =
            2 * pow(solver->domain.model.inverse_aspect[d].wide / solver->domain.unit, 2);
        total += both;
        largest = fmax(largest, both);
    }
    const double entering = (total + largest) * entering_diffusivity(solver);
    const double step = VISCOUS_SAFETY / fmax(solver->clock.stiffness, entering);
    return (Limit){
        .step = step, .kept = step / VISCOUS_SAFETY, .unstable = FIXED_STEP_MARGIN * step};
}

/* Centring by a share s shortens the stable step by 1 + s. So it fades out towards the viscous
 * limit, where the step goes as h^2 and its error is of second order anyway. */
double viscous_centring(const Solver *solver, double interval) {
    return fmin(fmax(limit(solver).step / interval - 1, 0), 1);
}

const Physics viscosity_physics = {
    .open = describe,
    .limit = limit,
    .pace = PACE_DIFFUSION,
    .name = "viscous",
    .cause = "viscosity",
};
