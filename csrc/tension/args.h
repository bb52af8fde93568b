/* The kernels of the curvature, of contact angles and of the net force's correction. */
#ifndef NN4PDES_TENSION_ARGS_H
#define NN4PDES_TENSION_ARGS_H

#include "grid/types.h"

typedef struct {
    const void *fraction;
    const Fixed *open, *smoothed; /* for steps: the cells to fill, and the smoothed fluid cells */
    void *out;
    bool first, last;
} ExtendArgs;

typedef struct {
    const void *fraction, *smoothed;
    const void *actual; /* the fraction before it was carried into bodies */
    void *extended, *weighted, *weight, *curvature;
    void *point[3], *area, *averaged; /* for columns */
    void *logit, *weakest;            /* for "compressive" */
    const Fixed *fluid; /* the true one, when the model's has steps opened; else NULL */
    Box sure;           /* the cells whose curvature does not rest on a guess beyond an open side */
} CurvatureArgs;

typedef struct {
    const void *in;
    void *out, *logit; /* the second is optional */
    Number tap;        /* of each neighbour along an axis */
} SmoothingArgs;

typedef struct {
    const void *fraction;
    void *weighted, *weight;
    Box sure;
    int axis, side, reach;
    bool is_diffuse; /* the weights are those of "compressive", and stay as they are */
    Number cosine;
} WallArgs;

enum {
    PIECE_FORCE = 0,
    PIECE_MATRIX = 3,
    PIECE_FIXED = 12,
    PIECE_UNSURE_SHARE = 15,
    PIECE_CURVATURE = 18,
    PIECE_WEIGHT = 19,
    PIECE_AREA = 20,
    PIECE_CONTACT = 23,
    PIECE_ON_BODY = 32,
    PIECE_SUMS = 33
};

/* A piece's correction is lambda, and then its mean curvature. */
enum { PIECE_MEAN = 3, PIECE_VALUES = 4 };

typedef struct {
    const void *fraction, *weight;
    void *curvature, *parent, *number;
    Fixed *label;
    int64_t *count, *sums;
    const double *correction;
    double *correction_slopes; /* for the transposes, laid out as those two are */
    const double *sum_slopes;
    double scale; /* sums over a piece are in fixed point, so that their order does not matter */
    Index capacity, first_label;
    bool has_open_side;
    Box sure;
} PieceArgs;

#define TENSION_ARGUMENTS                                                                          \
    ExtendArgs extend;                                                                             \
    CurvatureArgs curvature;                                                                       \
    WallArgs wall;                                                                                 \
    SmoothingArgs smoothing;                                                                       \
    PieceArgs piece;

#define TENSION_KERNELS(KERNEL)                                                                    \
    KERNEL(find_steps, extend, HAS_TOTALS)                                                         \
    KERNEL(open_steps, extend, 0)                                                                  \
    KERNEL(extend_into_steps, extend, TRANSPOSED)                                                  \
    KERNEL(column_curvature, curvature, HAS_TOTALS | TRANSPOSED)                                   \
    KERNEL(facet, curvature, TRANSPOSED)                                                           \
    KERNEL(fitted_curvature, curvature, TRANSPOSED)                                                \
    KERNEL(wall_curvature, wall, TRANSPOSED | GPU_KEEPS_REGISTERS)                                 \
    KERNEL(wall_pull, wall, TRANSPOSED)                                                            \
    KERNEL(band_average, curvature, TRANSPOSED)                                                    \
    KERNEL(band_sharpen, curvature, TRANSPOSED)                                                    \
    KERNEL(smooth_seen, smoothing, TRANSPOSED)                                                     \
    KERNEL(diffuse_curvature, curvature, TRANSPOSED)                                               \
    KERNEL(diffuse_average, curvature, TRANSPOSED)                                                 \
    KERNEL(piece_seed, piece, 0)                                                                   \
    KERNEL(piece_join, piece, 0)                                                                   \
    KERNEL(piece_number, piece, 0)                                                                 \
    KERNEL(piece_sum, piece, TRANSPOSED)                                                           \
    KERNEL(piece_correct, piece, TRANSPOSED | SERIAL_TRANSPOSE)

#endif
