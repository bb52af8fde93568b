/* One process's part of a grid on one device: its memory, its queue of launches, and the one seam
 * through which halos are filled and totals are taken.
 *
 * Failure is sticky. After the first, launches are dropped and totals are NaN, so a sequence of
 * stages needs one check at its end. */
#ifndef NN4PDES_GRID_GRID_H
#define NN4PDES_GRID_GRID_H

#include "backend.h"

typedef enum {
    STATUS_OK,
    STATUS_MEMORY,
    STATUS_DEVICE,
    STATUS_MPI,
    STATUS_DIVERGED,   /* the state is half updated */
    STATUS_NOT_FINITE, /* half updated too, by an overflow */
    STATUS_REFUSED     /* the step was not begun */
} Status;

typedef enum { REDUCE_SUM, REDUCE_MAX } Reduction;
typedef enum { VALUE_FLOAT = 'f', VALUE_DOUBLE = 'd', VALUE_INT64 = 'q' } ValueType;

/* The other MPI processes. `exchange` and `reduce` are collective, and return false on failure. */
typedef struct {
    void *context;
    int rank, size;
    /* buffer has four parts of `bytes`: for the low and the high neighbour, then from each. */
    bool (*exchange)(void *context, int axis, void *buffer, size_t bytes);
    bool (*reduce)(void *context, void *values, size_t bytes, ValueType type, Reduction how);
    /* Ends all the processes, for a failure that only this one has seen. */
    void (*abandon)(void *context, char *cause);
} Communicator;

/* A side's boundary condition. The class SideRule in Python explains each value. */
#define FOR_EACH_SIDE_VALUE(VALUE)                                                                 \
    VALUE(bool, joined)                                                                            \
    VALUE(bool, open)                                                                              \
    VALUE(bool, crossed)                                                                           \
    VALUE(bool, sticks)                                                                            \
    VALUE(Vector, velocity)                                                                        \
    VALUE(double, fraction)                                                                        \
    VALUE(double, pressure)                                                                        \
    VALUE(double, level)                                                                           \
    VALUE(double, slip_length)                                                                     \
    VALUE(double, contact_angle)                                                                   \
    VALUE(double, hysteresis)                                                                      \
    VALUE(double, stream)                                                                          \
    VALUE(bool, is_driven)

#define DECLARE(type, name) type name;
typedef struct {
    FOR_EACH_SIDE_VALUE(DECLARE)
} SideRule;
#undef DECLARE

/* One process's part of the grid. */
typedef struct {
    int dimensions;
    Index whole[3], cells[3], offset[3];
    Index granule; /* a power of 2 that divides every process's offsets */
    double spacing[3];
    SideRule side[3][2]; /* of the whole grid, so joined means periodic */
    int halo;
} Subdomain;

/* A block, and how its fields are stored and joined. */
typedef struct {
    Block block;
    Index whole[3];
    int halo;
    bool has_joins; /* some side is periodic, or meets another process */
    Index origin;   /* values before cell (0, 0, 0) */
    size_t field_bytes;
} Layout;

typedef struct Allocation Allocation;
typedef struct Tape Tape;

#define THREE(array) {(array)[0], (array)[1], (array)[2]}
#define SET_THREE(to, from) ((to)[0] = (from)[0], (to)[1] = (from)[1], (to)[2] = (from)[2])
#define FOUR(array) {(array)[0], (array)[1], (array)[2], (array)[3]}

enum { QUEUE_SIZE = 192 };
/* The lag of a launch that writes split rows over what was a plain field. Split rows reach into the
 * halo of the next row. */
enum { SPLIT_LAG = 2 };

/* One process's part of the grid, with its device, its memory and its queue of launches. A launch
 * runs one kernel over a box of cells. */
typedef struct Domain Domain;
struct Domain {
    bool only_counts; /* set before opening: no device or memory is taken, but `bytes` counts */
    const Backend *backend;
    Device *device;
    Communicator comm;
    Subdomain grid;
    int precision;
    double min_spacing; /* the smallest spacing, in metres */
    bool is_flat[3];    /* the axis has one cell, and nothing flows in or out along it */
    int vertical_axis;  /* the axis along which liquid levels are given */
    Layout layout;
    Model model;

    Status status;
    char message[MESSAGE_SIZE];
    Tape *recorder, *tape; /* `tape` is `recorder` while it records, and else NULL */
    /* If set, this is called with each launch, and returns whether the launch is to run. */
    bool (*record)(Domain *domain, const Launch *launch);
    Allocation *allocations;
    size_t bytes;
    void *halo_buffer, *host_halo_buffer;
    double *rank_totals;
    DeviceTotals *device_totals; /* on a GPU that has the whole grid; else NULL */
    DeviceTotals last_read;
    bool has_deferred;  /* some totals were deferred since `last_read` */
    const int *skip_if; /* given to each launch that is queued */
    int64_t launches, round_trips, messages, message_bytes;
    int queued;
    Launch queue[QUEUE_SIZE];
};

static inline Number number(double value) { return (Number){(float)value, 0, value}; }

/* comm may be NULL. Call domain_close whether or not this succeeds. */
bool domain_open(Domain *domain, const Backend *backend, DeviceOptions options,
                 const Subdomain *grid, const Communicator *comm);
void domain_close(Domain *domain);
__attribute__((format(printf, 3, 4))) void domain_fail(Domain *domain, Status status,
                                                       const char *format, ...);

/* Memory lasts as long as the domain. Each allocator returns NULL on failure. */
void *domain_allocate(Domain *domain, size_t bytes);
void *domain_allocate_host(Domain *domain, size_t bytes);
/* Frees early what domain_allocate gave. NULL is allowed. */
void domain_release(Domain *domain, void *memory);
/* New memory on the device, that holds these bytes of the host's. */
void *domain_copy_of(Domain *domain, const void *values, size_t bytes);
/* Allocates fields, evenly spaced so that they form one array. */
void domain_fields(Domain *domain, const Layout *layout, void **fields, int count);
/* The memory of the field that a pointer lies in, or NULL. */
char *field_around(const Domain *domain, const void *pointer, size_t *bytes);
void domain_upload(Domain *domain, void *to, const void *from, size_t bytes);
void domain_download(Domain *domain, void *to, const void *from, size_t bytes);
/* Copy and clear within the device, without waiting for the launches that are queued. */
void domain_copy_now(Domain *domain, void *to, const void *from, size_t bytes);
void domain_clear_now(Domain *domain, void *memory, size_t bytes);

Layout make_layout(const Domain *domain, const Index whole[3], const Index cells[3],
                   const Index offset[3], int halo);
void *field_start(const Domain *domain, const Layout *layout, void *field);
Box cells_of(const Layout *layout);
/* The box for a kernel on split rows, whose x counts pairs of cells. */
Box pairs_of(const Layout *layout);
/* The cells along one side of the domain's block. */
Box side_layer(const Domain *domain, int axis, int side);
bool is_periodic(const Domain *domain, int axis);
/* Whether the axis is shared among processes. */
bool is_shared(const Layout *layout, int axis);

/* Queues a kernel and returns its arguments, to be set before anything else is queued. */
KernelArgs *domain_launch(Domain *domain, KernelId kernel, const Layout *layout, Box box);
/* As domain_launch, but pipelined with the launches before. The lag is the furthest, in rows, that
 * this kernel reads what they write, or that they read what it writes. */
KernelArgs *domain_follow(Domain *domain, KernelId kernel, const Layout *layout, Box box, int lag);
/* domain_follow and domain_launch, on the domain's own cells. */
KernelArgs *follow_on_cells(Domain *domain, KernelId kernel, int lag);
KernelArgs *on_cells(Domain *domain, KernelId kernel);
/* domain_launch on one more cell along each axis, which reaches the last faces. */
KernelArgs *on_faces(Domain *domain, KernelId kernel);
void domain_flush(Domain *domain);
/* Flushes, and waits until the device is idle. */
void domain_finish(Domain *domain);
/* Only for a back end that has `profile`: see Backend. */
void domain_profile(Domain *domain, Profile *profile);
/* The last launch's totals: of this process alone, and over all processes. */
Totals domain_own_totals(Domain *domain);
Totals domain_totals(Domain *domain);
void domain_reduce(Domain *domain, void *values, size_t bytes, ValueType type, Reduction how);
/* Leaves the last launch's totals on the GPU. Only for a domain that has `device_totals`. */
void domain_defer_totals(Domain *domain);
/* The deferred totals, after all launches. It takes a round trip only if there are new ones. */
const DeviceTotals *domain_read_deferred(Domain *domain);

/* The boundary conditions of a field, on each side of the whole grid. Joined sides, which are
 * periodic or meet another process, need no rule. */
typedef struct {
    HaloRule side[3][2];
} HaloRules;

HaloRules halo_rules(HaloKind kind);
/* What an even or an odd rule multiplies the mirrored cell by. */
double halo_factor(const HaloRule *rule);
void fill_halo(Domain *domain, const Layout *layout, void *field, HaloRules rules, int width);
/* Fills one layer of ghost cells of a split field, without the corners. */
void fill_split_halo(Domain *domain, const Layout *layout, void *field, HaloKind kind);
/* Sets the ghost cells of three split fields to 0, on joined sides too. */
void clear_split_halos(Domain *domain, ClearArgs fields);
/* Fills the ghost cells across a periodic x, in these rows, close behind the launch that wrote
 * them. */
void wrap_split_rows(Domain *domain, const Layout *layout, void *field, Box rows);
size_t box_bytes(const Domain *domain, Box box);
/* Copies a box of a field to or from a compact buffer on the device, x fastest. */
void pack_box(Domain *domain, const Layout *layout, void *field, Box box, void *buffer,
              bool to_buffer);
/* Copies a box of a field to the host. The box must fit in the halo buffer. */
void read_box(Domain *domain, void *field, Box box, void *to);
void allocate_halo_buffers(Domain *domain);
size_t halo_buffer_part(const Domain *domain);

/* Fields that hold nothing at present. A stage copies the set, takes what it needs under its own
 * names, and passes the rest on. They are all free again when its copy goes out of scope. */
enum { MOST_SCRATCH = 32 };

typedef struct {
    Domain *domain;
    int count;
    void *fields[MOST_SCRATCH];
} Scratch;

/* New memory. The fields are taken in order, so a vector's components are evenly spaced. */
Scratch scratch_allocate(Domain *domain, const Layout *layout, int count);
/* Fails the domain if none is left. */
void *scratch_take(Scratch *scratch);
/* Takes a field for each axis. In 2D the third is NULL. */
void scratch_take_vector(Scratch *scratch, void *vector[3]);
/* Takes this very field, if the set has it, because it holds something that is still needed. */
void scratch_keep(Scratch *scratch, const void *field);
/* Adds the fields of a vector whose values are spent. */
void scratch_lend_vector(Scratch *scratch, void *const vector[3]);

/* The 1D ConvFEM filters of orders 1 to 3, as exact rationals. */
enum { MOST_ORDER = 3 };

/* For each order the denominator, and then the numerators from the centre outward. */
typedef int FilterTable[MOST_ORDER][MOST_ORDER + 2];

/* Differences of the face value give the first derivative, and those of the face slope the second.
 */
extern const FilterTable MASS, DERIVATIVE, FACE_VALUE, FACE_SLOPE;

Taps filter_taps(const FilterTable table, int order);

#include "metric.h"

#endif
