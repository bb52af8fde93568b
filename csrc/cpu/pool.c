#include "pool.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "denormals.h"

/* A waiting thread polls, then offers its core to whoever else wants it, then sleeps. The yields
 * last a few hundred microseconds on an idle machine: longer than the serial gaps in a step. */
enum { POLLS = 64, YIELDS = 400 };

typedef struct {
    _Alignas(64) atomic_int remaining; /* tasks of this thread's share not yet claimed */
    Pool *pool;
    pthread_t thread;
    bool started;
} Worker;

struct Pool {
    int threads;
    pid_t process;
    Worker *workers;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    Task task;
    void *context;
    int count;
    atomic_uint round;
    atomic_int unfinished, sleepers;
    atomic_bool closing;
};

static void wait_briefly(int attempt) {
    if (attempt >= POLLS) {
        sched_yield();
        return;
    }
#if defined(__x86_64__)
    _mm_pause();
#endif
}

static int share_end(const Pool *pool, int thread) {
    return (int)((long long)pool->count * (thread + 1) / pool->threads);
}

/* The job is read only after a claim, which keeps it from ending. No thread is ever waited for
 * unless it holds a task, so one that has lost its core delays nobody. */
static void work(Pool *pool, int thread) {
    for (int k = 0; k < pool->threads; k++) {
        const int owner = (thread + k) % pool->threads;
        atomic_int *remaining = &pool->workers[owner].remaining;
        for (int left = atomic_load(remaining); left > 0;) {
            if (!atomic_compare_exchange_weak(remaining, &left, left - 1))
                continue;
            pool->task(pool->context, share_end(pool, owner) - left, thread);
            atomic_fetch_sub(&pool->unfinished, 1);
            left--;
        }
    }
}

static void await_round(Pool *pool, unsigned seen) {
    for (int attempt = 0; attempt < POLLS + YIELDS; attempt++) {
        if (atomic_load(&pool->round) != seen)
            return;
        wait_briefly(attempt);
    }
    pthread_mutex_lock(&pool->lock);
    atomic_fetch_add(&pool->sleepers, 1);
    while (atomic_load(&pool->round) == seen)
        pthread_cond_wait(&pool->wake, &pool->lock);
    atomic_fetch_sub(&pool->sleepers, 1);
    pthread_mutex_unlock(&pool->lock);
}

static void start_round(Pool *pool) {
    atomic_fetch_add(&pool->round, 1);
    if (atomic_load(&pool->sleepers) > 0) {
        pthread_mutex_lock(&pool->lock);
        pthread_cond_broadcast(&pool->wake);
        pthread_mutex_unlock(&pool->lock);
    }
}

static void *worker_main(void *argument) {
    Worker *worker = argument;
    Pool *pool = worker->pool;
    flush_denormals();
    for (unsigned seen = 0;;) {
        await_round(pool, seen);
        seen = atomic_load(&pool->round);
        if (atomic_load(&pool->closing))
            return NULL;
        work(pool, (int)(worker - pool->workers));
    }
}

Pool *pool_create(int threads) {
    Pool *pool = calloc(1, sizeof *pool);
    Worker *workers = aligned_alloc(_Alignof(Worker), (size_t)threads * sizeof *workers);
    if (!pool || !workers) {
        free(pool);
        free(workers);
        return NULL;
    }
    memset(workers, 0, (size_t)threads * sizeof *workers);
    pool->threads = threads;
    pool->process = getpid();
    pool->workers = workers;
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->wake, NULL);
    /* Signals are left to the program's own threads. */
    sigset_t all, previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    for (int k = 1; k < threads; k++) {
        workers[k].pool = pool;
        workers[k].started =
            pthread_create(&workers[k].thread, NULL, worker_main, &workers[k]) == 0;
    }
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    return pool;
}

bool pool_is_inherited(const Pool *pool) { return pool->process != getpid(); }

void pool_destroy(Pool *pool) {
    if (!pool)
        return;
    if (!pool_is_inherited(pool)) {
        atomic_store(&pool->closing, true);
        start_round(pool);
        for (int k = 1; k < pool->threads; k++)
            if (pool->workers[k].started)
                pthread_join(pool->workers[k].thread, NULL);
        pthread_cond_destroy(&pool->wake);
        pthread_mutex_destroy(&pool->lock);
    }
    free(pool->workers);
    free(pool);
}

void pool_run(Pool *pool, Task task, void *context, int count) {
    pool->task = task;
    pool->context = context;
    pool->count = count;
    atomic_store(&pool->unfinished, count);
    for (int k = 0; k < pool->threads; k++)
        atomic_store(&pool->workers[k].remaining, share_end(pool, k) - share_end(pool, k - 1));
    start_round(pool);
    work(pool, 0);
    for (int attempt = 0; atomic_load(&pool->unfinished) > 0; attempt += attempt < POLLS)
        wait_briefly(attempt);
}
