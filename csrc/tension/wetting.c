/* Contact angles. A wall pulls on the contact line with sigma cos(angle) (Young, 1805).
 *
 * The curvature is first found for a right angle, which is what the mirrored halo shows, from
 * columns that run along the wall (after Afkhami and Bussmann, 2008). The pull is then added to
 * that of the first layer of cells (wetting_kernels.h). */
#include <math.h>

#include "bodies/bodies.h"
#include "internal.h"

/* Columns this long serve angles down to about 8 degrees in 2D, and 11 in 3D. */
enum { LONGEST_REACH = 16 };
/* In degrees. At 45 a longer step does no harm, and at 20 it stirs the contact line. */
#define THIN_WEDGE 45

/* The angle of a wall's range that is furthest from a right one, less that. */
static double furthest_angle(double receding, double hysteresis) {
    return fmax(fabs(receding - 90), fabs(receding + hysteresis - 90));
}

/* Of a side of the whole grid. A slab's faces have no contact angle. */
static double furthest_on_side(const Subdomain *grid, int axis, int side) {
    const SideRule *rule = &grid->side[axis][side];
    return grid->whole[axis] > 1 ? furthest_angle(rule->contact_angle, rule->hysteresis) : 0;
}

/* The reach is from the tip of a wedge in the first layer to its root in the second, with a cell to
 * spare. In 3D the wedge may lie diagonally. */
int wetting_reach(const Subdomain *grid) {
    double reach = 0;
    for (int e = 0; e < grid->dimensions; e++) {
        for (int k = 0; k < 2 * grid->dimensions; k++) {
            const int d = k / 2, side = k % 2;
            if (d == e || furthest_on_side(grid, e, side) == 0)
                continue;
            const double run = tan(furthest_on_side(grid, e, side) * M_PI / 180) *
                               spacing_along(grid, e) / spacing_along(grid, d);
            reach = fmax(reach, 2 * run * sqrt(grid->dimensions - 1) + grid->dimensions - 1);
        }
    }
    return (int)fmin(ceil(reach), LONGEST_REACH);
}

bool has_thin_wedges(const Solver *solver) {
    const Subdomain *grid = &solver->domain.grid;
    double furthest = 0;
    for (int k = 0; k < 2 * grid->dimensions; k++)
        furthest = fmax(furthest, furthest_on_side(grid, k / 2, k % 2));
    if (solver->bodies)
        EACH_BODY_FROM(body, solver->bodies, 0)
            furthest = fmax(furthest, furthest_angle(body->contact_angle, body->hysteresis));
    return furthest > 90 - THIN_WEDGE;
}

void describe_wetting(Solver *solver) {
    Domain *domain = &solver->domain;
    for (int k = 0; k < 2 * dimensions(solver); k++) {
        const SideRule *rule = &domain->grid.side[k / 2][k % 2];
        Side *side = &domain->model.side[k / 2][k % 2];
        if (furthest_on_side(&domain->grid, k / 2, k % 2) > 0 && !side->joined) {
            side->is_wetting = true;
            side->wetting = cosine_range(rule->contact_angle, rule->hysteresis);
        }
    }
}

/* Walls are numbered as twice the axis, plus the side. */
static bool is_wetting(const Solver *solver, int wall) {
    return solver->domain.model.side[wall / 2][wall % 2].is_wetting;
}

/* The part of a box that is in the two layers along a wall. */
static Box near_wall(Box box, int wall) {
    if (wall % 2)
        box.low[wall / 2] = box.high[wall / 2] - 2;
    else
        box.high[wall / 2] = 2;
    return box;
}

static void along_wall(Solver *solver, const CurvatureArgs *found, KernelId kernel, int wall,
                       Box box) {
    Domain *domain = &solver->domain;
    domain_launch(domain, kernel, &domain->layout, box)->wall =
        (WallArgs){.fraction = found->fraction,
                   .weighted = found->weighted,
                   .weight = found->weight,
                   .reliable = found->reliable,
                   .axis = wall / 2,
                   .side = wall % 2,
                   .reach = domain->grid.halo,
                   .is_diffuse = solver->settings.method->is_diffuse};
}

/* Within a box, `out` becomes the mean of two fields. */
static void put_mean(Domain *domain, Box box, void *out, const void *one, const void *other) {
    domain_launch(domain, KERNEL_combine, &domain->layout, box)->combine =
        (CombineArgs){.first = one,
                      .second = other,
                      .first_weight = number(0.5),
                      .second_weight = number(0.5),
                      .out = out};
}

/* Where two walls meet, the later one's columns replace the earlier one's. So the corner is also
 * found the other way round, in two fields that are spare until then, and gets the mean. */
static void in_corners(Solver *solver, const CurvatureArgs *found, bool is_before) {
    Domain *domain = &solver->domain;
    CurvatureArgs other = *found;
    other.weighted = found->averaged;
    other.weight = found->curvature;
    for (int wall = 0; wall < 2 * dimensions(solver); wall++) {
        for (int later = wall / 2 * 2 + 2; later < 2 * dimensions(solver); later++) {
            if (!is_wetting(solver, wall) || !is_wetting(solver, later))
                continue;
            const Box corner = near_wall(near_wall(cells_of(&domain->layout), wall), later);
            if (is_before) {
                put_mean(domain, corner, other.weighted, found->weighted, found->weighted);
                put_mean(domain, corner, other.weight, found->weight, found->weight);
                continue;
            }
            along_wall(solver, &other, KERNEL_wall_curvature, later, corner);
            along_wall(solver, &other, KERNEL_wall_curvature, wall, corner);
            put_mean(domain, corner, found->weighted, found->weighted, other.weighted);
        }
    }
}

void launch_on_wetting_walls(Solver *solver, const CurvatureArgs *found, KernelId kernel) {
    const Box cells = cells_of(&solver->domain.layout);
    if (kernel == KERNEL_wall_curvature)
        in_corners(solver, found, true);
    for (int wall = 0; wall < 2 * dimensions(solver); wall++)
        if (is_wetting(solver, wall))
            along_wall(solver, found, kernel, wall, near_wall(cells, wall));
    if (kernel == KERNEL_wall_curvature)
        in_corners(solver, found, false);
}
