/* The correction of one region of the interface, from its sums (region_kernels.h). */
#include <math.h>
#include <string.h>

#include "internal.h"

/* Added to the diagonal, as a share of its trace, for a region that is flat or tiny. */
#define REGULARISATION 0.001
/* A region may slide along an obstacle while the mean square of the normals' parts in that
 * direction is below this. The staircase of a plane gives up to 0.03, and a groove of 147 degrees
 * gives this.
 */
#define MOST_UNEVENNESS 0.08
enum { PURIFICATIONS = 10 };

typedef struct {
    double at[3][3];
} Matrix;

static const Matrix IDENTITY = {{{1}, {0, 1}, {0, 0, 1}}};

static Matrix product(Matrix a, Matrix b) {
    Matrix result = {0};
    for (int k = 0; k < 27; k++)
        result.at[k / 9][k / 3 % 3] += a.at[k / 9][k % 3] * b.at[k % 3][k / 3 % 3];
    return result;
}

static Matrix sum(double first_weight, Matrix first, double second_weight, Matrix second) {
    for (int k = 0; k < 9; k++)
        first.at[k / 3][k % 3] =
            first_weight * first.at[k / 3][k % 3] + second_weight * second.at[k / 3][k % 3];
    return first;
}

/* Elimination needs no pivots, since each matrix here is nearly positive definite. */
static Matrix inverse(Matrix a) {
    Matrix result = IDENTITY;
    for (int d = 0; d < 3; d++) {
        for (int k = 0; k < 3; k++) {
            const int row = (d + k) % 3;
            const double multiple = k == 0 ? 1 / a.at[d][d] : -a.at[row][d];
            for (int e = 0; e < 3; e++) {
                a.at[row][e] = (k > 0) * a.at[row][e] + multiple * a.at[d][e];
                result.at[row][e] = (k > 0) * result.at[row][e] + multiple * result.at[d][e];
            }
        }
    }
    return result;
}

static Matrix matrix_at(const int64_t *sums) {
    Matrix a;
    for (int k = 0; k < 9; k++)
        a.at[k / 3][k % 3] = (double)sums[k];
    return a;
}

static double trace_of(Matrix a) { return fabs(a.at[0][0]) + fabs(a.at[1][1]) + fabs(a.at[2][2]); }

static Matrix area_squared(const int64_t sums[REGION_SUMS]) {
    Matrix squared;
    for (int d = 0; d < 3; d++)
        for (int e = 0; e < 3; e++)
            squared.at[d][e] = (double)sums[REGION_AREA + d] * (double)sums[REGION_AREA + e];
    return squared;
}

/* A body also pulls on a contact line, as on a meniscus in a tube. That can move a region only in
 * the direction that it faces as a whole. */
static Matrix holding_directions(const int64_t sums[REGION_SUMS]) {
    const Matrix normals = matrix_at(sums + REGION_CONTACT);
    const double size = trace_of(matrix_at(sums + REGION_MATRIX));
    if (!sums[REGION_ON_BODY] || size == 0)
        return normals;
    return sum(1, normals, trace_of(normals) / (size * size), area_squared(sums));
}

/* Projects on the directions in which nothing holds the region. McWeeny's (1960) iteration takes
 * each eigenvalue to 0 or 1, smoothly. */
static Matrix free_directions(const int64_t sums[REGION_SUMS], int axes) {
    Matrix free = IDENTITY;
    for (int d = 0; d < 3; d++)
        free.at[d][d] = d < axes && !sums[REGION_FIXED + d];
    const Matrix normals = holding_directions(sums);
    const double trace = trace_of(normals);
    if (trace == 0)
        return free;
    const Matrix held = product(free, product(normals, free));
    free = product(free, inverse(sum(1, IDENTITY, 1 / (MOST_UNEVENNESS * trace), held)));
    for (int k = 0; k < PURIFICATIONS; k++)
        free = product(product(free, free), sum(3, IDENTITY, -2, free));
    return free;
}

/* An obstacle's direction is known only roughly, and a little of the large force across it would
 * count as along it. So this takes that force out, as a uniform pressure's on the region's area. A
 * region that spans a slot has no such force. */
static Matrix without_pressure(const int64_t sums[REGION_SUMS], Matrix free) {
    const int64_t *contact = sums + REGION_CONTACT;
    const Matrix squared = area_squared(sums);
    const Matrix held = product(squared, sum(1, IDENTITY, -1, free));
    const double size = fmax(trace_of(held), trace_of(squared) / 2);
    const bool touches = contact[0] + contact[4] + contact[8] > 0;
    return touches && size > 0 ? sum(1, IDENTITY, -1 / size, held) : IDENTITY;
}

void solve_region(const int64_t sums[REGION_SUMS], int axes, double lambda[REGION_VALUES]) {
    const double weight = (double)sums[REGION_WEIGHT];
    lambda[REGION_MEAN] = weight > 0 ? (double)sums[REGION_CURVATURE] / weight : 0;
    const Matrix free = free_directions(sums, axes);
    double force[3];
    for (int d = 0; d < 3; d++)
        force[d] = (double)sums[REGION_FORCE + d] +
                   lambda[REGION_MEAN] * (double)sums[REGION_UNRELIABLE_SHARE + d];
    const Matrix along = product(free, without_pressure(sums, free));
    const Matrix response = product(along, product(matrix_at(sums + REGION_MATRIX), free));
    const double trace = trace_of(matrix_at(sums + REGION_MATRIX));
    const Matrix rough =
        inverse(sum(1, response, trace, sum(1 + REGULARISATION, IDENTITY, -1, free)));
    /* What the regularisation leaves would move a drop of honey within seconds. */
    const Matrix refined = sum(1, rough, REGULARISATION * trace, product(rough, rough));
    const Matrix solution = product(free, product(refined, along));
    for (int d = 0; d < 3; d++)
        lambda[d] = solution.at[d][0] * force[0] + solution.at[d][1] * force[1] +
                    solution.at[d][2] * force[2];
    if (!isfinite(lambda[0] + lambda[1] + lambda[2]))
        memset(lambda, 0, 3 * sizeof *lambda);
}

/* So small a system is differentiated by central differences, with steps of this share of its
 * matrix. That is right to about ten digits. */
#define DIFFERENCE 1e-7

void reverse_region(const int64_t sums[REGION_SUMS], int axes, double scale,
                    const double by_lambda[REGION_VALUES], double by_sums[REGION_SUMS]) {
    const double matrix = trace_of(matrix_at(sums + REGION_MATRIX));
    const double contact = trace_of(matrix_at(sums + REGION_CONTACT));
    int64_t changed[REGION_SUMS];
    memcpy(changed, sums, sizeof changed);
    for (int entry = 0; entry < REGION_ON_BODY; entry++) {
        const bool is_count = entry >= REGION_FIXED && entry < REGION_UNRELIABLE_SHARE;
        const bool is_mean = entry == REGION_CURVATURE || entry == REGION_WEIGHT;
        const double size = is_mean                   ? (double)sums[REGION_WEIGHT]
                            : entry >= REGION_CONTACT ? contact
                                                      : matrix;
        const int64_t step = is_count ? 0 : (int64_t)ceil(DIFFERENCE * size);
        for (int64_t sign = -1; step > 0 && sign <= 1; sign += 2) {
            double lambda[REGION_VALUES];
            changed[entry] = sums[entry] + sign * step;
            solve_region(changed, axes, lambda);
            for (int k = 0; k < REGION_BORNE; k++)
                by_sums[entry] += by_lambda[k] * lambda[k] * scale / (double)(2 * sign * step);
        }
        changed[entry] = sums[entry];
    }
}
