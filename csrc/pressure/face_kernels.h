/* The inertia of a face, and how a change of its velocity reaches its cells. */
#ifndef NN4PDES_PRESSURE_FACE_KERNELS_H
#define NN4PDES_PRESSURE_FACE_KERNELS_H

#include "sides/far_field_kernels.h"
#include "solids/open_kernels.h"

/* 0 where the pressure moves nothing: on faces that solids close, and on walls and inlets. */
INLINE real unless_shut(Cell c, int d, int side, real value) {
    if (on_boundary(c, d, side))
        value = pick(shut_lanes(c, d, side), R(0), value);
    return unless_closed(c, d, side, value);
}

/* An open face moves the far field's fluid too, and so has at least its inertia. This is the excess
 * over the cell's, counted as a sum over two cells. */
INLINE real far_field_inertia(Cell c, int d, int side, real own) {
    return R(2) * positive(far_field_density(c, d, side) - own);
}

/* Twice the inertia of the cells' low faces, or of their high ones. */
INLINE real face_inertia(Cell c, const void *fraction, const void *absorption, Number interval,
                         int d, int side) {
    real inertia = R(0);
    EACH_SIDE(k) {
        const real mass = density(c, near(c, fraction, d, side - 1 + k));
        inertia +=
            absorption
                ? inertia_with(mass, constant(interval) * near(c, absorption, d, side - 1 + k))
                : mass;
    }
    return inertia;
}

/* Adds a change on each face to it, and their mean to the cell. */
INLINE void add_changes(Cell c, void *velocity, void *faces, int d, const real change[2]) {
    put(c, velocity, at(c, velocity) + face_mean(c, d, change[0], change[1]));
    const real high = at_block_end(c, d, 1) ? near(c, faces, d, 1) : R(0);
    put_faces(c, faces, d, at(c, faces) + change[0], high + change[1]);
}

#endif
