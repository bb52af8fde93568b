"""The limits on gauges, bodies and paths, and many of them together."""

import numpy as np
import pytest

from nn4pdes import (
    Body,
    Box,
    Case,
    CaseError,
    Grid,
    HalfSpace,
    Harmonic,
    Motion,
    Series,
    Simulation,
    Sphere,
    gauges,
)
from nn4pdes._case import case as case_module
from nn4pdes._setup import bodies

GRID, CUBE = Grid((32, 32), (1, 1)), Grid((16, 16, 16), (0.16, 0.16, 0.16))


@pytest.mark.parametrize(
    ("key", "item", "most"),
    [("gauges", gauges.Level(0.5), 10_000), ("bodies", Body(Sphere((0.5, 0.5), 0.1)), 2_000)],
)
def test_too_many_are_refused(key, item, most):
    given = {f"a{k}": item for k in range(most)}
    assert len(getattr(Case(GRID, **{key: given}), key)) == most
    with pytest.raises(CaseError, match=f"at most {most:,} {key}, not {most + 1:,}"):
        Case(GRID, **{key: given | {"b": item}})


def test_a_checkpoint_from_before_a_limit_opens(tmp_path, monkeypatch):
    case = Case(GRID, gauges={name: gauges.Level(0.5) for name in "abc"})
    Simulation(case).save(tmp_path / "a.checkpoint")
    monkeypatch.setattr(case_module, "MOST_GAUGES", 2)
    assert list(Simulation.load(tmp_path / "a.checkpoint").history) == list("abc")


@pytest.mark.parametrize(
    ("shape", "path"),
    [
        (HalfSpace((0.03, 0, 0), (1, 0, 0)), Harmonic((30, 0, 0), 2)),
        (Box((-50, -1, -1), (0.03, 1, 1)), Series([0, 1], [(0, 0, 0), (-30, 0, 0)])),
        (Box((-1, -1, -1), (0.03, 1, 1)), Harmonic((30, 30, 30), 2)),
    ],
)
def test_a_path_in_millimetres_is_refused(shape, path):
    with pytest.raises(CaseError, match=r"body 'a': its path goes 30 m along x, .* is 0.16 m"):
        Simulation(Case(CUBE, bodies={"a": Body(shape, motion=Motion(path))}))


def test_a_small_body_may_go_any_distance():
    ball = Body(
        Sphere((0.08,) * 3, 0.03), motion=Motion(Series([0, 1e5], [(0, 0, 0), (1e3, 0, 0)]))
    )
    (sim := Simulation(Case(CUBE, bodies={"a": ball}))).run(0.02)
    assert sim.bodies["a"].position[0] == pytest.approx(0.0802)


def test_a_gauge_looks_only_at_the_bodies_beside_it(monkeypatch):
    """Each block stands on the floor, under one gauge."""
    count, calls, solid_at = 16, [], bodies.Placed.solid_at
    monkeypatch.setattr(bodies.Placed, "solid_at", lambda *a: calls.append(1) or solid_at(*a))
    blocks = {f"b{k}": Body(Box((k + 0.1, -1), (k + 0.9, 0.4 + k / 50))) for k in range(count)}
    levels = {f"h{k}": gauges.Level(k + 0.5) for k in range(count)}
    grid, fill = Grid((10 * count, 15), (count, 1.5)), Box((0, 0), (count, 1))
    history = Simulation(Case(grid, fill=fill, bodies=blocks, gauges=levels)).history
    np.testing.assert_allclose([history[name][0] for name in levels], 1, atol=1e-5)
    assert len(calls) <= 4 * count
