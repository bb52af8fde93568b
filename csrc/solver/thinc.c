/* Transport of the fraction and of momentum for method "thinc". */
#include "stages.h"

/* The paper's alpha_a times its alpha_kabs. */
static double stabiliser_strength(int order) { return 2.0 / (8 << order); }

static void transport(Solver *solver, TransportArgs args) {
    Domain *domain = &solver->domain;
    /* The cells just beyond a joined side send their fluxes too. */
    Box donors = cells_of(&domain->layout);
    for (int d = 0; d < dimensions(solver); d++) {
        fill_joined(solver, solver->face_velocity[d], 2);
        donors.low[d] -= domain->model.side[d][0].kind == SIDE_JOINED;
        donors.high[d] += domain->model.side[d][1].kind == SIDE_JOINED;
    }
    domain_launch(domain, KERNEL_thinc_flux, &domain->layout, donors, 0)->transport = args;
    domain_launch(domain, KERNEL_thinc_update, &domain->layout, cells_of(&domain->layout), 1)
        ->transport = args;
    solver->clock.outflow += domain_totals(domain).sum;
    fill_even(solver, solver->fraction, domain->shape.halo);
}

void thinc_advect(Solver *solver, double step, void *advected[3]) {
    Domain *domain = &solver->domain;
    const int order = solver->settings.order, reach = order < 2 ? 2 : order;
    void *const *flux = solver->scratch, *const *spare = flux + dimensions(solver);
    void *speed = spare[0], *half_step = spare[1], *diffusivity = spare[2];
    TransportArgs fraction = {.fraction = solver->fraction,
                              .face_velocity = THREE(solver->face_velocity),
                              .flux = THREE(flux),
                              .speed = speed};
    courant_factors(solver, step, fraction.courant);
    transport(solver, fraction);

    begin_stage(solver, STAGE_MOMENTUM);
    for (int d = 0; d < dimensions(solver); d++) {
        /* Each component goes where the one before it was. */
        void *component = solver->velocity[d];
        void *out = advected[d] = d == 0 ? spare[3] : solver->velocity[d - 1];
        fill_velocity(solver, component, d, order);
        on_cells(domain, KERNEL_face_advection)->advection =
            (AdvectionArgs){.component = component,
                            .carrier = THREE(solver->face_velocity),
                            .advection = half_step,
                            .slope = diffusivity,
                            .courant = THREE(fraction.courant)};
        fill_velocity_change(solver, half_step, d, order);
        filter_rows(solver, half_step, domain->model.mass, out, NULL);
        on_cells(domain, KERNEL_face_stabiliser)->stabiliser =
            (StabiliserArgs){.component = component,
                             .smoothed_x = out,
                             .speed = speed,
                             .advection = half_step,
                             .diffusivity = diffusivity,
                             .strength = number(stabiliser_strength(order)),
                             .floor = number(1e-12 * domain->unit / step)};
        fill_velocity(solver, half_step, d, reach);
        fill_even(solver, diffusivity, 1);
        on_cells(domain, KERNEL_carry_momentum)->momentum =
            (MomentumArgs){component,
                           half_step,
                           diffusivity,
                           solver->fraction,
                           THREE(solver->face_velocity),
                           THREE(flux),
                           out,
                           THREE(fraction.courant)};
    }
}
