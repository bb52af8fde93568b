/* The normal of the PLIC plane that stands for the interface in a cell. */
#ifndef NN4PDES_FLOW_NORMAL_KERNELS_H
#define NN4PDES_FLOW_NORMAL_KERNELS_H

#include "solids/visibility_kernels.h"

/* Below this share of a cell's lesser fluid, a gradient is rounding, as in a lone speck. The normal
 * is then 0, and the cell's fluids leave it as a mixture. */
#define LEAST_GRADIENT 1e-4
/* Below this gradient a cell has only traces about it. They turn its plane at random, so the normal
 * passes no adjoint on. */
#define TRACE_GRADIENT 4e-3

/* The central differences along d of the three cells about k that lie along e, the middle one
 * counted `middle` times. */
INLINE real row_difference(const real value[AROUND], int k, int d, int e, int middle) {
    const int along = place_value(d), across = place_value(e);
    const real ends = (value[k + along - across] - value[k - along - across]) +
                      (value[k + along + across] - value[k - along + across]);
    return multiply_add(R(middle), value[k + along] - value[k - along], ends);
}

/* Whichever is further from 0, without a jump where their signs differ. */
INLINE real steeper(real one, real other) {
    return positive(maximum(one, other)) + minimum(minimum(one, other), R(0));
}

/* The normal points to the liquid, in cell numbers, with sizes that sum to 1. Each slope is from
 * the heights of three-cell columns, or from Youngs' gradient where that is steeper, since such
 * short columns flatten a steep interface (after Aulisa, Manservisi, Scardovelli and Zaleski,
 * 2007). */
INLINE void interface_normal(Cell c, const void *fraction, real normal[DIM]) {
    real value[AROUND], youngs[DIM], steepest = TINY, size = TINY;
    gather_around(c, fraction, value);
    EACH_AXIS(d) {
        const int e = (d + 1) % DIM, f = place_value((d + 2) % DIM);
        youngs[d] = row_difference(value, CENTRE, d, e, 2);
        if (DIM == 3)
            youngs[d] = R(2) * youngs[d] + (row_difference(value, CENTRE - f, d, e, 2) +
                                            row_difference(value, CENTRE + f, d, e, 2));
        steepest = maximum(steepest, magnitude(youngs[d]));
    }
    EACH_AXIS(d) {
        real columns = R(0);
        EACH_AXIS(up) {
            if (up != d)
                columns = pick(magnitude(youngs[up]) == steepest,
                               R(0.5) * row_difference(value, CENTRE, d, up, 1), columns);
        }
        normal[d] = clamp(steeper(columns * steepest, youngs[d]), -steepest, steepest);
        size += magnitude(normal[d]);
    }
    const real least = R(LEAST_GRADIENT) * minimum(value[CENTRE], R(1) - value[CENTRE]);
    const real scale = pick(steepest > least, R(1) / size, R(0));
    EACH_AXIS(d)
        normal[d] = with_slope_of(normal[d] * scale,
                                  pick(steepest > R(TRACE_GRADIENT), normal[d] * scale, R(0)));
}

#endif
