/* What the viscous stress needs of a body's friction (friction_kernels.h). */
#ifndef NN4PDES_BODIES_FRICTION_COEFFICIENT_KERNELS_H
#define NN4PDES_BODIES_FRICTION_COEFFICIENT_KERNELS_H

#include "flow/fluid_kernels.h"

/* Friction's force is this times the wall's velocity less the cell's. */
INLINE real friction_coefficient(Cell c, const Mixture *mixture) {
    return at(c, c.model->bodies.friction) * (R(1) + at(c, c.model->bodies.eddy)) *
           cell_viscosity(c, mixture, c.i);
}

#endif
