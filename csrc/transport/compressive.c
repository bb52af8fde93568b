/* The fluxes of the fraction for method "compressive" (compressive_kernels.h). */
#include "internal.h"

void compressive_fluxes(Solver *solver, const TransportArgs *transport) {
    Domain *domain = &solver->domain;
    /* Until they are written, the fields of the two kinds of flux hold what is needed on the way.
     */
    void *const *flux = transport->flux, *const *spare = transport->mass_flux;
    filter_rows(solver, solver->fraction, domain->model.mass, flux[0], flux[1]);
    follow_on_cells(domain, KERNEL_compression, domain->model.mass.reach)->compression =
        (CompressionArgs){.fraction = solver->fraction,
                          .smoothed_x = flux[0],
                          .derivative_x = flux[1],
                          .face_velocity = THREE(solver->face_velocity),
                          .diffusivity = THREE(spare),
                          .courant = transport->courant};
    for (int d = 0; d < dimensions(solver); d++)
        fill_zero_gradient(solver, spare[d], 1);

    /* The diffusivities are not needed once the corrections are known. */
    const LimiterArgs limiter = {.fraction = solver->fraction,
                                 .face_velocity = THREE(solver->face_velocity),
                                 .diffusivity = THREE(spare),
                                 .flux = THREE(flux),
                                 .room_above = spare[0],
                                 .room_below = spare[1],
                                 .courant = transport->courant};
    follow_on_cells(domain, KERNEL_correction_flux, domain->model.mass.reach)->limiter = limiter;
    for (int d = 0; d < dimensions(solver); d++) {
        HaloRules rules = halo_rules(HALO_KEEP);
        rules.side[d][1].kind = HALO_ZERO;
        fill_halo(domain, &domain->layout, flux[d], rules, 1);
    }
    on_cells(domain, KERNEL_upwind_room)->limiter = limiter;
    fill_zero_gradient(solver, limiter.room_above, 1);
    fill_zero_gradient(solver, limiter.room_below, 1);
    follow_on_cells(domain, KERNEL_limited_flux, 1)->limiter = limiter;
}
