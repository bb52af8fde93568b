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
    const Loop *loops;
    const ReverseLoop *reverse_loops;
    Pool *pool; /* made when a launch is first large enough */
    double *row_sums;
    TaskTotals *totals;
};

VectorLevel cpu_vector_level(void) {
#if defined(NN4PDES_X86_VECTORS)
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
        return VECTOR_AVX512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return VECTOR_AVX2;
#endif
    return VECTOR_PORTABLE;
}

#define TABLES(TABLE, bytes)                                                                       \
    {TABLE(bytes, 4, 2), TABLE(bytes, 4, 3), TABLE(bytes, 8, 2), TABLE(bytes, 8, 3)}

static void choose_loops(Device *device) {
    static const struct {
        const Loop *forward[4];
        const ReverseLoop *reverse[4];
    } tables[] = {
        {TABLES(LOOP_TABLE, 16), TABLES(REVERSE_TABLE, 16)},
#if defined(NN4PDES_X86_VECTORS)
        {TABLES(LOOP_TABLE, 32), TABLES(REVERSE_TABLE, 32)},
        {TABLES(LOOP_TABLE, 64), TABLES(REVERSE_TABLE, 32)},
#endif
    };
    const DeviceOptions *options = &device->options;
    int level = cpu_vector_level();
    if (options->vector_limit >= 0 && options->vector_limit < level)
        level = options->vector_limit;
    const int variant = (options->precision == 8 ? 2 : 0) + (options->dimensions == 3);
    device->loops = tables[level].forward[variant];
    device->reverse_loops = tables[level].reverse[variant];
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

static bool cpu_transpose(Device *device, const Transpose *job, Slopes *slopes) {
    drop_inherited_pool(device);
    const uint64_t mode = flush_denormals();
    run_in_strips(device->reverse_loops[job->launch.kernel], job, device->options.dimensions,
                  device->pool, device->pool ? device->options.threads : 1, slopes);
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
    .run = cpu_run,
    .transpose = cpu_transpose,
    .wait = cpu_wait,
};
