/* What the viscous stress needs of a body's friction (friction_kernels.h). */
#ifndef NN4PDES_BODIES_GRIP_KERNELS_H
#define NN4PDES_BODIES_GRIP_KERNELS_H

#include "flow/fluid_kernels.h"

/* Friction's force is this times the wall's velocity less the cell's. */
INLINE real wall_grip(Cell c, const Medium *medium) {
    return at(c, c.model->bodies.friction) * (R(1) + at(c, c.model->bodies.eddy)) *
           cell_viscosity(c, medium, c.i);
}

#endif
