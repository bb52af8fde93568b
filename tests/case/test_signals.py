"""Signals, and their place in files."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nn4pdes import (
    Box,
    Case,
    CaseError,
    CheckpointError,
    Grid,
    Harmonic,
    Inlet,
    Motion,
    Open,
    Porous,
    Region,
    Series,
    Simulation,
    Waves,
    cases,
)

from ..helpers import assert_identical, assortment, periodic


def felt_gravity(signal, times):
    sim, found = Simulation(Case(Grid((2, 2), (1, 1)), gravity=signal)), []
    for sim.time in times:
        found.append(sim._engine.gravity)
    return np.array(found)


@given(st.floats(0.1, 9), st.floats(-4, 4), st.floats(0, 3), st.floats(0, 9))
def test_a_harmonic(period, phase, ramp, time):
    signal = Harmonic((1, -2), period, phase, ramp)
    plain = np.sin(2 * np.pi * time / period + phase) * np.array([1, -2])
    np.testing.assert_allclose(felt_gravity(signal, [time])[0], signal(time), atol=1e-12)
    assert (abs(signal(time)) <= abs(plain) + 1e-12).all()
    if time >= ramp:
        np.testing.assert_allclose(signal(time), plain, atol=1e-12)


@given(st.lists(st.floats(0.05, 1), min_size=4, max_size=9), st.integers(0, 99))
def test_a_spline_follows_a_cubic_and_keeps_its_ends(gaps, seed):
    rng, knots = np.random.default_rng(seed), np.cumsum(gaps)
    cubic, times = (
        np.polynomial.Polynomial(rng.normal(size=4)),
        np.append(rng.uniform(-1, 9, 9), knots),
    )
    exact = cubic(times.clip(knots[0], knots[-1]))
    np.testing.assert_allclose(Series(knots, cubic(knots), "spline")(times), exact, atol=1e-7)
    np.testing.assert_allclose(
        felt_gravity(Series(knots, cubic(knots), "spline"), times)[:, 1], -exact, atol=1e-7
    )


def test_a_table_calls_no_python_in_a_step(monkeypatch):
    sim = Simulation(assortment("plic")["open_water"])
    for kind in (Harmonic, Series):
        monkeypatch.delattr(kind, "__call__")
    sim.step(3)
    assert sim.time > 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Harmonic(1, 0), "period"),
        (lambda: Series([0, 0], [1, 2]), "must rise"),
        (lambda: Series([0, 1], [1, 2, 3]), "for each of its 2 times"),
        (lambda: Waves.solitary(0.4, 0.4), "the limit is 0.312 m"),
        (lambda: cases.dam_break(8, frame=Motion(0.1)), "translation must be 2 numbers"),
        (lambda: cases.dam_break(8, 3, frame=Motion(rotation=1)), "rotation vector"),
        (lambda: cases.dam_break(8, gravity=lambda: 1), "function for gravity failed"),
        (lambda: cases.rising_bubble(frame=Motion(rotation=1)), "no swirl"),
        (lambda: cases.rising_bubble(frame=Motion(Harmonic((1, 0), 1))), "along the axis"),
        (lambda: cases.hysing(boundaries=periodic("x"), frame=Motion(rotation=1)), "periodic axis"),
    ],
)
def test_bad_signals_are_refused(make, message):
    with pytest.raises(CaseError, match=message):
        make()


def test_a_case_file_holds_all_but_functions(tmp_path):
    times = np.linspace(0, 1, 2000)
    case = assortment("plic")["open_water"]
    long = dataclasses.replace(case, frame=Motion(Series(times, np.outer(times**2, (1, 0)))))
    for own in (case, long, cases.sloshing(gravity=Harmonic(1, 2)), cases.wave_tank()):
        own.to_toml(tmp_path / "case.toml")
        assert Case.from_toml(tmp_path / "case.toml") == own
    sides = {"x-": Inlet(1, profile=lambda x, y: y), "y+": Open()}
    with pytest.raises(CaseError, match=r"boundaries\.x-\.profile is a Python function"):
        cases.dam_break(8, boundaries=sides).to_toml(tmp_path / "case.toml")


NAMED = {
    "gravity": {"gravity": lambda t: 9 + t},
    "frame.rotation": {"frame": Motion(rotation=lambda t: t * t)},
    "boundaries.x+.velocity": {"boundaries": {"x+": Inlet(lambda t: t), "y+": Open()}},
    "boundaries.y+.where": {"boundaries": {"y+": Open(where=Region(lambda x, y: x - 0.3))}},
    "absorption.shape": {"absorption": Porous(Region(lambda x, y: x - 0.3), 1, 20)},
}


@pytest.mark.parametrize("name", NAMED)
def test_a_checkpoint_only_names_a_function(name):
    case = cases.dam_break(16, **NAMED[name])
    sim = Simulation(case)
    sim.step(3)
    sim.save("run.checkpoint")
    with pytest.raises(CheckpointError, match=name.replace("+", r"\+") + ".*case="):
        Simulation.load("run.checkpoint")
    with pytest.raises(CaseError, match="another fill"):
        Simulation.load(
            "run.checkpoint", case=dataclasses.replace(case, fill=Box((0, 0), (1, 0.1)))
        )
    others = [
        Simulation.load("run.checkpoint", case=case),
        copy.deepcopy(sim),
        pickle.loads(pickle.dumps(sim)),
    ]
    for own in (sim, *others):
        own.step(3)
    for other in others:
        assert_identical(other, sim)


@pytest.mark.parametrize("cells", [12, 40])
def test_a_checkpoint_stores_a_profile(cells):
    def case(power):
        inlet = Inlet(1, profile=lambda x, y, z: y**power + z)
        return Case(Grid((4, cells, cells), (0.2, 1, 1)), boundaries={"x-": inlet, "x+": Open()})

    sim = Simulation(case(1))
    sim.save("run.checkpoint")
    others = [Simulation.load("run.checkpoint", case=own) for own in (None, case(1))]
    for own in (sim, *others):
        own.step(2)
    for other in others:
        assert_identical(other, sim)
    with pytest.raises(CaseError, match="another boundaries"):
        Simulation.load("run.checkpoint", case=case(2))
