"""The obstacle, whose cells are wholly solid."""

import numpy as np
import pytest

from nn4pdes import (
    Box,
    Case,
    Fluid,
    Grid,
    Scheme,
    Simulation,
    Sphere,
    cases,
)
from validation import flows

from ...helpers import difference, periodic
from ..helpers import SYRUP


def test_obstacles_give_poiseuille_flow(method):
    grid, walls = Grid((4, 24), (0.2, 1.2)), ~Box((-1, 0.1), (1, 1.1))
    sim = Simulation(
        Case(
            grid,
            gas=SYRUP,
            gravity=(1, 0),
            obstacle=walls,
            boundaries=periodic("xy"),
            scheme=Scheme(method),
        )
    )
    sim.run(10)
    y = grid.centres[1] - 0.1
    assert difference(sim.velocity[0, 0], (y * (1 - y) / 0.2).clip(0)) < 0.01


def test_a_fill_that_overlaps_an_obstacle(method):
    sim = Simulation(
        cases.dam_break(
            32, obstacle=Box((0.032, 0), (0.16, 0.032)), surface_tension=0.07, method=method
        )
    )
    volume = 0.064 * 0.128 - 0.032**2
    sim.run(0.4)
    assert flows.drift(sim, volume) < 1e-5
    assert not sim.fraction[sim.solid].any()
    assert not sim.velocity[:, sim.solid].any()


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_drop_slides_along_an_obstacle_as_along_a_wall(ndim):
    def slid(floor):
        shape, stream = (*[12] * (ndim - 1), 8 + floor), (0.3, -0.2)[: ndim - 1]
        drop = Sphere((*[6.2] * (ndim - 1), floor + 1.7), 3.1)
        solid = np.broadcast_to(np.arange(8 + floor) < floor, shape)
        fluids, sides = [Fluid(1, 0)] * 2, periodic("xy"[: ndim - 1])
        case = Case(
            Grid(shape, shape), *fluids, 0, 0, drop, (*stream, 0), solid, sides, Scheme(dt=1)
        )
        sim = Simulation(case, dtype="float64")
        sim.step()
        return sim.fraction[..., floor:]

    np.testing.assert_allclose(slid(2), slid(0), atol=1e-9)
