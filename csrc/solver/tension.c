/* Surface tension: the force sigma kappa grad(C) of Brackbill, Kothe and Zemach (1992). It acts on
 * faces, where the pressure can balance it exactly (Francois et al., 2006). These are the passes
 * that find the curvature kappa; pieces.c then cancels its net force. */
#include <math.h>

#include "stages.h"

/* A fixed step may be this many times the capillary limit. */
#define FIXED_STEP_MARGIN 1.5

/* As deep as the curvature of the smoothed fraction looks. */
enum { EXTENDED_LAYERS = 4 };

static const void *extended_fraction(Solver *solver, void *out, void *spare) {
    const void *from = solver->fraction;
    for (int layer = 1; solver->fluid && layer <= EXTENDED_LAYERS; layer++) {
        void *to = layer % 2 ? spare : out;
        on_cells(&solver->domain, KERNEL_extend_into_solid)->extend = (ExtendArgs){
            .fraction = from, .out = to, .first = layer == 1, .last = layer == EXTENDED_LAYERS};
        fill_even(solver, to, 2);
        from = to;
    }
    return from;
}

/* A vector's halo mirrors, as a velocity's does at a slip wall. */
static void fill_mirrored(Solver *solver, void *const vector[3]) {
    for (int d = 0; d < dimensions(solver); d++) {
        HaloRules rules = halo_rules(HALO_EVEN);
        rules.side[d][0].kind = rules.side[d][1].kind = HALO_ODD;
        fill_halo(&solver->domain, &solver->domain.layout, vector[d], rules, 1);
    }
}

/* What the launches from now on take as fluid. */
static void see_as_fluid(Domain *domain, const void *fluid) {
    if (fluid != domain->model.fluid)
        domain_flush(domain);
    domain->model.fluid = fluid;
}

void curvature_from_columns(Solver *solver, const CurvatureArgs *args, Scratch scratch) {
    Domain *domain = &solver->domain;
    CurvatureArgs seen = *args;
    if (solver->open_steps) {
        void *extended = scratch_take(&scratch);
        extend_into_steps(solver, solver->fraction, extended, args->weight);
        seen.fraction = extended;
        seen.fluid = solver->fluid;
        see_as_fluid(domain, solver->open_steps);
    }
    on_cells(domain, KERNEL_column_curvature)->curvature = seen;
    const bool some_failed = domain_totals(domain).largest[0] > 0;
    along_walls(solver, &seen, KERNEL_wall_curvature);
    if (some_failed) {
        on_cells(domain, KERNEL_facet)->curvature = seen;
        fill_even(solver, args->area, 1);
        fill_mirrored(solver, args->point);
        on_cells(domain, KERNEL_fitted_curvature)->curvature = seen;
    }
    see_as_fluid(domain, solver->fluid);
    along_walls(solver, args, KERNEL_wall_pull);
    fill_even(solver, args->weighted, 1);
    fill_even(solver, args->weight, 1);
    on_cells(domain, KERNEL_band_average)->curvature = *args;
    fill_even(solver, args->averaged, 1);
    on_cells(domain, KERNEL_band_sharpen)->curvature = *args;
}

void curvature_from_normal(Solver *solver, const CurvatureArgs *args, Scratch scratch) {
    const void *extended = extended_fraction(solver, scratch_take(&scratch), args->weighted);
    smooth(solver, extended, args->normal[0], args->curvature);
    fill_even(solver, args->curvature, 1);
    on_cells(&solver->domain, KERNEL_smooth_normal)->curvature = *args;
    fill_mirrored(solver, args->normal);
    on_cells(&solver->domain, KERNEL_diffuse_curvature)->curvature = *args;
    along_walls(solver, args, KERNEL_wall_pull);
    for (int pass = 0; pass < 4; pass++) {
        void *field = pass < 2 ? args->weighted : args->weight;
        fill_even(solver, field, 2);
        smooth(solver, field, args->normal[0], field);
    }
    on_cells(&solver->domain, KERNEL_diffuse_average)->curvature = *args;
}

void *find_curvature(Solver *solver, Scratch *scratch) {
    const Method *method = solver->settings.method;
    if (!(solver->settings.surface_tension > 0))
        return NULL;
    void *curvature = method->keeps_curvature ? solver->curvature : scratch_take(scratch);
    Scratch spare = *scratch;
    /* The smoothed fraction, or the areas, are spent before the curvature takes their place. */
    CurvatureArgs args = {.fraction = solver->fraction,
                          .smoothed = curvature,
                          .area = curvature,
                          .curvature = curvature,
                          .weighted = scratch_take(&spare),
                          .sure = clear_of_open_sides(solver, method->unsure_layers)};
    args.weight = scratch_take(&spare);
    scratch_take_vector(&spare, args.normal);
    for (int d = 0; d < dimensions(solver); d++)
        args.point[d] = args.normal[d];
    args.averaged = args.normal[0];
    method->curvature(solver, &args, spare);

    spare = *scratch;
    scratch_keep(&spare, args.weight);
    cancel_net_force(solver, &args, spare);
    fill_even(solver, curvature, 1);
    return curvature;
}

static void allocate(Solver *solver) {
    if (!(solver->settings.surface_tension > 0))
        return;
    if (solver->settings.method->keeps_curvature)
        domain_fields(&solver->domain, &solver->domain.layout, &solver->curvature, 1);
    describe_wetting(solver);
    create_pieces(solver);
}

static void restore(Solver *solver) {
    Scratch scratch = solver->scratch;
    if (solver->settings.surface_tension > 0 && solver->settings.method->has_columns)
        find_steps(solver, scratch);
    if (solver->curvature)
        find_curvature(solver, &scratch);
}

static void push(Solver *solver, ForceArgs *args, Scratch *scratch) {
    (void)scratch;
    args->tension = number(solver->settings.surface_tension / solver->domain.unit);
}

/* It resolves the shortest capillary wave (Brackbill, Kothe and Zemach). */
static Limit limit(const Solver *solver) {
    const Settings *s = &solver->settings;
    const double h = solver->domain.unit,
                 inertia = (s->liquid_density + s->gas_density) * h * h * h;
    const double step = sqrt(inertia / (4 * M_PI * s->surface_tension));
    const Limit waves = {.step = step, .kept = step, .unstable = FIXED_STEP_MARGIN * step};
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
