/* Where the bodies lie on the grid (raster_kernels.h). Only the cells about a moving body are
 * rasterised again in a step. */
#include <math.h>

#include "internal.h"

/* In cells. A box holds all that is this near to its body's bounds, */
#define BOX_MARGIN 2.5
/* and the advection feels it from this much further. */
enum { NEAR_MARGIN = 2 };
/* In cells of a body's own lattice: its cover fades within this of its surface. */
#define FADING_DISTANCE 1.5

void body_bounds(const Body *body, Vector middle, Vector half) {
    for (int d = 0; d < 3; d++) {
        double low = 0, high = 0;
        for (int e = 0; e < 3; e++) {
            const double part = body->axes[e][d];
            low += part == 0 ? 0 : part * (part > 0 ? body->low[e] : body->high[e]);
            high += part == 0 ? 0 : part * (part > 0 ? body->high[e] : body->low[e]);
        }
        low = fmax(low, -body->radius);
        high = fmin(high, body->radius);
        middle[d] = body->state.pose.position[d] + (low + high) / 2;
        half[d] = (high - low) / 2;
    }
}

/* A body that turns takes the fade of its cover along. */
static double margin(const Solver *solver, const Body *body, int axis) {
    const Subdomain *grid = &solver->domain.grid;
    double widest = spacing_along(grid, axis);
    for (int d = 0; body->turns && d < dimensions(solver); d++)
        widest = solver->domain.is_flat[d] ? widest : fmax(widest, spacing_along(grid, d));
    return BOX_MARGIN + widest / spacing_along(grid, axis) - 1;
}

Index widest_box(const Solver *solver, const Body *body, int axis) {
    const Subdomain *grid = &solver->domain.grid;
    if (axis >= dimensions(solver) || body->wraps[axis])
        return grid->cells[axis];
    const double size = body->turns ? 2 * body->radius : body->high[axis] - body->low[axis];
    return (Index)fmin(size / spacing_along(grid, axis) + 2 * margin(solver, body, axis) + 3,
                       (double)grid->cells[axis]);
}

static Index clamped(double value, Index least, Index most) {
    return (Index)fmin(fmax(value, (double)least), (double)most);
}

static Box common(Box one, Box other) {
    for (int d = 0; d < 3; d++) {
        one.low[d] = clamped((double)one.low[d], other.low[d], other.high[d]);
        one.high[d] = clamped((double)one.high[d], one.low[d], other.high[d]);
    }
    return one;
}

static bool is_empty(Box box) {
    return box.high[0] <= box.low[0] || box.high[1] <= box.low[1] || box.high[2] <= box.low[2];
}

static Box both(Box one, Box other) {
    if (is_empty(one) || is_empty(other))
        return is_empty(one) ? other : one;
    for (int d = 0; d < 3; d++) {
        one.low[d] = one.low[d] < other.low[d] ? one.low[d] : other.low[d];
        one.high[d] = one.high[d] > other.high[d] ? one.high[d] : other.high[d];
    }
    return one;
}

static Box widened(const Solver *solver, Box box, Index below, Index above) {
    const bool was_empty = is_empty(box);
    for (int d = 0; !was_empty && d < dimensions(solver); d++) {
        box.low[d] -= below;
        box.high[d] += above;
    }
    return box;
}

static void place(const Solver *solver, Body *body) {
    const Subdomain *grid = &solver->domain.grid;
    Placement *place = &body->place;
    Vector middle, half;
    rotated_axes(quaternion_of(body->state.pose.rotation), body->axes);
    body_bounds(body, middle, half);
    body->reach = (Box){.high = {1, 1, 1}};
    for (int d = 0; d < dimensions(solver); d++) {
        const double h = spacing_along(grid, d), cells = (double)grid->whole[d];
        const double shift =
            body->wraps[d] ? cells * floor(body->state.pose.position[d] / h / cells) : 0;
        const double centre = body->state.pose.position[d] / h - shift;
        const double room = half[d] / h + margin(solver, body, d);
        Index low = clamped(floor(middle[d] / h - shift - room), 0, grid->whole[d]);
        Index high = clamped(ceil(middle[d] / h - shift + room), 0, grid->whole[d]);
        if (body->wraps[d] && (low == 0 || high == grid->whole[d])) {
            low = 0;
            high = grid->whole[d];
        }
        body->reach.low[d] = low - grid->offset[d];
        body->reach.high[d] = high - grid->offset[d];
        const Index anchor = clamped(floor(centre), 0, grid->whole[d]);
        place->anchor[d] = anchor - grid->offset[d];
        place->centre[d] = number(centre - (double)anchor - 0.5);
        place->period[d] = number(body->wraps[d] ? cells : 0);
    }
    place->spacing = times_spacing(&solver->domain, 1);
    place->inverse_spacing = over_spacing(&solver->domain, 1);
    place->box = common(body->reach, cells_of(&solver->domain.layout));
}

static Lattice lattice_of(const Solver *solver, const Body *body, const Samples *samples) {
    Lattice lattice = {.values = samples->on_device, .count = THREE(samples->count)};
    for (int e = 0; e < dimensions(solver); e++) {
        lattice.origin[e] = number(-samples->origin[e] / samples->spacing[e]);
        for (int d = 0; d < dimensions(solver); d++)
            lattice.step[e][d] = number(body->axes[e][d] * spacing_along(&solver->domain.grid, d) /
                                        samples->spacing[e]);
    }
    return lattice;
}

static KernelArgs *on_box(Solver *solver, KernelId kernel, Box box) {
    return domain_launch(&solver->domain, kernel, &solver->domain.layout, box);
}

KernelArgs *on_body(Solver *solver, KernelId kernel, const Body *body) {
    return on_box(solver, kernel, body->place.box);
}

KernelArgs *near_bodies(Solver *solver, KernelId kernel) {
    const Domain *domain = &solver->domain;
    return on_box(solver, kernel, common(domain->model.bodies.near, cells_of(&domain->layout)));
}

SurfaceArgs surface_args(const Solver *solver, const Body *body) {
    const double angle = body->contact_angle * M_PI / 180, unit = solver->domain.min_spacing;
    return (SurfaceArgs){
        .body = body->place,
        .mixture = mixture_of(solver),
        .viscosity = number(viscous_rate(solver)),
        .slip_length = number(body->slip_length / unit),
        .tension = number(wetting_share(solver).wide * solver->settings.surface_tension / unit),
        .cosine = number(body->contact_angle == 90 ? 0 : cos(angle)),
        .sine = number(sin(angle))};
}

static void rasterise_box(Solver *solver, Box region) {
    const Box faces = widened(solver, region, 0, 1);
    if (is_empty(region))
        return;
    on_box(solver, KERNEL_clear_bodies, faces);
    EACH_BODY_FROM(body, solver->bodies, 0) {
        const Box own = common(widened(solver, body->place.box, 0, 1), faces);
        if (body->kind == BODY_OBSTACLE || is_empty(own))
            continue;
        double widest = 0;
        for (int d = 0; d < dimensions(solver); d++)
            widest = fmax(widest, margin(solver, body, d) - BOX_MARGIN + 1);
        on_box(solver, KERNEL_rasterise_body, own)->raster = (RasterArgs){
            body->place, lattice_of(solver, body, &body->solid),
            lattice_of(solver, body, &body->distance), number(FADING_DISTANCE + widest / 2)};
    }
    on_box(solver, KERNEL_open_volume, common(faces, cells_of(&solver->domain.layout)));
}

static void fill_halos(Solver *solver) {
    Domain *domain = &solver->domain;
    const Apertures *fields = &domain->model.bodies;
    fill_zero_gradient(solver, fields->open, domain->grid.halo);
    fill_zero_gradient(solver, fields->distance, 1);
    for (int d = 0; d < dimensions(solver); d++) {
        HaloRules rules = halo_rules(HALO_EVEN);
        rules.side[d][0].kind = rules.side[d][1].kind = HALO_KEEP;
        fill_halo(domain, &domain->layout, fields->aperture[d], rules, 2);
    }
}

static void find_friction_in(Solver *solver, Box region) {
    const Box faces = widened(solver, region, 0, 1);
    EACH_BODY_FROM(body, solver->bodies, 0) {
        const Box own = common(body->place.box, faces);
        if (body->kind != BODY_OBSTACLE && isfinite(body->slip_length) && !is_empty(own))
            on_box(solver, KERNEL_wall_friction, own)->surface = surface_args(solver, body);
    }
}

static void find_near(Solver *solver) {
    Domain *domain = &solver->domain;
    Box near = {0};
    EACH_BODY_FROM(body, solver->bodies, 0)
        near = body->kind == BODY_OBSTACLE ? near : both(near, body->reach);
    near = widened(solver, near, NEAR_MARGIN, NEAR_MARGIN);
    for (int d = 0; d < dimensions(solver); d++) {
        const Index first = -domain->grid.offset[d], end = first + domain->grid.whole[d];
        if (is_periodic(domain, d) && (near.low[d] < first || near.high[d] > end)) {
            near.low[d] = first - NEAR_MARGIN;
            near.high[d] = end + NEAR_MARGIN;
        }
    }
    domain_flush(domain);
    domain->model.bodies.near = near;
}

void rasterise_bodies(Solver *solver, bool includes_fixed) {
    Bodies *bodies = solver->bodies;
    const int first = includes_fixed ? 0 : bodies->first_moving;
    EACH_BODY_FROM(body, bodies, first) {
        const Box before = body->place.box;
        place(solver, body);
        body->changed = both(before, body->place.box);
    }
    find_near(solver);
    const Box all = cells_of(&solver->domain.layout);
    if (includes_fixed)
        rasterise_box(solver, all);
    EACH_BODY_FROM(body, bodies, includes_fixed ? bodies->count : first)
        rasterise_box(solver, body->changed);
    fill_halos(solver);
    if (includes_fixed)
        find_friction_in(solver, all);
    EACH_BODY_FROM(body, bodies, includes_fixed ? bodies->count : first)
        find_friction_in(solver, body->changed);
}
