/* Writes the far field (far_field_kernels.h): a hydrostatic pressure, and the fraction that flows
 * in. */
#ifndef NN4PDES_SIDES_HYDROSTATIC_KERNELS_H
#define NN4PDES_SIDES_HYDROSTATIC_KERNELS_H

#include "driving/frame_kernels.h"
#include "far_field_kernels.h"
#include "flow/plane_kernels.h"

/* The work of the centrifugal force on a unit mass, from the pivot to the side. */
INLINE real centrifugal_head(Cell c, const FarFieldArgs *a) {
    const real shift = R(a->side - 0.5);
    real head = R(0);
    EACH_AXIS(d)
        head += frame_acceleration(c, &a->frame, d, a->axis, shift) *
                times_width(c, &a->spacing, d) * from_pivot(c, &a->frame, d, a->axis, shift);
    return R(0.5) * head;
}

/* Where inlets share a face, each counts by its flow. */
INLINE real inlets_fraction(Cell c, const FarFieldArgs *a) {
    const real flow = normal_velocity(c, a->axis, a->side);
    return pick(flow != R(0), clamp_unit(on_map(c, a->liquid, a->axis, a->side) / flow), R(0));
}

/* Launched on the cells along one side. */
INLINE void far_field_state(Cell c, const FarFieldArgs *a) {
    const Side *side = &c.model->side[a->axis][a->side];
    real fall[DIM], centre = R(0), face = R(0), fraction = constant(a->fraction);
    EACH_AXIS(d) {
        const real place = coordinate(c, d) + constant(a->first[d]);
        fall[d] = constant(a->fall[d]);
        centre += fall[d] * place;
        face += fall[d] * (d == a->axis ? place + R(a->side - 0.5) : place);
    }
    /* A floor at the level has liquid beyond it, though the cells inside lie above. */
    if (a->has_level)
        fraction = liquid_share(fall, (a->is_vertical ? R(2) * face - centre : centre) -
                                          constant(a->level));
    if (a->liquid)
        fraction = inlets_fraction(c, a);
    const real weight = constant(c.model->gas_density) * face +
                        constant(c.model->density_jump) * fraction * (face - constant(a->level));
    real pressure = constant(a->head) * weight + cut_deficit(side, fraction) + constant(a->excess);
    if (a->frame.rotates)
        pressure += density(c, fraction) * centrifugal_head(c, a);
    const real is_meant = a->faces ? on_map(c, a->faces, a->axis, a->side) : R(1);
    const mask meant = (is_meant > R(0)) & first_lanes(c.lanes);
    const Index out = (2 * a->side - 1) * stride(c, a->axis);
    store_masked(a->pressure, c.i + out, meant, pressure);
    store_masked(a->pressure, c.i + 2 * out, meant, fraction);
}

#endif
