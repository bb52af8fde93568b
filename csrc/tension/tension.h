/* Surface tension, as a continuum surface force (CSF). */
#ifndef NN4PDES_TENSION_TENSION_H
#define NN4PDES_TENSION_TENSION_H

#include "flow/flow.h"

/* Returns the curvature, or NULL without surface tension. It takes a field for that, and needs
 * three more and a vector. */
void *find_curvature(Solver *solver, Scratch *scratch);
/* Tells a tape that no solve writes the staircase's fields. */
void declare_staircase_read_only(Solver *solver);

#endif
