/* The table of operations that a back end supplies. The solver is written against this alone. */
#ifndef NN4PDES_BACKEND_H
#define NN4PDES_BACKEND_H

#include "grid/totals.h"
#include "kernels.h"

#define KERNEL_TRAITS(name, member, traits) (traits),
static inline bool has_trait(KernelId kernel, int trait) {
    static const int all[] = {FOR_EACH_KERNEL(KERNEL_TRAITS) FOR_EACH_GPU_KERNEL(KERNEL_TRAITS)};
    return (all[kernel] & trait) != 0;
}
#undef KERNEL_TRAITS

/* Deferred totals, which stay on a GPU so that the host reads several in one round trip. */
typedef struct {
    Progress progress;   /* from the totals of conjugate gradients */
    int has_no_solution; /* the solve is not over, or needed no iteration */
    Totals divergence;
    Totals other; /* of any other kernel */
} DeviceTotals;

/* A GPU runs all the multigrid's levels of up to so many pairs of cells in one launch. */
enum { SMALL_LEVEL = 4096 };

/* One kernel over one box of cells. */
typedef struct {
    KernelId kernel;
    /* If `follows` is false, the launches before must have ended. If true, a row may run as soon as
     * they have done all rows within `lag` of it, which keeps the rows in cache. The lags of a run
     * of launches add up. */
    bool follows;
    int lag;
    Box box;
    Block block;
    /* These two point into a GPU's memory, or are NULL. */
    DeviceTotals *device_totals; /* receives the launch's totals */
    const int *skip_if;          /* the launch does nothing if this flag is set */
    KernelArgs args;
} Launch;

/* The most Variables that one kernel may read. */
enum { MOST_NUMBER_USES = 48 };

/* A kernel's largest value, and how many cells have it. */
typedef struct {
    double value, count;
} Peak;

static inline Peak higher_peak(Peak a, Peak b) {
    return a.value == b.value ? (Peak){a.value, a.count + b.count} : b.value > a.value ? b : a;
}

/* The adjoints (d loss / d x) of a launch's Variables, in the order of its Uses. */
typedef struct {
    double number[MOST_NUMBER_USES];
    Peak peak[2];
} ScalarAdjoints;

/* A launch to be run backwards, for the adjoint (tape/transpose_kernels.h). */
typedef struct {
    Launch launch; /* its fields hold what they held when it ran */
    Model model;
    KernelArgs adjoint_args;
    Model adjoint_model;
    Totals adjoints;   /* of the launch's totals */
    double largest[2]; /* the cells that have these values get those adjoints */
    int numbers;       /* how many Variables the kernel reads */
    int reach;         /* of the kernel's stencil, in cells */
} Transpose;

typedef struct {
    int dimensions;
    int precision; /* bytes in a value */
    int threads;
    int ordinal;      /* of the GPU */
    int vector_bytes; /* of the CPU's loops */
    Index most_rows;  /* in any launch that adds up totals */
} DeviceOptions;

/* A GPU's time in each kernel, and last in the launches that run several. */
typedef struct {
    double seconds[KERNEL_COUNT + 1];
    int64_t launches[KERNEL_COUNT + 1];
    double copy_rate; /* of a large copy within the card: the bytes read and written in a second */
} Profile;

typedef struct Device Device;

enum { MESSAGE_SIZE = 512 };
/* Raised whenever this file or one that it includes changes a layout. */
enum { BACKEND_VERSION = 14 };

/* An operation that returns false or NULL has left its cause in message(). */
typedef struct {
    int version;
    size_t launch_size;
    bool host_memory; /* whether the host can read what allocate returns */
    int dlpack_type;
    /* The number of devices, or -1 with the cause in text. */
    int (*count)(char text[MESSAGE_SIZE]);
    /* A device's name, and its free memory if it is not the host's. */
    bool (*describe)(int ordinal, char text[MESSAGE_SIZE], size_t *free_bytes);
    Device *(*open)(const DeviceOptions *options, char text[MESSAGE_SIZE]);
    void (*close)(Device *device);
    const char *(*message)(Device *device);
    /* Zeroed, and aligned to 64 bytes. */
    void *(*allocate)(Device *device, size_t bytes);
    void (*release)(Device *device, void *memory, size_t bytes);
    bool (*upload)(Device *device, void *to, const void *from, size_t bytes);
    bool (*download)(Device *device, void *to, const void *from, size_t bytes);
    /* Copy and clear stay within the device's memory, and keep their turn among the launches. */
    bool (*copy)(Device *device, void *to, const void *from, size_t bytes);
    bool (*clear)(Device *device, void *memory, size_t bytes);
    /* Runs the launches as if in order. If totals is not NULL, it gets the last one's. Otherwise
     * they need not begin before the next copy or wait. */
    bool (*run)(Device *device, const Model *model, const Launch *launches, int count,
                Totals *totals);
    /* NULL if the back end has no transposes. */
    bool (*transpose)(Device *device, const Transpose *job, ScalarAdjoints *adjoints);
    bool (*wait)(Device *device);
    /* The handle of the stream that all its work is in. The host has no such function. */
    void *(*stream)(Device *device);
    /* Measures the copy rate, and adds each launch to the profile until it is called with NULL,
     * which cannot fail. The host has no such function. */
    bool (*profile)(Device *device, Profile *profile);
} Backend;

#endif
