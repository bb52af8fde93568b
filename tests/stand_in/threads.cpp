/* A block's threads are fibres, which change places at each barrier. Every other launch runs its
 * blocks and threads backwards, so that a kernel that depends on their order gives itself away. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "stand_in.h"

dim3 threadIdx, blockIdx, gridDim;
Moment moment;

enum { STACK_BYTES = 1 << 17 };

struct Fibre {
    void *context[5];
    bool is_done;
};

static Fibre scheduler, fibres[MOST_THREADS], *current;
static unsigned fibre_count;
static void (*running)(Job);
static const Job *running_job;

/* swapcontext would make a system call, and the sanitizer must not see a longjmp. */
#define UNWATCHED __attribute__((noinline, no_sanitize("address", "undefined")))
UNWATCHED static void jump(Fibre *to) { __builtin_longjmp(to->context, 1); }
UNWATCHED static void change(Fibre *from, Fibre *to) {
    if (!__builtin_setjmp(from->context))
        jump(to);
}

static void fibre_main() {
    for (Fibre *own = current;; own->is_done = true) {
        change(own, &scheduler);
        running(*running_job);
    }
}

UNWATCHED static void start_fibre(ucontext_t *context) {
    if (!__builtin_setjmp(scheduler.context))
        setcontext(context);
}

static void create_fibres(unsigned count) {
    for (; fibre_count < count; fibre_count++) {
        current = fibres + fibre_count;
        ucontext_t context;
        getcontext(&context);
        context.uc_stack.ss_sp =
            mmap(nullptr, STACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        /* Staggered, or all their tops would share a cache set. */
        context.uc_stack.ss_size = STACK_BYTES - 192 * (fibre_count % THREADS);
        makecontext(&context, fibre_main, 0);
        start_fibre(&context);
    }
}

static void diverged() {
    fprintf(stderr, "only some threads of a block reached a barrier\n");
    abort();
}

void __syncthreads() { current == &scheduler ? diverged() : change(current, &scheduler); }

static bool has_fenced;

void __threadfence() { has_fenced = true; }

unsigned atomicInc(unsigned *to, unsigned most) {
    const unsigned old = *to;
    *to = old >= most ? 0 : old + 1;
    moment.launch += 2 * (old >= most && has_fenced);
    has_fenced = false;
    return old;
}

/* If the first thread meets no barrier, no other may, and they need no fibres. */
static void run_block(unsigned threads, bool backwards) {
    bool has_barrier = false;
    for (unsigned done = 0; done == 0; moment.round++) {
        for (unsigned k = 0; k < threads; k++) {
            threadIdx.x = backwards ? threads - 1 - k : k;
            current = k == 0 || has_barrier ? &fibres[threadIdx.x] : &scheduler;
            current->is_done = current == &scheduler;
            current->is_done ? running(*running_job) : change(&scheduler, current);
            has_barrier |= !current->is_done;
            done += current->is_done;
        }
        if (done != 0 && done != threads)
            diverged();
    }
}

void run_grid(void (*kernel)(Job), const Job &job, unsigned blocks, unsigned threads) {
    create_fibres(threads);
    running = kernel;
    running_job = &job;
    moment.kernel = job.launch.kernel;
    gridDim = dim3(blocks);
    const bool backwards = moment.launch++ % 2;
    for (unsigned k = 0; k < blocks; k++) {
        blockIdx.x = backwards ? blocks - 1 - k : k;
        run_block(threads, backwards);
    }
}
