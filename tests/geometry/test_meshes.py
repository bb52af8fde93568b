import bz2
import gzip
import lzma
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from nn4pdes import Box, Case, CaseError, Grid, Mesh, Simulation, Sphere

from .exporters import (
    ball,
    binary_stl,
    brick,
    fans,
    obj,
    ply,
    prism,
    quartered,
    ring,
    text_stl,
    volume,
)

pytestmark = pytest.mark.filterwarnings("error")
GRID = Grid((16, 16, 16), (1, 1, 1))
# Its faces lie on those of cells, so its volume is exact.
CUBE = brick(0.25, 0.75)
ELL = prism([(0.75, 0.5), (0.5, 0.5), (0.5, 0.75), (0.25, 0.75), (0.25, 0.25), (0.75, 0.25)], 0, 1)
TEXT = text_stl(CUBE)


def loaded(content, name="a.stl", **options):
    content = binary_stl(content) if isinstance(content, np.ndarray) else content
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Mesh(name, **options)


def held(content, name="a.stl"):
    return loaded(content, name).fraction(GRID).mean()


def joined(*parts):
    return np.concatenate(parts)


def turned(triangles):
    return (
        Rotation.from_rotvec((0.3, 0.5, 0.7))
        .apply(triangles.reshape(-1, 3) - 0.5)
        .reshape(-1, 3, 3)
        + 0.5
    )


FILES = {
    "text.stl": TEXT,
    "capitals.STL": TEXT.upper(),
    "windows.stl": TEXT.replace("\n", "\r\n").encode("utf-8-sig") + b"\x1a",
    "mac.stl": TEXT.replace("\n", "\r"),
    "wide.stl": TEXT.encode("utf-16"),
    "one_line.stl": TEXT.replace("\n", " "),
    "latin.stl": text_stl(CUBE, "pièce").encode("latin-1"),
    "keywords.stl": text_stl(CUBE, "vertex loop facet endloop"),
    "commas.stl": TEXT.replace(".", ","),
    "patches.stl": "".join(text_stl(part) for part in np.split(CUBE, 6)),
    "solid_header.stl": binary_stl(CUBE, b"solid part"),
    "padded.stl": binary_stl(CUBE, b"solid") + bytes(300),
    "line_end.stl": binary_stl(CUBE) + b"\n",
    "uncounted.stl": binary_stl(CUBE, count=0),
    "big_endian.stl": binary_stl(CUBE, order=">"),
    "joined.stl": binary_stl(CUBE[:5]) + binary_stl(CUBE[5:]),
    "other.stlb": binary_stl(CUBE),
    "plain.obj": obj(CUBE),
    "normals.obj": obj(CUBE, "{0}//{0}").replace("\n", "\r\n"),
    "relative.obj": obj(CUBE, "{0}/1/1", is_relative=True),
    "text.ply": ply(CUBE),
    "windows.ply": ply(CUBE).replace(b"\n", b"\r\n"),
    "little.ply": ply(CUBE, "binary_little_endian"),
    "big.ply": ply(CUBE, "binary_big_endian"),
}


@pytest.mark.parametrize("name", FILES)
def test_encodings(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "trimesh", None)
    assert held(FILES[name], name) == pytest.approx(1 / 8)
    for module, suffix in ((gzip, "gz"), (bz2, "bz2"), (lzma, "xz")):
        packed = module.compress(Path(name).read_bytes())
        assert held(packed, f"{name}.{suffix}") == pytest.approx(1 / 8)


def test_other_compressed_files_are_refused_with_the_cause():
    for module in (bz2, lzma):
        packed = module.compress(TEXT.encode())
        for broken in (packed[:-20], packed[:30] + bytes(20) + packed[50:]):
            with pytest.raises(CaseError, match="compressed with .*, and is damaged or cut off"):
                held(broken, "a.stl")
    with pytest.raises(CaseError, match="Zstandard.*unpack it first"):
        held(b"\x28\xb5\x2f\xfd" + bytes(99), "a.stl.zst")


def test_a_gzipped_file_that_is_cut_off_or_too_large(monkeypatch):
    with pytest.raises(CaseError, match="gzipped, and is damaged or cut off"):
        held(gzip.compress(TEXT.encode())[:-20], "a.stl.gz")
    monkeypatch.setattr("nn4pdes._geometry.surface.reading.MOST_BYTES", 1 << 20)
    with pytest.raises(CaseError, match="limit of 1 MiB"):
        held(gzip.compress(TEXT.encode() + bytes(1 << 20)), "a.stl.gz")


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.obj", obj(ELL)), ("a.ply", ply(ELL)), ("a.ply", ply(ELL, "binary_little_endian"))],
)
def test_concave_polygons(name, content):
    assert held(content, name) == pytest.approx(3 / 16)


def test_trimesh_reads_other_formats():
    trimesh = pytest.importorskip("trimesh")
    trimesh.creation.box(bounds=[[0.25] * 3, [0.75] * 3]).export("a.off")
    assert Mesh("a.off").fraction(GRID).mean() == pytest.approx(1 / 8)
    assert held(gzip.compress(Path("a.off").read_bytes()), "a.off.gz") == pytest.approx(1 / 8)


NOISE = np.random.default_rng(0).normal(0, 1e-6, CUBE.shape)
SLAB = brick((0.25, 0.25, 0.75), (0.75, 0.75, 0.875))
SURFACES = {
    "inward": (CUBE[:, ::-1], 1 / 8),
    "some flipped": (joined(CUBE[::2], CUBE[1::2, ::-1]), 1 / 8),
    "twice": (joined(CUBE, CUBE), 1 / 8),
    "two-sided": (joined(CUBE, CUBE[:, ::-1]), 1 / 8),
    "one twice": (joined(CUBE, CUBE[:1]), 1 / 8),
    "degenerate": (joined(CUBE, CUBE[:, [0, 0, 1]]), 1 / 8),
    "rounded apart": (CUBE + NOISE, 1 / 8),
    "finer on one face": (joined(quartered(quartered(CUBE[:2])), CUBE[2:]), 1 / 8),
    "mirrored": (joined(brick(0.25, 0.375), 1 - brick(0.25, 0.375)), 2 / 512),
    "face to face": (joined(CUBE, SLAB), 5 / 32),
    "face to inward face": (joined(CUBE, SLAB[:, ::-1]), 5 / 32),
    "one wall between": (joined(CUBE, SLAB[2:]), 5 / 32),
    "on part of a face": (joined(CUBE, brick((0.375, 0.375, 0.75), (0.5, 0.5, 0.875))), 65 / 512),
    "open where it stands": (
        joined(CUBE, brick((0.375, 0.375, 0.75), (0.5, 0.5, 0.875))[2:]),
        65 / 512,
    ),
    "edge to edge": (joined(brick(0.25, 0.5), brick((0.5, 0.5, 0.25), (0.75, 0.75, 0.5))), 1 / 32),
    "corner to corner": (joined(brick(0.25, 0.5), brick(0.5, 0.75)), 1 / 32),
    "overlapping": (joined(brick(0.25, 0.625), brick(0.375, 0.75)), 46 / 512),
    "overlapping inward": (joined(brick(0.25, 0.625), brick(0.375, 0.75)[:, ::-1]), 46 / 512),
    "cavity": (joined(CUBE, brick(0.375, 0.625)[:, ::-1]), 7 / 64),
    "cavity, all reversed": (joined(CUBE[:, ::-1], brick(0.375, 0.625)), 7 / 64),
    "island": (joined(CUBE, brick(0.3125, 0.6875)[:, ::-1], brick(0.375, 0.625)), 360 / 4096),
}


@pytest.mark.parametrize("name", SURFACES)
def test_whatever_a_person_calls_closed(name):
    triangles, exact = SURFACES[name]
    assert held(triangles) == pytest.approx(exact, rel=1e-4)
    shuffled = np.random.default_rng(1).permutation(turned(triangles))
    assert held(shuffled) == pytest.approx(exact, rel=3e-3)


def test_lids_that_were_meshed_apart_from_the_wall():
    wall, lids = (
        fans(prism(ring(48, 0.3), 0.25, 0.75)[2:]),
        fans(prism(ring(37, 0.3), 0.25, 0.75)[:2]),
    )
    assert held(joined(wall, lids)) == pytest.approx(np.pi * 0.09 / 2, rel=6e-3)


CORNERS = st.lists(
    st.sets(st.integers(0, 8), min_size=2, max_size=2).map(sorted), min_size=3, max_size=3
)


@given(st.lists(CORNERS, min_size=1, max_size=5))
def test_any_heap_of_bricks_is_their_union(heap):
    exact = np.zeros((8, 8, 8))
    for spans in heap:
        exact[tuple(slice(*span) for span in spans)] = 1
    with warnings.catch_warnings(action="ignore"):
        mesh = loaded(joined(*(brick(*np.transpose(spans) / 8) for spans in heap)))
    np.testing.assert_allclose(mesh.fraction(Grid((8, 8, 8), (1, 1, 1))), exact, atol=1e-9)


def test_a_ball_in_millimetres():
    triangles = ball(4, 300, 0)
    cover = loaded(triangles, scale=1e-3, offset=(0.5, 0.5, 0.5)).fraction(GRID)
    assert cover.mean() == pytest.approx(volume(triangles) / 1e9, rel=1e-3)
    assert abs(cover - Sphere((0.5, 0.5, 0.5), 0.3).fraction(GRID)).max() < 0.06


def test_walls_off_the_grid_and_beyond_it():
    low, high = (0.2, 0.3, -1), (0.6, 0.8, 0.45)
    mesh = pickle.loads(pickle.dumps(loaded(brick(low, high))))
    assert abs(mesh.fraction(GRID) - Box(low, high).fraction(GRID)).max() < 0.03
    with pytest.raises(CaseError, match="3D Mesh"):
        Case(Grid((4, 4), (1, 1)), obstacle=mesh)


@pytest.mark.parametrize(
    ("triangles", "message", "exact"),
    [
        (joined(CUBE, brick(0.375, 0.625)), "reverse its normals", 1 / 8),
        (TEXT[: TEXT.index("endsolid")], "may be cut off", 1 / 8),
        (joined(CUBE, brick(0, 1)[:2]), "flat sheets", 1 / 8),
        (ball(6, 0.3)[1:], "small holes", volume(ball(6, 0.3))),
    ],
    ids=["nested", "no end", "sheet", "pinhole"],
)
def test_a_guess_is_announced(triangles, message, exact):
    with pytest.warns(UserWarning, match=message):
        assert held(triangles) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("triangles", [CUBE[2:], ball(3, 0.3)[1:], joined(CUBE, SLAB[1:] + 0.1)])
def test_an_open_surface_is_refused(triangles):
    with pytest.raises(CaseError, match="not closed"):
        loaded(triangles)


TWO = joined(CUBE, brick(0.8125, 0.875))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.stl", binary_stl(TWO)),
        ("a.stl", binary_stl(TWO, b"solid")),
        ("a.stl", text_stl(TWO).encode()),
        ("a.obj", obj(TWO).encode()),
        ("a.ply", ply(TWO)),
        ("a.ply", ply(TWO, "binary_little_endian")),
    ],
)
def test_a_file_that_is_cut_off_is_refused_as_such(name, content):
    for length in range(1, len(content) - 30, 7):
        # Between two bodies, a text file can only be doubted.
        with pytest.raises((CaseError, UserWarning), match=r"cut off|flat sheets"):
            loaded(content[:length], name)


@given(st.sampled_from(list(FILES)), st.data())
def test_a_damaged_file_loads_or_is_refused(name, data):
    content = bytearray(FILES[name].encode() if isinstance(FILES[name], str) else FILES[name])
    for _ in range(3):
        content[data.draw(st.integers(0, len(content) - 1))] = data.draw(st.integers(0, 255))
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            assert 0 <= held(bytes(content), name) <= 1
    except CaseError as error:
        assert name in str(error)


@pytest.mark.parametrize("key", ["fill", "obstacle"])
@pytest.mark.parametrize("scale", [1000, 0.001])
def test_a_mesh_that_misses_the_grid(key, scale):
    with pytest.warns(UserWarning) as told:
        Simulation(Case(GRID, **{key: loaded(CUBE * scale)}))
    assert "units" in str(told[0].message)
