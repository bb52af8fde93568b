/* The halo that advection sees. */
#ifndef NN4PDES_SOLVER_FIELDS_H
#define NN4PDES_SOLVER_FIELDS_H

#include "solver.h"

/* Of one component of a velocity, or else of a change in one. The faces of a slab are mirrors,
 * since only viscosity rubs on them: the stabiliser would take their grip for a ripple. */
void fill_carried(Solver *solver, void *field, int component, int width, bool moving);

#endif
