/* What solids leave open, for the host. open_kernels.h has the formulas' part. */
#ifndef NN4PDES_SOLIDS_SOLIDS_H
#define NN4PDES_SOLIDS_SOLIDS_H

#include "grid/grid.h"

static inline bool has_bodies(const Domain *domain) { return domain->model.bodies.open != NULL; }

/* The share of each cell that neither the obstacle nor a body takes, or NULL if all are open. */
static inline const void *open_shares(const Domain *domain) {
    return has_bodies(domain) ? domain->model.bodies.open : domain->model.fluid;
}

/* The open share of the low faces along an axis, in a domain that has bodies. */
static inline const void *apertures(const Domain *domain, int axis) {
    return domain->model.bodies.aperture[axis];
}

/* The sum of the open shares. By volume, a cell of an axisymmetric grid counts by its radius. */
double sum_open_shares(Domain *domain, bool by_volume);
/* Makes the model's fields for bodies. */
void allocate_apertures(Domain *domain);
/* Tells a tape that no solve writes the solids' fields. */
void declare_solids_read_only(Domain *domain);

/* separation.c */

/* A small cell with more solid than this stops the flow. Less is rounding. */
#define LEAST_SOLID 1e-13

/* A solid's share of the halves of some cells, or of the whole cells. The last axis is fastest. */
typedef struct {
    const float *cover;
    Index cells[3];
    int dimensions, divisions;
} SmallCells;

/* The marks of a face. No straight way joins its two cells; nor does a detour of a cell; and that
 * is so although both cells lie near fluid. */
enum { SEPARATES_CLOSELY = 1, SEPARATES = 2, SEPARATES_FLUID = 4 };

/* Marks the faces between wanted cells: all low faces along x, and then those along the other axes.
 * Returns false if there is no memory. */
bool find_separating_faces(const SmallCells *solid, const bool *is_wanted, uint8_t *marks);

#endif
