/* The operations behind nn4pdes.ops, on fields with no flow attached. */
#ifndef NN4PDES_OPS_OPS_H
#define NN4PDES_OPS_OPS_H

#include "linear/linear.h"

/* A dense filter in the device's memory, x fastest. */
typedef struct {
    const void *weights;
    int width[3];
} Filter;

/* in has its halo. */
void convolve_field(Domain *domain, const Layout *layout, const void *in, Filter filter, void *out);

/* -div(grad x / density) = b, for the b in `source`, which the solution replaces. */
typedef struct {
    void *source;
    const void *density; /* with its halo; or NULL for 1 */
    Filter laplacian;    /* minus the Laplacian, times the smallest spacing squared; or no weights
                            for the differences between face neighbours */
    double target;
    int most_iterations;
} PoissonProblem;

SolveResult solve_by_conjugate_gradients(Domain *domain, const PoissonProblem *problem);

/* A level of the sawtooth cycle. Its Jacobi sweep is  x = sweep * x + relaxation b. */
typedef struct {
    Index cells[3];
    Filter sweep;
    double relaxation;
} SawtoothLevel;

SolveResult solve_by_sawtooth(Domain *domain, const PoissonProblem *problem,
                              const SawtoothLevel *levels, int count);

#endif
