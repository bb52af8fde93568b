"""A folder gives back a point only if nothing that decides it has changed."""

import glob
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from pathlib import Path

import h5py
import numpy as np
import pytest

from nn4pdes import Case, CaseError, Grid, Mesh, Series, cases, sweep, write_trajectories

from ..geometry.exporters import binary_stl, brick
from ..helpers import ROOT
from .test_folder import pool  # noqa: F401


class Counting(ThreadPoolExecutor):
    runs = 0

    def submit(self, *arguments):
        self.runs += 1
        return super().submit(*arguments)


def swept(function, parameters=None, folder="kept", **options):
    """The results, and how many points ran."""
    with Counting(1) as threads:
        result = sweep(function, parameters or {"k": [1]}, threads, folder, **options)
    return result["a"].values.ravel().tolist(), threads.runs


def times(factor):
    return lambda k: {"a": factor * k}


def test_each_function_keeps_its_own_points():
    assert [swept(times(x)) for x in (2, 3, 2, 3)] == [([2], 1), ([3], 1), ([2], 0), ([3], 0)]


def test_reuse_takes_the_points_that_were_last_used():
    for x in (2, 3, 4, 3):
        swept(times(x))
    assert swept(times(5), {"k": [1, 2]}, reuse=True) == ([3, 10], 1)
    assert swept(times(5), {"k": [1, 2]}) == ([5, 10], 1)


def test_a_failure_replaces_no_finished_point():
    swept(times(2))
    with pytest.warns(UserWarning, match="failed"), ThreadPoolExecutor(1) as threads:
        sweep(times(None), {"k": [1]}, threads, "kept")
    assert swept(times(2)) == swept(times(3), reuse=True) == ([2], 0)


def test_a_function_among_the_parameters_counts_by_its_code():
    found = []
    for x in (2, 3, 2):
        exec(f"def law(): return {x}", known := {})
        found.append(swept(lambda law: {"a": law()}, {"law": [known["law"]]}))
    assert found == [([2], 1), ([3], 1), ([2], 0)]


def write_run(x, name="run1.h5"):
    with h5py.File(name, "w") as file:
        file["a"] = x


def read_run(k):
    with h5py.File(f"run{k}.h5") as file:
        return {"a": file["a"][()]}


def read_if_there(k):
    return {"a": float(Path("1.txt").read_text()) if Path("1.txt").exists() else 2}


@pytest.mark.parametrize(
    ("write", "read"),
    [
        (write_run, read_run),
        (lambda x: np.uint8(x).tofile("1.bin"), lambda k: {"a": np.memmap(f"{k}.bin")[0]}),
        (lambda x: x == 2 or Path("1.txt").write_text(str(x)), read_if_there),
    ],
)
def test_a_file_counts_though_it_is_not_opened_just_to_be_read(write, read):
    for x in (2, 3):
        write(x)
        assert [swept(read), swept(read)] == [([x], 1), ([x], 0)]


def test_files_that_the_points_write_unseen_do_not_count():
    def both(k):
        write_run(x * k, f"run{k}.h5")
        return read_run(k)

    for x in (2, 3):
        assert [swept(both, {"k": [1, 2]}) for _ in "ab"] == [([x, 2 * x], 2), ([x, 2 * x], 0)]


def write_table(x):
    Path("1.csv").write_text(f"t,x\n0,{x}\n1,{x}\n")


def write_case(x):
    write_table(x)
    Path("a.toml").write_text('gravity.series.path = "1.csv"\n[grid]\nshape=[4,4]\nsize=[1,1]')


def write_hdf5(x):
    with h5py.File("a.h5", "w") as file:
        file["x"] = x


def read_hdf5(name):
    with h5py.File(name) as file:
        return {"a": file["x"][()]}


def volume(k):
    return {"a": Mesh(f"{k}.stl").fraction(Grid((4, 4, 4), (4, 4, 4)))[:, 0, 0].sum().round(6)}


FILES = {
    "table": (write_table, lambda k: {"a": Series.from_csv(f"{k}.csv")(0)}, None),
    "case file": (write_case, lambda k: {"a": Case.from_toml("a.toml").gravity(0)}, None),
    "mesh": (lambda x: Path("1.stl").write_bytes(binary_stl(brick(0, x))), volume, None),
    "opened in C": (write_hdf5, lambda k: read_hdf5("a.h5"), None),
    "named by a parameter": (write_hdf5, read_hdf5, {"name": ["a.h5"]}),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_counts_by_its_content(name):
    write, function, parameters = FILES[name]
    found = []
    for x in (2, 2, 3, 2):
        write(x)
        found.append(swept(function, parameters))
    assert found == [([2], 1), ([2], 0), ([3], 1), ([2], 0)]


def test_only_the_points_that_read_a_file_run_again_also_in_a_copy():
    def read(k):
        return {"a": int(Path(f"{k}.txt").absolute().read_text())}

    Path("study").mkdir()
    with chdir("study"):
        for k in "12":
            Path(f"{k}.txt").write_text(k)
        swept(read, {"k": [1, 2]})
    with chdir(shutil.copytree("study", "copy")):
        Path("2.txt").write_text("5")
        assert swept(read, {"k": [1, 2]}) == ([1, 5], 1)


@pytest.mark.parametrize(
    "find", [lambda: glob.glob("in/*.txt"), lambda: Path("in").glob("*"), lambda: os.listdir("in")]
)
def test_a_file_that_joins_those_of_a_folder(find):
    Path("in").mkdir()
    found = []
    for name in "aab":
        Path(f"in/{name}.txt").touch()
        found.append(swept(lambda k: {"a": len([*find()])}))
    assert found == [([1], 1), ([1], 0), ([2], 1)]


def test_a_points_own_output_and_state_do_not_count():
    settings = {"seen": []}

    def work(k, out):
        settings["seen"] = [*settings["seen"], k]
        with open("log.txt", "a") as log:
            print(len(Path("log.txt").read_text()), file=log)
        Path(out).write_text(str(k))
        return {"a": int(Path(out).read_text())}

    parameters = {"k": [1, 2], "out": ["out.txt"]}
    assert [swept(work, parameters) for _ in "ab"] == [([1, 2], 2), ([1, 2], 0)]


def test_a_point_with_no_record_is_of_the_first_function_to_ask():
    from ..io.test_formats import PARAMETERS

    shutil.copytree(ROOT / "tests/formats/2/sweep", "kept")
    runs = []
    for x in (2, 3, 2):
        with Counting(1) as threads:
            sweep(lambda k, scheme, x=x: {"a": x}, PARAMETERS, threads, "kept")
        runs.append(threads.runs)
    assert runs == [0, 2, 0]


SCRIPT = """
import functools, nn4pdes, tools
def run(): print(*nn4pdes.sweep(tools.work, {"k": [1, 2]}, folder="kept", workers=1)["a"].values)
run()
tools.FACTOR = 5
run()
"""
TOOLS = """
import functools, pathlib
FACTOR = 2
@functools.cache
def offset(name): return int(pathlib.Path(name + ".txt").read_text())
def work(k): return {"a": FACTOR * k + offset("offset")}
"""


def test_workers_run_the_module_that_the_caller_has():
    Path("script.py").write_text(SCRIPT)
    Path("tools.py").write_text(TOOLS)
    Path("offset.txt").write_text("0")
    assert subprocess.check_output([sys.executable, "script.py"]).split() == b"2 4 5 10".split()


def test_a_file_behind_a_cache_counts_for_every_point():
    found = []
    for x in (10, 20):
        Path("offset.txt").write_text(str(x))
        exec(TOOLS, known := {})
        found.append(swept(known["work"], {"k": [1, 2]}))
    assert found == [([12, 14], 2), ([22, 24], 2)]


def test_a_training_set_is_of_one_function(pool):  # noqa: F811
    def write(width, heights=(0.1,), **options):
        make = lambda height: cases.dam_break(8, height=height, width=width)  # noqa: E731
        write_trajectories(make, {"height": heights}, "data", 0.01, 0.01, executor=pool, **options)
        return {
            name: os.stat(f"data/{name}").st_mtime_ns
            for name in os.listdir("data")
            if name.endswith(".hdf5")
        }

    first = write(0.1)
    for arguments, options in (([0.2], {}), ([0.2, [0.3]], {}), ([0.1], {"dtype": "float64"})):
        with pytest.raises(CaseError, match="1 trajectories from before a change.*reuse=True"):
            write(*arguments, **options)
    assert write(0.2, reuse=True) == write(0.1, threads=1) == first
    assert len(write(0.1, [0.1, 0.2])) == 2


def test_a_training_set_takes_workers_and_no_misspelt_option():
    def write(**options):
        return write_trajectories(cases.dam_break, {"cells": [8]}, "data", 0.01, 0.01, **options)

    with pytest.raises(CaseError, match="did you mean 'workers'"):
        write(worker=1)
    assert not Path("data").exists()
    assert Path("data", write(workers=1)["file"].item()).is_file()


@pytest.mark.parametrize("asks", [os.path.exists, os.path.isfile, Path.exists, Path.is_file])
def test_an_optional_file_with_a_computed_name(asks):
    def function(k):
        return {"a": int(asks(Path(f"flag{k}")))}

    found, stat = [], os.stat
    for change in (Path("other").touch, Path("flag1").touch, int, Path("flag1").unlink):
        change()
        found.append(swept(function))
    assert found == [([0], 1), ([1], 1), ([1], 0), ([0], 0)]
    assert os.stat is stat
