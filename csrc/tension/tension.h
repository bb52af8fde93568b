/* Surface tension. */
#ifndef NN4PDES_TENSION_TENSION_H
#define NN4PDES_TENSION_TENSION_H

#include "flow/flow.h"

/* Takes a field for the result, and needs three more and a vector. NULL without surface tension. */
void *find_curvature(Solver *solver, Scratch *scratch);

/* Tells a tape that no solve writes its fields. */
void keep_staircase_steady(Solver *solver);

#endif
