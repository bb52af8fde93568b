/* Cholesky's factors of a small symmetric matrix. They keep its envelope: the zeros that begin a
 * row stay zeros, and are never touched. */
#include <math.h>

#include "linear.h"

static Index start_of(const Index *starts, Index row) { return starts ? starts[row] : 0; }

bool cholesky_factor(double *matrix, Index size, const Index *starts) {
    for (Index i = 0; i < size; i++) {
        double *row = matrix + i * size;
        const Index first = start_of(starts, i);
        for (Index j = first; j <= i; j++) {
            const double *other = matrix + j * size;
            double rest = row[j];
            for (Index k = start_of(starts, j) > first ? start_of(starts, j) : first; k < j; k++)
                rest -= row[k] * other[k];
            row[j] = j < i ? rest / other[j] : sqrt(rest);
        }
    }
    return size == 0 || matrix[size * size - 1] > 0;
}

void cholesky_solve(const double *matrix, Index size, const Index *starts, double *vector) {
    for (Index i = 0; i < size; i++) {
        for (Index j = start_of(starts, i); j < i; j++)
            vector[i] -= matrix[i * size + j] * vector[j];
        vector[i] /= matrix[i * size + i];
    }
    for (Index i = size - 1; i >= 0; i--) {
        vector[i] /= matrix[i * size + i];
        for (Index j = start_of(starts, i); j < i; j++)
            vector[j] -= matrix[i * size + j] * vector[i];
    }
}
