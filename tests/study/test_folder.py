"""What a sweep keeps, names and refuses."""

import io
import itertools
import json
import os
import random
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray

from nn4pdes import CaseError, Mesh, cases, sweep, write_trajectories
from nn4pdes._io.legacy import former_digest

from ..geometry.exporters import binary_stl, brick


@pytest.fixture
def pool():
    with ThreadPoolExecutor(1) as pool:
        yield pool


def series(dim):
    return xarray.DataArray([1.0, 2], {dim: [0, 1]})


@pytest.mark.parametrize(
    ("returned", "names"),
    [
        ({"time": 0.3, "front": series("time")}, {"time_result", "front", "error"}),
        ({"time": series("time")}, {"time_result", "error"}),
        ({"k": 7, "k_result": 8}, {"k_result_result", "k_result", "error"}),
        ({"a": [1, 2], "a_dim_0": 5}, {"a", "a_dim_0_result", "error"}),
        ({"a": series("k")}, {"a", "error"}),
        ({"a": series("error")}, {"a", "error"}),
        ({"error": 1, "failure": 2}, {"error", "failure", "failure_result"}),
        ({1: 1, "1": 2}, {"1", "1_result", "error"}),
    ],
)
def test_names_that_clash_lose_no_result(returned, names, pool):
    for function in (lambda k: returned, min):
        result = sweep(function, {"k": [3, 4]}, pool, "kept", reuse=True)
        assert set(result) == names
        found = [v.values[0].tolist() for v in result.values() if v.dtype.kind != "U"]
        assert sorted(map(str, found)) == sorted(
            str(np.array(v).tolist()) for v in returned.values()
        )


def test_labels_of_another_kind_fail_only_their_point(pool):
    with pytest.warns(UserWarning, match="another kind"):
        result = sweep(lambda k: {"a": xarray.DataArray([1], {"x": [k]})}, {"k": [1, "b"]}, pool)
    np.testing.assert_array_equal(result["a"], [[1], [np.nan]])


def test_results_are_returned_though_the_folder_fails(pool):
    def work(k):
        if k == 0:
            Path("kept").rmdir()
            Path("kept").touch()
        return {"a": k}

    with pytest.warns(UserWarning, match="could not keep"):
        assert sweep(work, {"k": range(3)}, pool, "kept")["a"].values.tolist() == [0, 1, 2]


def test_a_point_that_changes_its_parameter_keeps_its_name(pool):
    for function in (lambda a: {"sum": np.add(a, 1, out=a).sum()}, min):
        assert sweep(function, {"a": [np.zeros(100)]}, pool, "kept", reuse=True)["sum"] == 100


def rewrite(path, change):
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    meta = json.loads(np.load(io.BytesIO(members["meta.npy"])).item())
    np.save(buffer := io.BytesIO(), json.dumps(change(meta)))
    with zipfile.ZipFile(path, "w") as new:
        for name, data in (members | {"meta.npy": buffer.getvalue()}).items():
            new.writestr(name, data)


def test_a_point_of_release_1_belongs_to_the_first_mesh_that_asks(pool):
    def run(size, function):
        Path("a.stl").write_bytes(binary_stl(brick(0, size)))
        return sweep(function, {"mesh": [Mesh("a.stl")]}, pool, "kept")["a"].item()

    run(1, lambda mesh: {"a": "old"})
    (path,) = Path("kept").iterdir()
    rewrite(path, lambda meta: meta | {"version": 1})
    path.rename(f"kept/point-{former_digest({'mesh': Mesh('a.stl')})}.npz")
    with pytest.warns(UserWarning, match="nn4pdes 0.1"):
        found = [run(size, lambda mesh: {"a": "new"}) for size in (1, 2, 1)]
    assert found == ["old", "new", "old"]


def test_a_damaged_record_is_run_again(pool):
    def run():
        return sweep(
            lambda k: {"a": series("time"), "b": "text", "c": np.eye(2)}, {"k": [1]}, pool, "kept"
        )

    right, rng = run(), random.Random(0)
    (path,) = Path("kept").iterdir()
    data = path.read_bytes()
    for _ in range(200):
        start = rng.randrange(len(data))
        path.write_bytes(data[:start] + rng.randbytes(2) + data[start + rng.choice([2, 2, 50]) :])
        xarray.testing.assert_identical(run(), right)
    for entry in ({"dims": []}, {"dims": [["time"]]}, {"name": None}, {"coords": ["x"]}):
        rewrite(path, lambda meta, e=entry: meta | {"values": [meta["values"][0] | e]})
        xarray.testing.assert_identical(run(), right)
    np.savez(path, **dict(np.load(path)) | {"value_2": np.zeros((0, 10**9))})
    xarray.testing.assert_identical(run(), right)
    rewrite(path, lambda meta: meta | {"version": 4})
    with pytest.raises(CaseError, match="newer"):
        run()


@pytest.mark.parametrize(
    "parameters",
    [{"a": range(10**18)}, {"a": itertools.count()}, dict.fromkeys("abc", range(1000))],
)
def test_too_many_points(parameters):
    with pytest.raises(CaseError, match="limit, 1,000,000"):
        sweep(dict, parameters)


def train(pool, folder="data", key="k", every=0.01, **options):
    make = lambda **_: cases.dam_break(8)  # noqa: E731
    return write_trajectories(make, {key: [2]}, folder, 0.01, every, executor=pool, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "../up"}, "/"),
        ({"name": "a\0"}, "text"),
        ({"name": "a" * 300}, "short"),
        ({"key": "rho_l/rho_g"}, "/"),
        ({"key": "."}, "another meaning"),
        ({"key": "n_trajectories"}, "another meaning"),
        ({"every": 1e-12}, "limit is 1,000,000"),
    ],
)
def test_trajectories_refuse_before_they_write(options, message, pool):
    with pytest.raises(CaseError, match=message):
        train(pool, **options)
    assert not list(Path().iterdir())


def test_a_missing_trajectory_is_written_again(pool):
    path = Path("data", train(pool, name="[a]* é")["file"].item())
    path.unlink()
    train(pool, name="[a]* é")
    assert list(Path("data").glob("*.hdf5")) == [path]


def test_a_tilde_is_the_home_folder(pool, monkeypatch):
    monkeypatch.setenv("HOME", os.path.abspath("home"))
    sweep(dict, {"k": [1]}, pool, "~/points")
    train(pool, "~/data")
    assert (os.listdir(), sorted(os.listdir("home"))) == (["home"], ["data", "points"])


def test_workers_have_the_callers_path_and_not_the_working_folder():
    Path("code").mkdir()
    Path("code/mine.py").write_text(
        "import os\ndef work(k): return {'a': os.environ.get('PYTHONSAFEPATH', 'unset')}"
    )
    Path("code/main.py").write_text(
        "import mine, nn4pdes\nprint(nn4pdes.sweep(mine.work, {'k': [1]})['a'].item())"
    )
    for name in ("random", "multiprocessing", "loky", "numpy"):
        Path(f"{name}.py").write_text("open('ran', 'w')")
    assert subprocess.check_output([sys.executable, "code/main.py"], text=True) == "unset\n"
    assert not Path("ran").exists()
