import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nn4pdes import Box, Case, CaseError, Grid, Mesh, Region, Simulation, Sphere, measure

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


def test_meshes():
    trimesh = pytest.importorskip("trimesh")
    ball = trimesh.creation.icosphere(3, 300)
    ball.export("ball.stl")
    cover = Mesh("ball.stl", scale=1e-3, offset=(0.5, 0.5, 0.5)).fraction(CUBE)
    assert cover.mean() == pytest.approx(ball.volume / 1e9, rel=1e-3)
    assert abs(cover - Sphere((0.5, 0.5, 0.5), 0.3).fraction(CUBE)).max() < 0.06

    brick = trimesh.creation.box(bounds=[(0.2, 0.3, -1), (0.6, 0.8, 0.45)])
    brick.invert()
    brick.export("brick.stl")
    assert (
        abs(
            Mesh("brick.stl").fraction(CUBE) - Box((0.2, 0.3, -1), (0.6, 0.8, 0.45)).fraction(CUBE)
        ).max()
        < 0.03
    )

    trimesh.Trimesh(ball.vertices, ball.faces[1:]).export("open.stl")
    with pytest.raises(CaseError, match="not closed"):
        Mesh("open.stl")
    with pytest.raises(CaseError, match="3D Mesh"):
        Case(SQUARE, obstacle=Mesh("ball.stl"))
