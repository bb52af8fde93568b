"""Finds how fast a caller's functions of time vary, and where they jump, ahead of the clock.

Time is cut into blocks on a fixed lattice, so what is found depends on the function alone, and not
on where a run began or was restarted. A `span` is one to two of the flow's own steps.
"""

import bisect
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from .._case.interpolation import STEPS_AT_A_JUMP, STEPS_IN_A_PERIOD
from .._case.placing import rotation_matrix
from .._errors import RefusedError

STEP_IN_RADIANS = 2 * math.pi / STEPS_IN_A_PERIOD
# A block is this many spans long. It is sampled for one more at each end.
BLOCK_SPANS = 16
# A span has this many samples at first. A flow that sets no step of its own takes few steps, and
# can afford the second count.
FIRST_SAMPLES, FIRST_SAMPLES_IF_IDLE = 64, 1024
# Samples are added until straight lines between them are right to this share of the swing, which
# takes 200 in a sine's period. A gap that is still too wide after so many halvings holds a jump.
CHORD_ERROR, HALVINGS = 5e-4, 12
# A block that needs this many more samples is left to so many shorter ones, and so on to a depth.
MOST_ADDED, PARTS, DEEPEST = 4096, 8, 8
# A step allows for what lies this many of itself away. That is a quarter of a period, which always
# holds a crest, so a sine gets even steps.
STEPS_IN_VIEW = 8
# Changes below these are not followed: the rounding of a function that computes in float32; a share
# of the swing; and what is left of a decay.
ROUNDING, FAINT, NOTHING = 3e-7, 1e-7, 1e-20
# A ripple is followed from this share of the signal's swing, and of its steepest slope.
LEAST_RIPPLE, LEAST_RIPPLE_SLOPE = 1e-5, 0.01
# A kink bends 2 samples, which a median of 5 does not see. An arch has more.
MEDIAN_OF, LEAST_IN_AN_ARCH = 5, 6
# The rounding of a path is looked for in this many gaps, each halved so many times.
GRAIN_TRIALS, GRAIN_HALVINGS = 5, 24
# A step's kick samples a path this many of its lengths ahead: its own, and the next at its longest.
STEPS_SAMPLED = 2.2
# A path is remembered at these shares of the coming step. If the caller then changes it, it may
# leap by this share of its own travel, as when an amplitude is turned up slowly.
REMEMBERED, LEAP_IN_TRAVEL = np.linspace(0, 1.25, 6), 0.05
BLOCKS_KEPT = 64

Function = Callable[[float], Any]


class Path(NamedTuple):
    """What a function moves. A jump of more than `least_leap` has no flow that could follow it."""

    name: str
    is_angle: bool
    is_tank: bool
    least_leap: float

    def distance(self, first: Array, last: Array) -> float:
        """An angle may wrap round."""
        if not self.is_angle:
            return math.dist(first, last)
        early, late = (rotation_matrix(x[0] if len(x) == 1 else tuple(x)) for x in (first, last))
        return 2 * math.asin(min(float(np.linalg.norm(late - early)) / math.sqrt(8), 1))


def _scattered(count: int) -> Array:
    """From 0 to 1, with no period that a sine could hide in."""
    return np.arange(count) ** 2 * math.sqrt(0.5) % 1


def _values(function: Function, times: Array, width: int) -> Array:
    """In rows. A function need not be defined beyond a run's end, so a failure gives NaN."""
    found = np.empty((len(times), width))
    with np.errstate(all="ignore"):
        for k, time in enumerate(times.tolist()):
            try:
                found[k] = function(time)
            except Exception:
                found[k] = np.nan
    return found


def _sampled(function: Function, times: Array, width: int) -> tuple[Array, Array]:
    values = _values(function, times, width)
    is_known = np.isfinite(values).all(1)
    return times[is_known], values[is_known]


def _off_chord(times: Array, values: Array) -> Array:
    """How far each inner row lies below the line between its neighbours."""
    share = ((times[1:-1] - times[:-2]) / (times[2:] - times[:-2]))[:, None]
    return values[:-2] - values[1:-1] + share * (values[2:] - values[:-2])


class Trace:
    """A function's samples over one block and its margins."""

    def __init__(
        self, function: Function, width: int, start: float, span: float, count: int
    ) -> None:
        self.function, self.width, self.span = function, width, span
        self.gap = span / count
        earliest = 0 if start >= 0 else -math.inf
        places = np.arange(-count, (BLOCK_SPANS + 1) * count + 1)
        times = start + self.gap * (places + 0.5 * _scattered(len(places)))
        self.times, self.values = _sampled(function, np.unique(times.clip(earliest)), width)
        # The swing is taken over a block more on each side.
        wide = start + span * (np.arange(3 * BLOCK_SPANS) + _scattered(3 * BLOCK_SPANS))
        wide -= BLOCK_SPANS * span
        wide, self.around = _sampled(function, wide[wide >= earliest], width)
        self.before = self.around[wide < start]
        self.noise = self._noise()

    def _noise(self) -> Array:
        """What differs between all but equal times is random, and cannot be followed."""
        # The first time may be 0, where many a function jumps.
        times = self.times[1 :: len(self.times) // 16 + 1]
        nudge = np.maximum(self.gap * 2**-20, 2 * np.spacing(abs(times)))
        first, second, third = (
            _values(self.function, times + k * nudge, self.width) for k in range(3)
        )
        return 2 * np.fmax.reduce(abs(first - 2 * second + third), 0, initial=0)

    def grain(self) -> Array:
        """The least change of a function that is rounded, or looked up by the nearest row."""
        found = np.zeros((GRAIN_TRIALS, self.width))
        for d, column in enumerate(self.values.T):
            gaps = np.flatnonzero(np.diff(column))
            for trial, own in enumerate(np.array_split(gaps, GRAIN_TRIALS)):
                found[trial, d] = self._sharpest_change(own[0], d) if len(own) else 0
        return np.median(found, 0)

    def _sharpest_change(self, k: int, d: int) -> float:
        (low, high), (early, late) = self.times[k : k + 2], self.values[k : k + 2, d]
        for _ in range(GRAIN_HALVINGS):
            middle = (low + high) / 2
            value = _values(self.function, np.array([middle]), self.width)[0, d]
            if abs(value - early) > abs(late - value):
                high, late = middle, value
            elif np.isfinite(value):
                low, early = middle, value
        return float(abs(late - early))

    @property
    def swing(self) -> Array:
        return np.ptp(np.concatenate([self.values, self.around]), axis=0) / 2

    @property
    def swing_so_far(self) -> Array:
        """At each sample. What a function does after the run's end must hide nothing before it."""
        values = np.concatenate([self.before, self.values])
        whole = np.maximum.accumulate(values) - np.minimum.accumulate(values)
        return whole[len(self.before) :] / 2

    @property
    def unseen(self) -> Array:
        """At each sample."""
        least = np.maximum(FAINT * self.swing.max(), NOTHING) + self.noise
        return least + ROUNDING * abs(self.values)

    @property
    def allowed(self) -> Array:
        return self.unseen + CHORD_ERROR * self.swing_so_far

    def refine(self) -> bool:
        """Returns false if that takes too many samples."""
        most = len(self.times) + MOST_ADDED
        for _ in range(HALVINGS):
            excess = (abs(_off_chord(self.times, self.values)) / self.allowed[2:]).max(1)
            if not (is_off := excess > 1).any():
                break
            # The error falls as the square of the gap, but for a jump's.
            if len(self.times) + np.sqrt(excess[is_off]).clip(max=HALVINGS).sum() > most:
                return False
            rough = np.flatnonzero(np.append(is_off, False) | np.append(False, is_off))
            shares = 0.45 + 0.1 * _scattered(len(rough))
            times = self.times[rough] + shares * np.diff(self.times)[rough]
            times, values = _sampled(self.function, times, self.width)
            self.times, kept = np.unique(np.append(self.times, times), return_index=True)
            self.values = np.concatenate([self.values, values])[kept]
        return True

    def _jump_in(self, k: int) -> float:
        """The first time with the later value, to the last bit, so that two inlets agree on it."""
        (low, high), (early, late) = self.times[k : k + 2], self.values[k : k + 2]
        while low < (middle := (low + high) / 2) < high and high - low > self.gap * 2**-60:
            value = _values(self.function, np.array([middle]), self.width)[0]
            is_late = abs(value - late).max() < abs(value - early).max()
            low, high = (low, middle) if is_late else (middle, high)
        return float(high)

    def jumps(self) -> tuple[Array, Array]:
        """Their times, and each gap's change if it holds one."""
        changes, gaps = np.diff(self.values, axis=0), np.diff(self.times)
        shortest = np.maximum(self.gap * 2.0 ** (3 - HALVINGS), 4 * np.spacing(abs(self.times[1:])))
        beside = np.pad(abs(changes), ((1, 1), (0, 0)))
        is_jump = abs(changes) > self.allowed[1:] + 4 * np.maximum(beside[:-2], beside[2:])
        is_jump &= (gaps < shortest)[:, None]
        times = [self._jump_in(k) for k in np.flatnonzero(is_jump.any(1)).tolist()]
        return np.array(times), changes * is_jump


def _steps_for_bends(
    times: Array, values: Array, swing: float, unseen: Array, span: float
) -> Array:
    """At each sample, the step over which it bends as much as a sine of its swing does in one."""
    steps, step, shortest = np.full(len(times), np.inf), span, np.diff(times).min()
    while step >= shortest:
        beside = np.interp([times - step, times + step], times, values, np.nan, np.nan)
        excess = (abs(beside.sum(0) - 2 * values) - unseen) / (swing * STEP_IN_RADIANS**2)
        is_over = excess > 1
        steps[is_over] = step / np.sqrt(excess[is_over].clip(max=4))
        step /= 2
    return steps


def _steps_for_arches(times: Array, values: Array, swing: Array, unseen: Array) -> Array:
    """An arch bends one way, and is half a period. A small, fast one on a large, slow signal may
    hold most of the acceleration. The gentler it is, the fewer steps it gets."""
    steps, slopes = np.full(len(times), np.inf), np.diff(values) / np.diff(times)
    turns, widths = np.diff(slopes), (times[2:] - times[:-2]) / 2
    signs = np.sign(turns) * (abs(turns * widths) > 1e-6 * unseen[1:-1])
    padded = np.pad(abs(turns) / widths, MEDIAN_OF // 2)
    bends = np.median(np.lib.stride_tricks.sliding_window_view(padded, MEDIAN_OF), axis=1)
    ends, steepest = np.flatnonzero(np.diff(signs)) + 1, np.maximum.accumulate(abs(slopes))
    for k in np.flatnonzero(np.diff(ends) >= LEAST_IN_AN_ARCH):
        first, end = ends[k : k + 2]
        crest, turn = first + bends[first:end].argmax(), abs(slopes[end] - slopes[first]) / 2
        if not (signs[first] and bends[crest] > 0 and turn > LEAST_RIPPLE_SLOPE * steepest[end]):
            continue
        # Rounding, or the straight parts of a table, cut a long arch into pieces that bend alike.
        length, rate = times[end] - times[first], bends[crest] / turn
        outer = np.interp([times[first] - length, times[end] + length], times[:-1], slopes)
        beside = signs[first] * np.array([slopes[first] - outer[0], outer[1] - slopes[end]])
        if beside.max() < turn / 2 and turn / rate > LEAST_RIPPLE * swing[end] + unseen[end]:
            steps[crest + 1] = STEP_IN_RADIANS / rate * (steepest[end] / turn) ** 0.25
    return steps


def _steps_for_jumps(times: Array, jumps: Array, swing: float, span: float) -> Array:
    """The core takes the mean across a jump, so it needs only a few shorter steps."""
    steps, places = np.full(len(times), np.inf), np.flatnonzero(jumps)
    shares = jumps[places] / (2 * swing)
    steps[places] = span / (STEPS_AT_A_JUMP * abs(shares))
    heights = np.minimum(abs(shares[1:]), abs(shares[:-1]))
    in_pulses = np.diff(times[places]) / (STEPS_AT_A_JUMP * heights)
    starts = places[:-1]
    is_shorter = (shares[1:] * shares[:-1] < 0) & (in_pulses < steps[starts])
    steps[starts[is_shorter]] = in_pulses[is_shorter]
    return steps


class Block(NamedTuple):
    """The times that limit the step, with their steps, and the jumps. `witness` is two times, the
    change between them, and its noise. `leaps` are a path's jumps, with their sizes."""

    times: Array
    steps: Array
    jumps: list[float]
    witness: tuple[Array, Array, Array] | None
    leaps: Sequence[tuple[float, float]] = ()


def _leaps(trace: Trace, path: Path, moments: Array, jumps: Array) -> list[tuple[float, float]]:
    sizes = (path.distance(*trace.values[k : k + 2]) for k in np.flatnonzero(jumps.any(1)))
    return [(time, size) for time, size in zip(moments.tolist(), sizes) if size > path.least_leap]


def _block(
    function: Function, width: int, path: Path | None, count: int, span: float, index: int
) -> Block | None:
    """None if the function is too fast for a block of this length."""
    start, end = (k * BLOCK_SPANS * span for k in (index, index + 1))
    trace = Trace(function, width, start, span, count)
    if len(trace.times) <= MEDIAN_OF:
        return Block(np.zeros(0), np.zeros(0), [], None)
    pair = [len(trace.times) // 3, len(trace.times) // 2]
    witness = trace.times[pair], np.diff(trace.values[pair], axis=0), trace.noise
    if not trace.swing.any():
        return Block(np.zeros(0), np.zeros(0), [], witness)
    if path:
        # Shorter steps would only make larger accelerations of a path's rounding.
        grain = trace.grain()
        trace.noise = trace.noise + 2 * grain * (grain <= path.least_leap)
    if not trace.refine():
        return None
    times, swing, so_far, unseen = trace.times, trace.swing, trace.swing_so_far, trace.unseen
    moments, jumps = trace.jumps()
    unbroken = trace.values - np.pad(jumps.cumsum(0), ((1, 0), (0, 0)))
    steps = np.full(len(times), np.inf)
    for d in np.flatnonzero(swing > unseen.min(0)):
        steps = np.minimum.reduce(
            [
                steps,
                _steps_for_bends(times, unbroken[:, d], swing[d], unseen[:, d], span),
                _steps_for_arches(times, unbroken[:, d], so_far[:, d], unseen[:, d]),
                _steps_for_jumps(times, jumps[:, d], swing[d], span),
            ]
        )
    limits = (steps < span) & (times >= start) & (times < end)
    # In eighths of an octave, so that the last digits of a function decide nothing.
    steps = span * 2 ** (np.rint(8 * np.log2(steps[limits] / span)) / 8)
    inside = [t for t in moments.tolist() if start <= t < end]
    leaps = _leaps(trace, path, moments, jumps) if path else []
    return Block(times[limits], steps, inside, witness, leaps)


def _cubic_at(rows: Array, row: float) -> tuple[Array, Array, float]:
    """The value and the slope of a fit to evenly spaced rows, and how far either may be off."""
    powers = np.polynomial.polynomial.polyfit(np.arange(len(rows)) - row, rows, 3)
    doubt = np.linalg.norm(np.diff(rows, 4, 0), axis=1).max() + ROUNDING * abs(rows).max()
    return powers[0], powers[1], float(doubt) + NOTHING


class Survey:
    """Of one function, which gives `width` numbers."""

    def __init__(self, function: Function, width: int, path: Path | None = None) -> None:
        self.function, self.width, self.path = function, width, path
        find = functools.partial(_block, function, width, path)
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
        values = _values(self.function, times, self.width)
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
            self._require_same_course(self.path, time)
            times = time + step * REMEMBERED
            self.course = times, _values(self.function, times, self.width)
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
        again = _values(self.function, times[[0, -1]], self.width)
        if np.array_equal(again, old[[0, -1]]):
            return
        gap = times[1] - times[0]
        new, repeated = (
            _values(self.function, now + times - times[0], self.width) for _ in range(2)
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
    """Of all a case's functions, for the core, which gives the flow's own step as `reach`.

    A span is `unit` times a power of 2. That is a time of the case's own, so that the same flow in
    other units takes the same steps.
    """

    surveys: Sequence[Survey]
    unit: float

    def _lattice(self, reach: float, is_idle: bool) -> tuple[float, int]:
        span = math.ldexp(self.unit, math.ceil(math.log2(reach / self.unit)))
        return span, FIRST_SAMPLES_IF_IDLE if is_idle else FIRST_SAMPLES

    def step(self, time: float, reach: float, is_idle: bool) -> float:
        lattice = self._lattice(reach, is_idle)
        return min(own.step(time, *lattice) for own in self.surveys)

    def next_jump(self, after: float, before: float, reach: float, is_idle: bool) -> float:
        lattice = self._lattice(reach, is_idle)
        return min(own.next_jump(after, before, *lattice) for own in self.surveys)
