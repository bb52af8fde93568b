"""Moving tanks, against exact solutions."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from nn4pdes import (
    Beach,
    Box,
    Case,
    Grid,
    Harmonic,
    Motion,
    Open,
    Scheme,
    Series,
    Simulation,
    SimulationError,
    cases,
    gauges,
    measure,
)
from validation import open_water

from ...helpers import assert_identical, difference, periodic
from ..helpers import THIN, ran

# Frames


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_swayed_tank(method, ndim):
    assert open_water.swayed_tank(method, 48, 0.7, ndim)["error"] < 0.05


def test_a_spun_cylinder(method):
    result = open_water.spun_cylinder(method, 16, 3)
    assert result["error"] < 0.25
    assert result["speed"] < (0.03 if method == "compressive" else 0.01)


@pytest.mark.parametrize("kind", ["harmonic", "series", "function"])
def test_free_fluid_stays_behind_a_tank_that_moves(kind):
    """In a periodic box nothing pushes it, so it keeps the tank's first velocity."""
    way, times = Harmonic((0.3, -0.1), 1.3, 0.4), np.linspace(0, 2, 200)
    signal = {"harmonic": way, "series": Series(times, way(times)), "function": lambda t: way(t)}
    case = Case(
        Grid((4, 4), (9, 9)), gravity=0, boundaries=periodic("xy"), frame=Motion(signal[kind])
    )
    sim = ran(case, 1, dtype="float64")
    speed = (way([1e-6, 1 + 1e-6]) - way([-1e-6, 1 - 1e-6])) / 2e-6
    np.testing.assert_allclose(sim.velocity[:, 0, 0], speed[0] - speed[1], rtol=0.01)


def test_a_tank_that_stops_at_once_throws_its_fluid_forward():
    frame = Motion(Series([0, 0.537], [(0, 0), (0.537, 0)]))
    case = Case(Grid((4, 4), (9, 9)), gravity=0, boundaries=periodic("xy"), frame=frame)
    np.testing.assert_allclose(ran(case, 1).velocity[0], 1, rtol=1e-4)


def test_heave_is_gravity_as_a_signal(method):
    heave = Harmonic((0, 0.01), 0.4)
    shaken = cases.dam_break(24, method=method, dt=0.002, frame=Motion(heave))
    felt = dataclasses.replace(
        shaken, frame=None, gravity=lambda t: 9.81 - heave(t)[1] * (5 * np.pi) ** 2
    )
    one, other = (ran(case, 0.15, dtype="float64") for case in (shaken, felt))
    assert difference(one.fraction, other.fraction) < 1e-3
    assert (
        difference(one.fraction, ran(dataclasses.replace(shaken, frame=None), 0.15).fraction) > 0.05
    )


def test_a_rolled_tank_has_its_gravity_turned():
    angle = np.array([0.3, -0.2, 0.5])
    rolled = cases.dam_break(12, 3, frame=Motion(rotation=tuple(angle)))
    turned = cases.dam_break(12, 3, gravity=Rotation.from_rotvec(-angle).apply((0, 0, -9.81)))
    assert difference(ran(rolled, 0.1).fraction, ran(turned, 0.1).fraction) < 1e-3


def test_fluid_in_a_round_tank_does_not_turn_with_it():
    grid, turn = Grid((48, 48), (1, 1)), Harmonic(0.3, 2, ramp=1)
    case = Case(
        grid,
        THIN,
        THIN,
        gravity=0,
        obstacle=np.hypot(*np.subtract(grid.mesh(), 0.5)) > 0.47,
        frame=Motion(rotation=turn),
    )
    sim = ran(case, 1, dtype="float64")
    spin = (turn(1 + 1e-6) - turn(1 - 1e-6)) / 2e-6
    assert measure.probe(sim, (0.7, 0.5)).velocity == pytest.approx((0, -0.2 * spin), abs=0.004)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_an_inertial_wave_has_its_frequency(axis):
    """Greenspan (1968): a mode of a spinning box whose wavenumber is at 45° swings at √2 × spin."""

    def amplitude(dt):
        across, other = (axis + 1) % 3, (axis + 2) % 3
        shape, size = [24, 24, 24], [1.0, 1.0, 1.0]
        shape[other], size[other] = 48, 48 / 24 * 4
        grid = Grid(shape, size)
        x = grid.mesh()
        velocity = np.zeros((3, *shape))
        velocity[across] = 1e-3 * np.sin(np.pi * x[across]) * np.cos(np.pi * x[axis])
        velocity[axis] = -1e-3 * np.cos(np.pi * x[across]) * np.sin(np.pi * x[axis])
        frame = Motion(rotation=Series([0, 9], np.outer([0, 9], np.eye(3)[axis])))
        case = Case(grid, THIN, THIN, 0, 0, None, velocity, scheme=Scheme(max_dt=dt), frame=frame)
        middle = tuple(24 if d == other else slice(None) for d in range(3))
        found = ran(case, 2, dtype="float64").velocity[across][middle]
        return (found * velocity[across][middle]).sum() / (velocity[across][middle] ** 2).sum()

    assert amplitude(0.05) == pytest.approx(math.cos(2 * math.sqrt(2)), abs=0.01)


def test_a_function_that_fails_leaves_the_run_whole():
    def gravity(t):
        return 9.81 if t < 0.05 or is_mended else math.nan

    is_mended = False
    case = cases.dam_break(16, gravity=gravity, gauges={"level": gauges.Level(0)})
    sim = Simulation(case)
    with pytest.raises(SimulationError, match=r"gravity at t = 0\.0\d+ s must be a finite"):
        sim.run(0.1)
    assert len(sim.history.time) == sim.steps + 1 > 1
    is_mended = True
    sim.run(0.1)
    assert_identical(sim, ran(case, 0.1))


# Patches


# Drag


# Waves


@pytest.mark.parametrize("side", [Open(level=0.13), Beach(0.13, 0.1)])
def test_a_level_stays_a_height_in_a_tank_that_is_shaken_harder_than_gravity(side):
    """The pool runs away from the side, so water must follow it in under that level."""
    case = Case(
        Grid((16, 10), (0.4, 0.25)),
        fill=Box((0, 0), (1, 0.13)),
        boundaries={"x-": side, "y+": Open()},
        frame=Motion(lambda t: (-6 * t**2, 0)),
    )
    sim = Simulation(case, dtype="float64")
    sim.run(0.1)
    assert sim.velocity[0, 0, :3].min() > 0.1
    np.testing.assert_allclose(sim.fraction[0, :3], 1, atol=1e-3)
