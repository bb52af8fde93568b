"""What a Series does between its rows, and what it then drives."""

import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import trapezoid

from nn4pdes import (
    Body,
    Box,
    Case,
    CaseError,
    Grid,
    Harmonic,
    Inlet,
    Motion,
    Open,
    Series,
    Simulation,
    gauges,
    measure,
)
from nn4pdes._case.signals import require_tables_in_reach
from nn4pdes._identity.identity import digest

from ..case.test_signals import felt_gravity
from ..core.driving.test_functions import assert_near, fed, gained, moved, velocity_after
from ..core.helpers import ran
from ..helpers import assert_identical, periodic

KINDS = ["monotone", "spline", "linear", "step"]


@given(st.integers(2, 12), st.integers(0, 999), st.sampled_from([(), (2,)]))
def test_by_default_it_stays_between_its_rows(rows, seed, width):
    rng = np.random.default_rng(seed)
    times = np.cumsum(10 ** rng.uniform(-3, 1, rows))
    values = rng.integers(-2, 3, (rows, *width)) * 10 ** rng.uniform(-2, 2, (rows, *width))
    series = Series(times, values)
    np.testing.assert_array_equal(series([-1, 1e3]), values[[0, -1]])
    np.testing.assert_allclose(series(times), values, atol=1e-12)
    for k in range(rows - 1):
        felt = felt_gravity(series, np.linspace(*times[k : k + 2], 9))
        rises = np.diff(felt if width else -felt[:, 1], axis=0)
        np.testing.assert_allclose(abs(rises).sum(0), abs(values[k + 1] - values[k]), atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "exact"), [("linear", [1, 2, 3, 2, -1, -1]), ("step", [1, 1, 3, 3, -1, -1])]
)
def test_lines_and_steps(kind, exact):
    series, times = Series([0, 2, 6], [1, 3, -1], kind), [-1, 1, 2, 3, 6, 7]
    assert series(times).tolist() == exact == (-felt_gravity(series, times)[:, 1]).tolist()


def test_smooth_rows_keep_the_splines_order():
    fine = np.linspace(0, 2, 999)
    errors = [
        abs(Series(times, np.tanh(times - 0.7))(fine) - np.tanh(fine - 0.7)).max()
        for times in (np.linspace(0, 2, 21), np.linspace(0, 2, 81))
    ]
    assert errors[1] < errors[0] / 4**3.5


def test_a_straight_run_stays_straight_beside_a_jump():
    series = Series([0, 1, 2, 3, 4, 4.01, 5, 6], [0, 1, 2, 3, 4, 14, 15, 16])
    np.testing.assert_allclose(series(np.linspace(0, 2, 19)), np.linspace(0, 2, 19), atol=1e-12)


VALVES = {
    "brief": ([0, 0.3, 0.301, 0.34, 0.341, 1], [0, 0, 1, 1, 0, 0]),
    "spike": ([0, 0.5, 0.51, 0.52, 0.53, 1], [0, 0, 1, 0, 0, 0]),
    "at the start": ([0, 0.03, 1], [1, 0, 0]),
}


@pytest.mark.parametrize("kind", ["monotone", "linear", "step"])
@pytest.mark.parametrize("name", VALVES)
def test_a_valve_lets_in_its_integral(name, kind):
    times, openings = VALVES[name]
    valve = Series(times, np.multiply(openings, 0.01), kind)
    sides = {"x-": Inlet.discharge(valve, level=0.2), "y+": Open()}
    sim = ran(Case(Grid((4, 4), (1, 1)), boundaries=sides), 0.6, dtype="float64")
    fine = np.linspace(0, 0.6, 200_001)
    assert measure.volume(sim) == pytest.approx(trapezoid(valve(fine), fine), rel=0.006)


@pytest.mark.parametrize(
    ("times", "values", "least"),
    [
        ([0, 1, 1 + 1e-9, 9], [0, 0, 1, 1], 1e-3),
        (
            t := np.arange(0, 5, 1e-3),
            np.sin(t) + np.random.default_rng(0).normal(0, 0.01, 5000),
            5e-4,
        ),
        (t, np.sin(2 * np.pi * t), 1 / 40),
    ],
)
def test_neither_a_jump_nor_noise_nor_many_rows_stall_a_run(times, values, least):
    assert gained(fed(Series(times, 0.01 * np.array(values))), 1.1)[1] < 1.1 / least


@pytest.mark.parametrize("kind", ["monotone", "linear", "step"])
@pytest.mark.parametrize("rows", [1, 3, 20])
def test_a_large_value_later_hides_no_pulse(rows, kind):
    times = np.arange(0, 60, 0.01)
    speeds = np.exp(-((times - 40) ** 2)) * (times > 20)
    speeds[30 : 30 + rows] = 0.002
    travel, _ = gained(fed(Series(times, speeds, kind)), 0.7)
    assert travel == pytest.approx(2e-5 * rows, rel=2e-3)


def test_a_large_move_later_hides_no_shake():
    times, shake = np.arange(0, 1, 1e-3), Harmonic((1e-4, 0), 0.04, ramp=0.1)
    table = Series([*times, 50, 60], [*shake(times), (0, 0), (1, 0)])
    got, right = (velocity_after(moved("tank", Motion(own)), 0.2)[0] for own in (table, shake))
    assert_near(got, right, 0.03)


def test_an_edge_shortens_only_the_steps_near_it():
    times = np.arange(0, 10, 1e-3)
    still = gained(fed(0.0), 2)[1]
    assert gained(fed(Series(times, 0.02 * (times > 9))), 2)[1] == still
    travel, steps = gained(fed(Series(times, 0.02 * (abs(times - 1) < 0.2995))), 2)
    assert travel == pytest.approx(0.02 * 0.599, rel=1e-4) and steps < still + 350


def test_a_restart_follows_a_table_by_the_same_steps():
    times = np.arange(0, 1, 1e-3)
    case = fed(Series(times, 0.02 * (times > 0.1) + 0.01 * np.sin(300 * times**2) * (times > 0.2)))
    whole, parts = Simulation(case), Simulation(case)
    whole.step(200)
    for _ in range(10):
        parts.step(20)
        parts = pickle.loads(pickle.dumps(parts))
    assert whole.time > 0.21
    assert_identical(whole, parts)


@pytest.mark.parametrize("moved", ["tank", "paddle"])
def test_a_sampled_sine_makes_the_waves_of_the_harmonic(moved):
    stroke, times = Harmonic((0.01, 0), 1.1, ramp=0.5), np.arange(0, 2.2, 0.05)

    def levels(signal):
        paddle = {"paddle": Body(Box((-0.1, -0.1), (0.08, 0.5)), motion=Motion(signal))}
        case = Case(
            Grid((32, 16), (0.8, 0.4)),
            fill=Box((0, 0), (0.8, 0.21)),
            boundaries={"y+": Open()},
            gauges={"level": gauges.Level(0.7)},
            **{"frame": Motion(signal)} if moved == "tank" else {"bodies": paddle},
        )
        history = ran(case, 2).history
        return np.interp(times[:40], history["time"], history["level"]) - 0.21

    exact = levels(stroke)
    for kind in ("monotone", "spline", "linear"):
        error = abs(levels(Series(times, stroke(times), kind)) - exact).max() / abs(exact).max()
        assert error < 0.015


def test_a_tank_on_straight_lines_has_their_speeds():
    frame = Motion(Series([0, 0.31, 0.77, 2], np.outer([0, 0, 0.23, -1], (1, 0)), "linear"))
    case = Case(Grid((4, 4), (9, 9)), gravity=0, boundaries=periodic("xy"), frame=frame)
    for until, speed in ((0.6, 0.5), (1.5, -1)):
        np.testing.assert_allclose(ran(case, until).velocity[0], -speed, rtol=1e-4)


def test_bad_kinds_are_refused():
    with pytest.raises(CaseError, match="did you mean 'linear'"):
        Series([0, 1], [0, 1], "lineal")
    with pytest.raises(CaseError, match='"step" cannot be a Motion\'s rotation'):
        Motion(rotation=Series([0, 1], [0, 1], "step"))


@pytest.mark.parametrize("kind", KINDS)
def test_the_kind_is_stored(kind):
    case = Case(Grid((4, 4), (1, 1)), gravity=Series([0, 0.1, 0.3, 1], [9, 9, 2, 5], kind))
    case = dataclasses.replace(case, fill=Box((0, 0), (0.5, 0.5)))
    case.to_toml("case.toml")
    assert Case.from_toml("case.toml") == pickle.loads(pickle.dumps(case)) == case
    sim = ran(case, 0.1)
    sim.save("run.checkpoint")
    other = Simulation.load("run.checkpoint")
    sim.step(3), other.step(3)
    assert_identical(sim, other)


def test_a_series_stored_with_no_kind_is_monotone_and_keeps_its_digest():
    former = Series.__new__(Series)
    vars(former).update(times=(0.0, 1.0), values=(2.0, 3.0))
    assert former == Series([0, 1], [2, 3]) and former(0.5) == 2.5
    assert digest(former) == digest({"Series": {"times": [0, 1], "values": [2, 3]}})
    assert len({digest(Series([0, 1], [2, 3], kind)) for kind in KINDS}) == 4


@pytest.mark.parametrize(
    ("first", "now", "until", "is_refused"),
    [
        (1.7e9, 0, None, True),
        (1.7e9, 0, 60, True),
        (43200, 0, 60, True),
        (-43200, 0, 60, True),
        (1000, 0, 1100, False),
        (1000, 0, None, False),
        (100, 0, 0.01, False),
        (0, 5000, 5001, False),
        (43200, 43200, 43201, False),
    ],
)
def test_a_table_on_another_clock(first, now, until, is_refused):
    signals = [9.81, Series([first, first + 60], [0, 1])]
    try:
        require_tables_in_reach(signals, now, until)
    except CaseError as error:
        assert is_refused and "times - times[0]" in str(error)
    else:
        assert not is_refused
