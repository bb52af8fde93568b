/* A grid that fits the cores' own caches gains nothing from a pipeline, and loses much if its rows
 * change cores. So each thread keeps a fixed band of it, and they take the launches in rounds, with
 * no word from the caller between them. Larger grids are slabs.c's. */
#include "schedule.h"

/* A band of fewer cells takes less time than the threads need to meet after it. */
enum { FEWEST_IN_A_BAND = 2048 };
/* With more cells in a band, a dozen fields do not fit the second cache. */
enum { MOST_IN_A_BAND = 20000 };

typedef struct {
    _Alignas(128) Launches all;
    int rounds, most_bands;
    /* Round k is the launches from start[k], in bands[k] bands. */
    short start[MOST_ROUNDS + 1], bands[MOST_ROUNDS];
} Rounds;

static int cut_axis(const Launch *launch) {
    return 2 * launch->block.cells[2] > launch->block.cells[1] ? 2 : 1;
}

/* However short a row is, it costs a cache line. */
static Index grid_cells(const Launch *launch) {
    const Index *cells = launch->block.cells;
    return larger(cells[0], 16) * cells[1] * cells[2];
}

static int band_count(const Launch *launch, int threads) {
    const Index most =
        smaller(smaller(threads, MOST_TASKS), extent(&launch->box, cut_axis(launch)));
    return (int)larger(smaller(most, grid_cells(launch) / FEWEST_IN_A_BAND), 1);
}

static void run_band(void *context, int round, int band) {
    const Rounds *rounds = context;
    const int bands = rounds->bands[round];
    for (int k = rounds->start[round]; band < bands && k < rounds->start[round + 1]; k++) {
        const Launch *launch = &rounds->all.launches[k];
        const int axis = cut_axis(launch);
        const Index layers = launch->block.cells[axis];
        Box rows = launch->box;
        if (band > 0)
            rows.low[axis] = larger(rows.low[axis], layers * band / bands);
        if (band < bands - 1)
            rows.high[axis] = smaller(rows.high[axis], layers * (band + 1) / bands);
        run_rows(&rounds->all, k, &rows, band);
    }
}

/* A launch joins the round before if that leaves each row with the same thread, and no row needs
 * another thread's. */
static void add_launch(Rounds *rounds, int k, int threads) {
    const Launch *launch = &rounds->all.launches[k];
    const int bands = band_count(launch, threads);
    const bool is_free = bands == 1 || (launch->follows && launch->lag == 0);
    if (rounds->rounds == 0 || !is_free || bands != rounds->bands[rounds->rounds - 1]) {
        rounds->start[rounds->rounds] = (short)k;
        rounds->bands[rounds->rounds++] = (short)bands;
    }
    rounds->start[rounds->rounds] = (short)(k + 1);
    rounds->most_bands = (int)larger(rounds->most_bands, bands);
}

static void run_rounds(Rounds *rounds, Pool *pool) {
    if (rounds->most_bands > 1)
        pool_run(pool, run_band, rounds, rounds->most_bands, rounds->rounds);
    else if (rounds->rounds > 0)
        run_band(rounds, 0, 0);
    rounds->rounds = rounds->most_bands = 0;
}

bool wants_threads(const Launches *all) {
    for (int k = 0; k < all->count; k++)
        if (band_count(&all->launches[k], 2) > 1)
            return true;
    return false;
}

void schedule(const Launches *all, Pool *pool, int threads) {
    Rounds rounds;
    rounds.all = *all;
    rounds.rounds = rounds.most_bands = 0;
    for (int first = 0, end; first < all->count; first = end) {
        end = pipeline_end(all, first);
        const Index cells = grid_cells(&all->launches[first]);
        if (cells <= (threads > 1 ? threads * (Index)MOST_IN_A_BAND : FEWEST_IN_A_BAND)) {
            for (int k = first; k < end; k++) {
                if (rounds.rounds == MOST_ROUNDS)
                    run_rounds(&rounds, pool);
                add_launch(&rounds, k, threads);
            }
            continue;
        }
        run_rounds(&rounds, pool);
        const Launches pipeline = some_of(all, first, end);
        run_in_slabs(&pipeline, pool, threads);
    }
    run_rounds(&rounds, pool);
}
