/* Rotations in space, as unit quaternions. */
#include <math.h>

#include "driving.h"

Quaternion quaternion_of(const Vector angle) {
    const double size = length(angle), scale = size > 0 ? sin(size / 2) / size : 0;
    return (Quaternion){cos(size / 2), {scale * angle[0], scale * angle[1], scale * angle[2]}};
}

void rotation_vector_of(Quaternion turn, Vector angle) {
    const double sine = length(turn.vector);
    const double scale = sine > 0 ? 2 * atan(sine / turn.scalar) / sine : 0;
    for (int d = 0; d < 3; d++)
        angle[d] = scale * turn.vector[d];
}

Quaternion compose_rotations(Quaternion first, Quaternion second) {
    Quaternion both = {.scalar = first.scalar * second.scalar - inner(first.vector, second.vector)};
    cross(second.vector, first.vector, both.vector);
    for (int d = 0; d < 3; d++)
        both.vector[d] += second.scalar * first.vector[d] + first.scalar * second.vector[d];
    return both;
}

void rotate(Quaternion turn, Vector v) {
    Vector once, twice;
    cross(turn.vector, v, once);
    cross(turn.vector, once, twice);
    for (int d = 0; d < 3; d++)
        v[d] += 2 * (twice[d] + turn.scalar * once[d]);
}

void rotated_axes(Quaternion turn, Vector axes[3]) {
    for (int e = 0; e < 3; e++) {
        for (int d = 0; d < 3; d++)
            axes[e][d] = d == e;
        rotate(turn, axes[e]);
    }
}
