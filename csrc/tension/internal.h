/* What only the files of this topic call. */
#ifndef NN4PDES_TENSION_INTERNAL_H
#define NN4PDES_TENSION_INTERNAL_H

#include "flow/flow.h"

/* The tables of pieces.c. */
typedef struct {
    Index capacity;
    int64_t *count, *sums, *host_sums, *roots;
    double *correction, *host_correction;
    void *labels[2];
} Pieces;

typedef struct Tension {
    Pieces pieces;
    void *open_steps, *smoothed_fluid; /* see staircase_kernels.h; NULL if there are no steps */
    bool sought_steps;
} Tension;

/* staircase.c */

/* Does its work once, since obstacles do not change. Needs two fields. */
void find_steps(Solver *solver, Scratch scratch);
/* Only if some were found. */
void extend_into_steps(Solver *solver, const void *from, void *out, void *spare);

/* wetting.c */

/* How far columns along the wetting walls must reach; 0 if there is none. */
int wetting_reach(const Subdomain *grid);
bool has_thin_wedges(const Solver *solver);
void describe_wetting(Solver *solver);
/* Launches wall_curvature or wall_pull on each. */
void along_walls(Solver *solver, const CurvatureArgs *found, KernelId kernel);

/* net_force.c */

void solve_piece(const int64_t sums[PIECE_SUMS], int axes, double lambda[PIECE_VALUES]);
/* From the slopes by its results, adds to those by its sums, as numbers that are not scaled. */
void reverse_piece(const int64_t sums[PIECE_SUMS], int axes, double scale,
                   const double by_lambda[PIECE_VALUES], double by_sums[PIECE_SUMS]);

/* pieces.c */

void create_pieces(Domain *domain, Pieces *pieces);
/* Needs three fields. */
void cancel_net_force(Solver *solver, const CurvatureArgs *found, Scratch scratch);

#endif
