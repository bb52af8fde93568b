#include "pool.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "denormals.h"

/* A waiting thread polls, then offers its core to whoever else wants it, then sleeps. The yields
 * last a few hundred microseconds on an idle machine: longer than the serial gaps in a step. */
enum { POLLS = 160, YIELDS = 400 };

/* After this many polls, a task that its own thread has not begun is anybody's. To look sooner
 * would take the ticket out of that thread's cache. */
enum { PATIENCE = 128 };

/* A ticket numbers a round of a job, and only ever grows. A job is announced as its first ticket,
 * plus its count of tasks times TASKS, plus its rounds. */
typedef uint64_t Ticket;
enum { TASKS = MOST_ROUNDS + 1, JOB = TASKS * 2 * MOST_TASKS };

/* A thread, and the task of its number. The pair of cache lines that a core fetches holds only one
 * of the tickets. */
typedef struct {
    _Alignas(128) _Atomic Ticket claimed;
    bool has_helped; /* with another's task, in its last round */
    _Alignas(128) _Atomic Ticket done;
    Pool *pool;
    pthread_t thread;
    bool started;
} Worker;

struct Pool {
    _Alignas(128) _Atomic Ticket job;
    Task task;
    void *context;
    Worker *workers;
    atomic_bool closing;
    _Alignas(128) atomic_int sleepers;
    int threads;
    pid_t process;
    pthread_mutex_t lock;
    pthread_cond_t wake;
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

/* The job is read only after a claim, which keeps it from ending. */
static bool try_task(Pool *pool, Worker *owner, Ticket ticket) {
    Ticket claimed = atomic_load(&owner->claimed);
    if (claimed >= ticket || !atomic_compare_exchange_strong(&owner->claimed, &claimed, ticket))
        return false;
    pool->task(pool->context, (int)(ticket % JOB), (int)(owner - pool->workers));
    atomic_store_explicit(&owner->done, ticket, memory_order_release);
    return true;
}

/* Returns whether the caller had to do the task itself. */
static bool await_task(Pool *pool, Worker *owner, Ticket ticket, int patience) {
    for (int attempt = 0; atomic_load(&owner->done) < ticket; attempt += attempt < POLLS) {
        if (attempt >= patience && try_task(pool, owner, ticket))
            return true;
        wait_briefly(attempt);
    }
    return false;
}

/* No thread is ever waited for unless it holds a task, so one that has lost its core delays nobody.
 * It finds the rounds that it missed done. */
static void work(Pool *pool, Ticket job, int thread) {
    const int count = (int)(job % JOB / TASKS);
    const Ticket first = job - job % JOB, end = first + job % TASKS;
    Worker *workers = pool->workers, *own = &workers[thread];
    for (Ticket ticket = first; ticket < end && thread < count; ticket++) {
        const int patience = own->has_helped ? 0 : PATIENCE;
        own->has_helped = false;
        try_task(pool, own, ticket);
        for (int k = 1; k <= count; k++)
            own->has_helped |= await_task(pool, &workers[(thread + k) % count], ticket,
                                          own->has_helped ? 0 : patience);
    }
}

static Ticket await_job(Pool *pool, Ticket seen) {
    for (int attempt = 0; attempt < POLLS + YIELDS; attempt++) {
        if (atomic_load(&pool->job) != seen)
            return atomic_load(&pool->job);
        wait_briefly(attempt);
    }
    pthread_mutex_lock(&pool->lock);
    atomic_fetch_add(&pool->sleepers, 1);
    while (atomic_load(&pool->job) == seen)
        pthread_cond_wait(&pool->wake, &pool->lock);
    atomic_fetch_sub(&pool->sleepers, 1);
    pthread_mutex_unlock(&pool->lock);
    return atomic_load(&pool->job);
}

static Ticket announce(Pool *pool, int count, int rounds) {
    const Ticket job = (atomic_load(&pool->job) / JOB + 1) * JOB + (Ticket)(count * TASKS + rounds);
    atomic_store(&pool->job, job);
    if (atomic_load(&pool->sleepers) > 0) {
        pthread_mutex_lock(&pool->lock);
        pthread_cond_broadcast(&pool->wake);
        pthread_mutex_unlock(&pool->lock);
    }
    return job;
}

static void *worker_main(void *argument) {
    Worker *worker = argument;
    Pool *pool = worker->pool;
    flush_denormals();
    for (Ticket job = 0;;) {
        job = await_job(pool, job);
        if (atomic_load(&pool->closing))
            return NULL;
        work(pool, job, (int)(worker - pool->workers));
    }
}

Pool *pool_create(int threads) {
    Pool *pool = aligned_alloc(_Alignof(Pool), sizeof *pool);
    Worker *workers = aligned_alloc(_Alignof(Worker), (size_t)threads * sizeof *workers);
    if (!pool || !workers) {
        free(pool);
        free(workers);
        return NULL;
    }
    memset(pool, 0, sizeof *pool);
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
        announce(pool, 0, 0);
        for (int k = 1; k < pool->threads; k++)
            if (pool->workers[k].started)
                pthread_join(pool->workers[k].thread, NULL);
        pthread_cond_destroy(&pool->wake);
        pthread_mutex_destroy(&pool->lock);
    }
    free(pool->workers);
    free(pool);
}

void pool_run(Pool *pool, Task task, void *context, int count, int rounds) {
    pool->task = task;
    pool->context = context;
    work(pool, announce(pool, count, rounds), 0);
}
