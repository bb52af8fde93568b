/* The law of the wall, which every no-slip wall has: a side, the obstacle or a body. It is local.
 * Where the first cell resolves the boundary layer the stress is laminar, and further out it is
 * that of the logarithmic layer on a smooth wall,  u+ = ln(8.4 y+) / 0.41. */
#ifndef NN4PDES_FLOW_WALL_LAW_KERNELS_H
#define NN4PDES_FLOW_WALL_LAW_KERNELS_H

#include "fluid_kernels.h"

#define KARMAN 0.41
#define SMOOTH_WALL 8.4
/* Two rounds from this u+ solve the law within 1%. */
#define FIRST_GUESS 15
/* With t the logarithmic stress over the laminar one, the stress is the laminar one times
 * (1 + BUFFER t^2 + t^4 - SUBLAYER)^(1/4). The first constant fits the buffer layer of Moser, Kim
 * and Mansour (1999). The second makes the law exactly laminar below y+ = 3, */
#define BUFFER 0.8
#define SUBLAYER 0.05
/* and so below this Reynolds number of the first cell. */
#define LAMINAR_REYNOLDS 10
#define MOST_REYNOLDS 1e12

/* The Reynolds number of a cell's speed along the wall, at a distance of one smallest spacing.
 * `viscosity` is the reference viscosity over that spacing. It is 0 in a fluid that has no
 * viscosity, and so no friction. */
INLINE real wall_reynolds(Cell c, const Mixture *mixture, Number viscosity, real speed) {
    const real inertial = density(c, at(c, mixture->fraction)) * speed;
    const real own = cell_viscosity(c, mixture, c.i);
    return pick(own > R(2 / WIDEST_RATIO),
                inertial / (constant(viscosity) * own + TINY + R(1 / MOST_REYNOLDS) * inertial),
                R(0));
}

/* The share by which the stress exceeds the laminar one. The law is taken at the distance of
 * `reynolds`, and the laminar stress at `nearness` times that. `layer` is the share of the cell's
 * speed that laminar flow would lose across the fluid, and not to a slip length. */
INLINE real wall_law_excess(real reynolds, real nearness, real layer) {
    const real own = maximum(reynolds * layer, R(1));
    real speed = R(FIRST_GUESS);
    UNROLL for (int k = 0; k < 2; k++) {
        speed = R(1 / KARMAN) * log_one_plus(R(SMOOTH_WALL) * own / speed);
    }
    const real squared = square(nearness * own / square(speed));
    const real excess =
        square_root(square_root(R(1) + positive(squared * (R(BUFFER) + squared) - R(SUBLAYER)))) -
        R(1);
    return excess * layer / (R(1) + (R(1) - layer) * excess);
}

#endif
