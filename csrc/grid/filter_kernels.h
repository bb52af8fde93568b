/* The ConvFEM filters are tensor products of 1D filters. They are applied separably: one kernel
 * filters along x, and the kernel that needs the result filters across. */
#ifndef NN4PDES_GRID_FILTER_KERNELS_H
#define NN4PDES_GRID_FILTER_KERNELS_H

#include "metric_kernels.h"

#define EACH_TAP(m, taps)                                                                          \
    UNROLL for (int m = 1; m <= 3; m++)                                                            \
        if (m == 1 || m <= (taps)->reach)

/* sign is 1 for a symmetric filter and -1 for an antisymmetric one. */
INLINE real filter_line(const void *field, Index i, Index step, const Taps *taps, int sign) {
    real sum = sign > 0 ? constant(taps->tap[0]) * load(field, i) : R(0);
    EACH_TAP(m, taps) {
        const real high = load(field, i + m * step), low = load(field, i - m * step);
        sum = multiply_add(constant(taps->tap[m]), sign > 0 ? high + low : high - low, sum);
    }
    return sum;
}

INLINE Rows rows_of(Cell c, const void *field) {
    const Rows in_place = {field, c.i, stride(c, 1), stride(c, 2)};
    return c.staged ? *c.staged : in_place;
}

/* Filters along y and then, in 3D, along z. */
INLINE real filter_yz(Rows rows, const Taps *y, int sign_y, const Taps *z, int sign_z) {
    const void *field = rows.field;
    const Index i = rows.i, row = rows.row, plane = rows.plane;
    if (DIM == 2)
        return filter_line(field, i, row, y, sign_y);
    real sum = sign_z > 0 ? constant(z->tap[0]) * filter_line(field, i, row, y, sign_y) : R(0);
    EACH_TAP(m, z) {
        const real high = filter_line(field, i + m * plane, row, y, sign_y);
        const real low = filter_line(field, i - m * plane, row, y, sign_y);
        sum = multiply_add(constant(z->tap[m]), sign_z > 0 ? high + low : high - low, sum);
    }
    return sum;
}

INLINE void filter_x(Cell c, const FilterArgs *a) {
    put(c, a->out, filter_line(a->in, c.i, 1, &a->taps, 1));
    if (a->derivative)
        put(c, a->derivative, filter_line(a->in, c.i, 1, &c.model->derivative, -1));
}

INLINE void filter_across(Cell c, const FilterArgs *a) {
    put(c, a->out, filter_yz(rows_of(c, a->in), &a->taps, 1, &a->taps, 1));
}

/* The consistent mass filter of the run's order, from filter_x's output. */
INLINE real mass_filter(Cell c, const void *smoothed_x) {
    return filter_yz(rows_of(c, smoothed_x), &c.model->mass, 1, &c.model->mass, 1);
}

/* The gradient of the run's order, per cell, from filter_x's two outputs. */
INLINE real gradient(Cell c, const void *smoothed_x, const void *derivative_x, int d) {
    const Taps *mass = &c.model->mass, *derivative = &c.model->derivative;
    if (d == 0)
        return filter_yz(rows_of(c, derivative_x), mass, 1, mass, 1);
    if (d == 1)
        return filter_yz(rows_of(c, smoothed_x), derivative, -1, mass, 1);
    return filter_yz(rows_of(c, smoothed_x), mass, 1, derivative, -1);
}

/* The value (sign 1) or the slope (sign -1) on a face. Its differences are a ConvFEM filter. */
INLINE real on_face(Cell c, const void *field, int d, int side, const Taps *taps, int sign) {
    real sum = R(0);
    EACH_TAP(m, taps) {
        const real high = near(c, field, d, side + m - 1), low = near(c, field, d, side - m);
        sum = multiply_add(constant(taps->tap[m]), sign > 0 ? high + low : high - low, sum);
    }
    return sum;
}

/* The linear filters, which the interface uses at every order: (1, 4, 1)/6 and (-1, 0, 1)/2. */

INLINE real linear_line(const void *field, Index i, Index step) {
    return multiply_add(R(4), load(field, i), load(field, i - step) + load(field, i + step));
}

/* The mass filter on the axes other than d, times 6 for each. */
INLINE real linear_across(Cell c, const void *field, Index i, int d) {
    const Index first = stride(c, (d + 1) % DIM), second = stride(c, (d + 2) % DIM);
    if (DIM == 2)
        return linear_line(field, i, first);
    return multiply_add(R(4), linear_line(field, i, first),
                        linear_line(field, i - second, first) +
                            linear_line(field, i + second, first));
}

INLINE real linear_gradient(Cell c, const void *field, int d) {
    return R(DIM == 2 ? 1.0 / 12 : 1.0 / 72) * (linear_across(c, field, c.i + stride(c, d), d) -
                                                linear_across(c, field, c.i - stride(c, d), d));
}

INLINE real linear_mass(Cell c, const void *field) {
    const real sides = linear_across(c, field, c.i - 1, 0) + linear_across(c, field, c.i + 1, 0);
    return R(DIM == 2 ? 1.0 / 36 : 1.0 / 216) *
           multiply_add(R(4), linear_across(c, field, c.i, 0), sides);
}

/* Scales a gradient to unit length: in space if physical, else in cell numbers. One far below
 * floor, per cell, gives 0. */
INLINE void make_unit(Cell c, bool physical, real floor, real normal[DIM]) {
    real length = R(0);
    EACH_AXIS(d) {
        if (physical)
            normal[d] *= inverse_width(c, d);
        length += square(normal[d]);
    }
    const real inverse = R(1) / (floor + square_root(length));
    EACH_AXIS(d)
        normal[d] *= inverse;
}

INLINE void unit_normal(Cell c, const void *field, bool physical, real floor, real normal[DIM]) {
    EACH_AXIS(d)
        normal[d] = linear_gradient(c, field, d);
    make_unit(c, physical, floor, normal);
}

#endif
