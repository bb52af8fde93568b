"""The order of the step in time, and the time at which the velocity is given."""

import dataclasses
import math

import numpy as np
import pytest

from nn4pdes import Case, Fluid, Grid, Region, Scheme, Simulation, cases

from ...helpers import difference, periodic
from ...readers import read

THIN = Fluid(2, 0)


def box(method, ndim=2, **changes):
    grid, sides = Grid((8,) * ndim, (1,) * ndim), periodic("xyz"[:ndim])
    case = Case(grid, THIN, THIN, gravity=0, boundaries=sides, scheme=Scheme(method))
    return dataclasses.replace(case, **changes)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_falling_fluid_has_the_speed_of_its_time(method, ndim):
    sim = Simulation(box(method, ndim, gravity=3))
    sim.run(0.73, 0.11, "fall.nc")
    frames = read("fall.nc")
    for time, velocity in zip(frames["time"], frames["velocity"]):
        np.testing.assert_allclose(velocity[-1], -3 * time, rtol=1e-5)
    sim.step(3)
    np.testing.assert_allclose(sim.velocity[-1], -3 * sim.time, rtol=1e-5)


def test_a_force_acts_from_when_it_is_set_until_it_is_dropped(method):
    sim = Simulation(box(method, velocity=(0.3, 0)))
    for until, force in ((0.7, None), (1.7, (0, 1)), (2.2, (0, -4)), (3, None)):
        sim.set_body_force(force)
        sim.run(until)
    np.testing.assert_allclose(sim.velocity[1], (1 * 1 - 4 * 0.5) / 2, rtol=1e-5)


def test_drag_is_of_second_order(method):
    def error(dt):
        case = box(method, velocity=(0.1, 0), absorption=4, scheme=Scheme(method, dt=dt))
        sim = Simulation(case, dtype="float64")
        sim.run(1)
        return abs(sim.velocity[0].mean() / (0.1 * math.exp(-2)) - 1)

    assert error(0.02) < error(0.04) / 3.5 < 0.002


@pytest.mark.parametrize("method", ["plic", "thinc"])
def test_carried_decaying_vortices_are_of_second_order(method):
    """The step falls with the cell, so a first-order term would show."""

    def error(cells):
        grid, fluid = Grid((cells, cells), (2 * math.pi,) * 2), Fluid(1, 0.01)

        def exact(t):
            x, y = grid.mesh()[0] - t, grid.mesh()[1] + t / 2
            swirl = np.array([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)])
            return swirl * math.exp(-0.02 * t) + np.reshape((1, -0.5), (2, 1, 1))

        sim = Simulation(box(method, grid=grid, liquid=fluid, gas=fluid, velocity=exact(0)))
        sim.run(1)
        return difference(sim.velocity, exact(1))

    assert error(96) < error(48) / 3 < 0.003


def slosh(method):
    fill = Region(lambda x, y: y - 0.5 - 0.05 * np.cos(np.pi * x))
    return Simulation(Case(Grid((32, 32), (1, 1)), fill=fill, scheme=Scheme(method)))


def test_a_run_in_pieces_agrees_with_an_unbroken_one(method):
    whole, pieces = slosh(method), slosh(method)
    whole.run(0.9)
    for until in np.sort(np.random.default_rng(1).uniform(0, 0.9, 60)):
        pieces.run(until)
    pieces.run(0.9)
    water = whole.fraction > 0.999
    assert difference(pieces.velocity[:, water], whole.velocity[:, water]) < 0.02
    assert abs(pieces.fraction - whole.fraction).max() < 0.02


def test_equal_pieces_take_the_steps_of_an_unbroken_run(method):
    whole, pieces = (Simulation(cases.dam_break(32, method=method, dt=0.001)) for _ in range(2))
    whole.run(0.06)
    for k in range(1, 13):
        pieces.run(0.005 * k)
    assert difference(pieces.velocity, whole.velocity) < 1e-4


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("stream", [(1, 0), (1, 0.7)])
def test_ripples_in_a_stream_do_not_grow(order, stream):
    noise = 1e-3 * np.random.default_rng(0).standard_normal((2, 32, 32))
    stream = np.reshape(stream, (2, 1, 1))
    scheme = Scheme(order=order, courant=0.8)
    sim = Simulation(
        box("plic", grid=Grid((32, 32), (1, 1)), velocity=stream + noise, scheme=scheme)
    )
    before = (sim.velocity - stream).std()
    sim.step(1500)
    assert (sim.velocity - stream).std() < before
