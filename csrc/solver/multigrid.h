/* The U-Net multigrid that preconditions the pressure and viscous solves: pooling down to one cell,
 * upsampling back, and red-black sweeps on each level. */
#ifndef NN4PDES_SOLVER_MULTIGRID_H
#define NN4PDES_SOLVER_MULTIGRID_H

#include "scratch.h"

/* An axis is left as it is while its cells are this much longer than the shortest, since point
 * sweeps only smooth along the short ones. */
#define LONGEST_COARSENED 1.42
enum { MOST_LEVELS = 72 };

typedef struct {
    Layout layout;
    void *conductance[3], *mass, *source, *solution;
    Index width[3]; /* of a cell, in cells of the finest level; the last may be narrower */
    bool odd_periodic;
    /* From the level above: */
    int shift[3];
    bool gathers;   /* every process holds all of this level, but only a part of that one */
    Index start[3]; /* where that part begins */
    void *host_copy;
    void *between; /* if not NULL, a GPU takes the level's passes in tiles: see TiledArgs */
} Level;

typedef struct {
    Domain *domain;
    int count;
    bool has_mass;
    Level level[MOST_LEVELS];
} Multigrid;

/* Of `finest`, give only the fields, which are the caller's. */
void multigrid_create(Multigrid *multigrid, Domain *domain, Level finest, bool has_mass);
/* What the conductances of an axis are multiplied by, for its spacing. */
double conductance_scale(const Domain *domain, int axis);
/* After the finest conductances change. */
void multigrid_coarsen(Multigrid *multigrid);
/* One symmetric cycle from zero. On the CPU its last launch is over pairs of the finest level. */
void multigrid_cycle(Multigrid *multigrid);

#endif
