/* The contact line on an obstacle's staircase (staircase_kernels.h). */
#include "internal.h"
#include "tension.h"

/* Each smoothing has a variance of one cell. These give the slope of steps up to 12 cells long, */
enum { NORMAL_SMOOTHINGS = 12 };
/* and these spread the mark of a step along them. */
enum { MARK_SMOOTHINGS = 2 };

void extend_into_staircase(Solver *solver, const void *from, void *out, void *spare) {
    for (int layer = 1; layer <= 2; layer++) {
        void *to = layer == 1 ? spare : out;
        on_cells(&solver->domain, KERNEL_extend_into_staircase)->extend =
            (ExtendArgs){from,
                         solver->tension->staircase_mask,
                         solver->tension->smoothed_fluid,
                         to,
                         layer == 1,
                         layer == 2};
        fill_zero_gradient(solver, to, layer == 1 ? 1 : solver->domain.grid.halo);
        from = to;
    }
}

static void smooth_again(Solver *solver, void *field, void *spare, int times) {
    for (int k = 0; k < times; k++) {
        fill_zero_gradient(solver, field, 2);
        smooth_binomial(solver, field, spare, field);
    }
    fill_zero_gradient(solver, field, 1);
}

void find_staircase(Solver *solver, Scratch scratch) {
    Domain *domain = &solver->domain;
    if (!solver->fluid || solver->tension->sought_staircase)
        return;
    solver->tension->sought_staircase = true;
    void *mark = scratch_take(&scratch), *spare = scratch_take(&scratch);
    on_cells(domain, KERNEL_find_staircase)->extend = (ExtendArgs){.out = mark};
    if (!(domain_totals(domain).largest[0] > 0))
        return;
    domain_fields(domain, &domain->layout, &solver->tension->staircase_mask, 1);
    domain_fields(domain, &domain->layout, &solver->tension->smoothed_fluid, 1);
    copy_field(solver, solver->tension->smoothed_fluid, solver->fluid);
    smooth_again(solver, solver->tension->smoothed_fluid, spare, NORMAL_SMOOTHINGS);
    smooth_again(solver, mark, spare, MARK_SMOOTHINGS);
    on_cells(domain, KERNEL_open_staircase)->extend =
        (ExtendArgs){.fraction = mark, .out = solver->tension->staircase_mask};
    /* Only the cells that the fraction will reach stay open. */
    extend_into_staircase(solver, solver->fluid, mark, spare);
    on_cells(domain, KERNEL_threshold)->threshold =
        (ThresholdArgs){mark, solver->tension->staircase_mask, number(0.5)};
    fill_zero_gradient(solver, solver->tension->staircase_mask, domain->grid.halo);
}

void declare_staircase_read_only(Solver *solver) {
    if (!solver->tension)
        return;
    tape_declare_read_only(&solver->domain, solver->tension->staircase_mask);
    tape_declare_read_only(&solver->domain, solver->tension->smoothed_fluid);
}
