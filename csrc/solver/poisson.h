/* Conjugate gradients for  sum over faces of T (x - x_neighbour) = b.  All fields are split.
 *
 * A closed region makes the equation singular, and its constant is left as it falls. Its b sums to
 * zero only up to rounding, and CG diverges once little else of b is left. So the residual's mean
 * is removed in a closed domain; for a closed region among others, the solve stops when it turns.
 */
#ifndef NN4PDES_SOLVER_POISSON_H
#define NN4PDES_SOLVER_POISSON_H

#include "multigrid.h"

enum { POISSON_FIELDS = 4 }; /* and a conductance for each axis */

typedef struct Poisson Poisson;
struct Poisson {
    Domain *domain;
    Multigrid multigrid;
    void *conductance[3], *solution, *residual, *direction, *work;
    /* If set, a nearby operator to solve for instead: it must put its product with direction in
     * work. The conductances then only precondition. */
    void (*apply)(const Poisson *poisson);
    /* If set, a term to add to the operator: it must add that one's product with direction to work,
     * and return their dot product. `scale` is that of the conductances. */
    double (*couple)(void *context, double scale);
    void *context;
    double scale;
    double closed_cells; /* the fluid cells of a domain with no open side; else 0 */
};

/* What lets the host read a solve's results only once, if it runs ahead. */
typedef struct {
    int iterations; /* that it is expected to take */
    /* If not 0, it aims for no less than this share of the first residual, and makes no iteration
     * if that already meets the target. */
    double gain;
    /* Queues what uses the solution. That runs if the ledger has one. */
    void (*sequel)(void *context);
    void *context;
} Lookahead;

/* The most that is left of any cell's residual. A slow solve may leave more, in the cells that the
 * fraction shows to be dry and in the others. Without a fraction it may not. */
typedef struct {
    double residual;
    const void *fraction;
    double if_dry, if_wet;
    const Lookahead *ahead; /* may be NULL */
    int fewest_iterations;  /* for any source but 0 */
} Target;

typedef struct {
    int iterations;
    double first, residual; /* only a solve that runs ahead knows the first */
    bool is_met;
} Outcome;

/* The fields are borrowed: between solves they may hold anything. */
void poisson_create(Poisson *poisson, Scratch fields);
/* Forms the conductances, scaled by `reference` and the smallest spacing squared. Of args, set
 * what gives the density. */
void poisson_prepare(Poisson *poisson, ConductanceArgs args, double reference);
/* Whether the device keeps the solve's scalars, so that the host need not wait for each. */
bool poisson_runs_ahead(const Poisson *poisson);
/* From zero, for the b that is in residual, until the target is met. The
 * solution's halo is filled. The caller judges the outcome. */
Outcome poisson_solve(Poisson *poisson, Target target, int most_iterations);

/* poisson_adjoint.c */

/* Adds the solution to a split field, or else copies it there. */
void add_solution(Poisson *poisson, void *total, bool is_first);
/* On a dry tape: records that `total` solves the equation for what is in residual. */
void record_solve(Poisson *poisson, void *total, int most_iterations);
/* One cycle, which a tape records as its own transpose. It writes the poisson's work. */
void taped_cycle(Poisson *poisson, Multigrid *multigrid);

#endif
