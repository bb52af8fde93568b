/* What solids leave open, for the host. open_kernels.h has the formulas' part. */
#ifndef NN4PDES_SOLIDS_SOLIDS_H
#define NN4PDES_SOLIDS_SOLIDS_H

#include "grid/grid.h"

static inline bool has_bodies(const Domain *domain) { return domain->model.bodies.open != NULL; }

/* The share of each cell that neither the obstacle nor a body takes, or NULL if all are open. */
static inline const void *open_shares(const Domain *domain) {
    return has_bodies(domain) ? domain->model.bodies.open : domain->model.fluid;
}

/* The sum of the open shares. By volume, a cell of an axisymmetric grid counts by its radius. */
double sum_open_shares(Domain *domain, bool by_volume);
/* Makes the model's fields for bodies. */
void allocate_apertures(Domain *domain);
/* Tells a tape that no solve writes the solids' fields. */
void declare_solids_read_only(Domain *domain);

#endif
