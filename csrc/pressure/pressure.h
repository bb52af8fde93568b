/* The projection that makes the face velocities divergence-free. */
#ifndef NN4PDES_PRESSURE_PRESSURE_H
#define NN4PDES_PRESSURE_PRESSURE_H

#include "flow/flow.h"

/* The most that a cell may gain or lose in a step, and after a slow solve (see Target). */
typedef struct {
    double usual, if_dry, if_wet;
    int fewest_iterations;
} Tolerance;

static inline Tolerance strictly(double tolerance) {
    return (Tolerance){tolerance, tolerance, tolerance, 0};
}

/* Sets the clock's speed, and the pressure equation's source for a step of `horizon`. Returns the
 * most that a cell would gain or lose in it. */
double measure_flow(Solver *solver, double horizon);
/* The tolerance of a step's projection, and that of one at the start or after an edit. */
Tolerance step_tolerance(const Solver *solver, double horizon);
double starting_tolerance(const Solver *solver);
void project(Solver *solver, double interval, double horizon, Tolerance tolerance,
             bool updates_pressure);

/* Forms the conductances, scaled by `reference` and the smallest spacing squared. Of args, set what
 * gives the density. */
void set_conductances(Poisson *poisson, ConductanceArgs args, double reference);
/* Leaves in poisson.work the pressure that balances these forces on the faces. They must not lie in
 * poisson.residual. */
void balance_forces(Solver *solver, void *const forces[3]);
/* Before a kick: takes the caller's guess of the pressure, if there is one. Returns whether there
 * was. */
bool take_guess(Solver *solver);

#endif
