"""Runs one of our cases with OpenFOAM's interFoam, wherever that is installed.

The schemes and tolerances are those of its damBreak tutorial, at Courant number 0.5. With them a
viscous bubble rises 7% too slowly. So a closed case has the capillaryRise tutorial's explicit
transport, and a momentum predictor. interFoam has no capillary limit on its step, so we set one.
"""

import contextlib
import math
import os
import re
import resource
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nn4pdes import Case, NoSlip, Open, Simulation

# Debian's package needs only this. Other installations have set it themselves.
DEBIAN = {"WM_PROJECT_DIR": "/usr/share/openfoam"}
TURN_SECONDS = 8
# A block's corners on each side, so that the normal points outward.
FACES = {
    "x-": "0 4 7 3",
    "x+": "1 2 6 5",
    "y-": "0 1 5 4",
    "y+": "3 7 6 2",
    "z-": "0 3 2 1",
    "z+": "4 5 6 7",
}
SCHEMES = """
ddtSchemes { default Euler; }
gradSchemes { default Gauss linear; }
divSchemes {
    div(rhoPhi,U) Gauss linearUpwind grad(U);
    div(phi,alpha) Gauss vanLeer;
    div(phirb,alpha) Gauss linear;
    div(((rho*nuEff)*dev2(T(grad(U))))) Gauss linear;
}
laplacianSchemes { default Gauss linear corrected; }
interpolationSchemes { default linear; }
snGradSchemes { default corrected; }
"""
SMOOTH = "solver smoothSolver; smoother symGaussSeidel; relTol 0;"
CONJUGATE = "solver PCG; preconditioner DIC;"


class Run(NamedTuple):
    """The CPU time is the solver's alone, with its start-up and its output."""

    seconds: float
    steps: int
    times: np.ndarray
    fraction: np.ndarray
    velocity: np.ndarray


def is_installed() -> bool:
    return all(map(shutil.which, ("interFoam", "blockMesh")))


def _vector(values: tuple[float, ...], last: float = 0) -> str:
    return "({} {} {})".format(*values, last)


def _mesh(case: Case) -> str:
    grid = case.grid
    x, y, z = (*grid.size, grid.spacing[0])[:3]
    corners = [(a, b, c) for c in (0, z) for a, b in ((0, 0), (x, 0), (x, y), (0, y))]
    kinds = {"empty": "empty", "open": "patch"}
    patches = [
        f"{_patch(side)} {{ type {kinds.get(_kind(case, side), 'wall')}; faces (({face})); }}"
        for side, face in FACES.items()
    ]
    return f"""
vertices ({" ".join(map(_vector, corners))});
blocks (hex (0 1 2 3 4 5 6 7) {_vector(grid.shape, 1)} simpleGrading (1 1 1));
boundary ({" ".join(patches)});
"""


def _patch(side: str) -> str:
    return side[0] + ("Low" if side[1] == "-" else "High")


def _kind(case: Case, side: str) -> str:
    if side[0] == "z" and case.grid.ndim == 2:
        return "empty"
    return {Open: "open", NoSlip: "noSlip"}.get(type(case.boundaries.get(side)), "slip")


def _field(case: Case, units: str, inside: str, zero: str, conditions: dict[str, str]) -> str:
    """`conditions` are by the kind of side, and "wall" is for any that they leave out."""
    conditions = conditions | {"empty": "empty"}
    kinds = {side: conditions.get(_kind(case, side), conditions["wall"]) for side in FACES}
    patches = [f"{_patch(s)} {{ type {kind}; value uniform {zero}; }}" for s, kind in kinds.items()]
    return (
        f"dimensions [{units}];\ninternalField {inside};\nboundaryField {{ {' '.join(patches)} }}"
    )


def _solution(is_closed: bool) -> str:
    transport = "nAlphaCorr 1; nAlphaSubCycles 2;"
    if not is_closed:
        transport = "nAlphaCorr 2; nAlphaSubCycles 1; MULESCorr yes; nLimiterIter 5;"
    return f"""
solvers {{
    "alpha.liquid.*" {{ cAlpha 1; {transport} {SMOOTH} tolerance 1e-8; }}
    "pcorr.*" {{ {CONJUGATE} tolerance 1e-5; relTol 0; }}
    p_rgh {{ {CONJUGATE} tolerance 1e-7; relTol 0.05; }}
    p_rghFinal {{ {CONJUGATE} tolerance 1e-7; relTol 0; }}
    "U.*" {{ {SMOOTH} tolerance 1e-6; }}
}}
PIMPLE {{
    momentumPredictor {"yes" if is_closed else "no"};
    nOuterCorrectors 1; nCorrectors 3; nNonOrthogonalCorrectors 0; pRefCell 0; pRefValue 0;
}}
relaxationFactors {{ {"" if is_closed else 'equations { ".*" 1; }'} }}
"""


def _controls(case: Case, until: float, every: float) -> str:
    longest = case.scheme.max_dt or 1.0
    if case.surface_tension:
        inertia = (case.liquid.density + case.gas.density) * min(case.grid.spacing) ** 3
        longest = min(longest, math.sqrt(inertia / (2 * math.pi * case.surface_tension)))
    return f"""
application interFoam; startFrom startTime; startTime 0; stopAt endTime; endTime {until};
deltaT {min(1e-3, longest)}; adjustTimeStep yes; maxCo 0.5; maxAlphaCo 0.5; maxDeltaT {longest};
writeControl adjustableRunTime; writeInterval {every}; writeFormat binary; timePrecision 10;
runTimeModifiable no;
"""


def _files(case: Case, until: float, every: float) -> dict[tuple[str, str], str]:
    """By path and class."""
    values = Simulation(case, dtype="float64").fraction.ravel("F").tolist()
    fraction = f"nonuniform List<scalar> {len(values)} ({' '.join(map(str, values))})"
    fluids = [
        f"{name} {{ transportModel Newtonian; rho {f.density}; nu {f.viscosity / f.density}; }}"
        for name, f in (("liquid", case.liquid), ("gas", case.gas))
    ]
    velocity = {"wall": "slip", "noSlip": "noSlip", "open": "pressureInletOutletVelocity"}
    pressure = {"wall": "fixedFluxPressure", "open": "totalPressure; p0 uniform 0"}
    liquid = {"wall": "zeroGradient", "open": "inletOutlet; inletValue uniform 0"}
    tension = f"sigma {case.surface_tension};"
    is_closed = all(_kind(case, side) != "open" for side in FACES)
    plain = {
        "system/blockMeshDict": _mesh(case),
        "system/controlDict": _controls(case, until, every),
        "system/fvSchemes": SCHEMES,
        "system/fvSolution": _solution(is_closed),
        "constant/turbulenceProperties": "simulationType laminar;",
        "constant/transportProperties": " ".join(["phases (liquid gas);", tension, *fluids]),
    }
    return {(path, "dictionary"): text for path, text in plain.items()} | {
        (
            "constant/g",
            "uniformDimensionedVectorField",
        ): f"dimensions [0 1 -2 0 0 0 0]; value {_vector(case.gravity_vector)};",
        (
            "constant/hRef",
            "uniformDimensionedScalarField",
        ): f"dimensions [0 1 0 0 0 0 0]; value {case.grid.size[-1]};",
        ("0/U", "volVectorField"): _field(
            case, "0 1 -1 0 0 0 0", "uniform (0 0 0)", "(0 0 0)", velocity
        ),
        ("0/p_rgh", "volScalarField"): _field(case, "1 -1 -2 0 0 0 0", "uniform 0", "0", pressure),
        ("0/alpha.liquid", "volScalarField"): _field(case, "0 0 0 0 0 0 0", fraction, "0", liquid),
    }


def _read(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    data = path.read_bytes()
    found = re.search(rb"internalField\s+nonuniform\s+List<\w+>\s*\d+\s*\(", data)
    if found is None:
        raise RuntimeError(f"interFoam wrote no cell values in {path.name}")
    return np.frombuffer(data, float, math.prod(shape), found.end()).reshape(shape, order="F")


def _call(program: str, folder: Path, meanwhile: Callable[[], object]) -> tuple[str, float]:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    environment, log = DEBIAN | dict(os.environ) | {"PWD": str(folder)}, folder / "log"
    with (
        log.open("w") as file,
        subprocess.Popen([program], cwd=folder, env=environment, stdout=file, stderr=file) as own,
    ):
        try:
            while not _ends_within(own, TURN_SECONDS):
                own.send_signal(signal.SIGSTOP)
                meanwhile()
                own.send_signal(signal.SIGCONT)
        finally:
            own.kill()
    if own.returncode:
        raise RuntimeError(f"{program} failed:\n{log.read_text()[-2000:]}")
    return log.read_text(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def _ends_within(process: subprocess.Popen, seconds: float) -> bool:
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None


def run(
    case: Case,
    until: float,
    every: float | None = None,
    meanwhile: Callable[[], object] = lambda: None,
) -> Run:
    """For a planar or 3D case at rest, with walls or an open top, and with no obstacle.

    It pauses now and then for `meanwhile`, which so meets the same noise.
    """
    with tempfile.TemporaryDirectory() as name:
        folder, shape = Path(name), case.grid.shape
        for (path, kind), text in _files(case, until, every or until).items():
            file = folder / path
            file.parent.mkdir(exist_ok=True)
            head = f"FoamFile {{ version 2.0; format ascii; class {kind}; object {file.name}; }}"
            file.write_text(f"{head}\n{text}\n")
        _call("blockMesh", folder, lambda: None)
        log, seconds = _call("interFoam", folder, meanwhile)
        frames = sorted(folder.glob("[0-9]*"), key=lambda path: float(path.name))[1:]
        return Run(
            seconds,
            log.count("\nTime = "),
            np.array([float(frame.name) for frame in frames]),
            np.array([_read(frame / "alpha.liquid", shape) for frame in frames]),
            np.array([_read(frame / "U", (3, *shape))[: len(shape)] for frame in frames]),
        )
