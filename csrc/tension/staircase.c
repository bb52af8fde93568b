/* The contact line on an obstacle's staircase (numerics/steps.h). */
#include "internal.h"
#include "tension.h"

/* Each smoothing has a variance of one cell. These give the slope of steps up to 12 cells long, */
enum { NORMAL_SMOOTHINGS = 12 };
/* and these spread the mark of a step along them. */
enum { MARK_SMOOTHINGS = 2 };

void extend_into_steps(Solver *solver, const void *from, void *out, void *spare) {
    for (int layer = 1; layer <= 2; layer++) {
        void *to = layer == 1 ? spare : out;
        on_cells(&solver->domain, KERNEL_extend_into_steps)->extend = (ExtendArgs){
            from,      solver->tension->open_steps, solver->tension->smoothed_fluid, to, layer == 1,
            layer == 2};
        fill_even(solver, to, layer == 1 ? 1 : solver->domain.grid.halo);
        from = to;
    }
}

static void smooth_again(Solver *solver, void *field, void *spare, int times) {
    for (int k = 0; k < times; k++) {
        fill_even(solver, field, 2);
        smooth(solver, field, spare, field);
    }
    fill_even(solver, field, 1);
}

void find_steps(Solver *solver, Scratch scratch) {
    Domain *domain = &solver->domain;
    if (!solver->fluid || solver->tension->sought_steps)
        return;
    solver->tension->sought_steps = true;
    void *mark = scratch_take(&scratch), *spare = scratch_take(&scratch);
    on_cells(domain, KERNEL_find_steps)->extend = (ExtendArgs){.out = mark};
    if (!(domain_totals(domain).largest[0] > 0))
        return;
    domain_fields(domain, &domain->layout, &solver->tension->open_steps, 1);
    domain_fields(domain, &domain->layout, &solver->tension->smoothed_fluid, 1);
    copy_field(solver, solver->tension->smoothed_fluid, solver->fluid);
    smooth_again(solver, solver->tension->smoothed_fluid, spare, NORMAL_SMOOTHINGS);
    smooth_again(solver, mark, spare, MARK_SMOOTHINGS);
    on_cells(domain, KERNEL_open_steps)->extend =
        (ExtendArgs){.fraction = mark, .out = solver->tension->open_steps};
    /* Only those that the fraction will reach stay open. */
    extend_into_steps(solver, solver->fluid, mark, spare);
    on_cells(domain, KERNEL_threshold)->threshold =
        (ThresholdArgs){mark, solver->tension->open_steps};
    fill_even(solver, solver->tension->open_steps, domain->grid.halo);
}

void keep_staircase_steady(Solver *solver) {
    if (!solver->tension)
        return;
    tape_steady(&solver->domain, solver->tension->open_steps);
    tape_steady(&solver->domain, solver->tension->smoothed_fluid);
}
