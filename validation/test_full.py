"""The full-size runs. Each leaves its result in build/validation for report.py."""

import numpy as np
import pytest

from nn4pdes import reference

from . import flows

pytestmark = pytest.mark.parametrize("method", ["plic", "thinc", "compressive"])


@pytest.fixture
def is_sharp(method):
    return method != "compressive"


def test_column(run):
    result = run("column", flows.column)
    assert result["front_error"] < 0.03
    assert max(result["drift"], result["overshoot"]) < 1e-5
    assert result["thickness"] < 2
    assert result["energy_gain"] < 0.02


def test_column_3d(run):
    result = run("column_3d", flows.column_3d)
    assert abs(result["centroid_error"]) < 0.01
    assert result["asymmetry"] < 1e-3


def test_still_pool(run):
    result = run("pool", flows.still_pool)
    assert max(result["speed"], result["pressure_error"]) < 1e-3


@pytest.mark.parametrize("flow", ["disk", "vortex"])
def test_carried_shape(run, is_sharp, flow):
    cells = 100 if is_sharp and flow == "disk" else 128
    expected = {"disk": 0.032, "vortex": 0.031} if is_sharp else {"disk": 0.08, "vortex": 0.09}
    assert run(flow, flows.carried_shape, flow, cells)["error"] < 1.2 * expected[flow]


def test_wave_on_current(run):
    result = run("current", flows.wave_on_current)
    assert abs(result["change"]) < 0.1
    assert result["growth"] < 0.03


def test_hysing_1(run):
    result = run("hysing_1", flows.hysing, 1)
    for name in ("speed_error", "centroid_error", "circularity_error"):
        assert abs(result[name]) < 0.005
    assert result["shed"] < 0.01


def test_hysing_2(run, is_sharp):
    result = run("hysing_2", flows.hysing, 2)
    for name in ("speed_error", "centroid_error"):
        assert abs(result[name]) < (0.01 if is_sharp else 0.02)


@pytest.mark.parametrize(("ndim", "limit"), [(2, 1e-5), (3, 1e-4)])
def test_resting_drop(run, is_sharp, ndim, limit):
    result = run(f"drop_{ndim}d", flows.resting_drop, ndim, 16, 2000)
    assert abs(result["jump_error"]) < 0.005
    assert result["capillary_number"] < (limit if is_sharp else 10 * limit)


def test_small_drop_stays_put(run):
    assert run("small_drop", flows.resting_drop, 3, 8, 2000)["moved"] < 0.5


def test_oscillating_drop(run):
    error = run("lamb", flows.oscillating_drop)["frequency_error"]
    assert abs(error) < 0.02


@pytest.mark.parametrize(
    ("radius", "cells"), [(0.45, 32), (0.5, 32), (0.7, 48), (0.926, 64), (0.96, 64)]
)
def test_duineveld(run, method, radius, cells):
    result = run(f"duineveld_{radius}", flows.duineveld, radius * 1e-3, cells)
    assert result["shed"] < 0.01
    assert abs(result["speed_error"]) < 0.05
    assert abs(result.get("aspect_error", 0)) < 0.05
    if method == "compressive":
        coarse = run(f"coarse_{radius}", flows.duineveld, radius * 1e-3, cells // 2)
        # The measurements scatter by 2%, so a smaller error need not fall.
        assert abs(result["speed_error"]) < max(abs(coarse["speed_error"]), 0.02)
        assert cells <= 48 or abs(coarse["speed_error"]) < 0.08


@pytest.mark.parametrize("diameter", [0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])
def test_clift(run, diameter):
    """A clean bubble is faster than a contaminated one, and slower than one in creeping flow."""
    result, curve = (
        run(f"clift_{diameter}", flows.bubble, diameter * 1e-3, 24),
        reference.CLIFT_CONTAMINATED,
    )
    slowest = np.interp(diameter * 1e-3, curve["diameter"], curve["speed"])
    assert slowest < result["speed"] < 9.81 * (diameter * 1e-3) ** 2 / (12 * 1e-6)
    assert result["shed"] < 0.01


def test_martin_moyce(run):
    result = run("martin_moyce", flows.martin_moyce)
    assert result["height_error"] < 0.04
    assert result["lead"] < 0.4


def test_adelsberger(run):
    result = run("adelsberger", flows.adelsberger)
    assert result["speed_error"] < 0.02
    assert result["shed"] < 0.01
