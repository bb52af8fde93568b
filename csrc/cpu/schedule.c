/* A pipeline sweeps the grid once, in tiles that stay in cache while all its launches pass over
 * them. Threads take slabs of the last axis. Each leaves out a wedge where it meets a neighbour,
 * wider for each launch, and the wedges are done afterwards. Every cell so gets the inputs that it
 * would have had in plain order, and results do not depend on the number of threads. */
#include "schedule.h"

/* Below this many cells each, threads cost more to start than they save. */
enum { CELLS_FOR_A_THREAD = 8192 };
/* A lone launch is cut finer than one slab a thread, since interface rows cost more. */
enum { SLABS_FOR_A_THREAD = 4 };
/* Of one field in one tile. A 3D pipeline keeps about 40 such in a level-2 cache. */
enum { TILE_BYTES = 12 * 1024 };

typedef struct {
    const Pipeline *pipeline;
    int slabs;
    int axis;
} Job;

static Index smaller(Index a, Index b) { return a < b ? a : b; }
static Index larger(Index a, Index b) { return a > b ? a : b; }
static Index extent(const Box *box, int axis) { return box->high[axis] - box->low[axis]; }

static Index total_lag(const Pipeline *pipeline) {
    Index lag = 0;
    for (int k = 1; k < pipeline->count; k++)
        lag += pipeline->launches[k].lag;
    return lag;
}

static Index slab_start(const Job *job, int slab) {
    const Box *box = &job->pipeline->launches->box;
    return box->low[job->axis] + extent(box, job->axis) * slab / job->slabs;
}

static void run_rows(const Pipeline *pipeline, int k, Box rows, int thread) {
    const Launch *launch = &pipeline->launches[k];
    for (int d = 1; d < 3; d++) {
        rows.low[d] = larger(rows.low[d], launch->box.low[d]);
        rows.high[d] = smaller(rows.high[d], launch->box.high[d]);
        if (extent(&rows, d) <= 0)
            return;
    }
    const bool counted = pipeline->totals && k == pipeline->count - 1;
    pipeline->loops[launch->kernel](pipeline->model, launch, &rows,
                                    counted ? &pipeline->totals[thread].partial : NULL);
}

/* Takes each launch over its part of the tile that starts at row y of plane z. */
static void run_tile(const Job *job, int slab, const Box *whole, Index y, Index height, Index z,
                     int thread) {
    const Pipeline *pipeline = job->pipeline;
    Index lag = 0;
    for (int k = 0; k < pipeline->count; k++) {
        lag += k ? pipeline->launches[k].lag : 0;
        Box rows = *whole;
        rows.low[job->axis] += slab > 0 ? lag : 0;
        rows.high[job->axis] -= slab < job->slabs - 1 ? lag : 0;
        rows.low[1] = larger(rows.low[1], y - lag);
        rows.high[1] = smaller(rows.high[1], y + height - lag);
        if (pipeline->dimensions == 3) {
            rows.low[2] = larger(rows.low[2], z - lag);
            rows.high[2] = smaller(rows.high[2], z + 1 - lag);
        }
        run_rows(pipeline, k, rows, thread);
    }
}

static void run_slab(void *context, int slab, int thread) {
    const Job *job = context;
    const Pipeline *pipeline = job->pipeline;
    Box whole = pipeline->launches->box;
    whole.low[job->axis] = slab_start(job, slab);
    whole.high[job->axis] = slab_start(job, slab + 1);
    const Index row_bytes = pipeline->launches->block.stride[1] * pipeline->precision;
    const Index lag = total_lag(pipeline), rows = extent(&whole, 1) + lag;
    const Index tiles = (rows * row_bytes + TILE_BYTES / 2) / TILE_BYTES;
    if (pipeline->count == 1 && (pipeline->dimensions == 2 || tiles <= 2)) {
        run_rows(pipeline, 0, whole, thread);
        return;
    }
    const Index height = larger(tiles > 0 ? (rows + tiles - 1) / tiles : rows, 8);
    const Index last_plane = whole.high[2] + (pipeline->dimensions == 3 ? lag : 0);
    for (Index y = whole.low[1]; y < whole.high[1] + lag; y += height)
        for (Index z = whole.low[2]; z < last_plane; z++)
            run_tile(job, slab, &whole, y, height, z, thread);
}

static void run_wedge(void *context, int seam, int thread) {
    const Job *job = context;
    const Pipeline *pipeline = job->pipeline;
    Index lag = 0;
    for (int k = 1; k < pipeline->count; k++) {
        lag += pipeline->launches[k].lag;
        Box rows = pipeline->launches->box;
        rows.low[job->axis] = slab_start(job, seam + 1) - lag;
        rows.high[job->axis] = slab_start(job, seam + 1) + lag;
        run_rows(pipeline, k, rows, thread);
    }
}

int pipeline_threads(const Pipeline *pipeline, int threads) {
    const Box *box = &pipeline->launches->box;
    /* However short a row is, it costs a cache line. */
    const Index cells = larger(extent(box, 0), 16) * extent(box, 1) * extent(box, 2);
    const Index slabs = extent(box, pipeline->dimensions - 1) / (2 * total_lag(pipeline) + 2);
    const Index useful = smaller(cells * pipeline->count / CELLS_FOR_A_THREAD, slabs);
    return (int)larger(smaller(threads, useful), 1);
}

void pipeline_run(const Pipeline *pipeline, Pool *pool, int threads) {
    Job job = {pipeline, threads, pipeline->dimensions - 1};
    if (threads == 1) {
        run_slab(&job, 0, 0);
        return;
    }
    if (pipeline->count == 1)
        job.slabs = pipeline_threads(pipeline, threads * SLABS_FOR_A_THREAD);
    pool_run(pool, run_slab, &job, job.slabs);
    if (pipeline->count > 1 && job.slabs == 2)
        run_wedge(&job, 0, 0);
    else if (pipeline->count > 1)
        pool_run(pool, run_wedge, &job, job.slabs - 1);
}
