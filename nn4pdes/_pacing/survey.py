"""Finds how fast a caller's functions of time vary, and where they jump, ahead of the clock.

Time is cut into blocks on a fixed lattice, so what is found depends on the function alone, and not
on where a run began or was restarted. A `span` is one to two of the flow's own steps.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from .._case.interpolation import STEPS_AT_A_JUMP, STEPS_IN_A_PERIOD
from .._geometry.placing import rotation_matrix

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
# Changes below these are not followed: the rounding of a function that computes in float32; a share
# of the swing; and what is left of a decay.
ROUNDING, FAINT, NOTHING = 3e-7, 1e-7, 1e-20
# A ripple is followed from this share of the signal's swing, and of its steepest slope.
LEAST_RIPPLE, LEAST_RIPPLE_SLOPE = 1e-5, 0.01
# A kink bends 2 samples, which a median of 5 does not see. An arch has more.
MEDIAN_OF, LEAST_IN_AN_ARCH = 5, 6
# The rounding of a path is looked for in this many gaps, each halved so many times.
GRAIN_TRIALS, GRAIN_HALVINGS = 5, 24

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


def values_at(function: Function, times: Array, width: int) -> Array:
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
    values = values_at(function, times, width)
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
            values_at(self.function, times + k * nudge, self.width) for k in range(3)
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
            value = values_at(self.function, np.array([middle]), self.width)[0, d]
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
            value = values_at(self.function, np.array([middle]), self.width)[0]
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


def in_eighths(steps: Array, span: float) -> Array:
    """Of an octave, so that the last digits of a signal decide nothing."""
    return span * 2 ** (np.rint(8 * np.log2(steps / span)) / 8)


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


def block_of(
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
    steps = in_eighths(steps[limits], span)
    inside = [t for t in moments.tolist() if start <= t < end]
    leaps = _leaps(trace, path, moments, jumps) if path else []
    return Block(times[limits], steps, inside, witness, leaps)
