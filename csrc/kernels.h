/* Joins the topics' lists of kernels. A kernel is a function of one cell, and a back end supplies
 * the loop around it. Its fields are untyped, since the precision is the back end's.
 *
 * A line of a list is KERNEL(name, its member of KernelArgs, its traits). */
#ifndef NN4PDES_KERNELS_H
#define NN4PDES_KERNELS_H

#include "bodies/args.h"
#include "driving/args.h"
#include "flow/args.h"
#include "forces/args.h"
#include "gauges/args.h"
#include "grid/args.h"
#include "linear/args.h"
#include "ops/args.h"
#include "pressure/args.h"
#include "sides/args.h"
#include "tension/args.h"
#include "transport/args.h"
#include "viscosity/args.h"

/* All that the loops, the tape and the build need to know of a kernel. */
enum {
    HAS_TOTALS = 1 << 0,      /* it adds up a sum, and finds two largest values */
    ONLY_MEASURES = 1 << 1,   /* it writes no field, and moves neither the fluid nor a fixed body */
    WRITES_FAR_ROWS = 1 << 2, /* no launch can follow it row by row */

    /* The CPU compiles it twice. The second copy serves whole vectors away from the sides, and so
       has few branches. Both give the same bits. */
    INNER_COPY = 1 << 3,
    INNER_COPY_OFF_BODIES = 1 << 4, /* and away from bodies */
    ON_PAIRS = 1 << 5,              /* on split rows, where it serves the sides too */

    /* The build writes its transpose: see docs/development.md. */
    TRANSPOSED = 1 << 6,
    INNER_TRANSPOSE = 1 << 7,  /* as TRANSPOSED, with a second copy for inner cells */
    SERIAL_TRANSPOSE = 1 << 8, /* its transpose adds to a table, and so takes one thread */
    /* The totals that have a gradient. */
    ACTIVE_SUM = 1 << 9,
    ACTIVE_FIRST = 1 << 10,
    ACTIVE_SECOND = 1 << 11,
    OFF_TAPE = 1 << 17, /* it moves the caller's values, whose adjoints its host code takes */

    GPU_SMALL = 1 << 12,        /* on a small multigrid level, it shares a launch with the next */
    GPU_FILLS_GHOSTS = 1 << 13, /* it writes only its own cell, and fills that one's ghosts too */
    GPU_STAGES_ROWS = 1 << 14,  /* it filters across x, from a tile in shared memory */
    GPU_KEEPS_REGISTERS = 1 << 15, /* the compiler would spill a few, to fit one more block */
    GPU_INNER_COPY = 1 << 16,      /* for INNER_TILES in hip/experiments.h */
};

// clang-format off
#define FOR_EACH_KERNEL(KERNEL) \
    GRID_KERNELS(KERNEL) \
    LINEAR_KERNELS(KERNEL) \
    FLOW_KERNELS(KERNEL) \
    DRIVING_KERNELS(KERNEL) \
    SIDES_KERNELS(KERNEL) \
    BODIES_KERNELS(KERNEL) \
    PRESSURE_KERNELS(KERNEL) \
    VISCOSITY_KERNELS(KERNEL) \
    TRANSPORT_KERNELS(KERNEL) \
    TENSION_KERNELS(KERNEL) \
    FORCES_KERNELS(KERNEL) \
    GAUGES_KERNELS(KERNEL) \
    OPS_KERNELS(KERNEL)

/* Each of these, in hip/, does the work of several of those. The CPU has none of them. */
#define FOR_EACH_GPU_KERNEL(KERNEL) GRID_GPU_KERNELS(KERNEL) LINEAR_GPU_KERNELS(KERNEL)

typedef union {
    GRID_ARGUMENTS
    LINEAR_ARGUMENTS
    FLOW_ARGUMENTS
    DRIVING_ARGUMENTS
    SIDES_ARGUMENTS
    BODIES_ARGUMENTS
    PRESSURE_ARGUMENTS
    VISCOSITY_ARGUMENTS
    TRANSPORT_ARGUMENTS
    TENSION_ARGUMENTS
    FORCES_ARGUMENTS
    GAUGES_ARGUMENTS
    OPS_ARGUMENTS
} KernelArgs;
// clang-format on

#define KERNEL_ID(name, member, traits) KERNEL_##name,
typedef enum { FOR_EACH_KERNEL(KERNEL_ID) FOR_EACH_GPU_KERNEL(KERNEL_ID) KERNEL_COUNT } KernelId;
#undef KERNEL_ID

#endif
