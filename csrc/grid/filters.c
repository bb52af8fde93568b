/* The taps of the ConvFEM filters, which are finite-element stencils. */
#include "grid.h"

/* Each filter is the mean of the assembled finite-element rows of its order, at unit spacing. */
const FilterTable MASS = {{6, 4, 1}, {30, 24, 4, -1}, {1680, 1552, 117, -72, 19}};
const FilterTable DERIVATIVE = {{2, 0, 1}, {12, 0, 8, -1}, {240, 0, 195, -48, 7}};
const FilterTable FACE_VALUE = {{2, 0, 1}, {12, 0, 7, -1}, {240, 0, 154, -41, 7}};
const FilterTable FACE_SLOPE = {{1, 0, 1}, {12, 0, 15, -1}, {360, 0, 580, -95, 13}};

Taps filter_taps(const FilterTable table, int order) {
    Taps filter = {.reach = order};
    for (int m = 0; m <= order; m++)
        filter.tap[m] = number((double)table[order - 1][m + 1] / table[order - 1][0]);
    return filter;
}
