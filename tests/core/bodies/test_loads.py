"""A body's load may be as stiff as it likes."""

import math
import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from nn4pdes import (
    Body,
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    Open,
    Scheme,
    Simulation,
    SimulationError,
    Sphere,
)

from ...helpers import assert_identical

THIN = Fluid(1e-6, 0)
GRIDS = {
    "planar": Grid((12, 12), (1, 1)),
    "solid": Grid((8, 8, 8), (1, 1, 1)),
    "rings": Grid((8, 16), (0.5, 1), axisymmetric=True),
}


def alone(load, grid="planar", speed=0.0, dt=None, fluid=THIN, gravity=0, **options):
    """A ball of 2 kg in next to nothing. `load(t, x, v)` acts along the last axis."""
    own = GRIDS[grid]
    axis = np.eye(own.ndim)[-1]
    centre = (0, 0.5) if own.axisymmetric else (0.5,) * own.ndim

    def whole(t, state):
        return axis * load(t, state.position[-1] - 0.5, state.velocity[-1]), 0

    body = Body(Sphere(centre, 0.2), mass=2, velocity=speed * axis, load=whole, **options)
    scheme = Scheme(dt=dt) if dt else Scheme(max_dt=0.02)
    return Case(own, fluid, fluid, gravity=gravity, bodies={"b": body}, scheme=scheme)


def followed(case, until):
    sim = Simulation(case, dtype="float64")
    sim.run(until)
    found = sim.history
    return (
        found.time.values,
        found["b_position"][:, -1].values - 0.5,
        found["b_velocity"][:, -1].values,
    )


def exact(load, speed, times):
    found = solve_ivp(
        lambda t, y: [y[1], load(t, *y) / 2],
        (0, times[-1]),
        [0, speed],
        "Radau",
        times,
        rtol=1e-6,
        atol=1e-13,
        max_step=times[-1] / 400,
    )
    return found.y


@pytest.mark.parametrize("grid", GRIDS)
def test_a_stiff_spring_has_its_period_and_its_energy(grid):
    rate = 1e4
    times, place, speed = followed(alone(lambda t, x, v: -2 * rate**2 * x, grid, 0.1), 15 / rate)
    np.testing.assert_allclose(speed, 0.1 * np.cos(rate * times), atol=3e-3)
    np.testing.assert_allclose(np.hypot(rate * place, speed), 0.1, rtol=0.01)
    assert len(times) < 90


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("rate", [30, 1e5])
def test_a_damper_stops_a_body_where_it_should(grid, rate):
    times, place, speed = followed(alone(lambda t, x, v: -2 * rate * v, grid, 0.1), 0.4)
    assert place[-1] == pytest.approx(0.1 / rate, rel=0.02)
    assert (np.diff(speed) <= 1e-11).all()
    assert speed.min() > -1e-11
    assert len(times) < 90


LAWS = {
    "line": (lambda t, x, v: -4 - 2e6 * max(x - 0.01, 0), 0.4, 0.12),
    "cubic": (lambda t, x, v: -1e11 * x**3, 0.1, 0.05),
    "stop": (lambda t, x, v: -1e4 * v * (1 + math.tanh((x - 0.01) / 1e-5)), 0.1, 0.3),
    "quadratic": (lambda t, x, v: 10 - 1e6 * v * abs(v), 0.0, 0.3),
    "friction": (lambda t, x, v: 12 * t - 2 * math.tanh(v / 1e-5), 0.05, 0.4),
    "shaker": (lambda t, x, v: 50 * math.cos(700 * t), 0.0, 0.03),
    "knock": (lambda t, x, v: 100 * (0.2 < t < 0.201), 0.0, 0.3),
    "winch": (lambda t, x, v: -2e6 * (x - 1e-4) * (t > 0.107), 0.0, 0.12),
    "feeding": (lambda t, x, v: 300 * v, 1e-4, 0.03),
    "overdamped": (lambda t, x, v: -2e4 * (x - 0.01) - 2e3 * v, 0.0, 0.3),
}


@pytest.mark.parametrize("name", LAWS)
def test_any_law_is_followed(name):
    load, start, until = LAWS[name]
    times, place, speed = followed(alone(load, speed=start), until)
    right = exact(load, start, times)
    assert abs(place - right[0]).max() < 0.03 * abs(right[0]).max()
    assert abs(speed[-1] - right[1, -1]) < 0.03 * abs(right[1]).max()
    assert len(times) < 300


def test_dry_friction_holds_and_lets_go():
    """It stops at t = 0.05, and the push of 3 N from t = 0.3 beats the friction of 2 N."""
    case = alone(lambda t, x, v: 3 * (t > 0.3) - 2 * np.sign(v), speed=0.05)
    times, place, speed = followed(case, 0.7)
    assert np.interp([0.1, 0.28], times, place) == pytest.approx(0.05**2 / 2, rel=0.05)
    assert speed[-1] == pytest.approx(0.2, rel=0.05)
    assert len(times) < 200


def test_a_torque_and_a_damper_off_the_centre():
    """The damper holds one point of the ball, which then turns about that against the spring."""

    def load(t, state):
        force = -1e9 * (state.velocity[0] - 0.2 * state.spin)
        return (force, 0), -0.2 * force - 1e5 * state.rotation

    body = Body(
        Sphere((0.5, 0.5), 0.2), mass=2, inertia=0.02, velocity=(0.02, 0), spin=0.1, load=load
    )
    sim = Simulation(
        Case(GRIDS["planar"], THIN, THIN, gravity=0, bodies={"b": body}), dtype="float64"
    )
    sim.run(0.01)
    spin = sim.history["b_spin"]
    np.testing.assert_allclose(spin, 0.1 * np.cos(1e3 * spin.time), atol=3e-3)


@pytest.mark.parametrize("viscosity", [1e-3, 1e4])
@pytest.mark.parametrize("dt", [None, 0.01])
def test_a_light_float_rises_against_its_damper(viscosity, dt):
    def load(t, state):
        return -1e8 * state.velocity, 0

    case = Case(
        Grid((20, 20), (1, 1)),
        Fluid(1000, viscosity),
        fill=Box((0, 0), (1, 0.8)),
        boundaries={"y+": Open()},
        bodies={"b": Body(Box((0.4, 0.3), (0.6, 0.5)), density=1, load=load)},
        scheme=Scheme(dt=dt),
    )
    sim = Simulation(case)
    sim.run(0.1)
    assert sim.bodies["b"].velocity[1] == pytest.approx(999 * 9.81 * 0.04 / 1e8, rel=0.02)


def test_a_fixed_step_that_is_too_long_is_refused():
    with pytest.raises(CaseError, match="load on the body 'b'; a safe dt is 0.000196"):
        Simulation(alone(lambda t, x, v: -2e6 * x, dt=0.01))
    sim = Simulation(alone(lambda t, x, v: -2e6 * max(x - 0.01, 0), speed=0.1, dt=0.007))
    with pytest.raises(SimulationError, match="load on the body 'b'"):
        sim.run(1)
    assert sim.bodies["b"].velocity[1] == pytest.approx(0.1, rel=1e-3)


def test_a_load_need_not_be_defined_where_the_body_never_goes():
    def load(t, x, v):
        return -2e4 * x + 0 * math.sqrt(1.02e-3 - abs(x))

    assert followed(alone(load, speed=0.1), 0.1)[1].max() == pytest.approx(1e-3, rel=0.01)


def test_a_random_load_does_not_stall():
    random = np.random.default_rng(0)
    assert len(followed(alone(lambda t, x, v: 0.1 * random.normal()), 1)[0]) < 100


def test_a_restart_takes_the_same_steps():
    case = alone(LAWS["line"][0], speed=0.4)
    whole, parts = Simulation(case), Simulation(case)
    whole.step(40)
    for _ in range(8):
        parts.step(5)
        parts = pickle.loads(pickle.dumps(parts))
    assert_identical(whole, parts)
