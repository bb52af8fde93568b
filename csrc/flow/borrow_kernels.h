/* Reads an array that another library holds on the device, in any layout. */
#ifndef NN4PDES_FLOW_BORROW_KERNELS_H
#define NN4PDES_FLOW_BORROW_KERNELS_H

#include "fluid_kernels.h"

INLINE real borrowed(Cell c, const BorrowArgs *a, int component) {
    const Index row = component * a->stride[0] + c.y * a->stride[2] + c.z * a->stride[3];
    real value = R(0);
    for (int k = 0; k < c.lanes; k++) {
        const Index i = row + (c.x + k) * a->stride[1];
        set_lane(&value, k,
                 a->is_double ? (scalar)((const double *)a->values)[i]
                              : (scalar)((const float *)a->values)[i]);
    }
    return value;
}

/* Totals: a sum that is NaN unless every value is finite; the largest acceleration, if the values
 * are a force; and the largest magnitude of `out`. */
INLINE void borrow(Cell c, const BorrowArgs *a) {
    real size = R(0);
    EACH_AXIS(d) {
        if (d >= a->components)
            continue;
        real value = borrowed(c, a, d);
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
