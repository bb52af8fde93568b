/* A surface that lies still on a grid line, as a pool's first level often does. Every cell then
 * holds one fluid, and each formula sits on a kink, where rounding would choose its slope. The
 * transposes take the slopes of a small wave there: the mean of a crest's, which wets the cell
 * above, and a trough's, which drains the cell below. */
#ifndef NN4PDES_FLOW_GRID_LINE_KERNELS_H
#define NN4PDES_FLOW_GRID_LINE_KERNELS_H

#include "grid/cell_kernels.h"

/* A surface within this many cells of a grid line lies on it. It is above float32's noise. */
#define ON_LINE 2e-5

INLINE real pure_part(real fraction) { return pick(fraction > R(0.5), R(1), R(0)); }

INLINE mask is_nearly_pure(real fraction) {
    return magnitude(fraction - pure_part(fraction)) < R(ON_LINE);
}

INLINE mask is_whole_jump(real one, real other) { return magnitude(one - other) > R(1 - ON_LINE); }

/* Whether such a surface is one of the faces of the cell at this index. */
INLINE mask is_beside_line(Cell c, const void *fraction, Index i) {
    const real own = load(fraction, i);
    real jump = R(0);
    EACH_AXIS(d) {
        EACH_SIDE(side)
            jump = maximum(jump, magnitude(load(fraction, i + outward_step(c, d, side)) - own));
    }
    return jump > R(1 - ON_LINE);
}

/* is_uniform, where no neighbour lies beside such a surface either. */
INLINE bool is_uniform_off_lines(Cell c, const void *fraction) {
    if (!is_uniform(c, fraction))
        return false;
    mask found = first_lanes(0);
    EACH_AXIS(d) {
        EACH_SIDE(side)
            found = found | is_beside_line(c, fraction, c.i + outward_step(c, d, side));
    }
    return !any(found);
}

#endif
