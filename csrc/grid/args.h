/* The kernels that fill ghost cells, and that copy, combine and filter fields. */
#ifndef NN4PDES_GRID_ARGS_H
#define NN4PDES_GRID_ARGS_H

#include "types.h"

enum { MOST_HALO = 3 };

/* The rule for one side's halo of ghost cells. HALO_EVEN is a zero gradient, and HALO_WRAP is
 * periodic. HALO_ODD is Dirichlet's: a ghost cell is shift - (1 - slip) x the mirrored cell. */
typedef enum { HALO_KEEP, HALO_EVEN, HALO_ODD, HALO_ZERO, HALO_WRAP } HaloKind;

typedef struct {
    HaloKind kind;
    int unused;
    Variable shift;
    Number slip;
} HaloRule;

typedef struct {
    void *field;
    HaloRule rule[2];
    Index cells, stride; /* along the axis being filled */
    int width, split;
} HaloArgs;

/* A ghost cell is shift + factor x the mirrored cell. */
typedef struct {
    Number shift, factor;
} Reflection;

typedef struct {
    void *field;
    Reflection side[3][2];
    int axes, width; /* the first so many axes are filled */
    bool wraps;      /* x is periodic */
} GhostArgs;

/* The fields have split rows (see Block). */
typedef struct {
    void *field[3];
} ClearArgs;

typedef struct {
    void *field, *buffer;
    Index origin, stride_y, stride_z; /* cell (x, y, z) is at origin + x + ... in the buffer */
    bool to_buffer;
} PackArgs;

/* out = (first_weight first + second_weight second + shift) factor; any input may be NULL. */
typedef struct {
    const void *first, *second;
    const Fixed *factor;
    void *out;
    Number first_weight, second_weight;
    Variable shift;
    bool by_volume; /* on an axisymmetric grid, the sum weights a cell by its radius */
} CombineArgs;

/* field += share (target - field) */
typedef struct {
    void *field;
    const void *target;
    Number share;
} InterpolationArgs;

typedef struct {
    void *plain, *split;
    bool to_split;
} LayoutArgs;

typedef struct {
    const void *in;
    void *out, *derivative; /* derivative is optional, and for filter_x only */
    Taps taps;
} FilterArgs;

typedef struct {
    const void *in;
    void *out; /* may be NULL */
    Number level;
} ThresholdArgs;

#define GRID_ARGUMENTS                                                                             \
    HaloArgs halo;                                                                                 \
    GhostArgs ghost;                                                                               \
    ClearArgs clear;                                                                               \
    PackArgs pack;                                                                                 \
    CombineArgs combine;                                                                           \
    InterpolationArgs interpolation;                                                               \
    ThresholdArgs threshold;                                                                       \
    LayoutArgs layout;                                                                             \
    FilterArgs filter;

#define GRID_KERNELS(KERNEL)                                                                       \
    KERNEL(halo_x, halo, TRANSPOSED | GPU_SMALL)                                                   \
    KERNEL(halo_across, halo, TRANSPOSED | WRITES_FAR_ROWS | GPU_SMALL)                            \
    KERNEL(row_ghosts, ghost, 0)                                                                   \
    KERNEL(pack, pack, WRITES_FAR_ROWS)                                                            \
    KERNEL(combine, combine, HAS_TOTALS | INNER_COPY | TRANSPOSED | ACTIVE_SUM | GPU_FILLS_GHOSTS) \
    KERNEL(interpolate, interpolation, INNER_COPY | TRANSPOSED)                                    \
    KERNEL(threshold, threshold, HAS_TOTALS)                                                       \
    KERNEL(change_layout, layout, TRANSPOSED)                                                      \
    KERNEL(filter_x, filter, INNER_COPY | INNER_TRANSPOSE)                                         \
    KERNEL(filter_across, filter, GPU_STAGES_ROWS)

#define GRID_GPU_KERNELS(KERNEL)                                                                   \
    KERNEL(cell_ghosts, ghost, GPU_FILLS_GHOSTS)                                                   \
    KERNEL(clear_halos, clear, 0)

#endif
