"""The curve through the rows of a table, as piecewise cubics."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._base import Array

KINDS = ("monotone", "spline", "linear", "step")
# A step is at most this share of a period. A sine's effect is then right within 0.2%.
STEPS_IN_A_PERIOD = 32
# The core takes the mean across a jump. A pulse between two over the whole range gets this many
# steps, and so does one of the flow's own at a function's jump.
STEPS_AT_A_JUMP = 8


def _in_rows(numbers: Array, like: Array) -> Array:
    return numbers.reshape(-1, *[1] * (like.ndim - 1))


def _monotone_slopes(times: Array, values: Array, slopes: Array) -> Array:
    """The spline's slopes, changed only where the table is not smooth or turns round.

    A slope from 0 to 3 times that of each chord beside it keeps a cubic monotone (Fritsch and
    Carlson, 1980). Clipping a spline's slopes to that range is Hyman's filter (1983).
    """
    chords = np.diff(values, axis=0) / _in_rows(np.diff(times), values)
    ends = [(0, 0)] * (values.ndim - 1)
    if len(times) >= 5:
        # A spline rings beside a jump or a corner. On smooth rows its slope is nearer to the local
        # parabola's than one chord's is to the next. Holding it so keeps straight runs straight.
        kinks = np.median(sliding_window_view(abs(np.diff(chords, axis=0)), 3, axis=0), -1)
        leeway = np.pad(kinks, [(2, 2), *ends], "edge")
        parabolas = np.gradient(values, times, axis=0, edge_order=2)
        slopes = slopes.clip(parabolas - leeway, parabolas + leeway)
    beside = sliding_window_view(3 * np.pad(chords, [(1, 1), *ends], "edge"), 2, axis=0)
    return slopes.clip(beside.max(-1).clip(max=0), beside.min(-1).clip(min=0))


def piecewise_cubic(times: Array, values: Array, kind: str) -> Any:
    """A `PPoly` with one piece between each two rows."""
    from scipy.interpolate import CubicHermiteSpline, CubicSpline, PPoly

    if kind == "spline":
        return CubicSpline(times, values)
    if kind == "monotone":
        slopes = _monotone_slopes(times, values, CubicSpline(times, values)(times, 1))
        return CubicHermiteSpline(times, values, slopes)
    powers = np.zeros((4, *values[1:].shape))
    powers[3] = values[:-1]
    if kind == "linear":
        powers[2] = np.diff(values, axis=0) / _in_rows(np.diff(times), values)
    return PPoly(powers, times)
