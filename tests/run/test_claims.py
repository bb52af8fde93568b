"""One run at a time writes a file."""

import errno
import fcntl
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from nn4pdes import CaseError, Simulation, cases
from nn4pdes._cli import main

from ..helpers import CLI, wait_for
from ..readers import read

CASE = cases.dam_break(8)


def names():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.parametrize("suffix", [".nc", ".pvd", ".vtkhdf"])
@pytest.mark.parametrize("how", ["append", "overwrite"])
def test_a_second_run_is_refused_and_the_first_is_unharmed(suffix, how):
    os.symlink(f"out{suffix}", f"link{suffix}")

    def rival(_):
        for path in (f"out{suffix}", f"./link{suffix}"):
            with pytest.raises(BlockingIOError, match="another run"):
                Simulation(CASE).run(0.01, output=path, **{how: True})

    Simulation(CASE).run(0.04, 0.01, f"out{suffix}", rival)
    Simulation(CASE).run(0.04, 0.01, f"alone{suffix}")
    np.testing.assert_equal(read(f"out{suffix}"), read(f"alone{suffix}"))
    assert not any(name.startswith(".") for name in names())


def test_a_checkpoint_is_held_from_the_start_but_its_own_run_may_save_it():
    def rival(sim):
        for attempt in (lambda s: s.save("saved"), lambda s: s.run(0.01, checkpoint="saved")):
            with pytest.raises(BlockingIOError, match="saved"):
                attempt(Simulation(CASE))
        sim.save("saved")

    Simulation(CASE).run(0.02, 0.01, callback=rival, checkpoint="saved")
    assert (names(), Simulation.load("saved").time) == (["saved"], 0.02)


def test_one_file_is_not_both_output_and_checkpoint():
    Simulation(CASE).run(0.02, 0.01, "a.nc")
    with pytest.raises(CaseError, match="both the output and the checkpoint"):
        Simulation(CASE).run(0.01, output="a.nc", checkpoint="./a.nc", overwrite=True)
    with pytest.raises(CaseError, match="both"):
        Simulation(CASE).run(0.01, output="b.nc", callback=lambda sim: sim.save("b.nc"))
    assert len(read("a.nc")["time"]) == 3


def test_a_job_that_is_submitted_twice_and_then_killed(capsys):
    line = "run dam-break --set cells=8 --every 0.01 --output a.nc --checkpoint-every 0.01"
    job = line.split()
    with subprocess.Popen([*CLI, *job, "--until", "1e5"]) as first:
        try:
            wait_for(Path("a.nc.checkpoint").exists)
            for flag in ("--resume", "--overwrite"):
                assert main([*job, flag]) == 1
                assert "another run is writing it" in capsys.readouterr().err
            assert first.poll() is None
        finally:
            first.kill()
    frames = len(read("a.nc")["time"]) + 1
    assert main([*job, "--resume", "--until", str(frames / 100)]) == 0
    assert read("a.nc")["time"] == pytest.approx(np.arange(frames + 1) / 100)
    assert names() == ["a.nc", "a.nc.checkpoint"]


def test_runs_that_ask_for_no_file_may_share_a_folder():
    def second(_):
        assert main(["run", "dam-break", "--set", "cells=8", "--until", "0.01", "--overwrite"]) == 0

    Simulation(CASE).run(0.01, callback=second, checkpoint="dam-break.checkpoint")
    assert names() == ["dam-break.checkpoint", "dam-break.png"]


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks(number, monkeypatch):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", refuse)
    Path(".a.nc.lock").touch()
    Simulation(CASE).run(0.03, 0.01, "a.nc", checkpoint="saved")
    assert (names(), len(read("a.nc")["time"])) == (["a.nc", "saved"], 4)


@pytest.mark.skipif(not os.path.isdir("/proc/self"), reason="needs a folder that takes no files")
def test_a_folder_that_takes_no_lock_is_not_waited_for():
    for write in (CASE.to_toml, Simulation(CASE).save):
        with pytest.raises(FileNotFoundError):
            write("/proc/self/absent")
