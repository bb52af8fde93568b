/* Cancels the net surface-tension force on each region of the interface (region_kernels.h). The
 * device labels the regions within a block. The host joins those that meet across its sides, and
 * solves one small system for each (net_force.c). */
#include <math.h>
#include <string.h>

#include "internal.h"

/* A spray of more regions than the tables hold gets no correction for that step. */
enum { CELLS_FOR_A_REGION = 512, FEWEST_REGIONS = 4096, MOST_REGIONS = 1 << 18 };
/* The bits after the binary point, in the sums of a grid of one cell, and of a large one. */
enum { FINEST_BITS = 57, COARSEST_BITS = 36 };

static bool has_joined_sides(const Domain *domain) {
    bool joined = domain->comm.size > 1;
    for (int d = 0; d < domain->grid.dimensions; d++)
        joined |= is_periodic(domain, d);
    return joined;
}

void create_regions(Domain *domain, Regions *regions) {
    const Index *whole = domain->grid.whole;
    const Index wanted = whole[0] * whole[1] * whole[2] / CELLS_FOR_A_REGION + FEWEST_REGIONS;
    regions->capacity = wanted < MOST_REGIONS ? wanted : MOST_REGIONS;
    const size_t rows = (size_t)regions->capacity;
    regions->count = domain_allocate(domain, sizeof(int64_t));
    regions->sums = domain_allocate(domain, rows * REGION_SUMS * sizeof(int64_t));
    regions->correction = domain_allocate(domain, rows * REGION_VALUES * sizeof(double));
    regions->host_sums = domain_allocate_host(domain, rows * REGION_SUMS * sizeof(int64_t));
    regions->host_correction = domain_allocate_host(domain, rows * REGION_VALUES * sizeof(double));
    regions->roots =
        domain_allocate_host(domain, (rows + 1 + (size_t)domain->comm.size) * sizeof(int64_t));
    if (has_joined_sides(domain)) {
        allocate_halo_buffers(domain);
        for (int k = 0; k < 2; k++)
            regions->labels[k] = domain_allocate_host(domain, halo_buffer_part(domain));
    }
}

/* The highest-numbered region of a set stands for it. */
static int64_t head_of(const int64_t *roots, int64_t region) {
    while (roots[region] != region)
        region = roots[region];
    return region;
}

static int64_t label_at(const Domain *domain, const void *labels, Index k) {
    return (int64_t)(domain->precision == 4 ? ((const float *)labels)[k]
                                            : ((const double *)labels)[k]);
}

/* Unites the regions that touch across one low side. Returns whether any were not yet united. */
static bool unite_across(Solver *solver, void *label, int axis) {
    Domain *domain = &solver->domain;
    Regions *regions = &solver->tension->regions;
    Box layer = cells_of(&domain->layout);
    const Index cells = layer.high[0] * layer.high[1] * layer.high[2] / layer.high[axis];
    for (int k = 0; k < 2; k++) {
        layer.low[axis] = -k;
        layer.high[axis] = 1 - k;
        read_box(domain, label, layer, regions->labels[k]);
    }
    bool changed = false;
    for (Index k = 0; k < cells && domain->status == STATUS_OK; k++) {
        const int64_t inside = label_at(domain, regions->labels[0], k);
        const int64_t neighbour = label_at(domain, regions->labels[1], k);
        if (inside == 0 || neighbour == 0)
            continue;
        const int64_t one = head_of(regions->roots, inside - 1);
        const int64_t other = head_of(regions->roots, neighbour - 1);
        regions->roots[one < other ? one : other] = one < other ? other : one;
        changed |= one != other;
    }
    return changed;
}

/* Each process knows only its own contacts, so they merge what they know until all agree. */
static void join_regions(Solver *solver, void *label, Index total) {
    Domain *domain = &solver->domain;
    int64_t *roots = solver->tension->regions.roots, *changed = roots + total;
    exchange_halo(solver, label, 1);
    do {
        *changed = 0;
        for (int d = 0; d < dimensions(solver); d++)
            if (domain->model.side[d][0].joined)
                *changed |= unite_across(solver, label, d);
        domain_reduce(domain, roots, (size_t)(total + 1) * sizeof *roots, VALUE_INT64, REDUCE_MAX);
    } while (*changed && domain->comm.size > 1 && domain->status == STATUS_OK);
}

/* Numbers this process's regions after those of the processes before it. Returns how many all have.
 */
static Index number_regions(Solver *solver, RegionArgs *args, Index *own) {
    Domain *domain = &solver->domain;
    int64_t *counts = solver->tension->regions.roots;
    const size_t bytes = (size_t)domain->comm.size * sizeof *counts;
    memset(counts, 0, bytes);
    domain_upload(domain, args->count, counts, sizeof *counts);
    on_cells(domain, KERNEL_region_seed)->region = *args;
    on_cells(domain, KERNEL_region_join)->region = *args;
    on_cells(domain, KERNEL_region_number)->region = *args;
    domain_download(domain, &counts[domain->comm.rank], args->count, sizeof *counts);
    domain_reduce(domain, counts, bytes, VALUE_INT64, REDUCE_SUM);
    Index total = 0;
    for (int rank = 0; rank < domain->comm.size; total += counts[rank++])
        if (rank == domain->comm.rank)
            args->first_label = total;
    *own = counts[domain->comm.rank];
    return domain->status == STATUS_OK ? total : 0;
}

/* What the tape keeps of a correction. */
typedef struct {
    Index count;
    int axes;
    double scale;
    struct {
        int64_t head, sums[REGION_SUMS];
    } *regions;
    double *correction_adjoints, *sum_adjoints;
} Corrected;

static void reverse_correction(Domain *domain, void *table) {
    (void)domain;
    const Corrected *own = table;
    for (Index k = 0; k < own->count; k++) {
        const Index head = own->regions[k].head;
        for (int entry = 0; head != k && entry < REGION_VALUES; entry++)
            own->correction_adjoints[REGION_VALUES * head + entry] +=
                own->correction_adjoints[REGION_VALUES * k + entry];
    }
    for (Index k = own->count - 1; k >= 0; k--) {
        double *adjoints = own->sum_adjoints + REGION_SUMS * k;
        if (own->regions[k].head == k)
            reverse_region(own->regions[k].sums, own->axes, own->scale,
                           own->correction_adjoints + REGION_VALUES * k, adjoints);
        else
            memcpy(adjoints, own->sum_adjoints + REGION_SUMS * own->regions[k].head,
                   REGION_SUMS * sizeof *adjoints);
    }
}

static void sum_regions(Solver *solver, const RegionArgs *args) {
    on_cells(&solver->domain, KERNEL_region_sum)->region = *args;
    if (solver->bodies)
        launch_on_bodies(solver, KERNEL_body_claims, args);
}

/* Gives the arguments tables that last as long as the record. */
static void record_correction(Solver *solver, RegionArgs *args, Index count) {
    Domain *domain = &solver->domain;
    const size_t bytes = (size_t)count * REGION_VALUES * sizeof(double);
    Corrected own = {.count = count, .axes = dimensions(solver), .scale = args->scale};
    own.regions = tape_table(domain, (size_t)count * sizeof *own.regions);
    args->correction_adjoints = own.correction_adjoints = tape_table(domain, bytes);
    args->sum_adjoints = own.sum_adjoints =
        tape_table(domain, (size_t)count * REGION_SUMS * sizeof(double));
    void *correction = tape_table(domain, bytes);
    if (domain->status != STATUS_OK)
        return;
    args->capacity = count;
    args->correction = memcpy(correction, solver->tension->regions.host_correction, bytes);
    for (Index k = 0; k < count; k++) {
        own.regions[k].head = head_of(solver->tension->regions.roots, k);
        memcpy(own.regions[k].sums, solver->tension->regions.host_sums + REGION_SUMS * k,
               sizeof own.regions[k].sums);
    }
    tape_mode(domain, TAPE_DRY);
    sum_regions(solver, args);
    Corrected *table = tape_call(domain, reverse_correction, sizeof own);
    if (table)
        *table = own;
}

/* Returns how many regions there are, or 0 if they get no correction. */
static Index find_corrections(Solver *solver, RegionArgs *args) {
    Domain *domain = &solver->domain;
    const Regions *regions = &solver->tension->regions;
    Index own;
    const Index total = number_regions(solver, args, &own);
    if (total == 0 || total > regions->capacity)
        return 0;

    int64_t (*sums)[REGION_SUMS] = (int64_t (*)[REGION_SUMS])regions->host_sums;
    sum_regions(solver, args);
    if (solver->bodies || args->label == solver->tension->kept_label)
        on_cells(domain, KERNEL_region_claims)->region = *args;
    memset(sums, 0, (size_t)total * sizeof *sums);
    domain_download(domain, sums + args->first_label, regions->sums, (size_t)own * sizeof *sums);
    domain_reduce(domain, sums, (size_t)total * sizeof *sums, VALUE_INT64, REDUCE_SUM);
    for (Index region = 0; region < total; region++)
        regions->roots[region] = region;
    if (has_joined_sides(domain))
        join_regions(solver, args->label, total);
    for (Index region = 0; region < total; region++) {
        const int64_t root = head_of(regions->roots, region);
        for (int entry = 0; root != region && entry < REGION_SUMS; entry++)
            sums[root][entry] += sums[region][entry];
    }
    for (Index region = 0; region < own; region++) {
        int64_t *whole = sums[head_of(regions->roots, args->first_label + region)];
        /* On an axisymmetric grid the net radial force is real. */
        whole[REGION_FIXED] |= solver->settings.axisymmetric;
        double *values = regions->host_correction + REGION_VALUES * region;
        solve_region(whole, dimensions(solver), values);
        share_unclaimed_force(whole, values);
    }
    domain_upload(domain, regions->correction, regions->host_correction,
                  (size_t)own * REGION_VALUES * sizeof(double));
    return total;
}

/* The scale is as fine as leaves room for every cell's terms. Only a thin band of a large grid has
 * any. */
static double fixed_point_scale(const Solver *solver) {
    const Index *whole = solver->domain.grid.whole;
    const double radius = solver->settings.axisymmetric ? (double)whole[0] : 1;
    const int size = ilogb((double)(whole[0] * whole[1] * whole[2]) * radius);
    return ldexp(1, size < FINEST_BITS - COARSEST_BITS ? FINEST_BITS - size : COARSEST_BITS);
}

void cancel_net_force(Solver *solver, const CurvatureArgs *found, Scratch scratch) {
    Domain *domain = &solver->domain;
    const Regions *regions = &solver->tension->regions;
    RegionArgs args = {.fraction = found->fraction,
                       .weight = found->weight,
                       .curvature = found->curvature,
                       .count = regions->count,
                       .sums = regions->sums,
                       .correction = regions->correction,
                       .scale = fixed_point_scale(solver),
                       .capacity = regions->capacity,
                       .has_open_side = !solver->is_closed,
                       .reliable = found->reliable};
    args.parent = scratch_take(&scratch);
    args.number = scratch_take(&scratch);
    const bool is_kept = solver->tension->kept_label && !domain->tape;
    args.label = is_kept ? solver->tension->kept_label : scratch_take(&scratch);
    tape_mode(domain, TAPE_PAUSED);
    const Index count = find_corrections(solver, &args);
    args.label = count > 0 ? args.label : NULL;
    solver->tension->labelled = is_kept ? args : (RegionArgs){0};
    if (count > 0 && domain->tape)
        record_correction(solver, &args, count);
    tape_mode(domain, TAPE_PAUSED);
    if (solver->bodies)
        find_line_loads(solver, &args);
    tape_mode(domain, TAPE_RUNNING);
    if (count > 0)
        on_cells(domain, KERNEL_region_correct)->region = args;
}
