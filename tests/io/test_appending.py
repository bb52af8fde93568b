"""A run that adds to a result loses no frame, and costs only its own."""

import os
import resource
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from nn4pdes import CaseError, Simulation, cases

from ..readers import read

pytestmark = [
    pytest.mark.parametrize("suffix", [".nc", ".pvd", ".vtkhdf"]),
    pytest.mark.filterwarnings("error::UserWarning"),
]
CASE = cases.dam_break(16)


def unbroken(suffix, until):
    Simulation(CASE).run(until, 0.01, f"whole{suffix}")
    return read(f"whole{suffix}")


@contextmanager
def files_limited_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("twin", [True, False])
@pytest.mark.parametrize("restarts", [True, False])
def test_the_frame_of_a_failed_write_is_written_later(suffix, twin, restarts):
    sim, path = Simulation(CASE), Path(f"a{suffix}")
    sim.run(0.02, 0.01, path, twin=twin)
    before = path.read_bytes()
    with files_limited_to(len(before) + 100), pytest.raises(OSError, match="too large"):
        sim.run(0.06, 0.01, path, append=True, twin=twin)
    assert path.read_bytes() == before
    assert read(path)["time"][-1] < sim.time
    if restarts:
        sim.save("saved")
        sim = Simulation.load("saved")
    sim.run(0.06, 0.01, path, append=True, twin=twin)
    assert read(path)["time"] == pytest.approx(np.arange(7) / 100)
    np.testing.assert_array_equal(read(path)["velocity"][-1], sim.velocity)


@pytest.fixture
def earlier(suffix):
    """At 0.02 s, of a run whose result goes on to 0.06 s."""
    Simulation(CASE).run(0.06, 0.01, f"a{suffix}", lambda s: s.time == 0.02 and s.save("saved"))
    return Simulation.load("saved")


def test_a_run_that_repeats_frames_keeps_them(suffix, earlier):
    earlier.run(0.08, 0.01, f"a{suffix}", append=True)
    np.testing.assert_equal(read(f"a{suffix}"), unbroken(suffix, 0.08))


@pytest.mark.parametrize("twin", [True, False])
def test_a_run_that_parts_from_them_sets_them_aside(suffix, earlier, twin):
    earlier.set_body_force((5000, 0))
    with pytest.warns(UserWarning, match="replaces its last 4 frames.*a-abandoned"):
        earlier.run(0.04, 0.01, f"a{suffix}", append=True, twin=twin)
    new, old, whole = read(f"a{suffix}"), read(f"a-abandoned{suffix}"), unbroken(suffix, 0.06)
    assert new["time"].tolist() == [0, 0.01, 0.02, 0.03, 0.04]
    np.testing.assert_array_equal(new["velocity"][-1], earlier.velocity)
    np.testing.assert_array_equal(new["velocity"][:3], whole["velocity"][:3])
    np.testing.assert_array_equal(old["velocity"], whole["velocity"][3:])


@pytest.mark.parametrize(
    "bad",
    [
        {"every": 1e-20},
        {"checkpoint_every": -1, "checkpoint": "c"},
        {"checkpoint": "."},
        {"twin": "no"},
    ],
)
def test_a_refused_argument_leaves_the_old_output(suffix, bad):
    before = unbroken(suffix, 0.02)
    with pytest.raises(CaseError):
        Simulation(CASE).run(0.01, output=f"whole{suffix}", overwrite=True, **bad)
    np.testing.assert_equal(read(f"whole{suffix}"), before)


def bytes_written():
    return int(Path("/proc/self/io").read_text().split()[3])


@pytest.mark.skipif(not os.path.exists("/proc/self/io"), reason="needs Linux's count of bytes")
@pytest.mark.parametrize("twin", [True, False])
def test_a_frame_costs_the_same_however_many_came_before(suffix, twin):
    sim, marks = Simulation(cases.dam_break(16, gravity=0)), []
    for k in range(1, 121):
        sim.run(k / 1000, output=f"a{suffix}", append=True, twin=twin)
        marks.append(bytes_written())
    assert marks[-1] - marks[-11] < 2 * (marks[15] - marks[5])
    del sim
    assert len(read(f"a{suffix}")["time"]) == 121


def test_without_a_twin_there_is_one_copy_on_disk(suffix):
    def look(_):
        assert not any(path.stat().st_size for path in Path().glob(".*"))

    Simulation(CASE).run(0.04, 0.01, f"a{suffix}", look, twin=False)
    np.testing.assert_equal(read(f"a{suffix}"), unbroken(suffix, 0.04))


def test_a_result_that_was_damaged_is_named(suffix, earlier):
    Path("a_frames/000003.vti" if suffix == ".pvd" else f"a{suffix}").write_text("damaged")
    with pytest.raises(CaseError, match=f"cannot add to a{suffix}"):
        earlier.run(0.08, 0.01, f"a{suffix}", append=True)
