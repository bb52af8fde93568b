/* Each thread starts a pipeline on a slab of its own, and widens it until it meets its neighbours,
 * so a faster thread does more. Where two meet they leave a wedge, wider for each launch, and the
 * wedges are done afterwards. */
#include <stdatomic.h>

#include "schedule.h"

/* Below this many cells each, threads cost more to start than they save. */
enum { CELLS_FOR_A_THREAD = 8192 };
/* A claim takes one part in this many of a gap: few claims, and the last ones short. */
enum { PARTS_OF_A_GAP = 3 };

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
    const Launches *pipeline;
    Piece piece;
    Division division;
    Index margin; /* half the width that a gap starts with */
    Gap *gaps;
} Job;

static Index width(const Piece *piece, int axis) {
    return piece->high[axis].at - piece->low[axis].at;
}

static int last_axis(const Launches *pipeline) { return pipeline->dimensions == 3 ? 2 : 1; }

static Piece between(Piece piece, int axis, Edge low, Edge high) {
    piece.low[axis] = low;
    piece.high[axis] = high;
    return piece;
}

static bool is_wedge(const Piece *piece, int axis) {
    return piece->low[axis].lean < piece->high[axis].lean;
}

/* The cells in a piece, roughly, over all launches. However short a row is, it costs a cache
 * line. */
static Index count_cells(const Launches *pipeline, const Piece *piece) {
    Index cells = pipeline->count * larger(pipeline->launches->block.cells[0], 16);
    for (int d = 1; d <= last_axis(pipeline); d++)
        cells *= is_wedge(piece, d) ? total_lag(pipeline) : width(piece, d);
    return cells;
}

/* A slab must keep its two wedges apart. */
static Index thinnest_slab(const Launches *pipeline) { return 2 * total_lag(pipeline) + 2; }

/* Divides along the last axis, unless y has room for more slabs. */
static Division divide(const Launches *pipeline, const Piece *piece, int threads) {
    const Index shares = count_cells(pipeline, piece) / CELLS_FOR_A_THREAD;
    const Index wanted = smaller(smaller(threads, MOST_TASKS), shares);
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

static void run_slab(void *context, int round, int slab) {
    (void)round;
    const Job *job = context;
    const int axis = job->division.axis;
    Gap *below = slab > 0 ? &job->gaps[slab - 1] : NULL;
    Gap *above = slab < job->division.slabs - 1 ? &job->gaps[slab] : NULL;
    Edge low = below ? (Edge){slab_start(job, slab) + job->margin, 1} : job->piece.low[axis];
    Edge high = above ? (Edge){slab_start(job, slab + 1) - job->margin, -1} : job->piece.high[axis];
    run_piece(job->pipeline, between(job->piece, axis, low, high), slab);
    for (Index down = 1, up = 1; down + up > 0;) {
        const Edge old_low = low, old_high = high;
        down = below ? claim(job, below) : 0;
        low.at -= down;
        if (down > 0)
            run_piece(job->pipeline, between(job->piece, axis, low, old_low), slab);
        up = above ? claim(job, above) : 0;
        high.at += up;
        if (up > 0)
            run_piece(job->pipeline, between(job->piece, axis, old_high, high), slab);
    }
    if (above)
        above->meeting = high.at;
}

static Piece wedge(const Job *job, int gap) {
    const Index at = job->gaps[gap].meeting;
    return between(job->piece, job->division.axis, (Edge){at, -1}, (Edge){at, 1});
}

static void run_wedge(void *context, int round, int gap) {
    (void)round;
    const Job *job = context;
    run_piece(job->pipeline, wedge(job, gap), gap);
}

void run_in_slabs(const Launches *pipeline, Pool *pool, int threads) {
    Gap gaps[MOST_TASKS - 1];
    Job job = {.pipeline = pipeline, .piece = whole_piece(pipeline), .gaps = gaps};
    const bool has_wedges = total_lag(pipeline) > 0;
    for (;;) {
        job.division = divide(pipeline, &job.piece, threads);
        const int slabs = job.division.slabs;
        if (slabs == 1)
            break;
        job.margin = (width(&job.piece, job.division.axis) / slabs - thinnest_slab(pipeline)) / 2;
        for (int k = 0; k < slabs - 1; k++)
            atomic_init(&gaps[k].unclaimed, 2 * job.margin);
        pool_run(pool, run_slab, &job, slabs, 1);
        if (has_wedges && slabs > 2)
            pool_run(pool, run_wedge, &job, slabs - 1, 1);
        if (!has_wedges || slabs > 2)
            return;
        /* A lone wedge is shared in its turn, along its length. */
        job.piece = wedge(&job, 0);
    }
    run_piece(pipeline, job.piece, 0);
}
