/* What only the files of this topic call. */
#ifndef NN4PDES_VISCOSITY_INTERNAL_H
#define NN4PDES_VISCOSITY_INTERNAL_H

#include "flow/flow.h"

/* viscosity.c: one over the explicit limit, for a unit spacing and diffusivity */

double stencil_stiffness(const Solver *solver);

/* rheology.c */

bool is_newtonian(const Settings *s);
/* At least 1. A thickening fluid is this many times as stiff as its apparent viscosity. */
double highest_power(const Settings *s);
void describe_rheology(Solver *solver);
/* A repeat is within the same sub-step. */
void update_viscosity(Solver *solver, void *const velocity[3], double interval, bool is_repeat);

/* sub_cycling.c */

/* Sub-steps are explicit up to this many explicit limits. The pressure lags them by more as they
 * grow in number. */
#define MOST_EXPLICIT 40

/* Makes the implicit solver, if an interval this long may need it. */
void reserve_stokes(Solver *solver, double interval);

/* After the forces acted on velocities that felt no viscosity. Needs a vector. */
void sub_cycle(Solver *solver, const Kick *kick);
/* Arguments with no fields yet, for sub-steps of this share of the medium's interval. */
FaceArgs face_args(const Solver *solver, Medium medium, double share);
void make_faces(Solver *solver, FaceArgs args);

/* creep.c */

void note_change(Solver *solver, double interval, void *const before[3], void *const after[3]);
void age_last_change(Solver *solver);

#endif
