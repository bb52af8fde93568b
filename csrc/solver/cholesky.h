/* Small dense symmetric systems, on the host. */
#ifndef NN4PDES_SOLVER_CHOLESKY_H
#define NN4PDES_SOLVER_CHOLESKY_H

#include "domain.h"

/* In place, in the lower triangle. Most entries are 0, and cost next to nothing. Returns whether
 * the matrix was positive definite. */
bool cholesky_factor(double *matrix, Index size);
/* In place, with that factor. */
void cholesky_solve(const double *matrix, Index size, double *vector);

#endif
