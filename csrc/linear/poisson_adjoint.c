/* The adjoint of a solve of A x = b. A is symmetric, so the adjoint of b solves the same equation,
 * with that of x as the source. The adjoint of A is that in the product A x, with the opposite
 * sign. */
#include <math.h>

#include "linear.h"
#include "solids/solids.h"
#include "tape/tape.h"

/* The residual that is left, as a share of the source's largest value. */
#define SINGLE_ACCURACY 1e-5
#define DOUBLE_ACCURACY 1e-11
/* A solve that rounding stops sooner is accepted up to this. */
#define ACCEPTED 1e-2

typedef struct {
    Poisson *poisson;
    SavedField conductance[3];
    void *total;
    int most_iterations;
} Solve;

static void add_split(Poisson *poisson, void *out, bool keeps, double weight, const void *in) {
    const Layout *layout = &poisson->domain->layout;
    domain_launch(poisson->domain, KERNEL_add_split, layout, pairs_of(layout))->combine =
        (CombineArgs){
            .first = in, .second = keeps ? out : NULL, .out = out, .first_weight = number(weight)};
}

void add_solution(Poisson *poisson, void *total, bool is_first) {
    add_split(poisson, total, !is_first, 1, poisson->solution);
    fill_split_halo(poisson->domain, &poisson->domain->layout, total, HALO_ZERO);
}

static Totals make_source(Poisson *poisson, SourceArgs args) {
    Domain *domain = poisson->domain;
    for (int d = 0; d < 3; d++)
        args.equation.conductance[d] = poisson->conductance[d];
    domain_launch(domain, KERNEL_adjoint_source, &domain->layout, pairs_of(&domain->layout))
        ->source = args;
    return domain_totals(domain);
}

static void solve_adjoint(Poisson *poisson, const Solve *solve) {
    Domain *domain = poisson->domain;
    SourceArgs args = {.adjoint = adjoint_field_of(domain, solve->total), .scale = number(1)};
    const Totals given = make_source(poisson, args);
    if (!isfinite(given.sum))
        domain_fail(domain, STATUS_REFUSED, "the gradient is no longer finite");
    /* A smaller source has left float32's range. */
    const double size = fmax(given.largest[0], domain->precision == 4 ? 1e-30 : 1e-280);
    args.scale = number(1 / size);
    const double cells = poisson->closed_cells;
    args.equation.source = poisson->residual;
    args.mean = number(cells > 0 ? given.sum / cells : 0);
    const double accuracy = domain->precision == 4 ? SINGLE_ACCURACY : DOUBLE_ACCURACY;
    if (!(make_source(poisson, args).largest[0] > accuracy))
        return;
    multigrid_coarsen(&poisson->multigrid);
    const SolveResult outcome =
        poisson_solve(poisson, (SolveTarget){.residual = accuracy}, solve->most_iterations);
    if (!(outcome.residual < ACCEPTED))
        domain_fail(domain, STATUS_REFUSED,
                    "the pressure's adjoint solve did not converge: after %d iterations the "
                    "residual is %.3g of the source. The level of the pressure in a space that is "
                    "sealed off has no gradient",
                    outcome.iterations, outcome.residual);
    add_split(poisson, adjoint_field_of(domain, poisson->residual), true, size, poisson->solution);
    add_split(poisson, adjoint_field_of(domain, poisson->work), true, -size, poisson->solution);
}

static void use_conductances(Poisson *poisson, const Solve *solve, bool as_saved) {
    for (int d = 0; d < 3; d++)
        poisson->conductance[d] = poisson->multigrid.level[0].conductance[d] =
            as_saved ? saved_values(poisson->domain, solve->conductance[d])
                     : solve->conductance[d].field;
}

static void reverse_solve(Domain *domain, void *table) {
    (void)domain;
    const Solve *solve = table;
    use_conductances(solve->poisson, solve, true);
    solve_adjoint(solve->poisson, solve);
    use_conductances(solve->poisson, solve, false);
}

void record_solve(Poisson *poisson, void *total, int most_iterations) {
    Domain *domain = poisson->domain;
    Solve solve = {.poisson = poisson, .total = total, .most_iterations = most_iterations};
    KrylovArgs product = {.direction = total, .work = poisson->work};
    for (int d = 0; d < 3; d++) {
        product.conductance[d] = poisson->conductance[d];
        solve.conductance[d] = tape_save_field(domain, poisson->conductance[d]);
    }
    domain_launch(domain, KERNEL_krylov_apply, &domain->layout, pairs_of(&domain->layout))->krylov =
        product;
    Solve *table = tape_call(domain, reverse_solve, sizeof solve);
    if (table)
        *table = solve;
    fill_split_halo(domain, &domain->layout, total, HALO_ZERO);
}

typedef struct {
    Poisson *poisson;
    Multigrid *multigrid;
    void *source;
} Cycle;

static void reverse_cycle(Domain *domain, void *table) {
    const Cycle *cycle = table;
    void *work = cycle->poisson->work, *adjoint = adjoint_field_of(domain, work);
    cycle->multigrid->level[0].source = adjoint;
    fill_split_halo(domain, &domain->layout, work, HALO_ZERO);
    multigrid_cycle(cycle->multigrid);
    cycle->multigrid->level[0].source = cycle->source;
    add_split(cycle->poisson, adjoint_field_of(domain, cycle->source), true, 1, work);
    clear_field(domain, adjoint);
}

void taped_cycle(Poisson *poisson, Multigrid *multigrid) {
    Domain *domain = poisson->domain;
    const bool is_taped = tape_is_recording(domain);
    if (is_taped)
        tape_mode(domain, TAPE_PAUSED);
    multigrid_cycle(multigrid);
    if (!is_taped)
        return;
    tape_mode(domain, TAPE_RUNNING);
    Cycle *table = tape_call(domain, reverse_cycle, sizeof *table);
    if (table)
        *table = (Cycle){poisson, multigrid, multigrid->level[0].source};
}
