/* The stages of a step, and what they share. */
#ifndef NN4PDES_SOLVER_STAGES_H
#define NN4PDES_SOLVER_STAGES_H

#include "solver.h"

#define THREE(array) {(array)[0], (array)[1], (array)[2]}

static inline int dimensions(const Solver *solver) { return solver->domain.shape.dimensions; }

/* fields.c */

void fill_even(Solver *solver, void *field, int width);
/* Only where other cells lie beyond. */
void fill_joined(Solver *solver, void *field, int width);
void fill_velocity(Solver *solver, void *field, int component, int width);
/* For a difference of velocities, which is zero on a moving wall. */
void fill_velocity_change(Solver *solver, void *field, int component, int width);
void copy_field(Solver *solver, void *to, const void *from);
void courant_factors(const Solver *solver, double interval, Number factors[3]);
/* Filters along x, on all the rows that filtering across will read. derivative may be NULL. */
void filter_rows(Solver *solver, const void *in, Taps taps, void *out, void *derivative);
/* Books the time since the last call to the stage before. */
void begin_stage(Solver *solver, Stage stage);

/* timestep.c */

typedef struct {
    double step;          /* for the fraction */
    double interval;      /* for the velocity */
    double horizon;       /* the longest step that the new velocity may carry the fraction for */
    double planned, lead; /* for the clock */
    bool lands;
} Plan;

Plan plan_step(const Solver *solver, double target, double following);
double stable_step(const Solver *solver);
double natural_step(const Solver *solver);

/* thinc.c: the velocity is left in `advected`, which does not overlap the first scratch fields */

void thinc_advect(Solver *solver, double step, void *advected[3]);

/* compressive.c */

void compressive_transport(Solver *solver, double step, void *previous_fraction);
void compressive_momentum(Solver *solver, double interval, const void *previous_fraction);

/* curvature.c: `work` is four fields and one for each axis. Returns the curvature, which is
 * the first of them or the solver's own; NULL without surface tension. */

void *find_curvature(Solver *solver, void *const *work);
/* The same between viscosity and forces, when the face velocities are spent and free to use. */
void *curvature_for_forces(Solver *solver);

/* pieces.c: `work` is three fields */

void create_pieces(Solver *solver);
void cancel_net_force(Solver *solver, const void *fraction, const void *weight, void *curvature,
                      void *const *work);

/* projection.c */

/* Leaves the velocity in the first scratch fields. */
void apply_viscosity(Solver *solver, double interval, void *const velocity[3]);
ForceArgs force_args(const Solver *solver, double interval, const void *curvature);
/* Takes the velocity from the first scratch fields. */
void apply_forces(Solver *solver, double interval, const void *curvature);
/* Sets the clock's speed, and the pressure equation's source for a step of `horizon`. Returns the
 * most that a cell would gain or lose in it. */
double measure_flow(Solver *solver, double horizon);
void project(Solver *solver, double interval, double horizon, double tolerance,
             bool updates_pressure);

#endif
