"""What a release wrote still opens. formats/ keeps a sample of each version of each format.

The samples are never rewritten: a new version adds a folder.
"""

import shutil
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

from nn4pdes import (
    Box,
    Case,
    Grid,
    Inlet,
    NoSlip,
    Open,
    Porous,
    Scheme,
    Simulation,
    Sphere,
    sweep,
    write_trajectories,
)

from .helpers import ROOT, difference
from .readers import read

CASE = Case(
    Grid((8, 6), (0.8, 0.6)),
    surface_tension=0.07,
    fill=np.tri(8, 6)[::-1] / 2,
    obstacle=(Box((0.4, 0), (0.6, 0.2)) | Sphere((0.6, 0), 0.15)) - Box((0, 0.3), (1, 1)),
    absorption=Porous(Box((0, 0), (0.2, 1)), 50),
    boundaries={"x-": Inlet((0.1, 0), 0.5), "y-": NoSlip(), "y+": Open()},
    scheme=Scheme(dt=0.01),
)
PARAMETERS = {"k": [1, 2.5], "scheme": [Scheme(order=3)]}


@pytest.fixture(autouse=True)
def _samples(_in_own_folder):
    shutil.copytree(ROOT / "tests/formats/1", ".", dirs_exist_ok=True)


def test_case_file():
    assert Case.from_toml("case.toml") == CASE


def test_checkpoint():
    sim = Simulation.load("run.checkpoint")
    assert (sim.case, sim.time, sim.steps) == (CASE, 0.02, 2)
    np.testing.assert_array_equal(sim.velocity, read("run.nc")["velocity"][-1])
    fresh = Simulation(CASE)
    for each in (sim, fresh):
        each.run(0.05)
    assert difference(sim.fraction, fresh.fraction) < 1e-3


@pytest.mark.parametrize("suffix", [".nc", ".pvd", ".vtkhdf"])
def test_a_result_opens_and_can_be_added_to(suffix):
    before = read(f"run{suffix}")
    Simulation.load("run.checkpoint").run(0.03, output=f"run{suffix}", append=True)
    after = read(f"run{suffix}")
    assert after["time"].tolist() == [0, 0.02, 0.03]
    np.testing.assert_array_equal(after["pressure"][:2], before["pressure"])


def test_sweep_folder():
    with ThreadPoolExecutor(1) as pool:
        result = sweep(min, PARAMETERS, pool, "sweep")
    np.testing.assert_array_equal(result["series"].sel(time=2)[:, 0], [2, 5])


def test_trajectories():
    with ThreadPoolExecutor(1) as pool:
        result = write_trajectories(min, {"k": [1]}, "well", 0.02, 0.02, executor=pool)
    with h5py.File(f"well/{result['file'].item()}") as file:
        np.testing.assert_array_equal(file["t0_fields/fraction"][0], read("run.nc")["fraction"])
