/* The order in which one thread computes rows: in tiles that stay in cache while all the launches
 * of a pipeline pass over them. */
#ifndef NN4PDES_CPU_PIPELINE_H
#define NN4PDES_CPU_PIPELINE_H

#include "loops.h"

typedef struct {
    _Alignas(128) Partial partial;
} TaskTotals;

/* A run of launches. In a pipeline, each follows the one before. */
typedef struct {
    const Loop *loops;
    const Model *model;
    const Launch *launches;
    int count;
    int dimensions, precision;
    TaskTotals *totals; /* for the last launch, one for each task; or NULL */
} Launches;

/* For a launch that trails the first by `lag`, an edge is at + lean * lag. */
typedef struct {
    Index at;
    int lean;
} Edge;

/* A part of a pipeline's work: whole rows, between edges in y and z. */
typedef struct {
    Edge low[3], high[3];
} Piece;

static inline Index smaller(Index a, Index b) { return a < b ? a : b; }
static inline Index larger(Index a, Index b) { return a > b ? a : b; }
static inline Index extent(const Box *box, int axis) { return box->high[axis] - box->low[axis]; }

/* Launches first to end - 1. */
Launches some_of(const Launches *all, int first, int end);
/* Where the pipeline that begins at `first` ends. */
int pipeline_end(const Launches *all, int first);
Index total_lag(const Launches *pipeline);
Piece whole_piece(const Launches *pipeline);
/* Launch k, on some of its rows. */
void run_rows(const Launches *all, int k, const Box *rows, int task);
void run_piece(const Launches *pipeline, Piece piece, int task);

#endif
