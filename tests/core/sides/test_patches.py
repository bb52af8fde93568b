"""Inlets and open patches on a side, and their signals, against exact solutions."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from nn4pdes import (
    Beach,
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    Harmonic,
    Inlet,
    NoSlip,
    Open,
    Scheme,
    Series,
    Simulation,
    SimulationError,
    Slip,
    Sphere,
    Waves,
    cases,
    measure,
)
from validation import open_water

from ...helpers import difference, periodic
from ..helpers import THIN, assert_symmetric_about_the_diagonal, ran


def pool(grid, sides, **changes):
    return Case(grid, boundaries={"xyz"[grid.ndim - 1] + "+": Open()} | sides, **changes)


JETS = {
    "slot": (Grid((24, 24), (1, 1)), "x-", Box((0, 0.503), (1, 0.611)), 0.108),
    "mirrored": (Grid((23, 24), (1, 1)), "x+", Box((0, 0.503), (1, 0.531)), 0.028),
    "round": (Grid((16, 17, 16), (1, 1, 1)), "y+", Sphere((0.43, 1, 0.5), 0.17), np.pi * 0.17**2),
    "rings": (Grid((24, 24), (1, 1), True), "y-", Box((0, 0), (0.21, 1)), np.pi * 0.21**2),
    "rim": (Grid((24, 24), (1, 1), True), "x+", Box((0, 0.3), (2, 0.4)), 0.2 * np.pi),
}


@pytest.mark.parametrize("name", JETS)
def test_a_patch_delivers_its_true_area(method, name):
    grid, side, where, area = JETS[name]
    sim = ran(pool(grid, {side: [NoSlip(), Inlet(0.5, where=where)]}, scheme=Scheme(method)), 0.4)
    assert measure.volume(sim) == pytest.approx(
        0.5 * area * 0.4, rel=2e-3 if name == "round" else 1e-5
    )
    assert measure.volume(sim) + measure.outflow(sim) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("kind", ["harmonic", "series", "function"])
@pytest.mark.parametrize("name", ["slot", "round", "rings"])
def test_a_discharge_that_varies_is_delivered(kind, name):
    grid, side, where, _ = JETS[name]
    pulse, times = Harmonic(0.01, 1), np.linspace(0, 0.5, 30)
    rate = {
        "harmonic": pulse,
        "series": Series(times, pulse(times)),
        "function": lambda t: pulse(t),
    }
    inlet = Inlet.discharge(rate[kind], where=where, profile=lambda *x: 1 + x[0] + x[-1])
    sim = ran(pool(grid, {side: inlet}, scheme=Scheme(max_dt=0.01)), 0.37)
    exact = 0.01 * (1 - math.cos(2 * math.pi * 0.37)) / (2 * math.pi)
    assert measure.volume(sim) == pytest.approx(exact, rel=3e-4)


def test_jets_of_liquid_and_gas_that_share_a_face():
    sides = {"y-": [Inlet(0.2, fraction=0), Inlet(1, where=Box((0.41, 0), (0.56, 1)))]}
    assert measure.volume(ran(pool(Grid((20, 20), (1, 1)), sides), 0.2)) == pytest.approx(
        0.03, rel=1e-5
    )


def test_the_obstacle_takes_nothing_from_a_discharge():
    sides = {"x-": Inlet.discharge(0.05, level=0.43)}
    sim = ran(pool(Grid((20, 20), (1, 1)), sides, obstacle=Box((0, 0), (1, 0.2))), 0.3)
    assert measure.volume(sim) == pytest.approx(0.015, rel=1e-5)


@pytest.mark.parametrize("is_pipe", [False, True])
def test_a_parabolic_inlet_is_poiseuilles_flow_from_the_start(is_pipe):
    inlet = Inlet(0.01, profile=lambda x, y: 1 - x**2)
    sides = {"x+": NoSlip(), "y-": inlet, "y+": Open(fraction=1)}
    grid = Grid((16, 24), (1, 1.5), is_pipe)
    sim = ran(Case(grid, Fluid(1, 1), Fluid(1, 1), 0, 0, Box((0, 0), (1, 2)), boundaries=sides), 5)
    assert difference(sim.velocity[1], 0.01 * (1 - grid.mesh()[0] ** 2)) < 0.005


@pytest.mark.parametrize(
    "whole", [Inlet((0.4, 0.1)), Open(0.3, 20), Open(fraction=1, pressure=500)], ids=repr
)
def test_constant_signals_change_nothing(method, whole):
    signals = {
        name: Series([0, 1], [value] * 2)
        for name in ("velocity", "level", "pressure")
        if (value := getattr(whole, name, None))
    }
    runs = [
        ran(
            cases.dam_break(20, boundaries={"x+": side, "y+": Open()}, method=method, dt=0.002),
            0.05,
            dtype="float64",
        )
        for side in (whole, dataclasses.replace(whole, **signals))
    ]
    # A patch fills the corners of its halo in another way.
    assert difference(runs[1].velocity, runs[0].velocity) < (
        1e-4 if "velocity" in signals else 1e-8
    )


def test_a_wall_keeps_its_rule_beside_a_patch():
    """Couette's flow, far from a hole that lets nothing through."""
    wall = NoSlip((1, 0), slip_length=0.25)
    sides = periodic("x") | {"y-": NoSlip(), "y+": [wall, Inlet(0, where=Box((0, 0), (0.2, 2)))]}
    sides["x-"] = sides["x+"] = Open()
    sim = ran(Case(Grid((128, 8), (32, 1)), Fluid(1, 1), Fluid(1, 1), 0, 0, boundaries=sides), 4)
    assert sim.velocity[0, 64] == pytest.approx(sim.case.grid.centres[1] / 1.25, abs=0.01)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_pool_rests_behind_a_hole_that_is_open_to_its_level(method, ndim):
    hole = Open(0.62, where=Sphere((0,) + (0.3,) * (ndim - 1), 0.2))
    fill = Box((0,) * ndim, (1,) * (ndim - 1) + (0.62,))
    sim = ran(
        pool(Grid((14,) * ndim, (1,) * ndim), {"x-": hole}, fill=fill, scheme=Scheme(method)), 1
    )
    assert abs(sim.velocity).max() < 1e-4


def test_a_tank_drains_through_a_slot_as_torricelli_has_it():
    """Kirchhoff's contraction is 0.61, and a jet that leaves at once has none."""
    sides = {"y-": Open(where=Box((0.45, 0), (0.55, 1)))}
    sim = ran(pool(Grid((40, 40), (1, 1)), sides, fill=Box((0, 0), (1, 0.8))), 1)
    lowest, highest = ((math.sqrt(0.8) - c * 0.1 * math.sqrt(9.81 / 2)) ** 2 for c in (1, 0.55))
    assert lowest < measure.volume(sim) < highest


def test_a_pressure_that_swings_drives_a_plug():
    push = Harmonic(3.0, 0.7, ramp=0.3)
    sides = {"x-": Open(pressure=push), "x+": Open()}

    def error(dt):
        case = Case(
            Grid((8, 2), (200, 50)), THIN, THIN, 0, 0, boundaries=sides, scheme=Scheme(dt=dt)
        )
        exact = solve_ivp(lambda t, _: push(t) / 200, (0, 1), [0], rtol=1e-9, atol=1e-12).y[0, -1]
        return abs(ran(case, 1, dtype="float64").velocity[0].mean() / exact - 1)

    assert error(0.01) < error(0.02) / 3 < 0.003


def test_a_basin_follows_the_tide():
    tide = Series([0, 10, 20, 30], [0.3, 0.33, 0.4, 0.42])
    case = pool(Grid((16, 24), (0.4, 0.6)), {"x+": Open(tide)}, fill=Box((0, 0), (1, 0.3)))
    assert measure.water_height(ran(case, 20), 0.1) == pytest.approx(0.4, abs=0.002)


def test_a_flume_holds_its_level(method):
    assert open_water.flume(method, 10, 0.23, 0.3)["error"] < 1 / 3


def test_inlets_of_a_closed_tank_must_go_on_balancing():
    stroke = Harmonic((0.1, 0), 1)
    case = Case(
        Grid((8, 8), (1, 1)), gravity=0, boundaries={"x-": Inlet(stroke), "x+": Inlet(stroke)}
    )
    assert ran(case, 0.25).velocity[0] == pytest.approx(0.1, rel=0.01)
    sides = {"x-": Inlet(0.1), "x+": Inlet(lambda t: -0.1 * (t < 0.5))}
    sim = Simulation(dataclasses.replace(case, boundaries=sides))
    with pytest.raises(SimulationError, match="no way out"):
        sim.run(1)
    sim.save("whole.checkpoint")


@pytest.mark.parametrize(
    ("sides", "message"),
    [
        ({"x-": [Slip(), Inlet(1, where=Box((0.5, 0), (1, 1)))]}, "covers none of the side"),
        ({"x-": Open(where=Box((0, 0.5), (1, 0.51)))}, "less than half of every face"),
        ({"x-": [Open(), NoSlip()]}, "where=shape"),
        ({"x-": Inlet(1, profile=lambda x, y: y * np.nan)}, "profile of the inlet at x-"),
        ({"x-": Inlet(1, profile=[1, 2])}, r"must have shape \(8,\)"),
        ({"x-": Inlet(Harmonic((1, 2, 3), 1))}, "a speed or 2 numbers"),
        ({"x-": Inlet(1, level=0.3), "y+": Slip()}, "no way out"),
        ({"x-": Waves(0.35, 1.2, 0.4, length=0.5)}, r"would break.* the limit is 0\.2\d+ m"),
        ({"x-": Waves(0.04, 1.2, 0.4)}, "the domain is 1 m long"),
        ({"x-": Waves(0.04, 1.2, 0.99, length=0.5)}, "above the domain"),
        ({"x-": Waves(0.04, 0.5, 0.4, current=-1)}, "against a current"),
        ({"x-": Waves(0.1, 5, 0.4, "stokes", length=0.5)}, "Ursell"),
        ({"x-": Waves(0.04, 1.2, 0.4, direction=0.3)}, "only on a 3D grid"),
        ({"y-": Beach(0.4, 0.2)}, "upright side"),
    ],
)
def test_bad_sides_are_refused(sides, message):
    with pytest.raises(CaseError, match=message):
        Simulation(pool(Grid((8, 8), (1, 1)), sides))


def test_an_inlet_fills_a_tank(method):
    sides = {"y-": Inlet((0, 0.1), 1), "y+": Open()}
    sim = Simulation(Case(Grid((8, 32), (0.25, 1)), boundaries=sides, scheme=Scheme(method)))
    sim.run(4)
    assert measure.water_height(sim, 0.1) == pytest.approx(0.4, rel=1e-3)
    assert measure.outflow(sim) == pytest.approx(-0.1, rel=1e-5)


@pytest.mark.parametrize("ndim", [2, 3])
def test_two_inlets_with_profiles_share_their_corner(ndim):
    inlet = Inlet(0.3, fraction=0, profile=lambda *x: 1 + 3 * sum(x))
    assert_symmetric_about_the_diagonal(
        Case(
            Grid((9, 9, 4)[:ndim], (0.09, 0.09, 0.04)[:ndim]),
            gas=Fluid(1, 1e-3),
            gravity=0,
            boundaries={"x-": inlet, "y-": inlet, "x+": Open(), "y+": Open()},
        )
    )
