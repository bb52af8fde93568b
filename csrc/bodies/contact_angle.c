/* A body's contact angle acts through the fraction that is continued into it
 * (contact_line_kernels.h). */
#include "internal.h"

static Number size_of_gravity(const Solver *solver) {
    const Domain *domain = &solver->domain;
    Number squared = number(0);
    for (int d = 0; d < 3; d++) {
        const Number g = load_tracked(domain, &solver->settings.gravity[d]);
        squared = sum_of(domain, squared, product_of(domain, g, g));
    }
    return root_of(domain, squared);
}

/* The planes turn level, and give way to a plain pull, as a cell grows from half a capillary length
 * to a whole one. Gravity would undo their angle within a cell, and imposing it would keep the
 * liquid moving. */
Number wetting_share(const Solver *solver) {
    const Domain *domain = &solver->domain;
    const Settings *s = &solver->settings;
    if (!(s->surface_tension > 0))
        return number(0);
    const Number weight =
        product_of(domain, magnitude_of(domain, density_jump(solver)), size_of_gravity(solver));
    const Number inverse_length =
        root_of(domain, quotient_of(domain, weight, load_tracked(domain, &s->surface_tension)));
    const Number twice_cell = multiple_of(domain, inverse_length, 2 * domain->min_spacing);
    return bounded(difference_of(domain, number(2), twice_cell), 0, 1);
}

void extend_into_bodies(Solver *solver, void *out, void *plane_weight, Scratch scratch) {
    PlaneArgs args = {.weight = scratch_take(&scratch),
                      .out = out,
                      .plane_weight = plane_weight,
                      .share = wetting_share(solver)};
    const Number size = size_of_gravity(solver);
    for (int d = 0; d < 3 && size.wide > 0; d++)
        args.down[d] = quotient_of(
            &solver->domain, load_tracked(&solver->domain, &solver->settings.gravity[d]), size);
    args.offset = scratch_take(&scratch);
    scratch_take_vector(&scratch, args.normal);
    copy_field(solver, args.weight, NULL);
    EACH_BODY_FROM(body, solver->bodies, 0) {
        args.surface = surface_args(solver, body);
        if (body->kind != BODY_OBSTACLE)
            on_body(solver, KERNEL_contact_plane, body)->plane = args;
    }
    fill_zero_gradient(solver, args.weight, COLUMN_REACH);
    fill_zero_gradient(solver, args.offset, COLUMN_REACH);
    fill_mirrored_vector(solver, args.normal, COLUMN_REACH);
    on_cells(&solver->domain, KERNEL_extend_into_bodies)->plane = args;
    fill_zero_gradient(solver, out, solver->domain.grid.halo);
}

void add_pull_of_bodies(Solver *solver, void *curvature) {
    PlaneArgs args = {.out = curvature, .share = wetting_share(solver)};
    EACH_BODY_FROM(body, solver->bodies, 0) {
        args.surface = surface_args(solver, body);
        const bool pulls = args.surface.wetting.middle.wide != 0 || body->hysteresis > 0;
        if (args.share.wide < 1 && pulls && body->kind != BODY_OBSTACLE)
            on_body(solver, KERNEL_pull_of_body, body)->plane = args;
    }
}
