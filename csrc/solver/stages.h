/* The stages of a step, and what they share. */
#ifndef NN4PDES_SOLVER_STAGES_H
#define NN4PDES_SOLVER_STAGES_H

#include "methods.h"

#define THREE(array) {(array)[0], (array)[1], (array)[2]}

static inline int dimensions(const Solver *solver) { return solver->domain.shape.dimensions; }

/* beyond.c */

void fill_beyond(Solver *solver);
/* The cells that have this many layers between them and every open side. */
Box clear_of_open_sides(const Solver *solver, Index layers);
/* The least that the open sides' pressures could give the fluid. The lead shows any more. */
double open_side_acceleration(const Solver *solver);

/* fields.c */

void fill_even(Solver *solver, void *field, int width);
/* Only where other cells lie beyond. */
void fill_joined(Solver *solver, void *field, int width);
void fill_velocity(Solver *solver, void *field, int component, int width);
/* For a difference of velocities, which is zero on a moving wall. */
void fill_velocity_change(Solver *solver, void *field, int component, int width);
void copy_field(Solver *solver, void *to, const void *from);
void copy_vector(Solver *solver, void *const to[3], void *const from[3]);
/* The domain's cells, and those just beyond its joined sides. */
Box cells_and_neighbours(const Solver *solver);
void courant_factors(const Solver *solver, double interval, Number factors[3]);
/* Filters along x, on all the rows that filtering across will read. derivative may be NULL. */
void filter_rows(Solver *solver, const void *in, Taps taps, void *out, void *derivative);
/* Books the time since the last call to the stage before. */
void begin_stage(Solver *solver, Stage stage);

/* advection.c */

/* After a lead was taken: 0 if the faces can carry the fraction for the step, or else a step for
 * which they could. */
double shorter_step(const Solver *solver, double step);

/* sharp.c and compressive.c, for the table of methods */

ViscosityArgs sharp_drift(Solver *solver, const Plan *plan);
ViscosityArgs sharp_lead(Solver *solver, double lead);
ViscosityArgs compressive_drift(Solver *solver, const Plan *plan);
ViscosityArgs compressive_lead(Solver *solver, double lead);

/* viscosity.c */

/* The stress of `velocity` acts on itself, and the result goes to scratch. */
static inline ViscosityArgs own_stress(void *const velocity[3]) {
    return (ViscosityArgs){.velocity = THREE(velocity), .start = THREE(velocity), .lag = number(1)};
}

/* The velocities, both in cells, from which the forces make those of the cells and of the faces. */
typedef struct {
    void *for_cells[3], *for_faces[3];
} Stressed;

/* Takes a vector for the faces, which serves the cells too if args has no `out`. */
Stressed apply_viscosity(Solver *solver, double interval, ViscosityArgs args, Scratch *scratch);
/* How much of the way to the middle of an interval the viscous stress can be taken, from 0 to 1. */
double viscous_centring(const Solver *solver, double interval);

/* tension.c */

void curvature_from_columns(Solver *solver, const CurvatureArgs *args);
void curvature_from_normal(Solver *solver, const CurvatureArgs *args);
/* Takes a field for the result, unless the method keeps its own, and needs three more and a vector.
 * NULL without surface tension. */
void *find_curvature(Solver *solver, Scratch *scratch);

/* pieces.c */

void create_pieces(Solver *solver);
/* Needs three fields. */
void cancel_net_force(Solver *solver, const CurvatureArgs *found, Scratch scratch);

/* forces.c */

/* What every piece of physics adds to a kick. The fields that it takes are needed until that runs.
 */
ForceArgs force_args(Solver *solver, double interval, const void *fraction, const void *curvature,
                     Scratch *scratch);
/* Makes the velocity ahead and the faces. Surface tension is left out of an interval of 0. */
void apply_forces(Solver *solver, double interval, const Stressed *start, Scratch scratch);

/* projection.c */

/* Sets the clock's speed, and the pressure equation's source for a step of `horizon`. Returns the
 * most that a cell would gain or lose in it. */
double measure_flow(Solver *solver, double horizon);
/* The tolerance of a step's projection, and that of one at the start or after an edit. */
double step_tolerance(const Solver *solver, double horizon);
double starting_tolerance(const Solver *solver);
void project(Solver *solver, double interval, double horizon, double tolerance,
             bool updates_pressure);

#endif
