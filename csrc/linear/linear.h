/* The linear solvers: multigrid, conjugate gradients, BiCGStab and Cholesky. */
#ifndef NN4PDES_LINEAR_LINEAR_H
#define NN4PDES_LINEAR_LINEAR_H

#include "grid/grid.h"

/* The geometric multigrid (the paper's U-Net) that preconditions the pressure and viscous solves:
 * restriction down to one cell, prolongation back, and red-black Gauss-Seidel sweeps on each
 * level. */

/* An axis is left as it is while its cells are this much longer than the shortest, since point
 * sweeps only smooth along the short ones. */
#define LONGEST_COARSENED 1.42
enum { MOST_LEVELS = 72 };

typedef struct {
    Layout layout;
    void *conductance[3], *mass, *source, *solution;
    Index width[3]; /* of a cell, in cells of the finest level; the last may be narrower */
    bool odd_periodic;
    /* From the next finer level: */
    int shift[3];
    bool gathers;   /* every process holds all of this level, but only a part of the finer one */
    Index start[3]; /* where that part begins */
    void *host_copy;
    void *between; /* if not NULL, a GPU takes the level's passes in tiles: see TiledArgs */
} Level;

typedef struct {
    Domain *domain;
    int count;
    bool has_mass;
    Level level[MOST_LEVELS];
} Multigrid;

/* Of `finest`, give only the fields, which are the caller's. */
void multigrid_create(Multigrid *multigrid, Domain *domain, Level finest, bool has_mass);
/* Makes the coarse operators. Call it after the finest conductances change. */
void multigrid_coarsen(Multigrid *multigrid);
/* One symmetric V-cycle from zero. On the CPU its last launch is over pairs of the finest level. */
void multigrid_cycle(Multigrid *multigrid);

/* Conjugate gradients for  sum over faces of T (x - x_neighbour) = b.  All fields are split.
 *
 * A closed region makes the equation singular, and its constant is left as it falls. Its b sums to
 * zero only up to rounding, and CG diverges once little else of b is left. So the residual's mean
 * is removed in a closed domain; for a closed region among others, the solve stops when it turns.
 */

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

/* For a solve whose iterations are queued on a GPU in advance, so that the host reads its results
 * only once. */
typedef struct {
    int iterations; /* that the solve is expected to take */
    /* If not 0, the solve aims for no less than this share of the first residual, and makes no
     * iteration if the first already meets the target. */
    double gain;
    /* Queues the launches that use the solution. They run only if the device has found one. */
    void (*continuation)(void *context);
    void *context;
} AsyncSolve;

/* The largest residual that a cell may keep. A slow solve may leave `if_dry` in the cells that the
 * fraction shows to be dry, and `if_wet` in the others. Without a fraction it may not. */
typedef struct {
    double residual;
    const void *fraction;
    double if_dry, if_wet;
    const AsyncSolve *async; /* may be NULL */
    int fewest_iterations;   /* for any source but 0 */
} SolveTarget;

typedef struct {
    int iterations;
    double first, residual; /* only an asynchronous solve knows the first */
    bool is_met;
} SolveResult;

/* The fields are borrowed: between solves they may hold anything. */
void poisson_create(Poisson *poisson, Scratch fields);
/* Whether the device keeps the solve's scalars, so that the host need not wait for each. */
bool poisson_is_async(const Poisson *poisson);
/* Solves from zero, for the b that is in `residual`, until the target is met. The solution's halo
 * is filled. The caller judges the result. */
SolveResult poisson_solve(Poisson *poisson, SolveTarget target, int most_iterations);

/* poisson_adjoint.c */

/* Adds the solution to a split field, or copies it there if `is_first`. */
void add_solution(Poisson *poisson, void *total, bool is_first);
/* In TAPE_DRY mode: records that `total` solves the equation for what is in `residual`. */
void record_solve(Poisson *poisson, void *total, int most_iterations);
/* One multigrid cycle, which a tape records as its own transpose. It writes poisson->work. */
void taped_cycle(Poisson *poisson, Multigrid *multigrid);

/* BiCGStab (van der Vorst, 1992), for equations that are not symmetric. */

/* A vector of unknowns: some fields, and some values on the host. */
typedef struct {
    void *part[4];
    double *motion;
} Unknowns;

typedef struct {
    double weight;
    const Unknowns *vector;
} Addend;

#define TERMS(...) ((const Addend[3]){__VA_ARGS__})

typedef struct {
    void *context;
    /* What adding `in` to the solution would add to the preconditioned residual. */
    void (*apply)(void *context, const Unknowns *in, const Unknowns *out);
    void (*combine)(void *context, const Unknowns *out, const Addend terms[3]);
    /* The dot product, over `size` squared. */
    double (*dot)(void *context, const Unknowns *one, const Unknowns *other, double size);
    /* The size of the vector that `combine` has just made. */
    double (*size_of_last)(void *context, const Unknowns *vector);
    const Unknowns *solution, *residual, *shadow, *direction, *matvec_direction, *matvec_residual,
        *best;
    int patience; /* a pass gives up after this many iterations with no new least residual */
} Bicgstab;

/* Improves the solution, from a residual of this size. Returns the number of iterations. The
 * residual is then spent. */
int bicgstab_pass(const Bicgstab *s, double size, double target, int most);

/* Small dense symmetric systems, on the host. */

/* Factors a matrix in place, in its lower triangle. Each row is 0 before its entry in `starts`,
 * which may be NULL. Returns whether the matrix was positive definite. */
bool cholesky_factor(double *matrix, Index size, const Index *starts);
/* Solves in place, with the factor from cholesky_factor. */
void cholesky_solve(const double *matrix, Index size, const Index *starts, double *vector);

#endif
