/* The forces of a kick. One kernel applies them all, on the faces. */
#ifndef NN4PDES_FORCES_FORCES_H
#define NN4PDES_FORCES_FORCES_H

#include "flow/flow.h"

/* Makes the velocity ahead and the faces. Surface tension is left out of an interval of 0. */
void apply_forces(Solver *solver, const Kick *kick);
/* The paper's stage 1. The result is in poisson.work, until the next call of any kind. */
void solver_hydrostatic_pressure(Solver *solver);

/* external_force.c: the caller's own force */

/* Call this after the body force was written. The force acts until it is dropped. */
void solver_use_force(Solver *solver);
void solver_drop_force(Solver *solver);

/* The rest are called while the force's field holds a change of the force. */

/* Whether the change may act on the last kick, after the fact. */
bool can_amend_force(const Solver *solver);
/* Adds the change to the velocity ahead and the faces. Before that, `velocity` gains this share of
 * the one ahead. */
void add_force_change(Solver *solver, double interval, double share);

/* What a change of a force that may follow the flow asks of the step. */
typedef struct {
    double step;    /* a shorter step to go on with, or 0 */
    bool is_abrupt; /* the change is no sample of a smooth force, and acts from now */
} StepAdvice;

/* Call this before the clock knows of the change (feedback.c). */
StepAdvice assess_force_change(Solver *solver);

#endif
