"""Whole flows: coarse versions of validation/."""

import math

import pytest

from nn4pdes import (
    Fluid,
    Simulation,
    cases,
    measure,
)
from validation import flows

from ...helpers import difference


def test_column(method):
    result = flows.column(method)
    assert result["front_error"] < 0.03
    assert max(result["drift"], result["overshoot"]) < 1e-5
    assert result["thickness"] < 2
    assert result["energy_gain"] < 0.02


@pytest.mark.parametrize(("order", "diffusion_order"), [(1, 1), (2, 2), (3, 1)])
def test_column_at_other_orders(method, order, diffusion_order):
    result = flows.column(method, 128, 0.35, order=order, diffusion_order=diffusion_order)
    assert result["front_error"] < 0.03
    assert max(result["drift"], result["overshoot"]) < 1e-5


def test_column_3d(method):
    result = flows.column_3d(method, 32)
    assert abs(result["centroid_error"]) < 0.01
    assert result["asymmetry"] < 1e-3


def test_martin_and_moyce(method):
    result = flows.martin_moyce(method, coarsen=4)
    assert result["height_error"] < 0.04
    assert result["lead"] < 0.4


@pytest.mark.parametrize("case", [1, 2])
def test_hysing(method, case):
    result = flows.hysing(method, case, 40)
    assert max(abs(result["speed_error"]), abs(result["centroid_error"])) < 0.02


def test_adelsberger(method):
    assert flows.adelsberger(method, 24, 1.0)["speed_error"] < 0.08


def test_small_bubble(method):
    """Mei, Klausner and Lawrence's (1994) drag law gives 0.0966 m/s."""
    result = flows.bubble(method, 0.5e-3, 24, 0.03)
    assert result["speed"] == pytest.approx(0.0966, rel=0.06)
    assert result["shed"] < 0.01


@pytest.mark.parametrize(("speed", "level"), [(2, 0.5), (-3, 0.506), (0.5, 0.51)])
def test_a_wave_of_the_papers_method_rides_a_current(speed, level):
    result = flows.wave_on_current("compressive", speed, level)
    assert abs(result["change"]) < 0.1
    assert result["growth"] < 0.03


def test_the_papers_bubble_starts_to_rise_at_nearly_twice_gravity():
    """A sphere's added mass is half that of the water displaced, and a little more by a floor."""
    assert cases.paper_bubble().grid.shape == (256, 256, 512)
    sim = Simulation(cases.paper_bubble(8))
    assert measure.bubble(sim).volume == pytest.approx(math.pi / 6 * 2e-3**3, rel=0.01)
    sim.run(0.002)
    assert 1.5 < (measure.bubble(sim).centroid[2] - 2e-3) / (9.81 * sim.time**2 / 2) < 2


@pytest.mark.parametrize("model", range(2, 9))
def test_paper_models(model):
    result = flows.paper_model(model, 32)
    assert result["drift"] < 1e-5
    assert result["in_obstacle"] == 0


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_no_constant_has_a_hidden_unit(method, scale):
    def run(k):
        fluids = {"liquid": Fluid(1000, 1e-3 * k**1.5), "gas": Fluid(1, 1.8e-5 * k**1.5)}
        sim = Simulation(
            cases.dam_break(
                32, size=0.512 * k, surface_tension=0.07 * k * k, method=method, **fluids
            )
        )
        sim.run(0.15 * k**0.5)
        return sim

    scaled, plain = run(scale), run(1)
    assert scaled.steps == plain.steps
    assert difference(scaled.fraction, plain.fraction) < 1e-3
    assert difference(scaled.pressure / scale, plain.pressure) < 1e-3


def test_output_times_barely_move_the_front(method):
    fronts = []
    for every in (None, 0.01, 0.0007):
        sim = Simulation(cases.dam_break(64, method=method))
        sim.run(0.22, every)
        fronts.append(measure.front(sim))
    assert max(fronts) / min(fronts) < 1.01
