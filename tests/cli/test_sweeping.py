"""What `nn4pdes sweep` keeps, says and writes."""

import csv
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from nn4pdes._cli import main
from nn4pdes._identity.identity import digest

from ..study.test_folder import rewrite

CASE = """
gravity.series.path = "g.csv"
fill.box = { low = [0, 0], high = [1, 0.5] }
grid = { shape = [8, 8], size = [1, 1] }
run.until = 0
"""


@pytest.fixture(autouse=True)
def runs(monkeypatch):
    """How many points each sweep ran. Threads start sooner than processes."""
    counts = []

    @contextmanager
    def pool_for(_, __, points):
        counts.append(points)
        with ThreadPoolExecutor(1) as pool:
            yield pool

    monkeypatch.setattr("nn4pdes._study.sweep.pool_for", pool_for)
    return counts


def rows(*arguments):
    main(["sweep", *arguments, "--output", "out.csv", "--overwrite"])
    with open("out.csv", newline="") as file:
        return list(csv.DictReader(file))


def test_a_point_is_known_by_its_case(runs):
    def energy(gravity, text=CASE, *more, name="a.toml"):
        Path("g.csv").write_text(f"t,g\n0,{gravity}\n1,{gravity}\n")
        Path(name).write_text(text)
        (row,) = rows(name, "--vary", "gas.density=0.001", "--folder", "kept", *more)
        return round(float(row["energy"]) / 125)

    deeper = CASE.replace("0.5", "0.75")
    assert [energy(4), energy(8), energy(4), energy(4, deeper)] == [4, 8, 4, 9]
    assert energy(8, f"# A comment\n{CASE}", "--threads", "1") == energy(8, name="b.toml") == 8
    assert energy(12, CASE, "--reuse") == energy(8, deeper, "--reuse") == 8
    assert energy(12, CASE, "--reuse", name="c.toml") == 12
    assert runs == [1, 1, 0, 1, 0, 0, 0, 0, 1]


def test_a_points_warning_is_printed_each_time(capsys):
    Path("a.toml").write_text(CASE.replace('gravity.series.path = "g.csv"', ""))
    job = "a.toml --set obstacle.sphere.centre=5,5 --vary obstacle.sphere.radius=0.1 --folder kept"
    for _ in range(2):
        rows(*job.split())
        assert "warning: the obstacle covers no cell" in capsys.readouterr().err


def test_text_is_no_formula_and_numbers_stay_numbers():
    key, labels = "boundaries.y+.pressure", ["=1+1", "@a", "-b", "plic"]
    job = "dam-break --set cells=8 --until 0 --set boundaries.y+.type=open --vary"
    found = rows(*job.split(), f"{key}=-9.81", "--vary", f"method={','.join(labels)}")
    assert "unknown method" in found[0]["error"]
    assert [row["method"] for row in found] == ["'=1+1", "'@a", "'-b", "plic"]
    assert {row[key] for row in found} == {"-9.81"}


def test_a_gauge_named_as_anothers_component_keeps_its_column():
    Path("a.toml").write_text(
        CASE.replace('gravity.series.path = "g.csv"', "")
        + 'gauges.u = { type = "velocity", point = [0.5, 0.2] }\n'
        + 'gauges.u_x = { type = "level", x = 0.5 }\n'
    )
    (row,) = rows("a.toml", "--vary", "gravity=10")
    assert [round(float(row[f"gauge_{name}"]), 3) for name in ("u[x]", "u_x")] == [0, 0.5]


def test_a_point_of_release_1_that_read_an_array_is_kept(runs):
    np.save("a.npy", np.eye(8))
    Path("a.toml").write_text(
        text := 'fill.array = "a.npy"\ngrid = { shape = [8, 8], size = [1, 1] }'
    )
    job = "a.toml", "--until", "0", "--vary", "gravity=10", "--folder", "kept"
    first = rows(*job)
    (path,) = Path("kept").glob("*/*.npz")
    rewrite(path, lambda meta: meta | {"version": 1})
    former = digest({"case": text.encode().hex(), "settings": repr([("until", 0.0)])})
    path.parent.rename(f"kept/{former}")
    assert rows(*job) == first
    assert runs == [1, 0]
