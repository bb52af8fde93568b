/* The kernels of the multigrid and of conjugate gradients. All their fields have split rows (see
 * Block). A conductance is a face's coefficient in the Poisson equation. */
#ifndef NN4PDES_LINEAR_ARGS_H
#define NN4PDES_LINEAR_ARGS_H

#include "grid/types.h"

typedef struct {
    const void *conductance[3];
    void *solution, *source;
    int colour;
    int both_colours; /* an odd periodic axis puts cells of one colour side by side */
    const void *mass; /* if not NULL, the equation also has this times the solution */
    Number weight;    /* of the cell's new value */
    Index keeps_rest; /* the old value has the rest of the weight; else it counts as 0 */
} SweepArgs;

typedef struct {
    SweepArgs fine;
    void *coarse;
    Block coarse_block;
    Index start[3]; /* the coarse cell that holds fine cell (0, 0, 0) */
    int shift[3];   /* 1 along the axes that are coarsened */
    int unused;
} TransferArgs;

typedef struct {
    const void *fine;
    void *coarse, *sheet; /* sheet may be NULL */
    Block fine_block, coarse_block;
    Index start[3], last_face; /* the last coarse face of the whole grid, counted as start is */
    int axis, shift[3];        /* an axis of -1 sums the cells' own values */
    Number usual, first, before_last, last; /* fine over coarse distance across a face */
} CoarsenArgs;

/* All that a cycle does to one level, on its way down or up (hip/tiled_cycle.h). */
typedef struct {
    TransferArgs transfer;
    SweepArgs sweeps[4];
    void *between; /* holds the red cells from the way down to the way up */
} TiledArgs;

/* When a solve ends. See SolveTarget, in linear.h. */
typedef struct {
    double residual, gain, if_dry, if_wet;
    double closed_cells;
    int fewest_iterations;
} StopCriteria;

typedef struct {
    const void *conductance[3];
    void *solution, *residual;
    Fixed *direction;
    void *work;
    Number step;
    bool first;
    Number excess;        /* krylov_advance takes this from each fluid cell's residual */
    const void *fraction; /* not split, and may be NULL */
    /* If not NULL, the step and then the excess, in the device's memory. The device then also tests
     * for convergence. */
    const Number *on_device;
    StopCriteria goal;
} KrylovArgs;

/* The source of the pressure's adjoint equation is (adjoint - mean) scale. */
typedef struct {
    SweepArgs equation; /* its source may be NULL, for the totals alone */
    void *adjoint;
    Number mean, scale;
} SourceArgs;

/* The scalars of conjugate gradients: see progress.h. */
typedef struct {
    Number step, excess; /* as in KrylovArgs */
    double product, target;
    double first, residual, least; /* the largest residual in a cell */
    int iterations, is_over;
    bool is_met, is_stalled;
} Progress;

#define LINEAR_ARGUMENTS                                                                           \
    SweepArgs sweep;                                                                               \
    TransferArgs transfer;                                                                         \
    CoarsenArgs coarsen;                                                                           \
    KrylovArgs krylov;                                                                             \
    SourceArgs source;                                                                             \
    TiledArgs tiled;

#define LINEAR_KERNELS(KERNEL)                                                                     \
    KERNEL(first_sweep, sweep, ON_PAIRS | GPU_SMALL)                                               \
    KERNEL(sweep, sweep, ON_PAIRS | GPU_SMALL)                                                     \
    KERNEL(restrict_residual, transfer, ON_PAIRS | GPU_SMALL)                                      \
    KERNEL(prolong, transfer, ON_PAIRS | GPU_SMALL)                                                \
    KERNEL(coarsen, coarsen, GPU_SMALL)                                                            \
    KERNEL(weaken_at_sheets, coarsen, GPU_SMALL)                                                   \
    KERNEL(krylov_dot, krylov, HAS_TOTALS | ON_PAIRS)                                              \
    KERNEL(krylov_direction, krylov, ON_PAIRS)                                                     \
    KERNEL(krylov_apply, krylov, HAS_TOTALS | ON_PAIRS | TRANSPOSED)                               \
    KERNEL(krylov_advance, krylov, HAS_TOTALS | ON_PAIRS)                                          \
    KERNEL(adjoint_source, source, HAS_TOTALS)                                                     \
    KERNEL(add_split, combine, 0)

#define LINEAR_GPU_KERNELS(KERNEL)                                                                 \
    KERNEL(descend, tiled, 0)                                                                      \
    KERNEL(ascend, tiled, HAS_TOTALS)

#endif
