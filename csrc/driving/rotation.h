/* Vectors and rotations in space. A 2D one lies in the plane z = 0, and turns about z. */
#ifndef NN4PDES_DRIVING_ROTATION_H
#define NN4PDES_DRIVING_ROTATION_H

#include <math.h>

#include "grid/grid.h"

typedef struct {
    double scalar;
    Vector vector;
} Quaternion;

static inline double inner(const Vector a, const Vector b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline double length(const Vector v) { return sqrt(inner(v, v)); }

static inline void cross(const Vector a, const Vector b, Vector out) {
    for (int d = 0; d < 3; d++)
        out[d] = a[(d + 1) % 3] * b[(d + 2) % 3] - a[(d + 2) % 3] * b[(d + 1) % 3];
}

static inline Quaternion inverse_rotation(Quaternion turn) {
    return (Quaternion){turn.scalar, {-turn.vector[0], -turn.vector[1], -turn.vector[2]}};
}

/* From a rotation vector to a quaternion, and back to the shortest vector. */
Quaternion quaternion_of(const Vector angle);
void rotation_vector_of(Quaternion turn, Vector angle);
Quaternion compose_rotations(Quaternion first, Quaternion second);
void rotate(Quaternion turn, Vector v);
/* Row e is where the turn takes axis e. */
void rotated_axes(Quaternion turn, Vector axes[3]);

#endif
