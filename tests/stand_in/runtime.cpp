/* Device memory is mapped apart, and faults unless a kernel or a copy is running. A block's threads
 * are fibres, which change places at each barrier. Every other launch runs its blocks and threads
 * backwards, so that a kernel that depends on their order gives itself away. Not thread-safe. */
#include "cuda_runtime.h"

#include <sanitizer/asan_interface.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "job.h"

dim3 threadIdx, blockIdx, gridDim;

/* Tests read the counts, and set fail_after to make a later call fail. */
struct Counters {
    long launches, downloads, uploads, allocations, fail_after;
};
extern "C" {
__attribute__((visibility("default"))) Counters stand_in = {0, 0, 0, 0, -1};
}

#define MAY_FAIL()                                                                                 \
    if (stand_in.fail_after >= 0 && stand_in.fail_after-- == 0)                                    \
    return cudaErrorInjected

/* Memory */

enum { PAGE = 4096, MOST_ALLOCATIONS = 4096, MEMORY = 1 << 30 };

struct Allocation {
    char *start;
    size_t bytes;
    size_t mapped() const { return (bytes + PAGE - 1) / PAGE * PAGE; }
};

static Allocation allocations[MOST_ALLOCATIONS];

static void protect_all(int access) {
    for (long k = 0; k < stand_in.allocations; k++)
        mprotect(allocations[k].start, allocations[k].mapped(), access);
}

struct Access {
    Access() { protect_all(PROT_READ | PROT_WRITE); }
    ~Access() { protect_all(PROT_NONE); }
};

static Allocation *holder(const void *memory, size_t bytes) {
    const char *start = static_cast<const char *>(memory);
    for (Allocation *a = allocations; a < allocations + stand_in.allocations; a++)
        if (start >= a->start && start + bytes <= a->start + a->bytes)
            return a;
    return nullptr;
}

cudaError_t cudaMalloc(void **memory, size_t bytes) {
    MAY_FAIL();
    if (bytes > MEMORY || stand_in.allocations == MOST_ALLOCATIONS)
        return cudaErrorMemoryAllocation;
    Allocation a = {nullptr, bytes};
    /* With a page on either side that is never accessible. */
    void *pages =
        mmap(nullptr, a.mapped() + 2 * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED)
        return cudaErrorMemoryAllocation;
    *memory = a.start = static_cast<char *>(pages) + PAGE;
    allocations[stand_in.allocations++] = a;
    const Access access;
    memset(a.start, 0xff, bytes);
    ASAN_POISON_MEMORY_REGION(a.start + bytes, a.mapped() - bytes);
    return cudaSuccess;
}

cudaError_t cudaFree(void *memory) {
    Allocation *a = holder(memory, 0);
    if (!a || a->start != memory)
        return memory ? cudaErrorInvalidValue : cudaSuccess;
    ASAN_UNPOISON_MEMORY_REGION(a->start, a->mapped());
    munmap(a->start - PAGE, a->mapped() + 2 * PAGE);
    *a = allocations[--stand_in.allocations];
    return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void *memory, int value, size_t bytes, cudaStream_t) {
    MAY_FAIL();
    if (!holder(memory, bytes))
        return cudaErrorInvalidValue;
    const Access access;
    memset(memory, value, bytes);
    return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t) {
    MAY_FAIL();
    const bool up = kind == cudaMemcpyHostToDevice;
    if (!holder(up ? to : from, bytes) || holder(up ? from : to, 1))
        return cudaErrorInvalidValue;
    (up ? stand_in.uploads : stand_in.downloads)++;
    const Access access;
    memcpy(to, from, bytes);
    return cudaSuccess;
}

/* Threads */

enum { STACK_BYTES = 1 << 17 };

struct Fibre {
    void *context[5];
    bool is_done;
};

static Fibre scheduler, fibres[THREADS], *current;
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

static void create_fibres() {
    for (current = fibres; current < fibres + THREADS; current++) {
        ucontext_t context;
        getcontext(&context);
        context.uc_stack.ss_sp =
            mmap(nullptr, STACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        /* Staggered, or all their tops would share a cache set. */
        context.uc_stack.ss_size = STACK_BYTES - 192 * (current - fibres);
        makecontext(&context, fibre_main, 0);
        start_fibre(&context);
    }
}

static void diverged() {
    fprintf(stderr, "only some threads of a block reached a barrier\n");
    abort();
}

void __syncthreads() { current == &scheduler ? diverged() : change(current, &scheduler); }

/* If the first thread meets no barrier, no other may, and they need no fibres. */
static void run_block(bool backwards) {
    bool has_barrier = false;
    for (int done = 0; done == 0;) {
        for (unsigned k = 0; k < THREADS; k++) {
            threadIdx.x = backwards ? THREADS - 1 - k : k;
            current = k == 0 || has_barrier ? &fibres[threadIdx.x] : &scheduler;
            current->is_done = current == &scheduler;
            current->is_done ? running(*running_job) : change(&scheduler, current);
            has_barrier |= !current->is_done;
            done += current->is_done;
        }
        if (done != 0 && done != THREADS)
            diverged();
    }
}

cudaError_t cudaLaunchKernel(const void *kernel, dim3 grid, dim3 block, void **arguments, size_t,
                             cudaStream_t) {
    static_assert(sizeof(Job) <= 4096, "more than a kernel's arguments may take");
    MAY_FAIL();
    if (grid.x == 0 || block.x != THREADS)
        return cudaErrorInvalidValue;
    if (!current)
        create_fibres();
    running = (void (*)(Job))kernel;
    running_job = static_cast<const Job *>(arguments[0]);
    gridDim = grid;
    const bool backwards = stand_in.launches++ % 2;
    const Access access;
    for (unsigned k = 0; k < grid.x; k++) {
        blockIdx.x = backwards ? grid.x - 1 - k : k;
        run_block(backwards);
    }
    return cudaSuccess;
}

/* The rest */

const char *cudaGetErrorString(cudaError_t error) {
    const char *const texts[] = {"no error", "invalid argument", "out of memory", "injected fault"};
    return texts[error];
}

cudaError_t cudaGetLastError() { return cudaSuccess; }
cudaError_t cudaSetDevice(int ordinal) { return ordinal ? cudaErrorInvalidValue : cudaSuccess; }
cudaError_t cudaStreamDestroy(cudaStream_t) { return cudaSuccess; }

cudaError_t cudaGetDeviceCount(int *count) {
    *count = 1;
    return cudaSuccess;
}

cudaError_t cudaGetDevice(int *ordinal) {
    MAY_FAIL();
    *ordinal = 0;
    return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int) {
    strcpy(properties->name, "stand-in");
    return cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t *free_bytes, size_t *total) {
    *free_bytes = *total = MEMORY;
    return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *, unsigned) {
    MAY_FAIL();
    return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t) {
    MAY_FAIL();
    return cudaSuccess;
}
