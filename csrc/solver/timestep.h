/* The length of a step: the least that any piece of physics allows. */
#ifndef NN4PDES_SOLVER_TIMESTEP_H
#define NN4PDES_SOLVER_TIMESTEP_H

#include "physics.h"

/* A lead within this share of half the step is kept. */
#define LEAD_SLACK 0.02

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
/* The same without the limit of the flow's speed: infinite if nothing else sets one, or a finite
 * stand-in. */
double forced_step(const Solver *solver);
double resting_step(const Solver *solver);
/* The step if the caller's code set no limit. It may be infinite. */
double step_of_flow(const Solver *solver);
/* The step, or a stand-in if it is infinite. */
double or_idle(double step);
/* From one over the step. */
Limit limit_for_rate(double rate);
double natural_step(const Solver *solver);
/* The time over which the pressure solve keeps to its tolerance. */
double flow_horizon(const Solver *solver, double horizon);
void refuse_fixed_step(Solver *solver, const char *cause, double safe);

#endif
