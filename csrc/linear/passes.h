/* Kernels that update one split field in turn, with its halo filled between them. */
#ifndef NN4PDES_LINEAR_PASSES_H
#define NN4PDES_LINEAR_PASSES_H

#include "grid/grid.h"

typedef struct {
    KernelId kernel;
    int reach; /* it reads the field up to this many rows away; 0 for the first pass */
    SweepArgs sweep;
    const TransferArgs *transfer; /* if not NULL, the arguments in place of `sweep` */
} Pass;

void run_passes(Domain *domain, const Layout *layout, void *field, Box box, const Pass *passes,
                int count);

#endif
