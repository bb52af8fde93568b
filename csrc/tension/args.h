/* The kernels of the curvature, of contact angles and of the net force's correction. */
#ifndef NN4PDES_TENSION_ARGS_H
#define NN4PDES_TENSION_ARGS_H

#include "bodies/args.h"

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
} WallArgs;

/* On a side, or with an axis of -1 on a body. */
typedef struct {
    const void *fraction, *flux[3], *face_velocity[3];
    void *out;
    OverSpacing courant;
    int axis, side;
    Number wall_velocity[3]; /* of a side that has no maps */
    SurfaceArgs surface;
} PinningArgs;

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
    /* For the loads on walls (line_force_kernels.h). */
    REGION_UNCLAIMED = 33,
    REGION_BEARERS = 36,
    REGION_FREE_BEARERS = 39,
    REGION_CUT = 40,
    REGION_SUMS = 41
};

/* A region's correction is lambda, its mean curvature, and the force on each unit of its bearers.
 */
enum { REGION_MEAN = 3, REGION_BORNE = 4, REGION_BORNE_FREELY = 7, REGION_VALUES = 10 };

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

typedef struct {
    RegionArgs region; /* its label is NULL if the regions were not found */
    void *out[3];
    int wall;
    Number tension; /* over the smallest spacing */
} LineForceArgs;

typedef struct {
    RegionArgs region;
    SurfaceArgs surface;
    Variable share;      /* see wetting_share */
    Number usual_cosine; /* of the body's group */
    bool is_free;
} BodyLineArgs;

#define TENSION_ARGUMENTS                                                                          \
    ExtendArgs extend;                                                                             \
    CurvatureArgs curvature;                                                                       \
    BodyLineArgs body_line;                                                                        \
    PinningArgs pinning;                                                                           \
    LineForceArgs line_force;                                                                      \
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
    KERNEL(pin_contact_line, pinning, 0)                                                           \
    KERNEL(band_average, curvature, TRANSPOSED)                                                    \
    KERNEL(band_sharpen, curvature, TRANSPOSED)                                                    \
    KERNEL(smooth_masked, smoothing, TRANSPOSED)                                                   \
    KERNEL(diffuse_curvature, curvature, TRANSPOSED)                                               \
    KERNEL(diffuse_average, curvature, TRANSPOSED)                                                 \
    KERNEL(region_seed, region, 0)                                                                 \
    KERNEL(region_join, region, 0)                                                                 \
    KERNEL(region_number, region, 0)                                                               \
    KERNEL(region_sum, region, TRANSPOSED | GPU_KEEPS_REGISTERS)                                   \
    KERNEL(region_claims, region, 0)                                                               \
    KERNEL(body_claims, body_line, TRANSPOSED)                                                     \
    KERNEL(body_line_load, body_line, ONLY_MEASURES)                                               \
    KERNEL(line_force, line_force, ONLY_MEASURES)                                                  \
    KERNEL(region_correct, region, TRANSPOSED | SERIAL_TRANSPOSE)

#endif
