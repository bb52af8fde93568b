"""Waves of fixed form, by Fourier collocation of the stream function (Rienecker and Fenton, 1981).

Each layer's flow is a sum of harmonics that meet Laplace's equation and its wall. Seen from the
wave, which moves at c, the surface y = η(x) is a streamline of both layers, and has one pressure:

    |u_liquid|² / 2 − r |u_gas|² / 2 + (1 − r) g η − (σ / ρ) curvature = constant.

Newton's method has false roots with several crests in a length. So the wave is grown from a low
one, and each on the way must have one crest and meet those conditions between its nodes.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base import Array
from .layers import Layers

FEWEST_HARMONICS, MOST_HARMONICS = 8, 400
# A harmonic is exp(k × height) times stronger at the crest than at the trough. With more than
# this exponent, rounding takes over in double precision.
MOST_EXPONENT = 24
# In heights of the wave. Harmonics are added until the conditions hold to the first on the way,
# and to the second at the end. Near breaking there cannot be enough, and the third must do.
ERROR_ON_THE_WAY, ERROR_WANTED, MOST_ERROR = 2e-3, 1e-5, 2e-2
# In heights: how much the surface may rise again between the crest and the trough.
MOST_RISE = 1e-2
# Newton's method starts from linear theory below this Ursell number, and this k × height.
FIRST_URSELL, FIRST_STEEPNESS = 15, 0.3
MOST_ITERATIONS, CONVERGED = 10, 1e-7
# The search ends when the height cannot grow by this share, or after this many tries.
LEAST_GROWTH, MOST_TRIES = 2e-3, 80
# Of the differences that give the slopes by the elevation and by the wavenumber.
NUDGE = 1e-7


class Steady(NamedTuple):
    """`series` has a row of harmonics for the surface, and one of speeds for each layer."""

    height: float
    series: Array
    celerity: float  # Over the current.
    wavenumber: float
    constant: float  # Bernoulli's.

    def with_harmonics(self, count: int) -> "Steady":
        more = count + 1 - self.series.shape[1]
        return self._replace(series=np.pad(self.series, ((0, 0), (0, more))))

    @property
    def harmonics(self) -> int:
        return self.series.shape[1] - 1


class _Flow(NamedTuple):
    """At points of the surface, in rows: what each harmonic of one layer adds."""

    along: Array
    upward: Array
    flux: Array  # Between the bed and the surface; or in the gas, less that above the surface.


class Family(NamedTuple):
    """The waves of one frequency, seen from the bed. Their mean level is the still one, and neither
    layer has a mean flow but the current. With no frequency they keep the wavenumber, and their
    troughs lie at the still level, as those of solitary waves do."""

    layers: Layers
    wavenumber: float  # Of the lowest.
    frequency: float | None = None
    current: float = 0.0

    def _lowest(self, height: float) -> Steady:
        layers, k = self.layers, np.array([self.wavenumber])
        speeds = [layers.linear_speeds(k, is_gas)[0] for is_gas in layers.fluids]
        series = np.zeros((1 + len(speeds), FEWEST_HARMONICS + 1))
        series[:, 1] = np.multiply([1, *speeds], height / 2)
        return Steady(height, series, float(layers.speed(k)[0]), self.wavenumber, 0.0)

    def _flow(self, k: Array, surface: Array, turns: tuple[Array, Array], is_gas: bool) -> _Flow:
        layers, (cosines, sines) = self.layers, turns
        along, upward = layers.factors(k[1:], surface, is_gas)
        # Under an open top the gas has no mean speed, and its flux is free.
        is_bounded = layers.has_lid or not is_gas
        thickness = surface - layers.headroom if is_gas else surface + layers.depth
        ones = np.ones_like(surface)
        return _Flow(
            np.column_stack([ones * is_bounded, along * cosines[:, 1:]]),
            np.column_stack([0 * ones, upward * sines[:, 1:]]),
            np.column_stack([thickness if is_bounded else ones, upward * cosines[:, 1:] / k[1:]]),
        )

    def _conditions(self, wave: Steady, turns: tuple[Array, Array]) -> tuple[Array, list[_Flow]]:
        """A row for the pressure and one for each layer's streamline, with their errors."""
        layers, (cosines, sines) = self.layers, turns
        k, c = wave.wavenumber * np.arange(wave.harmonics + 1), wave.celerity
        surface = cosines @ wave.series[0]
        slope, bend = sines @ (k * wave.series[0]), cosines @ (k**2 * wave.series[0])
        pressure = layers.stiffness(0) * surface - wave.constant
        pressure += layers.tension * bend / (1 + slope**2) ** 1.5
        flows, fluxes = [self._flow(k, surface, turns, is_gas) for is_gas in layers.fluids], []
        for flow, speeds, weight in zip(flows, wave.series[1:], (1, -layers.density_ratio)):
            u, w = flow.along @ speeds, flow.upward @ speeds
            pressure += weight * ((u**2 + w**2) / 2 - c * u)
            fluxes.append(flow.flux @ speeds - c * surface)
        return np.array([pressure, *fluxes]), flows

    def _in_heights(self, wave: Steady, errors: Array) -> float:
        """Any long, low wave nearly meets the conditions, so its errors count for more."""
        k, depth = wave.wavenumber, self.layers.depth
        scales = [self.layers.stiffness(k), *[wave.celerity] * len(self.layers.fluids)]
        shaping = min(1, (k * depth) ** 2 + 2 * wave.height / depth)
        return float((abs(errors).max(1) / np.abs(scales)).max() / (wave.height * shaping))

    def _newton_step(
        self, wave: Steady, turns: tuple[Array, Array], errors: Array, flows: list[_Flow]
    ) -> Steady:
        layers, (cosines, sines), (rows, count) = self.layers, turns, wave.series.shape
        c, k = wave.celerity, wave.wavenumber * np.arange(count)
        matrix = np.zeros((rows * count + 3,) * 2)
        spans = [slice(row * count, (row + 1) * count) for row in range(rows)]

        raised, nudge = wave.series.copy(), NUDGE * min(1 / k[1], layers.depth)
        raised[0, 0] += nudge
        by_level = (self._conditions(wave._replace(series=raised), turns)[0] - errors) / nudge
        matrix[:-3, spans[0]] = (by_level[..., None] * cosines).reshape(-1, count)
        slope, bend = sines @ (k * wave.series[0]), cosines @ (k**2 * wave.series[0])
        stretch = (1 + slope**2)[:, None]
        by_form = k**2 * cosines - 3 * (bend * slope)[:, None] / stretch * k * sines
        matrix[spans[0], spans[0]] += layers.tension * by_form / stretch**1.5
        weights = (1, -layers.density_ratio)
        for flow, speeds, weight, span in zip(flows, wave.series[1:], weights, spans[1:]):
            u, w = flow.along @ speeds, flow.upward @ speeds
            by_speeds = (u - c)[:, None] * flow.along + w[:, None] * flow.upward
            matrix[spans[0], span], matrix[span, span] = weight * by_speeds, flow.flux
            matrix[spans[0], -3] -= weight * u
            matrix[span, -3] = -cosines @ wave.series[0]
        shorter = self._conditions(wave._replace(wavenumber=k[1] * (1 + NUDGE)), turns)[0]
        matrix[:-3, -2] = (shorter - errors).ravel() / (NUDGE * k[1])
        matrix[spans[0], -1] = -1

        matrix[-3, spans[0]] = cosines[0] - cosines[-1]
        if self.frequency is None:
            matrix[-2, spans[0]], matrix[-1, -2], late = cosines[-1], 1, 0.0
        else:
            matrix[-2, 0], matrix[-1, -3:-1] = 1, (k[1], c + self.current)
            late = k[1] * (c + self.current) - self.frequency
        height, level = matrix[-3:-1, spans[0]] @ wave.series[0]
        change = np.linalg.solve(matrix, np.append(errors, [height - wave.height, level, late]))
        series = wave.series - change[:-3].reshape(rows, count)
        return Steady(wave.height, series, *(wave[2:] - change[-3:]))

    def _converged(self, wave: Steady) -> tuple[Steady, float]:
        """With its error between the nodes, which is infinite if it is no wave of one crest."""
        orders = np.arange(wave.harmonics + 1)
        nodes, between = (
            (np.cos(angles), np.sin(angles))
            for angles in (np.outer(x, orders * np.pi / orders[-1]) for x in (orders, orders + 0.5))
        )
        errors, flows = self._conditions(wave, nodes)
        for _ in range(MOST_ITERATIONS):
            try:
                wave = self._newton_step(wave, nodes, errors, flows)
            except np.linalg.LinAlgError:
                break
            errors, flows = self._conditions(wave, nodes)
            error = self._in_heights(wave, errors)
            if error < CONVERGED:
                rise = np.diff(nodes[0] @ wave.series[0]).clip(0).sum()
                if rise < MOST_RISE * wave.height and min(wave.celerity, wave.wavenumber) > 0:
                    return wave, self._in_heights(wave, self._conditions(wave, between)[0])
            if not CONVERGED <= error < 1:
                break
        return wave, math.inf

    def _resolved(self, guess: Steady, wanted: float) -> Steady | None:
        """From a guess, with enough harmonics for the error that is wanted."""
        wave, error = self._converged(guess)
        while wanted < error < math.inf:
            most = min(MOST_HARMONICS, int(MOST_EXPONENT / (wave.wavenumber * wave.height)))
            if wave.harmonics >= most:
                break
            finer = self._converged(wave.with_harmonics(min(3 * wave.harmonics // 2, most)))
            if not finer[1] < error:
                break
            wave, error = finer
        return wave if error < MOST_ERROR else None

    def grown(self, height: float, limit: Callable[[float], float]) -> Steady | None:
        """The wave of that height, or else the highest that was found, if any.

        No wave is tried that is higher than `limit(length)`.
        """
        k, layers = self.wavenumber, self.layers
        thinnest = min(layers.depth, layers.headroom)
        step = min(FIRST_STEEPNESS / k, FIRST_URSELL * thinnest**3 * (k / (2 * np.pi)) ** 2)
        before = last = self._lowest(0)
        for _ in range(MOST_TRIES):
            most = min(height, limit(2 * np.pi / last.wavenumber))
            target = min(last.height + step, most)
            if target < height and target < (1 + LEAST_GROWTH) * last.height:
                break
            guess = _extrapolated(before, last, target) if last.height else self._lowest(target)
            with np.errstate(all="ignore"):
                wave = self._resolved(guess, ERROR_ON_THE_WAY if target < height else ERROR_WANTED)
            if wave is None and last.harmonics == MOST_HARMONICS:
                break
            if wave is None:
                step = (target - last.height) / 3
            elif target == height:
                return wave
            else:
                before, last, step = last, wave, min(1.5 * step, target)
        return last if last.height else None


def _extrapolated(before: Steady, last: Steady, height: float) -> Steady:
    ahead = (height - last.height) / (last.height - before.height)
    pairs = zip(before.with_harmonics(last.harmonics)[1:], last[1:])
    return Steady(height, *(b + ahead * (b - a) for a, b in pairs))  # type: ignore[operator]
