/* A pool of threads that belongs to one simulation. */
#ifndef NN4PDES_CPU_POOL_H
#define NN4PDES_CPU_POOL_H

#include <stdbool.h>

enum { MOST_TASKS = 256, MOST_ROUNDS = 255 };

typedef struct Pool Pool;
typedef void (*Task)(void *context, int round, int task);

/* threads counts the caller. If the system grants fewer, the rest do their work. */
Pool *pool_create(int threads);
void pool_destroy(Pool *pool);
/* Whether the pool came through a fork, which its threads did not. */
bool pool_is_inherited(const Pool *pool);
/* Runs tasks 0 to count - 1 in each round, and ends a round before it begins the next. Each thread
 * takes its own task, and that of any thread that is slow to start. */
void pool_run(Pool *pool, Task task, void *context, int count, int rounds);

#endif
