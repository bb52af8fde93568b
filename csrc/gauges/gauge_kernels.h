/* A gauge is a sum of terms, each a weight times two values of one cell. */
#ifndef NN4PDES_GAUGES_GAUGE_KERNELS_H
#define NN4PDES_GAUGES_GAUGE_KERNELS_H

#include "driving/frame_kernels.h"
#include "solids/open_kernels.h"

/* What a still fluid's pressure gains over a metre along d. */
INLINE double weight_along(Cell c, const GaugeArgs *a, int d) {
    const double force = a->body_force[d] ? ((const scalar *)a->body_force[d])[c.i] : 0;
    return lane(still_weight(c, &a->weight, density(c, at(c, a->fraction)), d), 0) + force;
}

/* The mean flow through a cell's two faces. On an axisymmetric grid each counts by its radius. */
INLINE double passage_along(Cell c, const GaugeArgs *a, int d) {
    const double low = lane(open_flow(c, a->face_velocity[d], d, 0), 0);
    const double high = lane(open_flow(c, a->face_velocity[d], d, 1), 0);
    const double outer = lane(per_volume(c, d, 1, R(1)), 0) / 2;
    return low + outer * (high - low);
}

INLINE double factor_value(Cell c, const GaugeArgs *a, int factor) {
    if (factor == FACTOR_one)
        return 1;
    if (factor == FACTOR_fraction)
        return ((const scalar *)a->fraction)[c.i];
    const double open = has_bodies(c) ? lane(open_share(c), 0) : 1;
    if (factor == FACTOR_open)
        return open;
    if (factor == FACTOR_liquid)
        return open * ((const scalar *)a->fraction)[c.i];
    if (factor == FACTOR_pressure)
        return ((const scalar *)a->pressure)[c.i];
    double value = 0;
    EACH_AXIS(d) {
        if (factor == FACTOR_velocity_x + d)
            value = ((const scalar *)a->velocity[d])[c.i];
        if (factor == FACTOR_passage_x + d)
            value = passage_along(c, a, d);
        if (factor == FACTOR_weight_x + d)
            value = weight_along(c, a, d);
        if (factor == FACTOR_given_x + d || factor == FACTOR_next_x + d)
            value = a->scale *
                    ((const scalar *)a->given[d])[c.i + (factor >= FACTOR_next_x) * stride(c, d)];
        if (factor == FACTOR_low_x + d || factor == FACTOR_high_x + d)
            value = has_bodies(c) ? lane(aperture(c, d, factor >= FACTOR_high_x), 0) : 1;
    }
    return value;
}

/* Launched with y over the sums. */
INLINE void sample_gauges(Cell c, const GaugeArgs *a) {
    if (a->passes[c.y] != a->pass)
        return;
    double sum = 0;
    for (const Term *term = a->terms + a->starts[c.y];
         !a->is_void && term < a->terms + a->starts[c.y + 1]; term++) {
        Cell own = c;
        own.x = term->cell[0];
        own.y = term->cell[1];
        own.z = term->cell[2];
        own.i = row_start(c.block, own.y, own.z) + own.x;
        sum += term->weight * factor_value(own, a, term->factor[0]) *
               factor_value(own, a, term->factor[1]);
    }
    a->sums[c.y] = sum;
}

#endif
