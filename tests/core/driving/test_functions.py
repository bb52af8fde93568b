"""A function of time gets the steps that it needs, and no more."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from nn4pdes import (
    Body,
    Box,
    Case,
    Fluid,
    Grid,
    Harmonic,
    Inlet,
    Motion,
    Open,
    Scheme,
    Series,
    Simulation,
    SimulationError,
    gauges,
    measure,
)

from ...helpers import assert_identical, periodic


def tank(**options):
    probe = {"u": gauges.Velocity((0.75, 0.05)), "p": gauges.Pressure((0.15, 0.05))}
    return Case(Grid((10, 6), (1, 0.6)), fill=Box((0, 0), (1, 0.3)), gauges=probe, **options)


def fed(speed, **options):
    """It gains 0.2 m² for each metre of the inlet's travel."""
    inlet = Inlet(speed, where=Box((0, 0), (1, 0.2)))
    return tank(boundaries={"x-": inlet, "y+": Open()}, **options)


def gained(case, until):
    sim = Simulation(case, dtype="float64")
    sim.run(until)
    return (measure.volume(sim) - 0.3) / 0.2, sim.steps


def shaken(way, **options):
    """Nothing holds the fluid, so its velocity is the opposite of the tank's."""
    sides = periodic("xy")
    probe = {"u": gauges.Velocity((4, 4))}
    frame = Motion(lambda t: (way(t), 0))
    return Case(Grid((4, 4), (9, 9)), boundaries=sides, frame=frame, gauges=probe, **options)


DRIVEN = {
    "translation": lambda s: tank(frame=Motion(s((1e-4, 0)))),
    "rotation": lambda s: tank(frame=Motion(rotation=s(1e-4))),
    "gravity": lambda s: tank(gravity=s((3, -1))),
    "inlet": lambda s: fed(s(0.01)),
    "wall": lambda s: tank(
        liquid=Fluid(1000, 5), boundaries={"y-": Inlet(s((0.1, 0))), "y+": Open()}
    ),
    "pressure": lambda s: tank(boundaries={"x-": Open(pressure=s(50)), "x+": Open()}, gravity=0),
    "body": lambda s: tank(
        bodies={"b": Body(Box((0.3, 0.1), (0.6, 0.4)), motion=Motion(s((1e-4, 0))))}
    ),
}


@pytest.mark.parametrize("name", DRIVEN)
def test_a_fast_function_is_the_same_harmonic(name):
    def plain(size):
        wave = Harmonic(size, 0.02, ramp=0.02)
        return lambda t: wave(t)

    right = Simulation(DRIVEN[name](lambda size: Harmonic(size, 0.02, ramp=0.02)), dtype="float64")
    found = Simulation(DRIVEN[name](plain), dtype="float64")
    for sim in (right, found):
        sim.run(0.06)
    assert found.steps == pytest.approx(right.steps, rel=0.25)
    gauge = "u" if name in ("wall", "pressure") else "p"
    swings = [np.ptp(own.history[gauge].sel(time=slice(0.03, 1)).values) for own in (found, right)]
    assert swings[0] == pytest.approx(swings[1], rel=0.02)


@pytest.mark.parametrize("frequency", [1, 64, 1000, 1024, 4096, 3e4, 2**20])
def test_no_frequency_hides_between_the_samples(frequency):
    rate = 2 * math.pi * frequency
    sim = Simulation(shaken(lambda t: 1e-3 * math.cos(rate * t) / rate, gravity=0), dtype="float64")
    sim.step(100)
    assert 2.5 < sim.time * frequency < 3.5
    found = sim.history["u"]
    np.testing.assert_allclose(found[:, 0], 1e-3 * np.sin(rate * found.time), atol=1.5e-5)


WAYS = {
    "chirp": lambda t: 1e-3 * (math.cos(100 * t * t) - 1),
    "late burst": lambda t: 1e-4 * math.exp(-(((t - 0.8) / 0.01) ** 2)) * math.sin(900 * t),
    "ripple": lambda t: math.cos(t) + 1e-3 * math.cos(300 * t),
    "sudden start": lambda t: 1e-3 * np.logaddexp(0, (t - 0.6) / 2e-3),
    "ends with the run": lambda t: 1e-3 * math.cos(200 * t) / (t < 1.01),
    "runs wild after it": CubicSpline(T := np.linspace(0, 1.01, 3000), 1e-3 * np.cos(200 * T)),
}


@pytest.mark.parametrize("name", WAYS)
def test_a_rate_that_varies_is_followed(name):
    way = WAYS[name]
    sim = Simulation(shaken(way, gravity=0, scheme=Scheme(max_dt=0.05)), dtype="float64")
    sim.run(1)
    times, found = sim.history.time.values, sim.history["u"][:, 0].values

    def exact(times):
        return np.array([(way(max(t - 1e-7, 0)) - way(t + 1e-7)) / 2e-7 for t in times])

    dense = np.linspace(0, 1, 5000)
    error = abs(np.interp(dense, times, found) - exact(dense)).max()
    assert error < 0.02 * abs(exact(dense)).max()
    assert sim.steps < 1500


@pytest.mark.parametrize("gravity", [9.81, 0])
@pytest.mark.parametrize(
    ("speed", "travel"),
    [
        (lambda t: 0.1 * math.exp(-(((t - 0.7137) / 2e-4) ** 2)), 2e-5 * math.sqrt(math.pi)),
        (lambda t: 0.1 * (0.6113 < t < 0.6143), 3e-4),
        (lambda t: np.interp(t, [0.8, 0.802, 0.805], [0, 0.1, 0]), 2.5e-4),
    ],
)
def test_a_short_pulse_in_a_still_tank_is_delivered(speed, travel, gravity):
    found, steps = gained(fed(speed, gravity=gravity), 1)
    assert found == pytest.approx(travel, rel=5e-3)
    assert steps < 350


@pytest.mark.parametrize("dt", [None, 0.02])
@pytest.mark.parametrize(
    "valve", [lambda t: 0.02 * (t > 0.337), Series([0, 0.337, 9], [0, 0.02, 0.02], kind="step")]
)
def test_a_valve_that_jumps_delivers_its_volume(valve, dt):
    found, steps = gained(fed(valve, scheme=Scheme(dt=dt)), 1)
    assert found == pytest.approx(0.02 * 0.663, rel=1e-6)
    assert steps <= 70 or isinstance(valve, Series)


def test_gravity_that_jumps_gives_its_impulse():
    case = Case(Grid((4, 4), (9, 9)), gravity=lambda t: 1.0 + (t > 0.31), boundaries=periodic("xy"))
    with pytest.warns(match="falls freely"):
        sim = Simulation(case, dtype="float64")
    sim.run(2)
    np.testing.assert_allclose(sim.velocity[1], -3.69, rtol=1e-9)


def test_inlets_that_jump_together_still_balance():
    sides = {"x-": Inlet(lambda t: 0.1 * (t > 0.3)), "x+": Inlet(lambda t: -0.1 * (t > 0.3))}
    sim = Simulation(Case(Grid((8, 8), (1, 1)), gravity=0, boundaries=sides))
    sim.run(1, every=0.07)
    np.testing.assert_allclose(sim.velocity[0], 0.1, rtol=1e-3)


SLOW = {
    "sine": lambda t: 0.01 * math.sin(t),
    "float32": lambda t: np.float32(0.01) * np.sin(np.float32(t)),
    "parabola": lambda t: 1e-3 * t * t,
    "decay": lambda t: 0.01 * math.exp(-t),
    "table": lambda t: np.interp(t, ROWS, 0.01 * np.sin(ROWS)),
    "held": lambda t: 0.01 * math.sin(int(20 * t) / 20),
    "random": lambda t: 0.01 + 1e-3 * RANDOM.normal(),
}
ROWS, RANDOM = np.linspace(0, 5, 1500), np.random.default_rng(0)


@pytest.mark.parametrize("name", SLOW)
def test_a_slow_function_costs_no_steps(name):
    assert gained(fed(SLOW[name]), 3)[1] <= 1.05 * gained(fed(Harmonic(0.01, 7)), 3)[1]


def test_a_function_that_its_caller_changes_is_looked_at_again():
    size = [0.0]
    sim = Simulation(fed(lambda t: size[0] * math.sin(400 * t)))
    sim.run(0.1)
    size[0], before = 0.01, sim.steps
    sim.run(0.2)
    assert sim.steps - before == pytest.approx(0.1 * 400 / (2 * math.pi) * 32, rel=0.1)


def busy(t):
    return 0.02 * (t > 0.1) + 0.01 * math.sin(300 * t * t) * (t > 0.2)


def test_a_restart_takes_the_same_steps(tmp_path):
    whole, parts = Simulation(fed(busy)), Simulation(fed(busy))
    whole.step(100)
    for k in range(20):
        parts.step(5)
        if k % 2:
            parts = pickle.loads(pickle.dumps(parts))
        else:
            parts.save(tmp_path / "saved")
            parts = Simulation.load(tmp_path / "saved", case=parts.case)
    assert whole.time > 0.21
    assert_identical(whole, parts)


@pytest.mark.parametrize(
    "way", [Harmonic((0.01, 0), 1), lambda t: (0.01 * math.sin(2 * math.pi * t), 0)]
)
def test_a_tank_moves_on_a_clock_in_epoch_seconds(way):
    case = Case(Grid((4, 4), (9, 9)), gravity=0, boundaries=periodic("xy"), frame=Motion(way))
    sim = Simulation(case, dtype="float64")
    sim.time = 1.7e9
    sim.run(1.7e9 + 0.5)
    np.testing.assert_allclose(sim.velocity[0], 0.04 * math.pi, rtol=0.01)


@pytest.mark.parametrize("period", [1e-3, 1, 1e5])
@pytest.mark.parametrize("is_function", [False, True])
def test_the_first_pressure_has_the_first_acceleration(period, is_function):
    wave = Harmonic((1, 0), period, math.pi / 2)
    frame = Motion((lambda t: wave(t)) if is_function else wave)
    scheme = Scheme(max_dt=period)
    case = Case(
        Grid((8, 8), (1, 1)), gravity=0, fill=Box((0, 0), (1, 1)), frame=frame, scheme=scheme
    )
    sim = Simulation(case, dtype="float64")
    slope = 8 * np.diff(sim.pressure, axis=0) / case.liquid.density
    np.testing.assert_allclose(slope, (2 * math.pi / period) ** 2, rtol=1e-3)


@pytest.mark.parametrize(
    "valve", [lambda t: 0.5 * (0 < t < 0.01), lambda t: np.sign(t) - (t > 0.005)]
)
def test_a_jump_just_after_the_start_hides_nothing(valve):
    assert gained(fed(valve), 0.3)[0] == pytest.approx(0.005, rel=1e-6)


def test_a_table_of_steps_is_exact_in_few_steps():
    travel, steps = gained(fed(Series([0, 0.5, 0.7, 2], [0, 0.1, 0, 0], "step")), 2)
    assert travel == pytest.approx(0.02, rel=1e-6) and steps < 100


def moved(what, motion, **options):
    if what == "tank":
        return tank(frame=motion, **options)
    paddle = Body(Box((0.3, 0.1), (0.6, 0.5)), motion=motion)
    return tank(bodies={"paddle": paddle}, boundaries={"y+": Open()}, **options)


def velocity_after(case, until, **options):
    sim = Simulation(case, dtype="float64")
    sim.run(until, **options)
    return sim.velocity * sim.fraction * sim.open_volume, sim.steps


def assert_near(got, right, share):
    assert abs(got - right).max() < share * abs(right).max()


STROKE = Harmonic((0.02, 0), 0.8, ramp=0.5)


@pytest.mark.parametrize("what", ["tank", "paddle"])
def test_a_rounded_path_is_the_smooth_one(what):
    right, steps = velocity_after(moved(what, Motion(STROKE)), 0.7)
    got, own = velocity_after(moved(what, Motion(lambda t: STROKE(t).round(6))), 0.7)
    assert_near(got, right, 0.03)
    assert own < 1.5 * steps


LEAPS = {
    "function": Motion(lambda t: (0.05 * (t > 0.3), 0)),
    "nearest row": Motion(lambda t: STROKE(int(50 * t) / 50)),
    "rotation": Motion(rotation=lambda t: 0.1 * (t > 0.3)),
    "table": Motion(Series([0, 0.3, 0.3 + 1e-9], [(0, 0), (0, 0), (0.05, 0)])),
}


@pytest.mark.parametrize("what", ["tank", "paddle"])
@pytest.mark.parametrize("name", LEAPS)
def test_a_path_that_jumps_is_refused(what, name):
    with pytest.raises(SimulationError, match=f"{what}'? jumps by"):
        velocity_after(moved(what, LEAPS[name]), 0.7)


def test_an_angle_may_wrap_round():
    got, right = (
        velocity_after(moved("paddle", Motion(rotation=angle), scheme=Scheme(dt=0.01)), 0.4)[0]
        for angle in (lambda t: math.remainder(3.1 + t * t, math.tau), lambda t: 3.1 + t * t)
    )
    assert_near(got, right, 1e-6)


def test_a_sharp_move_of_a_table_has_its_speed():
    move = Series([0, 0.3, 0.3001, 1], [(0, 0), (0, 0), (1e-3, 0), (1e-3, 0)])
    sim = Simulation(
        dataclasses.replace(shaken(float, gravity=0), frame=Motion(move)), dtype="float64"
    )
    sim.run(0.4)
    assert float(sim.history["u"][:, 0].min()) == pytest.approx(-1.5 * 1e-3 / 1e-4, rel=0.02)


class Steered:
    """A path that follows `STROKE`, by its place, speed or acceleration: that of this `order`."""

    def __init__(self, order):
        self.order, self.time, self.rates = order, 0.0, np.zeros(3)

    def __call__(self, t):
        return self.rates @ (1, t - self.time, (t - self.time) ** 2 / 2), 0

    def steer(self, sim):
        (_, speed, push), gap = self.rates, sim.time - self.time
        self.time, self.rates = sim.time, np.array([self(sim.time)[0], speed + push * gap, 0])
        before, now, after = STROKE(sim.time + 1e-3 * np.arange(-1, 2))[:, 0]
        wanted = now, (after - before) / 2e-3, (after - 2 * now + before) / 1e-6
        self.rates[self.order] = wanted[self.order]


@pytest.mark.parametrize(("what", "order"), [("tank", 0), ("tank", 1), ("paddle", 0)])
def test_a_path_that_is_steered_by_leaps_is_refused(what, order):
    path = Steered(order)
    with pytest.raises(SimulationError, match=f"its {('place', 'speed')[order]} would leap"):
        velocity_after(moved(what, Motion(path)), 0.7, each_step=path.steer)


@pytest.mark.parametrize(("what", "order"), [("tank", 2), ("paddle", 1)])
def test_a_path_may_be_steered_by_its_rate(what, order):
    path, scheme = Steered(order), Scheme(max_dt=0.002)
    got, right = (moved(what, Motion(own), scheme=scheme) for own in (path, STROKE))
    got = velocity_after(got, 0.8, each_step=path.steer)[0]
    assert_near(got, velocity_after(right, 0.8)[0], 0.1)


def driven_by(what, record):
    if what == "inlet":
        return fed(lambda t: record(t))
    if what == "gravity":
        return tank(gravity=lambda t: 9.81 + 100 * record(t))
    return moved(what, Motion(lambda t: (record(t), 0)))


@pytest.mark.parametrize("every", [None, 0.13])
@pytest.mark.parametrize("what", ["inlet", "gravity", "tank", "paddle"])
def test_a_run_reaches_the_end_of_a_record_and_no_further(what, every):
    def endless(t):
        return 0.01 * math.sin(2 * t) ** 2

    def record(t):
        return endless(t) if 0 <= t <= 0.5 else 1 / 0

    sim, right = (Simulation(driven_by(what, own), dtype="float64") for own in (record, endless))
    sim.run(0.5, every=every), right.run(0.5, every=every)
    for own in (sim, pickle.loads(pickle.dumps(sim))):
        assert_near(
            own.velocity * own.fraction + 1e-9, right.velocity * right.fraction + 1e-9, 0.03
        )
        with pytest.raises(SimulationError, match="ZeroDivisionError"):
            own.step()
        with pytest.raises(SimulationError, match=r"failed at t = 0\.501 s"):
            own.run(0.501)
        assert own.time == 0.5


def test_a_hole_in_a_record_is_not_filled():
    with pytest.raises(SimulationError, match="must be a finite"):
        gained(fed(lambda t: math.nan if 0.2 < t < 0.24 else 0.01), 0.5)
