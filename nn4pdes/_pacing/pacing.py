"""Tells the core the step that follows a case's functions and tables, and where they jump."""

import bisect
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base import Array
from .._case.signals import Series
from .._errors import RefusedError
from .survey import (
    BLOCK_SPANS,
    DEEPEST,
    FIRST_SAMPLES,
    FIRST_SAMPLES_IF_IDLE,
    NOTHING,
    PARTS,
    ROUNDING,
    Block,
    Function,
    Path,
    block_of,
    values_at,
)
from .tables import Rows

# A step allows for what lies this many of itself away. That is a quarter of a period, which always
# holds a crest, so a sine gets even steps.
STEPS_IN_VIEW = 8
# A step's kick samples a path this many of its lengths ahead: its own, and the next at its longest.
STEPS_SAMPLED = 2.2
# A path is remembered at these shares of the coming step. If the caller then changes it, it may
# leap by this share of its own travel, as when an amplitude is turned up slowly.
REMEMBERED, LEAP_IN_TRAVEL = np.linspace(0, 1.25, 6), 0.05
BLOCKS_KEPT = 64
# The coming step is at most this many times the flow's own, or the one that is found here.
LONGEST_STEP = 1.5

# Given the time and the longest that the coming step may be, it may refuse that step.
Guard = Callable[[float, float], None]


def _cubic_at(rows: Array, row: float) -> tuple[Array, Array, float]:
    """The value and the slope of a fit to evenly spaced rows, and how far either may be off."""
    powers = np.polynomial.polynomial.polyfit(np.arange(len(rows)) - row, rows, 3)
    doubt = np.linalg.norm(np.diff(rows, 4, 0), axis=1).max() + ROUNDING * abs(rows).max()
    return powers[0], powers[1], float(doubt) + NOTHING


class Survey:
    """Of one function or table, which gives `width` numbers."""

    def __init__(self, function: Function, width: int, path: Path | None = None) -> None:
        self.function, self.width, self.path = function, width, path
        self.is_table = isinstance(function, Series)
        find: Callable[..., Block | None] = functools.partial(block_of, function, width, path)
        if isinstance(function, Series):
            find = Rows(function, path).block
        self.block = functools.lru_cache(BLOCKS_KEPT)(find)
        self.course: tuple[Array, Array] | None = None

    def _at(self, time: float, span: float, count: int) -> tuple[Block | None, float, float, float]:
        """The block that holds a time, with its span, its start and its end."""
        for depth in range(DEEPEST):
            own = span / PARTS**depth
            index = math.floor(time / (BLOCK_SPANS * own))
            if (block := self.block(count, own, index)) is not None:
                break
        return block, own, index * BLOCK_SPANS * own, (index + 1) * BLOCK_SPANS * own

    def _has_changed(self, block: Block | None) -> bool:
        """A function may read a variable that the caller sets. A new level changes no rate."""
        if block is None or block.witness is None:
            return False
        times, old, noise = block.witness
        values = values_at(self.function, times, self.width)
        new = values[1] - values[0]
        return bool((abs(new - old) > (abs(new) + abs(old)) / 3 + 2 * noise).any())

    def step(self, time: float, span: float, count: int) -> float:
        """The longest that follows the function here, or infinity if `span` does."""
        if self._has_changed(self._at(time, span, count)[0]):
            self.block.cache_clear()
        step, earliest = span, 0 if time >= 0 else -math.inf
        for way in (1, -1):
            at = time
            while abs(at - time) < STEPS_IN_VIEW * step and at >= earliest:
                block, own_span, start, end = self._at(at, span, count)
                # A shorter block does not know what its function asks of longer steps.
                away = abs(at - time) / STEPS_IN_VIEW
                step = min(step, max(own_span, away))
                if block is not None and len(block.times):
                    distances = abs(block.times - time) / STEPS_IN_VIEW
                    step = min(step, float(np.maximum(block.steps, distances).min()))
                at = _beyond(at, end) if way > 0 else math.nextafter(min(start, at), -math.inf)
        if self.path:
            self._require_no_leap(self.path, time, time + STEPS_SAMPLED * step, span, count)
        if self.path and not self.is_table:
            self._require_same_course(self.path, time)
            times = time + step * REMEMBERED
            self.course = times, values_at(self.function, times, self.width)
        return step if step < span else math.inf

    def _require_no_leap(
        self, path: Path, after: float, before: float, span: float, count: int
    ) -> None:
        for block in self._between(after, before, span, count):
            for time, size in block.leaps:
                if after < time <= before:
                    raise RefusedError(
                        f"{path.name} jumps by {size:.3g} {'rad' if path.is_angle else 'm'} at "
                        f"t = {round(time, 12):.10g} s, which would take an infinite speed. Give "
                        "each move a duration, and interpolate between the rows of a table"
                    )

    def _require_same_course(self, path: Path, now: float) -> None:
        """The core takes a path's rates from the function as it now is. So it sees no move that
        comes from a change of the function, nor, for a tank, any such change of speed."""
        if self.course is None or not self.course[0][0] < now < self.course[0][-1]:
            return
        times, old = self.course
        again = values_at(self.function, times[[0, -1]], self.width)
        if np.array_equal(again, old[[0, -1]]):
            return
        gap = times[1] - times[0]
        new, repeated = (
            values_at(self.function, now + times - times[0], self.width) for _ in range(2)
        )
        if not (np.array_equal(new, repeated) and np.isfinite(old).all()):
            return
        place, speed, doubt = _cubic_at(old, (now - times[0]) / gap)
        _, new_speed, new_doubt = _cubic_at(new, 0)
        leaps = {"place": (path.distance(new[0], place), path.distance(old[0], place))}
        if path.is_tank:
            leaps["speed"] = math.dist(new_speed, speed), math.hypot(*speed)
        for what, (leap, travel) in leaps.items():
            if leap > doubt + new_doubt + LEAP_IN_TRAVEL * travel:
                raise RefusedError(
                    f"the function for {path.name} has changed since the last step, so its {what} "
                    "would leap, and the fluid would not feel it. Let the new path go on from the "
                    f"present {'place and speed' if path.is_tank else 'place'}"
                )

    def _between(self, after: float, before: float, span: float, count: int) -> Iterator[Block]:
        while after < before:
            block, _, _, end = self._at(after, span, count)
            if block is not None:
                yield block
            after = _beyond(after, end)

    def next_jump(self, after: float, before: float, span: float, count: int) -> float:
        for block in self._between(after, before, span, count):
            if (k := bisect.bisect(block.jumps, after)) < len(block.jumps):
                return min(block.jumps[k], before)
        return before


def _beyond(time: float, end: float) -> float:
    """The end of a block, even where the clock is too coarse to tell it from the start."""
    return max(end, math.nextafter(time, math.inf))


class Surveys(NamedTuple):
    """Of a case's functions and tables. The core gives the flow's own step as `reach`.

    A span is `unit` times a power of 2. That is a time of the case's own, so that the same flow in
    other units takes the same steps.
    """

    surveys: Sequence[Survey]
    unit: float
    guards: Sequence[Guard]

    def _lattice(self, reach: float, is_idle: bool) -> tuple[float, int]:
        span = math.ldexp(self.unit, math.ceil(math.log2(reach / self.unit)))
        return span, FIRST_SAMPLES_IF_IDLE if is_idle else FIRST_SAMPLES

    def step(self, time: float, reach: float, is_idle: bool) -> float:
        lattice = self._lattice(reach, is_idle)
        step = min((own.step(time, *lattice) for own in self.surveys), default=math.inf)
        for guard in self.guards:
            guard(time, LONGEST_STEP * min(step, reach))
        return step

    def next_jump(self, after: float, before: float, reach: float, is_idle: bool) -> float:
        """The core knows those of the tables."""
        for own in self.surveys:
            if not own.is_table:
                before = own.next_jump(after, before, *self._lattice(reach, is_idle))
        return before
