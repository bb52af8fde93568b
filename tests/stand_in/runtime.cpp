/* The runtime's cards, memory and streams. Device memory is mapped apart, and faults unless a
 * kernel or a copy is running. A kernel does not run until something waits for it. Not thread-safe.
 */
#include <sanitizer/asan_interface.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

#include "stand_in.h"

static Counters first_counters() {
    Counters counters = {};
    counters.fail_after = counters.selected = -1;
    counters.cards = 1;
    return counters;
}

Counters stand_in = first_counters();

#define MAY_FAIL()                                                                                 \
    if (stand_in.fail_after >= 0 && stand_in.fail_after-- == 0)                                    \
    return cudaErrorInjected

/* Memory */

enum { PAGE = 4096, MOST_ALLOCATIONS = 4096, MEMORY = 1 << 30 };

struct Allocation {
    char *start;
    size_t bytes;
    long card;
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

bool is_device_memory(const void *address) { return holder(address, 1); }

static bool is_on_selected(const void *memory, size_t bytes) {
    const Allocation *a = holder(memory, bytes);
    return a && a->card == stand_in.selected;
}

/* The queue, which all streams share */

struct Stream {
    long card;
};

struct Queued {
    void (*kernel)(Job);
    Job job;
    unsigned blocks, threads;
};

enum { LONGEST_QUEUE = 1024 };
static Queued queue[LONGEST_QUEUE];

static void run_queue() {
    if (stand_in.queued == 0)
        return;
    const Access access;
    for (const Queued *next = queue; next < queue + stand_in.queued; next++)
        run_grid(next->kernel, next->job, next->blocks, next->threads);
    stand_in.queued = 0;
}

cudaError_t cudaMalloc(void **memory, size_t bytes) {
    MAY_FAIL();
    if (bytes > MEMORY || stand_in.allocations == MOST_ALLOCATIONS)
        return cudaErrorMemoryAllocation;
    Allocation a = {nullptr, bytes, stand_in.selected};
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
    run_queue();
    ASAN_UNPOISON_MEMORY_REGION(a->start, a->mapped());
    munmap(a->start - PAGE, a->mapped() + 2 * PAGE);
    *a = allocations[--stand_in.allocations];
    return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void *memory, int value, size_t bytes, cudaStream_t) {
    MAY_FAIL();
    if (!is_on_selected(memory, bytes))
        return cudaErrorInvalidValue;
    run_queue();
    const Access access;
    memset(memory, value, bytes);
    return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t) {
    MAY_FAIL();
    const bool up = kind == cudaMemcpyHostToDevice, down = kind == cudaMemcpyDeviceToHost;
    if ((up ? holder(from, 1) != nullptr : !is_on_selected(from, bytes)) ||
        (down ? holder(to, 1) != nullptr : !is_on_selected(to, bytes)))
        return cudaErrorInvalidValue;
    stand_in.uploads += up;
    stand_in.downloads += down;
    stand_in.bytes_downloaded += down ? (long)bytes : 0;
    run_queue();
    const Access access;
    memcpy(to, from, bytes);
    return cudaSuccess;
}

static bool is_one_kernel(const void *function, KernelId id) {
    static const Kernels all[] = {KERNELS(4, 2)(), KERNELS(4, 3)(), KERNELS(8, 2)(),
                                  KERNELS(8, 3)()};
    for (const Kernels &kernels : all)
        if (function == (const void *)kernels.cell[id].function)
            return true;
    return false;
}

cudaError_t cudaLaunchKernel(const void *kernel, dim3 grid, dim3 block, void **arguments, size_t,
                             cudaStream_t stream) {
    static_assert(sizeof(Job) <= 4096, "more than a kernel's arguments may take");
    MAY_FAIL();
    if (grid.x == 0 || block.x > MOST_THREADS || stream->card != stand_in.selected)
        return cudaErrorInvalidValue;
    if (stand_in.queued == LONGEST_QUEUE)
        run_queue();
    const Job &job = *static_cast<const Job *>(arguments[0]);
    queue[stand_in.queued++] = {(void (*)(Job))kernel, job, grid.x, block.x};
    stand_in.launches++;
    stand_in.alone[job.launch.kernel] += is_one_kernel(kernel, job.launch.kernel);
    return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned) {
    MAY_FAIL();
    *stream = static_cast<Stream *>(malloc(sizeof(Stream)));
    (*stream)->card = stand_in.selected;
    return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t) {
    MAY_FAIL();
    run_queue();
    return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
    free(stream);
    return cudaSuccess;
}

/* Events hold the host's time, in milliseconds. */

cudaError_t cudaEventCreate(cudaEvent_t *event) {
    *event = static_cast<double *>(calloc(1, sizeof(double)));
    return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t) {
    run_queue();
    timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    *event = 1e3 * (double)now.tv_sec + 1e-6 * (double)now.tv_nsec;
    return cudaSuccess;
}

cudaError_t cudaEventElapsedTime(float *milliseconds, cudaEvent_t start, cudaEvent_t end) {
    *milliseconds = (float)(*end - *start);
    return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
    free(event);
    return cudaSuccess;
}

/* Cards */

const char *cudaGetErrorString(cudaError_t error) {
    const char *const texts[] = {"no error",       "invalid argument", "out of memory",
                                 "device is busy", "no kernel image",  "invalid device function",
                                 "injected fault"};
    return texts[error];
}

cudaError_t cudaGetLastError() { return cudaSuccess; }

cudaError_t cudaGetDeviceCount(int *count) {
    *count = (int)stand_in.cards;
    return cudaSuccess;
}

/* As since CUDA 12, it makes a context. */
cudaError_t cudaSetDevice(int ordinal) {
    if (ordinal < 0 || ordinal >= stand_in.cards)
        return cudaErrorInvalidValue;
    if (stand_in.busy >> ordinal & 1)
        return cudaErrorDevicesUnavailable;
    stand_in.contexts |= 1L << ordinal;
    stand_in.selected = ordinal;
    return cudaSuccess;
}

static int get_context(void **context) {
    *context = (void *)(stand_in.selected + 1);
    return 0;
}

static int set_context(void *context) {
    stand_in.selected = (long)context - 1;
    return 0;
}

void *driver_function(const char *name) {
    return !strcmp(name, "cuCtxGetCurrent")   ? (void *)get_context
           : !strcmp(name, "cuCtxSetCurrent") ? (void *)set_context
                                              : nullptr;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int) {
    *properties = {"stand-in", 6, 1};
    return cudaSuccess;
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes *, const void *) {
    return stand_in.unbuilt >> stand_in.selected & 1 ? cudaErrorNoKernelImageForDevice
                                                     : cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t *free_bytes, size_t *total) {
    *free_bytes = *total = MEMORY;
    return cudaSuccess;
}
