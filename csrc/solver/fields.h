/* The velocity's halo as advection sees it, and its corners between sides that have maps. */
#ifndef NN4PDES_SOLVER_FIELDS_H
#define NN4PDES_SOLVER_FIELDS_H

#include "solver.h"

/* Of one component of a velocity, or else of a change in one. The faces of a slab are mirrors,
 * since only viscosity rubs on them: the stabiliser would take their grip for a ripple. */
void fill_carried(Solver *solver, void *field, int component, int width, bool moving);
/* After fill_patch_halos: makes those corners independent of the axes' order. */
void even_out_patch_corners(Solver *solver, void *field, int component, int width);

#endif
