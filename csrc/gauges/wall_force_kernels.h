/* The fluids' force on a side or on the obstacle. It is made of the solver's own stresses, so it
 * balances the fluid's momentum. */
#ifndef NN4PDES_GAUGES_WALL_FORCE_KERNELS_H
#define NN4PDES_GAUGES_WALL_FORCE_KERNELS_H

#include "driving/frame_kernels.h"
#include "viscosity/stress_kernels.h"
#include "viscosity/wall_kernels.h"

/* The wall is half a cell from the centre, and the pressure is hydrostatic in between. */
INLINE real pressure_on_wall(Cell c, const WallForceArgs *a, int d, int side) {
    real weight = still_weight(c, &a->weight, density(c, at(c, a->wall.mixture.fraction)), d);
    if (a->body_force[d])
        weight += at(c, a->body_force[d]);
    return at(c, a->pressure) + R(side - 0.5) * times_width(c, &a->spacing, d) * weight;
}

/* Writes the force on each cell's faces on the wall, times the smallest spacing and over the cell's
 * volume. Without a pressure, it is the force of a unit one. */
INLINE void wall_force(Cell c, const WallForceArgs *a) {
    const WallLawArgs *wall = &a->wall;
    real force[DIM];
    bool is_beside = false;
    EACH_AXIS(d) {
        force[d] = R(0);
        is_beside = is_beside || may_face(c, wall->wall, d, 0) || may_face(c, wall->wall, d, 1);
    }
    if (is_beside) {
        const Viscosities mu = viscosities(c, &wall->mixture, false);
        EACH_AXIS(d) {
            EACH_SIDE(side) {
                if (!may_face(c, wall->wall, d, side))
                    continue;
                real stress[DIM], slip[DIM];
                const real friction = added_friction(c, wall, d, side, slip);
                const real share = wall_share(c, wall->wall, d, side);
                const real pressure = a->pressure ? pressure_on_wall(c, a, d, side) : R(1);
                EACH_AXIS(q) {
                    stress[q] =
                        R(1 - 2 * side) * face_stress(c, wall->velocity, &mu, d, side, q, false);
                    stress[q] += a->has_law ? friction * slip[q] : R(0);
                    stress[q] = a->pressure ? pick(share > R(0),
                                                   constant(wall->viscosity) * stress[q], R(0))
                                            : R(0);
                }
                const real is_shut =
                    wall->wall == WALL_OBSTACLE ? share : pick(shut_lanes(c, d, side), R(1), R(0));
                stress[d] += R(2 * side - 1) * is_shut * through_aperture(c, d, side, pressure);
                EACH_AXIS(q)
                    force[q] += per_volume(c, d, side, stress[q]) / cell_width(c, d);
            }
        }
    }
    EACH_AXIS(q)
        put(c, wall->out[q], force[q]);
}

#endif
