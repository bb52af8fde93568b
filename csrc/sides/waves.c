/* Relaxation zones that make and absorb waves, by drawing the surface and the velocity towards
 * those of a theory at one rate (after Mayer, Garapon and Sorensen, 1998). A long wave then meets
 * no change of impedance. It is a rate and not a share for each step, so it does not depend on the
 * step. */
#include <math.h>
#include <string.h>

#include "sides.h"

/* A step is at most this share of the time in which the side relaxes. */
#define RELAXATION_STEP 0.5
enum { PHASE_VALUES = 4 };

void solver_add_zone(Solver *solver, const Zone *given) {
    Domain *domain = &solver->domain;
    Zone **last = &solver->zones;
    while (*last)
        last = &(*last)->next;
    Zone *zone = *last = domain_allocate_host(domain, sizeof *zone);
    if (!zone)
        return;
    *zone = *given;
    zone->next = NULL;
    const Settings *s = &solver->settings;
    zone->args.draws_gas = s->gas_density > LIGHT_GAS * s->liquid_density;
    zone->args.of_liquid = zone->args.draws_gas ? zone->args.count / 2 : zone->args.count;
    const size_t bytes = (size_t)((zone->args.count + 1) * PHASE_VALUES * domain->precision);
    zone->args.phases = zone->phases = domain_allocate(domain, bytes);
    zone->host_phases = domain_allocate_host(domain, bytes);
}

static void set_phase(const Domain *domain, Zone *zone, Index place, double value) {
    if (domain->precision == 4)
        ((float *)zone->host_phases)[place] = (float)value;
    else
        ((double *)zone->host_phases)[place] = value;
}

/* The surface is that of the kick's time, and the velocity that from which the kick starts. */
static void set_phases(Domain *domain, Zone *zone, KickTime kick_time) {
    for (Index kind = 0; kind < 2; kind++) {
        const double time = kick_time.time - (kind ? kick_time.behind : 0);
        const double strength = time < zone->end ? fade_in(time, zone->ramp) : 0;
        for (Index k = 0; k < zone->args.count; k++) {
            const double size = strength * (kind ? 1 : zone->amplitudes[k]);
            const double angle = -zone->frequencies[k] * time;
            set_phase(domain, zone, PHASE_VALUES * k + 2 * kind, size * cos(angle));
            set_phase(domain, zone, PHASE_VALUES * k + 2 * kind + 1, size * sin(angle));
        }
    }
    if (zone->args.count > 0)
        domain_upload(domain, zone->phases, zone->host_phases,
                      (size_t)(zone->args.count * PHASE_VALUES * domain->precision));
}

static void relax(Solver *solver, Zone *zone, double step) {
    Domain *domain = &solver->domain;
    Scratch scratch = solver->scratch;
    set_phases(domain, zone, solver->kick_time);
    ZoneArgs args = zone->args;
    const size_t bytes = (size_t)(args.count * PHASE_VALUES * domain->precision);
    void *kept = domain->tape ? tape_table(domain, bytes) : NULL;
    args.phases = kept ? memcpy(kept, zone->host_phases, bytes) : args.phases;
    args.fraction = solver->fraction;
    SET_THREE(args.velocity, solver->velocity);
    args.surface = scratch_take(&scratch);
    args.shifted = scratch_take(&scratch);
    args.rate = number(zone->rate * step);
    Box floor = zone->box;
    floor.high[dimensions(solver) - 1] = floor.high[dimensions(solver) - 1] > 0;
    domain_launch(domain, KERNEL_wave_surface, &domain->layout, floor)->zone = args;
    domain_launch(domain, KERNEL_shift_surface, &domain->layout, zone->box)->zone = args;
    domain_follow(domain, KERNEL_relax_to_waves, &domain->layout, zone->box, SURFACE_REACH)->zone =
        args;
    count_outflow(solver, tracked_totals(domain).sum);
    fill_zero_gradient(solver, solver->fraction, domain->grid.halo);
}

static void after_drift(Solver *solver, double step) {
    for (Zone *zone = solver->zones; zone; zone = zone->next)
        relax(solver, zone, step);
}

static Limit limit(const Solver *solver) {
    double step = INFINITY;
    for (const Zone *zone = solver->zones; zone; zone = zone->next)
        step = fmin(step, RELAXATION_STEP / zone->rate);
    return (Limit){.step = step, .kept = step, .unstable = INFINITY};
}

const Physics waves_physics = {.after_drift = after_drift,
                               .limit = limit,
                               .pace = PACE_FORCE,
                               .name = "waves",
                               .is_optional = true};
