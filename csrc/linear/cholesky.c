#include <math.h>

#include "linear.h"

bool cholesky_factor(double *matrix, Index size) {
    for (Index j = 0; j < size; j++) {
        const double pivot = matrix[j * size + j] = sqrt(matrix[j * size + j]);
        for (Index i = j + 1; i < size; i++) {
            const double multiple = matrix[i * size + j] /= pivot;
            for (Index k = j + 1; multiple != 0 && k <= i; k++)
                matrix[i * size + k] -= multiple * matrix[k * size + j];
        }
    }
    return size == 0 || matrix[size * size - 1] > 0;
}

void cholesky_solve(const double *matrix, Index size, double *vector) {
    for (Index i = 0; i < size; i++) {
        for (Index j = 0; j < i; j++)
            vector[i] -= matrix[i * size + j] * vector[j];
        vector[i] /= matrix[i * size + i];
    }
    for (Index i = size - 1; i >= 0; i--) {
        vector[i] /= matrix[i * size + i];
        for (Index j = 0; j < i; j++)
            vector[j] -= matrix[i * size + j] * vector[i];
    }
}
