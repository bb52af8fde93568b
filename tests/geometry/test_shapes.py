import functools
import math
import operator
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nn4pdes import Box, Case, CaseError, Grid, Region, Simulation, Sphere, measure

SQUARE, CUBE = Grid((23, 17), (1, 1)), Grid((17, 13, 19), (1, 1, 1))
inner = st.floats(0.35, 0.65)


@given(
    st.lists(st.floats(0, 0.49), min_size=2, max_size=2),
    st.lists(st.floats(0.5, 1.2), min_size=2, max_size=2),
)
def test_a_box_is_the_product_of_its_overlaps(low, high):
    overlaps = [
        (np.minimum(x + h / 2, b) - np.maximum(x - h / 2, a)).clip(0) / h
        for x, h, a, b in zip(SQUARE.centres, SQUARE.spacing, low, high)
    ]
    np.testing.assert_allclose(Box(low, high).fraction(SQUARE), np.outer(*overlaps), atol=1e-8)


@given(inner, inner, inner, st.floats(0.01, 0.3))
def test_spheres_have_their_volume(x, y, z, r):
    assert Sphere((x, y), r).fraction(SQUARE).mean() == pytest.approx(math.pi * r**2, rel=1e-9)
    assert Sphere((x, y, z), r).fraction(CUBE).mean() == pytest.approx(
        4 / 3 * math.pi * r**3, rel=2e-3
    )


def test_rings_are_weighted_by_radius():
    grid = Grid((20, 20), (1, 1), axisymmetric=True)
    for fill, volume in [
        (Sphere((0, 0.5), 0.31), 4 / 3 * math.pi * 0.31**3),
        (Sphere((0.52, 0.5), 0.2), 2 * math.pi**2 * 0.52 * 0.2**2),
        (Box((0, 0), (0.33, 0.41)), math.pi * 0.33**2 * 0.41),
    ]:
        assert measure.volume(Simulation(Case(grid, fill=fill), dtype="float64")) == pytest.approx(
            volume
        )


@pytest.mark.parametrize(("grid", "limit"), [(SQUARE, 2e-4), (CUBE, 3e-3)])
def test_a_region_matches_the_sphere_that_it_describes(grid, limit):
    centre = (0.47, 0.52, 0.5)[: grid.ndim]
    region = Region(lambda *x: sum((a - c) ** 2 for a, c in zip(x, centre)) - 0.3**2)
    assert abs(region.fraction(grid) - Sphere(centre, 0.3).fraction(grid)).max() < limit
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(region)).fraction(grid), region.fraction(grid)
    )


def test_combinations():
    left, right, disc = (
        Box((0, 0), (0.31, 0.5)),
        Box((0.31, 0), (0.7, 0.5)),
        Sphere((0.5, 0.5), 0.15),
    )
    np.testing.assert_allclose(
        (left | right).fraction(SQUARE), Box((0, 0), (0.7, 0.5)).fraction(SQUARE)
    )
    assert (left - left).fraction(SQUARE).max() == 0
    assert (right & disc).fraction(SQUARE).mean() == pytest.approx(math.pi * 0.15**2 / 2)
    assert (~disc).fraction(SQUARE).mean() == pytest.approx(1 - math.pi * 0.15**2)
    lens = 0.15**2 * (2 * math.pi / 3 - math.sqrt(3) / 2)
    assert (disc & Sphere((0.65, 0.5), 0.15)).fraction(SQUARE).mean() == pytest.approx(
        lens, rel=1e-3
    )


def test_many_boxes():
    corners = (
        np.random.default_rng(0).uniform(0, 0.05, (5, 5, 5, 3)) + 0.2 * np.indices((5, 5, 5)).T
    )
    shape = Box((2, 2, 2), (3, 3, 3))
    for low in corners.reshape(-1, 3):
        shape |= Box(low, low + 0.1)
    assert shape.fraction(CUBE).mean() == pytest.approx(125 * 0.1**3)


def test_each_of_many_drops_costs_only_its_own_cells(monkeypatch):
    cells, cover = [], Sphere._cover
    monkeypatch.setattr(
        Sphere, "_cover", lambda s, c: cells.append(math.prod(c.shape)) or cover(s, c)
    )
    centres = (np.indices((20, 20)).reshape(2, -1).T + 0.5) / 20
    drops = functools.reduce(operator.or_, [Sphere(centre, 0.012) for centre in centres])
    fraction = drops.fraction(Grid((256, 256), (1, 1)))
    assert fraction.mean() == pytest.approx(400 * math.pi * 0.012**2, rel=1e-4)
    assert sum(cells) < fraction.size


def test_deep_shapes_work_up_to_a_limit():
    shape, exact = Box((0, 0), (1, 0.5)), np.ones((8, 1)) * (np.arange(8) < 4)
    for k, (i, j, m, n) in enumerate(np.random.default_rng(0).integers(0, 8, (600, 4))):
        shape = (shape | Box((i / 8, j / 8), ((i + 1) / 8, 1))) - Box(
            (0, n / 8), ((m + 1) / 8, (n + 1) / 8)
        )
        exact[i, j:], exact[: m + 1, n] = 1, 0
        if k == 450:
            case = pickle.loads(pickle.dumps(Case(Grid((8, 8), (1, 1)), fill=shape)))
            Simulation(case).save("saved")
            np.testing.assert_array_equal(Simulation.load("saved", case=case).fraction, exact)
    with pytest.raises(CaseError, match="limit is 1,000"):
        Case(SQUARE, fill=shape)


def test_the_parts_of_a_shape_count_each_time_that_they_are_used():
    def doubled(shape):
        return (shape | Sphere((0, 0), 1)) & shape

    with pytest.raises(CaseError, match="limit"):
        Case(SQUARE, fill=functools.reduce(lambda s, _: doubled(s), range(100), Sphere((0, 0), 2)))
