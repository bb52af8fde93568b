"""Each theory of waves, as a zone makes it and a beach absorbs it."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from nn4pdes import (
    Beach,
    Box,
    Case,
    Grid,
    Open,
    Waves,
    gauges,
    measure,
)
from validation import open_water

from ...helpers import periodic
from ..helpers import ran


@pytest.mark.parametrize("mirrored", [False, True])
def test_regular_waves(method, mirrored):
    result = open_water.regular_waves(method, 3, 2, 14, mirrored)
    assert abs(result["height_error"]) < (0.15 if method == "compressive" else 0.03)
    assert result["reflection"] < 0.02
    assert abs(result["drift"]) < 0.02


def flume(waves, length=8, current=0, **changes):
    sides = {"x-": waves, "x+": Beach(0.4, 2, current), "y+": Open()}
    places = {f"at {x}": gauges.Level(x) for x in (3, 3.5, 5)}
    fill = Box((0, 0), (length, 0.4))
    return Case(
        Grid((40 * length, 44), (length, 0.55)),
        fill=fill,
        boundaries=sides,
        gauges=places,
        **changes,
    )


def first_harmonic(history, period):
    end = float(history.time[-1])
    last = history.interp(time=np.linspace(end - 2 * period, end, 100, endpoint=False))
    return last.to_array().values @ np.exp(2j * np.pi * last.time.values / period) / 50


@pytest.mark.parametrize(("theory", "current"), [("linear", 0), ("stokes", 0.2), ("stream", -0.15)])
def test_waves_on_a_current_have_their_height_and_dopplers_length(theory, current):
    case = flume(Waves(0.03, 1.1, 0.4, theory, current), 8, current, velocity=(current, 0))
    first = first_harmonic(ran(case, 14).history, 1.1)
    k = brentq(
        lambda k: math.sqrt(9.81 * k * math.tanh(0.4 * k)) + k * current - 2 * np.pi / 1.1, 1, 9
    )
    assert abs(first) == pytest.approx(0.015, rel=0.04)
    assert np.angle(first[1] / first[0]) == pytest.approx(0.5 * k, rel=0.015)


@pytest.mark.parametrize("height", [0.04, 0.12])
def test_a_solitary_wave_keeps_its_form_and_leaves(height):
    history = ran(flume(Waves.solitary(height, 0.4, length=2.5), 10), 14).history - 0.4
    assert history.max().to_array().values == pytest.approx(height, rel=0.03)
    crests = history.idxmax("time").to_array().values
    assert 2 / (crests[2] - crests[0]) == pytest.approx(math.sqrt(9.81 * (0.4 + height)), rel=0.03)
    assert abs(history.sel(time=slice(12, 14))).max().to_array().max() < 0.06 * height


def test_a_random_sea_has_its_height():
    assert abs(open_water.random_sea("plic", 3, 60)["error"]) < 0.1


@pytest.mark.parametrize(("side", "along"), [("x-", 0), ("y+", 1)])
def test_oblique_waves_run_in_their_direction(side, along):
    k, angle = brentq(lambda k: 9.81 * k * math.tanh(0.3 * k) - (2 * np.pi) ** 2, 1, 9), 0.5
    order, width = slice(None, None, 1 - 2 * along), 2 * np.pi / (k * math.sin(angle))
    ends = [side, side[0] + "+-"[along]]
    sides = dict(zip(ends, [Waves(0.02, 1, 0.3, "linear", direction=angle), Beach(0.3, 1.5)]))
    places = [(4 - s, t)[order] if along else (s, t) for s, t in ((1.8, 1), (2.1, 1), (1.8, 1.3))]
    case = Case(
        Grid((*(64, 40)[order], 16), (*(4, width)[order], 0.4)),
        fill=Box((0, 0, 0), (9, 9, 0.3)),
        boundaries=sides | periodic("yx"[along]) | {"z+": Open()},
        gauges={f"at {place}": gauges.Level(*place) for place in places},
    )
    first = first_harmonic(ran(case, 7).history, 1)
    assert abs(first) == pytest.approx(0.01, rel=0.08)
    wavenumber = np.angle(first[1:] / first[0]) / 0.3
    assert wavenumber == pytest.approx((k * math.cos(angle), k * math.sin(angle)), rel=0.04)


def test_a_beach_takes_the_rings_of_a_splash():
    fill = Box((0, 0), (3, 0.3)) | Box((0, 0), (0.3, 0.36))
    sides = {"x+": Beach(0.3, 2), "y+": Open()}
    case = Case(
        Grid((90, 20), (3, 0.45), True),
        fill=fill,
        boundaries=sides,
        gauges={"axis": gauges.Level(0)},
    )
    sim = ran(case, 12)
    assert abs(sim.history["axis"].sel(time=slice(10, 12)) - 0.3).max() < 0.002
    assert measure.volume(sim) + measure.outflow(sim) == pytest.approx(
        np.pi * (2.7 + 0.09 * 0.06), rel=1e-6
    )
