/* Cancels the net surface-tension force on each piece of the interface (numerics/pieces.h). The
 * device labels the pieces within a block. The host joins those that meet across its sides, and
 * solves one small system for each (net_force.c). */
#include <math.h>
#include <string.h>

#include "internal.h"

/* A spray of more pieces than the tables hold gets no correction for that step. */
enum { CELLS_FOR_A_PIECE = 512, FEWEST_PIECES = 4096, MOST_PIECES = 1 << 18 };
/* After the point, in the sums of a grid of one cell, and of a large one. */
enum { FINEST_BITS = 57, COARSEST_BITS = 36 };

static bool has_joined_sides(const Domain *domain) {
    bool joined = domain->comm.size > 1;
    for (int d = 0; d < domain->grid.dimensions; d++)
        joined |= is_periodic(domain, d);
    return joined;
}

void create_pieces(Domain *domain, Pieces *pieces) {
    const Index *whole = domain->grid.whole;
    const Index wanted = whole[0] * whole[1] * whole[2] / CELLS_FOR_A_PIECE + FEWEST_PIECES;
    pieces->capacity = wanted < MOST_PIECES ? wanted : MOST_PIECES;
    const size_t rows = (size_t)pieces->capacity;
    pieces->count = domain_allocate(domain, sizeof(int64_t));
    pieces->sums = domain_allocate(domain, rows * PIECE_SUMS * sizeof(int64_t));
    pieces->correction = domain_allocate(domain, rows * PIECE_VALUES * sizeof(double));
    pieces->host_sums = domain_allocate_host(domain, rows * PIECE_SUMS * sizeof(int64_t));
    pieces->host_correction = domain_allocate_host(domain, rows * PIECE_VALUES * sizeof(double));
    pieces->roots =
        domain_allocate_host(domain, (rows + 1 + (size_t)domain->comm.size) * sizeof(int64_t));
    if (has_joined_sides(domain)) {
        allocate_halo_buffers(domain);
        for (int k = 0; k < 2; k++)
            pieces->labels[k] = domain_allocate_host(domain, halo_buffer_part(domain));
    }
}

/* The highest-numbered piece of a set stands for it. */
static int64_t head_of(const int64_t *roots, int64_t piece) {
    while (roots[piece] != piece)
        piece = roots[piece];
    return piece;
}

static int64_t label_at(const Domain *domain, const void *labels, Index k) {
    return (int64_t)(domain->precision == 4 ? ((const float *)labels)[k]
                                            : ((const double *)labels)[k]);
}

/* Unites the pieces that touch across one low side. Returns whether any were apart. */
static bool unite_across(Solver *solver, void *label, int axis) {
    Domain *domain = &solver->domain;
    Pieces *pieces = &solver->tension->pieces;
    Box layer = cells_of(&domain->layout);
    const Index cells = layer.high[0] * layer.high[1] * layer.high[2] / layer.high[axis];
    for (int k = 0; k < 2; k++) {
        layer.low[axis] = -k;
        layer.high[axis] = 1 - k;
        read_box(domain, label, layer, pieces->labels[k]);
    }
    bool changed = false;
    for (Index k = 0; k < cells && domain->status == STATUS_OK; k++) {
        const int64_t inside = label_at(domain, pieces->labels[0], k);
        const int64_t beyond = label_at(domain, pieces->labels[1], k);
        if (inside == 0 || beyond == 0)
            continue;
        const int64_t one = head_of(pieces->roots, inside - 1);
        const int64_t other = head_of(pieces->roots, beyond - 1);
        pieces->roots[one < other ? one : other] = one < other ? other : one;
        changed |= one != other;
    }
    return changed;
}

/* Each process knows only its own contacts, so they merge what they know until all agree. */
static void join_pieces(Solver *solver, void *label, Index total) {
    Domain *domain = &solver->domain;
    int64_t *roots = solver->tension->pieces.roots, *changed = roots + total;
    fill_joined(solver, label, 1);
    do {
        *changed = 0;
        for (int d = 0; d < dimensions(solver); d++)
            if (domain->model.side[d][0].joined)
                *changed |= unite_across(solver, label, d);
        domain_reduce(domain, roots, (size_t)(total + 1) * sizeof *roots, VALUE_INT64, REDUCE_MAX);
    } while (*changed && domain->comm.size > 1 && domain->status == STATUS_OK);
}

/* Numbers this process's pieces after those of the processes before it. Returns how many all have.
 */
static Index number_pieces(Solver *solver, PieceArgs *args, Index *own) {
    Domain *domain = &solver->domain;
    int64_t *counts = solver->tension->pieces.roots;
    const size_t bytes = (size_t)domain->comm.size * sizeof *counts;
    memset(counts, 0, bytes);
    domain_upload(domain, args->count, counts, sizeof *counts);
    on_cells(domain, KERNEL_piece_seed)->piece = *args;
    on_cells(domain, KERNEL_piece_join)->piece = *args;
    on_cells(domain, KERNEL_piece_number)->piece = *args;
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
        int64_t head, sums[PIECE_SUMS];
    } *pieces;
    double *correction_slopes, *sum_slopes;
} Corrected;

static void reverse_correction(Domain *domain, void *table) {
    (void)domain;
    const Corrected *own = table;
    for (Index k = 0; k < own->count; k++) {
        const Index head = own->pieces[k].head;
        for (int entry = 0; head != k && entry < PIECE_VALUES; entry++)
            own->correction_slopes[PIECE_VALUES * head + entry] +=
                own->correction_slopes[PIECE_VALUES * k + entry];
    }
    for (Index k = own->count - 1; k >= 0; k--) {
        double *slopes = own->sum_slopes + PIECE_SUMS * k;
        if (own->pieces[k].head == k)
            reverse_piece(own->pieces[k].sums, own->axes, own->scale,
                          own->correction_slopes + PIECE_VALUES * k, slopes);
        else
            memcpy(slopes, own->sum_slopes + PIECE_SUMS * own->pieces[k].head,
                   PIECE_SUMS * sizeof *slopes);
    }
}

/* Gives the arguments tables that last as long as the record. */
static void record_correction(Solver *solver, PieceArgs *args, Index count) {
    Domain *domain = &solver->domain;
    const size_t bytes = (size_t)count * PIECE_VALUES * sizeof(double);
    Corrected own = {.count = count, .axes = dimensions(solver), .scale = args->scale};
    own.pieces = tape_table(domain, (size_t)count * sizeof *own.pieces);
    args->correction_slopes = own.correction_slopes = tape_table(domain, bytes);
    args->sum_slopes = own.sum_slopes =
        tape_table(domain, (size_t)count * PIECE_SUMS * sizeof(double));
    void *correction = tape_table(domain, bytes);
    if (domain->status != STATUS_OK)
        return;
    args->capacity = count;
    args->correction = memcpy(correction, solver->tension->pieces.host_correction, bytes);
    for (Index k = 0; k < count; k++) {
        own.pieces[k].head = head_of(solver->tension->pieces.roots, k);
        memcpy(own.pieces[k].sums, solver->tension->pieces.host_sums + PIECE_SUMS * k,
               sizeof own.pieces[k].sums);
    }
    tape_mode(domain, TAPE_DRY);
    on_cells(domain, KERNEL_piece_sum)->piece = *args;
    Corrected *table = tape_call(domain, reverse_correction, sizeof own);
    if (table)
        *table = own;
}

/* Returns how many pieces there are, or 0 if they get no correction. */
static Index find_corrections(Solver *solver, PieceArgs *args) {
    Domain *domain = &solver->domain;
    const Pieces *pieces = &solver->tension->pieces;
    Index own;
    const Index total = number_pieces(solver, args, &own);
    if (total == 0 || total > pieces->capacity)
        return 0;

    int64_t (*sums)[PIECE_SUMS] = (int64_t (*)[PIECE_SUMS])pieces->host_sums;
    on_cells(domain, KERNEL_piece_sum)->piece = *args;
    memset(sums, 0, (size_t)total * sizeof *sums);
    domain_download(domain, sums + args->first_label, pieces->sums, (size_t)own * sizeof *sums);
    domain_reduce(domain, sums, (size_t)total * sizeof *sums, VALUE_INT64, REDUCE_SUM);
    for (Index piece = 0; piece < total; piece++)
        pieces->roots[piece] = piece;
    if (has_joined_sides(domain))
        join_pieces(solver, args->label, total);
    for (Index piece = 0; piece < total; piece++) {
        const int64_t root = head_of(pieces->roots, piece);
        for (int entry = 0; root != piece && entry < PIECE_SUMS; entry++)
            sums[root][entry] += sums[piece][entry];
    }
    for (Index piece = 0; piece < own; piece++) {
        int64_t *whole = sums[head_of(pieces->roots, args->first_label + piece)];
        /* A ring's radial force is real. */
        whole[PIECE_FIXED] |= solver->settings.axisymmetric;
        solve_piece(whole, dimensions(solver), pieces->host_correction + PIECE_VALUES * piece);
    }
    domain_upload(domain, pieces->correction, pieces->host_correction,
                  (size_t)own * PIECE_VALUES * sizeof(double));
    return total;
}

/* As fine as leaves room for every cell's terms. Only a thin band of a large grid has any. */
static double fixed_point_scale(const Solver *solver) {
    const Index *whole = solver->domain.grid.whole;
    const double radius = solver->settings.axisymmetric ? (double)whole[0] : 1;
    const int size = ilogb((double)(whole[0] * whole[1] * whole[2]) * radius);
    return ldexp(1, size < FINEST_BITS - COARSEST_BITS ? FINEST_BITS - size : COARSEST_BITS);
}

void cancel_net_force(Solver *solver, const CurvatureArgs *found, Scratch scratch) {
    Domain *domain = &solver->domain;
    const Pieces *pieces = &solver->tension->pieces;
    PieceArgs args = {.fraction = found->fraction,
                      .weight = found->weight,
                      .curvature = found->curvature,
                      .count = pieces->count,
                      .sums = pieces->sums,
                      .correction = pieces->correction,
                      .scale = fixed_point_scale(solver),
                      .capacity = pieces->capacity,
                      .has_open_side = !solver->is_closed,
                      .sure = found->sure};
    args.parent = scratch_take(&scratch);
    args.number = scratch_take(&scratch);
    args.label = scratch_take(&scratch);
    tape_mode(domain, TAPE_PAUSED);
    const Index count = find_corrections(solver, &args);
    if (count > 0 && domain->tape)
        record_correction(solver, &args, count);
    tape_mode(domain, TAPE_RUNNING);
    if (count > 0)
        on_cells(domain, KERNEL_piece_correct)->piece = args;
}
