"""A body force that is set from the flow settles as the exact solution does."""

import math
import pickle

import numpy as np
import pytest

from nn4pdes import Box, Case, Grid, Scheme, Simulation, SimulationError

from ...helpers import assert_identical, periodic


def channel(speed=0.1, **options):
    """Layers of water and air that slide freely along x."""
    grid, fill = Grid((8, 8), (1, 1)), Box((0, 0), (1, 0.5))
    return Case(grid, fill=fill, velocity=(speed, 0), boundaries=periodic("x"), **options)


def driven(case, force, until, by="run"):
    """The times since the force was first set, and the water's speed."""
    sim, rows = Simulation(case), []

    def push(sim):
        rows.append((sim.time, sim.velocity[0, 0, 1]))
        sim.set_body_force(force(sim))

    if by == "run":
        sim.run(until, each_step=push)
    while sim.time < until:
        push(sim)
        sim.step(1 if by == "step" else by)
    times, speeds = np.array(rows).T
    return times - times[0], speeds


@pytest.mark.parametrize("by", ["run", "step"])
@pytest.mark.parametrize("rate", [3, 100, 3000])
def test_a_drag_decays_at_its_rate(rate, by):
    def drag(sim):
        return -1000 * rate * sim.velocity * sim.fraction

    times, speeds = driven(channel(), drag, 0.04 + 40 / rate * (rate > 3) + (rate == 3), by)
    np.testing.assert_allclose(speeds, 0.1 * np.exp(-rate * times), atol=1.5e-3)
    assert abs(speeds[-5:]).max() < 1e-5 or rate == 3
    assert len(times) < 800


def test_a_drag_that_is_held_for_some_steps_settles():
    _, speeds = driven(channel(), lambda sim: -1e5 * sim.velocity * sim.fraction, 0.5, 4)
    assert abs(speeds[-5:]).max() < 1e-5
    assert abs(speeds).max() <= 0.1001


def test_a_drag_that_begins_late():
    def drag(sim):
        return -1e6 * sim.velocity * sim.fraction * (sim.time > 0.3)

    _, speeds = driven(channel(), drag, 0.4)
    assert speeds.min() > -1e-4
    assert abs(speeds[-1]) < 1e-5


def test_a_drag_on_the_gas_is_the_faster():
    sim = Simulation(channel())
    sim.run(0.1, each_step=lambda sim: sim.set_body_force(-1000 * sim.velocity))
    assert abs(sim.velocity[0, :, 6]).max() < 1e-4
    assert 0.09 < sim.velocity[0, 0, 1] < 0.095


def test_a_controller_reaches_its_target():
    def control(sim):
        return [5e5 * (0.2 - sim.velocity[0, :, :4].mean()) * sim.fraction, 0 * sim.fraction]

    times, speeds = driven(channel(0), control, 0.5)
    np.testing.assert_allclose(speeds, 0.2 * (1 - np.exp(-500 * times)), atol=4e-3)
    assert abs(speeds[times > 0.05] - 0.2).max() < 1e-5


def test_a_spring_swings_at_its_frequency():
    last = {"place": 0.0}

    def spring(sim):
        now, speed = sim.time, float(sim.velocity[0, 0, 1])
        last["place"] += (now - last.get("time", now)) * (speed + last.get("speed", 0)) / 2
        last.update(time=now, speed=speed)
        return [-1000 * 200**2 * last["place"] * sim.fraction, 0 * sim.fraction]

    times, speeds = driven(channel(), spring, 0.06)
    np.testing.assert_allclose(speeds, 0.1 * np.cos(200 * times), atol=8e-3)


@pytest.mark.parametrize("dt", [None, 0.02])
@pytest.mark.parametrize("kind", ["field", "vector", "alternating", "bang-bang", "sine"])
def test_a_force_with_no_rate_neither_stalls_nor_is_refused(kind, dt):
    random = np.random.default_rng(1)
    force = {
        "field": lambda sim: random.normal(size=(2, 8, 8)) * (0.1 + 100 * sim.fraction),
        "vector": lambda sim: (0.1 * random.normal(), 0),
        "alternating": lambda sim: (0.1 * (-1) ** sim.steps, 0),
        "sine": lambda sim: (0.1 * math.sin(3 * sim.time), 0),
        "bang-bang": lambda sim: (
            -200 * np.sign(sim.velocity[0, 0, 1]) * sim.fraction * [[[1]], [[0]]]
        ),
    }[kind]
    times, _ = driven(channel(scheme=Scheme(dt=dt)), force, 10)
    assert len(times) < 2 * 10 / 0.039 or dt


def test_a_drag_under_noise_keeps_the_flow_small():
    random = np.random.default_rng(2)

    def force(sim):
        return (100 * random.normal(size=(2, 8, 8)) - 3e5 * sim.velocity) * sim.fraction

    times, speeds = driven(channel(), force, 1.5)
    assert abs(speeds[times > 0.2]).max() < 5e-3


@pytest.mark.parametrize("rate", [110, 300, 2000, 1e5])
def test_a_fixed_step_that_rings_is_refused(rate):
    case = channel(scheme=Scheme(dt=0.01))
    with pytest.raises(SimulationError, match="body force"):
        driven(case, lambda sim: -1000 * rate * sim.velocity * sim.fraction, 2)


def test_a_constant_force_changes_no_step():
    once, always = Simulation(channel()), Simulation(channel())
    once.set_body_force((1, 0))
    once.step(10)
    for _ in range(10):
        always.set_body_force((1, 0))
        always.step()
    assert_identical(once, always)


def test_a_restart_takes_the_same_steps():
    whole, parts = Simulation(channel()), Simulation(channel())
    for _ in range(15):
        for sim in (whole, parts):
            sim.set_body_force(-1e6 * sim.velocity * sim.fraction)
            sim.step()
        parts = pickle.loads(pickle.dumps(parts))
    assert_identical(whole, parts)
    assert math.isfinite(whole.statistics.limits["feedback"])
