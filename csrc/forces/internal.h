/* What only the files of this topic call. */
#ifndef NN4PDES_FORCES_INTERNAL_H
#define NN4PDES_FORCES_INTERNAL_H

#include "flow/flow.h"

/* Gives the arguments the drag of this kick. */
void add_drag(Solver *solver, ForceArgs *args, Scratch *scratch);
/* The step that gravity and the caller's force allow. */
Limit gravity_limit(const Solver *solver);

#endif
