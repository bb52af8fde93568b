/* What only the files of this topic call. */
#ifndef NN4PDES_TENSION_INTERNAL_H
#define NN4PDES_TENSION_INTERNAL_H

#include "flow/flow.h"

/* The tables of regions.c. */
typedef struct {
    Index capacity;
    int64_t *count, *sums, *host_sums, *roots;
    double *correction, *host_correction;
    void *labels[2];
} Regions;

typedef struct Tension {
    Regions regions;
    /* See staircase_kernels.h; NULL if there is no staircase. */
    void *staircase_mask, *smoothed_fluid;
    bool sought_staircase;
    /* For line_force.c: a field that outlasts the kick, and the last regions that were in it. */
    void *kept_label;
    RegionArgs labelled;
} Tension;

/* staircase.c */

/* Finds where the obstacle is a staircase. It works once, since obstacles do not change. Needs two
 * fields. */
void find_staircase(Solver *solver, Scratch scratch);
/* Continues the fraction into the staircase. Only if one was found. */
void extend_into_staircase(Solver *solver, const void *from, void *out, void *spare);

/* wetting.c */

/* How far the height functions along wetting walls must reach; 0 if there is no such wall. */
int wetting_reach(const Subdomain *grid);
bool has_thin_wedges(const Solver *solver);
void describe_wetting(Solver *solver);
/* The kernel is wall_curvature or wall_pull. */
void launch_on_wetting_walls(Solver *solver, const CurvatureArgs *found, KernelId kernel);

/* net_force.c */

void solve_region(const int64_t sums[REGION_SUMS], int axes, double lambda[REGION_VALUES]);
/* The adjoint of solve_region: adds to the adjoints of its sums, as numbers that are not scaled. */
void reverse_region(const int64_t sums[REGION_SUMS], int axes, double scale,
                    const double by_lambda[REGION_VALUES], double by_sums[REGION_SUMS]);

/* line_force.c */

/* Completes the values that solve_region has found. */
void share_unclaimed_force(const int64_t sums[REGION_SUMS], double values[REGION_VALUES]);
/* The kernel is body_claims or body_line_load. */
void launch_on_bodies(Solver *solver, KernelId kernel, const RegionArgs *region);
/* Leaves each body's line_load. It spends the regions' sums. */
void find_line_loads(Solver *solver, const RegionArgs *region);

/* regions.c */

void create_regions(Domain *domain, Regions *regions);
/* Corrects the curvature so that no closed region has a net force. Needs three fields. */
void cancel_net_force(Solver *solver, const CurvatureArgs *found, Scratch scratch);

#endif
