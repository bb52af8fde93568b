/* The passes that find the curvature. pieces.c then cancels its net force. */
#include "bodies/bodies.h"
#include "internal.h"
#include "sides/sides.h"
#include "tension.h"

/* What the launches from now on take as fluid. */
static void see_as_fluid(Domain *domain, const void *fluid) {
    if (fluid != domain->model.fluid)
        domain_flush(domain);
    domain->model.fluid = fluid;
}

/* The fraction that the curvature is taken from goes on into bodies, and into an obstacle's steps.
 * Launches see those as fluid until close_steps. */
static CurvatureArgs open_steps(Solver *solver, const CurvatureArgs *args) {
    CurvatureArgs seen = *args;
    if (solver->bodies && wetting_share(solver).wide > 0) {
        void *extended = solver->tension->open_steps ? args->curvature : args->extended;
        Scratch spare = {&solver->domain, 2, {args->weighted, args->weight}};
        scratch_lend_vector(&spare, args->point);
        extend_into_bodies(solver, extended, NULL, spare);
        seen.fraction = extended;
    }
    if (solver->tension->open_steps) {
        extend_into_steps(solver, seen.fraction, args->extended, args->weight);
        seen.fraction = args->extended;
        seen.fluid = solver->fluid;
        see_as_fluid(&solver->domain, solver->tension->open_steps);
    }
    return seen;
}

static void close_steps(Solver *solver) { see_as_fluid(&solver->domain, solver->fluid); }

static void curvature_from_columns(Solver *solver, const CurvatureArgs *args) {
    Domain *domain = &solver->domain;
    const CurvatureArgs seen = open_steps(solver, args);
    on_cells(domain, KERNEL_column_curvature)->curvature = seen;
    const bool some_failed = domain_totals(domain).largest[0] > 0;
    along_walls(solver, &seen, KERNEL_wall_curvature);
    if (some_failed) {
        on_cells(domain, KERNEL_facet)->curvature = seen;
        fill_even(solver, args->area, 1);
        fill_mirrored(solver, args->point, 1);
        on_cells(domain, KERNEL_fitted_curvature)->curvature = seen;
    }
    close_steps(solver);
    along_walls(solver, args, KERNEL_wall_pull);
    fill_even(solver, args->weighted, 1);
    fill_even(solver, args->weight, 1);
    on_cells(domain, KERNEL_band_average)->curvature = *args;
    fill_even(solver, args->averaged, 1);
    on_cells(domain, KERNEL_band_sharpen)->curvature = *args;
}

/* Filters twice. in has its halo; out may be the same field, and logit may be NULL. */
static void smooth_seen(Solver *solver, double tap, const void *in, void *spare, void *out,
                        void *logit) {
    on_cells(&solver->domain, KERNEL_smooth_seen)->smoothing =
        (SmoothingArgs){in, spare, NULL, number(tap)};
    fill_even(solver, spare, 1);
    on_cells(&solver->domain, KERNEL_smooth_seen)->smoothing =
        (SmoothingArgs){spare, out, logit, number(tap)};
}

/* The fraction is smoothed with the linear mass filter, which is narrow enough to keep the tension
 * of short ripples. The curvature is averaged with (1, 2, 1) / 4, which takes out the grid's noise.
 */
static void curvature_from_normal(Solver *solver, const CurvatureArgs *args) {
    const CurvatureArgs seen = open_steps(solver, args);
    smooth_seen(solver, 1.0 / 6, seen.fraction, args->weight, args->curvature, args->logit);
    fill_even(solver, args->logit, 1);
    on_cells(&solver->domain, KERNEL_diffuse_curvature)->curvature = seen;
    close_steps(solver);
    for (int k = 0; k < 2; k++) {
        void *field = k ? args->weight : args->weighted;
        fill_even(solver, field, 1);
        smooth_seen(solver, 0.25, field, args->curvature, field, NULL);
    }
    along_walls(solver, args, KERNEL_wall_curvature);
    along_walls(solver, args, KERNEL_wall_pull);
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
                          .sure = clear_of_open_sides(solver, method->unsure_layers)};
    args.weight = scratch_take(&spare);
    scratch_take_vector(&spare, args.point);
    args.averaged = args.logit = args.point[0];
    args.weakest = args.point[1];
    args.extended = scratch_take(&spare);
    if (method->is_diffuse)
        curvature_from_normal(solver, &args);
    else
        curvature_from_columns(solver, &args);

    spare = *scratch;
    scratch_keep(&spare, args.weight);
    cancel_net_force(solver, &args, spare);
    fill_even(solver, curvature, 1);
    return curvature;
}
