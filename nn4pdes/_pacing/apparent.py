"""Waves are made for the case's gravity, so a tank's acceleration must not change it for long."""

import functools
import math

import numpy as np

from .._base import Array
from .._case import Case
from .._case.signals import Signal
from .._case.waves import Waves
from .._errors import RefusedError
from .._geometry.placing import rotation_matrix
from .pacing import Guard
from .survey import values_at

# A share of gravity. The waves' height is then off by about 2%.
MOST_CHANGE = 0.03
# For a solitary wave, this many times √(depth / gravity) stands for a period.
SOLITARY_PERIOD = 5
# The mean is over the last two periods. After the first, it is taken so many times in each.
LOOKS_IN_A_PERIOD = 4


def _felt_gravity(case: Case, times: Array) -> float:
    """Down the tank's last axis, between three even times. NaN if the motion fails at one."""
    assert case.frame is not None
    ndim = case.grid.ndim

    def sampled(signal: Signal | None, width: int) -> Array:
        return values_at(signal, times, width) if callable(signal) else np.zeros((3, width))

    push = np.diff(sampled(case.frame.translation, ndim), 2, axis=0)[0] / (times[1] - times[0]) ** 2
    angles = sampled(case.frame.rotation, 1 if ndim == 2 else 3)
    if not np.isfinite(angles).all():
        return math.nan
    ups = [rotation_matrix(own[0] if ndim == 2 else tuple(own))[:, -1] for own in angles]
    # A roll that swings is no lasting tilt, so the attitude that changes least counts.
    felt = np.array(ups) @ (push - case.gravity_vector)
    return float(felt[abs(felt + case.gravity_vector[-1]).argmin()])


def _guard(case: Case, side: str, waves: Waves) -> Guard:
    gravity = -case.gravity_vector[-1]
    period = waves.period or SOLITARY_PERIOD * math.sqrt((waves.depth or 0) / gravity)

    @functools.lru_cache(1)
    def look(index: int) -> None:
        last = period * index / LOOKS_IN_A_PERIOD
        first = max(last - 2 * period, 0)
        felt = _felt_gravity(case, np.linspace(first, last, 3))
        if abs(felt - gravity) > MOST_CHANGE * gravity:
            raise RefusedError(
                f"the Waves at {side} are made for a gravity of {gravity:.4g} m/s², but the tank's "
                f"motion makes it {felt:.4g} from t = {first:.4g} s to "
                f"{last:.4g} s. Give a steady acceleration as part of `gravity`, "
                "and not as the tank's motion, or make the waves with a paddle"
            )

    return lambda time, _: look(int(LOOKS_IN_A_PERIOD * time / period)) if time >= period else None


def gravity_guards(case: Case) -> list[Guard]:
    sides = case.boundaries.items() if case.frame is not None else ()
    return [_guard(case, side, own) for side, own in sides if isinstance(own, Waves)]
