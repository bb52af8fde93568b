"""Polygons of many points, against the plain formulas."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nn4pdes import CaseError, Grid, Polygon, Sphere
from nn4pdes._geometry import segments


def star(rng, count):
    turns = np.exp(2j * np.pi * (np.arange(count) + rng.random(count)) / count)
    corners = 0.5 + 0.5j + rng.uniform(0.1, 0.45, count) * turns
    return np.c_[corners.real, corners.imag]


def circle(count):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return 0.5 + 0.3 * np.c_[np.cos(angles), np.sin(angles)]


def turn(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=3, max_size=8), st.booleans()
)
def test_a_crossing_is_found_among_sides_that_touch_and_overlap(corners, is_turned):
    sides = list(zip(corners, corners[1:] + corners[:1]))
    crosses = any(
        turn(*p, q[0]) * turn(*p, q[1]) < 0 and turn(*q, p[0]) * turn(*q, p[1]) < 0
        for p, q in itertools.combinations(sides, 2)
    )
    points = np.array(corners) @ ([[0.6, 0.8], [-0.8, 0.6]] if is_turned else np.eye(2))
    assert (segments.crossing_side(points) is not None) == crosses


@given(st.integers(0, 999), st.integers(5, 300))
def test_the_distance_and_the_inside(seed, count):
    from matplotlib.path import Path

    rng = np.random.default_rng(seed)
    corners, points = star(rng, count), rng.random((200, 2))
    ways, offsets = np.roll(corners, -1, 0) - corners, points[:, None] - corners
    shares = ((offsets * ways).sum(-1) / (ways**2).sum(-1)).clip(0, 1)
    exact = np.linalg.norm(offsets - shares[..., None] * ways, axis=-1).min(1)
    exact[Path(corners).contains_points(points)] *= -1
    for reach in (0.02, np.inf):
        found = segments.SideTree(corners).distance(*points.T, reach)
        np.testing.assert_allclose(found, exact.clip(-reach, reach), atol=1e-12)


def test_the_work_hardly_grows_with_the_points(monkeypatch):
    grid, work, plain = Grid((24, 24), (1, 1)), [], segments._distance
    monkeypatch.setattr(segments, "_distance", lambda p, *a: work.append(p.size) or plain(p, *a))
    exact, totals = Sphere((0.5, 0.5), 0.3).fraction(grid), []
    for count in (500, 8000):
        np.testing.assert_allclose(Polygon(circle(count)).fraction(grid), exact, atol=1e-3)
        totals.append(sum(work) - sum(totals))
    assert totals[1] < 3 * totals[0]


def test_one_crossing_among_many_points():
    points = circle(3000)
    points[[2000, 2001]] = points[[2001, 2000]]
    points[2000] += (points[2000] - 0.5) * 0.002
    points[2001] += (points[2001] - 0.5) * 0.002
    with pytest.raises(CaseError, match="crosses another"):
        Polygon(points)


def test_too_many_points():
    with pytest.raises(CaseError, match="at most 100,000 points"):
        Polygon(circle(100_001))


def test_a_pickle_holds_only_the_points():
    polygon = Polygon(circle(99))
    before = pickle.dumps(polygon)
    polygon.fraction(Grid((4, 4), (1, 1)))
    assert pickle.dumps(polygon) == before
