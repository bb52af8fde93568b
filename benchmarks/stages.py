"""Each stage's time at 128³, beside the bytes that it moves and the machine's bandwidth."""

import ctypes
import subprocess
import tempfile
from argparse import Namespace
from pathlib import Path

import numpy as np

from nn4pdes import Simulation, cases

from .timing import best_of, header, row

TRIAD = """
void triad(long n, double *restrict a, const double *restrict b, const double *restrict c) {
    for (long i = 0; i < n; i++) a[i] = b[i] + 3 * c[i];
}"""
# Fields read plus fields written in each pass over the grid, counted from csrc for
# "plic" in 3D. Launches that share a pipeline are one pass.
PASSES = {
    "transport": [4 + 7],
    "momentum": [8 + 5] * 3,
    "viscosity": [10 + 6],
    "forces": [8 + 7],
    "correction": [11 + 8, 6 + 3],
}
# The conductances and their coarsening; then, for each iteration, the cycle down and up with a
# seventh more for the coarser levels, and the three passes of CG.
PRESSURE_SETUP = 1 + 3 + 3 * 8 / 7
PRESSURE_ITERATION = (4 + 1 + 5 + 1) * 8 / 7 + (2 + 1) + (4 + 1) + (4 + 2)


def stream_bandwidth() -> float:
    """McCalpin's triad on one thread, in bytes a second."""
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "triad.so")
        command = ["cc", "-O3", "-march=native", "-shared", "-fPIC", "-xc", "-", "-o", library]
        subprocess.run(command, input=TRIAD, text=True, check=True)
        triad = ctypes.CDLL(str(library)).triad
    arrays = np.ones((3, 30_000_000))
    pointers = [ctypes.c_void_p(array.ctypes.data) for array in arrays]
    return arrays.nbytes / best_of(5, lambda: triad(ctypes.c_long(arrays.shape[1]), *pointers))[0]


def stages(_: Namespace) -> None:
    sim, steps = Simulation(cases.dam_break(128, 3), threads=1), 20
    sim.step(10)
    before = sim.statistics
    sim.step(steps)
    after, bandwidth = sim.statistics, stream_bandwidth()
    count = (after.total_iterations - before.total_iterations) / steps
    passes = PASSES | {"pressure": [PRESSURE_SETUP + count * PRESSURE_ITERATION]}
    header("stage", "ns/cell", "bytes/cell", "% of STREAM")
    for name, total in after.stage_seconds.items():
        if name in passes:
            time = (total - before.stage_seconds[name]) / steps / sim.case.grid.cells
            row(
                name,
                1e9 * time,
                round(size := 4 * sum(passes[name])),
                round(100 * size / time / bandwidth),
            )
    print(f"\nSTREAM triad: {bandwidth / 1e9:.1f} GB/s. Pressure iterations a step: {count:.1f}.")
