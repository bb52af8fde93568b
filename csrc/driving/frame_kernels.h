/* The inertial forces in a tank that rotates (frame.c). */
#ifndef NN4PDES_DRIVING_FRAME_KERNELS_H
#define NN4PDES_DRIVING_FRAME_KERNELS_H

#include "flow/fluid_kernels.h"

/* In cells from the pivot. The point is `shift` cells from the centre along the axis `towards`. */
INLINE real from_pivot(Cell c, const FrameAcceleration *frame, int e, int towards, real shift) {
    return coordinate(c, e) + constant(frame->first[e]) + (e == towards ? shift : R(0));
}

INLINE real frame_acceleration(Cell c, const FrameAcceleration *frame, int d, int towards,
                               real shift) {
    real sum = R(0);
    EACH_AXIS(e)
        sum += constant(frame->gradient[d][e]) * from_pivot(c, frame, e, towards, shift);
    return sum;
}

/* What the pressure of a still fluid of this density gains over a metre along d. */
INLINE real still_weight(Cell c, const StillWeight *weight, real mass, int d) {
    real acceleration = constant(weight->gravity[d]);
    if (weight->frame.rotates)
        acceleration += frame_acceleration(c, &weight->frame, d, -1, R(0));
    return multiply_add(mass, acceleration, constant(weight->uniform_force[d]));
}

/* -2 rho w x u, plus any other body force. */
INLINE void coriolis(Cell c, const CoriolisArgs *a) {
    real velocity[3] = {R(0), R(0), R(0)};
    EACH_AXIS(d)
        velocity[d] = at(c, a->velocity[d]) + (a->has_trend ? at(c, a->force[d]) : R(0));
    const real mass = R(2) * density(c, at(c, a->fraction));
    EACH_AXIS(d) {
        const int e = (d + 1) % 3, f = (d + 2) % 3;
        const real turn = velocity[e] * constant(a->spin[f]) - velocity[f] * constant(a->spin[e]);
        put(c, a->force[d], mass * turn + (a->other[d] ? at(c, a->other[d]) : R(0)));
    }
}

#endif
