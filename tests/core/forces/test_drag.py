"""Linear and quadratic drag in a porous region."""

import copy
import math

import numpy as np
import pytest
from scipy.optimize import brentq

from nn4pdes import (
    Box,
    Case,
    Fluid,
    Grid,
    Inlet,
    Open,
    Porous,
    Scheme,
    Simulation,
    Sphere,
    measure,
)

from ...helpers import assert_identical, difference, periodic
from ..helpers import THIN, after, ran


@pytest.mark.parametrize("ndim", [2, 3])
def test_quadratic_drag_is_of_second_order(method, ndim):
    velocity, plug = np.array([0.6, -0.8, 0][:ndim]), Porous(Box((0,) * ndim, (9,) * ndim), 2, 3)

    def error(dt):
        grid, sides = Grid((2,) * ndim, (9,) * ndim), periodic("xyz"[:ndim])
        case = Case(
            grid, THIN, Fluid(2, 0), 0, 0, None, velocity, None, sides, Scheme(method, dt=dt), plug
        )
        exact = 1 / (4 * math.e - 3)
        return abs(ran(case, 1, dtype="float64").velocity[1].mean() / (-0.8 * exact) - 1)

    assert error(0.01) < error(0.02) / 3.3 < 0.002


@pytest.mark.parametrize("quadratic", [50, 1e5])
def test_a_plug_follows_forchheimers_law(quadratic):
    sides = {"x-": Open(pressure=2000, fraction=1), "x+": Open(fraction=1)}
    plug, full = Porous(Box((0.25, 0), (0.75, 1)), 1000, quadratic), Box((0, 0), (1, 1))
    sim = ran(
        Case(Grid((16, 2), (1, 0.1)), gravity=0, fill=full, boundaries=sides, absorption=plug), 3
    )
    exact = brentq(lambda u: 0.5 * (1000 + quadratic * 1000 * u) * u - 2000, 0, 9)
    assert sim.velocity[0].mean() == pytest.approx(exact, rel=0.01)


def test_a_porous_plug_follows_darcys_law(method):
    case = Case(
        Grid((40, 4), (1, 0.1)),
        gravity=0,
        fill=np.ones((40, 4)),
        absorption=Porous(Box((0.3, 0), (0.7, 1)), 1e5),
        boundaries={"x-": Inlet(0.1), "x+": Open()},
        scheme=Scheme(method),
    )
    sim = Simulation(case)
    sim.run(3)
    assert measure.probe(sim, (0.1, 0.05)).pressure == pytest.approx(1e5 * 0.1 * 0.4, rel=0.01)
    assert abs(sim.velocity[0] / 0.1 - 1).max() < 0.05


def syrup_in_a_thicket(density):
    return Case(
        Grid((12, 10), (0.12, 0.1)),
        Fluid(density, 0.05 * density),
        Fluid(density / 100, 0),
        fill=Sphere((0.05, 0.05), 0.035),
        velocity=(0.4, 0.3),
        boundaries={"x+": Open()},
        absorption=Porous(Box((0, 0), (1, 1)), 0, 50),
    )


def test_quadratic_drag_in_a_thick_liquid_is_the_same_in_any_unit_of_mass():
    heavy, light = (after(syrup_in_a_thicket(density), 6) for density in (1024, 2**-10))
    assert difference(light.velocity, heavy.velocity) < 1e-9


def test_quadratic_drag_in_a_thick_liquid_restarts_to_the_bit():
    sim = after(syrup_in_a_thicket(1000), 3)
    restarted = copy.deepcopy(sim)
    for own in (sim, restarted):
        own.run(own.time + 0.003)
    assert_identical(sim, restarted)
