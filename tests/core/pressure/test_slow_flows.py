"""Flows that move a millionth of a cell in a step, or less, in float32."""

import dataclasses
import math

import pytest

from nn4pdes import (
    Box,
    Case,
    Fluid,
    Grid,
    HalfSpace,
    Inlet,
    Open,
    Porous,
    Scheme,
    Simulation,
    measure,
)

from ...helpers import difference
from ..helpers import after


def drain(coefficient):
    return Case(
        Grid((2, 16), (0.125, 1)),
        fill=Box((0, 0), (1, 0.8)),
        boundaries={"y-": Open(), "y+": Open()},
        absorption=Porous(Box((0, 0), (1, 0.5)), coefficient),
    )


@pytest.mark.parametrize(
    ("coefficient", "dtype", "tolerance"),
    [
        *((coefficient, "float32", None) for coefficient in (1e7, 1e10, 1e11)),
        (1e11, "float64", None),
        (1e10, "float32", 1e-6),
    ],
)
def test_a_drain_follows_darcy(coefficient, dtype, tolerance):
    case = dataclasses.replace(drain(coefficient), scheme=Scheme(tolerance=tolerance))
    sim = Simulation(case, dtype=dtype)
    start = measure.water_height(sim, 0.06)
    sim.run(20)
    exact = 0.8 * -math.expm1(-999 * 9.81 * 20 / (0.5 * coefficient))
    assert start - measure.water_height(sim, 0.06) == pytest.approx(exact, rel=0.01)
    assert measure.outflow(sim) / 0.125 == pytest.approx(exact, rel=0.01)


def test_seepage_through_a_dam_is_that_of_float64(method):
    fill, dam = Box((0, 0), (1, 0.8)) | Box((0, 0), (2, 0.3)), Box((0.75, 0), (1.25, 1))
    case = Case(
        Grid((16, 8), (2, 1)), fill=fill, absorption=Porous(dam, 1e10), scheme=Scheme(method)
    )
    lost = []
    for dtype in ("float32", "float64"):
        sim = Simulation(case, dtype=dtype)
        before = sim.fraction[:6].sum(dtype=float)
        sim.run(40)
        lost.append(before - sim.fraction[:6].sum(dtype=float))
    assert lost[0] == pytest.approx(lost[1], rel=0.02)


@pytest.mark.parametrize("level", [0.5, 0.53, 0.56])
@pytest.mark.parametrize("speed", [2e-7, -2e-7])
def test_a_trickle_fills_or_empties_a_tank(level, speed):
    sides = {"y-": Inlet((0, speed)), "y+": Open()}
    sim = Simulation(Case(Grid((8, 16), (0.5, 1)), fill=Box((0, 0), (1, level)), boundaries=sides))
    before = measure.volume(sim)
    sim.run(60)
    assert measure.volume(sim) - before == pytest.approx(0.5 * speed * 60, rel=0.02)


def test_pitch_that_seeps_in_under_a_level_is_solved_as_well_in_float32():
    case = Case(
        Grid((5, 9, 7), (0.0125, 0.079, 0.0175)),
        Fluid(625, 1100),
        Fluid(0.5, 0.014),
        gravity=(0, 190, -130),
        fill=HalfSpace((0.004, 0.019, 0.012), (0.5, 0.6, 0.8)),
        boundaries={"z-": Open(level=0.0168)},
        scheme=Scheme(dt=5e-4),
    )
    single = Simulation(case)
    single.step(2)
    assert difference(single.velocity, after(case, 2).velocity) < 0.01
