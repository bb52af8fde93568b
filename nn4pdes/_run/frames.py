"""The times at which a run stops for a frame."""

import itertools
import math
from collections.abc import Iterator
from decimal import Decimal

from .._errors import CaseError

# Times within this share of `every` are the same frame.
SAME_FRAME = 1e-9
# Leaves room for a run that is meant to go on until it is stopped.
MOST_FRAMES = 10**8


def frame_count(start: float, until: float, every: float | None, most: int = MOST_FRAMES) -> int:
    """How many `frame_times` gives; or an error, if that is too many."""
    if every is None or until <= start:
        return int(until > start)
    if (until - start) / every > most + 0.5:
        raise CaseError(
            f"every = {every:g} s is too short: it gives {(until - start) / every:.3g} frames up "
            f"to {until:g} s, and the limit is {most:,}"
        )
    if until - every == until or start + every == start:
        raise CaseError(f"every = {every:g} s is too short for the clock at {until:g} s")
    return max(1, math.ceil(until / every - SAME_FRAME) - math.floor(start / every + SAME_FRAME))


def frame_times(start: float, until: float, every: float | None) -> Iterator[float]:
    """The multiples of `every` after `start`, then `until`. They are decimal: 3 × 0.1 is 0.3."""
    if every is not None:
        for k in itertools.count(math.floor(start / every)):
            frame = float(Decimal(repr(every)) * k)
            if frame >= until - SAME_FRAME * every:
                break
            if frame > start + SAME_FRAME * every:
                yield frame
    if until > start:
        yield until
