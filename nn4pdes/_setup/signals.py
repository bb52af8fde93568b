"""A signal in the form that the core reads: a harmonic, a table of cubics, or a function."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import Array
from .._case.signals import Harmonic, Series, Signal, is_function
from .._geometry import three
from .._pacing.ends import continued


def _in_three(values: Any, direction: Sequence[float], is_vector: bool) -> Array:
    """Vectors as they are, and numbers along a direction."""
    if not is_vector:
        return np.multiply.outer(values, three(direction, 0.0))
    return np.asarray(values) @ np.eye(np.shape(values)[-1], 3)


def core_signal(name: str, signal: Signal | None, direction: Sequence[float] = (0,)) -> Any:
    values = {"amplitude": (0, 0, 0), "period": 0, "phase": 0, "ramp": 0, "longest_step": math.inf}
    times, cubics = np.zeros(0), np.zeros(0)
    if is_function(signal):
        return values, times, cubics, _checked_function(name, signal, direction)
    if isinstance(signal, Series):
        times, spline = np.array(signal.times), signal._spline.c
        last = np.zeros_like(spline[:, :1])
        last[-1] = signal.values[-1]
        pieces = np.concatenate([spline, last], 1).swapaxes(0, 1)
        cubics = np.ascontiguousarray(_in_three(pieces, direction, spline.ndim == 3))
    elif signal is not None:
        size = signal.amplitude if isinstance(signal, Harmonic) else signal
        values["amplitude"] = _in_three(size, direction, isinstance(size, tuple))
        values |= {key: getattr(signal, key, 0) for key in ("period", "phase", "ramp")}
    return (
        values | {"longest_step": getattr(signal, "_longest_step", math.inf)},
        times,
        cubics,
        None,
    )


def _checked_function(name: str, function: Any, direction: Sequence[float]) -> Any:
    values, along = continued(name, function), three(direction, 0.0)

    def call(time: float) -> list[float]:
        value = values(time)
        return three(value, 0.0) if isinstance(value, tuple) else [value * x for x in along]

    return call
