"""Shaken tanks, flumes and waves, with the default method."""

import pytest

from . import open_water

pytestmark = pytest.mark.parametrize("method", ["plic"])


@pytest.mark.parametrize(("tuning", "ndim"), [(0.8, 2), (1.2, 2), (0.8, 3)])
def test_swayed_tank(run, tuning, ndim):
    assert run(f"swayed_{tuning}_{ndim}", open_water.swayed_tank, 64, tuning, ndim)["error"] < 0.05


def test_spun_cylinder(run):
    assert run("spun", open_water.spun_cylinder)["error"] < 0.5


def test_spheric_10(run):
    assert abs(run("spheric", open_water.spheric_10)["lag"]) < 0.05


def test_lobovsky(run):
    assert abs(run("lobovsky", open_water.lobovsky)["place"]) < 1


@pytest.mark.parametrize(("cells", "depth", "speed"), [(20, 0.213, 0.4), (40, 0.2, 0.2)])
def test_flume(run, cells, depth, speed):
    assert run(f"flume_{cells}", open_water.flume, cells, depth, speed)["error"] < 1 / 3


def test_weir(run):
    result = run("weir", open_water.weir)
    assert abs(result["error"]) < 0.05
    assert abs(result["gauge_error"]) < 0.005


def test_regular_waves(run):
    result = run("regular", open_water.regular_waves)
    assert abs(result["height_error"]) < 0.05
    assert result["reflection"] < 0.03
    assert abs(result["drift"]) < 0.02


def test_luth(run):
    assert max(run("luth", open_water.luth)["errors"][:3]) < 0.2


@pytest.mark.parametrize("seed", [0, 1])
def test_random_sea(run, seed):
    assert abs(run(f"sea_{seed}", open_water.random_sea, 6, 150, seed)["error"]) < 0.05
