/* The loop around each kernel. The build compiles each topic's once for each vector level,
 * precision and number of dimensions. */
#ifndef NN4PDES_CPU_LOOPS_H
#define NN4PDES_CPU_LOOPS_H

#include "backend.h"

/* Where a loop leaves its totals: a sum for each row of the launch, and its thread's maxima. */
typedef struct {
    double *row_sums;
    double largest[2];
} Partial;

/* Runs a launch on some of its rows. partial is NULL if nobody wants the totals. */
typedef void (*Loop)(const Model *model, const Launch *launch, const Box *rows, Partial *partial);

/* Runs a transpose on some of its rows, and adds to the adjoints. */
typedef void (*ReverseLoop)(const Transpose *job, const Box *rows, ScalarAdjoints *adjoints);

/* A kernel's loop, or its transpose's. */
typedef struct {
    KernelId kernel;
    Loop forward;
    ReverseLoop reverse;
} LoopEntry;

/* What one of the build's units holds. */
typedef struct {
    int vector_bytes, precision, dimensions, count;
    const LoopEntry *entries;
} LoopSet;

/* The build lists them here, narrowest vectors first. It ends with NULL. */
extern const LoopSet *const LOOP_SETS[];

/* Ends a unit. The build sets its name, as LOOP_SET. */
#define DEFINE_LOOP_SET(...)                                                                       \
    static const LoopEntry ENTRIES[] = {__VA_ARGS__};                                              \
    const LoopSet LOOP_SET = {VECTOR_BYTES, PRECISION, DIM, sizeof ENTRIES / sizeof *ENTRIES,      \
                              ENTRIES};

#endif
