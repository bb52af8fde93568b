/* Transport of the fraction, and of momentum by its mass fluxes, for "plic" and "thinc". */
#include "stages.h"

/* The paper's alpha_a times its alpha_kabs. */
static double stabiliser_strength(int order) { return 2.0 / (8 << order); }

/* The scratch holds the mass fluxes, a trial fraction, and then three fields of work. */
void *trial_fraction(Solver *solver) { return solver->scratch[dimensions(solver)]; }
static void *const *work_fields(Solver *solver) { return solver->scratch + dimensions(solver) + 1; }

double carry_fraction(Solver *solver, double step, void *out) {
    Domain *domain = &solver->domain;
    TransportArgs args = {.fraction = solver->fraction,
                          .face_velocity = THREE(solver->face_velocity),
                          .flux = THREE(work_fields(solver)),
                          .mass_flux = THREE(solver->scratch),
                          .out = out};
    courant_factors(solver, step, args.courant);
    for (int d = 0; d < dimensions(solver); d++)
        fill_joined(solver, solver->face_velocity[d], 2);
    const KernelId flux =
        solver->settings.method == METHOD_PLIC ? KERNEL_plic_flux : KERNEL_thinc_flux;
    /* The cells just beyond a joined side send their fluxes too. */
    domain_launch(domain, flux, &domain->layout, cells_and_neighbours(solver), 0)->transport = args;
    domain_launch(domain, KERNEL_update_fraction, &domain->layout, cells_of(&domain->layout), 1)
        ->transport = args;
    const double outflow = domain_totals(domain).sum;
    fill_even(solver, out, domain->shape.halo);
    return outflow;
}

void carry_velocity(Solver *solver, double step, const void *fraction, void *const from[3],
                    void *const to[3], double prediction) {
    Domain *domain = &solver->domain;
    const int order = solver->settings.order, reach = order < 2 ? 2 : order;
    void *const *work = work_fields(solver);
    void *advection = work[0], *half_step = work[1], *diffusivity = work[2];
    Number courant[3] = {{0}};
    courant_factors(solver, step, courant);
    for (int d = 0; d < dimensions(solver); d++) {
        void *spare = solver->face_velocity[d];
        Number speed[3] = {{0}};
        speed[d] = number(domain->shape.spacing[d] / step);
        fill_velocity(solver, from[d], d, order);
        on_cells(domain, KERNEL_face_advection)->advection =
            (AdvectionArgs){.component = from[d],
                            .carrier = THREE(from),
                            .advection = advection,
                            .slope = diffusivity,
                            .courant = THREE(courant)};
        fill_velocity_change(solver, advection, d, order);
        filter_rows(solver, advection, domain->model.mass, spare, NULL);
        on_cells(domain, KERNEL_face_stabiliser)->stabiliser =
            (StabiliserArgs){.component = from[d],
                             .smoothed_x = spare,
                             .carrier = THREE(from),
                             .advection = advection,
                             .half_step = half_step,
                             .diffusivity = diffusivity,
                             .courant = THREE(courant),
                             .strength = number(stabiliser_strength(order)),
                             .floor = number(1e-12 * domain->unit / step)};
        fill_velocity(solver, half_step, d, reach);
        fill_even(solver, diffusivity, 1);
        on_cells(domain, KERNEL_carry_momentum)->momentum =
            (MomentumArgs){.component = from[d],
                           .half_step = half_step,
                           .diffusivity = diffusivity,
                           .fraction = fraction,
                           .mass_flux = THREE(solver->scratch),
                           .out = to[d],
                           .predicted = prediction != 0 ? spare : NULL,
                           .prediction = number(prediction),
                           .speed = THREE(speed)};
    }
}
