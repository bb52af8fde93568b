/* The coefficient of quadratic drag (drag.c). flow/fluid_kernels.h has how a drag acts. */
#ifndef NN4PDES_FORCES_DRAG_KERNELS_H
#define NN4PDES_FORCES_DRAG_KERNELS_H

#include "flow/fluid_kernels.h"

/* The speed for quadratic drag is that in the middle of the kick, `reach` leads after `velocity`.
 * Where the drag is stiff it stays nearer to that, or it would swing from step to step. */
INLINE void drag_speed(Cell c, const DragArgs *a) {
    real now[DIM], then[DIM];
    EACH_AXIS(d)
        now[d] = then[d] = at(c, a->velocity[d]);
    const real stiffness = constant(a->interval) * at(c, a->quadratic) * square_root(dot(now, now));
    EACH_AXIS(d) {
        if (a->reach.narrow > 0)
            then[d] += constant(a->reach) / (R(1) + stiffness) * (at(c, a->ahead[d]) - now[d]);
    }
    put(c, a->drag, square_root(dot(then, then)));
}

INLINE void drag_coefficient(Cell c, const DragArgs *a) {
    const real momentum = density(c, at(c, a->fraction)) * at(c, a->drag);
    put(c, a->drag, multiply_add(at(c, a->quadratic), momentum, at(c, a->linear)));
}

#endif
