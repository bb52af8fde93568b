#include "pipeline.h"

/* The bytes of one field in one tile. A tile of several planes, or of a 2D grid, is for the first
 * cache. A plane is only cut into larger ones: shorter runs of memory are slower to fetch, and a 3D
 * pipeline keeps about 40 tiles in cache. */
enum { SMALL_TILE = 10 * 1024, LARGE_TILE = 40 * 1024 };
enum { FEWEST_ROWS = 4 };

Launches some_of(const Launches *all, int first, int end) {
    Launches some = *all;
    some.launches += first;
    some.count = end - first;
    some.totals = end == all->count ? all->totals : NULL;
    return some;
}

int pipeline_end(const Launches *all, int first) {
    int end = first + 1;
    while (end < all->count && all->launches[end].follows)
        end++;
    return end;
}

Index total_lag(const Launches *pipeline) {
    Index lag = 0;
    for (int k = 1; k < pipeline->count; k++)
        lag += pipeline->launches[k].lag;
    return lag;
}

Piece whole_piece(const Launches *pipeline) {
    Piece piece = {0};
    for (int k = 0; k < pipeline->count; k++) {
        const Box *box = &pipeline->launches[k].box;
        for (int d = 1; d < 3; d++) {
            piece.low[d].at = k ? smaller(piece.low[d].at, box->low[d]) : box->low[d];
            piece.high[d].at = k ? larger(piece.high[d].at, box->high[d]) : box->high[d];
        }
    }
    return piece;
}

void run_rows(const Launches *all, int k, const Box *rows, int task) {
    if (extent(rows, 1) <= 0 || extent(rows, 2) <= 0)
        return;
    const Launch *launch = &all->launches[k];
    const bool counted = all->totals && k == all->count - 1;
    all->loops[launch->kernel](all->model, launch, rows,
                               counted ? &all->totals[task].partial : NULL);
}

/* Takes each launch over its part of a tile, which lies further back for each. */
static void run_tile(const Launches *pipeline, const Piece *piece, const Box *tile, int task) {
    Index lag = 0;
    for (int k = 0; k < pipeline->count; k++) {
        const Box *box = &pipeline->launches[k].box;
        lag += k ? pipeline->launches[k].lag : 0;
        Box rows = {{0, 0, 0}, {0, 0, 1}};
        for (int d = 1; d < pipeline->dimensions; d++) {
            const Index low = piece->low[d].at + piece->low[d].lean * lag;
            const Index high = piece->high[d].at + piece->high[d].lean * lag;
            rows.low[d] = larger(larger(box->low[d], low), tile->low[d] - lag);
            rows.high[d] = smaller(smaller(box->high[d], high), tile->high[d] - lag);
        }
        run_rows(pipeline, k, &rows, task);
    }
}

void run_piece(const Launches *pipeline, Piece piece, int task) {
    const Index lag = total_lag(pipeline);
    Index end[3] = {0, 0, 1};
    for (int d = 1; d < pipeline->dimensions; d++)
        end[d] = piece.high[d].at + (piece.high[d].lean + 1) * lag;
    const bool is_flat = pipeline->dimensions == 2;
    const Index rows = end[1] - piece.low[1].at, tile_bytes = is_flat ? SMALL_TILE : LARGE_TILE;
    const Index bytes = pipeline->launches->block.stride[1] * pipeline->precision *
                        larger(piece.high[1].at - piece.low[1].at, 1);
    const Index tiles = (bytes + tile_bytes / 2) / tile_bytes;
    const bool needs_tiles = pipeline->count > 1 || (!is_flat && tiles > 2);
    const Index height =
        needs_tiles && tiles > 1 ? larger((rows + tiles - 1) / tiles, FEWEST_ROWS) : rows;
    const Index depth = needs_tiles ? larger(SMALL_TILE / bytes, 1) : end[2] - piece.low[2].at;
    for (Index y = piece.low[1].at; y < end[1]; y += height)
        for (Index z = piece.low[2].at; z < end[2]; z += depth)
            run_tile(pipeline, &piece, &(Box){{0, y, z}, {0, y + height, z + depth}}, task);
}
