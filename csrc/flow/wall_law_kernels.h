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
/* In cells. Less liquid than this is a trace, and no film. */
#define THINNEST_FILM 0.05

/* What the wall under a cell meets: its density, its viscosity over the reference, and the share of
 * the cell that it fills. */
typedef struct {
    real density, viscosity, depth;
} Wetting;

/* A film wets the whole wall, however little of the cell it fills. So the liquid counts for more,
 * the less of it there is in the next cell out. */
INLINE Wetting wetting_of(Cell c, const Mixture *mixture, real further_out) {
    const real own = clamp_unit(at(c, mixture->fraction)),
               viscosity = cell_viscosity(c, mixture, c.i);
    const real film = positive(own - clamp_unit(further_out)) / (own + R(THINNEST_FILM));
    const real liquid = mixture->apparent[0] ? viscosity : constant(c.model->liquid_viscosity);
    return (Wetting){density(c, own + film * (R(1) - own)), viscosity + film * (liquid - viscosity),
                     R(1) - film * (R(1) - own)};
}

/* The Reynolds number of a speed along the wall, at a distance of one smallest spacing. `viscosity`
 * is the reference viscosity over that spacing. It is 0 in a fluid that has no viscosity, and so no
 * friction. */
INLINE real wall_reynolds(Wetting fluid, Number viscosity, real speed) {
    const real inertial = fluid.density * speed;
    return pick(
        fluid.viscosity > R(2 / WIDEST_RATIO),
        inertial / (constant(viscosity) * fluid.viscosity + TINY + R(1 / MOST_REYNOLDS) * inertial),
        R(0));
}

/* The share by which the stress exceeds the laminar one. The law is taken at the distance of
 * `reynolds`, or within a film, and the laminar stress at `nearness` times that distance. `layer`
 * is the share of the cell's speed that laminar flow would lose across the fluid, and not to a slip
 * length. */
INLINE real wall_law_excess(Wetting fluid, real reynolds, real nearness, real layer) {
    const real own = maximum(reynolds * layer, R(1));
    const real depth =
        R(1) - clamp_unit(R(1.0 / LAMINAR_REYNOLDS) * own - R(1)) * (R(1) - fluid.depth);
    real speed = R(FIRST_GUESS);
    UNROLL for (int k = 0; k < 2; k++) {
        speed = R(1 / KARMAN) * log_one_plus(R(SMOOTH_WALL) * own * depth / speed);
    }
    const real squared = square(nearness * own / square(speed));
    const real excess =
        square_root(square_root(R(1) + positive(squared * (R(BUFFER) + squared) - R(SUBLAYER)))) -
        R(1);
    return pick(own > R(LAMINAR_REYNOLDS), excess * layer / (R(1) + (R(1) - layer) * excess), R(0));
}

#endif
