/* Convolutions and Poisson solves on fields with no flow attached. */
#include <math.h>

#include "ops.h"
#include "pressure/pressure.h"

void convolve_field(Domain *domain, const Layout *layout, const void *in, Filter filter,
                    void *out) {
    const Index *stride = layout->block.stride;
    Index corner = 0;
    for (int d = 0; d < 3; d++)
        corner -= filter.width[d] / 2 * stride[d];
    domain_launch(domain, KERNEL_convolve, layout, cells_of(layout))->convolve =
        (ConvolveArgs){(const char *)in + corner * domain->precision,
                       filter.weights,
                       out,
                       stride[1],
                       stride[2],
                       {filter.width[0], filter.width[1], filter.width[2]}};
}

/* The solution is zero on an open side, and has a zero gradient at any other. */
static HaloRules solution_rules(const Domain *domain) {
    HaloRules rules = halo_rules(HALO_EVEN);
    for (int d = 0; d < 3; d++)
        for (int side = 0; side < 2; side++)
            if (domain->grid.side[d][side].open)
                rules.side[d][side].kind = HALO_ODD;
    return rules;
}

static void apply_filter(Domain *domain, const Layout *layout, void *in, Filter filter, void *out) {
    fill_halo(domain, layout, in, solution_rules(domain), layout->halo);
    convolve_field(domain, layout, in, filter, out);
}

typedef struct {
    Filter filter;
    void *in, *out; /* not split */
} Product;

static void apply_product(const Poisson *poisson) {
    Domain *domain = poisson->domain;
    const Product *product = poisson->context;
    on_cells(domain, KERNEL_change_layout)->layout =
        (LayoutArgs){product->in, poisson->direction, false};
    apply_filter(domain, &domain->layout, product->in, product->filter, product->out);
    on_cells(domain, KERNEL_change_layout)->layout =
        (LayoutArgs){product->out, poisson->work, true};
}

SolveResult solve_by_conjugate_gradients(Domain *domain, const PoissonProblem *problem) {
    Scratch fields =
        scratch_allocate(domain, &domain->layout, 1 + POISSON_FIELDS + domain->grid.dimensions);
    Poisson *poisson = domain_allocate_host(domain, sizeof *poisson);
    if (!poisson)
        return (SolveResult){.residual = NAN};
    Product product = {problem->laplacian, scratch_take(&fields), problem->source};
    poisson_create(poisson, fields);
    poisson->apply = problem->laplacian.weights ? apply_product : NULL;
    poisson->context = &product;
    const Index *cells = domain->grid.cells;
    poisson->closed_cells = (double)(cells[0] * cells[1] * cells[2]);
    for (int d = 0; d < 3; d++)
        if (domain->grid.side[d][0].open || domain->grid.side[d][1].open)
            poisson->closed_cells = 0;
    on_cells(domain, KERNEL_change_layout)->layout =
        (LayoutArgs){problem->source, poisson->residual, true};
    set_conductances(poisson, (ConductanceArgs){.density = problem->density}, 1);
    const SolveResult outcome = poisson_solve(poisson, (SolveTarget){.residual = problem->target},
                                              problem->most_iterations);
    poisson->context = NULL;
    on_cells(domain, KERNEL_change_layout)->layout =
        (LayoutArgs){problem->source, poisson->solution, false};
    return outcome;
}

typedef struct {
    Layout layout;
    void *residual, *correction, *spare;
} LevelFields;

static void add(Domain *domain, const Layout *layout, void *out, const void *first, double weight,
                const void *second) {
    domain_launch(domain, KERNEL_combine, layout, cells_of(layout))->combine =
        (CombineArgs){.first = first,
                      .first_weight = number(1),
                      .second = second,
                      .second_weight = number(weight),
                      .out = out};
}

/* The paper's U-Net: pool the residual down to one cell, then sweep once a level going up. */
static void sawtooth_cycle(Domain *domain, const LevelFields *hierarchy,
                           const SawtoothLevel *levels, int count) {
    for (const LevelFields *own = hierarchy + 1; own < hierarchy + count; own++)
        domain_launch(domain, KERNEL_resample_down, &own->layout, cells_of(&own->layout))
            ->resample = (ResampleArgs){own[-1].residual, own->residual, own[-1].layout.block};
    for (int k = count - 1; k >= 0; k--) {
        const LevelFields *own = hierarchy + k, *coarse = own + 1;
        if (k < count - 1) {
            fill_halo(domain, &coarse->layout, coarse->correction, solution_rules(domain), 1);
            domain_launch(domain, KERNEL_resample_up, &own->layout, cells_of(&own->layout))
                ->resample = (ResampleArgs){coarse->correction, own->spare, coarse->layout.block};
            apply_filter(domain, &own->layout, own->spare, levels[k].sweep, own->correction);
        }
        add(domain, &own->layout, own->correction, k < count - 1 ? own->correction : NULL,
            levels[k].relaxation, own->residual);
    }
}

SolveResult solve_by_sawtooth(Domain *domain, const PoissonProblem *problem,
                              const SawtoothLevel *levels, int count) {
    const Layout *finest = &domain->layout;
    LevelFields *hierarchy = domain_allocate_host(domain, (size_t)count * sizeof *hierarchy);
    for (int k = 0; hierarchy && k < count; k++) {
        const Layout layout = make_layout(domain, levels[k].cells, levels[k].cells,
                                          finest->block.offset, finest->halo);
        Scratch fields = scratch_allocate(domain, &layout, 3);
        hierarchy[k] = (LevelFields){.layout = layout, .residual = scratch_take(&fields)};
        hierarchy[k].correction = scratch_take(&fields);
        hierarchy[k].spare = scratch_take(&fields);
    }
    SolveResult outcome = {.residual = INFINITY};
    if (!hierarchy || domain->status != STATUS_OK)
        return outcome;
    add(domain, finest, hierarchy->residual, problem->source, 0, NULL);
    add(domain, finest, problem->source, NULL, 0, NULL);
    while (outcome.iterations < problem->most_iterations && outcome.residual > problem->target) {
        sawtooth_cycle(domain, hierarchy, levels, count);
        add(domain, finest, problem->source, problem->source, 1, hierarchy->correction);
        apply_filter(domain, finest, hierarchy->correction, problem->laplacian, hierarchy->spare);
        add(domain, finest, hierarchy->residual, hierarchy->residual, -1, hierarchy->spare);
        const Totals totals = domain_totals(domain);
        outcome.iterations++;
        outcome.residual = isfinite(totals.sum) ? totals.largest[0] : NAN;
    }
    return outcome;
}
