/* The liquid in and beside the bodies (refill_kernels.h). */
#include <math.h>

#include "internal.h"

/* Missing liquid is given back where at least this much interface can take it, in cells, and
 * changes no fraction by more than an eighth at once. */
#define LEAST_INTERFACE 1e-3
#define MOST_GAIN 0.5
enum { MOST_ROUNDS = 12 };

void refill_bodies(Solver *solver, double step) {
    Scratch scratch = solver->scratch;
    RefillArgs args = {.fraction = solver->fraction,
                       .pressure = solver->pressure,
                       .velocity = THREE(solver->velocity),
                       .step = number(step)};
    if (wetting_share(solver).wide > 0) {
        void *extended = scratch_take(&scratch), *plane_weight = scratch_take(&scratch);
        extend_into_bodies(solver, extended, plane_weight, scratch);
        args.plane_weight = plane_weight;
        args.extended = extended;
    }
    args.spare[0] = scratch_take(&scratch);
    args.spare[1] = scratch_take(&scratch);
    args.courant = over_spacing(&solver->domain, step);
    for (int d = 0; d < dimensions(solver); d++)
        exchange_halo(solver, solver->velocity[d], 1);
    exchange_halo(solver, solver->pressure, 1);
    near_bodies(solver, KERNEL_refill)->refill = args;
    args.is_copy = true;
    near_bodies(solver, KERNEL_refill)->refill = args;
    exchange_halo(solver, solver->pressure, 1);
}

static void redistribute(Solver *solver, int first_body, Number gain) {
    const KernelId kernel = KERNEL_restore_volume;
    KernelArgs *args =
        first_body < 0 ? on_cells(&solver->domain, kernel) : near_bodies(solver, kernel);
    args->redistribute = (RestoreArgs){solver->fraction, number(first_body), gain};
}

/* First beside the bodies that move, then beside any, and then anywhere. Given back everywhere at
 * once, it would drain a pool that lies apart. */
void restore_volume(Solver *solver) {
    const int first_bodies[] = {solver->bodies->first_moving, 0};
    Domain *domain = &solver->domain;
    const Number due = difference_of(domain, load_tracked(domain, &solver->clock.liquid),
                                     load_tracked(domain, &solver->clock.outflow));
    Number missing = difference_of(domain, due, liquid_volume(solver));
    for (int k = first_bodies[0] == solver->bodies->count;
         k < MOST_ROUNDS && may_be_nonzero(missing); k++) {
        const int first = k < 2 ? first_bodies[k] : -1;
        redistribute(solver, first, number(0));
        const Number interface = tracked_totals(domain).sum;
        if (!(interface.wide > LEAST_INTERFACE) && first < 0)
            break;
        if (!(interface.wide > LEAST_INTERFACE))
            continue;
        const Number gain = bounded(quotient_of(domain, missing, interface), -MOST_GAIN, MOST_GAIN);
        redistribute(solver, first, gain);
        if (fabs(gain.wide) < MOST_GAIN)
            break;
        missing = difference_of(domain, missing, product_of(domain, gain, interface));
    }
    fill_zero_gradient(solver, solver->fraction, solver->domain.grid.halo);
}
