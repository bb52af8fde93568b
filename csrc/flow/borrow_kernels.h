/* Reads and writes an array that another library holds on the device, in any layout. */
#ifndef NN4PDES_FLOW_BORROW_KERNELS_H
#define NN4PDES_FLOW_BORROW_KERNELS_H

#include "fluid_kernels.h"

INLINE Index foreign_index(Cell c, const Foreign *array, int component) {
    return component * array->stride[0] + c.x * array->stride[1] + c.y * array->stride[2] +
           c.z * array->stride[3];
}

/* Whether its rows lie as a field's do. */
INLINE bool has_rows(const Foreign *array) {
    return array->stride[1] == 1 && array->is_double == (PRECISION == 8);
}

INLINE real borrowed(Cell c, const Foreign *array, int component) {
    const Index first = foreign_index(c, array, component);
    if (!array->values)
        return R(0);
    if (has_rows(array))
        return load_first(array->values, first, c.lanes);
    scalar each[LANES] = {0};
    for (int k = 0; k < c.lanes; k++) {
        const Index i = first + k * array->stride[1];
        each[k] = array->is_double ? (scalar)((const double *)array->values)[i]
                                   : (scalar)((const float *)array->values)[i];
    }
    return load(each, 0);
}

INLINE void give_back(Cell c, const Foreign *array, int component, real value) {
    const Index first = foreign_index(c, array, component);
    if (has_rows(array)) {
        store_first(array->values, first, c.lanes, value);
        return;
    }
    for (int k = 0; k < c.lanes; k++) {
        const Index i = first + k * array->stride[1];
        if (array->is_double)
            ((double *)array->values)[i] = lane(value, k);
        else
            ((float *)array->values)[i] = (float)lane(value, k);
    }
}

INLINE void count_faults(Cell c, const CopyArgs *a, real value) {
    const mask is_sound = (value >= constant(a->least)) & (value <= constant(a->most));
    if (any(live(c, pick(is_sound, R(0), R(1))) > R(0)))
        shared_add(a->faults, 1);
}

INLINE void copy_in(Cell c, const CopyArgs *a) {
    for (int d = 0; d < a->components; d++) {
        real value = borrowed(c, &a->array, d);
        if (a->factor)
            value *= at(c, a->factor);
        count_faults(c, a, value);
        put(c, a->field[d], value);
    }
}

INLINE void copy_out(Cell c, const CopyArgs *a) {
    for (int d = 0; d < a->components; d++) {
        real value = a->field[d] ? constant(a->weight) * at(c, a->field[d]) : R(0);
        if (a->factor)
            value *= at(c, a->factor);
        if (a->adds)
            value += borrowed(c, &a->array, d);
        if (a->array.values) {
            count_faults(c, a, value);
            give_back(c, &a->array, d, value);
        }
        if (a->clears)
            put(c, a->field[d], R(0));
    }
}

/* Totals: a sum that is NaN unless every value is finite; the largest acceleration, if the values
 * are a force; and the largest magnitude of `out`. */
INLINE void borrow(Cell c, const BorrowArgs *a) {
    real size = R(0);
    EACH_AXIS(d) {
        if (d >= a->components)
            continue;
        real value = borrowed(c, &a->array, d);
        if (a->copy[d])
            put(c, a->copy[d], value);
        add_to_sum(c, R(0) * value);
        size += magnitude(value);
        if (a->factor)
            value *= at(c, a->factor);
        if (a->less[d])
            value -= at(c, a->less[d]);
        if (a->out[d])
            put(c, a->out[d], value);
        note_largest(c, 1, magnitude(value));
    }
    note_largest(c, 0, size / density(c, at(c, a->fraction)));
}

#endif
