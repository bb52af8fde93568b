/* The projection that makes the face velocities divergence-free. */
#ifndef NN4PDES_PRESSURE_PRESSURE_H
#define NN4PDES_PRESSURE_PRESSURE_H

#include "flow/flow.h"

/* The most that a cell may gain or lose in a step, and after a slow solve (see SolveTarget). */
typedef struct {
    double usual, if_dry, if_wet;
    int fewest_iterations;
} Tolerance;

static inline Tolerance strict_tolerance(double tolerance) {
    return (Tolerance){tolerance, tolerance, tolerance, 0};
}

/* Sets the clock's speed, and the pressure equation's source for a step of `next_dt`. Returns the
 * most that a cell would gain or lose in that step. */
double measure_divergence(Solver *solver, double next_dt);
/* The tolerance of a step's projection, and that of one at the start or after an edit. */
Tolerance step_tolerance(const Solver *solver, double next_dt);
double starting_tolerance(const Solver *solver);
/* Makes the faces divergence-free, and corrects the velocity ahead to match. */
void project(Solver *solver, double interval, double next_dt, Tolerance tolerance,
             bool updates_pressure);

/* Forms the conductances, scaled by `reference` and the smallest spacing squared. Of args, set what
 * gives the density. */
void set_conductances(Poisson *poisson, ConductanceArgs args, double reference);
/* Leaves in poisson.work the pressure that balances these forces on the faces. They must not lie in
 * poisson.residual. */
void solve_hydrostatic_balance(Solver *solver, void *const forces[3]);
/* Before a kick: takes the caller's guess of the pressure. Returns whether there was a guess. */
bool use_pressure_guess(Solver *solver);

#endif
