/* Surface tension, as a continuum surface force (CSF). */
#ifndef NN4PDES_TENSION_TENSION_H
#define NN4PDES_TENSION_TENSION_H

#include "flow/flow.h"

/* Returns the curvature, or NULL without surface tension. It takes a field for that, and needs
 * three more and a vector. */
void *find_curvature(Solver *solver, Scratch *scratch);
/* Tells a tape that no solve writes the staircase's fields. */
void declare_staircase_read_only(Solver *solver);

/* line_force.c */

/* From now on, each curvature also finds what add_line_forces needs. That takes a field. */
void keep_line_forces(Solver *solver);
/* Finds that for the present fraction. It takes all of the scratch. */
void find_line_forces(Solver *solver);
/* Adds surface tension's force on a side or on the obstacle, in the units of wall_force. */
void add_line_forces(Solver *solver, int wall, Box cells, void *const out[3]);

#endif
