"""What a release wrote still opens. formats/ keeps a sample of each version of each format.

The samples are never rewritten: a new version adds a folder.
"""

import dataclasses
import json
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

from nn4pdes import (
    Box,
    Case,
    CaseError,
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
from nn4pdes._cli import main

from ..helpers import ROOT, difference
from ..readers import read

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


METHOD = {1: "thinc", 2: "plic", 3: "plic"}
OTHER = {"thinc": "plic", "plic": "thinc"}


@pytest.fixture(autouse=True, params=METHOD)
def version(request, _in_own_folder):
    shutil.copytree(ROOT / f"tests/formats/{request.param}", ".", dirs_exist_ok=True)
    return request.param


def by(method):
    return dataclasses.replace(CASE, scheme=Scheme(method, dt=0.01))


def series(k, scheme):
    return {"series": xarray.DataArray([k, 2.0 * k], {"time": [1, 2]})}


def swaying(size):
    return dataclasses.replace(CASE, gravity=lambda t: 9.81 + size * np.sin(t))


def told_of_thinc(version):
    return pytest.warns(UserWarning, match="thinc") if version == 1 else nullcontext()


def test_case_file(version):
    assert Case.from_toml("case.toml") == by(METHOD[version])


def test_checkpoint(version):
    sim, case = Simulation.load("run.checkpoint"), by(METHOD[version])
    assert (sim.case, sim.time, sim.steps) == (case, 0.02, 2)
    np.testing.assert_array_equal(sim.velocity, read("run.nc")["velocity"][-1])
    start = sim.fraction.clip(0, 1)
    fresh = Simulation(dataclasses.replace(case, fill=start, velocity=sim.velocity))
    sim.run(0.05)
    fresh.run(0.03)
    # Version 1's velocity is half a step late: a sixth of these three steps.
    share = 1 / 6 if version == 1 else 1 / 30
    assert difference(sim.fraction, fresh.fraction) < share * difference(start, fresh.fraction)


@pytest.mark.parametrize("suffix", [".nc", ".pvd", ".vtkhdf"])
def test_a_result_opens_and_can_be_added_to(suffix):
    before = read(f"run{suffix}")
    Simulation.load("run.checkpoint").run(0.03, output=f"run{suffix}", append=True)
    after = read(f"run{suffix}")
    assert after["time"].tolist() == [0, 0.02, 0.03]
    for name in ("pressure", "velocity"):
        np.testing.assert_array_equal(after[name][:2], before[name])


def test_a_case_that_names_no_method_is_added_only_to_the_defaults_results(version):
    refusal = pytest.raises(CaseError, match="scheme.method was 'thinc', and is now 'plic'")
    with refusal if version == 1 else nullcontext():
        Simulation(CASE).run(0.03, output="run.nc", append=True)
    if version == 1:
        with pytest.warns(UserWarning, match="keeps the frames"):
            Simulation(by("thinc")).run(0.03, output="run.nc", append=True)
    assert read("run.nc")["time"][-1] == 0.03


def test_another_method_is_not_added_to_a_result(version):
    with pytest.raises(CaseError, match="scheme"):
        Simulation(by(OTHER[METHOD[version]])).run(0.03, output="run.nc", append=True)


def test_a_job_resumes_only_with_its_own_method(version, capsys):
    text = Path("case.toml").read_text()
    Path("case.toml").write_text(text.replace(f'method = "{METHOD[version]}"\n', ""))
    job = "run case.toml --until 0.03 --checkpoint run.checkpoint --output run.nc --resume"
    assert main([*job.split(), "--set", f"method={OTHER[METHOD[version]]}"]) != 0
    assert "scheme" in capsys.readouterr().err
    if version == 1:
        assert main(job.split()) != 0
        assert "scheme.method was 'thinc'" in capsys.readouterr().err
        job += " --set method=thinc"
    assert main(job.split()) == 0
    assert Simulation.load("run.checkpoint").case == by(METHOD[version])
    assert read("run.nc")["time"].tolist() == [0, 0.02, 0.03]


def test_sweep_folder(version):
    with ThreadPoolExecutor(1) as pool, told_of_thinc(version):
        result = sweep(min, PARAMETERS, pool, "sweep", reuse=version >= 3)
    np.testing.assert_array_equal(result["series"].sel(time=2)[:, 0], [2, 5])


@pytest.mark.parametrize("version", [3], indirect=True)
@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the samples are of Python 3.11")
def test_a_function_keeps_its_digest(version):
    with ThreadPoolExecutor(1) as pool:
        sweep(series, PARAMETERS, pool, "sweep")
    assert len(list(Path("sweep").iterdir())) == 2
    assert Simulation.load("function.checkpoint", case=swaying(0.5)).steps == 2
    with pytest.raises(CaseError, match="another gravity"):
        Simulation.load("function.checkpoint", case=swaying(0.6))


def test_trajectories(version):
    with ThreadPoolExecutor(1) as pool, told_of_thinc(version):
        result = write_trajectories(
            min, {"k": [1]}, "well", 0.02, 0.02, executor=pool, reuse=version >= 3
        )
    with h5py.File(f"well/{result['file'].item()}") as file:
        assert file.attrs.get("nn4pdes_method", "thinc") == METHOD[version]
        for name, group in (("fraction", "t0_fields"), ("velocity", "t1_fields")):
            stored = file[f"{group}/{name}"][0]
            stored = np.moveaxis(stored, -1, 1) if name == "velocity" else stored
            np.testing.assert_array_equal(stored, read("run.nc")[name])


def test_a_new_point_stores_the_default_method():
    with ThreadPoolExecutor(1) as pool:
        sweep(lambda n: {"n squared": n * n}, {"n": [8]}, pool, "new")
    with np.load(next(Path("new").iterdir())) as point:
        assert json.loads(str(point["meta"]))["default_method"] == "plic"
