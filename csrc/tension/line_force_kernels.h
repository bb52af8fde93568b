/* Surface tension's force on the sides, the obstacle and the bodies. Each contact
 * line claims its own pull. What the step gave a region beyond those claims, such as the whole push
 * on a drop that bounces without touching, is borne by the walls beside that region. So the walls'
 * forces balance the fluid's momentum. */
#ifndef NN4PDES_TENSION_LINE_FORCE_KERNELS_H
#define NN4PDES_TENSION_LINE_FORCE_KERNELS_H

#include "bodies/contact_line_kernels.h"
#include "region_kernels.h"
#include "viscosity/wall_kernels.h"

/* The area of a cell's face on a wall, over the cell's volume. */
INLINE real area_on_wall(Cell c, int wall, int d, int side) {
    const real share = wall == WALL_OBSTACLE ? wall_share(c, wall, d, side)
                                             : pick(shut_lanes(c, d, side), R(1), R(0));
    return per_volume(c, d, side, through_aperture(c, d, side, share)) * inverse_width(c, d);
}

/* Adds what a wall's contact lines give the fluid, and how much the wall bears along each axis.
 * `shares` has each force_share. */
INLINE void add_claims(Cell c, const RegionArgs *a, int wall, const real shares[DIM],
                       real claimed[DIM], real bearers[DIM]) {
    const real weight = times_volume(c, band_weight(c, at(c, a->fraction)));
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            if (!may_face(c, wall, d, side))
                continue;
            const real area = area_on_wall(c, wall, d, side);
            const real cosine = wall == WALL_OBSTACLE ? R(0) : side_cosine(c, a->fraction, d, side);
            real line = R(0);
            EACH_AXIS(q) {
                line += q == d ? R(0) : square(shares[q]);
                claimed[q] -= q == d ? R(0) : area * cosine * shares[q];
            }
            claimed[d] += R(2 * side - 1) * area * sine_of(cosine) * square_root(line);
            bearers[d] += area * weight;
        }
    }
}

/* Adds to each region's sums. A region that reaches an open side is cut, and pulled from beyond. */
INLINE void region_claims(Cell c, const RegionArgs *a) {
    if (!any_in_band(c, a))
        return;
    real shares[DIM], claimed[DIM], bearers[DIM], term[REGION_SUMS] = {R(0)};
    EACH_AXIS(d) {
        shares[d] = force_share(c, a, d);
        claimed[d] = bearers[d] = R(0);
    }
    for (int wall = 0; wall < WALL_OBSTACLE + has_obstacle(c); wall++)
        add_claims(c, a, wall, shares, claimed, bearers);
    EACH_AXIS(d) {
        term[REGION_UNCLAIMED + d] = shares[d] * at(c, a->curvature) - claimed[d];
        term[REGION_BEARERS + d] = bearers[d];
    }
    term[REGION_CUT] = pick(is_clear_of_open_faces(c, &a->reliable), R(0), R(1 / a->scale));
    add_to_regions(c, a, a->label, term);
}

/* Adds the force on one wall to `out`, in the units of wall_force. */
INLINE void line_force(Cell c, const LineForceArgs *a) {
    const RegionArgs *region = &a->region;
    real shares[DIM], claimed[DIM], bearers[DIM];
    bool is_beside = false;
    EACH_AXIS(d)
        is_beside = is_beside || may_face(c, a->wall, d, 0) || may_face(c, a->wall, d, 1);
    if (!is_beside)
        return;
    EACH_AXIS(d) {
        shares[d] = force_share(c, region, d);
        claimed[d] = bearers[d] = R(0);
    }
    add_claims(c, region, a->wall, shares, claimed, bearers);
    EACH_AXIS(d) {
        if (region->label)
            claimed[d] +=
                bearers[d] * correction_of_region(c, region, region->label, REGION_BORNE + d);
        put(c, a->out[d], at(c, a->out[d]) - constant(a->tension) * over_volume(c, claimed[d]));
    }
}

/* A body's surface in a cell: its area, in the units of area_on_wall and times the cell's volume,
 * and the indicator's gradient along it. */
typedef struct {
    real area, normal[DIM], slope[DIM];
} LineOnBody;

INLINE bool find_line(Cell c, const BodyLineArgs *a, LineOnBody *line) {
    const void *fraction = a->surface.mixture.fraction;
    const mask is_own = is_nearest_body(c, &a->surface.body) & (open_share(c) > R(0));
    if (!any(is_own & (open_share(c) < R(1))))
        return false;
    real surface[DIM], rise[DIM];
    EACH_AXIS(d)
        surface[d] = inverse_width(c, d) * (aperture(c, d, 1) - aperture(c, d, 0));
    line->area = pick(is_own, times_volume(c, square_root(dot(surface, surface))), R(0));
    wall_normal(c, rise, line->normal);
    EACH_AXIS(d)
        line->slope[d] = R(0.5) * inverse_width(c, d) *
                         (indicator(masked_neighbour(c, fraction, c.i, d, 1)) -
                          indicator(masked_neighbour(c, fraction, c.i, d, 0)));
    const real across = dot(line->slope, line->normal);
    EACH_AXIS(d)
        line->slope[d] -= across * line->normal[d];
    return true;
}

/* The line's pull on the body, with so much of its part along the wall. */
INLINE real pull_on_body(const LineOnBody *line, real cosine, real share, int d) {
    const real outward = sine_of(cosine) * square_root(dot(line->slope, line->slope) + TINY);
    return line->area * (outward * line->normal[d] + share * cosine * line->slope[d]);
}

/* Adds to each region's sums. Where the angle differs along a body, the net pull is real, and is
 * not cancelled. */
INLINE void body_claims(Cell c, const BodyLineArgs *a) {
    LineOnBody line;
    if (!any_in_band(c, &a->region) || !find_line(c, a, &line))
        return;
    real term[REGION_SUMS] = {R(0)};
    const real cosine = body_cosine(c, &a->surface), share = constant(a->share);
    const real bearer = line.area * band_weight(c, at(c, a->surface.mixture.fraction));
    EACH_AXIS(d) {
        term[REGION_FORCE + d] =
            share * (cosine - constant(a->usual_cosine)) * line.area * line.slope[d];
        term[REGION_UNCLAIMED + d] = pull_on_body(&line, cosine, share, d);
        term[REGION_BEARERS + d] = a->is_free ? R(0) : bearer;
    }
    term[REGION_FREE_BEARERS] = a->is_free ? bearer : R(0);
    add_to_regions(c, &a->region, a->region.label, term);
}

/* Once the regions are done with, the body's row of their table gets its force and its torque,
 * whose arm is in smallest spacings. */
INLINE void body_line_load(Cell c, const BodyLineArgs *a) {
    LineOnBody line;
    if (!any_in_band(c, &a->region) || !find_line(c, a, &line))
        return;
    const RegionArgs *region = &a->region;
    const real cosine = body_cosine(c, &a->surface);
    const real bearer = line.area * band_weight(c, at(c, a->surface.mixture.fraction));
    const int borne = a->is_free ? REGION_BORNE_FREELY : REGION_BORNE;
    real force[DIM], arm[3] = {R(0), R(0), R(0)}, load[DOFS] = {R(0)};
    EACH_AXIS(d) {
        force[d] = pull_on_body(&line, cosine, R(1), d);
        if (region->label)
            force[d] -= bearer * correction_of_region(c, region, region->label, borne + d);
        force[d] = over_volume(c, force[d]);
        arm[d] = from_centre(c, &a->surface.body, d, 0) * cell_width(c, d);
    }
    add_load(c, arm, force, load);
    int64_t sums[REGION_SUMS] = {0};
    EACH_BAND_LANE(k, c, region)
        for (int entry = 0; entry < DOFS; entry++)
            sums[entry] += (int64_t)(lane(load[entry], k) * region->scale);
    add_to_region(region, a->surface.body.number, sums);
}

#endif
