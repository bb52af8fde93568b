/* The volume-of-fluid step: dC/dt + div(u C) = 0. */
#include <float.h>
#include <math.h>

#include "internal.h"
#include "transport.h"

/* The ghost cells next to a joined side are donors too. */
static void from_donors(Solver *solver, KernelId kernel, const TransportArgs *args) {
    Domain *domain = &solver->domain;
    domain_launch(domain, kernel, &domain->layout, cells_and_neighbours(solver))->transport = *args;
}

/* A GPU keeps the outflow until the pressure solve reads its deferred totals. Bodies need it
 * sooner. */
static bool defers_outflow(const Solver *solver) {
    return solver->domain.device_totals && !has_bodies(&solver->domain);
}

void settle_outflow(Solver *solver) {
    if (defers_outflow(solver))
        count_outflow(solver, number(domain_read_deferred(&solver->domain)->other.sum));
}

/* The dither is within half a unit of the last place of a fraction near 1. Multiples of the golden
 * ratio spread most evenly over that range. */
static double dither(const Solver *solver) {
    const double phase = fmod(solver->clock.steps * (sqrt(5) - 1) / 2 + 0.5, 1);
    return solver->domain.precision == 4 ? (phase - 0.5) * FLT_EPSILON / 2 : 0;
}

static void find_fall(const Solver *solver, TransportArgs *args) {
    const Settings *s = &solver->settings;
    const Domain *domain = &solver->domain;
    Number drop[3] = {{0}}, size = number(0);
    for (int d = 0; d < dimensions(solver); d++) {
        if (!domain->is_flat[d])
            drop[d] = multiple_of(domain, load_tracked(domain, &s->gravity[d]),
                                  spacing_along(&domain->grid, d));
        size = sum_of(domain, size, magnitude_of(domain, drop[d]));
    }
    args->has_fall = size.wide > 0 && s->liquid_density > s->gas_density;
    for (int d = 0; args->has_fall && d < 3; d++)
        args->fall[d] = quotient_of(domain, drop[d], size);
}

void carry_fraction(Solver *solver, const Transport *transport) {
    Domain *domain = &solver->domain;
    Scratch scratch = transport->scratch;
    void *out = transport->fraction;
    TransportArgs args = {.fraction = solver->fraction,
                          .face_velocity = THREE(solver->face_velocity),
                          .mass_flux = THREE(transport->mass_flux),
                          .out = out,
                          .courant = over_spacing(domain, transport->step),
                          .dither = number(dither(solver))};
    scratch_take_vector(&scratch, args.flux);
    find_fall(solver, &args);
    for (int d = 0; d < dimensions(solver); d++)
        exchange_halo(solver, solver->face_velocity[d], 2);
    const Fluxes fluxes = solver->settings.method->fluxes;
    if (fluxes == FLUXES_COMPRESSIVE)
        compressive_fluxes(solver, &args);
    else
        from_donors(solver, fluxes == FLUXES_PLIC ? KERNEL_plic_flux : KERNEL_thinc_flux, &args);
    if (out == solver->fraction) {
        RUN_HOOKS(after_fluxes, solver, args.flux, transport->step, scratch);
    }
    follow_on_cells(domain, KERNEL_update_fraction, 1)->transport = args;
    if (out == solver->fraction && defers_outflow(solver))
        domain_defer_totals(domain);
    else if (out == solver->fraction)
        count_outflow(solver, tracked_totals(domain).sum);
    fill_zero_gradient(solver, out, domain->grid.halo);
}
