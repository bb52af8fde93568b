/* The passes that find the interface's curvature. */
#include "stages.h"

/* (1, 2, 1) / 4 on each axis, twice. in has its halo; out may be the same field. */
static void smooth(Solver *solver, const void *in, void *spare, void *out) {
    const Taps taps = {2, {number(6.0 / 16), number(4.0 / 16), number(1.0 / 16)}};
    filter_rows(solver, in, taps, spare, NULL);
    on_cells(&solver->domain, KERNEL_filter_across)->filter = (FilterArgs){spare, out, NULL, taps};
}

static const void *extended_fraction(Solver *solver, void *out, void *spare) {
    if (!solver->fluid)
        return solver->fraction;
    const void *from = solver->fraction;
    for (int layer = 1; layer <= 3; layer++) {
        void *to = layer == 2 ? spare : out;
        on_cells(&solver->domain, KERNEL_extend_into_solid)->extend =
            (ExtendArgs){from, to, layer == 1, layer == 3};
        fill_even(solver, to, layer == 3 ? solver->domain.shape.halo : 1);
        from = to;
    }
    return out;
}

/* A vector's halo mirrors, as a velocity's does at a slip wall. */
static void fill_mirrored(Solver *solver, void *const vector[3]) {
    for (int d = 0; d < dimensions(solver); d++) {
        HaloRules rules = halo_rules(HALO_EVEN);
        rules.side[d][0].kind = rules.side[d][1].kind = HALO_ODD;
        fill_halo(&solver->domain, &solver->domain.layout, vector[d], rules, 1);
    }
}

static void from_columns(Solver *solver, const CurvatureArgs *args) {
    Domain *domain = &solver->domain;
    on_cells(domain, KERNEL_column_curvature)->curvature = *args;
    if (domain_totals(domain).largest[0] > 0) {
        on_cells(domain, KERNEL_facet)->curvature = *args;
        fill_even(solver, args->area, 1);
        fill_mirrored(solver, args->point);
        on_cells(domain, KERNEL_fitted_curvature)->curvature = *args;
    }
    fill_even(solver, args->weighted, 1);
    fill_even(solver, args->weight, 1);
    on_cells(domain, KERNEL_band_average)->curvature = *args;
    fill_even(solver, args->averaged, 1);
    on_cells(domain, KERNEL_band_sharpen)->curvature = *args;
}

static void from_normal(Solver *solver, const CurvatureArgs *args) {
    smooth(solver, args->fraction, args->normal[0], args->curvature);
    fill_even(solver, args->curvature, 1);
    on_cells(&solver->domain, KERNEL_smooth_normal)->curvature = *args;
    fill_mirrored(solver, args->normal);
    on_cells(&solver->domain, KERNEL_diffuse_curvature)->curvature = *args;
    for (int pass = 0; pass < 4; pass++) {
        void *field = pass < 2 ? args->weighted : args->weight;
        fill_even(solver, field, 2);
        smooth(solver, field, args->normal[0], field);
    }
    on_cells(&solver->domain, KERNEL_diffuse_average)->curvature = *args;
}

void *find_curvature(Solver *solver, void *const *work) {
    if (!(solver->settings.surface_tension > 0))
        return NULL;
    void *curvature = solver->curvature ? solver->curvature : work[0];
    /* The smoothed fraction, or the areas, are spent before the curvature takes their place. */
    CurvatureArgs args = {.fraction = extended_fraction(solver, work[3], work[1]),
                          .smoothed = curvature,
                          .area = curvature,
                          .averaged = work[4],
                          .weighted = work[1],
                          .weight = work[2],
                          .curvature = curvature,
                          .sure = clear_of_open_sides(solver, unsure_layers(solver))};
    for (int d = 0; d < dimensions(solver); d++)
        args.normal[d] = args.point[d] = work[4 + d];
    if (is_compressive(solver))
        from_normal(solver, &args);
    else
        from_columns(solver, &args);
    void *const spent[3] = {args.weighted, args.normal[0], args.normal[1]};
    cancel_net_force(solver, args.fraction, args.weight, curvature, spent);
    fill_even(solver, curvature, 1);
    return curvature;
}

void *curvature_for_forces(Solver *solver) {
    void *work[MOST_SCRATCH] = {NULL};
    for (int k = 0; k < 4; k++)
        work[k] = solver->scratch[dimensions(solver) + k];
    for (int d = 0; d < dimensions(solver); d++)
        work[4 + d] = solver->face_velocity[d];
    return find_curvature(solver, work);
}
