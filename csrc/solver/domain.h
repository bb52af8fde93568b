/* One process's part of a grid on one device: its memory, its queue of launches, and the one seam
 * through which halos are filled and totals are taken.
 *
 * Failure is sticky. After the first, launches are dropped and totals are NaN, so a sequence of
 * stages needs one check at its end. */
#ifndef NN4PDES_SOLVER_DOMAIN_H
#define NN4PDES_SOLVER_DOMAIN_H

#include "../backend.h"
#include "settings.h"

typedef enum {
    STATUS_OK,
    STATUS_MEMORY,
    STATUS_DEVICE,
    STATUS_NETWORK,
    STATUS_DIVERGED, /* the state is half updated */
    STATUS_REFUSED   /* the step was not begun */
} Status;

typedef enum { REDUCE_SUM, REDUCE_MAX } Reduction;
typedef enum { VALUE_FLOAT = 'f', VALUE_DOUBLE = 'd', VALUE_INT64 = 'q' } ValueType;

/* The other processes. The first two calls are collective, and return false on failure. */
typedef struct {
    void *context;
    int rank, size;
    /* buffer has four parts of `bytes`: for the low and the high neighbour, then from each. */
    bool (*exchange)(void *context, int axis, void *buffer, size_t bytes);
    bool (*reduce)(void *context, void *values, size_t bytes, ValueType type, Reduction how);
    /* Ends them all, for a failure that only this one has seen. */
    void (*abandon)(void *context, char *cause);
} Network;

typedef struct {
    int dimensions;
    Index whole[3], cells[3], offset[3];
    Index granule; /* a power of 2 that divides every process's offsets */
    double spacing[3];
    SideRule side[3][2]; /* of the whole grid, so joined means periodic */
    int halo;
} Shape;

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

enum { QUEUE_SIZE = 192 };
/* Of a launch that writes split rows over what was a plain field. They reach into the halo of the
 * next row. */
enum { SPLIT_LAG = 2 };

typedef struct {
    bool only_counts; /* set before opening: no device or memory is taken, but `bytes` counts */
    const Backend *backend;
    Device *device;
    Network network;
    Shape shape;
    int precision;
    double unit; /* the smallest spacing */
    int upright; /* the axis along which levels are given */
    Layout layout;
    Model model;

    Status status;
    char message[MESSAGE_SIZE];
    Tape *recorder, *tape; /* the second is the first while it records: see tape.h */
    Allocation *allocations;
    size_t bytes;
    void *halo_buffer, *host_halo_buffer;
    double *rank_totals;
    Ledger *ledger; /* on a GPU that has the whole grid; else NULL */
    Ledger last_read;
    bool has_entries;  /* since then */
    const int *unless; /* for each launch that is queued */
    int64_t launches, round_trips, messages, message_bytes;
    int queued;
    Launch queue[QUEUE_SIZE];
} Domain;

static inline Number number(double value) { return (Number){(float)value, 0, value}; }

/* network may be NULL. Call domain_close whether or not this succeeds. */
bool domain_open(Domain *domain, const Backend *backend, DeviceOptions options, const Shape *shape,
                 const Network *network);
void domain_close(Domain *domain);
__attribute__((format(printf, 3, 4))) void domain_fail(Domain *domain, Status status,
                                                       const char *format, ...);

/* Memory lasts as long as the domain. All return NULL on failure. */
void *domain_allocate(Domain *domain, size_t bytes);
void *domain_allocate_host(Domain *domain, size_t bytes);
/* Ends sooner what domain_allocate gave. NULL is allowed. */
void domain_release(Domain *domain, void *memory);
/* New memory on the device, that holds these bytes of the host's. */
void *domain_copy_of(Domain *domain, const void *values, size_t bytes);
/* Evenly spaced, so that they form one array. */
void domain_fields(Domain *domain, const Layout *layout, void **fields, int count);
/* The memory of the field that a pointer lies in, or NULL. */
char *field_around(const Domain *domain, const void *pointer, size_t *bytes);
void domain_upload(Domain *domain, void *to, const void *from, size_t bytes);
void domain_download(Domain *domain, void *to, const void *from, size_t bytes);

Layout make_layout(const Domain *domain, const Index whole[3], const Index cells[3],
                   const Index offset[3], int halo);
void *field_start(const Domain *domain, const Layout *layout, void *field);
Box cells_of(const Layout *layout);
/* The launch of a kernel on split rows. */
Box pairs_of(const Layout *layout);
/* The cells along one side of the domain's block. */
Box side_layer(const Domain *domain, int axis, int side);
bool is_periodic(const Domain *domain, int axis);
/* Whether the axis is shared among processes. */
bool is_shared(const Layout *layout, int axis);

/* Queues a kernel and returns its arguments, to be set before anything else is queued. */
KernelArgs *domain_launch(Domain *domain, KernelId kernel, const Layout *layout, Box box);
/* The same, close behind the launches before. The lag is the furthest, in rows, that this one reads
 * what they write, or that they read what this one writes. */
KernelArgs *domain_follow(Domain *domain, KernelId kernel, const Layout *layout, Box box, int lag);
/* Those two, on the domain's own cells. */
KernelArgs *follow_on_cells(Domain *domain, KernelId kernel, int lag);
KernelArgs *on_cells(Domain *domain, KernelId kernel);
/* And on one more along each axis, which reaches the last faces. */
KernelArgs *on_faces(Domain *domain, KernelId kernel);
void domain_flush(Domain *domain);
/* Flushes, and waits until the device is idle. */
void domain_finish(Domain *domain);
/* Only if the back end has `profile`: see there. */
void domain_profile(Domain *domain, Profile *profile);
/* The last launch's totals, of this process and over all. */
Totals domain_own_totals(Domain *domain);
Totals domain_totals(Domain *domain);
void domain_reduce(Domain *domain, void *values, size_t bytes, ValueType type, Reduction how);
/* Only if there is a ledger. The first sends the last launch's totals there. The second gives it as
 * all the launches leave it, which takes a round trip only after the first. */
void domain_enter_totals(Domain *domain);
const Ledger *domain_read_ledger(Domain *domain);

/* How a field continues beyond each side of the whole grid. Joined sides need no rule. */
typedef struct {
    HaloRule side[3][2];
} HaloRules;

HaloRules halo_rules(HaloKind kind);
/* What an even or an odd rule multiplies the mirrored cell by. */
double halo_factor(const HaloRule *rule);
void fill_halo(Domain *domain, const Layout *layout, void *field, HaloRules rules, int width);
/* After fill_halo with rules that have shifts: makes the corners independent of the axes' order. */
void even_out_corners(Domain *domain, void *field, const HaloRules *rules, int width);
/* One layer, and no corners. */
void fill_split_halo(Domain *domain, const Layout *layout, void *field, HaloKind kind);
/* Fills those of three fields with 0, on joined sides too. */
void clear_split_halos(Domain *domain, ClearArgs fields);
/* Only across a periodic x, in these rows, close behind the launch that wrote them. */
void wrap_split_rows(Domain *domain, const Layout *layout, void *field, Box rows);
size_t box_bytes(const Domain *domain, Box box);
/* Copies a box of a field to or from a compact buffer on the device, x fastest. */
void pack_box(Domain *domain, const Layout *layout, void *field, Box box, void *buffer,
              bool to_buffer);
/* The same, to the host. The box must fit in the halo buffer. */
void read_box(Domain *domain, void *field, Box box, void *to);
void allocate_halo_buffers(Domain *domain);
size_t halo_buffer_part(const Domain *domain);

#endif
