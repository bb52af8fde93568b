/* Copies of fields, and their linear combinations. */
#ifndef NN4PDES_GRID_COPY_KERNELS_H
#define NN4PDES_GRID_COPY_KERNELS_H

#include "metric_kernels.h"

INLINE void pack(Cell c, const PackArgs *a) {
    const Index packed = a->origin + c.x + c.y * a->stride_y + c.z * a->stride_z;
    if (a->to_buffer)
        store_first(a->buffer, packed, c.lanes, at(c, a->field));
    else
        put(c, a->field, load_first(a->buffer, packed, c.lanes));
}

/* Totals: the result's sum and largest magnitude. */
INLINE void combine(Cell c, const CombineArgs *a) {
    real value = constant(a->shift);
    if (a->first)
        value += constant(a->first_weight) * at(c, a->first);
    if (a->second)
        value += constant(a->second_weight) * at(c, a->second);
    if (a->factor)
        value *= at(c, a->factor);
    if (a->out)
        put(c, a->out, value);
    add_to_sum(c, a->by_volume ? times_volume(c, value) : value);
    note_largest(c, 0, magnitude(value));
}

INLINE void interpolate(Cell c, const InterpolationArgs *a) {
    const real value = at(c, a->field);
    put(c, a->field, multiply_add(constant(a->share), at(c, a->target) - value, value));
}

INLINE void change_layout(Cell c, const LayoutArgs *a) {
    if (a->to_split)
        put_split(c, a->split, at(c, a->plain));
    else
        put(c, a->plain, near_split(c, a->split, 0, 0));
}

/* Writes 1 where the input is above the level, and else 0. Totals: the count of the ones. */
INLINE void threshold(Cell c, const ThresholdArgs *a) {
    const real value = pick(at(c, a->in) > constant(a->level), R(1), R(0));
    if (a->out)
        put(c, a->out, value);
    add_to_sum(c, value);
}

#endif
