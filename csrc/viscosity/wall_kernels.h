/* What the law of the wall (flow/wall_law_kernels.h) adds to the laminar friction of the sides and
 * of the obstacle. That is never stiff, so it is a small drag beside the viscous stress. */
#ifndef NN4PDES_VISCOSITY_WALL_KERNELS_H
#define NN4PDES_VISCOSITY_WALL_KERNELS_H

#include "flow/wall_law_kernels.h"
#include "sides/side_kernels.h"
#include "solids/open_kernels.h"

/* Whether some of the cells may have a face on the wall. */
INLINE bool may_face(Cell c, int wall, int d, int side) {
    if (wall == WALL_OBSTACLE)
        return any(fluid_flag(c, c.i) > fluid_flag(c, c.i + outward_step(c, d, side)));
    return wall == 2 * d + side && on_boundary(c, d, side);
}

/* 1 on the faces of that wall, and else 0. An inlet is no wall while it flows. */
INLINE real wall_share(Cell c, int wall, int d, int side) {
    if (wall == WALL_OBSTACLE)
        return positive(fluid_flag(c, c.i) - fluid_flag(c, c.i + outward_step(c, d, side)));
    const mask is_wall = shut_lanes(c, d, side) & (normal_velocity(c, d, side) == R(0));
    return pick(is_wall, outside_obstacle(c, c.i), R(0));
}

/* The law's excess over the laminar stress on a face is the result times `slip`, in the units of
 * face_stress. The slip is the laminar flow's change from the wall to the centre. */
INLINE real added_friction(Cell c, const WallLawArgs *a, int d, int side, real slip[DIM]) {
    const bool is_side = a->wall != WALL_OBSTACLE;
    const real share = wall_share(c, a->wall, d, side);
    EACH_AXIS(q) {
        const real own = at(c, a->velocity[q]);
        slip[q] = is_side ? R(0.5) * (own - near(c, a->velocity[q], d, 2 * side - 1)) : own;
        slip[q] = q == d ? R(0) : pick(share > R(0), slip[q], R(0));
    }
    const real speed = square_root(dot(slip, slip));
    const Wetting fluid = wetting_of(c, &a->mixture, near(c, a->mixture.fraction, d, 1 - 2 * side));
    const real reynolds = R(0.5) * cell_width(c, d) * wall_reynolds(fluid, a->viscosity, speed);
    if (!any(reynolds > R(LAMINAR_REYNOLDS)))
        return R(0);
    real layer = is_side ? constant(a->layer) : R(1);
    if (is_side && c.model->side[d][side].no_slip)
        layer = R(0.5) * on_map(c, c.model->side[d][side].no_slip, d, side);
    layer = maximum(layer, R(PURE));
    const real excess = wall_law_excess(fluid, reynolds / layer, R(1), layer);
    return through_aperture(c, d, side, R(2) * inverse_width(c, d) * fluid.viscosity * excess);
}

/* Slows the cells along one wall, for an interval. */
INLINE void wall_drag(Cell c, const WallLawArgs *a) {
    EACH_AXIS(d) {
        EACH_SIDE(side) {
            if (!may_face(c, a->wall, d, side))
                continue;
            real slip[DIM];
            const real friction = added_friction(c, a, d, side, slip);
            const real rate = constant(a->rate) * inverse_width(c, d) /
                              cell_inertia(c, &a->mixture, c.i) *
                              over_open(c, per_volume(c, d, side, friction));
            EACH_AXIS(q) {
                const real change = rate / (R(1) + rate) * slip[q];
                if (q != d)
                    put(c, a->out[q], at(c, a->out[q]) - change);
                if (q != d && a->also[q])
                    put(c, a->also[q], at(c, a->also[q]) - change);
            }
        }
    }
}

#endif
