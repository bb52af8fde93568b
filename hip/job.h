/* What the host hands to a GPU kernel. */
#ifndef NN4PDES_HIP_JOB_H
#define NN4PDES_HIP_JOB_H

#include "backend.h"
#include "linear/progress.h"

/* A multiple of every warp and wavefront width. Nothing else about them is assumed. */
enum { THREADS = 256 };

/* A Launch of a kernel that is GPU_SMALL, kept in device memory. They are compared by their bytes,
 * so their arguments have no padding. */
struct SmallLaunch {
    KernelId kernel;
    Box box;
    Block block;
    union {
        SweepArgs sweep;
        TransferArgs transfer;
        CoarsenArgs coarsen;
        HaloArgs halo;
    } args;
};

/* A kernel with totals has at most this many blocks, on any card. */
constexpr unsigned MOST_BLOCKS_WITH_TOTALS = 2048;

struct Sums {
    Totals whole;
    unsigned ended; /* blocks; 0 between launches */
    Totals of_block[MOST_BLOCKS_WITH_TOTALS];
};

enum { MOST_GHOST_FILLS = 3 };

/* The one argument of every kernel. The box is cut into tiles, and blocks take them in turn. */
struct Job {
    Model model;
    Launch launch;
    int tile_shift[3]; /* log2 of a tile's cells along each axis */
    unsigned tiles[3]; /* along each axis */
    Sums *sums;        /* NULL if no totals are wanted */
    const SmallLaunch *program;
    int count;      /* of the program's launches */
    KrylovArgs dot; /* with `sums`, the way up also takes this product */
    int ghost_count;
    GhostArgs ghosts[MOST_GHOST_FILLS]; /* the halos that each cell fills when it is done */
};

struct Kernel {
    void (*function)(Job); /* NULL for a level's passes, if each is to be a launch */
    int tile_shift[3];     /* all 0 if any shape will do */
    bool has_totals, fills_ghosts;
    int lanes; /* the cells that a thread takes along x */
};

/* The kernels for one precision and number of dimensions. */
struct Kernels {
    Kernel cell[KERNEL_COUNT];
    void (*run_program)(Job);
    unsigned program_threads;
};

#define KERNELS_(precision, dimensions) nn4pdes_kernels_##precision##_##dimensions
#define KERNELS(precision, dimensions) KERNELS_(precision, dimensions)
Kernels KERNELS(4, 2)(), KERNELS(4, 3)(), KERNELS(8, 2)(), KERNELS(8, 3)();

#endif
