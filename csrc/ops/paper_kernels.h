/* The operators of Chen et al. as printed, in physical units, for nn4pdes.ops. */
#ifndef NN4PDES_OPS_PAPER_KERNELS_H
#define NN4PDES_OPS_PAPER_KERNELS_H

#include "transport/compressive_kernels.h"

INLINE real weight_at(const void *weights, Index k) { return splat(((const scalar *)weights)[k]); }

enum { WIDEST_FILTER = 2 * MOST_HALO + 1 };

/* Each column of the filter has its own sum, so that none waits for another. */
INLINE real filter_sum(Cell c, const ConvolveArgs *a, int width, int lanes) {
    real sums[WIDEST_FILTER];
    UNROLL for (int x = 0; x < WIDEST_FILTER; x++)
        sums[x] = R(0);
    Index k = 0;
    for (int z = 0; z < (DIM == 3 ? a->width[2] : 1); z++) {
        for (int y = 0; y < a->width[1]; y++, k += width) {
            const Index row = c.x + (c.y + y) * a->stride_y + (c.z + z) * a->stride_z;
            UNROLL for (int x = 0; x < WIDEST_FILTER; x++) {
                if (x >= width)
                    continue;
                const real value = lanes < LANES ? load_first(a->in, row + x, lanes)
                                                 : load_in_run(a->in, row, x, width - 1);
                sums[x] = multiply_add(weight_at(a->weights, k + x), value, sums[x]);
            }
        }
    }
    UNROLL for (int x = 1; x < WIDEST_FILTER; x++) {
        if (x < width)
            sums[0] += sums[x];
    }
    return sums[0];
}

/* f(C; w): the sum of each weight times the cell under it. Totals: 0 if all is finite. */
INLINE void convolve(Cell c, const ConvolveArgs *a) {
    const int width = a->width[0];
    real sum;
    if (c.lanes < LANES || width == 1)
        sum = filter_sum(c, a, width, c.lanes);
    else if (width == 3)
        sum = filter_sum(c, a, 3, LANES);
    else
        sum = width == 5 ? filter_sum(c, a, 5, LANES) : filter_sum(c, a, 7, LANES);
    put(c, a->out, sum);
    add_to_sum(c, R(0) * sum);
}

/* div(k grad C) = (L(k C) + k L(C) - C L(k)) / 2, whose three sums are taken as one. */
INLINE void diffusion_identity(Cell c, const IdentityArgs *a) {
    const real field = at(c, a->field), coefficient = at(c, a->coefficient);
    const int reach = a->reach, reach_z = DIM == 3 ? reach : 0;
    real sum = R(0);
    int k = 0;
    for (int z = -reach_z; z <= reach_z; z++) {
        for (int y = -reach; y <= reach; y++) {
            for (int x = -reach; x <= reach; x++) {
                const Index i = c.i + row_start(c.block, y, z) + x;
                const real other = load(a->field, i);
                const real term = load(a->coefficient, i) * (other - field) + coefficient * other;
                sum = multiply_add(weight_at(a->weights, k++), term, sum);
            }
        }
    }
    put(c, a->out, R(0.5) * sum);
}

INLINE void paper_advection(Cell c, const PaperArgs *a) {
    real advection = R(0);
    EACH_AXIS(d)
        advection += at(c, a->velocity[d]) * at(c, a->gradient[d]);
    put(c, a->out[0], advection);
}

/* k_abs, k_square and k_max. */
INLINE void paper_diffusivities(Cell c, const PaperArgs *a, real k[3]) {
    real total = R(0), steepness = R(0), carried = R(0), length = R(0);
    k[2] = R(0);
    EACH_AXIS(d) {
        const real slope = magnitude(at(c, a->gradient[d])),
                   speed = magnitude(at(c, a->velocity[d]));
        total += slope;
        steepness += square(slope);
        carried += speed * slope;
        length += times_width(c, &a->spacing, d) * slope;
        k[2] += times_width(c, &a->spacing, d) * speed;
    }
    const real epsilon = constant(a->epsilon);
    length /= epsilon + total;
    const real residual = constant(a->alpha_residual) * (at(c, a->smoothed) - at(c, a->advection));
    k[0] = constant(a->alpha_abs) * magnitude(residual) * length / (epsilon + R(1.0 / 3) * total);
    k[1] = constant(a->alpha_square) * square(residual) * length /
           (epsilon + R(1.0 / 3) * carried * steepness);
}

INLINE void paper_stabiliser(Cell c, const PaperArgs *a) {
    real k[3];
    paper_diffusivities(c, a, k);
    UNROLL for (int which = 0; which < 3; which++)
        put(c, a->out[which], k[which]);
}

INLINE real paper_oscillation(Cell c, const PaperArgs *a, int d) {
    const real value = at(c, a->field), threshold = constant(a->threshold);
    return pick((value < threshold) | (value > R(1) - threshold), R(-1),
                oscillation(c, a->field, d, a->wide));
}

INLINE void paper_detector(Cell c, const PaperArgs *a) {
    EACH_AXIS(d)
        put(c, a->out[d], paper_oscillation(c, a, d));
}

INLINE void paper_compression(Cell c, const PaperArgs *a) {
    real k[3], velocity[DIM], slope[DIM];
    paper_diffusivities(c, a, k);
    EACH_AXIS(d) {
        velocity[d] = at(c, a->velocity[d]);
        slope[d] = at(c, a->gradient[d]);
    }
    const real negative =
        negative_diffusivity(velocity, slope, constant(a->beta), constant(a->epsilon_x));
    EACH_AXIS(d) {
        const real smooth = paper_oscillation(c, a, d);
        const real diffusivity =
            clamp_unit(-constant(a->gain_positive) * smooth) * constant(a->boost) * k[0] +
            clamp_unit(constant(a->gain_negative) * smooth) * negative /
                times_width(c, &a->spacing, d);
        put(c, a->out[d],
            clamp(diffusivity, -constant(a->most_negative), constant(a->most_positive)));
    }
}

INLINE void paper_normal(Cell c, const PaperArgs *a) {
    real length = R(0);
    EACH_AXIS(d)
        length += square(at(c, a->gradient[d]));
    const real inverse = R(1) / (constant(a->epsilon) + square_root(length));
    EACH_AXIS(d)
        put(c, a->out[d], inverse * at(c, a->gradient[d]));
}

#endif
