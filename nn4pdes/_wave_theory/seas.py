"""Each theory of waves as a sum of sinusoids."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from .._errors import CaseError
from .layers import Layers
from .steady import Family, Steady

# Over the depth (McCowan, 1894).
HIGHEST_SOLITARY = 0.78
# Of the highest wave, whose crest is a corner that no sum of harmonics can give.
NEAREST_BREAKING = 0.98
# In radians. A wave that runs more nearly along its side does not leave the zone.
MOST_DIRECTION = 1.4
RAMP_PERIODS = 2
# Below this steepness, and this Ursell number, "auto" takes linear theory.
LINEAR_STEEPNESS, LINEAR_URSELL = 1e-3, 0.1
# Stokes' series fails above this Ursell number (Hedges, 1995).
STOKES_URSELL = 40
# Surface tension's pull over gravity's. Below the first it changes a wave's length, but hardly its
# form. At 1/2, 1/3 and so on a harmonic resonates (Wilton, 1915), so up to the second there may be
# no steady wave of one crest. A wave then takes the form that a stronger gravity would give it.
WEAK_TENSION, RESONANT_TENSION = 0.02, 0.6
# In depths. The harmonics may not be enough for the narrow crests of a longer wave.
VERY_LONG = 200
# Of a wave's height, and of its speed. Fainter harmonics are not worth their time in each step.
FAINTEST = 1e-5
# A random sea has this many waves, between these multiples of its peak frequency.
RANDOM_WAVES, LOWEST, HIGHEST = 256, 0.55, 3.0
# Of the highest regular wave. Above this significant height a good part of a sea breaks.
HIGHEST_SEA = 0.6
# A solitary wave is cut off, and its zone ends, this many of its decay lengths from its crest.
TAIL, SOLITARY_ZONE = 4.5, 3.0
# Of its height: the most that may be left of it there.
MOST_TAIL = 0.02


class Asked(NamedTuple):
    """The arguments of `Waves`, but for its still level."""

    height: float
    period: float | None
    theory: str
    current: float
    direction: float
    length: float | None
    gamma: float
    seed: int
    spread: float


class Sinusoids(NamedTuple):
    """A wave's angle is wavenumber · x − frequency t + phase, with x inward and then to the left.

    Its surface is amplitude × cos(angle). Its velocity is its speed times `Layers.factors`, times
    cos(angle) along its way and sin(angle) upward.
    """

    wavenumbers: Array
    frequencies: Array
    phases: Array
    amplitudes: Array
    speeds: Array  # A row for each of `Layers.fluids`.


class Sea(NamedTuple):
    """Heights are over the still level."""

    waves: Sinusoids
    layers: Layers
    current: float  # Inward.
    length: float  # Of the zone.
    direction: float = 0.0  # Of a wave that has no wavenumber.
    # The liquid's velocity does not vary above the first of these, nor the gas's below the second.
    reach: tuple[float, float] = (0.0, 0.0)
    crest: float = 0.0  # The highest that the surface is expected to be.
    ramp: float = 0.0
    end: float = math.inf
    is_regular: bool = False  # Its waves are the harmonics of one.
    foot: float = -math.inf  # Water below this lies under the bed, and is left still.


def highest_wave(length: float, depth: float, share: float = 1) -> float:
    """A share of Fenton's (1990) fit to Williams' highest waves."""
    x = min(length / depth, 1e3)
    rise = x * (0.141063 + x * (0.0095721 + x * 0.0077829))
    fall = 1 + x * (0.0788340 + x * (0.0317567 + x * 0.0093407))
    return depth * min(share * rise / fall, HIGHEST_SOLITARY)


def _limit(waves: Asked, layers: Layers, length: float) -> float:
    """No limit is known under a gas or with surface tension."""
    if layers.density_ratio or layers.tension:
        return math.inf
    return highest_wave(length if waves.period else math.inf, layers.depth, NEAREST_BREAKING)


def _setting(waves: Asked, layers: Layers) -> str:
    period = f"at a period of {waves.period:g} s " if waves.period else ""
    return f"{period}in a depth of {layers.depth:.4g} m"


def _breaking(waves: Asked, layers: Layers, limit: float) -> CaseError:
    return CaseError(
        f"{'waves' if waves.period else 'a solitary wave'} {waves.height:g} m high would break: "
        f"{_setting(waves, layers)} the limit is {limit:.3g} m"
    )


def _along(waves: Asked) -> float:
    return waves.current * math.cos(waves.direction)


def _heading(k: Array, direction: Any) -> Array:
    return np.stack([k * np.cos(direction), k * np.sin(direction)], -1)


def _linear(waves: Asked, layers: Layers, k: Array, direction: Any, *parts: Array) -> Sinusoids:
    """With a last wave of no length: the flow that takes back what the crests carry forward."""
    amplitude, speeds = parts[-1], []
    for is_gas in layers.fluids:
        speed = amplitude * layers.linear_speeds(k, is_gas)
        at_surface = speed * layers.factors(k, np.zeros(1), is_gas)[0][0]
        carried = (at_surface * amplitude * np.cos(direction - waves.direction)).sum() / 2
        speeds.append(np.append(speed, carried / (layers.headroom if is_gas else -layers.depth)))
    frequency, phase, amplitude = (np.append(own, 0) for own in parts)
    vectors = np.vstack([_heading(k, direction), [0, 0]])
    return Sinusoids(vectors, frequency, phase, amplitude, np.array(speeds))


def _not_found(waves: Asked, layers: Layers, highest: Steady | None) -> CaseError:
    limit = _limit(waves, layers, 2 * np.pi / highest.wavenumber) if highest else math.inf
    if highest is not None and highest.height > 0.99 * limit:
        return _breaking(waves, layers, highest.height)
    if highest is not None and 2 * np.pi / highest.wavenumber > VERY_LONG * layers.depth:
        cause = "it is so long that its crests are solitary waves, far apart"
    elif layers.density_ratio or layers.tension:
        cause = f"it is too steep {'under this gas' if layers.density_ratio else 'for a ripple'}"
    else:
        cause = "it is too near to breaking"
    found = f" The highest that was found is {highest.height:.3g} m." if highest else ""
    other = ' With theory="linear" the side makes a plain sine.' if waves.period else ""
    return CaseError(
        f"there is no steady wave {waves.height:g} m high {_setting(waves, layers)}: "
        f"{cause}.{found}{other}"
    )


def _simplest(layers: Layers, k: float) -> Layers:
    """Without what would only change the speed of a wave of this wavenumber."""
    if len(layers.fluids) == 1:
        layers = layers.without_gas(k)
    is_weak = layers.capillarity(max(k, 1 / layers.depth)) < WEAK_TENSION
    return layers.without_tension(k) if is_weak else layers


def _steady(waves: Asked, family: Family) -> Steady:
    layers, k = family.layers, family.wavenumber
    wave = family.grown(waves.height, functools.partial(_limit, waves, layers))
    if wave is not None and wave.height == waves.height:
        return wave
    if 0 < layers.capillarity(k) < RESONANT_TENSION:
        return _steady(waves, family._replace(layers=layers.without_tension(k)))
    raise _not_found(waves, layers, wave)


def _steady_sea(waves: Asked, layers: Layers, wave: Steady, start: float, zone: float) -> Sea:
    """The crest is at `start` at first."""
    k = wave.wavenumber * np.arange(wave.harmonics + 1)
    crest = wave.series[0].sum()
    reach = (crest, crest - wave.height)
    sizes = [abs(wave.series[0]) / wave.height]
    for is_gas, speeds, elevation in zip(layers.fluids, wave.series[1:], reach):
        own = abs(speeds[1:]) * np.hypot(*layers.factors(k[1:], np.array(elevation), is_gas))
        sizes.append(np.append(math.inf, own / own.sum()))
    count = np.flatnonzero(np.max(sizes, 0) > FAINTEST)[-1] + 1
    k, series = k[:count], wave.series[:, :count]
    frequency = k * (wave.celerity + _along(waves))
    parts = Sinusoids(_heading(k, waves.direction), frequency, -k * start, series[0], series[1:])
    return Sea(parts, layers, waves.current, zone, waves.direction, reach, crest, is_regular=True)


def _decay(waves: Asked, layers: Layers) -> float:
    """A solitary wave is nearly sech²(decay x). That is the solution of the Korteweg-de Vries
    equation for these layers, with Grimshaw's (1971) correction for a free surface."""
    e = waves.height / layers.depth
    own = _simplest(layers, math.sqrt(0.75 * e) / layers.depth)
    steepening, dispersion = own.long_wave_terms()
    if len(layers.fluids) == 1 and waves.height > HIGHEST_SOLITARY * layers.depth:
        raise _breaking(waves, layers, HIGHEST_SOLITARY * layers.depth)
    if not steepening * dispersion > 0:
        cause = "the gas is too heavy and shallow" if dispersion > 0 else "of surface tension"
        raise CaseError(
            f"a solitary wave {_setting(waves, layers)} would be a trough, not a crest, because "
            + cause
        )
    correction = 1 - 5 / 8 * e + 71 / 128 * e**2
    return math.sqrt(steepening * waves.height / (12 * dispersion)) * correction


def _solitary(waves: Asked, layers: Layers) -> Sea:
    """As one of a train of waves that are far apart."""
    decay = _decay(waves, layers)
    # Only the last part of a longer zone acts much.
    zone = min(zone_length(waves, layers), 4 * SOLITARY_ZONE / decay)
    length = zone + 2 * TAIL / decay
    wave = _steady(waves, Family(_simplest(layers, decay), 2 * np.pi / length))
    onward = wave.celerity + _along(waves)
    if waves.direction or onward <= 0:
        raise CaseError("a solitary wave must travel straight inward, and outrun its current")
    sea = _steady_sea(waves, layers, wave, -TAIL / decay, zone)
    if sea.waves.amplitudes @ np.cos(sea.waves.phases) > MOST_TAIL * waves.height:
        raise CaseError(
            f"a solitary wave {waves.height:g} m high is too high for these layers, and would "
            "spread into a bore"
        )
    return sea._replace(end=length / onward)


def _random(waves: Asked, layers: Layers, peak_frequency: float) -> Sinusoids:
    """Hasselmann et al. (1973). The frequencies are not evenly spaced, so the sea never repeats."""
    rng, ratio = np.random.default_rng(waves.seed), np.geomspace(LOWEST, HIGHEST, RANDOM_WAVES)
    peak = np.exp(-((ratio - 1) ** 2) / (2 * np.where(ratio < 1, 0.07, 0.09) ** 2))
    energy = ratio**-4 * np.exp(-1.25 * ratio**-4) * waves.gamma**peak
    phase, frequency = rng.uniform(0, 2 * np.pi, ratio.size), peak_frequency * ratio
    direction = rng.normal(waves.direction, waves.spread, ratio.size)
    direction = direction.clip(-MOST_DIRECTION, MOST_DIRECTION)
    k = layers.wavenumber(frequency, waves.current * np.cos(direction))
    runs = np.isfinite(k)
    amplitude = waves.height * np.sqrt(energy / energy[runs].sum() / 8)
    return _linear(waves, layers, *(x[runs] for x in (k, direction, frequency, phase, amplitude)))


def _wavenumber(waves: Asked, layers: Layers, period: float) -> float:
    k = float(layers.wavenumber(2 * np.pi / period, _along(waves)))
    if k > 0:
        return k
    if _along(waves) < 0:
        raise CaseError(
            f"waves of period {period:g} s cannot run against a current of {-_along(waves):g} m/s"
        )
    raise CaseError(f"waves {_setting(waves, layers)} are out of all scale: are the units s and m?")


def zone_length(waves: Asked, layers: Layers) -> float:
    """By linear theory. A high wave is somewhat longer."""
    if waves.length:
        return waves.length
    if waves.period:
        return 2 * np.pi / _wavenumber(waves, layers, waves.period)
    return SOLITARY_ZONE / _decay(waves, layers)


def calm_sea(layers: Layers, length: float, current: float) -> Sea:
    none = np.zeros(0)
    parts = Sinusoids(np.zeros((0, 2)), none, none, none, np.zeros((len(layers.fluids), 0)))
    return Sea(parts, layers, current, length)


@functools.lru_cache(32)
def sea_of(waves: Asked, layers: Layers) -> Sea:
    if not waves.period:
        return _solitary(waves, layers)
    k, frequency = _wavenumber(waves, layers, waves.period), 2 * np.pi / waves.period
    height, length, ramp = waves.height, 2 * np.pi / k, RAMP_PERIODS * waves.period
    ursell = height * length**2 / layers.depth**3
    is_low = height < LINEAR_STEEPNESS * length and ursell < LINEAR_URSELL
    is_random = waves.theory == "jonswap"
    if is_random or waves.theory == "linear" or (waves.theory == "auto" and is_low):
        limit = highest_wave(length, layers.depth) * (HIGHEST_SEA if is_random else 1)
        if height > limit:
            raise _breaking(waves, layers, limit)
        if is_random:
            parts, reach, crest = _random(waves, layers, frequency), (0.0, 0.0), height
        else:
            one = np.array([[k, frequency, 0, height / 2]]).T
            parts = _linear(waves, layers, one[0], waves.direction, *one[1:])
            reach, crest = (height / 2, -height / 2), height / 2
        sea = Sea(parts, layers, waves.current, waves.length or length, waves.direction, reach)
        return sea._replace(crest=crest, ramp=ramp, is_regular=not is_random)
    wave = _steady(waves, Family(_simplest(layers, k), k, frequency, _along(waves)))
    if waves.theory == "stokes" and ursell > STOKES_URSELL:
        raise CaseError(
            "Stokes' theory fails for waves this long and high: their Ursell number is "
            f'{ursell:.0f}, and the limit is {STOKES_URSELL}. Use theory="stream"'
        )
    zone = waves.length or 2 * np.pi / wave.wavenumber
    return _steady_sea(waves, layers, wave, 0, float(zone))._replace(ramp=ramp)
