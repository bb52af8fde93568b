/* The passes that find the interface's curvature. */
#include "stages.h"

/* A linear filter applied twice: (1, 4, 1) / 6 for "thinc", (1, 2, 1) / 4 for "compressive". */
static Taps smoothing(const Solver *solver) {
    if (solver->settings.compressive)
        return (Taps){2, {number(6.0 / 16), number(4.0 / 16), number(1.0 / 16)}};
    return (Taps){2, {number(18.0 / 36), number(8.0 / 36), number(1.0 / 36)}};
}

/* in has its halo; out may be the same field. */
static void smooth(Solver *solver, const void *in, void *spare, void *out) {
    const Taps taps = smoothing(solver);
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

static void find_normal(Solver *solver, const CurvatureArgs *args, void *smoothed) {
    Domain *domain = &solver->domain;
    smooth(solver, args->fraction, args->normal[0], smoothed);
    fill_even(solver, smoothed, 1);
    on_cells(domain, KERNEL_smooth_normal)->curvature = *args;
    for (int d = 0; d < dimensions(solver); d++) {
        HaloRules rules = halo_rules(HALO_EVEN);
        rules.side[d][0].kind = rules.side[d][1].kind = HALO_ODD;
        fill_halo(domain, &domain->layout, args->normal[d], rules, 1);
    }
}

static void from_columns(Solver *solver, const CurvatureArgs *args) {
    Domain *domain = &solver->domain;
    on_cells(domain, KERNEL_column_curvature)->curvature = *args;
    if (domain_totals(domain).largest[0] > 0) {
        /* The smoothed fraction is spent before the curvature takes its place. */
        find_normal(solver, args, args->curvature);
        on_cells(domain, KERNEL_fallback_curvature)->curvature = *args;
    }
    fill_even(solver, args->weighted, 1);
    fill_even(solver, args->weight, 1);
    on_cells(domain, KERNEL_band_average)->curvature = *args;
}

static void from_normal(Solver *solver, const CurvatureArgs *args) {
    find_normal(solver, args, args->curvature);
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
    CurvatureArgs args = {.fraction = extended_fraction(solver, work[3], work[1]),
                          .smoothed = curvature,
                          .weighted = work[1],
                          .weight = work[2],
                          .curvature = curvature};
    for (int d = 0; d < dimensions(solver); d++)
        args.normal[d] = work[4 + d];
    if (solver->settings.compressive)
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
