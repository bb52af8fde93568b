import fcntl
import os
import random
import resource
import signal
import subprocess
import time
import tomllib
import tracemalloc
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import xarray

from nn4pdes import Box, Case, CaseError, Grid, Simulation, cases

from ..helpers import CLI, FIELDS, wait_for
from ..readers import read

pytestmark = pytest.mark.parametrize("suffix", [".nc", ".pvd", ".vtkhdf"])


@pytest.mark.parametrize(("ndim", "dtype"), [(2, "float64"), (3, "float32")])
def test_axes_spacings_and_values_are_in_their_places(suffix, ndim, dtype, monkeypatch):
    monkeypatch.setattr("nn4pdes._machine.partition.SLAB_CELLS", 16)
    grid = Grid((5, 7, 11)[:ndim], (0.5, 1.05, 2.2)[:ndim])
    fill, obstacle = (
        np.random.default_rng(0).random(grid.shape),
        Box((0,) * ndim, (0.2, 0.3, 0.4)[:ndim]),
    )
    sim = Simulation(Case(grid, fill=fill, obstacle=obstacle), dtype=dtype)
    frames = [sim.to_xarray()]
    sim.run(1.0, 0.1, f"new/out{suffix}", lambda sim: frames.append(sim.to_xarray()))
    result = read(f"new/out{suffix}", ndim)
    assert result["time"].tolist() == [k / 10 for k in range(11)]
    assert result["spacing"][0] == pytest.approx(grid.spacing)
    for name in FIELDS:
        assert result[name].dtype == dtype
        np.testing.assert_array_equal(result[name], [frame[name] for frame in frames])
    np.testing.assert_array_equal(frames[-1]["velocity"], sim.velocity)
    assert not [name for name in os.listdir("new") if name.startswith(".")]
    if suffix == ".nc":
        with xarray.open_dataset("new/out.nc") as stored:
            xarray.testing.assert_identical(stored.isel(time=-1), frames[-1])
            assert stored["velocity"].dims == ("time", "component", *"xyz"[:ndim])
            assert stored["pressure"].attrs["units"] == "Pa"
            assert tomllib.loads(stored.attrs["case"])["grid"]["shape"] == list(grid.shape)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_run_that_fails_after_its_first_frame(suffix, ndim):
    sim, path = Simulation(cases.dam_break(12, ndim)), f"out{suffix}"
    first = sim.to_xarray()
    with pytest.raises(ZeroDivisionError):
        sim.run(0.1, 0.1, path, each_step=lambda _: 1 / 0)
    for name in FIELDS:
        np.testing.assert_array_equal(read(path, ndim)[name], [first[name]])
    sim.run(0.1, 0.1, path, append=True)
    np.testing.assert_array_equal(read(path, ndim)["fraction"][-1], sim.fraction)


def test_nothing_is_overwritten_unasked(suffix):
    sim, path = Simulation(cases.dam_break(8)), f"out{suffix}"
    sim.run(0.1, 0.05, path)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        sim.run(0.2, 0.05, path)
    with pytest.raises(CaseError, match="another grid"):
        Simulation(cases.dam_break(9)).run(0.2, 0.05, path, append=True)
    with pytest.raises(CaseError, match="suffix"):
        sim.run(0.2, output="out.txt")
    sim.run(0.2, 0.05, path, append=True)
    assert read(path)["time"].tolist() == [0, 0.05, 0.1, 0.15, 0.2]
    sim.run(0.3, None, path, overwrite=True)
    assert read(path)["time"].tolist() == [0.2, 0.3]


def test_frames_can_be_read_during_a_run_and_are_not_kept_in_memory(suffix):
    sim, path, counts, held = Simulation(cases.dam_break(64)), f"out{suffix}", [], []
    sim.run(0.03, 0.01, path, lambda _: counts.append(len(read(path)["time"])))
    assert counts == [2, 3, 4]
    tracemalloc.start()
    sim.run(
        0.09, 0.001, path, lambda _: held.append(tracemalloc.get_traced_memory()[0]), append=True
    )
    tracemalloc.stop()
    growth = np.diff(held[9:])
    # The largest rise is left out, since the interpreter may enlarge one of its own tables.
    assert growth.sum() - growth.max() < 20 * sim.fraction.nbytes * 4
    assert np.median(np.diff(held)) < sim.fraction.nbytes / 4


def test_a_file_does_not_change_under_its_reader(suffix):
    sim, path, opened, contents = Simulation(cases.dam_break(8)), Path(f"out{suffix}"), [], []

    def look(sim):
        opened.append(stack.enter_context(path.open("rb")))
        fcntl.flock(opened[-1], fcntl.LOCK_SH)
        contents.append(path.read_bytes())

    with ExitStack() as stack:
        sim.run(0.05, 0.01, path, look)
        assert [file.read() for file in opened] == contents
    assert len(read(path)["time"]) == 6


def command(path, *more):
    options = [
        "--set",
        "cells=48",
        "--until",
        "0.4",
        "--every",
        "0.005",
        "--checkpoint-every",
        "0.03",
    ]
    return [*CLI, "run", "dam-break", *options, "--output", path, *more]


def assert_resumes_to_the_unbroken_run(path):
    suffix = Path(path).suffix
    Simulation(cases.dam_break(48)).run(0.4, 0.005, f"whole{suffix}")
    whole, partial = read(f"whole{suffix}"), read(path)
    for name in partial.keys() - {"spacing"}:
        np.testing.assert_array_equal(partial[name], whole[name][: len(partial["time"])])
    subprocess.run(command(path, "--resume"), check=True, capture_output=True)
    np.testing.assert_equal(read(path), whole)
    return len(partial["time"])


def test_kills_at_any_moment(suffix):
    path, rng = Path(f"out{suffix}"), random.Random(0)
    for _ in range(5):
        before = path.stat().st_size if path.exists() else -1
        with subprocess.Popen(command(str(path), "--resume")) as process:
            wait_for(
                lambda before=before: (
                    process.poll() is not None or (path.exists() and path.stat().st_size > before)
                )
            )
            time.sleep(rng.uniform(0, 0.05))
            process.kill()
        assert (np.diff(read(path)["time"]) > 0).all()
    assert_resumes_to_the_unbroken_run(str(path))


def test_sigterm_saves_a_checkpoint(suffix):
    path = f"out{suffix}"
    arguments = [*CLI, "run", "dam-break", "--until", "1e6", "--every", "0.01", "--output", path]
    sizes = set()

    def has_grown_twice():
        if Path(path).exists():
            sizes.add(Path(path).stat().st_size)
        return len(sizes) > 2

    with subprocess.Popen(arguments) as process:
        try:
            wait_for(has_grown_twice)
        finally:
            process.terminate()
    assert process.returncode == 128 + signal.SIGTERM
    assert Simulation.load(f"{path}.checkpoint").time >= read(path)["time"][-1] > 0


def test_a_full_disk(suffix):
    """A limit on a file's size makes a write fail part of the way, as a full disk does."""
    path = f"out{suffix}"
    subprocess.run(command(path, "--until", "0.05"), check=True, capture_output=True)

    def limit():
        size = 30_000 if suffix == ".pvd" else Path(path).stat().st_size + 200_000
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    done = subprocess.run(
        command(path, "--resume"), preexec_fn=limit, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1
    assert "File too large" in done.stderr
    assert Simulation.load(f"{path}.checkpoint").time >= 0.05
    assert len(read(path)["time"]) >= 11
    subprocess.run(command(path, "--resume"), check=True, capture_output=True)
    assert read(path)["time"] == pytest.approx(np.arange(81) * 0.005)
