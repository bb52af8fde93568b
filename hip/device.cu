/* The table of backend.h for a GPU: memory, one stream, and the shape of each launch.
 * The build sets DLPACK_TYPE, and for AMD also BUILT_FOR, such as _gfx90a_gfx942_. */
#include <cuda_runtime.h>
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "profile.h"

/* A step repeats a few programs, so they are uploaded once and kept. */
enum { LONGEST_PROGRAM = 192, KEPT_PROGRAMS = 8 };

struct Program {
    SmallLaunch launches[LONGEST_PROGRAM];
};

struct Device {
    int ordinal;
    Kernels kernels;
    cudaStream_t stream;
    Sums *sums;
    Program *programs; /* on the device */
    Program kept[KEPT_PROGRAMS], pending;
    int next_program;
    Batch batch;
    Profiler profiler;
    char message[MESSAGE_SIZE];
};

static bool succeeded(cudaError_t error, const char *call, char text[MESSAGE_SIZE]) {
    if (error == cudaSuccess)
        return true;
    snprintf(text, MESSAGE_SIZE, "%.*s: %s", (int)strcspn(call, "("), call,
             cudaGetErrorString(error));
    /* Reported here, so it must not surface again in a library that shares the runtime. */
    (void)cudaGetLastError();
    return false;
}

#define CHECK(text, call) succeeded(call, #call, text)

#if DLPACK_TYPE == 2
/* Since CUDA 12, selecting a card makes a context on it. Going back to "card 0" would make one
 * there for a thread that never used it, and fail if that card is busy. So it is the thread's
 * context that is put back, which may be none. The driver is not linked, since it may be absent. */
struct Driver {
    int (*get)(void **context), (*set)(void *context);
};

static Driver find_driver() {
    void *library = dlopen("libcuda.so.1", RTLD_LAZY);
    if (!library)
        return {};
    return {reinterpret_cast<int (*)(void **)>(dlsym(library, "cuCtxGetCurrent")),
            reinterpret_cast<int (*)(void *)>(dlsym(library, "cuCtxSetCurrent"))};
}

struct Selection {
    void *context = nullptr;
    bool is_known = driver().get && driver().set && driver().get(&context) == 0;
    ~Selection() {
        if (is_known)
            driver().set(context);
    }
    static const Driver &driver() {
        static const Driver found = find_driver();
        return found;
    }
};
#else
struct Selection {
    int ordinal = 0;
    bool is_known = cudaGetDevice(&ordinal) == cudaSuccess;
    ~Selection() {
        if (is_known)
            (void)cudaSetDevice(ordinal);
    }
};
#endif

/* Runs `work` on a GPU, and leaves the caller's current one as it was. */
template <typename Work> static bool on_gpu(int ordinal, char text[MESSAGE_SIZE], Work work) {
    const Selection previous;
    return CHECK(text, cudaSetDevice(ordinal)) && work();
}

static int gpu_count(char text[MESSAGE_SIZE]) {
    int count = 0;
    return CHECK(text, cudaGetDeviceCount(&count)) ? count : -1;
}

/* Whether this library has code for the current card. */
static bool has_code_for(const cudaDeviceProp &card, char text[MESSAGE_SIZE]) {
    char arch[64];
#if DLPACK_TYPE == 2
    cudaFuncAttributes attributes;
    const cudaError_t error =
        cudaFuncGetAttributes(&attributes, (const void *)KERNELS(4, 2)().run_program);
    if (error != cudaErrorNoKernelImageForDevice && error != cudaErrorInvalidDeviceFunction)
        return succeeded(error, "cudaFuncGetAttributes", text);
    (void)cudaGetLastError();
    snprintf(arch, sizeof arch, "CUDA_ARCHS=sm_%d%d", card.major, card.minor);
#else
    /* Older releases of ROCm abort when they find no code, so they are not asked. */
    const int length = (int)strcspn(card.gcnArchName, ":");
    snprintf(arch, sizeof arch, "_%.*s_", length, card.gcnArchName);
#define TEXT_(words) #words
#define TEXT(words) TEXT_(words)
    if (strstr(TEXT(BUILT_FOR), arch))
        return true;
    snprintf(arch, sizeof arch, "HIP_ARCHS=%.*s", length, card.gcnArchName);
#endif
    snprintf(text, MESSAGE_SIZE, "no kernels were built for the %s: reinstall with NN4PDES_%s",
             card.name, arch);
    return false;
}

static bool gpu_describe(int ordinal, char text[MESSAGE_SIZE], size_t *free_bytes) {
    cudaDeviceProp card;
    size_t total = 0;
    return CHECK(text, cudaGetDeviceProperties(&card, ordinal)) &&
           on_gpu(ordinal, text,
                  [&] {
                      return has_code_for(card, text) &&
                             CHECK(text, cudaMemGetInfo(free_bytes, &total));
                  }) &&
           snprintf(text, MESSAGE_SIZE, "%s", card.name) >= 0;
}

static const char *gpu_message(Device *device) { return device->message; }

static void *gpu_stream(Device *device) { return device->stream; }

static bool send(Device *device) {
    const cudaError_t error = device->profiler.profile
                                  ? profile_batch(&device->profiler, &device->batch, device->stream)
                                  : launch_batch(&device->batch, device->stream);
    return succeeded(error, "cudaLaunchKernel", device->message);
}

/* Runs `work` on the device's GPU, once all the launches so far are in its stream. */
template <typename Work> static bool in_turn(Device *device, Work work) {
    return on_gpu(device->ordinal, device->message, [&] { return send(device) && work(); });
}

static bool gpu_wait(Device *device) {
    return in_turn(device,
                   [&] { return CHECK(device->message, cudaStreamSynchronize(device->stream)); });
}

static bool gpu_profile(Device *device, Profile *profile) {
    close_profiler(&device->profiler);
    return !profile || in_turn(device, [&] {
        return succeeded(open_profiler(&device->profiler, profile, device->stream),
                         "cudaEventRecord", device->message);
    });
}

static void gpu_release(Device *device, void *memory, size_t) {
    on_gpu(device->ordinal, device->message, [&] {
        send(device);
        return CHECK(device->message, cudaFree(memory));
    });
}

static void *gpu_allocate(Device *device, size_t bytes) {
    void *memory = nullptr;
    char *text = device->message;
    if (on_gpu(device->ordinal, text, [&] {
            return CHECK(text, cudaMalloc(&memory, bytes)) &&
                   CHECK(text, cudaMemsetAsync(memory, 0, bytes, device->stream));
        }))
        return memory;
    if (memory)
        gpu_release(device, memory, bytes);
    return nullptr;
}

static void gpu_close(Device *device) {
    gpu_release(device, device->sums, 0);
    gpu_release(device, device->programs, 0);
    if (device->stream)
        on_gpu(device->ordinal, device->message, [&] {
            forget_all(&device->batch);
            return CHECK(device->message, cudaStreamDestroy(device->stream));
        });
    free(device);
}

static Device *gpu_open(const DeviceOptions *options, char text[MESSAGE_SIZE]) {
    Device *device = static_cast<Device *>(calloc(1, sizeof(Device)));
    if (!device) {
        snprintf(text, MESSAGE_SIZE, "out of memory on the host");
        return nullptr;
    }
    Kernels (*const variants[2][2])() = {{KERNELS(4, 2), KERNELS(4, 3)},
                                         {KERNELS(8, 2), KERNELS(8, 3)}};
    device->ordinal = options->ordinal;
    open_batch(&device->batch);
    device->kernels = variants[options->precision == 8][options->dimensions == 3]();
    if (on_gpu(device->ordinal, device->message, [&] {
            return CHECK(device->message,
                         cudaStreamCreateWithFlags(&device->stream, cudaStreamNonBlocking));
        }))
        device->sums = static_cast<Sums *>(gpu_allocate(device, sizeof(Sums)));
    if (device->sums)
        device->programs = static_cast<Program *>(gpu_allocate(device, sizeof device->kept));
    if (device->programs)
        return device;
    memcpy(text, device->message, MESSAGE_SIZE);
    gpu_close(device);
    return nullptr;
}

static bool copy(Device *device, void *to, const void *from, size_t bytes, cudaMemcpyKind kind) {
    return in_turn(device, [&] {
        return CHECK(device->message, cudaMemcpyAsync(to, from, bytes, kind, device->stream)) &&
               CHECK(device->message, cudaStreamSynchronize(device->stream));
    });
}

static bool gpu_upload(Device *device, void *to, const void *from, size_t bytes) {
    return copy(device, to, from, bytes, cudaMemcpyHostToDevice);
}

static bool gpu_download(Device *device, void *to, const void *from, size_t bytes) {
    return copy(device, to, from, bytes, cudaMemcpyDeviceToHost);
}

static bool gpu_copy(Device *device, void *to, const void *from, size_t bytes) {
    return in_turn(device, [&] {
        return CHECK(device->message,
                     cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToDevice, device->stream));
    });
}

static bool gpu_clear(Device *device, void *memory, size_t bytes) {
    return in_turn(device, [&] {
        return CHECK(device->message, cudaMemsetAsync(memory, 0, bytes, device->stream));
    });
}

/* `id` is a kernel's, or KERNEL_COUNT for a program. */
static bool start(Device *device, size_t id, unsigned blocks, const Job *job) {
    const Kernels &kernels = device->kernels;
    Batch *batch = &device->batch;
    if (batch->count == LONGEST_BATCH && !in_turn(device, [] { return true; }))
        return false;
    Start *next = &batch->starts[batch->count++];
    next->kernel = id == KERNEL_COUNT ? kernels.run_program : kernels.cell[id].function;
    next->blocks = blocks;
    next->threads = id == KERNEL_COUNT ? kernels.program_threads : (unsigned)THREADS;
    next->id = id;
    memcpy(&next->job, job, sizeof *job);
    return true;
}

/* A tile has a cell for each thread: up to 64 along x, and the rest near square across it. */
static void shape_tile(const Box &box, int shift[3]) {
    const auto needs_more = [&](int d) { return box.high[d] - box.low[d] > (Index)1 << shift[d]; };
    shift[0] = shift[1] = shift[2] = 0;
    for (int threads = 1; threads < THREADS; threads *= 2) {
        if (needs_more(0) && shift[0] < 6)
            shift[0]++;
        else if (needs_more(2) && (shift[2] < shift[1] || !needs_more(1)))
            shift[2]++;
        else
            shift[needs_more(1) ? 1 : 0]++;
    }
}

static bool run_one(Device *device, Job *job, Totals *totals) {
    const Launch &launch = job->launch;
    const Kernel &kernel = device->kernels.cell[launch.kernel];
    job->sums = totals || launch.device_totals ? device->sums : nullptr;
    Box threads = launch.box;
    threads.high[0] =
        threads.low[0] + (threads.high[0] - threads.low[0] + kernel.lanes - 1) / kernel.lanes;
    if (kernel.tile_shift[0])
        memcpy(job->tile_shift, kernel.tile_shift, sizeof job->tile_shift);
    else
        shape_tile(threads, job->tile_shift);
    unsigned blocks = 1;
    for (int d = 0; d < 3; d++) {
        const Index cells = threads.high[d] - threads.low[d];
        blocks *= job->tiles[d] = (unsigned)(((cells - 1) >> job->tile_shift[d]) + 1);
    }
    if (kernel.has_totals)
        blocks = blocks > MOST_BLOCKS_WITH_TOTALS ? MOST_BLOCKS_WITH_TOTALS : blocks + !blocks;
    if (blocks > 0 && !start(device, launch.kernel, blocks, job))
        return false;
    return !totals || gpu_download(device, totals, device->sums, sizeof *totals);
}

/* Takes into the job what follows it on the same cells, and returns how many launches that is. */
static int gather_followers(const Device *device, Job *job, const Launch *next, int count) {
    Launch &own = job->launch;
    if (own.kernel == KERNEL_ascend && count > 0 && next->kernel == KERNEL_krylov_dot &&
        next->follows) {
        job->dot = next->args.krylov;
        own.device_totals = next->device_totals;
        return 1;
    }
    for (job->ghost_count = 0; job->ghost_count < MOST_GHOST_FILLS && job->ghost_count < count;
         next++) {
        if (!device->kernels.cell[own.kernel].fills_ghosts || next->kernel != KERNEL_cell_ghosts ||
            !next->follows || next->skip_if != own.skip_if ||
            memcmp(&next->box, &own.box, sizeof(Box)))
            break;
        job->ghosts[job->ghost_count++] = next->args.ghost;
    }
    return job->ghost_count;
}

static bool make_small(const Launch &launch, SmallLaunch *small) {
    Index cells = 1;
    for (int d = 0; d < 3; d++)
        cells *= launch.box.high[d] - launch.box.low[d];
    if (cells > SMALL_LEVEL || !has_trait(launch.kernel, GPU_SMALL))
        return false;
    memset(small, 0, sizeof *small);
    small->kernel = launch.kernel;
    small->box = launch.box;
    small->block = launch.block;
#define ARGUMENT_BYTES(name, member, traits) sizeof(KernelArgs::member),
    static const size_t bytes[] = {FOR_EACH_KERNEL(ARGUMENT_BYTES)};
    memcpy(&small->args, &launch.args, bytes[launch.kernel]);
    return true;
}

static bool run_pending(Device *device, Job *job, int count) {
    const size_t bytes = (size_t)count * sizeof(SmallLaunch);
    int slot = 0;
    while (slot < KEPT_PROGRAMS && memcmp(&device->kept[slot], &device->pending, bytes) != 0)
        slot++;
    if (slot == KEPT_PROGRAMS) {
        slot = device->next_program;
        device->next_program = (slot + 1) % KEPT_PROGRAMS;
        if (!gpu_upload(device, device->programs + slot, &device->pending, bytes))
            return false;
        memcpy(&device->kept[slot], &device->pending, bytes);
    }
    job->program = reinterpret_cast<const SmallLaunch *>(device->programs + slot);
    job->count = count;
    return start(device, KERNEL_COUNT, 1, job);
}

/* Halos are only taken into a program that the multigrid has begun. */
static int gather_program(Device *device, const Launch *launches, int count) {
    int length = 0;
    if (launches->kernel != KERNEL_halo_x && launches->kernel != KERNEL_halo_across)
        while (length < count && length < LONGEST_PROGRAM &&
               launches[length].skip_if == launches->skip_if &&
               make_small(launches[length], &device->pending.launches[length]))
            length++;
    return length;
}

/* A level's five passes, each in a launch of its own. */
static bool run_untiled(Device *device, Job *job, const Launch &level) {
    const bool ascends = level.kernel == KERNEL_ascend;
    Launch &pass = job->launch;
    pass.box.high[0] = (level.box.high[0] + 1) / 2;
    job->ghost_count = 0;
    for (int k = -ascends; k < 5 - ascends; k++) {
        if (k < 0 || k == 4) {
            pass.kernel = ascends ? KERNEL_prolong : KERNEL_restrict_residual;
            pass.args.transfer = level.args.tiled.transfer;
        } else {
            pass.kernel = k == 0 && !ascends ? KERNEL_first_sweep : KERNEL_sweep;
            pass.args.sweep = level.args.tiled.sweeps[k];
        }
        if (!run_one(device, job, nullptr))
            return false;
    }
    return true;
}

static bool gpu_run(Device *device, const Model *model, const Launch *launches, int count,
                    Totals *totals) {
    Job job = {};
    job.model = *model;
    for (int k = 0; k < count;) {
        job.launch = launches[k];
        if (!device->kernels.cell[job.launch.kernel].function) {
            if (!run_untiled(device, &job, launches[k++]))
                return false;
            continue;
        }
        const int length = gather_program(device, launches + k, count - k);
        k += length > 1 ? length
                        : 1 + gather_followers(device, &job, launches + k + 1, count - k - 1);
        if (length > 1 ? !run_pending(device, &job, length)
                       : !run_one(device, &job, k == count ? totals : nullptr))
            return false;
    }
    return true;
}

/* Not const, which the HIP compiler would also place on the device. */
extern "C" {
__attribute__((visibility("default"))) Backend nn4pdes_backend = {
    BACKEND_VERSION, sizeof(Launch), false,        DLPACK_TYPE, gpu_count,  gpu_describe, gpu_open,
    gpu_close,       gpu_message,    gpu_allocate, gpu_release, gpu_upload, gpu_download, gpu_copy,
    gpu_clear,       gpu_run,        nullptr,      gpu_wait,    gpu_stream, gpu_profile,
};
}
