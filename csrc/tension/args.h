/* The kernels of the curvature, of contact angles and of the net force's correction. */
#ifndef NN4PDES_TENSION_ARGS_H
#define NN4PDES_TENSION_ARGS_H

#include "grid/types.h"

typedef struct {
    const void *fraction;
    const Fixed *open, *smoothed; /* the staircase's cells to fill, and the smoothed fluid flags */
    void *out;
    bool first, last;
} ExtendArgs;

typedef struct {
    const void *fraction, *smoothed;
    const void *actual; /* the fraction before it was carried into bodies */
    void *extended, *weighted, *weight, *curvature;
    void *point[3], *area, *averaged; /* for height functions */
    void *logit, *weakest;            /* for "compressive" */
    const Fixed *fluid;               /* the true flags, while the staircase is opened; else NULL */
    Box reliable;                     /* the cells whose curvature does not rest on the far field */
} CurvatureArgs;

typedef struct {
    const void *in;
    void *out, *logit; /* logit is optional */
    Number tap;        /* of each neighbour along an axis */
} SmoothingArgs;

typedef struct {
    const void *fraction;
    void *weighted, *weight;
    Box reliable;
    int axis, side, reach;
    bool is_diffuse; /* the weights are those of "compressive", and stay as they are */
    Number cosine;
} WallArgs;

/* A region is a connected component of the interface (region_kernels.h). These are the places of
 * its sums in its row of the table. */
enum {
    REGION_FORCE = 0,
    REGION_MATRIX = 3,
    REGION_FIXED = 12,
    REGION_UNRELIABLE_SHARE = 15,
    REGION_CURVATURE = 18,
    REGION_WEIGHT = 19,
    REGION_AREA = 20,
    REGION_CONTACT = 23,
    REGION_ON_BODY = 32,
    REGION_SUMS = 33
};

/* A region's correction is lambda, and then its mean curvature. */
enum { REGION_MEAN = 3, REGION_VALUES = 4 };

typedef struct {
    const void *fraction, *weight;
    void *curvature, *parent, *number;
    Fixed *label;
    int64_t *count, *sums;
    const double *correction;
    double *correction_adjoints; /* laid out as `correction` is, and the next as `sums` */
    const double *sum_adjoints;
    double scale; /* sums over a region are in fixed point, so that their order does not matter */
    Index capacity, first_label;
    bool has_open_side;
    Box reliable;
} RegionArgs;

#define TENSION_ARGUMENTS                                                                          \
    ExtendArgs extend;                                                                             \
    CurvatureArgs curvature;                                                                       \
    WallArgs wall;                                                                                 \
    SmoothingArgs smoothing;                                                                       \
    RegionArgs region;

#define TENSION_KERNELS(KERNEL)                                                                    \
    KERNEL(find_staircase, extend, HAS_TOTALS)                                                     \
    KERNEL(open_staircase, extend, 0)                                                              \
    KERNEL(extend_into_staircase, extend, TRANSPOSED)                                              \
    KERNEL(height_curvature, curvature, HAS_TOTALS | TRANSPOSED)                                   \
    KERNEL(facet, curvature, TRANSPOSED)                                                           \
    KERNEL(fitted_curvature, curvature, TRANSPOSED)                                                \
    KERNEL(wall_curvature, wall, TRANSPOSED | GPU_KEEPS_REGISTERS)                                 \
    KERNEL(wall_pull, wall, TRANSPOSED)                                                            \
    KERNEL(band_average, curvature, TRANSPOSED)                                                    \
    KERNEL(band_sharpen, curvature, TRANSPOSED)                                                    \
    KERNEL(smooth_masked, smoothing, TRANSPOSED)                                                   \
    KERNEL(diffuse_curvature, curvature, TRANSPOSED)                                               \
    KERNEL(diffuse_average, curvature, TRANSPOSED)                                                 \
    KERNEL(region_seed, region, 0)                                                                 \
    KERNEL(region_join, region, 0)                                                                 \
    KERNEL(region_number, region, 0)                                                               \
    KERNEL(region_sum, region, TRANSPOSED)                                                         \
    KERNEL(region_correct, region, TRANSPOSED | SERIAL_TRANSPOSE)

#endif
