/* A vector that varies in time. Only a caller's function needs anything from outside the core. */
#ifndef NN4PDES_SOLVER_SIGNALS_H
#define NN4PDES_SOLVER_SIGNALS_H

#include "domain.h"

/* A step covers this much of an oscillation: 32 make a period, whose effect is then right within
 * 0.2%. */
#define STEP_IN_RADIANS 0.19634954084936207

/* The first of these that it has: a function, a spline, or a period. With none it is `amplitude`.
 */
typedef struct {
    Vector amplitude;
    double period, phase, ramp;
    Index knots;
    const double *times;
    const double *cubics; /* for each knot, 4 vectors: the highest power of the time since first */
    /* Returns false on failure. */
    bool (*function)(void *context, double time, Vector value);
    void *context;
    double longest_step; /* that follows it well; may be infinite */
} Signal;

/* Refuses the step if the function fails. */
void signal_value(Domain *domain, const Signal *signal, double time, Vector value);
/* From 0 at a time of 0 to 1 after `ramp`, with no jump in its first two derivatives. */
double fade_in(double time, double ramp);

#endif
