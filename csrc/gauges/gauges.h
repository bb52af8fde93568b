/* Gauges and measurements, which read a flow and do not change it. */
#ifndef NN4PDES_GAUGES_GAUGES_H
#define NN4PDES_GAUGES_GAUGES_H

#include "flow/flow.h"

typedef struct Gauges {
    GaugeArgs args;
    Index rows, capacity, count; /* the sums in a sample; the samples that fit; and those held */
    double *times, *states;      /* states holds each body's */
    bool has_pass[PASS_COUNT];
} Gauges;

/* Call this after any bodies are added. */
void solver_add_gauges(Solver *solver, const Term *terms, const Index *starts,
                       const uint8_t *passes, Index rows);
/* Whether the gauges' buffer has room. Each step takes a sample. */
bool solver_can_sample(const Solver *solver);
/* Samples a state that no step has just made. */
void solver_sample_gauges(Solver *solver);
/* A step leaves most of what find_wall_force needs. */
void ready_wall_forces(Solver *solver, bool is_after_step);
/* Leaves the force on a wall's faces in a scratch vector, in the units of the kernel wall_force. */
void find_wall_force(Solver *solver, int wall, bool is_unit, void *out[3]);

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
