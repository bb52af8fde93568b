/* The stages of a step, and what they share. */
#ifndef NN4PDES_SOLVER_STAGES_H
#define NN4PDES_SOLVER_STAGES_H

#include "solver.h"

#define THREE(array) {(array)[0], (array)[1], (array)[2]}

static inline int dimensions(const Solver *solver) { return solver->domain.shape.dimensions; }
static inline bool is_compressive(const Solver *solver) {
    return solver->settings.method == METHOD_COMPRESSIVE;
}

/* beyond.c */

void fill_beyond(Solver *solver);
/* The cells that have this many layers between them and every open side. */
Box clear_of_open_sides(const Solver *solver, Index layers);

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

/* timestep.c */

typedef struct {
    double step;          /* for the fraction */
    double interval;      /* for the velocity */
    double horizon;       /* the longest step that the new velocity may carry the fraction for */
    double planned, lead; /* for the clock */
    bool lands;
    bool takes_lead; /* the clock's lead does not suit this step */
} Plan;

Plan plan_step(const Solver *solver, double target, double following);
double stable_step(const Solver *solver);
/* The same without the limit of the flow's speed. */
double resting_step(const Solver *solver);
double natural_step(const Solver *solver);
/* After a lead was taken: 0 if the faces can carry the fraction for the step, or else a step for
 * which they could. */
double shorter_step(const Solver *solver, double step);
/* The time over which the pressure solve keeps to its tolerance. */
double flow_horizon(const Solver *solver, double horizon);
void refuse_fixed_step(Solver *solver, const char *cause, double safe);

/* How much of the way to the middle of an interval the viscous stress can be taken, from 0 to 1. */
double viscous_centring(const Solver *solver, double interval);

/* advection.c: "plic" and "thinc". The face velocities are spent afterwards. */

/* Moves the fraction to `out`, which may be the solver's own, and leaves the mass fluxes in
 * scratch. Returns the liquid that left the domain. */
double carry_fraction(Solver *solver, double step, void *out);
/* Moves `from` to `to` with those fluxes. If `prediction` is not 0, the face velocities' fields get
 * the result plus that many times what `from` exceeded `to` by. */
void carry_velocity(Solver *solver, double step, const void *fraction, void *const from[3],
                    void *const to[3], double prediction);
/* A field for a fraction that is only tried, which neither call disturbs. */
void *trial_fraction(Solver *solver);

/* compressive.c */

void compressive_transport(Solver *solver, double step, void *previous_fraction);
void compressive_momentum(Solver *solver, double interval, const void *previous_fraction);

/* curvature.c: `work` is four fields and one for each axis. Returns the curvature, which is
 * the first of them or the solver's own; NULL without surface tension. */

void *find_curvature(Solver *solver, void *const *work);
/* How far from a side the curvature feels the halo. */
static inline Index unsure_layers(const Solver *solver) { return is_compressive(solver) ? 4 : 2; }
/* The same between viscosity and forces, when the face velocities are spent and free to use. */
void *curvature_for_forces(Solver *solver);

/* pieces.c: `work` is three fields */

void create_pieces(Solver *solver);
void cancel_net_force(Solver *solver, const void *fraction, const void *weight, void *curvature,
                      void *const *work);

/* projection.c */

/* The stress of `velocity` acts on itself, and the result goes to the first scratch fields. */
static inline ViscosityArgs viscosity_in_scratch(const Solver *solver, void *const velocity[3]) {
    return (ViscosityArgs){.velocity = THREE(velocity),
                           .start = THREE(velocity),
                           .out = THREE(solver->scratch),
                           .lag = number(1)};
}

/* Of args, this sets the fraction and the rate. It must write the first scratch fields. */
void apply_viscosity(Solver *solver, double interval, ViscosityArgs args);
/* Queues what the weight needs of `fraction`, into the two fields of `work`. */
ForceArgs force_args(Solver *solver, double interval, const void *fraction, const void *curvature,
                     void *const *work);
/* Makes `ahead` from `velocity`, and the faces from the first scratch fields. */
void apply_forces(Solver *solver, double interval, const void *curvature, void *const velocity[3]);
/* Sets the clock's speed, and the pressure equation's source for a step of `horizon`. Returns the
 * most that a cell would gain or lose in it. */
double measure_flow(Solver *solver, double horizon);
void project(Solver *solver, double interval, double horizon, double tolerance,
             bool updates_pressure);

#endif
