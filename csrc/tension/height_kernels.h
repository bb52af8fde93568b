/* The curvature from height functions, times the smallest spacing, positive on a liquid drop. See
 * docs/method.md. */
#ifndef NN4PDES_TENSION_HEIGHT_KERNELS_H
#define NN4PDES_TENSION_HEIGHT_KERNELS_H

#include "capillary_kernels.h"
#include "flow/grid_line_kernels.h"

/* A column must reach within this of pure gas and pure liquid. */
#define COLUMN_END 0.05
/* Below this product of its two slopes, the twist of a surface does not count in its curvature. */
#define LEAST_TWIST 1e-5

/* A height is the sum of a column's fractions (Cummins, Francois and Kothe, 2005). */

/* Along a radius the fractions are shares of annular cells, and the outer ones hold more. This is
 * the width that holds the column's volume. `spread` is the square of its distance from the cell's
 * centre, as the fractions have it. */
INLINE real axisymmetric_height(Cell c, mask liquid_above, real height, real spread) {
    const real sign = pick(liquid_above, R(-1), R(1)), r = radius(c);
    const real gain = R(2) * r * sign * (height - R(0.5)) + spread;
    return R(0.5) + sign * gain / (r + square_root(positive(square(r) + gain)));
}

/* A column of cells along d, which reaches this many each way. */
typedef struct {
    const void *fraction;
    int d, reach;
    mask liquid_above;
    bool has_solid;
} Column;

/* The liquid in the column around index i, in cells, less its reach. Running extremes ignore any
 * second interface. *fault becomes positive if the column does not reach both fluids. */
INLINE real column_height(Cell c, Column column, Index i, real *fault) {
    const void *fraction = column.fraction;
    const mask liquid_above = column.liquid_above;
    const Index step = stride(c, column.d);
    const Walk start =
        column.has_solid ? begin_walk(c, fraction, i) : (Walk){load(fraction, i), R(1), R(1)};
    Walk walk[2] = {start, start};
    real height = start.value, least = height, most = height, spread = R(0.25);
    mask on_line = first_lanes(0);
    UNROLL_THRICE for (int m = 1; m <= column.reach; m++) {
        EACH_SIDE(side) {
            const Index offset = (2 * side - 1) * (m * step);
            if (column.has_solid)
                walk_on(c, fraction, i, offset, &walk[side]);
            else
                walk[side].value = load(fraction, i + offset);
        }
        const real below = walk[0].value, above = walk[1].value;
        const real dry = pick(liquid_above, below, above), wet = pick(liquid_above, above, below);
        if (IN_TRANSPOSE && m == 1)
            on_line = is_whole_jump(dry, wet) & is_nearly_pure(start.value);
        /* There the cells tie. The further one gives the slope, or the nearer would count twice. */
        least = with_slope_of(minimum(least, dry),
                              pick(on_line & (dry < R(ON_LINE)), dry, minimum(least, dry)));
        most = with_slope_of(maximum(most, wet),
                             pick(on_line & (wet > R(1 - ON_LINE)), wet, maximum(most, wet)));
        height += least + (most - R(1));
        spread += R(2 * m) * (least + (R(1) - most));
    }
    *fault = maximum(*fault, maximum(least - R(COLUMN_END), R(1 - COLUMN_END) - most));
    return column.d == 0 && is_axisymmetric(c)
               ? axisymmetric_height(c, liquid_above, height, spread)
               : height;
}

/* The second curvature of a surface of revolution. */
INLINE real azimuthal_curvature(Cell c, int d, mask liquid_above, real height, real slope) {
    const real scale = inverse_width(c, 0) / square_root(R(1) + square(slope));
    if (d == 1)
        return -slope * scale / radius(c);
    const real sign = pick(liquid_above, R(-1), R(1));
    return sign * scale / maximum(radius(c) + sign * (height - R(0.5)), R(0.5));
}

/* Whether both ends of a diagonal, and the cells that share a face with this one, are fluid. */
INLINE mask is_clear_across(Cell c, int e, int f, int rising) {
    real clear = R(1);
    EACH_SIDE(side) {
        const Index first = (2 * side - 1) * stride(c, e);
        const Index second = (side == rising ? -1 : 1) * stride(c, f);
        clear *= fluid_flag(c, c.i + first) * fluid_flag(c, c.i + second) *
                 fluid_flag(c, c.i + first + second);
    }
    return clear > R(0);
}

INLINE real curvature_along(Cell c, Column column, real *fault) {
    const int d = column.d;
    const real aspect = cell_width(c, d);
    const real centre = column_height(c, column, c.i, fault);
    real slope[2] = {R(0), R(0)}, bend[2] = {R(0), R(0)}, second[2] = {R(0), R(0)};
    UNROLL for (int k = 0; k < DIM - 1; k++) {
        const int e = (d + 1 + k) % DIM;
        const real low = column_height(c, column, c.i - stride(c, e), fault);
        const real high = column_height(c, column, c.i + stride(c, e), fault);
        const real inverse = inverse_width(c, e);
        second[k] = (high + low) - R(2) * centre;
        slope[k] = R(0.5) * aspect * inverse * (high - low);
        bend[k] = aspect * square(inverse) * second[k];
    }
    real sum = bend[0] * (R(1) + square(slope[1])) + bend[1] * (R(1) + square(slope[0]));
    if (DIM == 3) {
        /* The twist comes from the diagonal that lies along the interface, not up its slope. */
        const int e = (d + 1) % DIM, f = (d + 2) % DIM;
        real twist[2], faults[2] = {R(-1), R(-1)};
        EACH_SIDE(rising) {
            const Index corner = stride(c, e) + (rising ? -stride(c, f) : stride(c, f));
            twist[rising] = column_height(c, column, c.i + corner, &faults[rising]) +
                            column_height(c, column, c.i - corner, &faults[rising]) -
                            R(2) * centre - (second[0] + second[1]);
            if (column.has_solid) {
                const mask is_clear = is_clear_across(c, e, f, rising);
                twist[rising] = pick(is_clear, twist[rising], R(0));
                faults[rising] = pick(is_clear, faults[rising], R(-1));
            }
        }
        const real product = slope[0] * slope[1];
        const real chosen = pick(product > R(0), faults[1], faults[0]);
        *fault = maximum(*fault, pick(magnitude(product) > R(LEAST_TWIST), chosen, R(-1)));
        sum -= product * pick(product > R(0), -twist[1], twist[0]) * aspect * inverse_width(c, e) *
               inverse_width(c, f);
    }
    const real metric = R(1) + (square(slope[0]) + square(slope[1]));
    const real curvature = -sum / (metric * square_root(metric));
    return is_axisymmetric(c)
               ? curvature + azimuthal_curvature(c, d, column.liquid_above, centre, slope[0])
               : curvature;
}

/* The band's weight is negative where the columns of a cut cell fail, and fitted_curvature must
 * take over. Any other cell whose columns fail has next to no weight in the band's average.
 * Totals: whether any cell needs the fit. */
INLINE void height_curvature(Cell c, const CurvatureArgs *a) {
    const mask is_fluid = (a->fluid ? at(c, a->fluid) : R(1)) > R(0);
    mask band = is_band(c, a->fraction) & is_fluid, reliable = band;
    /* A cell behind a body's surface takes its curvature from those in front. */
    if (near_body(c)) {
        band = (band | is_band(c, a->actual)) & (open_share(c) > R(0));
        reliable = reliable & band & (body_distance(c) >= R(0));
    }
    real curvature = R(0), weight = R(0);
    if (any(band)) {
        real slope[DIM], steepest = R(-1), axis = R(0);
        masked_gradient(c, a->fraction, slope);
        EACH_AXIS(d) {
            axis = pick(magnitude(slope[d]) > steepest, R(d), axis);
            steepest = maximum(steepest, magnitude(slope[d]));
        }
        const real failed = pick(is_cut(c, a->fraction), R(-1), R(PURE));
        reliable = reliable & is_clear_of_open_faces(c, &a->reliable);
        weight = pick(band, R(PURE), R(0));
        EACH_AXIS(d) {
            const mask chosen = reliable & (axis == R(d));
            if (!any(chosen))
                continue;
            real fault = R(-1);
            const Column plain = {a->fraction, d, COLUMN_REACH, slope[d] > R(0), false};
            const Column walked = {a->fraction, d, COLUMN_REACH, slope[d] > R(0), true};
            const real value = has_obstacle(c) ? curvature_along(c, walked, &fault)
                                               : curvature_along(c, plain, &fault);
            curvature = pick(chosen & (fault < R(0)), value, curvature);
            weight = pick(chosen, pick(fault < R(0), R(1), failed), weight);
        }
        weight *= mixedness(at(c, a->fraction));
        note_largest(c, 0, -weight);
    }
    put(c, a->weighted, curvature * weight);
    put(c, a->weight, weight);
}

/* The band's curvatures are averaged with the linear mass filter M, which keeps ripples of a cell
 * or two from growing. But M also weakens a wave of number k by (k h)^2 / 6, the columns by
 * (k h)^2 / 8, and the mean on a face by as much again. 1 + SHARPENING (1 - M) gives all that back,
 * and leaves the shortest ripple 8/9 of its strength. */
#define SHARPENING 2.5

INLINE void band_average(Cell c, const CurvatureArgs *a) {
    const real weight = at(c, a->weight);
    real averaged = R(0);
    if (any(weight > R(0)))
        averaged = weight * (masked_mass_filter(c, a->weighted) / masked_mass_filter(c, a->weight));
    put(c, a->averaged, pick(weight > R(0), averaged, R(0)));
}

INLINE void band_sharpen(Cell c, const CurvatureArgs *a) {
    const real weight = at(c, a->weight);
    real curvature = R(0);
    if (any(weight > R(0)))
        curvature =
            R(1 + SHARPENING) * (at(c, a->averaged) / weight) -
            R(SHARPENING) * (masked_mass_filter(c, a->averaged) / masked_mass_filter(c, a->weight));
    put(c, a->curvature, pick(weight > R(0), curvature, R(0)));
}

#endif
