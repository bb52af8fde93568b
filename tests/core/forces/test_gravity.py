"""Level surfaces rest, and gravity waves have their frequency."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nn4pdes import (
    Case,
    Grid,
    Scheme,
    Simulation,
)
from validation import flows, studies

from ..helpers import share, signed


@pytest.mark.parametrize(
    ("shape", "depth"), [((64, 64), 0.2), ((50, 41), 0.31), ((16, 16, 16), 0.256)]
)
def test_still_pool(method, shape, depth):
    assert max(flows.still_pool(method, shape, depth).values()) < 1e-3


@pytest.mark.parametrize(("cells", "limit"), [(16, 0.04), (32, 0.012)])
def test_gravity_wave(cells, limit):
    assert studies.gravity_wave("plic", cells)["error"] < limit


@pytest.mark.parametrize("travels", [False, True])
def test_the_air_over_a_wave_is_calm(travels):
    assert studies.air_over_wave("plic", 32, 0.47, travels)["ratio"] < 3


@pytest.mark.parametrize("ground", ["", "beach", "ball"])
@pytest.mark.parametrize("shape", [(32, 32), (14, 14, 14)])
def test_a_tilted_pool_rests(method, shape, ground):
    until = 20 if method == "plic" else 2
    assert studies.tilted_pool(method, shape, -17, ground, until)["late"] < 1e-4


@pytest.mark.parametrize("ndim", [2, 3])
@given(up=st.tuples(*[signed(0.02, 1)] * 3), level=st.floats(-0.2, 0.2))
def test_any_level_surface_rests(method, ndim, up, level):
    grid, up = Grid((12, 9, 8)[:ndim], (1,) * ndim), np.array(up[:ndim])
    up /= np.linalg.norm(up)
    depth = level - np.tensordot(up, np.array(grid.mesh()) - 0.5, 1)
    fill = share((up * grid.spacing).reshape(-1, *[1] * ndim), depth)
    case = Case(grid, gravity=tuple(-9.81 * up), fill=fill, scheme=Scheme(method))
    sim = Simulation(case, dtype="float64")
    sim.step(10)
    assert abs(sim.velocity).max() < 1e-5
