/* What a kernel adds up. Both the host and a GPU's threads work with it. */
#ifndef NN4PDES_GRID_TOTALS_H
#define NN4PDES_GRID_TOTALS_H

#include <math.h>

#if defined(__CUDACC__) || defined(__HIPCC__)
#define ANYWHERE static inline __host__ __device__
#else
#define ANYWHERE static inline
#endif

/* The sum is taken in a fixed order, whatever the number of threads. */
typedef struct {
    double sum;
    double largest[2]; /* never below 0 */
} Totals;

/* Drops the last digits of a sum, which depend on the domain decomposition, so that what is
 * computed from the sum does not. */
ANYWHERE double reproducible(double sum) {
    int exponent;
    const double mantissa = (float)frexp(sum, &exponent);
    return ldexp(mantissa, exponent);
}

#endif
