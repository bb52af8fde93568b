#include "poisson.h"

#include <math.h>

/* A healthy solve's residual rises by a few times at most. */
#define MOST_REGROWTH 100

void poisson_create(Poisson *poisson, Scratch fields) {
    Domain *domain = poisson->domain = fields.domain;
    poisson->solution = scratch_take(&fields);
    poisson->residual = scratch_take(&fields);
    poisson->direction = scratch_take(&fields);
    poisson->work = scratch_take(&fields);
    scratch_take_vector(&fields, poisson->conductance);
    void *const *conductance = poisson->conductance;
    const Level finest = {.conductance = {conductance[0], conductance[1], conductance[2]},
                          .source = poisson->residual,
                          .solution = poisson->work};
    multigrid_create(&poisson->multigrid, domain, finest, false);
}

void poisson_prepare(Poisson *poisson, ConductanceArgs args, double reference) {
    Domain *domain = poisson->domain;
    for (int d = 0; d < domain->shape.dimensions; d++) {
        args.scale[d] = number(2 * reference * conductance_scale(domain, d));
        args.conductance[d] = poisson->conductance[d];
    }
    on_faces(domain, KERNEL_conductance)->conductance = args;
    multigrid_coarsen(&poisson->multigrid);
}

static KrylovArgs *launch(Poisson *poisson, KernelId kernel, int lag, double step, bool first) {
    const Layout *layout = &poisson->domain->layout;
    KrylovArgs *args =
        &domain_launch(poisson->domain, kernel, layout, pairs_of(layout), lag)->krylov;
    void *const *conductance = poisson->conductance;
    *args = (KrylovArgs){{conductance[0], conductance[1], conductance[2]},
                         poisson->solution,
                         poisson->residual,
                         poisson->direction,
                         poisson->work,
                         number(step),
                         first,
                         number(0)};
    return args;
}

/* Puts the operator's product with the direction in work, and returns their dot product. */
static double apply(Poisson *poisson, bool first) {
    Domain *domain = poisson->domain;
    if (poisson->apply) {
        poisson->apply(poisson);
        launch(poisson, KERNEL_krylov_dot, 0, 0, first)->residual = poisson->direction;
    } else {
        fill_split_halo(domain, &domain->layout, poisson->direction, first ? HALO_ZERO : HALO_KEEP);
        launch(poisson, KERNEL_krylov_apply, 1, 0, first);
    }
    return steady(domain_totals(domain).sum);
}

Outcome poisson_solve(Poisson *poisson, double target, int most_iterations) {
    Domain *domain = poisson->domain;
    Outcome outcome = {0, INFINITY};
    double previous = 0, least = INFINITY, excess = 0;
    fill_split_halo(domain, &domain->layout, poisson->work, HALO_ZERO);
    while (outcome.iterations < most_iterations && !(outcome.residual <= target)) {
        const bool first = outcome.iterations == 0;
        multigrid_cycle(&poisson->multigrid);
        launch(poisson, KERNEL_krylov_dot, 1, 0, first);
        const double product = steady(domain_totals(domain).sum);
        launch(poisson, KERNEL_krylov_direction, 0, first ? 0 : product / previous, first);
        const double step = product / apply(poisson, first);
        /* Rounding has taken over, or the equation has no solution. */
        const bool stalled = !(step > 0 && step < INFINITY);
        if (stalled && !first)
            break;
        launch(poisson, KERNEL_krylov_advance, 0, stalled ? 0 : step, first)->excess =
            number(excess);
        const Totals totals = domain_totals(domain);
        excess = poisson->closed_cells > 0 ? steady(totals.sum / poisson->closed_cells) : 0;
        outcome.residual = totals.largest[0];
        least = fmin(least, outcome.residual);
        outcome.iterations++;
        previous = product;
        if (stalled || outcome.residual > MOST_REGROWTH * least)
            break;
    }
    fill_split_halo(domain, &domain->layout, poisson->solution, HALO_ZERO);
    return outcome;
}
