"""A function may end where the run does, although a step samples it up to one step further.

So the core is given its continuation, and a step that would itself pass the end is refused.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base import Array
from .._case.signals import value_at
from .._errors import CaseError, RefusedError
from .survey import Function, values_at

# An end is looked for from this share of the time before a failure, and so many times twice as far.
NEAREST_END, DOUBLINGS = 2**-50, 52
# A function has ended if it also fails at these multiples of the time since. Else it has a hole.
STILL_FAILING = np.array([2.0, 8, 64])


def _end(function: Function, time: float, width: int, way: int) -> float | None:
    """The nearest time with a value, to the last bit: earlier if `way` is -1, and later if 1."""

    def is_known(at: float) -> bool:
        return bool(np.isfinite(values_at(function, np.array([at]), width)).all())

    others = (time + way * (abs(time) or 1) * NEAREST_END * 2**k for k in range(DOUBLINGS))
    if (good := next(filter(is_known, others), None)) is None:
        return None
    bad = time
    while (middle := (good + bad) / 2) not in (good, bad):
        good, bad = (middle, bad) if is_known(middle) else (good, middle)
    return None if any(map(is_known, good + (time - good) * STILL_FAILING)) else good


def _beyond_end(function: Function, time: float, width: int) -> Array | None:
    """On the parabola through its last values, so that a path keeps its acceleration."""
    if (end := _end(function, time, width, -1)) is None:
        # Rounding may put a sample of the first step before the start.
        end = _end(function, time, width, 1)
    if end is None:
        return None
    last, second, third = values_at(function, end - (time - end) * np.arange(3), width)
    change = 2 * (last - second) - (second - third)
    return last + (change if np.isfinite(change).all() else 0)


def continued(name: str, function: Function) -> Function:
    """With its values checked, and going on beyond its end."""
    shape = np.shape(value_at(name, function, 0.0))

    def call(time: float) -> Any:
        try:
            return _checked_value(name, function, time, shape)
        except RefusedError:
            if (beyond := _beyond_end(function, time, math.prod(shape))) is None:
                raise
            return tuple(beyond.tolist()) if shape else float(beyond[0])

    return call


class Ends:
    """Of some functions, by name. `target` is where the steps must land, and None between them."""

    def __init__(self, functions: Mapping[str, Any], target: Callable[[], float | None]) -> None:
        self.functions, self.target = functions, target
        self.shapes = {name: np.shape(value_at(name, own, 0.0)) for name, own in functions.items()}

    def __call__(self, time: float, longest: float) -> None:
        """Refuses a step from this time that may end where one of them fails."""
        if (target := self.target()) is None:
            return
        end = min(time + longest, target if target > time else math.inf)
        for name, function in self.functions.items():
            _checked_value(name, function, end, self.shapes[name])


def _checked_value(name: str, function: Any, time: float, shape: tuple[int, ...]) -> Any:
    try:
        value = value_at(name, function, time)
    except CaseError as error:
        raise RefusedError(str(error)) from error.__cause__
    if np.shape(value) != shape:
        raise RefusedError(f"{name} at t = {time:g} s has another length than at the start")
    return value
