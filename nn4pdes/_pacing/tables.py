"""Finds the steps that follow a table, from its rows, on the same blocks as a function's survey."""

import math

import numpy as np

from .._base import Array
from .._case.interpolation import STEPS_AT_A_JUMP, STEPS_IN_A_PERIOD
from .._case.signals import Series
from .survey import BLOCK_SPANS, MOST_ADDED, NOTHING, Block, Path, in_eighths

# An edge may add or lose this share of a pulse's integral, if it is sampled once in a step.
EDGE_ERROR = 0.0025
# An edge is abrupt from this share of the range, which is more than a logger's noise.
LEAST_EDGE = 0.02
# A path's edge that lasts under this share of a span is a jump, as it is in a function.
SHORTEST_EDGE = 2**-15
# Noise is told from signal in no fewer rows than this.
LEAST_NOISY_ROWS = 32
# A range counts as at least this many times the noise, and this share of the values.
NOISES_IN_A_RANGE, LEAST_RANGE = 100, 1e-4


def breaks(table: Series) -> Array:
    """The rows at which one piece gives way to another. The core takes its means between them."""
    times, values = table._table
    changes = np.diff(values.reshape(len(times), -1), axis=0).any(1)
    is_break = np.append(False, changes)
    return times[is_break if table.kind == "step" else is_break | np.append(changes, False)]


def _noise(values: Array) -> float:
    """What most rows differ by from the cubic through those beside them."""
    return float(np.median(abs(np.diff(values, 4, axis=0)), axis=0).max())


def _steps_for_jumps(times: Array, rises: Array) -> Array:
    """At each inner row. Rows that repeat a value are no edges."""
    steps, edges = np.full(len(rises), np.inf), np.flatnonzero(rises)
    widths = np.diff(np.concatenate([times[:1], times[edges + 1], [np.inf]]))
    steps[edges] = np.minimum(widths[:-1], widths[1:]) / abs(rises[edges]) / STEPS_AT_A_JUMP
    return steps[:-1]


def _steps_for_corners(times: Array, rises: Array, is_move: Array) -> Array:
    """At each inner row, for rises in shares of the range.

    Over a step dt the midpoint rule is off by at most (jump in value) dt / 2, and by at most (jump
    in slope) dt² / 8. One of these is kept below `EDGE_ERROR` of the range times the width of the
    pulse that the row may belong to. A path's abrupt move cannot pass for a jump.
    """
    gaps = np.diff(times)
    slopes, widths = rises / gaps, gaps[:-1] + gaps[1:]
    # No step takes more of the range than it does in a sine.
    steep = math.pi / STEPS_IN_A_PERIOD / abs(slopes)
    as_jump = 2 * EDGE_ERROR * widths / np.maximum(abs(rises[:-1]), abs(rises[1:]))
    as_corner = np.sqrt(8 * EDGE_ERROR * widths / abs(np.diff(slopes)))
    as_jump[is_move[:-1] | is_move[1:]] = 0
    return np.maximum(as_jump, np.minimum.reduce([as_corner, steep[:-1], steep[1:]]))


class Rows:
    """Of one `Series`."""

    def __init__(self, table: Series, path: Path | None) -> None:
        self.table, self.path = table, path
        self.times, values = table._table
        self.values = values.reshape(len(values), -1)
        self.range = float(np.ptp(self.values, axis=0).max())
        # A logger's last digit may flicker in few of its rows.
        gaps = np.diff(np.unique(self.values))
        self.last_digit = float(gaps.min()) if len(gaps) >= LEAST_NOISY_ROWS else 0.0

    def _between(self, low: float, high: float) -> tuple[Array, Array]:
        """With a row at each end."""
        inside = slice(self.times.searchsorted(low, "right"), self.times.searchsorted(high))
        first, last = self.table([low, high]).reshape(2, 1, -1)
        times = np.concatenate([[low], self.times[inside], [high]])
        return times, np.concatenate([first, self.values[inside], last])

    def _range_of(self, values: Array) -> float:
        """That nearby, so that a large value elsewhere hides nothing. Noise alone has none."""
        noise = max(_noise(values) if len(values) >= LEAST_NOISY_ROWS else 0, self.last_digit)
        least = max(NOISES_IN_A_RANGE * noise, LEAST_RANGE * abs(values).max())
        return max(np.ptp(values, axis=0).max(), min(least, self.range), NOTHING)

    def block(self, _: int, span: float, index: int) -> Block | None:
        """None if the table is too fast for a block of this length."""
        low, start, end, high = ((index + k) * BLOCK_SPANS * span for k in range(-1, 3))
        times, values = self._between(max(low, -span) if start >= 0 else low, high)
        changes = np.diff(values, axis=0)
        if len(times) == 2 or not changes.any():
            return Block(np.zeros(0), np.zeros(0), [], None)
        rises, leaps = changes / self._range_of(values), []
        is_move = np.zeros(len(changes), bool)
        if path := self.path:
            is_sharp = np.diff(times) < SHORTEST_EDGE * span
            is_move = ~is_sharp & (abs(rises).max(1) > LEAST_EDGE)
            is_jump = is_sharp & (np.linalg.norm(changes, axis=1) > path.least_leap)
            sizes = ((times[k], path.distance(*values[k : k + 2])) for k in np.flatnonzero(is_jump))
            leaps = [(time, size) for time, size in sizes if size > path.least_leap]
        with np.errstate(divide="ignore", over="ignore"):
            if self.table.kind == "step":
                steps = np.min([_steps_for_jumps(times, own) for own in rises.T], 0)
            else:
                steps = np.min([_steps_for_corners(times, own, is_move) for own in rises.T], 0)
        times = times[1:-1]
        limits = (steps < span) & (times >= start) & (times < end)
        times, steps = times[limits], in_eighths(steps[limits], span)
        # One row in each of its own steps speaks for the others that ask the same.
        kept = np.unique(steps + 1j * np.floor((times - start) / steps), return_index=True)[1]
        return Block(times[kept], steps[kept], [], None, leaps) if len(kept) <= MOST_ADDED else None
