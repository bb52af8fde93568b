import codecs
import contextlib
import random
from pathlib import Path

import numpy as np
import pytest

from nn4pdes import Box, Case, CaseError, Mesh, Open, Region, Simulation, Sphere, cases

from ..helpers import ASSORTED, assortment

TEXT = """\
# A column, 0.064 m × 0.128 m
[grid]
shape = [16, 16]
size = [0.512, 0.512]
axisymmetric = false

[fill]
box = { low = [0, 0], high = [0.064, 0.128] }

[boundaries]
"y+" = "open"

[scheme]
method = "thinc"
"""


def read(data):
    Path("case.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return Case.from_toml("case.toml")


@pytest.mark.parametrize(
    "data",
    [
        TEXT,
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.upper(),
        TEXT.title(),
        TEXT.encode("cp1252"),
        TEXT.replace(" = ", "\xa0= "),
    ],
    ids=range(9),
)
def test_however_it_was_typed(data):
    assert read(data) == cases.dam_break(16, method="thinc")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("shape", "shpe", "'shpe'; did you mean 'shape'"),
        ("[fill]", "[fil]", "'fil'; did you mean 'fill'"),
        ("high", "hihg", r"fill\.box.*did you mean 'high'"),
        ('"open"', '"opn"', "did you mean 'open'"),
        ("size", "#", "grid needs the key 'size'"),
        ("[16, 16]", '"16"', "grid shape"),
        ("# A", "version = 2 #", "newer"),
        ("# A", "gravity = \"__import__('os').mkdir('ran')\" #", "gravity"),
        ("method", "METHOD = 1\nmethod", "twice"),
        ("[scheme]", "[scheme", "line 13"),
    ],
)
def test_a_mistake_is_named(old, new, message):
    with pytest.raises(CaseError, match=f"case.toml: .*{message}"):
        read(TEXT.replace(old, new))
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#" * 2**21, "limit of 1 MiB"),
        ("a = " + "[" * 100_000, "nested"),
        ("a = " + "{a = " * 100_000, "nested"),
        ("a." * 300_000 + "a = 1", "nested"),
        ("fill = " + "{complement = " * 40 + "1" + "}" * 40, "nested"),
        ("a = " + "9" * 100_000, "TOML"),
    ],
    ids=range(6),
)
def test_limits(text, message):
    with pytest.raises(CaseError, match=message):
        read(text)


@pytest.mark.parametrize("name", ASSORTED)
def test_round_trip(name):
    case = assortment("compressive", order=3, dt=1e-4)[name]
    case.to_toml("case.toml")
    assert Case.from_toml("case.toml") == case


def test_arrays_and_meshes_travel_with_the_file():
    trimesh = pytest.importorskip("trimesh")
    Path("a").mkdir()
    trimesh.creation.icosphere(1, 0.1).export("a/ball.stl")
    rng = np.random.default_rng(0)
    obstacle = (Mesh("a/ball.stl") | Box((0.3, 0, 0), (1, 1, 0.1))) - Sphere((0, 0, 0), 0.05)
    case = cases.dam_break(
        6, 3, fill=rng.random((6, 6, 6)), velocity=rng.random((3, 6, 6, 6)), obstacle=obstacle
    )
    case.to_toml("a/case.toml")
    assert Case.from_toml("a/case.toml") == case
    Path("a").rename("b")
    np.testing.assert_array_equal(Case.from_toml("b/case.toml").velocity, case.velocity)


def test_python_does_not_go_in_or_come_out():
    with pytest.raises(CaseError, match="Region"):
        cases.dam_break(fill=Region(min)).to_toml("region.toml")
    assert not Path("region.toml").exists()
    np.save("pickled.npy", np.array([Open()], object))
    with pytest.raises(CaseError, match="cannot be read"):
        read(TEXT.replace("box = ", 'array = "pickled.npy" #'))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_fuzzing():
    rng, texts, accepted = random.Random(0), [], 0
    for case in assortment("plic").values():
        case.to_toml("case.toml")
        texts.append(Path("case.toml").read_text())
    values = [
        "nan",
        "inf",
        "-1",
        "0",
        "1e308",
        "1e-308",
        "[]",
        "{}",
        '""',
        "true",
        "[[1]]",
        "1979-05-27",
        "[1, 2]",
        '{array = "x"}',
    ]
    for _ in range(1500):
        lines = rng.choice(texts).splitlines()
        k = rng.randrange(len(lines))
        key, equals, _ = lines[k].partition("=")
        changed = f"{key}= {rng.choice(values)}" if equals else f"{rng.choice(values)},"
        lines[k] = rng.choice([changed, changed, changed, "", rng.choice(lines)])
        data = bytearray("\n".join(lines).encode())
        if rng.random() < 0.2:
            data[rng.randrange(len(data))] = rng.randrange(256)
        with contextlib.suppress(CaseError):
            sim = Simulation(read(bytes(data)))
            assert np.isfinite(sim.pressure).all()
            accepted += 1
    assert 50 < accepted < 1400
