#include "poisson.h"

#include "tape.h"

/* A healthy solve's residual rises by a few times at most. */
#define MOST_REGROWTH 100
/* A solve is slow from these iterations on. What fewer leave has one sign over the whole liquid,
 * step after step, and makes its volume drift 30 times more. */
enum { SLOW_IF_DRY = 3, SLOW_IF_WET = 5 };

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
    poisson->scale = reference * domain->unit * domain->unit;
    for (int d = 0; d < domain->shape.dimensions; d++) {
        args.scale[d] = number(2 * reference * conductance_scale(domain, d));
        args.conductance[d] = poisson->conductance[d];
    }
    on_faces(domain, KERNEL_conductance)->conductance = args;
    if (!tape_is_listening(domain))
        multigrid_coarsen(&poisson->multigrid);
}

static KrylovArgs *launch(Poisson *poisson, KernelId kernel, double step, bool first) {
    const Layout *layout = &poisson->domain->layout;
    const int lag = kernel == KERNEL_krylov_apply;
    KrylovArgs *args =
        &domain_follow(poisson->domain, kernel, layout, pairs_of(layout), lag)->krylov;
    void *const *conductance = poisson->conductance;
    *args = (KrylovArgs){{conductance[0], conductance[1], conductance[2]},
                         poisson->solution,
                         poisson->residual,
                         poisson->direction,
                         poisson->work,
                         number(step),
                         first,
                         number(0),
                         NULL};
    return args;
}

/* Puts the operator's product with the direction in work, and returns their dot product. */
static double apply(Poisson *poisson, bool first) {
    Domain *domain = poisson->domain;
    if (poisson->apply) {
        poisson->apply(poisson);
        launch(poisson, KERNEL_krylov_dot, 0, first)->residual = poisson->direction;
    } else {
        fill_split_halo(domain, &domain->layout, poisson->direction, first ? HALO_ZERO : HALO_KEEP);
        launch(poisson, KERNEL_krylov_apply, 0, first);
    }
    const double product = domain_totals(domain).sum;
    return steady(product +
                  (poisson->couple ? poisson->couple(poisson->context, poisson->scale) : 0));
}

static bool meets(const Target *target, const Totals *totals, int iterations) {
    const double in_wet = iterations >= SLOW_IF_WET ? target->if_wet : target->residual;
    return totals->largest[0] <= target->residual ||
           (target->fraction && iterations >= SLOW_IF_DRY && totals->largest[0] <= target->if_dry &&
            totals->largest[1] <= in_wet);
}

Outcome poisson_solve(Poisson *poisson, Target target, int most_iterations) {
    Domain *domain = poisson->domain;
    Outcome outcome = {.residual = INFINITY};
    double previous = 0, least = INFINITY, excess = 0;
    fill_split_halo(domain, &domain->layout, poisson->work, HALO_ZERO);
    while (outcome.iterations < most_iterations && !outcome.is_met) {
        const bool first = outcome.iterations == 0;
        multigrid_cycle(&poisson->multigrid);
        launch(poisson, KERNEL_krylov_dot, 0, first);
        const double product = steady(domain_totals(domain).sum);
        launch(poisson, KERNEL_krylov_direction, first ? 0 : product / previous, first);
        const double step = product / apply(poisson, first);
        /* Rounding has taken over, or the equation has no solution. */
        const bool stalled = !(step > 0 && step < INFINITY);
        if (stalled && !first)
            break;
        KrylovArgs *advance = launch(poisson, KERNEL_krylov_advance, stalled ? 0 : step, first);
        advance->excess = number(excess);
        advance->fraction = outcome.iterations + 1 >= SLOW_IF_DRY ? target.fraction : NULL;
        const Totals totals = domain_totals(domain);
        excess = poisson->closed_cells > 0 ? steady(totals.sum / poisson->closed_cells) : 0;
        outcome.residual = totals.largest[0];
        outcome.is_met = meets(&target, &totals, ++outcome.iterations);
        least = fmin(least, outcome.residual);
        previous = product;
        if (stalled || outcome.residual > MOST_REGROWTH * least)
            break;
    }
    fill_split_halo(domain, &domain->layout, poisson->solution, HALO_ZERO);
    return outcome;
}
