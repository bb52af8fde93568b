/* Surface tension's force on a wall (line_force_kernels.h). */
#include "internal.h"
#include "tension.h"

void keep_line_forces(Solver *solver) {
    if (solver->tension && !solver->tension->kept_label)
        domain_fields(&solver->domain, &solver->domain.layout, &solver->tension->kept_label, 1);
}

void find_line_forces(Solver *solver) {
    Scratch scratch = solver->scratch;
    keep_line_forces(solver);
    find_curvature(solver, &scratch);
}

/* A body or an open side may bear any of the force, so the walls then have only their claims. */
void share_unclaimed_force(const int64_t sums[REGION_SUMS], double values[REGION_VALUES]) {
    for (int d = 0; d < 3; d++) {
        double rest = (double)sums[REGION_UNCLAIMED + d];
        for (int e = 0; e < 3; e++)
            rest -= (double)sums[REGION_MATRIX + 3 * d + e] * values[e];
        const bool is_borne =
            sums[REGION_BEARERS + d] > 0 && !sums[REGION_ON_BODY] && !sums[REGION_CUT];
        values[REGION_BORNE + d] = is_borne ? rest / (double)sums[REGION_BEARERS + d] : 0;
    }
}

void add_line_forces(Solver *solver, int wall, Box cells, void *const out[3]) {
    Domain *domain = &solver->domain;
    if (!solver->tension)
        return;
    LineForceArgs args = {.region = solver->tension->labelled,
                          .out = THREE(out),
                          .wall = wall,
                          .tension =
                              number(solver->settings.surface_tension / domain->min_spacing)};
    args.region.fraction = solver->fraction;
    domain_launch(domain, KERNEL_line_force, &domain->layout, cells)->line_force = args;
}
