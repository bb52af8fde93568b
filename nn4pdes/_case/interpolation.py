"""The curve through the rows of a table, as piecewise cubics, and the time step that follows it."""

import math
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
# An edge may add or lose this share of a pulse's integral, so two edges leave it right within 0.5%.
EDGE_ERROR = 0.0025
# An edge is abrupt from this share of the range, which is more than a logger's noise.
LEAST_EDGE = 0.02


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


def _longest_step(times: Array, values: Array, swing: float, has_jumps: bool) -> float:
    """For one component. The solver samples a signal once in a step, which is the midpoint rule.

    Over a step dt that rule is off by at most (jump in value) dt / 2, and by at most (jump in
    slope) dt² / 8. At each row, one of these is kept below `EDGE_ERROR` of the table's range times
    the width of the pulse that the row may belong to.
    """
    if not np.ptp(values):
        return math.inf
    gaps, rises = np.diff(times), np.diff(values) / swing
    if has_jumps:
        # Rows that repeat a value are no edges.
        edges = np.flatnonzero(rises)
        widths = np.diff([times[0], *times[edges + 1], math.inf])
        narrower = np.minimum(widths[:-1], widths[1:])
        return float((narrower / abs(rises[edges])).min() / STEPS_AT_A_JUMP)
    slopes = rises / gaps
    # No step takes more of the range than it does in a sine.
    steep = math.pi / STEPS_IN_A_PERIOD / abs(slopes)
    if len(times) == 2:
        return float(steep[0])
    widths = gaps[:-1] + gaps[1:]
    if abs(values[0]) > abs(values[1]):
        # The start of the run is then the pulse's other edge.
        widths[0] = min(widths[0], 2 * (times[1] - min(times[0], 0)))
    as_jump = 2 * EDGE_ERROR * widths / np.maximum(abs(rises[:-1]), abs(rises[1:]))
    as_corner = np.sqrt(8 * EDGE_ERROR * widths / abs(np.diff(slopes)))
    return float(np.maximum(as_jump, np.min([as_corner, steep[:-1], steep[1:]], 0)).min())


def longest_step(times: Array, values: Array, kind: str) -> float:
    """It resolves every pulse, but not an edge so sharp that it may as well be a jump."""
    components = values.reshape(len(times), -1).T
    swing = np.ptp(components, axis=1).max()
    with np.errstate(divide="ignore", over="ignore"):
        return min(_longest_step(times, own, swing, kind == "step") for own in components)


def is_abrupt(times: Array, values: Array, step: float) -> bool:
    """Whether an edge is over twice as steep as any sine of that range which `step` follows."""
    components = values.reshape(len(times), -1)
    if not (swing := np.ptp(components, axis=0).max()):
        return False
    rises = abs(np.diff(components, axis=0)).max(1) / swing
    is_steep = rises * step > 2 * math.pi / STEPS_IN_A_PERIOD * np.diff(times)
    return bool((is_steep & (rises > LEAST_EDGE)).any())
