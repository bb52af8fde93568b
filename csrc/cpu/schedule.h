/* The order in which rows are computed: shared among threads, and blocked for the cache. */
#ifndef NN4PDES_CPU_SCHEDULE_H
#define NN4PDES_CPU_SCHEDULE_H

#include "loops.h"
#include "pool.h"

typedef struct {
    _Alignas(64) Partial partial;
} ThreadTotals;

/* Launches over the same rows, each trailing the one before by its lag. */
typedef struct {
    const Loop *loops;
    const Model *model;
    const Launch *launches;
    int count;
    int dimensions, precision;
    ThreadTotals *totals; /* for the last launch, one for each thread; or NULL */
} Pipeline;

/* How many threads this much work can keep busy. */
int pipeline_threads(const Pipeline *pipeline, int threads);
/* pool may be NULL if threads is 1. */
void pipeline_run(const Pipeline *pipeline, Pool *pool, int threads);

#endif
