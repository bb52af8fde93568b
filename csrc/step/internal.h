/* What only the files of this topic call. */
#ifndef NN4PDES_STEP_INTERNAL_H
#define NN4PDES_STEP_INTERNAL_H

#include "flow/flow.h"

typedef struct {
    double step;          /* for the fraction */
    double interval;      /* for the velocity */
    double horizon;       /* the longest step that the new velocity may carry the fraction for */
    double planned, lead; /* for the clock */
    bool lands;
    bool takes_lead; /* the clock's lead does not suit this step */
} Plan;

Plan plan_step(const Solver *solver, double target, double following);

/* kick.c */

/* Samples all that varies in time. That may refuse the step, and nothing acts until it is applied.
 */
void sample_drive(Solver *solver, Moment moment);
void apply_drive(Solver *solver);
/* Both, unless they were the last. */
void drive_at(Solver *solver, Moment moment);

void make_kick(Solver *solver, Kick kick);
/* Refuses to go on from a kick to which a piece of physics objected. */
void heed_objection(Solver *solver);

#endif
