/* The loads on a body that do not depend on the flow's velocity, and that its cut cells leave out.
 */
#ifndef NN4PDES_BODIES_STILL_LOAD_KERNELS_H
#define NN4PDES_BODIES_STILL_LOAD_KERNELS_H

#include "driving/frame_kernels.h"
#include "placement_kernels.h"
#include "sides/far_field_kernels.h"

/* The padding of a thin part displaces no fluid, so its buoyancy is taken back. */
INLINE real padding_weight(Cell c, const StillLoadArgs *a, int d, mask is_near) {
    real padding = R(0);
    for (int side = 0; side < 2; side++) {
        scalar offset[DIM];
        EACH_AXIS(e)
            offset[e] = e == d ? (scalar)side - (scalar)0.5 : 0;
        padding += R(0.5) * interpolate_lattice(c, &a->body, &a->padding, offset, is_near);
    }
    if (a->body.surface[0])
        padding = pick(is_nearest_body(c, &a->body), padding, R(0));
    const real weight = still_weight(c, &a->weight, density(c, at(c, a->fraction)), d);
    return times_fluid_flag(c, c.i, padding * weight);
}

/* The far field's pressure on the face where an open side cuts the body. With the buoyancy of the
 * part beyond, it stands for the pressure on that part. */
INLINE real far_field_push(Cell c, const StillLoadArgs *a, int d) {
    const Index steps[3] = {1, (Index)a->body.row, (Index)a->body.plane};
    real force = R(0);
    EACH_SIDE(side) {
        if (!a->crosses[d][side] || !is_open(c, d, side))
            continue;
        const real cover = load(a->body.cover[d], cover_index(c, &a->body) + side * steps[d]);
        const real pressure = -pressure_over_far_field(c, d, side, R(0), at(c, a->fraction));
        force += pick(
            open_lanes(c, d, side),
            R(1 - 2 * side) * over_width(c, &a->body.inverse_spacing, d) * cover * pressure, R(0));
    }
    return force;
}

INLINE void sum_still_loads(Cell first, const StillLoadArgs *a) {
    real sums[DOFS] = {R(0), R(0), R(0), R(0), R(0), R(0)}, force[DIM], arm[3];
    for (Index x = a->body.box.low[0]; x < a->body.box.high[0]; x += LANES) {
        const Cell c = along_row(first, &a->body, x);
        const mask is_near = magnitude(body_distance(c)) < R(FAR_FROM_BODY - 0.5);
        for (int d = 0; d < DIM; d++)
            force[d] = a->padding.values && any(is_near) ? padding_weight(c, a, d, is_near) : R(0);
        EACH_AXIS(d)
            force[d] = live(c, force[d] + far_field_push(c, a, d));
        lever_arm(c, &a->body, arm);
        add_load(c, arm, force, sums);
    }
    put_row_sums(first, &a->body, sums, DOFS, a->sums);
}

#endif
