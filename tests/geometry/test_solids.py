"""The shapes that bodies brought, and moving any shape."""

import pickle

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from nn4pdes import (
    Box,
    Case,
    CaseError,
    Cylinder,
    Grid,
    HalfSpace,
    Heightmap,
    Mesh,
    Polygon,
    Region,
    Sphere,
)

PLANE, SPACE = Grid((40, 50), (1, 1)), Grid((24, 20, 22), (1, 1, 1))
ELL = Polygon([(0.2, 0.2), (0.7, 0.2), (0.7, 0.4), (0.4, 0.4), (0.4, 0.8), (0.2, 0.8)])


def moments(shape, grid):
    cover = shape.fraction(grid)
    return cover.mean(), np.array([np.average(x, weights=cover) for x in grid.mesh()])


@pytest.mark.parametrize(
    ("shape", "grid", "volume"),
    [
        (HalfSpace((0.5, 0.3), (-0.2, 1)), PLANE, 0.3),
        (HalfSpace((0.5, 0.5, 0.6), (0.1, 0.2, -1)), SPACE, 0.4),
        (HalfSpace((0.5, 0.5), (1, 0)), PLANE, 0.5),
        (Cylinder((0.3, 0.3, 0.3), (0.6, 0.7, 0.3), 0.2), SPACE, np.pi * 0.04 * 0.5),
        (Cylinder((0.3, 0.3), (0.6, 0.7), 0.1), PLANE, 0.1),
        (ELL, PLANE, 0.18),
        (Polygon([*ELL.points[::-1], ELL.points[-1]]), PLANE, 0.18),
        (Heightmap([0.1, 0.5, 0.3], 0.5, 0.25), PLANE, 0.025 + 0.075 + 0.1 + 0.075),
        (Heightmap([[0.1, 0.3], [0.5, 0.9]], (1, 1)), SPACE, 0.45),
    ],
)
def test_volumes(shape, grid, volume):
    assert moments(shape, grid)[0] == pytest.approx(volume, rel=2e-3)
    assert pickle.loads(pickle.dumps(shape)) == shape


def test_a_heightmap_is_indexed_by_x_first():
    depths = Heightmap([[0.1, 0.1], [0.9, 0.9]], (1, 1)).fraction(SPACE).mean(2)
    np.testing.assert_allclose(depths, 0.1 + 0.8 * SPACE.mesh()[0][..., 0], atol=1e-4)


def test_a_rod_thinner_than_a_cell_is_not_lost():
    rod = Cylinder((0.113, 0.2), (0.913, 0.8), 0.002)
    assert moments(rod, PLANE)[0] == pytest.approx(0.004, rel=0.02)


FLAT = [
    Box((0.3, 0.35), (0.6, 0.55)),
    ELL.translated((0.05, 0)),
    Cylinder((0.4, 0.4), (0.6, 0.5), 0.1),
    Box((0.3, 0.3), (0.6, 0.6)) - Sphere((0.6, 0.6), 0.15),
    Region(lambda x, y: (x - 0.5) ** 2 + 4 * (y - 0.45) ** 2 - 0.04),
]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sampled_from(FLAT), st.floats(-7, 7), st.floats(-0.05, 0.05))
def test_a_turn_keeps_the_area_and_the_centroid(shape, angle, shift):
    area, centre = moments(shape, PLANE)
    found = moments(shape.rotated(angle).translated((shift, 0)), PLANE)
    assert found[0] == pytest.approx(area, rel=2e-3)
    np.testing.assert_allclose(found[1], np.add(centre, (shift, 0)), atol=1e-3)


def test_a_turn_is_anticlockwise_about_its_point():
    turned = Box((0.6, 0.5), (0.9, 0.6)).rotated(np.pi / 2, about=(0.5, 0.5))
    np.testing.assert_allclose([turned.low, turned.high], [(0.4, 0.6), (0.5, 0.9)])
    assert HalfSpace((0, 0.3), (0, 1)).rotated(np.pi / 2).normal == pytest.approx((-1, 0))


def test_turns_in_space_compose_for_boxes_and_meshes(tmp_path):
    low, high, first, second = (0.4, 0.45, 0.3), (0.6, 0.55, 0.7), (0.3, -0.8, 0.2), (1, 0, 0.5)
    trimesh.creation.box(bounds=[low, high]).export(tmp_path / "box.stl")
    turn = Rotation.from_rotvec(second) * Rotation.from_rotvec(first)

    def inside(*position):
        own = turn.inv().apply(np.stack(position, -1).reshape(-1, 3) - (0.5, 0.55, 0.5))
        return (abs(own) - (0.1, 0.05, 0.2)).max(1).reshape(position[0].shape)

    for shape in (Box(low, high), Mesh(tmp_path / "box.stl")):
        moved = shape.rotated(first).translated((0, 0.05, 0)).rotated(second)
        assert abs(moved.fraction(SPACE) - Region(inside).fraction(SPACE)).max() < 0.04


@pytest.mark.parametrize(
    "shape",
    [
        ELL | HalfSpace((0, 0.1), (0.1, 1)),
        Box((0.1, 0.2), (0.3, 0.5)).rotated(0.3).translated((0.1, 0)),
        Cylinder((0.3, 0.3), (0.6, 0.7), 0.1),
        Heightmap(np.linspace(0.1, 0.3, 2000), 1).rotated(0.1),
    ],
)
def test_case_files_hold_them(shape):
    Case(PLANE, obstacle=shape).to_toml("case.toml")
    assert Case.from_toml("case.toml").obstacle == shape


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: HalfSpace((0, 0), (0, 0)), "must not be zero"),
        (lambda: HalfSpace((0, 0), (0, 0, 1)), "normal must be 2 numbers"),
        (lambda: Cylinder((0, 0, 0), (0, 0, 0), 1), "must differ"),
        (lambda: Polygon([(0, 0), (1, 1)]), "three or more"),
        (lambda: Polygon([(0, 0), (1, 1), (2, 2)]), "no area"),
        (lambda: Polygon([(0, 0), (1, 1), (1, 0), (0, 2)]), "crosses another"),
        (lambda: Heightmap([1, np.nan], 1), "NaN"),
        (lambda: Heightmap([[1, 2], [3, 4]], 1), "size must be 2 numbers"),
        (lambda: ELL.rotated((0, 0, 1)), "is a number"),
        (lambda: Sphere((0, 0, 0), 1).rotated(1), "rotation vector"),
        (lambda: ELL.translated((0, 0, 1)), "2D Polygon, but the offset is 3D"),
        (lambda: Region(lambda x, y: y).rotated(1), "needs about="),
    ],
)
def test_bad_ones_are_named(make, words):
    with pytest.raises(CaseError, match=words):
        make()
