/* What only the files of this topic call. */
#ifndef NN4PDES_STEP_INTERNAL_H
#define NN4PDES_STEP_INTERNAL_H

#include "flow/flow.h"

/* plan.c */

typedef struct {
    double step;          /* for the fraction */
    double interval;      /* for the velocity */
    double next_dt;       /* the longest step that the new velocity may carry the fraction for */
    double planned, lead; /* for the clock */
    bool lands;
    bool takes_lead; /* the clock's lead does not suit this step */
} Plan;

Plan plan_step(const Solver *solver, double target, double following);
/* Fails with STATUS_REFUSED if a fixed step is too long for the flow as it is. */
void solver_check_fixed_step(Solver *solver);

/* kick.c */

/* Samples all that varies in time, which may refuse the step. Nothing acts until it is applied. */
void sample_signals(Solver *solver, KickTime kick_time);
void apply_signals(Solver *solver);
/* Samples and applies the signals, unless that was last done for this kick. */
void update_signals(Solver *solver, KickTime kick_time);
void make_kick(Solver *solver, Kick kick);
/* Refuses to go on from a kick that could not do all that the case asks: see Solver.refusal. */
void raise_refusal(Solver *solver);

#endif
