/* Curvature where height functions fail, as on a drop of a few cells. Each cut cell's plane is
 * reduced to a facet: a point and an area. A quadric is fitted to the facets around a cell by least
 * squares (after Popinet, 2009). Lengths are in units of the smallest spacing. */
#ifndef NN4PDES_TENSION_FACET_KERNELS_H
#define NN4PDES_TENSION_FACET_KERNELS_H

#include "flow/indicator_kernels.h"
#include "flow/normal_kernels.h"
#include "flow/plane_kernels.h"

/* A cell of one fluid is cut as if it held this much of the other. */
#define SLIVER 1e-4
/* A facet's weight falls smoothly to nothing at this many cells from the fit's centre. With equal
 * weights the fit bends the wrong way for a chequered ripple, and small 3D drops shake apart. */
#define FIT_RADIUS 2.0
/* Added to the diagonal, so that what too few facets leave open is flat. */
#define FIT_RIDGE 1e-4
/* A facet counts in full until the cosine between its normal and the cell's falls to this. */
#define FIT_COSINE 0.25

enum { FIT_TERMS = DIM == 2 ? 3 : 6 };

/* Where the diagonal of the cut's bounding box meets it: the centroid of a line, a triangle or a
 * parallelogram, and near that of any other cut. */
INLINE void facet_centre(const real normal[DIM], real offset, real point[DIM]) {
    real extent[DIM], miss = offset, span = TINY;
    EACH_AXIS(d) {
        const real size = maximum(magnitude(normal[d]), R(LEAST_COMPONENT));
        const real reach = R(0.5) * positive(R(1) - size);
        const real low = clamp((-offset - reach) / size, R(-0.5), R(0.5));
        const real high = clamp((-offset + reach) / size, R(-0.5), R(0.5));
        point[d] = R(0.5) * (low + high);
        extent[d] = high - low;
        miss += size * point[d];
        span += size * extent[d];
    }
    EACH_AXIS(d) {
        const real place = point[d] - extent[d] * clamp(miss / span, R(-0.5), R(0.5));
        point[d] = pick(normal[d] < R(0), -place, place);
    }
}

/* A cell's facet: its point, from the cell's centre, and its area. Both are 0 where there is
 * none. */
INLINE void facet(Cell c, const CurvatureArgs *a) {
    const mask cut = is_cut(c, a->fraction);
    real area = R(0), point[DIM];
    EACH_AXIS(d)
        point[d] = R(0);
    if (any(cut)) {
        real normal[DIM], length = R(0);
        interface_normal(c, a->fraction, normal);
        const real offset =
            plane_offset(normal, clamp(at(c, a->fraction), R(SLIVER), R(1 - SLIVER)));
        const SortedNormal m = sorted_normal(normal);
        corner_share(m, positive(half_span(m) - magnitude(offset)), &area);
        facet_centre(normal, offset, point);
        EACH_AXIS(d) {
            point[d] *= cell_width(c, d);
            area *= cell_width(c, d);
            length += square(normal[d] * inverse_width(c, d));
        }
        area *= square_root(length);
    }
    put(c, a->area, pick(cut, area, R(0)));
    EACH_AXIS(d)
        put(c, a->point[d], pick(cut, point[d], R(0)));
}

/* Unit vectors: x and y along the interface, and z towards the liquid. In 2D y is 0. */
typedef struct {
    real x[DIM], y[DIM], z[DIM];
} Frame;

/* In 3D, by the formula of Duff et al. (2017), which has no singular direction. */
INLINE Frame frame_at(Cell c, const void *fraction) {
    Frame frame;
    masked_normal(c, fraction, frame.z);
    const real x = frame.z[0], y = frame.z[1], z = frame.z[DIM - 1];
    const real sign = pick(z < R(0), R(-1), R(1)), scale = R(-1) / (sign + z);
    const real first[3] = {R(1) + sign * x * x * scale, sign * x * y * scale, -sign * x};
    const real second[3] = {x * y * scale, sign + y * y * scale, -y};
    EACH_AXIS(d) {
        frame.x[d] = DIM == 3 ? first[d] : d == 0 ? y : -x;
        frame.y[d] = DIM == 3 ? second[d] : R(0);
    }
    return frame;
}

/* The upper triangle of the normal equations, with their right side as the last column. */
typedef struct {
    real entry[FIT_TERMS][FIT_TERMS + 1];
} Fit;

/* The quadric is  z = a + b x + c (x^2 + y^2 + z^2) + d y + e (x^2 - y^2) + 2 f x y,  which holds
 * any sphere exactly. The far side of a thin sheet faces away, and is left out. With a `mirror`
 * axis, cell k holds the image of the one a step nearer along it. */
INLINE void add_facet(Cell c, const CurvatureArgs *a, const Frame *frame, int k, int mirror,
                      real visible, Fit *fit) {
    const Index i = around(c, mirror < 0 ? k : nearer(k, mirror));
    const real area = load(a->area, i);
    if (!any(visible * area > R(0)))
        return;
    real x = R(0), y = R(0), z = R(0), along = R(0), steepness = TINY, place[DIM];
    EACH_AXIS(d) {
        const real sign = R(d == mirror ? -1 : 1);
        place[d] = sign * load(a->point[d], i) - at(c, a->point[d]) +
                   R(steps_along(k, d)) * cell_width(c, d);
        x += place[d] * frame->x[d];
        y += place[d] * frame->y[d];
        z += place[d] * frame->z[d];
        const real slope =
            sign * inverse_width(c, d) *
            (masked_neighbour(c, a->fraction, i, d, 1) - masked_neighbour(c, a->fraction, i, d, 0));
        along += slope * frame->z[d];
        steepness += square(slope);
    }
    real cells_squared = R(0);
    EACH_AXIS(d)
        cells_squared += square((place[d] - z * frame->z[d]) * inverse_width(c, d));
    const real bell = positive(R(1) - R(1 / (FIT_RADIUS * FIT_RADIUS)) * cells_squared);
    const real weight = visible * area * square(square(bell)) *
                        clamp_unit(R(1 / FIT_COSINE) * along / square_root(steepness));
    /* A facet stands for the surface's mean over it, and this is its own mean x^2 + y^2. */
    const real spread = DIM == 2 ? R(1.0 / 12) * square(area) : R(1.0 / 6) * area;
    const real terms[6] = {R(1), x, x * x + y * y + z * z + spread, y, x * x - y * y, R(2) * x * y};
    UNROLL for (int row = 0; row < FIT_TERMS; row++) {
        const real weighted = weight * terms[row];
        UNROLL for (int column = row; column < FIT_TERMS; column++) {
            fit->entry[row][column] += weighted * terms[column];
        }
        fit->entry[row][FIT_TERMS] += weighted * z;
    }
}

/* By elimination, which needs no pivots, since the matrix is positive definite. */
INLINE void solve_fit(Fit *fit, real solution[FIT_TERMS]) {
    UNROLL for (int pivot = 0; pivot < FIT_TERMS; pivot++) {
        UNROLL for (int row = pivot + 1; row < FIT_TERMS; row++) {
            const real multiple = fit->entry[pivot][row] / fit->entry[pivot][pivot];
            UNROLL for (int column = row; column <= FIT_TERMS; column++) {
                fit->entry[row][column] -= multiple * fit->entry[pivot][column];
            }
        }
    }
    UNROLL for (int row = FIT_TERMS - 1; row >= 0; row--) {
        real rest = fit->entry[row][FIT_TERMS];
        UNROLL for (int column = row + 1; column < FIT_TERMS; column++) {
            rest -= fit->entry[row][column] * solution[column];
        }
        solution[row] = rest / fit->entry[row][row];
    }
}

/* A hidden cell's facet is the mirror images of the visible ones a step nearer, in equal shares. */
INLINE real share_visible(const real visible[AROUND], int k, int mirror) {
    if (mirror < 0)
        return visible[k];
    real count = R(0);
    EACH_AXIS(d)
        count += visible[nearer(k, d)];
    return (R(1) - visible[k]) * visible[nearer(k, mirror)] / maximum(count, R(1));
}

/* The fit's curvature, which is no more than that of a sphere one cell in radius. */
INLINE real quadric_curvature(Cell c, const CurvatureArgs *a) {
    const Frame frame = frame_at(c, a->fraction);
    Fit fit;
    UNROLL for (int row = 0; row < FIT_TERMS; row++) {
        UNROLL for (int column = row; column <= FIT_TERMS; column++) {
            fit.entry[row][column] = R(row != column ? 0 : row ? FIT_RIDGE : FIT_RIDGE * FIT_RIDGE);
        }
    }
    real visible[AROUND];
    const bool is_beside = is_beside_solid(c);
    if (is_beside)
        find_visible(c, visible);
    ROLLED for (int k = 0; k < AROUND; k++)
        for (int mirror = -1; mirror < (is_beside ? DIM : 0); mirror++)
            add_facet(c, a, &frame, k, mirror, is_beside ? share_visible(visible, k, mirror) : R(1),
                      &fit);
    real solution[6] = {R(0), R(0), R(0), R(0), R(0), R(0)};
    solve_fit(&fit, solution);
    const real scale = R(1) / square_root(R(1) + square(solution[1]) + square(solution[3]));
    const real curvature = R(DIM - 1) * clamp(R(2) * solution[2] * scale, R(-1), R(1));
    if (!is_axisymmetric(c))
        return curvature;
    const real outward = (solution[1] * frame.x[0] - frame.z[0]) * scale;
    const real from_axis = radius(c) * cell_width(c, 0) + at(c, a->point[0]);
    return curvature + clamp(outward / maximum(from_axis, TINY), R(-1), R(1));
}

INLINE void fitted_curvature(Cell c, const CurvatureArgs *a) {
    const mask failed = at(c, a->weight) < R(0);
    if (!any(failed))
        return;
    const real weight = magnitude(at(c, a->weight));
    put(c, a->weighted, pick(failed, weight * quadric_curvature(c, a), at(c, a->weighted)));
    put(c, a->weight, weight);
}

#endif
