"""Setting `sim.time` where something depends on it."""

import copy
import dataclasses

import numpy as np
import pytest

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
    Periodic,
    Series,
    Simulation,
    Sphere,
    Waves,
    gauges,
    measure,
)

from ..helpers import FIELDS, assert_identical

TANK = Case(
    Grid((25, 15), (1, 0.6)), fill=Box((0, 0), (1, 0.3)), gauges={"p": gauges.Pressure((0.7, 0.1))}
)
BALL, PADDLE = Sphere((0.31, 0.25), 0.12), Box((-1, -1), (0.2, 1))
WAVES = {"x-": Waves(0.02, 0.5, 0.3), "y+": Open()}


def tank(**changes):
    return Simulation(dataclasses.replace(TANK, **changes), dtype="float64")


def moving(shape, *motion, **more):
    return {"bodies": {"b": Body(shape, motion=Motion(*motion))}, **more}


def water(sim):
    return measure.volume(sim) + measure.outflow(sim)


def driven(kind, shift):
    """Each with its signal so much earlier."""

    def way(t):
        return 0.1 * np.sin(t + shift)

    raft = Body(Box((0.7, 0.22), (0.9, 0.38)), density=500, velocity=(0.1, 0))
    ball = Body(BALL, motion=Motion(lambda t: (way(t), 0)))
    return {
        "ball": {"bodies": {"ball": ball, "raft": raft}},
        "paddle": moving(PADDLE, lambda t: (way(t), 0), boundaries={"y+": Open()}),
        "tank": {"frame": Motion(lambda t: (way(t), 0), way)},
        "gravity": {"gravity": lambda t: 9 + 10 * way(t)},
        "inlet": {"boundaries": {"x-": Inlet(lambda t: 0.2 - way(t), level=0.2), "y+": Open()}},
    }[kind]


@pytest.mark.parametrize("is_edited", [False, True])
@pytest.mark.parametrize("kind", ["ball", "paddle", "tank", "gravity", "inlet"])
def test_a_later_start_is_the_case_with_its_signals_shifted(kind, is_edited):
    late, shifted = tank(**driven(kind, 0)), tank(**driven(kind, 2))
    for sim in (late, shifted) * is_edited:
        with sim.edit() as fields:
            fields.fraction[14:16, 7:9] = 1
    late.time = 2
    assert list(late.history.time) == [2]
    for name in ("fraction", "velocity", "open_volume"):
        np.testing.assert_allclose(getattr(late, name), getattr(shifted, name), atol=1e-6)
    late.run(2.05), shifted.run(0.05)
    np.testing.assert_allclose(late.fraction, shifted.fraction, atol=1e-3)
    assert late.history["p"][0] == pytest.approx(float(shifted.history["p"][0]), rel=1e-6)


@pytest.mark.parametrize("kind", ["tank", "ball"])
def test_a_later_start_keeps_an_edited_velocity(kind):
    late, shifted = tank(**driven(kind, 0)), tank(**driven(kind, 2))
    for sim in (late, shifted):
        with sim.edit() as fields:
            fields.velocity[0] += np.cos(np.pi * TANK.grid.mesh()[1] / 0.3)
    late.time = 2
    if kind == "tank":
        np.testing.assert_allclose(late.velocity, shifted.velocity, atol=1e-12)
    # About the ball's new place the flow is projected again.
    assert measure.energy(late) == pytest.approx(measure.energy(shifted), rel=0.05)
    assert np.corrcoef(late.velocity.ravel(), shifted.velocity.ravel())[0, 1] > 0.8


def test_a_later_start_does_not_put_one_body_inside_another():
    ball = Body(BALL, motion=Motion(Series([0, 1], [(0, 0), (0.5, 0)])))
    sim = tank(bodies={"ball": ball, "raft": Body(Box((0.7, 0.2), (0.9, 0.4)), density=500)})
    untouched = copy.deepcopy(sim)
    with pytest.raises(CaseError, match="'raft' starts inside body 'ball'"):
        sim.time = 1
    sim.step(2), untouched.step(2)
    assert_identical(sim, untouched)


@pytest.mark.parametrize(
    ("changes", "time", "cause"),
    [
        (
            moving(PADDLE, Series([0, 10], [(0, 0), (0.2, 0)]), boundaries={"y+": Open()}),
            5,
            "'b' would leap",
        ),
        (moving(Box((0.2, 0.2), (0.6, 0.3)), None, lambda t: 3 * t), 0, "'b' would leap"),
        (moving(BALL, lambda t: (0, 0) if t < 1 else 1 / 0), 2, "ZeroDivisionError"),
        ({"frame": Motion(Harmonic((0.01, 0), 1))}, 0.4, "tank's velocity"),
        ({"frame": Motion(rotation=lambda t: 0.1 * t)}, 1, "tank's tilt"),
        ({"frame": Motion(rotation=Harmonic(0.1, 1))}, 0.4, "tank's spin"),
        ({"boundaries": WAVES}, 0, "waves at x-"),
        ({"boundaries": WAVES}, 5.1, "waves at x-"),
    ],
)
def test_a_leap_is_refused_and_changes_nothing(changes, time, cause):
    sim, untouched = tank(**changes), tank(**changes)
    sim.run(0.1), untouched.run(0.1)
    with pytest.raises(CaseError, match=f"cannot be set from 0.1 s to {time} s: .*{cause}"):
        sim.time = time
    sim.step(2), untouched.step(2)
    assert_identical(sim, untouched)
    assert sim.history.identical(untouched.history)


@pytest.mark.parametrize(
    ("changes", "now", "time"),
    [
        (moving(PADDLE, Harmonic((0.02, 0), 0.5), boundaries={"y+": Open()}), 0.5, 0),
        (moving(BALL, None, lambda t: 3 * t), 0.1, 0),
        (moving(BALL, Series([0, 0.1], [(0, 0), (0.01, 0)])), 0.2, 7),
        (
            moving(BALL, lambda t: (t / 4, 0), boundaries={"x-": Periodic(), "x+": Periodic()}),
            0.1,
            4.1,
        ),
        ({"frame": Motion(Harmonic((0.01, 0), 0.3), Harmonic(0.02, 0.3))}, 0.3, 0),
        ({"frame": Motion(lambda t: (3 * t, 0))}, 0.1, 0),
        ({"boundaries": WAVES}, 1.1, 5.1),
    ],
)
def test_a_time_at_which_all_is_the_same_goes_on_as_before(changes, now, time):
    sim, untouched = tank(**changes), tank(**changes)
    sim.run(now), untouched.run(now)
    before = water(sim)
    sim.time = time
    sim.run(time + 0.1), untouched.run(now + 0.1)
    assert water(sim) == pytest.approx(before, rel=1e-6)
    wet = [own.fraction * own.open_volume for own in (sim, untouched)]
    np.testing.assert_allclose(*wet, atol=0.03)


def test_a_solitary_wave_that_has_passed_can_be_sent_again():
    sim = tank(
        boundaries={"x-": Waves.solitary(0.03, 0.1, length=0.4), "y+": Open()},
        fill=Box((0, 0), (1, 0.1)),
    )
    sim.run(0.5)
    with pytest.raises(CaseError, match="waves at x-"):
        sim.time = 0
    sim.run(4)
    sim.time = 0
    before = measure.volume(sim)
    sim.run(1.5)
    assert measure.volume(sim) > before + 0.003


def test_an_inlet_follows_the_clock():
    valve = Series([0, 1, 2, 3], [0.1, 0.1, 0.02, 0.02], "linear")
    sim = tank(boundaries={"x-": Inlet.discharge(valve, level=0.2), "y+": Open()})
    sim.run(0.1)
    sim.time = 2.5
    before = measure.volume(sim)
    sim.run(2.6)
    assert measure.volume(sim) - before == pytest.approx(0.02 * 0.1, rel=1e-4)


def test_a_case_without_signals_does_not_notice():
    sim, untouched = (tank(fill=Box((0, 0), (0.4, 0.4))) for _ in range(2))
    sim.step(3)
    sim.time = -4
    sim.step(3), untouched.step(6)
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(sim, name), getattr(untouched, name))


def test_the_time_is_not_set_during_a_run():
    sim = tank()
    with pytest.raises(CaseError, match="during run"):
        sim.run(0.1, each_step=lambda own: setattr(own, "time", 0))
    sim.time = 0
    assert sim.history.time[-1] == 0


def test_the_time_that_waves_offer_is_taken():
    sim = tank(boundaries=WAVES)
    with pytest.raises(CaseError, match="begin at t = 0"):
        sim.time = -2
    sim.run(1.6)
    with pytest.raises(CaseError, match=r"the same is 1\.1 s.*history\.time -1\.6"):
        sim.time = 0
    sim.time = 1.1
