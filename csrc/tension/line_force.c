/* Surface tension's force on a wall (line_force_kernels.h). */
#include <string.h>

#include "bodies/bodies.h"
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

/* An open side may bear any of the force, so the walls then have only their claims. A free body
 * bears only a region that nothing else does. It would otherwise be moved by the errors of a whole
 * pool. */
void share_unclaimed_force(const int64_t sums[REGION_SUMS], double values[REGION_VALUES]) {
    const int64_t *bearers = sums + REGION_BEARERS;
    const int64_t free = bearers[0] || bearers[1] || bearers[2] ? 0 : sums[REGION_FREE_BEARERS];
    for (int d = 0; d < 3; d++) {
        double rest = (double)sums[REGION_UNCLAIMED + d];
        for (int e = 0; e < 3; e++)
            rest -= (double)sums[REGION_MATRIX + 3 * d + e] * values[e];
        rest = sums[REGION_CUT] ? 0 : rest;
        values[REGION_BORNE + d] = bearers[d] > 0 ? rest / (double)bearers[d] : 0;
        values[REGION_BORNE_FREELY + d] = free > 0 ? rest / (double)free : 0;
    }
}

void launch_on_bodies(Solver *solver, KernelId kernel, const RegionArgs *region) {
    Domain *domain = &solver->domain;
    BodyLineArgs args = {.region = *region, .share = wetting_share(solver)};
    EACH_BODY_FROM(body, solver->bodies, 0) {
        const Body *first = solver->bodies->list + body->group;
        args.surface = surface_args(solver, body);
        args.usual_cosine = cosine_range(first->contact_angle, first->hysteresis).middle;
        args.is_free = body->kind == BODY_FREE;
        if (body->kind != BODY_OBSTACLE)
            domain_launch(domain, kernel, &domain->layout, body->place.box)->body_line = args;
    }
}

void find_line_loads(Solver *solver, const RegionArgs *region) {
    Domain *domain = &solver->domain;
    const Bodies *bodies = solver->bodies;
    int64_t *sums = solver->tension->regions.host_sums;
    const size_t bytes = (size_t)bodies->count * REGION_SUMS * sizeof *sums;
    memset(sums, 0, bytes);
    domain_upload(domain, region->sums, sums, bytes);
    launch_on_bodies(solver, KERNEL_body_line_load, region);
    domain_download(domain, sums, region->sums, bytes);
    domain_reduce(domain, sums, bytes, VALUE_INT64, REDUCE_SUM);
    const double unit = domain->min_spacing;
    const double force =
        solver->settings.surface_tension / (unit * unit) * cell_volume(domain) / region->scale;
    EACH_BODY_FROM(body, solver->bodies, 0) {
        for (int k = 0; k < DOFS; k++)
            body->line_load[k] = force * (k < 3 ? 1 : unit) * (double)sums[k];
        /* The radial forces on an axisymmetric body cancel. */
        if (solver->settings.axisymmetric)
            body->line_load[0] = body->line_load[DOFS - 1] = 0;
        sums += REGION_SUMS;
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
