/* What only the files of this topic call. */
#ifndef NN4PDES_VISCOSITY_INTERNAL_H
#define NN4PDES_VISCOSITY_INTERNAL_H

#include "flow/flow.h"

/* viscosity.c */

/* One over the explicit limit, for a unit spacing and diffusivity. */
double stencil_stiffness(const Solver *solver);

/* rheology.c */

bool is_newtonian(const Settings *s);
/* The fluids' highest power-law index, and at least 1. A thickening fluid is this many times as
 * stiff as its apparent viscosity. */
double highest_power(const Settings *s);
void describe_rheology(Solver *solver);
/* Finds the apparent viscosity from the rate of strain. A repeat is within the same sub-step. */
void update_viscosity(Solver *solver, void *const velocity[3], double interval, bool is_repeat);

/* sub_cycling.c */

/* Sub-steps are explicit up to this many explicit limits. The pressure lags them by more as they
 * grow in number. */
#define MOST_EXPLICIT 40

/* Makes the implicit solver, if an interval this long may need it. */
void reserve_stokes(Solver *solver, double interval);
/* Applies viscosity in sub-steps, after the forces acted on velocities that felt none. Needs a
 * vector. */
void sub_cycle(Solver *solver, const Kick *kick);
/* Arguments with no fields yet, for sub-steps of this share of the mixture's interval. */
FaceArgs face_args(const Solver *solver, Mixture mixture, double share);
/* Rhie-Chow interpolation: see FaceArgs. */
void interpolate_to_faces(Solver *solver, FaceArgs args);

/* walls.c */

/* Takes from two vectors, which may be the same, what the law of the wall adds to the friction of a
 * velocity. Its ghost cells must be filled. */
void drag_along_walls(Solver *solver, Mixture mixture, double interval, void *const velocity[3],
                      void *const out[3], void *const also[3]);

/* creep.c */

/* Sets the clock's steady_step, from how much the velocity changed over the interval. */
void measure_flow_change(Solver *solver, double interval, void *const before[3],
                         void *const after[3]);
void lengthen_creeping_step(Solver *solver);

#endif
