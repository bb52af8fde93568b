"""Laminar flows with exact solutions, and the friction of walls."""

import math

import numpy as np
import pytest

from nn4pdes import (
    Box,
    Case,
    Fluid,
    Grid,
    NoSlip,
    Open,
    Scheme,
    Simulation,
    Slip,
)

from ...helpers import difference, periodic
from ..helpers import SYRUP, after


def test_a_moving_wall_gives_couette_flow(method):
    sides = periodic("x") | {"y-": NoSlip(), "y+": NoSlip((1, 0))}
    case = Case(
        Grid((4, 16), (0.5, 1)), gas=SYRUP, gravity=0, boundaries=sides, scheme=Scheme(method)
    )
    sim = Simulation(case)
    sim.run(10)
    assert abs(sim.velocity[0] - case.grid.centres[1]).max() < 1e-3


def test_pipe_flow(method):
    grid = Grid((16, 4), (1, 0.25), axisymmetric=True)
    sim = Simulation(
        Case(
            grid,
            gas=SYRUP,
            gravity=1,
            boundaries=periodic("y") | {"x+": NoSlip()},
            scheme=Scheme(method),
        )
    )
    sim.run(15)
    assert difference(sim.velocity[1, :, 0], (grid.centres[0] ** 2 - 1) / 0.4) < 0.01


@pytest.mark.parametrize("shape", [(48, 48), (96, 24)])
def test_taylor_green_vortex_decays_at_its_rate(method, shape):
    grid = Grid(shape, (2 * math.pi,) * 2)
    x, y = grid.mesh()
    velocity = np.array([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)])
    sim = Simulation(
        Case(
            grid,
            gas=SYRUP,
            gravity=0,
            velocity=velocity,
            boundaries=periodic("xy"),
            scheme=Scheme(method),
        )
    )
    sim.run(1)
    assert difference(sim.velocity, velocity * math.exp(-0.2)) < 0.02


def column_in_a_slab(face, method, axis):
    size = np.insert([0.4, 0.3], axis, 0.025)
    return Case(
        Grid(np.round(size / 0.025).astype(int), size),
        Fluid(1000, 0),
        Fluid(1, 0),
        gravity=np.insert([0, -9.81], axis, 0),
        fill=Box((0, 0, 0), np.insert([0.11, 0.21], axis, 1)),
        boundaries={"xyz"[axis] + sign: face for sign in "-+"},
        scheme=Scheme(method),
    )


@pytest.mark.parametrize("axis", range(3))
def test_only_viscosity_rubs_on_the_faces_of_a_slab(method, axis):
    rough, smooth = (after(column_in_a_slab(face, method, axis), 15) for face in (NoSlip(), Slip()))
    assert difference(rough.velocity, smooth.velocity) < 1e-9


def test_only_viscosity_rubs_on_the_walls_of_a_slot():
    case = Case(
        Grid((6, 3, 5), (0.06, 0.03, 0.05)),
        gas=Fluid(1, 0),
        gravity=0,
        velocity=(-0.1, 0, 0.2),
        obstacle=~Box((-1, 0.01, -1), (1, 0.02, 1)),
        boundaries={"x+": Open(), **periodic("z")},
    )
    np.testing.assert_allclose(after(case, 5).velocity[2, :, 1], 0.2, rtol=1e-9)
