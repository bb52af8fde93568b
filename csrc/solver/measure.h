/* Parts of the fields, and sums over them, for the host. Each is of this process's cells. */
#ifndef NN4PDES_SOLVER_MEASURE_H
#define NN4PDES_SOLVER_MEASURE_H

#include "solver.h"

/* One sum for each line along args.axis, x fastest. Of args, set the kind, the axis and the two
 * weights. `component` is that of the velocity, for LINE_MOMENTUM. */
void solver_sum_lines(Solver *solver, LineArgs args, int component, double *sums);
/* The places and the values are on the host. */
void solver_take_cells(Solver *solver, TakeArgs args);
/* In the solver's precision, x fastest. */
void solver_take_box(Solver *solver, void *field, Box box, void *values);

#endif
