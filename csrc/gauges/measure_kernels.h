/* What measurements read, so that no whole field leaves the device. Sums are in double precision,
 * and each runs along one line of cells, so its order is the same on every device. */
#ifndef NN4PDES_GAUGES_MEASURE_KERNELS_H
#define NN4PDES_GAUGES_MEASURE_KERNELS_H

#include "grid/metric_kernels.h"

INLINE double value_in(const void *field, Index i) { return ((const scalar *)field)[i]; }

/* A case without solids has no field of open shares. */
INLINE double value_or_one(const void *field, Index i) { return field ? value_in(field, i) : 1; }

INLINE double content_in(const LineArgs *a, Index i) {
    const double open = value_or_one(a->open, i), liquid = open * value_in(a->fraction, i);
    const double content = a->liquid * liquid + a->gas * (open - liquid);
    if (a->kind == LINE_CONTENT)
        return content;
    if (a->kind == LINE_MOMENTUM)
        return content * value_in(a->velocity[0], i);
    double speed_squared = 0;
    EACH_AXIS(d)
        speed_squared += value_in(a->velocity[d], i) * value_in(a->velocity[d], i);
    return content * speed_squared / 2;
}

INLINE double line_sum(Cell c, const LineArgs *a) {
    const Index step = stride(c, a->axis), cells = c.block->cells[a->axis];
    double sum = 0;
    for (Index n = 0, i = c.i; n < cells; n++, i += step) {
        if (a->kind == LINE_BED && value_or_one(a->open, i) >= 0.5)
            break;
        if (a->kind == LINE_BED || a->kind == LINE_GAS_CELLS)
            sum += a->kind == LINE_BED ||
                   (value_or_one(a->open, i) > 0 && value_in(a->fraction, i) <= 0.5);
        else if (is_axisymmetric(c))
            sum += content_in(a, i) * volume_of_lane(c, a->axis == 0 ? n : 0);
        else
            sum += content_in(a, i);
    }
    return sum;
}

/* Launched on the first layer of the axis. */
INLINE void sum_lines(Cell c, const LineArgs *a) {
    for (int k = 0; k < c.lanes; k++, c.x++, c.i++)
        a->sums[c.x + c.y * a->row + c.z * a->plane] = line_sum(c, a);
}

/* Launched with x over the places. */
INLINE void take_cells(Cell c, const TakeArgs *a) {
    for (int field = 0; field < a->field_count; field++)
        for (Index k = c.x; k < c.x + c.lanes; k++)
            a->values[field * a->count + k] = value_or_one(a->fields[field], a->places[k]);
}

#endif
