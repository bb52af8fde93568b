import importlib.util
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from nn4pdes import Simulation, cases

from ..helpers import ASSORTED, CLI, FIELDS, ROOT, difference
from ..readers import read
from ..stand_in import build_stand_in

pytestmark = pytest.mark.skipif(
    not (shutil.which("mpiexec") and importlib.util.find_spec("mpi4py")),
    reason="needs mpiexec and mpi4py",
)
# Open MPI on this machine alone, over shared memory, with more processes than cores.
ENVIRONMENT = os.environ | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONPATH": str(ROOT),
}


def launch(ranks, *command):
    arguments = ["mpiexec", "-n", str(ranks), *command]
    return subprocess.run(arguments, env=ENVIRONMENT, capture_output=True, text=True, timeout=600)


def check(ranks, *arguments):
    done = launch(ranks, sys.executable, "-m", "tests.machine.mpi_checks", *arguments)
    assert done.returncode == 0, done.stderr[:4000]


@pytest.mark.parametrize(
    ("ranks", "names"),
    [
        (2, ASSORTED),
        (3, ["column", "bubble"]),
        (4, ["column", "periodic", "lock"]),
        pytest.param(8, ["column_3d", "bubble"], marks=pytest.mark.slow),
    ],
)
def test_a_split_run_matches_the_whole(ranks, names):
    check(ranks, "parity", ",".join(names))


def test_a_freed_communicator_leaves_no_copy_once_its_simulations_are_gone():
    check(2, "communicators")


def test_a_split_run_sets_its_clock_as_the_whole():
    check(2, "clock")


def test_shared_multigrid_levels_and_threads():
    check(3, "shared_levels")


@pytest.mark.xdist_group("gpu")
def test_each_rank_with_its_own_device():
    check(2, "on_devices", build_stand_in())


@pytest.mark.xdist_group("gpu")
def test_a_device_that_fails_on_one_rank_ends_the_job():
    arguments = "-m", "tests.machine.mpi_checks", "one_device_fails", build_stand_in()
    done = launch(2, sys.executable, *arguments)
    assert done.returncode != 0
    assert "the GPU of rank 1 failed" in done.stderr
    assert "injected fault" in done.stderr
    assert Simulation.load("saved").steps == 1


def test_files_do_not_depend_on_the_split():
    check(4, "write")
    check(3, "resume")
    saved = Simulation.load("saved")
    whole = Simulation(saved.case, dtype="float64")
    whole.run(0.04, 0.02)
    for suffix in (".nc", ".pvd", ".vtkhdf"):
        result = read(f"out{suffix}", 3)
        for name in FIELDS:
            np.testing.assert_array_equal(result[name][-1], getattr(saved, name))
    with whole.edit() as fields:
        fields.velocity *= 0.5
    whole.run(0.06)
    assert difference(Simulation.load("resumed").velocity, whole.velocity) < 1e-9


def test_locks_and_abandoned_frames():
    check(3, "rivals")
    assert read("a.nc")["time"].tolist() == [0, 0.01, 0.02, 0.03, 0.04]
    assert read("a-abandoned.nc")["time"].tolist() == [0.04, 0.05]


def test_no_rank_holds_the_whole_grid():
    check(4, "memory")


def test_an_error_on_one_rank_is_raised_on_all():
    check(3, "errors")


@pytest.mark.parametrize("how", ["raises", "exits"])
def test_a_rank_that_dies_ends_the_job(how):
    done = launch(3, sys.executable, "-m", "tests.machine.mpi_checks", "one_rank_dies", how)
    assert done.returncode != 0
    assert "the cause" in done.stderr


def test_the_command_line():
    cases.dam_break(32).to_toml("case.toml")
    command = [*CLI, "run", "case.toml", "--until", "0.1", "--every", "0.05", "--output", "out.nc"]
    done = launch(4, *command)
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 1), done.stderr
    whole = Simulation(cases.dam_break(32))
    whole.run(0.1, 0.05)
    assert difference(read("out.nc")["fraction"][-1], whole.fraction) < 1e-4
    done = launch(2, *command)
    assert done.returncode != 0
    assert done.stderr.count("nn4pdes: error") == 1
