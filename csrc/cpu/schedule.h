/* How launches are shared among threads. Every cell gets the inputs that it would have had in plain
 * order, so results depend neither on the number of threads nor on where they meet. */
#ifndef NN4PDES_CPU_SCHEDULE_H
#define NN4PDES_CPU_SCHEDULE_H

#include "pipeline.h"
#include "pool.h"

/* Whether any launch is large enough to share. */
bool wants_threads(const Launches *all);
/* pool may be NULL if threads is 1. */
void schedule(const Launches *all, Pool *pool, int threads);

/* slabs.c: one pipeline, on a large grid. */
void run_in_slabs(const Launches *pipeline, Pool *pool, int threads);

/* strips.c: one transpose. */
void run_in_strips(ReverseLoop loop, const Transpose *job, int dimensions, Pool *pool, int threads,
                   ScalarAdjoints *adjoints);

#endif
