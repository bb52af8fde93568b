/* A pipeline sweeps the grid once, in tiles that stay in cache while all its launches pass over
 * them. Each thread starts on a slab of its own, and widens it until it meets its neighbours, so a
 * faster thread does more. Where two meet they leave a wedge, wider for each launch, and the wedges
 * are done afterwards. Every cell so gets the inputs that it would have had in plain order, and
 * results depend neither on the number of threads nor on where they meet. */
#include "schedule.h"

#include <stdatomic.h>

/* Below this many cells each, threads cost more to start than they save. */
enum { CELLS_FOR_A_THREAD = 8192 };
/* A claim takes one part in this many of a gap: few claims, and the last ones short. */
enum { PARTS_OF_A_GAP = 3 };
/* Of one field in one tile. Shorter runs of memory are slower to fetch, and a 3D pipeline keeps
 * about 40 tiles in cache. */
enum { TILE_BYTES = 40 * 1024 };
enum { MOST_SLABS = 256 };

/* For a launch that trails the first by `lag`, an edge is at + lean * lag. */
typedef struct {
    Index at;
    int lean;
} Edge;

/* A part of a pipeline's work: whole rows, between edges in y and z. */
typedef struct {
    Edge low[3], high[3];
} Piece;

/* The layers between two slabs. */
typedef struct {
    _Alignas(64) _Atomic Index unclaimed;
    Index meeting;
} Gap;

/* How a piece is shared among threads. */
typedef struct {
    int axis, slabs;
    Index least_claim;
} Division;

typedef struct {
    const Pipeline *pipeline;
    Piece piece;
    Division division;
    Index margin; /* half the width that a gap starts with */
    Gap *gaps;
} Job;

static Index smaller(Index a, Index b) { return a < b ? a : b; }
static Index larger(Index a, Index b) { return a > b ? a : b; }
static Index extent(const Box *box, int axis) { return box->high[axis] - box->low[axis]; }
static Index width(const Piece *piece, int axis) {
    return piece->high[axis].at - piece->low[axis].at;
}

static int last_axis(const Pipeline *pipeline) { return pipeline->dimensions == 3 ? 2 : 1; }

static Index total_lag(const Pipeline *pipeline) {
    Index lag = 0;
    for (int k = 1; k < pipeline->count; k++)
        lag += pipeline->launches[k].lag;
    return lag;
}

static Piece whole_piece(const Pipeline *pipeline) {
    Piece piece;
    for (int d = 0; d < 3; d++) {
        piece.low[d] = (Edge){pipeline->launches->box.low[d], 0};
        piece.high[d] = (Edge){pipeline->launches->box.high[d], 0};
    }
    return piece;
}

static Piece between(Piece piece, int axis, Edge low, Edge high) {
    piece.low[axis] = low;
    piece.high[axis] = high;
    return piece;
}

static inline Box rows_in(const Piece *piece, const Launch *launch, Index lag) {
    Box rows = launch->box;
    for (int d = 1; d < 3; d++) {
        rows.low[d] = larger(rows.low[d], piece->low[d].at + piece->low[d].lean * lag);
        rows.high[d] = smaller(rows.high[d], piece->high[d].at + piece->high[d].lean * lag);
    }
    return rows;
}

/* One thread */

static void run_rows(const Pipeline *pipeline, int k, const Box *rows, int thread) {
    if (extent(rows, 1) <= 0 || extent(rows, 2) <= 0)
        return;
    const Launch *launch = &pipeline->launches[k];
    const bool counted = pipeline->totals && k == pipeline->count - 1;
    pipeline->loops[launch->kernel](pipeline->model, launch, rows,
                                    counted ? &pipeline->totals[thread].partial : NULL);
}

/* Takes each launch over its part of the tile that starts at row y of plane z. */
static void run_tile(const Pipeline *pipeline, const Piece *piece, Index y, Index height, Index z,
                     int thread) {
    Index lag = 0;
    for (int k = 0; k < pipeline->count; k++) {
        lag += k ? pipeline->launches[k].lag : 0;
        Box rows = rows_in(piece, &pipeline->launches[k], lag);
        rows.low[1] = larger(rows.low[1], y - lag);
        rows.high[1] = smaller(rows.high[1], y + height - lag);
        if (pipeline->dimensions == 3) {
            rows.low[2] = larger(rows.low[2], z - lag);
            rows.high[2] = smaller(rows.high[2], z + 1 - lag);
        }
        run_rows(pipeline, k, &rows, thread);
    }
}

static void run_piece(const Pipeline *pipeline, Piece piece, int thread) {
    const Index lag = total_lag(pipeline);
    Index end[3] = {0, 0, piece.high[2].at};
    for (int d = 1; d <= last_axis(pipeline); d++)
        end[d] = piece.high[d].at + (piece.high[d].lean + 1) * lag;
    const Index row_bytes = pipeline->launches->block.stride[1] * pipeline->precision;
    const Index rows = end[1] - piece.low[1].at;
    const Index tiles = (rows * row_bytes + TILE_BYTES / 2) / TILE_BYTES;
    if (pipeline->count == 1 && (pipeline->dimensions == 2 || tiles <= 2)) {
        const Box all = rows_in(&piece, pipeline->launches, 0);
        run_rows(pipeline, 0, &all, thread);
        return;
    }
    const Index height = larger(tiles > 0 ? (rows + tiles - 1) / tiles : rows, 8);
    for (Index y = piece.low[1].at; y < end[1]; y += height)
        for (Index z = piece.low[2].at; z < end[2]; z++)
            run_tile(pipeline, &piece, y, height, z, thread);
}

/* Several threads */

static bool is_wedge(const Piece *piece, int axis) {
    return piece->low[axis].lean < piece->high[axis].lean;
}

/* Roughly, over all launches. However short a row is, it costs a cache line. */
static Index count_cells(const Pipeline *pipeline, const Piece *piece) {
    Index cells = pipeline->count * larger(extent(&pipeline->launches->box, 0), 16);
    for (int d = 1; d <= last_axis(pipeline); d++)
        cells *= is_wedge(piece, d) ? total_lag(pipeline) : width(piece, d);
    return cells;
}

/* A slab must keep its two wedges apart. */
static Index thinnest_slab(const Pipeline *pipeline) { return 2 * total_lag(pipeline) + 2; }

/* Along the last axis, unless y has room for more slabs. */
static Division divide(const Pipeline *pipeline, const Piece *piece, int threads) {
    const Index shares = count_cells(pipeline, piece) / CELLS_FOR_A_THREAD;
    const Index wanted = smaller(smaller(threads, MOST_SLABS), shares);
    Division best = {.slabs = 1};
    for (int d = last_axis(pipeline); d > 0 && best.slabs < wanted; d--) {
        const Index slabs = smaller(wanted, width(piece, d) / thinnest_slab(pipeline));
        if (slabs > best.slabs)
            best = (Division){d, (int)slabs, width(piece, d) / shares + 1};
    }
    return best;
}

static Index slab_start(const Job *job, int slab) {
    const int axis = job->division.axis;
    return job->piece.low[axis].at + width(&job->piece, axis) * slab / job->division.slabs;
}

/* Returns how many layers of the gap are now the caller's. */
static Index claim(const Job *job, Gap *gap) {
    Index left = atomic_load(&gap->unclaimed), layers;
    do
        layers = smaller(left, larger(left / PARTS_OF_A_GAP, job->division.least_claim));
    while (layers > 0 && !atomic_compare_exchange_weak(&gap->unclaimed, &left, left - layers));
    return layers;
}

static void run_slab(void *context, int slab, int thread) {
    const Job *job = context;
    const int axis = job->division.axis;
    Gap *below = slab > 0 ? &job->gaps[slab - 1] : NULL;
    Gap *above = slab < job->division.slabs - 1 ? &job->gaps[slab] : NULL;
    Edge low = below ? (Edge){slab_start(job, slab) + job->margin, 1} : job->piece.low[axis];
    Edge high = above ? (Edge){slab_start(job, slab + 1) - job->margin, -1} : job->piece.high[axis];
    run_piece(job->pipeline, between(job->piece, axis, low, high), thread);
    for (Index down = 1, up = 1; down + up > 0;) {
        const Edge old_low = low, old_high = high;
        down = below ? claim(job, below) : 0;
        low.at -= down;
        if (down > 0)
            run_piece(job->pipeline, between(job->piece, axis, low, old_low), thread);
        up = above ? claim(job, above) : 0;
        high.at += up;
        if (up > 0)
            run_piece(job->pipeline, between(job->piece, axis, old_high, high), thread);
    }
    if (above)
        above->meeting = high.at;
}

static Piece wedge(const Job *job, int gap) {
    const Index at = job->gaps[gap].meeting;
    return between(job->piece, job->division.axis, (Edge){at, -1}, (Edge){at, 1});
}

static void run_wedge(void *context, int gap, int thread) {
    const Job *job = context;
    run_piece(job->pipeline, wedge(job, gap), thread);
}

int pipeline_threads(const Pipeline *pipeline, int threads) {
    const Piece piece = whole_piece(pipeline);
    return divide(pipeline, &piece, threads).slabs;
}

void pipeline_run(const Pipeline *pipeline, Pool *pool, int threads) {
    Gap gaps[MOST_SLABS - 1];
    Job job = {.pipeline = pipeline, .piece = whole_piece(pipeline), .gaps = gaps};
    while (threads > 1) {
        job.division = divide(pipeline, &job.piece, threads);
        const int slabs = job.division.slabs;
        if (slabs == 1)
            break;
        job.margin = (width(&job.piece, job.division.axis) / slabs - thinnest_slab(pipeline)) / 2;
        for (int k = 0; k < slabs - 1; k++)
            atomic_init(&gaps[k].unclaimed, 2 * job.margin);
        pool_run(pool, run_slab, &job, slabs);
        if (pipeline->count > 1 && slabs > 2)
            pool_run(pool, run_wedge, &job, slabs - 1);
        if (pipeline->count == 1 || slabs > 2)
            return;
        /* A lone wedge is shared in its turn, along its length. */
        job.piece = wedge(&job, 0);
    }
    run_piece(pipeline, job.piece, 0);
}
