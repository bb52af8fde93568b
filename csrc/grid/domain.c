/* A domain's memory, its queue of launches, and its totals. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "grid.h"

struct Allocation {
    Allocation *next;
    void *memory;
    size_t bytes, field_bytes; /* field_bytes is 0 unless the memory holds fields */
    bool on_host;
};

/* Rows start on cache lines, and a vector may be read past either end of a field. */
enum { LINE_BYTES = 64, MARGIN = 64 };
/* Fields are spaced so that the same cell of each falls in another cache set. */
enum { PAGE_BYTES = 4096, FIELD_SKEW = 5 * LINE_BYTES };

static Index round_up(Index value, Index multiple) {
    return (value + multiple - 1) / multiple * multiple;
}

void domain_fail(Domain *domain, Status status, const char *format, ...) {
    if (domain->status != STATUS_OK)
        return;
    domain->status = status;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(domain->message, sizeof domain->message, format, arguments);
    va_end(arguments);
}

static void check_device(Domain *domain, bool succeeded) {
    if (succeeded)
        return;
    domain_fail(domain, STATUS_DEVICE, "%s", domain->backend->message(domain->device));
    /* The other processes would wait for this one's next message for ever. */
    if (domain->comm.size > 1)
        domain->comm.abandon(domain->comm.context, domain->message);
}

Layout make_layout(const Domain *domain, const Index whole[3], const Index cells[3],
                   const Index offset[3], int halo) {
    Layout layout = {.halo = halo};
    Block *block = &layout.block;
    memcpy(layout.whole, whole, sizeof layout.whole);
    memcpy(block->cells, cells, sizeof block->cells);
    memcpy(block->offset, offset, sizeof block->offset);
    for (int d = 0; d < domain->grid.dimensions; d++)
        layout.has_joins |= is_periodic(domain, d) || is_shared(&layout, d);
    const Index line = LINE_BYTES / domain->precision, width = halo;
    const Index depth = domain->grid.dimensions == 3 ? width : 0;
    block->stride[0] = 1;
    block->stride[1] = round_up(cells[0] + 2 * width, line);
    block->stride[2] = block->stride[1] * (cells[1] + 2 * width);
    /* The even half holds x = 0 to n, and the odd half x = -1 to n. */
    block->odd_start = cells[0] / 2 + 2;
    if (round_up(block->odd_start, line) + (cells[0] + 1) / 2 <= block->stride[1])
        block->odd_start = round_up(block->odd_start, line);
    layout.origin = MARGIN + width * block->stride[1] + depth * block->stride[2];
    const Index values = block->stride[2] * (cells[2] + 2 * depth) + 2 * (Index)MARGIN;
    layout.field_bytes = (size_t)(round_up(values * domain->precision, PAGE_BYTES) + FIELD_SKEW);
    return layout;
}

bool is_periodic(const Domain *domain, int axis) { return domain->grid.side[axis][0].joined; }

bool is_shared(const Layout *layout, int axis) {
    return layout->block.cells[axis] != layout->whole[axis];
}

Box cells_of(const Layout *layout) {
    const Index *cells = layout->block.cells;
    return (Box){{0, 0, 0}, {cells[0], cells[1], cells[2]}};
}

Box pairs_of(const Layout *layout) {
    Box box = cells_of(layout);
    box.high[0] = (box.high[0] + 1) / 2;
    return box;
}

Box side_layer(const Domain *domain, int axis, int side) {
    Box layer = cells_of(&domain->layout);
    layer.low[axis] = side ? layer.high[axis] - 1 : 0;
    layer.high[axis] = layer.low[axis] + 1;
    return layer;
}

bool domain_open(Domain *domain, const Backend *backend, DeviceOptions options,
                 const Subdomain *grid, const Communicator *comm) {
    domain->backend = backend;
    domain->grid = *grid;
    domain->precision = options.precision;
    domain->comm = comm ? *comm : (Communicator){.size = 1};
    domain->layout = make_layout(domain, grid->whole, grid->cells, grid->offset, grid->halo);
    measure_grid(domain);
    for (int d = 0; d < grid->dimensions; d++) {
        Model *model = &domain->model;
        const bool is_inner[2] = {grid->offset[d] > 0,
                                  grid->offset[d] + grid->cells[d] < grid->whole[d]};
        for (int side = 0; side < 2; side++) {
            const SideRule *rule =
                is_inner[side] ? &(SideRule){.joined = true} : &grid->side[d][side];
            model->side[d][side] = (Side){.joined = rule->joined,
                                          .open = rule->open,
                                          .crossed = rule->crossed,
                                          .normal_velocity = number(rule->velocity[d])};
        }
    }
    if (domain->only_counts)
        return true;
    options.dimensions = grid->dimensions;
    options.most_rows = grid->cells[1] * grid->cells[2];
    domain->device = backend->open(&options, domain->message);
    if (!domain->device) {
        domain->status = backend->host_memory ? STATUS_MEMORY : STATUS_DEVICE;
        return false;
    }
    if (domain->comm.size > 1) {
        domain->rank_totals =
            domain_allocate_host(domain, (size_t)domain->comm.size * sizeof(Totals));
        allocate_halo_buffers(domain);
    } else if (!backend->host_memory) {
        domain->device_totals = domain_allocate(domain, sizeof(DeviceTotals));
    }
    return domain->status == STATUS_OK;
}

static void release(Domain *domain, Allocation **link) {
    Allocation *allocation = *link;
    *link = allocation->next;
    domain->bytes -= allocation->bytes;
    if (allocation->on_host)
        free(allocation->memory);
    else
        domain->backend->release(domain->device, allocation->memory, allocation->bytes);
    free(allocation);
}

void domain_release(Domain *domain, void *memory) {
    Allocation **link = &domain->allocations;
    while (*link && (*link)->memory != memory)
        link = &(*link)->next;
    if (*link)
        release(domain, link);
}

void domain_close(Domain *domain) {
    while (domain->allocations)
        release(domain, &domain->allocations);
    if (domain->device)
        domain->backend->close(domain->device);
    domain->device = NULL;
}

static void *allocate(Domain *domain, size_t bytes, bool on_host) {
    domain->bytes += domain->only_counts * bytes;
    if (domain->status != STATUS_OK || domain->only_counts)
        return NULL;
    Allocation *allocation = malloc(sizeof *allocation);
    void *memory = NULL;
    if (allocation)
        memory = on_host ? calloc(1, bytes) : domain->backend->allocate(domain->device, bytes);
    if (!memory) {
        free(allocation);
        domain_fail(domain, STATUS_MEMORY, "could not allocate %.3g GB: %s", (double)bytes / 1e9,
                    on_host ? "out of memory" : domain->backend->message(domain->device));
        return NULL;
    }
    *allocation = (Allocation){domain->allocations, memory, bytes, 0, on_host};
    domain->allocations = allocation;
    domain->bytes += bytes;
    return memory;
}

void *domain_allocate(Domain *domain, size_t bytes) { return allocate(domain, bytes, false); }
void *domain_allocate_host(Domain *domain, size_t bytes) { return allocate(domain, bytes, true); }

void *domain_copy_of(Domain *domain, const void *values, size_t bytes) {
    void *copy = domain_allocate(domain, bytes + MARGIN * sizeof(double));
    if (bytes > 0)
        domain_upload(domain, copy, values, bytes);
    return copy;
}

void domain_fields(Domain *domain, const Layout *layout, void **fields, int count) {
    char *memory = domain_allocate(domain, (size_t)count * layout->field_bytes);
    for (int k = 0; memory && k < count; k++)
        fields[k] = memory + (size_t)k * layout->field_bytes + layout->origin * domain->precision;
    if (memory)
        domain->allocations->field_bytes = layout->field_bytes;
}

char *field_around(const Domain *domain, const void *pointer, size_t *bytes) {
    for (const Allocation *own = domain->allocations; own; own = own->next) {
        const size_t offset = (uintptr_t)pointer - (uintptr_t)own->memory;
        *bytes = own->field_bytes;
        if (*bytes > 0 && offset < own->bytes)
            return (char *)own->memory + offset / *bytes * *bytes;
    }
    return NULL;
}

void *field_start(const Domain *domain, const Layout *layout, void *field) {
    return (char *)field - layout->origin * domain->precision;
}

void domain_upload(Domain *domain, void *to, const void *from, size_t bytes) {
    domain_flush(domain);
    if (domain->status == STATUS_OK && to != from)
        check_device(domain, domain->backend->upload(domain->device, to, from, bytes));
}

void domain_download(Domain *domain, void *to, const void *from, size_t bytes) {
    domain_flush(domain);
    domain->round_trips++;
    if (domain->status == STATUS_OK && to != from)
        check_device(domain, domain->backend->download(domain->device, to, from, bytes));
}

void domain_copy_now(Domain *domain, void *to, const void *from, size_t bytes) {
    check_device(domain, domain->backend->copy(domain->device, to, from, bytes));
}

void domain_clear_now(Domain *domain, void *memory, size_t bytes) {
    check_device(domain, domain->backend->clear(domain->device, memory, bytes));
}

static void run_launches(Domain *domain, int first, int count, Totals *totals) {
    if (count > 0 && domain->status == STATUS_OK)
        check_device(domain, domain->backend->run(domain->device, &domain->model,
                                                  domain->queue + first, count, totals));
}

static void run_queue(Domain *domain, Totals *totals) {
    const bool is_taped = domain->record != NULL;
    if (!is_taped)
        run_launches(domain, 0, domain->queued, totals);
    for (int k = 0; is_taped && k < domain->queued; k++)
        if (domain->record(domain, &domain->queue[k]))
            run_launches(domain, k, 1, k == domain->queued - 1 ? totals : NULL);
    domain->launches += domain->queued;
    domain->queued = 0;
}

void domain_flush(Domain *domain) { run_queue(domain, NULL); }

void domain_finish(Domain *domain) {
    domain_flush(domain);
    if (domain->status == STATUS_OK)
        check_device(domain, domain->backend->wait(domain->device));
}

void domain_profile(Domain *domain, Profile *profile) {
    check_device(domain, domain->backend->profile(domain->device, profile));
}

KernelArgs *domain_launch(Domain *domain, KernelId kernel, const Layout *layout, Box box) {
    if (domain->queued == QUEUE_SIZE)
        domain_flush(domain);
    Launch *launch = &domain->queue[domain->queued++];
    launch->kernel = kernel;
    launch->follows = false;
    launch->lag = 0;
    launch->box = box;
    launch->block = layout->block;
    launch->device_totals = NULL;
    launch->skip_if = domain->skip_if;
    return &launch->args;
}

static bool can_be_followed(const Launch *launch, const Layout *layout) {
    return !has_trait(launch->kernel, WRITES_FAR_ROWS) &&
           memcmp(launch->block.cells, layout->block.cells, sizeof layout->block.cells) == 0;
}

KernelArgs *domain_follow(Domain *domain, KernelId kernel, const Layout *layout, Box box, int lag) {
    KernelArgs *args = domain_launch(domain, kernel, layout, box);
    Launch *launch = &domain->queue[domain->queued - 1];
    launch->follows = domain->queued > 1 && can_be_followed(launch - 1, layout);
    launch->lag = launch->follows ? lag : 0;
    return args;
}

KernelArgs *follow_on_cells(Domain *domain, KernelId kernel, int lag) {
    return domain_follow(domain, kernel, &domain->layout, cells_of(&domain->layout), lag);
}

KernelArgs *on_cells(Domain *domain, KernelId kernel) {
    return domain_launch(domain, kernel, &domain->layout, cells_of(&domain->layout));
}

KernelArgs *on_faces(Domain *domain, KernelId kernel) {
    Box box = cells_of(&domain->layout);
    for (int d = 0; d < domain->grid.dimensions; d++)
        box.high[d]++;
    return domain_launch(domain, kernel, &domain->layout, box);
}

void domain_reduce(Domain *domain, void *values, size_t bytes, ValueType type, Reduction how) {
    const Communicator *comm = &domain->comm;
    if (comm->size > 1 && domain->status == STATUS_OK &&
        !comm->reduce(comm->context, values, bytes, type, how))
        domain_fail(domain, STATUS_MPI, "a reduction over the processes failed");
}

/* Every process gets every one's totals and adds them in the same order, so all decide alike. */
static Totals over_processes(Domain *domain, Totals own) {
    const size_t bytes = (size_t)domain->comm.size * sizeof(Totals);
    Totals *all = (Totals *)domain->rank_totals, totals = {0};
    memset(all, 0, bytes);
    all[domain->comm.rank] = own;
    domain_reduce(domain, all, bytes, VALUE_DOUBLE, REDUCE_SUM);
    for (int rank = 0; rank < domain->comm.size; rank++) {
        totals.sum += all[rank].sum;
        for (int which = 0; which < 2; which++)
            totals.largest[which] = fmax(totals.largest[which], all[rank].largest[which]);
    }
    return totals;
}

Totals domain_own_totals(Domain *domain) {
    Totals totals = {0};
    run_queue(domain, &totals);
    domain->round_trips++;
    return totals;
}

Totals domain_totals(Domain *domain) {
    Totals totals = domain_own_totals(domain);
    if (domain->comm.size > 1)
        totals = over_processes(domain, totals);
    return domain->status == STATUS_OK ? totals : (Totals){NAN, {NAN, NAN}};
}

void domain_defer_totals(Domain *domain) {
    domain->queue[domain->queued - 1].device_totals = domain->device_totals;
    domain->has_deferred = true;
}

const DeviceTotals *domain_read_deferred(Domain *domain) {
    if (domain->has_deferred)
        domain_download(domain, &domain->last_read, domain->device_totals, sizeof(DeviceTotals));
    domain->has_deferred = false;
    return &domain->last_read;
}
