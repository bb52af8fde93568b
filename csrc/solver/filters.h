/* The 1D ConvFEM filters of orders 1 to 3, as exact rationals. */
#ifndef NN4PDES_SOLVER_FILTERS_H
#define NN4PDES_SOLVER_FILTERS_H

#include "domain.h"

enum { MOST_ORDER = 3 };

/* For each order the denominator, and then the numerators from the centre outward. */
typedef int FilterTable[MOST_ORDER][MOST_ORDER + 2];

/* Differences of the face value give the first derivative, and those of the face slope the second.
 */
extern const FilterTable MASS, DERIVATIVE, FACE_VALUE, FACE_SLOPE;

Taps filter_taps(const FilterTable table, int order);

#endif
