/* The passes that find the curvature. regions.c then cancels its net force. */
#include "bodies/bodies.h"
#include "internal.h"
#include "sides/sides.h"
#include "tension.h"

/* Sets the cells that the launches from now on take as fluid. */
static void set_fluid_mask(Domain *domain, const void *fluid) {
    if (fluid != domain->model.fluid)
        domain_flush(domain);
    domain->model.fluid = fluid;
}

/* The fraction that the curvature is taken from goes on into bodies, and into an obstacle's
 * staircase. Launches take the staircase's cells as fluid until close_staircase. */
static CurvatureArgs open_staircase(Solver *solver, const CurvatureArgs *args) {
    CurvatureArgs continued = *args;
    if (solver->bodies) {
        void *extended = solver->tension->staircase_mask ? args->curvature : args->extended;
        Scratch spare = {&solver->domain, 2, {args->weighted, args->weight}};
        scratch_lend_vector(&spare, args->point);
        extend_into_bodies(solver, extended, NULL, spare);
        continued.fraction = extended;
    }
    if (solver->tension->staircase_mask) {
        extend_into_staircase(solver, continued.fraction, args->extended, args->weight);
        continued.fraction = args->extended;
        continued.fluid = solver->fluid;
        set_fluid_mask(&solver->domain, solver->tension->staircase_mask);
    }
    return continued;
}

static void close_staircase(Solver *solver) { set_fluid_mask(&solver->domain, solver->fluid); }

static void curvature_from_heights(Solver *solver, const CurvatureArgs *args) {
    Domain *domain = &solver->domain;
    const CurvatureArgs continued = open_staircase(solver, args);
    on_cells(domain, KERNEL_height_curvature)->curvature = continued;
    const bool some_failed = domain_totals(domain).largest[0] > 0;
    launch_on_wetting_walls(solver, &continued, KERNEL_wall_curvature);
    if (some_failed) {
        on_cells(domain, KERNEL_facet)->curvature = continued;
        fill_zero_gradient(solver, args->area, 1);
        fill_mirrored_vector(solver, args->point, 1);
        on_cells(domain, KERNEL_fitted_curvature)->curvature = continued;
    }
    close_staircase(solver);
    launch_on_wetting_walls(solver, args, KERNEL_wall_pull);
    fill_zero_gradient(solver, args->weighted, 1);
    fill_zero_gradient(solver, args->weight, 1);
    on_cells(domain, KERNEL_band_average)->curvature = *args;
    fill_zero_gradient(solver, args->averaged, 1);
    on_cells(domain, KERNEL_band_sharpen)->curvature = *args;
}

/* Filters twice. in has its halo; out may be the same field, and logit may be NULL. */
static void smooth_masked(Solver *solver, double tap, const void *in, void *spare, void *out,
                          void *logit) {
    on_cells(&solver->domain, KERNEL_smooth_masked)->smoothing =
        (SmoothingArgs){in, spare, NULL, number(tap)};
    fill_zero_gradient(solver, spare, 1);
    on_cells(&solver->domain, KERNEL_smooth_masked)->smoothing =
        (SmoothingArgs){spare, out, logit, number(tap)};
}

/* The fraction is smoothed with the linear mass filter, which is narrow enough to keep the tension
 * of short ripples. The curvature is averaged with (1, 2, 1) / 4, which takes out the grid's noise.
 */
static void curvature_from_normal(Solver *solver, const CurvatureArgs *args) {
    const CurvatureArgs continued = open_staircase(solver, args);
    smooth_masked(solver, 1.0 / 6, continued.fraction, args->weight, args->curvature, args->logit);
    fill_zero_gradient(solver, args->logit, 1);
    on_cells(&solver->domain, KERNEL_diffuse_curvature)->curvature = continued;
    close_staircase(solver);
    for (int k = 0; k < 2; k++) {
        void *field = k ? args->weight : args->weighted;
        fill_zero_gradient(solver, field, 1);
        smooth_masked(solver, 0.25, field, args->curvature, field, NULL);
    }
    launch_on_wetting_walls(solver, args, KERNEL_wall_curvature);
    launch_on_wetting_walls(solver, args, KERNEL_wall_pull);
    on_cells(&solver->domain, KERNEL_diffuse_average)->curvature = *args;
}

void *find_curvature(Solver *solver, Scratch *scratch) {
    const Method *method = solver->settings.method;
    if (!(solver->settings.surface_tension > 0))
        return NULL;
    void *curvature = scratch_take(scratch);
    Scratch spare = *scratch;
    /* The smoothed fraction, or the areas, are spent before the curvature takes their place. */
    CurvatureArgs args = {.fraction = solver->fraction,
                          .actual = solver->fraction,
                          .smoothed = curvature,
                          .area = curvature,
                          .curvature = curvature,
                          .weighted = scratch_take(&spare),
                          .reliable = clear_of_open_sides(solver, method->unreliable_layers)};
    args.weight = scratch_take(&spare);
    scratch_take_vector(&spare, args.point);
    args.averaged = args.logit = args.point[0];
    args.weakest = args.point[1];
    args.extended = scratch_take(&spare);
    if (method->is_diffuse)
        curvature_from_normal(solver, &args);
    else
        curvature_from_heights(solver, &args);

    spare = *scratch;
    scratch_keep(&spare, args.weight);
    cancel_net_force(solver, &args, spare);
    if (solver->bodies)
        add_pull_of_bodies(solver, curvature);
    fill_zero_gradient(solver, curvature, 1);
    return curvature;
}
