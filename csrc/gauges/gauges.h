/* What watches a flow. */
#ifndef NN4PDES_GAUGES_GAUGES_H
#define NN4PDES_GAUGES_GAUGES_H

#include "flow/flow.h"

typedef struct Gauges {
    GaugeArgs args;
    Index rows, capacity, count; /* of a sample; and the samples that fit, and that are held */
    double *times, *states;      /* the second holds each body's */
} Gauges;

/* After any bodies. */
void solver_add_gauges(Solver *solver, const Term *terms, const Index *starts, Index rows);
/* Whether the gauges' buffer has room. Each step takes a sample. */
bool solver_can_sample(const Solver *solver);
void solver_sample_gauges(Solver *solver);

/* Parts of the fields, and sums over them, for the host. Each is of this process's cells. */

/* One sum for each line along args.axis, x fastest. Of args, set the kind, the axis and the two
 * weights. `component` is that of the velocity, for LINE_MOMENTUM. */
void solver_sum_lines(Solver *solver, LineArgs args, int component, double *sums);
/* The places and the values are on the host. */
void solver_take_cells(Solver *solver, TakeArgs args);
/* In the solver's precision, x fastest. */
void solver_take_box(Solver *solver, void *field, Box box, void *values);

#endif
