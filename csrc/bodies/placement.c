/* Where the bodies lie on the grid (raster_kernels.h). Only the cells about a moving body are
 * rasterised again in a step. */
#include <math.h>
#include <string.h>

#include "internal.h"

/* In cells. A box holds all that is this near to its body's bounds, */
#define BOX_MARGIN 2.5
/* and the advection feels it from this much further. */
enum { NEAR_MARGIN = 2 };
/* In cells of a body's own lattice: its cover fades within this of its surface. */
#define FADING_DISTANCE 1.5

void in_tank(const Body *body, const Vector own, Vector arm) {
    for (int d = 0; d < 3; d++)
        arm[d] = own[0] * body->axes[0][d] + own[1] * body->axes[1][d] + own[2] * body->axes[2][d];
}

void orient_body(Body *body) {
    rotated_axes(quaternion_of(body->state.pose.rotation), body->axes);
    for (int d = 0; d < 3; d++) {
        double low = 0, high = 0;
        for (int e = 0; e < 3; e++) {
            const double part = body->axes[e][d];
            low += part == 0 ? 0 : part * (part > 0 ? body->low[e] : body->high[e]);
            high += part == 0 ? 0 : part * (part > 0 ? body->high[e] : body->low[e]);
        }
        low = fmax(low, -body->radius);
        high = fmin(high, body->radius);
        body->box_middle[d] = body->state.pose.position[d] + (low + high) / 2;
        body->box_half[d] = (high - low) / 2;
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

static Index held(Index value, Index least, Index most) {
    return value < least ? least : value > most ? most : value;
}

static Box common(Box one, Box other) {
    for (int d = 0; d < 3; d++) {
        one.low[d] = held(one.low[d], other.low[d], other.high[d]);
        one.high[d] = held(one.high[d], one.low[d], other.high[d]);
    }
    return one;
}

static double cells_in(Box box) {
    return (double)(box.high[0] - box.low[0]) * (double)(box.high[1] - box.low[1]) *
           (double)(box.high[2] - box.low[2]);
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
    const double *middle = body->box_middle, *half = body->box_half;
    orient_body(body);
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

Lattice lattice_of(const Solver *solver, const Body *body, const Samples *samples) {
    Lattice lattice = {.values = samples->on_device, .count = THREE(samples->count)};
    for (int e = 0; samples->on_host && e < dimensions(solver); e++) {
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
    const double unit = solver->domain.min_spacing;
    return (SurfaceArgs){.body = body->place,
                         .mixture = mixture_of(solver),
                         .viscosity = number(viscous_rate(solver)),
                         .law_viscosity = number(viscous_rate(solver) * unit),
                         .slip_length = number(body->slip_length / unit),
                         .wetting = cosine_range(body->contact_angle, body->hysteresis)};
}

static RasterArgs raster_args(const Solver *solver, const Body *body) {
    double widest = 0;
    for (int d = 0; d < dimensions(solver); d++)
        widest = fmax(widest, margin(solver, body, d) - BOX_MARGIN + 1);
    RasterArgs args = {.body = body->place,
                       .solid = lattice_of(solver, body, &body->solid),
                       .distance = lattice_of(solver, body, &body->distance),
                       .padding = lattice_of(solver, body, &body->padding),
                       .reach = number(FADING_DISTANCE + widest / 2),
                       .is_fixed = body->kind == BODY_FIXED,
                       .is_free = body->kind == BODY_FREE,
                       .keeps_boxes = body->keeps_boxes};
    memcpy(args.has_wall, body->has_wall, sizeof args.has_wall);
    return args;
}

static PartArgs part_args(const Solver *solver, const Body *body) {
    return (PartArgs){body->place, lattice_of(solver, body, &body->shares), body->group};
}

static Box faces_in(const Solver *solver, const Body *body, Box faces) {
    const bool has_tables = body->kind != BODY_OBSTACLE && body->solid.on_host;
    return has_tables ? common(widened(solver, body->place.box, 0, 1), faces) : (Box){0};
}

/* Groups of fixed bodies lie apart, so a seam needs a body on a path. */
static bool may_have_seams(const Solver *solver, Box faces, int end) {
    int count = 0, on_paths = 0;
    for (int k = 0; k < end && k < solver->bodies->first_free; k++) {
        const bool is_here = !is_empty(faces_in(solver, solver->bodies->list + k, faces));
        count += is_here;
        on_paths += is_here && k >= solver->bodies->first_moving;
    }
    return count > 1 && on_paths > 0;
}

/* Rasterises the bodies before `end`. Those before `kept` have the covers that they had. */
static void rasterise_box(Solver *solver, Box region, int kept, int end) {
    const Bodies *bodies = solver->bodies;
    const Box faces = widened(solver, region, 0, 1);
    if (is_empty(region))
        return;
    Scratch scratch = solver->scratch;
    void *crowd[3] = {NULL};
    if (kept == 0 && may_have_seams(solver, faces, end))
        scratch_take_vector(&scratch, crowd);
    on_box(solver, KERNEL_clear_bodies, faces)->raster = (RasterArgs){.crowd = THREE(crowd)};
    for (int is_survey = crowd[0] != NULL; is_survey >= 0; is_survey--) {
        for (int k = 0; k < (is_survey ? bodies->first_free : end); k++) {
            const Body *body = bodies->list + k;
            const Box own = faces_in(solver, body, faces), part = common(body->place.box, faces);
            if (!is_survey && body->group != k && !is_empty(part))
                on_box(solver, KERNEL_claim_cells, part)->part = part_args(solver, body);
            if (is_empty(own))
                continue;
            RasterArgs args = raster_args(solver, body);
            SET_THREE(args.crowd, crowd);
            args.keeps_cover = k < kept;
            on_box(solver, is_survey ? KERNEL_survey_seams : KERNEL_rasterise_body, own)->raster =
                args;
        }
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
        fill_halo(domain, &domain->layout, fields->aperture[d], rules, domain->grid.halo);
    }
}

static void find_friction_in(Solver *solver, Box region) {
    const Box faces = widened(solver, region, 1, 1);
    if (is_empty(region))
        return;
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

/* A part's box lies within its group's, whose covers it reads. */
static void join_group(const Solver *solver, Body *body) {
    const Placement *whole = &solver->bodies->list[body->group].place;
    Placement *place = &body->place;
    place->box = common(place->box, whole->box);
    const Index *low = place->box.low, *first = whole->box.low;
    const Index offset =
        low[0] - first[0] + (low[1] - first[1]) * whole->row + (low[2] - first[2]) * whole->plane;
    for (int d = 0; !is_empty(place->box) && d < dimensions(solver); d++)
        place->cover[d] = (char *)whole->cover[d] + offset * solver->domain.precision;
}

static void rasterise_fixed(Solver *solver) {
    Bodies *bodies = solver->bodies;
    for (Body *body = bodies->list; body < bodies->list + bodies->first_moving; body++) {
        place(solver, body);
        if (body->shares.on_host)
            join_group(solver, body);
    }
    /* The faces beyond a side stay open. */
    const Index halo = solver->domain.grid.halo;
    on_box(solver, KERNEL_clear_bodies,
           widened(solver, cells_of(&solver->domain.layout), halo, halo))
        ->raster = (RasterArgs){0};
    rasterise_box(solver, cells_of(&solver->domain.layout), 0, bodies->first_moving);
    EACH_BODY_FROM(body, bodies, 0)
        if (body->shares.on_host)
            on_body(solver, KERNEL_share_surface, body)->part = part_args(solver, body);
}

/* The regions that these bodies changed, or one about them all if that is smaller. */
static void merge_regions(Body *first, Body *end) {
    Box all = {0};
    double cells = 0;
    for (const Body *body = first; body < end; body++) {
        all = both(all, body->changed);
        cells += cells_in(body->changed);
    }
    for (Body *body = first; cells > cells_in(all) / 2 && body < end; body++)
        body->changed = body == first ? all : (Box){0};
}

void rasterise_bodies(Solver *solver, bool includes_fixed) {
    Bodies *bodies = solver->bodies;
    if (includes_fixed)
        rasterise_fixed(solver);
    EACH_BODY_FROM(body, bodies, bodies->first_moving) {
        const Box before = body->place.box;
        place(solver, body);
        body->changed = both(before, body->place.box);
    }
    merge_regions(bodies->list + bodies->first_moving, bodies->list + bodies->first_free);
    merge_regions(bodies->list + bodies->first_free, bodies->list + bodies->count);
    find_near(solver);
    EACH_BODY_FROM(body, bodies, bodies->first_moving)
        rasterise_box(solver, body->changed, body->kind == BODY_FREE ? bodies->first_free : 0,
                      bodies->count);
    fill_halos(solver);
    if (includes_fixed)
        find_friction_in(solver, cells_of(&solver->domain.layout));
    EACH_BODY_FROM(body, bodies, includes_fixed ? bodies->count : bodies->first_moving)
        find_friction_in(solver, body->changed);
}
