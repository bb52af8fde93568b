/* Surface tension: the force sigma kappa grad(C) of Brackbill, Kothe and Zemach (1992). It acts on
 * faces, where the pressure can balance it exactly (Francois et al., 2006). These are the passes
 * that find the curvature kappa; pieces.c then cancels its net force. */
#include <math.h>

#include "stages.h"

/* In steps of Brackbill's: without viscosity, and with any. A drop at rest begins to shake
 * from 2.25 in 3D and in rings, and above 2.5 on a planar grid. */
#define INVISCID_STEP 1.4
#define LONGEST_STEP 1.8
#define LONGEST_PLANAR_STEP 2.2
/* A stream raises the frequency of the waves that it carries, and at this Courant number leaves no
 * room for more than Brackbill's step. */
#define FASTEST_STREAM 0.7
/* Viscous sub-steps feel the last step's Laplace pressure, which lags a moving interface and stirs
 * a light gas. With them the step is at most this times the root of the densities' ratio. */
#define WITH_SUB_STEPS 8.0
/* Of the explicit limit of viscosity, which the cells of an interface shorten. */
#define WITHOUT_SUB_STEPS 0.6
/* A fixed step may be this many of Brackbill's, or this many times the adaptive one. */
#define FIXED_STEP 1.5
#define FIXED_STEP_MARGIN 1.15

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
        void *extended = solver->open_steps ? args->curvature : args->extended;
        Scratch spare = {&solver->domain, 2, {args->weighted, args->weight}};
        scratch_lend_vector(&spare, args->point);
        extend_into_bodies(solver, extended, NULL, spare);
        seen.fraction = extended;
    }
    if (solver->open_steps) {
        extend_into_steps(solver, seen.fraction, args->extended, args->weight);
        seen.fraction = args->extended;
        seen.fluid = solver->fluid;
        see_as_fluid(&solver->domain, solver->open_steps);
    }
    return seen;
}

static void close_steps(Solver *solver) { see_as_fluid(&solver->domain, solver->fluid); }

void curvature_from_columns(Solver *solver, const CurvatureArgs *args) {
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
void curvature_from_normal(Solver *solver, const CurvatureArgs *args) {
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
    method->curvature(solver, &args);

    spare = *scratch;
    scratch_keep(&spare, args.weight);
    cancel_net_force(solver, &args, spare);
    fill_even(solver, curvature, 1);
    return curvature;
}

static void allocate(Solver *solver) {
    if (!(solver->settings.surface_tension > 0))
        return;
    describe_wetting(solver);
    create_pieces(solver);
}

static void restore(Solver *solver) {
    if (solver->settings.surface_tension > 0)
        find_steps(solver, solver->scratch);
}

static void push(Solver *solver, ForceArgs *args, Scratch *scratch) {
    (void)scratch;
    const Domain *domain = &solver->domain;
    args->tension = quotient_of(domain, recalled(domain, &solver->settings.surface_tension),
                                number(domain->unit));
}

/* Brackbill's step resolves the shortest capillary wave. The grid holds that more weakly than a
 * fluid would, and viscosity damps it (Galusinski and Vigneaux, 2008). The tip of a thin wedge is
 * stiffer, and needs Brackbill's step. */
static double damped_wave_step(const Solver *solver, double brackbill) {
    const Settings *s = &solver->settings;
    if (s->method->is_diffuse || has_thin_wedges(solver))
        return brackbill;
    const double damping = sure_viscosity(solver) * solver->domain.unit / s->surface_tension / 2;
    return damping + hypot(damping, INVISCID_STEP * brackbill);
}

static bool is_planar(const Solver *solver) {
    const bool is_slab = solver->is_flat[0] || solver->is_flat[1] || solver->is_flat[2];
    return (dimensions(solver) == 2 && !solver->settings.axisymmetric) || is_slab;
}

/* As much of a stable step as keeps viscosity exact, and explicit if it is at Brackbill's step. */
static double worthwhile_step(const Solver *solver, double brackbill, double stable) {
    const Settings *s = &solver->settings;
    const double ratio =
        fmin(s->gas_density / s->liquid_density, s->liquid_density / s->gas_density);
    const double exact =
        fmax(WITHOUT_SUB_STEPS / fluid_stiffness(solver), WITH_SUB_STEPS * sqrt(ratio) * brackbill);
    const double cheap = longest_explicit_step(solver);
    return fmin(fmin(stable, fmax(exact, brackbill)), cheap >= brackbill ? cheap : INFINITY);
}

static Limit limit(const Solver *solver) {
    const Settings *s = &solver->settings;
    if (!(s->surface_tension > 0))
        return (Limit){INFINITY, INFINITY, INFINITY};
    const double h = solver->domain.unit,
                 inertia = (s->liquid_density + s->gas_density) * h * h * h;
    const double brackbill = sqrt(inertia / (4 * M_PI * s->surface_tension));
    const double damped = damped_wave_step(solver, brackbill);
    const double longest =
        fmin(damped, (is_planar(solver) ? LONGEST_PLANAR_STEP : LONGEST_STEP) * brackbill);
    const double carried = 1 / hypot(1 / damped, solver->clock.speed / FASTEST_STREAM);
    const double kept = worthwhile_step(solver, brackbill, longest);
    const double step = fmin(kept, fmax(carried, brackbill));
    const Limit waves = {.step = step,
                         .kept = kept,
                         .unstable = fmax(FIXED_STEP * brackbill, FIXED_STEP_MARGIN * longest)};
    return with_creep(solver, waves, s->surface_tension / h);
}

const Physics tension_physics = {
    .open = allocate,
    .restore = restore,
    .push = push,
    .limit = limit,
    .pace = PACE_FORCE,
    .name = "capillary",
    .cause = "surface tension",
};
