/* The table of backend.h for the CPU. */
#include "cpu.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "denormals.h"
#include "schedule.h"

/* From this size memory comes straight from the system: zeroed, and in huge pages if it may be.
 * AddressSanitizer only watches the heap. */
#if defined(__SANITIZE_ADDRESS__)
#define MAPPED_BYTES SIZE_MAX
#else
#define MAPPED_BYTES ((size_t)1 << 22)
#endif

struct Device {
    DeviceOptions options;
    Loop loops[KERNEL_COUNT];
    ReverseLoop reverse_loops[KERNEL_COUNT];
    Pool *pool; /* made when a launch is first large enough */
    double *row_sums;
    TaskTotals *totals;
};

static bool processor_has(int bytes) {
#if defined(__x86_64__)
    if (bytes == 64)
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
               __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
    if (bytes == 32)
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#endif
    return bytes == 16;
}

bool cpu_has_vectors(int bytes) {
    for (const LoopSet *const *set = LOOP_SETS; *set; set++)
        if ((*set)->vector_bytes == bytes && (*set)->entries->forward)
            return processor_has(bytes);
    return false;
}

/* Chooses, for each kernel and each transpose, the widest vectors that the options allow. */
static void choose_loops(Device *device) {
    const DeviceOptions *options = &device->options;
    for (const LoopSet *const *each = LOOP_SETS, *set; (set = *each); each++) {
        const bool fits = set->vector_bytes <= options->vector_bytes &&
                          set->precision == options->precision &&
                          set->dimensions == options->dimensions;
        for (const LoopEntry *own = set->entries; fits && own < set->entries + set->count; own++) {
            if (own->forward)
                device->loops[own->kernel] = own->forward;
            else
                device->reverse_loops[own->kernel] = own->reverse;
        }
    }
}

static int cpu_count(char text[MESSAGE_SIZE]) {
    text[0] = '\0';
    return 1;
}

static bool cpu_describe(int ordinal, char text[MESSAGE_SIZE], size_t *free_bytes) {
    (void)ordinal;
    snprintf(text, MESSAGE_SIZE, "CPU");
    *free_bytes = 0;
    return true;
}

static void cpu_close(Device *device) {
    pool_destroy(device->pool);
    free(device->row_sums);
    free(device->totals);
    free(device);
}

static const char *cpu_message(Device *device) {
    (void)device;
    return "out of memory";
}

static Device *cpu_open(const DeviceOptions *options, char text[MESSAGE_SIZE]) {
    if (!cpu_has_vectors(options->vector_bytes)) {
        snprintf(text, MESSAGE_SIZE, "there are no loops for vectors of that width");
        return NULL;
    }
    Device *device = calloc(1, sizeof *device);
    if (device) {
        device->options = *options;
        choose_loops(device);
        device->row_sums = malloc((size_t)options->most_rows * sizeof(double));
        device->totals =
            aligned_alloc(_Alignof(TaskTotals), (size_t)options->threads * sizeof(TaskTotals));
        if (device->row_sums && device->totals)
            return device;
        cpu_close(device);
    }
    snprintf(text, MESSAGE_SIZE, "out of memory");
    return NULL;
}

static void *cpu_allocate(Device *device, size_t bytes) {
    (void)device;
    void *memory = NULL;
    if (bytes < MAPPED_BYTES)
        return posix_memalign(&memory, 64, bytes) == 0 ? memset(memory, 0, bytes) : NULL;
    memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        return NULL;
#if defined(MADV_HUGEPAGE)
    madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    return memory;
}

static void cpu_release(Device *device, void *memory, size_t bytes) {
    (void)device;
    if (bytes < MAPPED_BYTES)
        free(memory);
    else
        munmap(memory, bytes);
}

static bool cpu_copy(Device *device, void *to, const void *from, size_t bytes) {
    (void)device;
    memcpy(to, from, bytes);
    return true;
}

static bool cpu_clear(Device *device, void *memory, size_t bytes) {
    (void)device;
    memset(memory, 0, bytes);
    return true;
}

static bool cpu_wait(Device *device) {
    (void)device;
    return true;
}

static void add_up(const Device *device, const Box *box, Totals *totals) {
    const Index rows = (box->high[1] - box->low[1]) * (box->high[2] - box->low[2]);
    double sums[4] = {0};
    Index row = 0;
    for (; row + 4 <= rows; row += 4)
        for (int k = 0; k < 4; k++)
            sums[k] += device->row_sums[row + k];
    for (; row < rows; row++)
        sums[0] += device->row_sums[row];
    *totals = (Totals){.sum = (sums[0] + sums[1]) + (sums[2] + sums[3])};
    for (int thread = 0; thread < device->options.threads; thread++)
        for (int which = 0; which < 2; which++)
            if (device->totals[thread].partial.largest[which] > totals->largest[which])
                totals->largest[which] = device->totals[thread].partial.largest[which];
}

static void drop_inherited_pool(Device *device) {
    if (device->pool && pool_is_inherited(device->pool)) {
        pool_destroy(device->pool);
        device->pool = NULL;
    }
}

static bool cpu_run(Device *device, const Model *model, const Launch *launches, int count,
                    Totals *totals) {
    const DeviceOptions *options = &device->options;
    drop_inherited_pool(device);
    for (int thread = 0; totals && thread < options->threads; thread++)
        device->totals[thread].partial = (Partial){.row_sums = device->row_sums};
    const Launches all = {device->loops,
                          model,
                          launches,
                          count,
                          options->dimensions,
                          options->precision,
                          totals ? device->totals : NULL};
    if (options->threads > 1 && !device->pool && wants_threads(&all))
        device->pool = pool_create(options->threads);
    const uint64_t mode = flush_denormals();
    schedule(&all, device->pool, device->pool ? options->threads : 1);
    set_floating_point_mode(mode);
    if (totals)
        add_up(device, &launches[count - 1].box, totals);
    return true;
}

static bool cpu_transpose(Device *device, const Transpose *job, ScalarAdjoints *adjoints) {
    drop_inherited_pool(device);
    const uint64_t mode = flush_denormals();
    run_in_strips(device->reverse_loops[job->launch.kernel], job, device->options.dimensions,
                  device->pool, device->pool ? device->options.threads : 1, adjoints);
    set_floating_point_mode(mode);
    return true;
}

const Backend cpu_backend = {
    .version = BACKEND_VERSION,
    .launch_size = sizeof(Launch),
    .host_memory = true,
    .dlpack_type = 1,
    .count = cpu_count,
    .describe = cpu_describe,
    .open = cpu_open,
    .close = cpu_close,
    .message = cpu_message,
    .allocate = cpu_allocate,
    .release = cpu_release,
    .upload = cpu_copy,
    .download = cpu_copy,
    .copy = cpu_copy,
    .clear = cpu_clear,
    .run = cpu_run,
    .transpose = cpu_transpose,
    .wait = cpu_wait,
};
