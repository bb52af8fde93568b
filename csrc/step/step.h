/* The time integrator: it makes a solver, starts it, and advances it. */
#ifndef NN4PDES_STEP_STEP_H
#define NN4PDES_STEP_STEP_H

#include "flow/flow.h"

/* solver is zeroed memory, and the grid's halo is chosen here. Call solver_close whether or not
 * this succeeds. The caller then writes the fields, and calls solver_restore or solver_start.
 * Failures are left in the domain. */
bool solver_open(Solver *solver, const Backend *backend, DeviceOptions options, Subdomain grid,
                 const Settings *settings, const Communicator *comm);
void solver_close(Solver *solver);

/* Fills in only the table of fields, of zeroed memory. */
void solver_list_fields(Solver *solver);

/* start.c */

/* Brings halos and all else that follows from the fields up to date. */
void solver_restore(Solver *solver);
/* solver_restore, which also makes the velocity divergence-free, and drops the lead. */
void solver_project(Solver *solver);
/* With the velocity still zero, finds the pressure that the flow starts with. */
void solver_start(Solver *solver);
/* After solver_start, once the first velocity is written: projects it, and checks a fixed step. */
void solver_set_off(Solver *solver);
/* Brings all that varies in time up to the clock, if it is not there. */
void solver_follow_clock(Solver *solver);

/* step.c */

/* Takes one step towards `target`, and shortens it so as to land there evenly. `following` is the
 * target after that. Either may be infinite, and so may `cap`, the longest adaptive step. */
void solver_step(Solver *solver, double target, double following, double cap);

/* Plans the step that the flow allows as it is, whatever the last one was. */
void solver_plan_afresh(Solver *solver);
/* Takes the lead afresh for the fixed step, with the sides as they are now. */
void solver_take_lead(Solver *solver);

/* changes.c: what the caller changes between steps */

/* What was changed acts from now, so the next step takes its lead again. */
void solver_drop_lead(Solver *solver);
/* Call this after the pressure's guess was written. The next pressure solve starts from it. */
void solver_use_guess(Solver *solver);

/* A force that is set at this many steps in a row is taken to vary smoothly between them. */
enum { SAMPLES_OF_A_SIGNAL = 3 };

typedef struct {
    bool had_force, has_force; /* before the change, and after it */
    bool is_new;               /* the change is not 0 everywhere */
    bool is_taped;
    double acceleration; /* the most that the new force gives a cell */
} ForceChange;

/* After a change of the caller's force was written in its field. The caller then writes the force
 * itself, and uses it or drops it. */
void solver_change_force(Solver *solver, ForceChange change);
/* The part of solver_change_force that amends the velocities, as if the change had acted from
 * `behind` before the clock's time. */
void solver_amend_force(Solver *solver);
/* Counts the force as set again before each step since it was last set. */
void solver_hold_force(Solver *solver);
/* A force that the caller may go on setting starts with a short step, which shows its rate. */
void solver_ease_force(Solver *solver, double cap);

#endif
