/* The drift: advection of the volume fraction, and of all else by its mass fluxes. */
#ifndef NN4PDES_TRANSPORT_TRANSPORT_H
#define NN4PDES_TRANSPORT_TRANSPORT_H

#include "flow/flow.h"

/* Advects the fluid for a step, and leaves in `velocity` where the kick starts. The kick is to last
 * `interval`, and to end a lead after the step. */
Drift drift(Solver *solver, double step, double interval, double lead);
/* The drift for taking a lead, which starts from `velocity` and changes no other field of the
 * fluid's. */
Drift drift_for_lead(Solver *solver, double lead);
/* Counts any outflow that a GPU deferred. Call it once after each drift that is not for a lead. */
void settle_outflow(Solver *solver);

#endif
