/* The curvature of "compressive": minus the divergence of the smoothed fraction's normal
 * (Brackbill, Kothe and Zemach, 1992). The normals are those of the elements that meet at a cell's
 * centre, one around each of its corners. See "Surface tension" in docs/method.md. */
#ifndef NN4PDES_TENSION_DIFFUSE_KERNELS_H
#define NN4PDES_TENSION_DIFFUSE_KERNELS_H

#include "capillary_kernels.h"

/* The logit of the smoothed fraction is nearly a distance, so its differences give better normals.
 * This much is added to both fluids, or traces of either would count. */
#define LOGIT_MARGIN 0.03
/* A unit of the logit is this many cells from the interface. With 0.5, small 3D drops propel
 * themselves. */
#define LOGIT_DISTANCE 0.67
/* A cell with less s (1 - s) than this has no weight. */
#define FAINTEST 1e-4
/* A second interface nearby flattens the logit. An element counts in full down to the second of
 * these shares of the cell's steepest, and not at all below the first. */
#define UNTRUSTED_SLOPE 0.7
#define TRUSTED_SLOPE 0.9
/* A cell counts likewise, by how well its elements agree on a direction. */
#define LEAST_AGREEMENT 0.8
#define FULL_AGREEMENT 0.95
/* Below this share, a cell of one fluid lies between two interfaces. */
#define BETWEEN_SLOPE 0.5
/* The share of its weight that an untrusted cell keeps, in case there is no other. */
#define LAST_RESORT 1e-7

enum { CORNERS = 1 << DIM };
#define EACH_CORNER(k) _Pragma("GCC unroll 8") for (int k = 0; k < CORNERS; k++)

/* A filter of three taps on each axis, over the cells that are visible from this one. */
INLINE void smooth_masked(Cell c, const SmoothingArgs *a) {
    real value[AROUND];
    gather_around(c, a->in, value);
    EACH_AXIS(d) {
        EACH_AROUND(k) {
            const int step = place_value(d);
            if (k % (3 * step) == 3 * step / 2)
                value[k] = multiply_add(constant(a->tap),
                                        (value[k - step] - value[k]) + (value[k + step] - value[k]),
                                        value[k]);
        }
    }
    put(c, a->out, value[CENTRE]);
    if (a->logit) {
        const real s = clamp_unit(value[CENTRE]), lesser = minimum(s, R(1) - s);
        const real size = log_one_plus((R(1) - R(2) * lesser) / (lesser + R(LOGIT_MARGIN)));
        put(c, a->logit, pick(s > R(0.5), size, -size));
    }
}

INLINE real ramp(real value, double from, double to) {
    return clamp_unit((value - R(from)) * R(1 / (to - from)));
}

/* Bit d of a corner says on which side it is along d. */
INLINE real corner_sign(int corner, int d) { return R(corner >> d & 1 ? 1 : -1); }

INLINE int corner_place(int corner) {
    int k = 0;
    EACH_AXIS(d)
        k += (corner >> d & 1) * place_value(d);
    return k;
}

INLINE void element_gradient(Cell c, const real value[AROUND], int corner, real slope[DIM]) {
    EACH_AXIS(d) {
        slope[d] = R(0);
        EACH_CORNER(node) {
            const int k = corner_place(corner) + corner_place(node);
            if (!(node >> d & 1))
                slope[d] += value[k + place_value(d)] - value[k];
        }
        slope[d] *= R(2.0 / CORNERS) * inverse_width(c, d);
    }
}

typedef struct {
    real normal[CORNERS][DIM], trust[CORNERS];
    real slope, agreement, weakest; /* of them all */
} Elements;

INLINE void find_elements(Cell c, const void *logit, Elements *e) {
    real value[AROUND], slope[CORNERS], sum[DIM] = {R(0)}, total = R(1e-7), steepest = R(1e-14);
    gather_around(c, logit, value);
    EACH_CORNER(k) {
        element_gradient(c, value, k, e->normal[k]);
        total += square_root(dot(e->normal[k], e->normal[k]));
        EACH_AXIS(d)
            sum[d] += e->normal[k][d];
    }
    EACH_CORNER(k) {
        slope[k] = dot(e->normal[k], sum);
        steepest = maximum(steepest, slope[k]);
        make_unit(c, false, R(1e-7), e->normal[k]);
    }
    e->weakest = R(1);
    EACH_CORNER(k) {
        const real share = slope[k] / steepest;
        e->trust[k] = ramp(share, UNTRUSTED_SLOPE, TRUSTED_SLOPE);
        e->weakest = minimum(e->weakest, share);
    }
    const real length = square_root(dot(sum, sum));
    e->slope = R(1.0 / CORNERS) * length;
    e->agreement = length / total;
}

/* How fast the trusted normals turn along the interface, by least squares. If all are trusted, that
 * is their divergence. *spread is then 1, and is less if they lie closer together. */
INLINE real turning(Cell c, const Elements *e, real normal[DIM], real *spread) {
    real mean[DIM] = {R(0)}, centre[DIM] = {R(0)}, trusted = R(1e-7), turn = R(0), extent = R(0);
    EACH_CORNER(k) {
        trusted += e->trust[k];
        EACH_AXIS(d) {
            mean[d] += e->trust[k] * e->normal[k][d];
            centre[d] += e->trust[k] * corner_sign(k, d);
        }
    }
    EACH_AXIS(d) {
        normal[d] = mean[d] /= trusted;
        centre[d] /= trusted;
    }
    make_unit(c, false, R(1e-7), normal);
    EACH_CORNER(k) {
        real offset[DIM], scaled[DIM], change[DIM];
        EACH_AXIS(d) {
            offset[d] = corner_sign(k, d) - centre[d];
            scaled[d] = offset[d] * inverse_width(c, d);
            change[d] = e->normal[k][d] - mean[d];
        }
        turn += e->trust[k] * (dot(scaled, change) - dot(scaled, normal) * dot(change, normal));
        extent += e->trust[k] * (dot(offset, offset) - square(dot(offset, normal)));
    }
    *spread = R(1.0 / (CORNERS * (DIM - 1))) * extent;
    return R(2.0 / CORNERS) * turn / (*spread + R(1e-6));
}

/* From the curvature along the axes of the contour through the cell, that of the interface. */
INLINE real at_interface(Cell c, real curvature, const real normal[DIM], real logit) {
    real cell_size = R(1);
    EACH_AXIS(d)
        cell_size += square(normal[d]) * (cell_width(c, d) - R(1));
    if (is_axisymmetric(c))
        curvature -= inverse_width(c, 0) * normal[0] / radius(c);
    const real shift =
        R(LOGIT_DISTANCE / (DIM == 3 || is_axisymmetric(c) ? 2 : 1)) * cell_size * logit;
    return clamp(curvature / maximum(R(1) + shift * curvature, R(0.5)), R(-1), R(1));
}

/* In the two layers beside a wetting wall the mirrored halo is wrong, and wetting_kernels.h takes
 * over. */
INLINE real trust_by_walls(Cell c) {
    real trust = R(1);
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            const real layer =
                side ? R(c.block->cells[d] - 1) - coordinate(c, d) : coordinate(c, d);
            if (c.model->side[d][side].is_wetting)
                trust = pick(layer < R(2), R(0), trust);
        }
    }
    return trust;
}

/* A cell counts by the smoothed fraction's gradient, and by how far it is trusted. */
INLINE void diffuse_curvature(Cell c, const CurvatureArgs *a) {
    const real smoothed = at(c, a->smoothed);
    real weight = pick(is_clear_of_open_faces(c, &a->reliable),
                       positive(smoothed * (R(1) - smoothed) - R(FAINTEST)), R(0));
    real curvature = R(0), weakest = R(1);
    if (has_obstacle(c))
        weight *= at(c, a->fluid ? a->fluid : fluid_flags(c));
    if (any(weight > R(0))) {
        Elements e;
        real normal[DIM], spread;
        find_elements(c, a->logit, &e);
        curvature = -turning(c, &e, normal, &spread);
        curvature = at_interface(c, curvature, normal, at(c, a->logit));
        weakest = pick(weight > R(0), e.weakest, R(1));
        const real trust = spread * ramp(e.agreement, LEAST_AGREEMENT, FULL_AGREEMENT);
        weight *= e.slope * trust * trust_by_walls(c) + R(LAST_RESORT);
    }
    put(c, a->weakest, weakest);
    put(c, a->weighted, weight * curvature);
    put(c, a->weight, weight);
}

/* The weight then marks the band. A film between two drops is left out, so that each is a region of
 * its own (region_kernels.h). */
INLINE void diffuse_average(Cell c, const CurvatureArgs *a) {
    const mask is_own =
        (at(c, a->weakest) > R(BETWEEN_SLOPE)) | is_mixed(indicator(at(c, a->fraction)));
    put(c, a->curvature, at(c, a->weighted) / (at(c, a->weight) + TINY));
    put(c, a->weight, pick(is_band(c, a->fraction) & is_own, R(1), R(0)));
}

#endif
