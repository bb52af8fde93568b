"""Each theory of waves as a sum of sinusoids. Stokes' and the stream function's are raschii's."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from .._errors import CaseError

# Over the depth (McCowan, 1894).
HIGHEST_SOLITARY = 0.78
# In radians. A wave that runs more nearly along its side does not leave the zone.
MOST_DIRECTION = 1.4
RAMP_PERIODS = 2
# Below this steepness, and this Ursell number, "auto" takes linear theory.
LINEAR_STEEPNESS, LINEAR_URSELL = 1e-3, 0.1
# Stokes' series fails above this Ursell number (Hedges, 1995).
STOKES_URSELL = 40
SAMPLES, HARMONICS = 256, 24
# A random sea has this many waves, between these multiples of its peak frequency.
RANDOM_WAVES, LOWEST, HIGHEST = 256, 0.55, 3.0
# Of the highest regular wave. Above this significant height a good part of a sea breaks.
HIGHEST_SEA = 0.6
# A solitary wave is cut off, and its zone ends, this many of its decay lengths from its crest.
TAIL, SOLITARY_ZONE = 4.5, 3.0


class Sea(NamedTuple):
    """A wave's angle is wavenumber · x − frequency t + phase, with x inward and then to the left.

    Its surface is amplitude × cos(angle), and its speed along its way is speed × cos(angle) ×
    cosh(kz) / cosh(kd). Above `top` the velocity is that at `top`.
    """

    waves: list[Array]  # The wavenumbers, frequencies, phases, amplitudes and speeds.
    depth: float
    current: float  # Inward.
    direction: float  # Of a wave that has no wavenumber.
    top: float
    crest: float  # The highest that the surface is expected to be.
    length: float  # Of the zone.
    ramp: float = 0.0
    end: float = math.inf
    is_regular: bool = False  # Its waves are the harmonics of one.


def depth_factors(k: Array, z: Array, depth: float) -> tuple[Array, Array]:
    """cosh(kz) / cosh(kd) and sinh(kz) / cosh(kd), for each z in rows."""
    rising, falling = (np.exp(np.multiply.outer(sign * z - depth, k)) for sign in (1, -1))
    scale = 1 + np.exp(-2 * k * depth)
    return (rising + falling) / scale, (rising - falling) / scale


def linear_speed(k: Any, depth: float, gravity: float) -> Any:
    return np.sqrt(gravity * np.tanh(k * depth) / k)


def linear_wavenumber(frequency: Any, current: Any, depth: float, gravity: float) -> Array:
    """NaN where a current against the wave stops it. Newton's method rises to the least root."""
    k = np.asarray(frequency / (math.sqrt(gravity * depth) + np.maximum(current, 0)))
    for _ in range(100):
        speed, kd = linear_speed(k, depth, gravity), np.minimum(k * depth, 300)
        group = speed * (0.5 + kd / np.sinh(2 * kd)) + current
        k = np.where(group > 0, k + (frequency - k * (speed + current)) / group, np.nan)
    return k


def highest_wave(length: float, depth: float) -> float:
    """Fenton's (1990) fit to Williams' highest waves."""
    x = min(length / depth, 1e3)
    rise = x * (0.141063 + x * (0.0095721 + x * 0.0077829))
    fall = 1 + x * (0.0788340 + x * (0.0317567 + x * 0.0093407))
    return depth * min(rise / fall, HIGHEST_SOLITARY)


def _heading(k: Array, direction: Any) -> Array:
    return np.stack([k * np.cos(direction), k * np.sin(direction)], -1)


def _linear(waves: Any, gravity: float, k: Array, direction: Any, *parts: Array) -> list[Array]:
    """With a last wave of no length: the flow that takes back what the crests carry forward."""
    amplitude = parts[-1]
    speed = gravity * amplitude / linear_speed(k, waves.depth, gravity)
    back = -(speed * amplitude * np.cos(direction - waves.direction)).sum() / 2 / waves.depth
    vectors = np.vstack([_heading(k, direction), [0, 0]])
    return [vectors, *(np.append(own, 0) for own in parts), np.append(speed, back)]


def _steady(
    waves: Any, surface: Array, length: float, celerity: float, start: float
) -> list[Array]:
    """A wave of fixed form, from its surface over a length that begins at its crest.

    Its stream function is fitted so that the surface is a streamline. The crest is at `start` at
    first, and moves at `celerity` through water that carries no mean flow but the current.
    """
    depth, k = waves.depth, 2 * np.pi / length * np.arange(HARMONICS + 1)
    cosines = np.cos(np.outer(np.arange(SAMPLES) * length / SAMPLES, k))
    amplitude = surface @ cosines * np.where(k > 0, 2, 1) / SAMPLES
    streams = depth_factors(k[1:], depth + surface, depth)[1] / k[1:] * cosines[:, 1:]
    streams = np.column_stack([depth + surface, streams])
    scale = abs(streams).max(0)
    speed = np.linalg.lstsq(streams / scale, celerity * surface, rcond=1e-7)[0] / scale
    frequency = k * (celerity + waves.current * math.cos(waves.direction))
    return [_heading(k, waves.direction), frequency, -k * start, amplitude, speed]


def _of_length(waves: Any, gravity: float, length: float) -> tuple[Array, float]:
    """The surface of a regular wave, and its speed over that of the water as a whole."""
    import raschii

    # The floor is not felt from further than this. The wave is solved in units of its length.
    depth, height = min(waves.depth / length, 0.75), waves.height / length
    if waves.theory == "stokes":
        wave = raschii.StokesWave(height, depth, 1.0, N=5, g=1.0)
    else:
        terms = int(np.clip(1 / depth + 8, 10, 40))
        wave = raschii.FentonWave(height, depth, 1.0, N=terms, g=1.0)
    surface = np.asarray(wave.surface_elevation(np.arange(SAMPLES) / SAMPLES))
    nodes, weights = np.polynomial.legendre.leggauss(32)
    trough = surface[SAMPLES // 2]
    flow = wave.velocity(np.full(32, 0.5), trough * (nodes + 1) / 2, all_points_wet=True)[:, 0]
    carried = trough * (flow @ weights) / 2 - wave.c * (trough - depth)
    celerity = (wave.c - carried * length / waves.depth) * math.sqrt(gravity * length)
    return (surface - surface.mean()) * length, celerity


def _regular(waves: Any, gravity: float, length: float) -> tuple[list[Array], float]:
    from scipy.optimize import newton

    current = waves.current * math.cos(waves.direction)
    solved = functools.cache(functools.partial(_of_length, waves, gravity))
    try:
        with np.errstate(all="ignore"):
            length = newton(
                lambda own: own / waves.period - current - solved(own)[1],
                length,
                x1=1.02 * length,
                tol=1e-7 * length,
            )
            surface = solved(length)[0]
    except Exception as error:
        raise CaseError(
            f"no steady wave {waves.height:g} m high was found ({error}): it is too near to "
            'breaking, or so long that Waves.solitary or theory="linear" must do'
        ) from None
    # The frequencies are then whole multiples of the period's.
    return _steady(waves, surface, length, length / waves.period - current, 0), length


def _solitary(waves: Any, gravity: float) -> Sea:
    """Of third order (Grimshaw, 1971), as one of a train of waves that are far apart."""
    depth, e = waves.depth, waves.height / waves.depth
    k = math.sqrt(0.75 * e) * (1 - 5 / 8 * e + 71 / 128 * e**2) / depth
    celerity = math.sqrt(gravity * depth * (1 + e - e**2 / 20 - 3 / 70 * e**3))
    zone = waves.length or SOLITARY_ZONE / k
    onward = celerity + waves.current * math.cos(waves.direction)
    if waves.direction or onward <= 0:
        raise CaseError("a solitary wave must travel straight inward, and outrun its current")
    # Its harmonics resolve it in a zone up to this long, and only the last part of one acts much.
    reach = min(zone, 4 * SOLITARY_ZONE / k)
    length = reach + 2 * TAIL / k
    x = (np.arange(SAMPLES) / SAMPLES + 0.5) % 1 * length - length / 2
    s, t = np.cosh(k * x) ** -2, np.tanh(k * x) ** 2
    surface = depth * e * s * (1 - 0.75 * e * t + e**2 * t * (5 / 8 - 101 / 80 * s))
    parts = _steady(waves, surface, length, celerity, -TAIL / k)
    crest = depth + waves.height
    return Sea(parts, depth, waves.current, 0.0, crest, crest, reach, end=length / onward)


def _random(waves: Any, gravity: float) -> list[Array]:
    """Hasselmann et al. (1973). The frequencies are not evenly spaced, so the sea never repeats."""
    rng, ratio = np.random.default_rng(waves.seed), np.geomspace(LOWEST, HIGHEST, RANDOM_WAVES)
    peak = np.exp(-((ratio - 1) ** 2) / (2 * np.where(ratio < 1, 0.07, 0.09) ** 2))
    energy = ratio**-4 * np.exp(-1.25 * ratio**-4) * waves.gamma**peak
    phase, frequency = rng.uniform(0, 2 * np.pi, ratio.size), 2 * np.pi / waves.period * ratio
    direction = rng.normal(waves.direction, waves.spread, ratio.size)
    direction = direction.clip(-MOST_DIRECTION, MOST_DIRECTION)
    k = linear_wavenumber(frequency, waves.current * np.cos(direction), waves.depth, gravity)
    runs = np.isfinite(k)
    amplitude = waves.height * np.sqrt(energy / energy[runs].sum() / 8)
    return _linear(waves, gravity, *(x[runs] for x in (k, direction, frequency, phase, amplitude)))


def _linear_length(waves: Any, gravity: float) -> float:
    current = waves.current * math.cos(waves.direction)
    k = linear_wavenumber(2 * np.pi / waves.period, current, waves.depth, gravity)
    if not 0 < k < math.inf:
        raise CaseError(
            f"waves of period {waves.period:g} s cannot run against a current of {-current:g} m/s"
        )
    return float(2 * np.pi / k)


def calm_sea(depth: float, length: float, current: float) -> Sea:
    return Sea([np.zeros((0, 2)), *np.zeros((4, 0))], depth, current, 0.0, depth, depth, length)


@functools.lru_cache(32)
def sea_of(waves: Any, gravity: float) -> Sea:
    if not waves.period:
        return _solitary(waves, gravity)
    depth, height, length = waves.depth, waves.height, _linear_length(waves, gravity)
    limit = highest_wave(length, depth) * (HIGHEST_SEA if waves.theory == "jonswap" else 1)
    if height > limit:
        raise CaseError(
            f"waves {height:g} m high would break: at a period of {waves.period:g} s in a depth of "
            f"{depth:g} m the limit is {limit:.3g} m"
        )
    ursell = height * length**2 / depth**3
    if waves.theory == "stokes" and ursell > STOKES_URSELL:
        raise CaseError(
            "Stokes' theory fails for waves this long and high: their Ursell number is "
            f'{ursell:.0f}, and the limit is {STOKES_URSELL}. Use theory="stream"'
        )
    is_low = height < LINEAR_STEEPNESS * length and ursell < LINEAR_URSELL
    if waves.theory == "jonswap":
        parts, top, crest = _random(waves, gravity), depth, depth + height
    else:
        if waves.theory == "linear" or (waves.theory == "auto" and is_low):
            one = np.array([[2 * np.pi / length, 2 * np.pi / waves.period, 0, height / 2]]).T
            parts = _linear(waves, gravity, one[0], waves.direction, *one[1:])
        else:
            parts, length = _regular(waves, gravity, length)
        top = crest = depth + parts[3].sum()
    zone, ramp = waves.length or length, RAMP_PERIODS * waves.period
    return Sea(
        parts,
        depth,
        waves.current,
        waves.direction,
        top,
        crest,
        zone,
        ramp,
        is_regular=waves.theory != "jonswap",
    )
