/* Where the interface lies, as surface tension and contact angles see it. */
#ifndef NN4PDES_FLOW_INDICATOR_KERNELS_H
#define NN4PDES_FLOW_INDICATOR_KERNELS_H

#include "solids/visibility_kernels.h"

/* Surface tension ignores this much of the fraction at either end, such as a tanh profile's tails.
 */
#define TAIL 0.02

INLINE real indicator(real fraction) {
    return clamp_unit((fraction - R(TAIL)) * R(1 / (1 - 2 * TAIL)));
}

/* Whether the interface passes through a cell, or lies on one of its faces. A tail is none. */
INLINE mask is_cut(Cell c, const void *fraction) {
    const mask dry = at(c, fraction) <= R(TAIL), wet = at(c, fraction) >= R(1 - TAIL);
    real least, most;
    masked_range(c, fraction, &least, &most);
    return pick(dry, most, pick(wet, R(1) - least, R(1))) >= R(1 - TAIL);
}

/* The cosine of a wall's contact angle in a cell beside it. */
INLINE real pinned_cosine(Cell c, real middle, real half) {
    return c.model->pinning ? middle + clamp(at(c, c.model->pinning), -half, half) : middle;
}

INLINE real sine_of(real cosine) { return square_root(positive(R(1) - square(cosine))); }

#endif
