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

from build_support import topics, units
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


DYED = """
import pickle
import numpy as np, pytest, xarray
from nn4pdes import *

# A wave of dye drifts with a slanted stream, and decays as exp(-D k^2 t).
errors = []
for cells in (16, 32, 64):
    grid = Grid((cells, cells), (1, 1))
    phase = 2 * np.pi * np.add.outer(*grid.centres)
    sides = {side: Periodic() for side in ("x-", "x+", "y-", "y+")}
    stream = {"gravity": 0, "velocity": (1, 0.5), "boundaries": sides}
    case = Case(grid, **stream, dye=0.5 + 0.5 * np.sin(phase), dye_diffusivity=0.004)
    sim = Simulation(case, dtype="float64")
    sim.run(0.5)
    exact = 0.5 + 0.5 * np.sin(phase - 1.5 * np.pi) * np.exp(-0.004 * 8 * np.pi**2 * 0.5)
    errors.append(abs(sim.gather("dye") - exact).max())
assert errors[0] > 3 * errors[1] > 9 * errors[2] and errors[2] < 0.004, errors

# A splash past an obstacle keeps its dye, restarts to the bit, and writes it.
for grid in (Grid((24, 20), (1.2, 1)), Grid((24, 20), (1.2, 1), axisymmetric=True)):
    solids = {"fill": Box((0, 0), (0.4, 0.6)), "obstacle": Box((0.7, 0), (0.8, 0.2))}
    case = Case(grid, **solids, dye=Box((0, 0), (0.4, 0.3)), dye_diffusivity=0.02)
    case.to_toml("case.toml")
    sim = Simulation(Case.from_toml("case.toml"), dtype="float64")
    volume = grid.centres[0][:, None] ** grid.axisymmetric * sim.open_volume

    def amount():
        return (sim.gather("dye") * (1 + 999 * sim.fraction) * volume).sum()

    first = amount()
    sim.run(0.4, output="dye.nc", every=0.2, overwrite=True)
    assert amount() == pytest.approx(first, rel=1e-6)
    assert sim.gather("dye")[8:].max() > 0.1
    with xarray.open_dataset("dye.nc") as frames:
        assert np.array_equal(frames.dye[-1], sim.gather("dye"))
        assert frames.dye.long_name == "mass fraction of dye"
    sim.save("dye.checkpoint")
    copies = Simulation.load("dye.checkpoint"), pickle.loads(pickle.dumps(sim))
    for own in (sim, *copies):
        own.step(3)
    assert all(np.array_equal(own.gather("dye"), sim.gather("dye")) for own in copies)

# A uniform dye stays so beside an obstacle, and a checkpoint keeps a function's first values.
case = Case(case.grid, **solids, dye=Region(lambda x, y: x - 2), scheme=Scheme(order=3))
sim = Simulation(case, dtype="float64")
sim.run(0.4)
assert abs(sim.gather("dye")[~sim.solid] - 1).max() < 1e-9
sim = Simulation(Case(case.grid, **solids, dye=Region(lambda x, y: x - 0.2)))
first = sim.gather("dye")
sim.run(0.3)
sim.save("dye.checkpoint")
assert np.array_equal(Simulation.load("dye.checkpoint").case.dye, first)

# Clean water flushes it out.
sides = {"x-": Inlet((1, 0)), "x+": Open()}
whole = Box((0, 0), (1, 1))
channel = Grid((32, 4), (1, 0.125))
sim = Simulation(Case(channel, gravity=0, fill=whole, dye=whole, boundaries=sides))
sim.run(0.5)
assert sim.gather("dye").mean() == pytest.approx(0.5, abs=1e-3)
"""


def test_the_worked_examples(source):
    """A force gives Poiseuille flow, and a carried field drifts, diffuses and is conserved."""
    page = (ROOT / "docs/development.md").read_text()
    blocks = re.findall(r"^```(?:py|c)\n(.*?)^```", page, re.MULTILINE | re.DOTALL)

    def insert(name, pattern, text):
        path = source / name
        path.write_text(re.sub(pattern, lambda m: m[0] + text, path.read_text(), count=1))

    for name, (fields, lines, physics) in (
        ("forces/drive", blocks[:3]),
        ("transport/dye", blocks[3:]),
    ):
        insert("nn4pdes/_case/case.py", r"\n(?=\n    def __post_init__)", fields)
        for line in lines.splitlines(keepends=True):
            insert("csrc/flow/settings.h", rf"FOR_EACH_{line.split('(')[0].strip()}\(.*\n", line)
        (source / f"csrc/{name}.c").write_text(physics)
    run(sys.executable, "-m", "build_support.topics", cwd=source)
    run(sys.executable, "setup.py", "-q", "build_ext", "--inplace", cwd=source)
    run(sys.executable, "-c", DRIVEN, cwd=source)
    run(sys.executable, "-c", DYED, cwd=source)


def test_a_build_without_gradients_refuses_them(source):
    build = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    run(*build, cwd=source, NN4PDES_GRADIENTS="0", NN4PDES_VECTORS="native")
    code = """
import pytest
from nn4pdes import SimulationError, cases
from nn4pdes.torch import Solver

solver = Solver(cases.dam_break(8))
state = solver.initial()
state.velocity.requires_grad_()
with pytest.raises(SimulationError, match="without gradients"):
    solver.rollout(state, 1e-3, 2).fraction.square().sum().backward()
"""
    run(sys.executable, "-c", code, cwd=source)


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("grid/halo.c", '#include "flow/flow.h"', "whose topic comes later"),
        ("step/step.c", '#include "bodies/internal.h"', "is not for it"),
        ("flow/fluids.c", "int k = KERNEL_accelerate;", "launches accelerate"),
        ("forces/drag.c", "void f(Solver *s) { s->clock.lead = 0; }", "the integrator's state"),
        ("forces/drag_kernels.h", "int f(Cell c) { return !c.model->fluid; }", "the solids"),
        ("forces/drag.c", "double f(Domain *d) { return d->grid.spacing[0]; }", "the metric"),
    ],
)
def test_a_break_of_the_layers_is_found(name, text, fault):
    shutil.copytree(ROOT / "csrc", "csrc")
    assert list(topics.faults()) == []
    with open(f"csrc/{name}", "a") as file:
        print(text, file=file)
    (found,) = topics.faults()
    assert fault in found


@pytest.mark.skipif(not shutil.which("aarch64-linux-gnu-gcc"), reason="needs the cross-compiler")
def test_the_portable_code_compiles_for_arm(tmp_path):
    compiler = ["aarch64-linux-gnu-gcc"]
    with contextlib.chdir(ROOT):
        loops = [units.forward(tmp_path, own) for own in topics.TOPICS if topics.kernels(own)]
        transposed = filter(units.transposed, topics.TOPICS)
        transposes = [units.reverse(compiler, tmp_path, own, 2)[0] for own in transposed]
    host = [path for path in ROOT.glob("csrc/*/*.c") if path.parent.name != "python"]
    flags = [*FLAGS, "-Werror", f"-I{ROOT / 'csrc'}", "-c"]
    flags += ["-DDIM=2", "-DVECTOR_BYTES=16", "-DLOOP_SET=loops"]
    run(*compiler, *flags, "-O1", "-DPRECISION=4", *host, *loops)
    run(*compiler, *flags, "-DPRECISION=8", *transposes)
    assert Path("step.o").exists()
