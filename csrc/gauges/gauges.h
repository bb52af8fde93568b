/* Gauges and measurements, which read a flow and do not change it. */
#ifndef NN4PDES_GAUGES_GAUGES_H
#define NN4PDES_GAUGES_GAUGES_H

#include "flow/flow.h"

typedef struct Gauges {
    GaugeArgs args;
    Index rows, capacity, count; /* the sums in a sample; the samples that fit; and those held */
    double *times, *states;      /* states holds each body's */
} Gauges;

/* Call this after any bodies are added. */
void solver_add_gauges(Solver *solver, const Term *terms, const Index *starts, Index rows);
/* Whether the gauges' buffer has room. Each step takes a sample. */
bool solver_can_sample(const Solver *solver);
void solver_sample_gauges(Solver *solver);

/* measure.c: parts of the fields, and sums over them, for the host. Each is of this process's
 * cells. */

/* One sum for each line along args.axis, x fastest. Of args, set the kind, the axis and the two
 * weights. `component` is that of the velocity, for LINE_MOMENTUM. */
void solver_sum_lines(Solver *solver, LineArgs args, int component, double *sums);
/* Reads single cells. The places and the values are on the host. */
void solver_take_cells(Solver *solver, TakeArgs args);
/* Reads a box of a field, in the solver's precision, x fastest. */
void solver_take_box(Solver *solver, void *field, Box box, void *values);

#endif
