"""The package installs and runs outside the checkout, and its other targets compile."""

import contextlib
import os
import re
import shutil
import site
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from build_support import transpose
from build_support.core import FLAGS

from .helpers import ROOT

pytestmark = pytest.mark.slow


def run(*command, cwd=None, **variables):
    environment = os.environ | {"NN4PDES_GPU": "none"} | variables
    done = subprocess.run(
        [*map(str, command)], cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, (done.stdout + done.stderr)[-6000:]
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A repository of the files that git tracks, as they are now."""
    copy = tmp_path / "source"
    for name in run("git", "-C", ROOT, "ls-files", "-z").split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        run("git", "-C", copy, *arguments)
    return copy


def install_and_run(what):
    """In a new environment, which borrows only the dependencies of this one. A wheel gets no
    compiler."""
    tools = {"PATH": "", "CC": "false"} if str(what).endswith(".whl") else {}
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": "env"}))
    pip = sys.executable, "-m", "pip", "--python", "env/bin/python"
    run(*pip, "install", "--no-deps", what, **tools)
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    assert {"py.typed", "_core.pyi"} <= set(os.listdir(packages / "nn4pdes"))
    assert str(packages) in run(
        "env/bin/python", "-c", "import nn4pdes._core as c; print(c.__file__)"
    )
    assert "dam-break.png" in run("env/bin/nn4pdes", "run", "dam-break", "--until", "0.1")
    best = re.search(r"vector level \w+", run(sys.executable, "-m", "nn4pdes", "info"))[0]
    assert "level portable" in run("env/bin/nn4pdes", "info", NN4PDES_VECTOR="portable")
    info = run("env/bin/nn4pdes", "info")
    assert best in info
    return info


def test_from_an_sdist(source):
    run(sys.executable, "-m", "build", "--sdist", "--no-isolation", "-o", "dist", source)
    assert "was not built" in install_and_run(*Path("dist").iterdir())


def test_from_a_git_url(source):
    assert "vector level" in install_and_run(f"git+{source.as_uri()}")


@pytest.mark.xdist_group("toolchains")
def test_from_a_wheel_with_each_gpu_back_end_at_hand(source):
    """NN4PDES_TEST_TOOLCHAINS insists on some, so that CI cannot pass by lacking them."""
    found = [kind for kind, tool in (("cuda", "nvcc"), ("hip", "hipcc")) if shutil.which(tool)]
    kinds = os.environ.get("NN4PDES_TEST_TOOLCHAINS", ",".join(found))
    cache = Path(os.environ.get("NN4PDES_BUILD_CACHE", "objects")).absolute()
    archs = {"NN4PDES_CUDA_ARCHS": "sm_80", "NN4PDES_HIP_ARCHS": "gfx90a"}
    command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", "dist", source]
    run(*command, NN4PDES_GPU=kinds or "none", NN4PDES_BUILD_CACHE=str(cache), **archs)
    lines = install_and_run(*Path("dist").iterdir()).splitlines()
    for kind in filter(None, kinds.split(",")):
        line = next(line for line in lines if line.startswith(kind))
        assert re.search("GB free|GetDeviceCount|reports no device", line)
        for dimensions in (2, 3):
            report = max(
                cache.glob(f"libnn4pdes_{kind}-kernels-4-{dimensions}-*.log"), key=os.path.getmtime
            ).read_text()
            spills = re.findall(r"(\d+) bytes spill stores|VGPRs Spill: (\d+)", report)
            assert len(spills) > 50
            assert {a or b for a, b in spills} == {"0"}


@pytest.mark.parametrize(
    ("request_", "message"), [("opencl", "must be cuda"), ("cuda", "did not build|not on the PATH")]
)
def test_an_insistent_build_fails_loudly(request_, message, source):
    code = "from build_support.gpu import *; build_back_ends(Path(), Path())"
    environment = os.environ | {"NN4PDES_GPU": request_, "NN4PDES_CUDA_ARCHS": "sm_1"}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=source, env=environment, capture_output=True, text=True
    )
    assert done.returncode != 0
    assert re.search(message, done.stderr)
    environment["NN4PDES_GPU"], environment["NN4PDES_HIP_ARCHS"] = "", "none"
    subprocess.run([sys.executable, "-c", code], cwd=source, env=environment, check=True)


DRIVEN = """
import numpy as np, pytest
from nn4pdes import *
from nn4pdes._view.display import case_rows
from nn4pdes.torch import Network

sides = {"x-": Periodic(), "x+": Periodic(), "y-": NoSlip(), "y+": NoSlip()}
oil = Fluid(1, 0.5)
case = Case(Grid((4, 32), (0.125, 1)), oil, oil, gravity=0, boundaries=sides, drive=3)
case.to_toml("case.toml")
Simulation(Case.from_toml("case.toml"), dtype="float64").save("start.checkpoint")
sim, y = Simulation.load("start.checkpoint"), case.grid.centres[1]
sim.run(2)
np.testing.assert_allclose(sim.velocity[0, 0], 3 * y * (1 - y) / (2 * 0.5), atol=2e-3)
assert sim.statistics.limits["drive"] == pytest.approx((1 / 32 / 3) ** 0.5 / 2)
assert ("drive", "3 N/m³") in case_rows(case)
with pytest.raises(CaseError, match="drive"):
    Network(case)
"""


def test_the_worked_example_gives_poiseuille_flow(source):
    page = (ROOT / "docs/development.md").read_text()
    field, lines, physics = re.findall(r"^```(?:py|c)\n(.*?)^```", page, re.MULTILINE | re.DOTALL)

    def insert(name, pattern, text):
        path = source / name
        path.write_text(re.sub(pattern, lambda m: m[0] + text, path.read_text(), count=1))

    insert("nn4pdes/_case/case.py", r"\n(?=\n    def __post_init__)", field)
    for line in lines.splitlines(keepends=True):
        insert("csrc/solver/settings.h", rf"FOR_EACH_{line.split('(')[0].strip()}\(.*\n", line)
    (source / "csrc/solver/drive.c").write_text(physics)
    run(
        sys.executable, "setup.py", "-q", "build_ext", "--inplace", cwd=source, NN4PDES_PORTABLE="1"
    )
    run(sys.executable, "-c", DRIVEN, cwd=source)


@pytest.mark.skipif(not shutil.which("aarch64-linux-gnu-gcc"), reason="needs the cross-compiler")
def test_the_portable_code_compiles_for_arm():
    flags = ["-std=c11", "-D_GNU_SOURCE", "-O1", "-Wall", "-Wextra", "-Werror", "-c"]
    variant = ["-DDIM=2", "-DPRECISION=4", "-DVECTOR_BYTES=16"]
    run(
        "aarch64-linux-gnu-gcc",
        *flags,
        *variant,
        *ROOT.glob("csrc/cpu/*.c"),
        *ROOT.glob("csrc/solver/*.c"),
    )
    assert Path("loops.o").exists()
    with contextlib.chdir(ROOT):
        transposes, _ = transpose.generate(["aarch64-linux-gnu-gcc"], 2)
    Path("transposes.c").write_text(transposes)
    optimised = [*FLAGS, "-Werror", "-DDIM=2", "-DPRECISION=8", "-DVECTOR_BYTES=16", "-c"]
    run("aarch64-linux-gnu-gcc", *optimised, f"-I{ROOT / 'csrc'}", "transposes.c")
