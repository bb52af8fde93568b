/* Times each launch between two events, and the card's copy rate to hold them against. */
#ifndef NN4PDES_HIP_PROFILE_H
#define NN4PDES_HIP_PROFILE_H

#include "batch.h"

struct Profiler {
    Profile *profile; /* NULL unless it is timing */
    cudaEvent_t events[LONGEST_BATCH + 1];
};

#define RETURN_ERROR(call)                                                                         \
    if (const cudaError_t error = call)                                                            \
    return error

static void close_profiler(Profiler *profiler) {
    for (cudaEvent_t event : profiler->events)
        if (event)
            (void)cudaEventDestroy(event);
    *profiler = {};
}

static cudaError_t seconds_after(const cudaEvent_t *event, double *seconds) {
    float milliseconds = 0;
    RETURN_ERROR(cudaEventElapsedTime(&milliseconds, event[0], event[1]));
    *seconds = 1e-3 * milliseconds;
    return cudaSuccess;
}

static cudaError_t time_copies(Profiler *profiler, char *memory, size_t bytes,
                               cudaStream_t stream) {
    enum { COPIES = 5 };
    for (int k = 0; k < COPIES; k++) {
        double seconds = 0;
        RETURN_ERROR(cudaEventRecord(profiler->events[0], stream));
        RETURN_ERROR(
            cudaMemcpyAsync(memory, memory + bytes, bytes, cudaMemcpyDeviceToDevice, stream));
        RETURN_ERROR(cudaEventRecord(profiler->events[1], stream));
        RETURN_ERROR(cudaStreamSynchronize(stream));
        RETURN_ERROR(seconds_after(profiler->events, &seconds));
        profiler->profile->copy_rate = fmax(profiler->profile->copy_rate, 2.0 * bytes / seconds);
    }
    return cudaSuccess;
}

/* The copy is of a sixty-fourth of the card's memory, which is far more than its cache. */
static cudaError_t open_profiler(Profiler *profiler, Profile *profile, cudaStream_t stream) {
    profiler->profile = profile;
    for (cudaEvent_t &event : profiler->events)
        RETURN_ERROR(cudaEventCreate(&event));
    size_t free_bytes = 0, total = 0;
    void *memory = nullptr;
    RETURN_ERROR(cudaMemGetInfo(&free_bytes, &total));
    const size_t bytes = total / 64 / 4096 * 4096;
    RETURN_ERROR(cudaMalloc(&memory, 2 * bytes));
    const cudaError_t error = time_copies(profiler, static_cast<char *>(memory), bytes, stream);
    (void)cudaFree(memory);
    return error;
}

/* A kernel that is shorter than the host needs to launch the next is charged for the gap. */
static cudaError_t profile_batch(Profiler *profiler, Batch *batch, cudaStream_t stream) {
    const int count = batch->count;
    batch->count = 0;
    RETURN_ERROR(cudaEventRecord(profiler->events[0], stream));
    for (int k = 0; k < count; k++) {
        RETURN_ERROR(launch_start(&batch->starts[k], stream));
        RETURN_ERROR(cudaEventRecord(profiler->events[k + 1], stream));
    }
    RETURN_ERROR(cudaStreamSynchronize(stream));
    for (int k = 0; k < count; k++) {
        double seconds = 0;
        RETURN_ERROR(seconds_after(profiler->events + k, &seconds));
        profiler->profile->seconds[batch->starts[k].id] += seconds;
        profiler->profile->launches[batch->starts[k].id]++;
    }
    return cudaSuccess;
}

#endif
