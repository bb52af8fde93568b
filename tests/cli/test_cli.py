import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray

from nn4pdes import Simulation, cases, measure
from nn4pdes._cli import main
from nn4pdes._cli.catalogue import BUILT_IN

from ..helpers import CLI, assert_identical
from ..readers import read


def cli(text):
    return main(text.split())


def test_a_built_in_case_gives_a_picture(capsys):
    for name in ("dam-break.png", "dam-break-2.png"):
        assert cli("run dam-break --set cells=16 --until 0.1") == 0
        assert name in capsys.readouterr().out
        assert Path(name).read_bytes().startswith(b"\x89PNG")
    assert len(list(Path().iterdir())) == 2


def test_output_in_an_ascii_locale():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert b"128" in subprocess.check_output([*CLI, "check", "dam-break"], env=environment)


def test_a_file_with_changes_runs_as_python_does():
    cases.dam_break(16).to_toml("case.toml")
    changes = "--set method=compressive --set liquid.density=800 --set fill.box.high=[0.1,0.2]"
    files = "--checkpoint saved --output out.nc"
    assert cli(f"run case.toml {changes} --until 0.1 --dtype float64 {files}") == 0
    loaded = Simulation.load("saved")
    assert loaded.case.liquid.density == 800
    sim = Simulation(
        cases.dam_break(16, 2, 0.1, 0.2, method="compressive", liquid=loaded.case.liquid),
        dtype="float64",
    )
    sim.run(0.1)
    assert_identical(loaded, sim)
    for arguments in ("out.nc", "out.nc --field pressure --output p.gif", "saved --field speed"):
        assert cli(f"plot {arguments}") == 0
    assert {"out.png", "p.gif", "saved.png"} <= {path.name for path in Path().iterdir()}


@pytest.mark.parametrize("name", BUILT_IN)
def test_check(name, capsys):
    assert cli(f"check {name} " + "--set coarsen=16" * ("paper" in name)) == 0
    text = capsys.readouterr().out
    assert all(part in text for part in ("side x-", "side y+", "dt limit, gravity", "memory"))


def test_cases_and_info(capsys):
    assert cli("cases") == cli("info") == 0
    text = capsys.readouterr().out
    assert all(part in text for part in ("dam-break", "vector level", "cuda", "hip"))


def test_sweep():
    arguments = "sweep dam-break --set cells=16 --until 0.1 --every 0.05 --vary gravity=5,10"
    assert cli(f"{arguments} --vary method=thinc,compressive --folder points --output out.nc") == 0
    sim = Simulation(cases.dam_break(16, gravity=5, method="compressive"))
    sim.run(0.1, 0.05)
    with xarray.open_dataset("out.nc") as result:
        assert result["front"].sel(
            {"gravity": 5, "method": "compressive", "time": 0.1}
        ) == measure.front(sim)
    assert cli(f"{arguments} --vary fill.box.high=[0.1,0.2],[-1,1] --output out.csv") == 1
    assert "must be below" in Path("out.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run dam-brake", "did you mean 'dam-break'"),
        ("run missing.toml", "missing.toml: No such file"),
        ("run case.toml", "--until"),
        ("run dam-break --set gravty=1", "did you mean 'gravity'"),
        ("run dam-break --set gravity", "key=value"),
        ("run dam-break --until -1", "until"),
        ("run dam-break --device cuda:99", "cuda"),
        ("run dam-break --set dt=1", "safe dt"),
        ("run dam-break --output taken.nc", "--overwrite"),
        ("run dam-break --output taken.nc --resume", "not a result"),
        ("run dam-break --resume taken.nc", "not an nn4pdes checkpoint"),
        ("run dam-break --resume saved", "another grid"),
        ("run dam-break --checkpoint saved", "--resume"),
        ("check dam-break --set cells=1000000", "GB"),
        ("check rising-bubble --set width=1e308", "width"),
        ("plot taken.nc", "taken.nc"),
        ("sweep dam-break --vary gravty=1,2", "did you mean 'gravity'"),
    ],
)
def test_an_error_is_one_line(arguments, message, capsys):
    Path("taken.nc").write_text("mine")
    cases.dam_break(8).to_toml("case.toml")
    Simulation(cases.dam_break(8)).save("saved")
    assert cli(arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert Path("taken.nc").read_text() == "mine"


@pytest.mark.parametrize("suffix", [".nc", ".pvd", ".vtkhdf"])
def test_check_foretells_the_run(suffix, capsys):
    job = f"dam-break --set cells=128 --set dt=2e-4 --until 0.0052 --every 5e-4 --output a{suffix}"
    assert cli(f"check {job.replace('--output ', '--set output=')}") == 0
    rows = dict(
        re.findall(r"^(steps|frames|output)\b.*?  +([\d.]+)", capsys.readouterr().out, re.M)
    )
    assert cli(f"run {job} --checkpoint saved") == 0
    assert int(rows["steps"]) == Simulation.load("saved").steps
    assert int(rows["frames"]) == len(read(f"a{suffix}")["time"])
    size = sum(path.stat().st_size for path in Path().rglob("*.*"))
    assert float(rows["output"]) * 1e6 == pytest.approx(size, rel=0.03)


@pytest.mark.parametrize(
    "bad",
    [
        "--every 1e-20",
        "--picture a.txt",
        "--picture a.nc/b.png",
        "--device cuda:99",
        "--checkpoint a.nc",
    ],
)
def test_a_refused_argument_costs_no_file(bad):
    job = "run dam-break --set cells=8 --until 0.02 --output a.nc --checkpoint-every 1 --overwrite"
    assert cli(job) == 0
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cli(f"{job} {bad}") == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_safe_step_of_a_refusal_resumes(capsys):
    job = (
        "run dam-break --set cells=32 --until 0.125 --every 0.025 --output a.nc --resume --no-twin"
    )
    assert cli(f"{job} --set dt=0.01") == 1
    safe = re.search(r"safe dt is (\S+)", capsys.readouterr().err)[1]
    assert cli(f"{job} --set dt={safe} --dtype float64") == 0
    assert read("a.nc")["time"] == pytest.approx(np.arange(6) / 40)
    assert cli(f"{job} --until 0.13") == 0
    assert Simulation.load("a.nc.checkpoint").dtype == "float64"


def test_a_sweep_runs_again_when_a_file_of_its_case_changes():
    Path("a.toml").write_text('fill.array = "a.npy"\n[grid]\nshape = [8, 8]\nsize = [1, 1]')
    for rows in (2, 6, 2):
        np.save("a.npy", np.ones((8, 1)) * (np.arange(8) < rows))
        assert (
            cli("sweep a.toml --until 0 --vary gravity=.5 --folder p --output a.nc --overwrite")
            == 0
        )
        with xarray.open_dataset("a.nc") as result:
            assert result["volume"].sel(gravity=0.5).item() == pytest.approx(rows / 8)
    assert len(list(Path("p").rglob("*.npz"))) == 2


def test_a_decimal_comma_is_not_taken_in_silence(capsys):
    assert cli("check dam-break --set cells=8 --set gravity=9,81") == 0
    assert "9.81" in capsys.readouterr().err


def test_check_shows_a_step_of_no_length(capsys):
    assert cli("check dam-break --set cells=8 --set surface_tension=1e308") == 0
    assert " 0 s" in capsys.readouterr().out
