/* The far field: the still fluid outside the open sides (far_field_kernels.h). */
#include <math.h>

#include "internal.h"
#include "sides.h"

/* The peak speed over the mean in a laminar square duct, which is the most of any common one. */
#define PEAK_OVER_MEAN 2.1
/* Below this Reynolds number a duct's flow is developed within a few widths of its mouth. */
#define VISCOUS_REYNOLDS 100
/* In cells. A side with no more of either fluid than this is filled by the other. */
#define TRACES_ON_A_SIDE 0.01
/* In cells. A level that is less far above the top is at the top. */
#define LEVEL_ROUNDING 1e-6

/* Still fluid cannot grow deeper along a periodic axis. */
static double gravity_along(const Solver *solver, int d) {
    return is_periodic(&solver->domain, d) || solver->domain.is_flat[d]
               ? 0
               : solver->settings.gravity[d];
}

/* Depths are from the domain's highest corner, in the height of a cell along gravity. */
static FarFieldArgs depths(const Solver *solver, int vertical_axis) {
    const Domain *domain = &solver->domain;
    const Subdomain *grid = &domain->grid;
    Number gravity[3] = {{0}}, rise[3] = {{0}}, head = number(0);
    for (int d = dimensions(solver) - 1; d >= 0; d--) {
        if (!is_periodic(domain, d) && !solver->domain.is_flat[d])
            gravity[d] = load_tracked(domain, &solver->settings.gravity[d]);
        rise[d] = multiple_of(domain, gravity[d], spacing_along(grid, d));
        head = sum_of(domain, head, magnitude_of(domain, rise[d]));
    }
    FarFieldArgs args = {.pressure = solver->pressure, .head = head};
    for (int d = 0; d < dimensions(solver); d++) {
        args.fall[d] =
            head.wide > 0 ? quotient_of(domain, rise[d], head) : number(-(d == vertical_axis));
        const double fall = args.fall[d].wide;
        args.first[d] = number(0.5 + (double)(grid->offset[d] - (fall < 0 ? grid->whole[d] : 0)));
    }
    return args;
}

/* The surface passes through its level over the middle of the side. Above the domain its depth is
 * negative. */
static Number depth_of_level(const Solver *solver, const FarFieldArgs *args, int vertical_axis,
                             double level) {
    const Subdomain *grid = &solver->domain.grid;
    Number depth = number(0);
    for (int d = 0; d < dimensions(solver); d++) {
        const double cells = (double)grid->whole[d], fall = args->fall[d].wide;
        double place = cells * (d == args->axis ? args->side : 0.5);
        if (d == vertical_axis)
            place = level / spacing_along(grid, d);
        depth = sum_of(&solver->domain, depth,
                       multiple_of(&solver->domain, args->fall[d], place - (fall < 0 ? cells : 0)));
    }
    return depth;
}

/* The level is NaN if there is none. */
static void launch_far_field(Solver *solver, FarFieldArgs args, int vertical_axis, double level,
                             double pressure) {
    Domain *domain = &solver->domain;
    Side *side = &domain->model.side[args.axis][args.side];
    args.is_vertical = args.axis == vertical_axis;
    args.has_level = !isnan(level);
    args.level = args.has_level ? depth_of_level(solver, &args, vertical_axis, level) : number(0);
    args.excess = number(pressure - side->pressure.wide);
    if (args.has_level)
        side->cut_head =
            multiple_of(domain, product_of(domain, density_jump(solver), args.head), 0.5);
    domain_launch(domain, KERNEL_far_field_state, &domain->layout,
                  side_layer(domain, args.axis, args.side))
        ->far_field = args;
}

static bool is_open_on(const Patch *patch, const FarFieldArgs *args) {
    return patch->open && patch->axis == args->axis && patch->side == args->side;
}

static void fill_side(Solver *solver, FarFieldArgs args, int vertical_axis) {
    Side *side = &solver->domain.model.side[args.axis][args.side];
    const SideRule *rule = &solver->domain.grid.side[args.axis][args.side];
    side->pressure = number(rule->pressure);
    for (const Patch *patch = solver->patches; patch; patch = patch->next)
        if (is_open_on(patch, &args))
            side->pressure = number(patch->sample[OPEN_PRESSURE]);
    args.fraction = number(rule->fraction);
    args.liquid = solver->liquid_inflow[args.axis][args.side];
    launch_far_field(solver, args, vertical_axis, rule->level, side->pressure.wide);
    args.liquid = NULL;
    for (const Patch *patch = solver->patches; patch; patch = patch->next) {
        args.faces = patch->weights;
        args.fraction = number(patch->fraction);
        if (is_open_on(patch, &args))
            launch_far_field(solver, args, vertical_axis,
                             patch->has_level ? patch->sample[OPEN_LEVEL] : NAN,
                             patch->sample[OPEN_PRESSURE]);
    }
}

void fill_far_field(Solver *solver) {
    Domain *domain = &solver->domain;
    const int vertical_axis = solver->domain.vertical_axis;
    FarFieldArgs args = depths(solver, vertical_axis);
    args.frame = frame_acceleration_of(solver, false);
    args.spacing = times_spacing(domain, 1);
    for (args.axis = 0; args.axis < dimensions(solver); args.axis++)
        for (args.side = 0; args.side < 2; args.side++)
            if (!domain->model.side[args.axis][args.side].joined)
                fill_side(solver, args, vertical_axis);
    domain_flush(domain);
}

/* The sum of a field over the fluid cells along a side; their volume if it is NULL. */
static Number side_total(Solver *solver, const void *field, int axis, int side) {
    Domain *domain = &solver->domain;
    const Box layer = side_layer(domain, axis, side);
    const bool counts = !domain->model.side[axis][side].joined;
    domain_launch(domain, KERNEL_combine, &domain->layout, layer)->combine =
        (CombineArgs){.first = field,
                      .factor = open_shares(&solver->domain),
                      .first_weight = number(counts),
                      .shift = number(counts && !field),
                      .by_volume = true};
    return tracked_totals(domain).sum;
}

/* How far a level lies above the domain's floor, or else above its top. */
static double height_over(const Solver *solver, double level, bool is_floor) {
    const Subdomain *grid = &solver->domain.grid;
    const int up = solver->domain.vertical_axis;
    const double size = length_along(grid, up);
    return (gravity_along(solver, up) > 0 ? size - level : level) - (is_floor ? 0 : size);
}

static const Patch *last_open_patch(const Solver *solver, int axis, int side) {
    const Patch *last = NULL;
    for (const Patch *patch = solver->patches; patch; patch = patch->next)
        last = is_open_on(patch, &(FarFieldArgs){.axis = axis, .side = side}) ? patch : last;
    return last;
}

/* The present level beyond a side; NaN if it has none. */
static double level_of_side(const Solver *solver, int axis, int side) {
    const Patch *patch = last_open_patch(solver, axis, side);
    if (!patch)
        return solver->domain.grid.side[axis][side].level;
    return patch->has_level ? patch->sample[OPEN_LEVEL] : NAN;
}

double far_field_liquid(const Solver *solver, int axis, int side, const Vector point) {
    const Subdomain *grid = &solver->domain.grid;
    const int up = solver->domain.vertical_axis;
    const Patch *patch = last_open_patch(solver, axis, side);
    const double level = level_of_side(solver, axis, side);
    if (isnan(level))
        return patch ? patch->fraction : grid->side[axis][side].fraction;
    double depth = 0, head = 0;
    for (int d = 0; d < dimensions(solver); d++) {
        const double surface = d == up ? level : length_along(grid, d) * (d == axis ? side : 0.5);
        depth += gravity_along(solver, d) * (point[d] - surface);
        head += fabs(gravity_along(solver, d)) * spacing_along(grid, d);
    }
    depth = head > 0 ? depth / head : (level - point[up]) / spacing_along(grid, up);
    return fmin(fmax(depth + 0.5, 0), 1);
}

/* The speed at VISCOUS_REYNOLDS, for the narrowest extent of a side. */
static Number viscous_speed(const Solver *solver, int axis) {
    const Domain *domain = &solver->domain;
    const Settings *s = &solver->settings;
    double narrowest = INFINITY, widest = 0;
    for (int d = 0; d < dimensions(solver); d++) {
        const double size = length_along(&domain->grid, d);
        widest = fmax(widest, size);
        narrowest = d != axis && domain->grid.whole[d] > 1 ? fmin(narrowest, size) : narrowest;
    }
    const Number kinematic = quotient_of(domain, load_tracked(domain, &s->liquid_viscosity),
                                         load_tracked(domain, &s->liquid_density));
    return multiple_of(domain, kinematic, VISCOUS_REYNOLDS / fmin(narrowest, widest));
}

/* A side with only liquid beyond it is a cut through a pipe, and has its static pressure. But
 * eddies that cross it would feed on that, so whatever is faster than a pipe's flow still starts
 * from rest. So does all but a viscous flow from a reservoir that stands above the domain, which
 * could otherwise gain more speed than its head gives. */
void find_upstream_speeds(Solver *solver, ForceArgs *args) {
    const int vertical_axis = solver->domain.vertical_axis;
    const double unit = solver->domain.min_spacing;
    for (int d = 0; d < dimensions(solver); d++) {
        for (int side = 0; side < 2; side++) {
            const SideRule *rule = &solver->domain.grid.side[d][side];
            const bool is_floor = d == vertical_axis && side == (gravity_along(solver, d) > 0);
            args->upstream_speed[d][side] = number(rule->stream);
            const double level = isnan(rule->level) ? NAN : level_of_side(solver, d, side);
            const double cover = height_over(solver, level, is_floor);
            const bool is_submerged = is_floor ? cover >= 0 : cover > LEVEL_ROUNDING * unit;
            if (!rule->open || !(rule->fraction == 1 || is_submerged))
                continue;
            const Number flow = side_total(solver, args->centred[d], d, side);
            const Number mean =
                quotient_of(&solver->domain, flow, side_total(solver, NULL, d, side));
            const Number peak =
                bounded(multiple_of(&solver->domain, mean, side ? -PEAK_OVER_MEAN : PEAK_OVER_MEAN),
                        0, INFINITY);
            const Number most = rule->fraction == 1 || is_floor ? peak : viscous_speed(solver, d);
            args->upstream_speed[d][side] =
                most.wide < peak.wide ? most : reproducible_number(&solver->domain, peak);
        }
    }
}

/* An open side passes on the shear of a duct's flow. But that could also spin up a viscous blob
 * that touches it, within one sub-cycled kick. So there it is passed on only by a duct that is
 * full. */
void find_shear_free_sides(Solver *solver, Mixture *mixture) {
    const Subdomain *grid = &solver->domain.grid;
    bool has_walls = open_shares(&solver->domain) != NULL;
    for (int k = 0; k < 2 * dimensions(solver); k++)
        has_walls |= grid->side[k / 2][k % 2].sticks && !grid->side[k / 2][k % 2].crossed;
    for (int k = 0; k < 2 * dimensions(solver); k++) {
        const int d = k / 2, side = k % 2;
        mixture->is_shear_free[d][side] = grid->side[d][side].open;
        if (!grid->side[d][side].open || !has_walls)
            continue;
        const double wet = side_total(solver, solver->fraction, d, side).wide;
        mixture->is_shear_free[d][side] =
            fmin(wet, side_total(solver, NULL, d, side).wide - wet) > TRACES_ON_A_SIDE;
    }
}

Box clear_of_open_sides(const Solver *solver, Index layers) {
    const Subdomain *grid = &solver->domain.grid;
    Box box = cells_of(&solver->domain.layout);
    for (int d = 0; d < dimensions(solver); d++) {
        if (grid->side[d][0].open)
            box.low[d] = layers - grid->offset[d];
        if (grid->side[d][1].open)
            box.high[d] = grid->whole[d] - layers - grid->offset[d];
    }
    return box;
}

/* The pressure that a level adds at the top of the domain. It is 0 if the level is NaN. */
static double head_at_top(const Solver *solver, double level) {
    const Settings *s = &solver->settings;
    const int up = solver->domain.vertical_axis;
    const double weight = (s->liquid_density - s->gas_density) * fabs(gravity_along(solver, up));
    return weight * fmax(height_over(solver, level, false), 0);
}

double open_side_acceleration(const Solver *solver) {
    const Settings *s = &solver->settings;
    const Subdomain *grid = &solver->domain.grid;
    double least = INFINITY, most = -INFINITY, length = 0;
    for (int d = 0; d < dimensions(solver); d++) {
        length += solver->domain.is_flat[d] ? 0 : length_along(grid, d);
        for (int side = 0; side < 2; side++) {
            const SideRule *rule = &grid->side[d][side];
            if (!rule->open || rule->is_driven)
                continue;
            const double pressure = rule->pressure + head_at_top(solver, rule->level);
            least = fmin(least, pressure);
            most = fmax(most, pressure);
        }
    }
    for (const Patch *patch = solver->patches; patch; patch = patch->next) {
        if (!patch->open)
            continue;
        const double head = patch->has_level ? head_at_top(solver, patch->sample[OPEN_LEVEL]) : 0;
        least = fmin(least, patch->sample[OPEN_PRESSURE] + head);
        most = fmax(most, patch->sample[OPEN_PRESSURE] + head);
    }
    return most > least ? (most - least) / (fmax(s->liquid_density, s->gas_density) * length) : 0;
}
