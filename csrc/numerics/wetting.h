/* The curvature beside a wall whose contact angle is not a right one (solver/wetting.c). These are
 * launched on the two layers of cells along one wall, and work on the weighted curvature. */
#ifndef NN4PDES_NUMERICS_WETTING_H
#define NN4PDES_NUMERICS_WETTING_H

#include "curvature.h"

/* In cells. A thinner wedge counts as this thick, which keeps its tip within the capillary step. */
#define THINNEST_WEDGE 0.25
/* An interface whose sine to the wall is below this lies along it, and feels less of its pull. */
#define LEAST_SINE 0.3

INLINE Index inward_step(Cell c, const WallArgs *a) {
    return (1 - 2 * a->side) * stride(c, a->axis);
}

/* The first layer's curvature, from columns along d, as if the wall were met at a right angle. Its
 * part across the wall is the normal's change over the layer, so that the wall's pull, which
 * `wet_wall` adds, is exact. The rest is that of the contact line. */
INLINE real contact_curvature(Cell c, const WallArgs *a, int e, int d, mask liquid_above,
                              real *fault) {
    const real aspect = constant(c.model->aspect[d]);
    const int f = DIM == 3 ? 3 - d - e : d;
    const real inverse = constant(c.model->inverse_aspect[f]);
    real height[2], sideways[2] = {R(0), R(0)}, bend = R(0);
    EACH_SIDE(layer) {
        const Index i = c.i + layer * inward_step(c, a);
        height[layer] = column_height(c, a->bare, i, d, liquid_above, fault);
        if (DIM == 3) {
            const real low = column_height(c, a->bare, i - stride(c, f), d, liquid_above, fault);
            const real high = column_height(c, a->bare, i + stride(c, f), d, liquid_above, fault);
            sideways[layer] = R(0.5) * aspect * inverse * (high - low);
            if (layer == 0)
                bend = aspect * square(inverse) * ((high + low) - R(2) * height[0]);
        }
    }
    const real slope = aspect * constant(c.model->inverse_aspect[e]) * (height[1] - height[0]);
    const real cosine =
        -slope / square_root(R(1) + square(slope) + square(R(0.5) * (sideways[0] + sideways[1])));
    const real mean = R(0.5) * (cosine + constant(a->cosine));
    const real sine = square_root(R(1) - square(mean)), metric = R(1) + square(sideways[0]);
    const real curvature = constant(c.model->inverse_aspect[e]) * cosine -
                           sine * bend / (metric * square_root(metric));
    if (!has_rings(c))
        return curvature;
    return curvature + ring_curvature(c, d, liquid_above, height[0], mean / sine);
}

/* Returns where columns that run along the wall reach both fluids. */
INLINE mask along_wall(Cell c, const WallArgs *a, int e, real *curvature) {
    real slope[DIM], steepest = R(0), found = R(0);
    EACH_AXIS(d) {
        slope[d] = d == e ? R(0) : linear_gradient(c, a->bare, d);
        steepest = maximum(steepest, magnitude(slope[d]));
    }
    const mask is_first = end_lanes(c, e, a->side);
    EACH_AXIS(d) {
        const mask chosen = is_within(c, &a->sure) & (magnitude(slope[d]) == steepest);
        if (d == e || !any(chosen))
            continue;
        real fault[2] = {R(-1), R(-1)};
        const real value = pick(is_first, contact_curvature(c, a, e, d, slope[d] > R(0), &fault[0]),
                                curvature_along(c, a->bare, d, slope[d] > R(0), &fault[1]));
        const mask valid = chosen & (pick(is_first, fault[0], fault[1]) < R(0));
        *curvature = pick(valid, value, *curvature);
        found = pick(valid, R(1), found);
    }
    return found > R(0);
}

INLINE mask is_liquid_above(const WallArgs *a) { return R(a->film) * R(a->side - 0.5) > R(0); }

/* In cells, at cell i of the first layer. A wedge of the wall's angle that ends within the cell has
 * less than its mean thickness at the centre. */
INLINE real film_thickness(Cell c, const WallArgs *a, Index i, int e, real *fault) {
    const real height = column_height(c, a->fraction, i, e, is_liquid_above(a), fault);
    const real mean = positive(a->film > 0 ? height : R(1) - height), rise = constant(a->rise);
    return pick(mean < R(0.5) * rise, square_root(R(2) * rise * mean) - R(0.5) * rise, mean);
}

/* The film's curvature along its contours, from the cells nearby that have film all round. */
INLINE real contour_curvature(Cell c, const WallArgs *a, int e) {
    const int d = (e + 1) % DIM, f = (e + 2) % DIM;
    const real aspect = constant(c.model->aspect[e]);
    const real along = constant(c.model->inverse_aspect[d]),
               across = constant(c.model->inverse_aspect[f]);
    real sum = R(0), total = TINY;
    for (int centre = 0; centre < 9; centre++) {
        const Index i =
            c.i + 2 * ((centre % 3 - 1) * stride(c, d) + (centre / 3 - 1) * stride(c, f));
        real h[3][3], fault = R(-1);
        UNROLL for (int j = 0; j < 3; j++) {
            UNROLL for (int k = 0; k < 3; k++) {
                const Index column = i + (j - 1) * stride(c, d) + (k - 1) * stride(c, f);
                const real thickness = film_thickness(c, a, column, e, &fault);
                fault = maximum(fault, R(0.5) * constant(a->rise) - thickness);
                h[j][k] = aspect * thickness;
            }
        }
        const real x = R(0.5) * along * (h[2][1] - h[0][1]),
                   y = R(0.5) * across * (h[1][2] - h[1][0]);
        const real twist = R(0.5) * along * across * ((h[2][2] + h[0][0]) - (h[2][0] + h[0][2]));
        const real bend = square(y * along) * ((h[2][1] + h[0][1]) - R(2) * h[1][1]) +
                          square(x * across) * ((h[1][2] + h[1][0]) - R(2) * h[1][1]) -
                          x * y * twist;
        const real steepness = square(x) + square(y);
        sum -= pick(fault < R(0), bend / square_root(R(1) + steepness), R(0));
        total += pick(fault < R(0), steepness, R(0));
    }
    return sum / total;
}

/* A thin wedge in the first layer has the mean curvature between the wall and its thicker
 * neighbour: the change in its cosine, over its thickness there. Returns where there is one. */
INLINE mask in_film(Cell c, const WallArgs *a, int e, real *curvature) {
    real fault = R(-1), steepness = R(0), slope = R(0), middle = R(0);
    const real own = film_thickness(c, a, c.i, e, &fault);
    EACH_AXIS(d) {
        if (d == e)
            continue;
        const real low = film_thickness(c, a, c.i - stride(c, d), e, &fault);
        const real high = film_thickness(c, a, c.i + stride(c, d), e, &fault);
        const real rise = positive(maximum(low, high) - own);
        slope = constant(c.model->aspect[e]) * constant(c.model->inverse_aspect[d]) *
                pick(high > low, rise, -rise);
        steepness += square(slope);
        middle += square(slope) * R(0.5) * rise;
    }
    const real outer = load(a->fraction, c.i + inward_step(c, a)) - at(c, a->fraction);
    const mask found = end_lanes(c, e, a->side) & is_within(c, &a->sure) & (fault < R(0)) &
                       (R(a->film) * outer <= R(TAIL));
    if (!any(found))
        return found;
    const real thickness = maximum(own + middle / (steepness + TINY), R(THINNEST_WEDGE));
    const real turn = R(a->film) / square_root(R(1) + steepness) - constant(a->cosine);
    *curvature = constant(c.model->inverse_aspect[e]) * turn / thickness;
    if (DIM == 3)
        *curvature += R(a->film) * contour_curvature(c, a, e);
    if (has_rings(c))
        *curvature += ring_curvature(c, e, is_liquid_above(a), a->film > 0 ? own : R(1) - own,
                                     R(a->film) * slope);
    return found;
}

/* The share of the wall's pull in a cell whose curvature came from the mirrored halo. */
INLINE real mirror_share(Cell c, const WallArgs *a, int e) {
    real normal[DIM];
    unit_normal(c, a->bare, true, R(1e-15), normal);
    const real sine = square_root(positive(R(1) - square(normal[e])));
    return minimum(R(1 / LEAST_SINE) * sine, R(1));
}

/* First the curvature is found anew, on all walls. Then each adds its pull. */
INLINE void wet_wall(Cell c, const WallArgs *a) {
    real weight = at(c, a->weight), weighted = at(c, a->weighted);
    if (!any(weight > R(0)))
        return;
    /* Where the wall is bare, its film is no part of the interface. */
    const mask kept = a->film ? is_band(c, a->bare) : weight > R(0), nowhere = weight < R(0);
    EACH_AXIS(e) {
        if (e != a->axis || !any(kept))
            continue;
        real curvature = R(0), of_wedge = R(0);
        const mask is_wedge = a->film ? in_film(c, a, e, &of_wedge) : nowhere;
        mask is_steep = a->has_columns ? along_wall(c, a, e, &curvature) : nowhere;
        if (a->film)
            is_steep = is_steep & end_lanes(c, e, a->side);
        curvature = pick(is_wedge, of_wedge, curvature);
        if (a->adds) {
            const real share = pick(is_wedge, R(0), pick(is_steep, R(1), mirror_share(c, a, e)));
            weighted -= pick(end_lanes(c, e, a->side), share, R(0)) * weight *
                        constant(c.model->inverse_aspect[e]) * constant(a->cosine);
        } else {
            weight = pick(is_steep | is_wedge, mixture(at(c, a->bare)), weight);
            weighted = pick(is_steep | is_wedge, weight * curvature, weighted);
        }
    }
    put(c, a->weighted, pick(kept, weighted, R(0)));
    put(c, a->weight, pick(kept, weight, R(0)));
}

#endif
