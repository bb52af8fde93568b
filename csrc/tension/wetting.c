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

/* Whether a side of the whole grid has a contact angle other than 90. A slab's faces have none. */
static bool is_wetting(const Subdomain *grid, int axis, int side) {
    return grid->side[axis][side].contact_angle != 90 && grid->whole[axis] > 1;
}

/* The reach is from the tip of a wedge in the first layer to its root in the second, with a cell to
 * spare. In 3D the wedge may lie diagonally. */
int wetting_reach(const Subdomain *grid) {
    double reach = 0;
    for (int e = 0; e < grid->dimensions; e++) {
        for (int k = 0; k < 2 * grid->dimensions; k++) {
            const int d = k / 2, side = k % 2;
            if (d == e || !is_wetting(grid, e, side))
                continue;
            const double run = fabs(1 / tan(grid->side[e][side].contact_angle * M_PI / 180)) *
                               spacing_along(grid, e) / spacing_along(grid, d);
            reach = fmax(reach, 2 * run * sqrt(grid->dimensions - 1) + grid->dimensions - 1);
        }
    }
    return (int)fmin(ceil(reach), LONGEST_REACH);
}

static bool is_thin(double angle) { return fabs(angle - 90) > 90 - THIN_WEDGE; }

bool has_thin_wedges(const Solver *solver) {
    const Subdomain *grid = &solver->domain.grid;
    bool found = false;
    for (int k = 0; k < 2 * grid->dimensions; k++)
        found |= is_wetting(grid, k / 2, k % 2) && is_thin(grid->side[k / 2][k % 2].contact_angle);
    if (solver->bodies)
        EACH_BODY_FROM(body, solver->bodies, 0)
            found |= is_thin(body->contact_angle);
    return found;
}

void describe_wetting(Solver *solver) {
    Domain *domain = &solver->domain;
    for (int d = 0; d < dimensions(solver); d++) {
        for (int side = 0; side < 2; side++) {
            const double angle = domain->grid.side[d][side].contact_angle * M_PI / 180;
            if (is_wetting(&domain->grid, d, side) && !domain->model.side[d][side].joined)
                domain->model.side[d][side].cosine = number(cos(angle));
        }
    }
}

/* Walls are numbered as twice the axis, plus the side. */
static Number cosine_of(const Solver *solver, int wall) {
    return solver->domain.model.side[wall / 2][wall % 2].cosine;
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
                   .is_diffuse = solver->settings.method->is_diffuse,
                   .cosine = cosine_of(solver, wall)};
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
            if (cosine_of(solver, wall).wide == 0 || cosine_of(solver, later).wide == 0)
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
        if (cosine_of(solver, wall).wide != 0)
            along_wall(solver, found, kernel, wall, near_wall(cells, wall));
    if (kernel == KERNEL_wall_curvature)
        in_corners(solver, found, false);
}
