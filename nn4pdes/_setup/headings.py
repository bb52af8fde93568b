"""The directions that waves can take in a tank of some width."""

import math

import numpy as np

from .._base import Array
from .._errors import CaseError
from .._wave_theory.seas import Sea
from .beds import Water

# In radians: how far a regular wave, and a random sea's mean direction, may be turned to fit.
MOST_TURN, MOST_MEAN_TURN = 0.02, 0.05
# A random sea keeps this share of its spread, less MOST_TURN,
LEAST_SPREAD = 0.8
# and its waves are turned by at most this rms angle, as in a period of two peak wavelengths.
MOST_RMS_TURN = 0.14
# Of its wavenumber: the most that a wave may have along its side.
MOST_SINE = 0.99


def _directions(sea: Sea) -> Array:
    return np.arctan2(*sea.waves.wavenumbers.T[::-1])


def _main_length(sea: Sea) -> float:
    k = np.hypot(*sea.waves.wavenumbers.T)
    return float(2 * np.pi / k[(abs(sea.waves.amplitudes) * (k > 0)).argmax()])


def _fitted(sea: Sea, period: float) -> Array:
    """The nearest directions at which whole waves fit this period along the side."""
    k = np.hypot(*sea.waves.wavenumbers.T)
    # Harmonics must turn with their wave.
    whole = period / _main_length(sea) if sea.is_regular else k * period / (2 * np.pi)
    most = np.floor(MOST_SINE * whole)
    count = np.round(whole * np.sin(_directions(sea))).clip(-most, most)
    return np.arcsin(count / np.maximum(whole, 1e-300))


def _mean(sea: Sea, values: Array) -> float:
    """Over its waves, by their energy."""
    return float(np.average(values, weights=sea.waves.amplitudes**2 * sea.waves.wavenumbers.any(1)))


def _mean_and_spread(sea: Sea, directions: Array) -> tuple[float, float]:
    """The spread comes from the mean deviation, which a few short, slanted waves hardly raise."""
    mean = _mean(sea, directions)
    return mean, _mean(sea, abs(directions - mean)) * math.sqrt(np.pi / 2)


def _fits(sea: Sea, period: float, is_mirrored: bool = False) -> bool:
    """Walls mirror a sea, so its mean direction says nothing there."""
    asked, found = _directions(sea), _fitted(sea, period)
    (mean, spread), (found_mean, found_spread) = (_mean_and_spread(sea, x) for x in (asked, found))
    most_turn = math.inf if is_mirrored else MOST_TURN if sea.is_regular else MOST_MEAN_TURN
    return (
        abs(found_mean - mean) <= most_turn
        and found_spread >= LEAST_SPREAD * spread - MOST_TURN
        and _mean(sea, (found - asked) ** 2) <= MOST_RMS_TURN**2
    )


def _wider(sea: Sea, width: float, is_mirrored: bool) -> float:
    """This width if the sea fits it, or else a greater one that it fits."""
    while not _fits(sea, width * (1 + is_mirrored), is_mirrored):
        width = float(f"{1.1 * width:.2g}")
    return width


def _require_period(side: str, sea: Sea, width: float) -> None:
    if _fits(sea, width):
        return
    mean, spread = _mean_and_spread(sea, _fitted(sea, width))
    if sea.is_regular:
        one = _main_length(sea) / abs(math.sin(sea.direction))
        found = f"{round(mean, 3) + 0:g} rad, not {sea.direction:g}"
        advice = f"{one * max(round(width / one), 1):.4g} m, or any multiple of {one:.4g} m"
    else:
        found = f"{round(mean, 2) + 0:g} rad with a spread of {spread:.2f}"
        advice = f"{_wider(sea, width, False):g} m"
    raise CaseError(
        f"only whole waves fit the periodic width of {width:g} m, so those at {side} would run at "
        f"{found}. A width that fits is {advice}"
    )


def _require_basin(side: str, sea: Sea, width: float) -> None:
    """A wavelength from the zone, the shadow of one wall must leave a wavelength clear."""
    length, needed = _main_length(sea), width
    clear = length + (sea.length + length) * abs(math.tan(sea.direction))
    if abs(sea.direction) > MOST_TURN and width < clear:
        needed = float(f"{1.005 * clear:.3g}")
    if (needed := needed if sea.is_regular else _wider(sea, needed, True)) > width:
        raise CaseError(
            f"the tank is {width:g} m wide, so its sides would straighten the waves at {side}. "
            f"A width that fits is {needed:g} m"
        )


def wavenumbers_in(water: Water, side: str, sea: Sea, has_makers_beside: bool) -> Array:
    """Inward and to the left. Waves that cannot keep their directions are refused."""
    given = sea.waves.wavenumbers
    if not given[:, 1].any() or has_makers_beside:
        return given
    if not water.is_periodic:
        _require_basin(side, sea, water.width)
        return given
    _require_period(side, sea, water.width)
    directions = _fitted(sea, water.width)
    return np.hypot(*given.T)[:, None] * np.column_stack([np.cos(directions), np.sin(directions)])
