"""Finds what whole cells cannot show: a body that is too thin, and a broad mixture."""

import numpy as np

from .._base import Array
from .separation import grown

# A cell is solid from half covered.
SOLID = 0.5 - 1e-9
# Every test here looks this many cells away, and no further.
REACH = 2
# A sheet is found in cells that it covers at least this much.
LEAST_SHEET = 0.1
# A fraction this far from both 0 and 1 is a mixture.
MIXED = 0.1


def widened(mask: Array) -> Array:
    return grown(mask, REACH)


def _shifted(values: Array, axis: int, steps: int) -> Array:
    return values.take(np.arange(values.shape[axis]) + steps, axis, mode="clip")


def _gaps(cover: Array) -> Array:
    """Where a line of cells crosses a sheet without meeting a solid one.

    A line that only grazes a thick body has none of it on one side.
    """
    gaps = np.zeros(cover.shape, bool)
    partly = (cover > LEAST_SHEET) & (cover < SOLID)
    for axis in range(cover.ndim if partly.any() else 0):
        far_below, below, above, far_above = (_shifted(cover, axis, k) for k in (-2, -1, 1, 2))
        crosses = partly & (cover >= np.maximum(below, above))
        crosses &= np.maximum(far_below, far_above) < cover / 2
        depth = below + cover + above
        for other in set(range(cover.ndim)) - {axis}:
            widths = [(1, 1) if d == other else (0, 0) for d in range(cover.ndim)]
            lines = np.moveaxis(np.pad(depth, widths, "reflect", reflect_type="odd"), other, 0)
            crosses &= np.moveaxis(np.minimum(lines[:-2], lines[2:]), 0, other) > depth / 2
        gaps |= crosses
    return gaps


def leaks(cover: Array) -> Array:
    """The cells through which the flow passes, although the body is in its way."""
    return ((cover > 1e-9) & ~widened(cover >= SOLID)) | _gaps(cover)


def mixtures(fraction: Array) -> Array:
    """The cells that have only mixed ones around them."""
    return ~widened(abs(fraction - 0.5) > 0.5 - MIXED)
