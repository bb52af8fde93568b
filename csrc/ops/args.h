/* The kernels of nn4pdes.ops. */
#ifndef NN4PDES_OPS_ARGS_H
#define NN4PDES_OPS_ARGS_H

#include "grid/types.h"

typedef struct {
    const void *in, *weights; /* in points at the lowest corner of cell (0, 0, 0)'s stencil */
    void *out;
    Index stride_y, stride_z;
    int width[3];
} ConvolveArgs;

typedef struct {
    const void *field, *coefficient, *weights;
    void *out;
    int reach;
} IdentityArgs;

#define FOR_EACH_PAPER_CONSTANT(CONSTANT)                                                          \
    CONSTANT(Number, alpha_abs)                                                                    \
    CONSTANT(Number, alpha_square)                                                                 \
    CONSTANT(Number, alpha_residual)                                                               \
    CONSTANT(Number, epsilon)                                                                      \
    CONSTANT(Number, beta)                                                                         \
    CONSTANT(Number, epsilon_x)                                                                    \
    CONSTANT(Number, gain_positive)                                                                \
    CONSTANT(Number, gain_negative)                                                                \
    CONSTANT(Number, boost)                                                                        \
    CONSTANT(Number, most_negative)                                                                \
    CONSTANT(Number, most_positive)                                                                \
    CONSTANT(Number, threshold)                                                                    \
    CONSTANT(bool, wide)

#define DECLARE(type, name) type name;
typedef struct {
    const void *field, *gradient[3], *velocity[3], *advection, *smoothed;
    void *out[3];
    TimesSpacing spacing;
    FOR_EACH_PAPER_CONSTANT(DECLARE)
} PaperArgs;
#undef DECLARE

typedef struct {
    const void *in;
    void *out;
    Block from;
} ResampleArgs;

#define OPS_ARGUMENTS                                                                              \
    ConvolveArgs convolve;                                                                         \
    IdentityArgs identity;                                                                         \
    PaperArgs paper;                                                                               \
    ResampleArgs resample;

#define OPS_KERNELS(KERNEL)                                                                        \
    KERNEL(convolve, convolve, HAS_TOTALS)                                                         \
    KERNEL(diffusion_identity, identity, 0)                                                        \
    KERNEL(paper_advection, paper, 0)                                                              \
    KERNEL(paper_stabiliser, paper, 0)                                                             \
    KERNEL(paper_detector, paper, 0)                                                               \
    KERNEL(paper_compression, paper, 0)                                                            \
    KERNEL(paper_normal, paper, 0)                                                                 \
    KERNEL(resample_down, resample, 0)                                                             \
    KERNEL(resample_up, resample, 0)

#endif
