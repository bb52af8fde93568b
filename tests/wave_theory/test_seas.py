"""The theories of waves, against the equations and against solutions from elsewhere."""

import math
import re

import numpy as np
import pytest
import raschii
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import ellipe, ellipj, ellipk

from nn4pdes import CaseError, Waves
from nn4pdes._wave_theory.layers import Layers

G = 9.81
ANGLES = np.linspace(0, np.pi, 401)


def surface_of(sea, angles=ANGLES):
    return np.cos(np.outer(angles, range(len(sea.waves.amplitudes)))) @ sea.waves.amplitudes


def length_of(sea):
    return 2 * np.pi / sea.waves.wavenumbers[1, 0]


def period_of(length, depth, current=0):
    k = 2 * np.pi / length
    return length / (math.sqrt(G * math.tanh(k * depth) / k) + current)


@given(st.floats(-2, 2), st.floats(-0.3, 2.1), st.floats(0.02, 1), st.floats(-0.15, 0.4))
@example(-1, math.log10(49.5), 0.52, 0)
@example(math.log10(0.3), math.log10(45.7), 0.43, 0)
def test_a_wave_short_of_breaking_is_steady(log_depth, log_length, share, drift):
    """Its height is a share of Miche's limit, or of 0.75 of the depth."""
    depth, length = 10**log_depth, 10 ** (log_depth + log_length)
    height = share * min(0.125 * length * math.tanh(2 * np.pi * depth / length), 0.72 * depth)
    current = drift * length / period_of(length, depth)
    period = period_of(length, depth, current)
    sea = Waves(height, period, depth, "stream", current)._sea_in(Layers(depth, G))
    k, surface, speeds = sea.waves.wavenumbers[:, 0], surface_of(sea), sea.waves.speeds[0]
    assert sea.waves.frequencies == pytest.approx(2 * np.pi / period * np.arange(len(k)), rel=1e-6)
    assert surface[0] - surface[-1] == pytest.approx(height, rel=1e-3)
    assert (surface - np.minimum.accumulate(surface)).max() < 2e-3 * height
    assert abs(sea.waves.amplitudes[0]) < 1e-9 * height

    angles, z = np.outer(ANGLES, range(len(k))), np.outer(depth + surface, k)
    u = np.cosh(z) / np.cosh(k * depth) * np.cos(angles) @ speeds
    w = np.sinh(z) / np.cosh(k * depth) * np.sin(angles) @ speeds
    c = length_of(sea) / period - current
    assert np.ptp(((u - c) ** 2 + w**2) / 2 + G * surface) < 3e-3 * G * height
    flux = (np.sinh(z) / np.cosh(k * depth) * np.cos(angles))[:, 1:] @ (speeds[1:] / k[1:])
    assert abs(flux + speeds[0] * (depth + surface) - c * surface).max() < 3e-3 * c * height


@pytest.mark.parametrize(("height", "period", "depth"), [(0.06, 1.2, 0.4), (0.2, 2.2, 0.4)])
def test_the_form_is_that_of_another_solver(height, period, depth):
    sea = Waves(height, period, depth)._sea_in(Layers(depth, G))
    other = raschii.FentonWave(height, depth, length_of(sea), N=16, g=G)
    theirs = other.surface_elevation(ANGLES * length_of(sea) / (2 * np.pi)) - depth
    assert abs(surface_of(sea) - theirs).max() < 1e-3 * height
    # Its water has no mean speed at any place, and ours no mean flow.
    assert length_of(sea) / period - sea.waves.speeds[0, 0] == pytest.approx(other.c, rel=1e-5)


def test_a_long_low_wave_is_cnoidal():
    height, sea = 0.002, Waves(0.002, 150, 1)._sea_in(Layers(1, G))
    m = brentq(
        lambda m: math.sqrt(16 * m / 3 / height) * ellipk(m) - length_of(sea), 0.1, 1 - 1e-15
    )
    trough = height / m * (1 - m - ellipe(m) / ellipk(m))
    exact = trough + height * ellipj(ellipk(m) * ANGLES / np.pi, m)[1] ** 2
    assert abs(surface_of(sea) - exact).max() < 2e-3 * height


@pytest.mark.parametrize(("period", "steepness"), [(0.5, 0.141), (6, None)])
def test_the_limit_that_is_named_is_that_of_breaking(period, steepness):
    with pytest.raises(CaseError, match="would break") as caught:
        Waves(0.39, period, 0.4)._sea_in(Layers(0.4, G))
    limit = float(re.search(r"limit is (\S+) m", str(caught.value))[1])
    sea = Waves(0.99 * limit, period, 0.4)._sea_in(Layers(0.4, G))
    assert limit == pytest.approx(steepness * length_of(sea) if steepness else 0.312, rel=0.03)


@pytest.mark.parametrize(("ratio", "capillarity"), [(0.8, 0), (0.1, 0), (0, 0.72), (0, 0.2)])
def test_the_second_harmonic_between_deep_fluids(ratio, capillarity):
    """To second order, as Wilton (1915) and Hunt (1961) give it."""
    k, amplitude = 300, 1e-5
    period = 2 * np.pi / math.sqrt(G * k * (1 - ratio + capillarity) / (1 + ratio))
    layers = Layers(0.1, G, ratio, capillarity * G / k**2, 0.1)
    sea = Waves(2 * amplitude, period, 0.1, "stream")._sea_in(layers)
    share = (1 - ratio) / (1 + ratio) * (1 + capillarity) / (1 - 2 * capillarity)
    assert length_of(sea) == pytest.approx(2 * np.pi / k, rel=1e-4)
    assert sea.waves.amplitudes[2] == pytest.approx(share * k * amplitude**2 / 2, rel=1e-2)


@given(st.floats(0.015, 0.15), st.floats(0.002, 0.05))
def test_ripples_are_found_at_any_resonance(length, steepness):
    k = 2 * np.pi / length
    period = 2 * np.pi / math.sqrt(G * k + 7.2e-5 * k**3)
    sea = Waves(steepness * length, period, 0.1)._sea_in(Layers(0.1, G, 1e-3, 7.2e-5))
    assert np.ptp(surface_of(sea)) == pytest.approx(steepness * length, rel=0.01)
    assert length_of(sea) == pytest.approx(length, rel=0.1)


@pytest.mark.parametrize("e", [0.01, 0.2, 0.77])
def test_a_solitary_wave_has_grimshaws_speed(e):
    sea = Waves.solitary(e, 1)._sea_in(Layers(1, G))
    speed = math.sqrt(G * (1 + e - e**2 / 20 - 3 / 70 * e**3))
    found = sea.waves.frequencies[1] / sea.waves.wavenumbers[1, 0]
    assert found == pytest.approx(speed, rel=1e-5 + 0.06 * e**4)
    assert surface_of(sea)[[0, -1]] == pytest.approx((e, 0), abs=1e-3 * e)


@pytest.mark.parametrize(
    ("waves", "layers", "cause"),
    [
        (Waves.solitary(0.02, 0.4), Layers(0.4, G, 0.8, 0, 0.1, True), "trough.*gas is too heavy"),
        (Waves.solitary(2e-4, 2e-3), Layers(2e-3, G, 0, 7.2e-5), "trough.*surface tension"),
        (Waves.solitary(0.1, 0.5), Layers(0.1, G), "would break.*depth of 0.1 m"),
        (Waves(0.004, 0.086, 0.1), Layers(0.1, G, 0, 7.2e-5), "too steep for a ripple"),
        (Waves(0.01, 0.4, 0.4, current=-0.2), Layers(0.4, G, 0, 7.2e-5), "against a current"),
    ],
)
def test_what_no_theory_gives_is_refused(waves, layers, cause):
    with pytest.raises(CaseError, match=cause):
        waves._sea_in(layers)
