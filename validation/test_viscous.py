"""Viscous and wetting liquids, with the default method."""

import itertools

import pytest

from nn4pdes import NoSlip

from . import viscous, wetting

pytestmark = pytest.mark.parametrize("method", ["plic"])


def test_ripple(run):
    for k, shape in enumerate([(0.5, 0.25), (0, 0.25), (0, 1), (0, 2)]):
        results = [run(f"ripple_{k}_{mu}", viscous.ripple, mu, *shape) for mu in (30, 300, 10_000)]
        assert max(abs(result["error"]) for result in results) < 0.05
        assert all(a["steps"] >= b["steps"] for a, b in itertools.pairwise(results))


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_gravity_current(run, axisymmetric):
    errors = [
        abs(
            run(f"current_{axisymmetric:d}_{n:02}", viscous.gravity_current, n, axisymmetric)[
                "error"
            ]
        )
        for n in (8, 16)
    ]
    assert errors[1] < errors[0] < 0.03


@pytest.mark.parametrize(
    ("power", "plug"),
    [(0.3, 0), (0.5, 0), (1.5, 0), (3, 0), (1, 0.3), (1, 0.5), (1, 0.7), (0.5, 0.3)],
)
def test_channel(run, power, plug):
    assert run(f"channel_{power}_{plug}", viscous.channel, power, plug)["error"] < 0.02


@pytest.mark.parametrize("kind", ["2d", "rings"])
@pytest.mark.parametrize("angle", [15, 30, 45, 60, 75, 105, 120, 135, 150, 165])
def test_sessile_drop(run, kind, angle):
    name, limit = ("sessile", 2) if 30 <= angle <= 150 else ("extreme", 5)
    # At 165 degrees, a drop that draws itself together on a frictionless wall jumps off.
    arguments = (angle, kind, "y-", 16, NoSlip, 0.3, 100) if angle > 150 else (angle, kind)
    assert abs(run(f"{name}_{kind}_{angle}", wetting.sessile_drop, *arguments)["error"]) < limit


@pytest.mark.parametrize(
    ("kind", "side"), [("2d", "x-"), ("2d", "x+"), ("2d", "y+"), ("rings", "y+")]
)
@pytest.mark.parametrize("angle", [30, 150])
def test_sessile_drop_on_other_sides(run, kind, side, angle):
    arguments = angle, kind, side, 16, NoSlip, 0.8, 100
    assert abs(run(f"sessile_{kind}_{side}_{angle}", wetting.sessile_drop, *arguments)["error"]) < 2


@pytest.mark.parametrize(("angle", "side"), [(30, "z-"), (60, "x+"), (135, "y-")])
def test_sessile_drop_in_3d(run, angle, side):
    arguments = angle, "3d", side, 16, wetting.Slip, 0, 15
    assert abs(run(f"sessile_3d_{angle}", wetting.sessile_drop, *arguments)["error"]) < 2


@pytest.mark.parametrize("angle", [30, 60, 120, 150])
def test_meniscus_and_puddle(run, angle):
    assert abs(run(f"meniscus_{angle}", wetting.meniscus, angle)["error"]) < 0.04
    assert abs(run(f"puddle_{angle}", wetting.puddle, angle)["error"]) < 0.03


def test_capillary_rise(run):
    for cells in (8, 16, 32):
        result = run(f"rise_{cells:02}", wetting.capillary_rise, cells)
        assert result["error"] < 0.03
        assert abs(result["final_error"]) < 0.02


@pytest.mark.parametrize("degrees", [0, 5, 10, 20, 30, 45, 70])
def test_drop_on_slope(run, degrees):
    for shift in (0.3, -0.2, 1.1):
        result = run(f"slope_{degrees}_{shift}", wetting.drop_on_slope, degrees, shift)
        assert result["slid"] < 0.5
        assert abs(result["rose"]) < 0.1
