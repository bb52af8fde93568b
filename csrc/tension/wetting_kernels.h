/* The curvature beside a wall whose contact angle is not a right one (wetting.c). These are
 * launched on the two layers of cells along one wall, and work on the weighted curvature. */
#ifndef NN4PDES_TENSION_WETTING_KERNELS_H
#define NN4PDES_TENSION_WETTING_KERNELS_H

#include "height_kernels.h"

/* An interface whose sine to the wall is below this lies along it, and feels less of its pull. */
#define LEAST_SINE 0.05
/* The fluid that a wall repels begins to touch it as it fills this share of a cell beside it. */
#define FIRST_TOUCH 0.9
/* Between these cosines, of 10 and about 4 degrees, a wall comes to repel before it is touched. A
 * drop that bounces would otherwise leave specks on a wall that it cannot wet. */
#define FIRST_CUSHION 0.985
#define FULL_CUSHION 0.997

INLINE real half_range(Cell c, int d, int side) {
    const Side *own = &c.model->side[d][side];
    return own->half_range ? on_map(c, own->half_range, d, side) : constant(own->wetting.half);
}

/* A map's value at the contact line's own place in the cell. By whole cells the pull would jump as
 * the line crosses a face, and one that is pinned there would chatter. */
INLINE real at_line(Cell c, const void *fraction, const Fixed *map, int d, int side) {
    const real own = on_map(c, map, d, side), excess = clamp_unit(at(c, fraction)) - R(0.5);
    real change = R(0), steepest = R(PURE);
    EACH_AXIS(e) {
        if (e == d)
            continue;
        const real fall =
            masked_neighbour(c, fraction, c.i, e, 0) - masked_neighbour(c, fraction, c.i, e, 1);
        change += positive(excess * fall) * (beside_on_map(c, map, d, side, e, 1) - own) +
                  positive(-excess * fall) * (beside_on_map(c, map, d, side, e, -1) - own);
        steepest += magnitude(fall);
    }
    return own + change / steepest;
}

INLINE real side_cosine(Cell c, const void *fraction, int d, int side) {
    const Side *own = &c.model->side[d][side];
    return pinned_cosine(c,
                         own->middle_cosine ? at_line(c, fraction, own->middle_cosine, d, side)
                                            : constant(own->wetting.middle),
                         half_range(c, d, side));
}

INLINE Index inward_step(Cell c, const WallArgs *a) {
    return (1 - 2 * a->side) * stride(c, a->axis);
}

/* The first layer's curvature, from columns along d, as if the wall were met at a right angle. Its
 * part across the wall is the normal's change over the layer, so that the wall's pull, which
 * `wall_pull` adds, is exact. The rest is that of the contact line. */
INLINE real contact_curvature(Cell c, const WallArgs *a, int e, Column column, real *fault) {
    const int d = column.d;
    const real aspect = cell_width(c, d);
    const int f = DIM == 3 ? 3 - d - e : d;
    const real inverse = inverse_width(c, f);
    real height[2], sideways[2] = {R(0), R(0)}, bend = R(0);
    EACH_SIDE(layer) {
        const Index i = c.i + layer * inward_step(c, a);
        height[layer] = column_height(c, column, i, fault);
        if (DIM == 3) {
            const real low = column_height(c, column, i - stride(c, f), fault);
            const real high = column_height(c, column, i + stride(c, f), fault);
            sideways[layer] = R(0.5) * aspect * inverse * (high - low);
            if (layer == 0)
                bend = aspect * square(inverse) * ((high + low) - R(2) * height[0]);
        }
    }
    const real slope = aspect * inverse_width(c, e) * (height[1] - height[0]);
    real cosine =
        -slope / square_root(R(1) + square(slope) + square(R(0.5) * (sideways[0] + sideways[1])));
    /* The heights are means over their layers, across which a shallow slope changes fast. */
    const real wall = side_cosine(c, a->fraction, e, a->side), turn = cosine - wall;
    const real excess = R(0.25) * square(turn) * cosine / (R(1) - square(cosine) + R(PURE));
    cosine -= clamp(excess, R(-0.25) * magnitude(turn), R(0.25) * magnitude(turn));
    const real mean = R(0.5) * (cosine + wall);
    const real sine = square_root(R(1) - square(mean)), metric = R(1) + square(sideways[0]);
    const real curvature =
        inverse_width(c, e) * cosine - sine * bend / (metric * square_root(metric));
    if (!is_axisymmetric(c))
        return curvature;
    return curvature + azimuthal_curvature(c, d, column.liquid_above, height[0], mean / sine);
}

/* The curvature of both layers, from columns along d. */
INLINE void along_wall(Cell c, const WallArgs *a, int e, int d, mask chosen, mask liquid_above) {
    const Column column = {a->fraction, d, a->reach, liquid_above, has_obstacle(c)};
    const mask is_first = end_lanes(c, e, a->side);
    real fault[2] = {R(-1), R(-1)};
    const real value = pick(is_first, contact_curvature(c, a, e, column, &fault[0]),
                            curvature_along(c, column, &fault[1]));
    const mask found = chosen & (pick(is_first, fault[0], fault[1]) < R(0));
    const real weight = a->is_diffuse ? at(c, a->weight) : mixedness(at(c, a->fraction));
    put(c, a->weighted, pick(found, weight * value, at(c, a->weighted)));
    put(c, a->weight, pick(found, weight, at(c, a->weight)));
}

/* Columns along the wall give the first layer's curvature, and the second's where the ordinary ones
 * failed, or where the smoothed fraction has felt the mirrored halo. */
INLINE void wall_curvature(Cell c, const WallArgs *a) {
    const real weight = at(c, a->weight);
    if (!any(weight != R(0)))
        return;
    const int e = a->axis;
    const mask wanted = (weight != R(0)) & is_clear_of_open_faces(c, &a->reliable) &
                        (end_lanes(c, e, a->side) | (weight < R(a->is_diffuse ? 1e30 : PURE)));
    real slope[DIM], steepest = R(0);
    masked_gradient(c, a->fraction, slope);
    for (int d = 0; d < DIM; d++)
        steepest = d == e ? steepest : maximum(steepest, magnitude(slope[d]));
    for (int d = 0; d < DIM; d++) {
        const mask chosen = wanted & (magnitude(slope[d]) == steepest);
        if (d != e && any(chosen))
            along_wall(c, a, e, d, chosen, slope[d] > R(0));
    }
}

/* From 0 to 1: whether the gas, and the liquid, fills a cell within reach of i along the wall. */
INLINE void find_filled(Cell c, const WallArgs *a, Index i, real filled[2]) {
    real least = load(a->fraction, i), most = least;
    for (int m = 1; m <= a->reach; m++) {
        EACH_AXIS(d) {
            const Index step = d == a->axis ? 0 : m * stride(c, d);
            const real low = load(a->fraction, i - step), high = load(a->fraction, i + step);
            least = minimum(least, minimum(low, high));
            most = maximum(most, maximum(low, high));
        }
    }
    const real scale = R(1 / (1 - TAIL - FIRST_TOUCH));
    filled[0] = clamp_unit((R(1 - FIRST_TOUCH) - least) * scale);
    filled[1] = clamp_unit((most - R(FIRST_TOUCH)) * scale);
}

/* Whether the fluid that the wall repels touches it. The wider interface of "compressive" would be
 * held off unless both fluids had to be within reach in both layers. */
INLINE real touch(Cell c, const WallArgs *a, real cosine) {
    real first[2], second[2];
    find_filled(c, a, c.i, first);
    if (!a->is_diffuse)
        return pick(cosine < R(0), first[1], first[0]);
    find_filled(c, a, c.i + inward_step(c, a), second);
    return minimum(minimum(first[0], first[1]), minimum(second[0], second[1]));
}

/* Adds the wall's pull. A film that covers the wall has no contact line, and feels none. Nor does a
 * drop that has only entered the first layer, or it would hover there. */
INLINE void wall_pull(Cell c, const WallArgs *a) {
    if (!any(at(c, a->weight) > R(0)))
        return;
    real normal[DIM], along = R(0), share = R(0), cosine = R(0);
    masked_gradient(c, a->fraction, normal);
    make_unit(c, false, R(1e-15), normal);
    EACH_AXIS(d) {
        if (d == a->axis) {
            share = pick(end_lanes(c, d, a->side), inverse_width(c, d), R(0));
            cosine = side_cosine(c, a->fraction, d, a->side);
        } else {
            along += square(normal[d]);
        }
    }
    const real cushion =
        clamp_unit((magnitude(cosine) - R(FIRST_CUSHION)) * R(1 / (FULL_CUSHION - FIRST_CUSHION)));
    /* A film's ripples switch the pull on and off, and the slopes of that would be noise. */
    share *= frozen(minimum(R(1 / LEAST_SINE) * square_root(along), R(1))) *
             maximum(touch(c, a, cosine), cushion);
    put(c, a->weighted, at(c, a->weighted) - at(c, a->weight) * share * cosine);
}

#endif
