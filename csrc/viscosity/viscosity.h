/* The viscous stress. Its step is a Physics; this is what other topics' step limits need of it. */
#ifndef NN4PDES_VISCOSITY_VISCOSITY_H
#define NN4PDES_VISCOSITY_VISCOSITY_H

#include "flow/flow.h"

/* Over an interval of more explicit limits than this, a force must not act without viscosity. */
#define MOST_UNRESISTED 3

/* One over the explicit limit, for the stiffer fluid. */
double fluid_stiffness(const Solver *solver);
/* How much of the way to the middle of an interval the viscous stress can be taken, from 0 to 1. */
Number viscous_centring(const Solver *solver, double interval);
double longest_explicit_step(const Solver *solver);
/* The sum of both fluids' viscosities, as far as a step may count on it. */
double guaranteed_viscosity(const Solver *solver);
/* A force's step limit, or the longer one of a creeping flow that this stress drives against
 * viscosity. */
Limit with_creeping_limit(const Solver *solver, Limit inertial, double stress);

/* walls.c */

bool has_wall_law(const Solver *solver, int wall);
WallLawArgs wall_args(const Solver *solver, int wall, void *const velocity[3]);
/* All that may have a face on it. */
Box cells_on_wall(const Domain *domain, int wall);
/* Before the stress of `velocity` is measured: fills its ghost cells, and finds any apparent
 * viscosity unless a step just did. */
void ready_wall_stress(Solver *solver, bool is_after_step);

#endif
