/* Contact angles. A wall pulls on the contact line with sigma cos(angle) (Young, 1805).
 *
 * The curvature is first found for an angle that a halo can show exactly: a right angle, by
 * mirroring, or none at all, by a film of one fluid. The rest of the pull is then added to it
 * (numerics/wetting.h). The film serves the angles that are too shallow for columns along the wall.
 */
#include <math.h>
#include <stdlib.h>

#include "stages.h"

/* In cells, an interface steeper than this to the wall is mirrored. */
#define STEEPEST_FILM (getenv("NF") ? atof(getenv("NF")) : 0.9)

static double rise_in_cells(const Solver *solver, int axis, double angle) {
    const Number *aspect = solver->domain.model.aspect;
    double longest = 0;
    for (int d = 0; d < dimensions(solver); d++)
        longest = d == axis ? longest : fmax(longest, aspect[d].wide);
    return fabs(tan(angle * M_PI / 180)) * longest / aspect[axis].wide;
}

/* 1 for a film of liquid, -1 for one of gas, and 0 for a mirror. */
static int film_of(const Solver *solver, int axis, double angle) {
    const bool is_shallow = rise_in_cells(solver, axis, angle) < STEEPEST_FILM;
    if (!is_shallow || !solver->settings.method->has_columns)
        return 0;
    return angle < 90 ? 1 : -1;
}

/* Of the whole grid's side. A slab's faces have none. */
static bool is_wetting(const Solver *solver, int axis, int side) {
    return solver->domain.shape.side[axis][side].contact_angle != 90 && !solver->is_flat[axis];
}

const void *with_films(Solver *solver, void *out) {
    HaloRules rules = halo_rules(HALO_EVEN);
    bool has_film = false;
    for (int d = 0; d < dimensions(solver); d++) {
        for (int side = 0; side < 2; side++) {
            const int film = film_of(solver, d, solver->domain.shape.side[d][side].contact_angle);
            if (!film || !is_wetting(solver, d, side))
                continue;
            rules.side[d][side] = (HaloRule){HALO_ODD, number(film > 0), number(1)};
            has_film = true;
        }
    }
    if (!has_film)
        return solver->fraction;
    copy_field(solver, out, solver->fraction);
    fill_halo(&solver->domain, &solver->domain.layout, out, rules, solver->domain.shape.halo);
    return out;
}

static void along_walls(Solver *solver, const CurvatureArgs *found, bool adds) {
    Domain *domain = &solver->domain;
    for (int d = 0; d < dimensions(solver); d++) {
        for (int side = 0; side < 2; side++) {
            const double angle = domain->shape.side[d][side].contact_angle;
            const int film = film_of(solver, d, angle);
            if (!is_wetting(solver, d, side) || domain->model.side[d][side].joined)
                continue;
            Box layers = cells_of(&domain->layout);
            if (layers.high[d] > 2 && side)
                layers.low[d] = layers.high[d] - 2;
            else if (layers.high[d] > 2)
                layers.high[d] = 2;
            domain_launch(domain, KERNEL_wet_wall, &domain->layout, layers, 0)->wall =
                (WallArgs){.fraction = found->fraction,
                           .bare = solver->fraction,
                           .weighted = found->weighted,
                           .weight = found->weight,
                           .sure = found->sure,
                           .axis = d,
                           .side = side,
                           .film = film,
                           .has_columns = solver->settings.method->has_columns,
                           .adds = adds,
                           .rise = number(rise_in_cells(solver, d, angle)),
                           .cosine = number(cos(angle * M_PI / 180))};
        }
    }
}

void wet_walls(Solver *solver, const CurvatureArgs *found) {
    if (solver->settings.method->has_columns)
        along_walls(solver, found, false);
    along_walls(solver, found, true);
}
