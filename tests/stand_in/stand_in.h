/* What the stand-in's parts share. */
#ifndef NN4PDES_STAND_IN_PARTS_H
#define NN4PDES_STAND_IN_PARTS_H

#include "cuda_runtime.h"

#include "job.h"

/* Tests read and set these: see stand_in/__init__.py. A set of cards has a bit for each. */
struct Counters {
    long launches, downloads, uploads, allocations, queued;
    long fail_after;           /* calls, until one fails; or -1 */
    long cards, busy, unbuilt; /* their number; and those that refuse a context, or the kernels */
    long contexts, selected;   /* the cards that have one; and the thread's, or -1 */
    long races, racing_kernel, words_read, words_written;
    long graphs, refuses_graphs, replayed; /* `replayed` is among the launches */
    long bytes_downloaded, held_updates;   /* the second: of all the graphs that there are */
    long alone[KERNEL_COUNT];              /* the launches that each kernel had to itself */
};
extern "C" Counters stand_in;

/* threads.cpp */

enum { MOST_THREADS = 1024 };

/* Where the running thread is. A round ends at a barrier. */
struct Moment {
    unsigned launch, round;
    int kernel;
};
extern Moment moment;
void run_grid(void (*kernel)(Job), const Job &job, unsigned blocks, unsigned threads);

/* runtime.cpp */

bool is_device_memory(const void *address);

#endif
