/* The liquid in and beside the bodies (numerics/refill.h). */
#include <math.h>

#include "internal.h"

/* Missing liquid is given back where at least this much interface can take it, in cells, and
 * changes no fraction by more than an eighth at once. */
#define LEAST_INTERFACE 1e-3
#define MOST_GAIN 0.5

void refill_bodies(Solver *solver, double step) {
    Scratch scratch = solver->scratch;
    RefillArgs args = {.fraction = solver->fraction,
                       .pressure = solver->pressure,
                       .velocity = THREE(solver->velocity),
                       .step = number(step)};
    if (wetting_share(solver).wide > 0) {
        void *extended = scratch_take(&scratch), *say = scratch_take(&scratch);
        extend_into_bodies(solver, extended, say, scratch);
        args.say = say;
        args.extended = extended;
    }
    args.spare[0] = scratch_take(&scratch);
    args.spare[1] = scratch_take(&scratch);
    args.courant = over_spacing(&solver->domain, step);
    for (int d = 0; d < dimensions(solver); d++)
        fill_joined(solver, solver->velocity[d], 1);
    fill_joined(solver, solver->pressure, 1);
    near_bodies(solver, KERNEL_refill)->refill = args;
    args.is_copy = true;
    near_bodies(solver, KERNEL_refill)->refill = args;
    fill_joined(solver, solver->pressure, 1);
}

static void give_back(Solver *solver, int least_owner, Number gain) {
    const KernelId kernel = KERNEL_return_liquid;
    KernelArgs *args =
        least_owner < 0 ? on_cells(&solver->domain, kernel) : near_bodies(solver, kernel);
    args->give_back = (ReturnArgs){solver->fraction, number(least_owner), gain};
}

/* First beside the bodies that move, then beside any, and then anywhere. Given back everywhere at
 * once, it would drain a pool that lies apart. */
void return_liquid(Solver *solver) {
    const int owners[] = {solver->bodies->first_moving, 0, -1};
    Domain *domain = &solver->domain;
    const Number due = difference_of(domain, recalled(domain, &solver->clock.liquid),
                                     recalled(domain, &solver->clock.outflow));
    Number missing = difference_of(domain, due, liquid_volume(solver));
    for (int k = owners[0] == solver->bodies->count; k < 3 && may_be_nonzero(missing); k++) {
        give_back(solver, owners[k], number(0));
        const Number interface = tracked_totals(domain).sum;
        if (!(interface.wide > LEAST_INTERFACE))
            continue;
        const Number gain = bounded(quotient_of(domain, missing, interface), -MOST_GAIN, MOST_GAIN);
        give_back(solver, owners[k], gain);
        missing = fabs(gain.wide) < MOST_GAIN
                      ? number(0)
                      : difference_of(domain, missing, product_of(domain, gain, interface));
    }
    fill_even(solver, solver->fraction, solver->domain.grid.halo);
}
