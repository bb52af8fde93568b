"""Time to solution, and how cost grows with the grid."""

import json
import resource
import shlex
import subprocess
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

from nn4pdes import Case, Simulation, cases

from . import interfoam
from .timing import header, in_turns, row, seconds

METHODS = ("plic", "thinc", "compressive")
CASES = {
    "column2d": (cases.dam_break, 0.5),
    "column3d": (partial(cases.dam_break, ndim=3), 0.15),
    "hysing1": (cases.hysing, 3.0),
}


def paper_seconds(case: Case) -> float:
    """A step by Chen et al.'s cost model for an NVIDIA A10: three solves of 20 cycles."""
    rest, cycle = (1.2e-8 * 0.9888, 1.1e-10 * 1.14) if case.surface_tension else (1.2e-8, 1.1e-10)
    return case.scheme.order * case.grid.cells * (rest + 3 * 20 * cycle)


class Solution(NamedTuple):
    seconds: float
    steps: int
    bytes: int


def _solve_each(
    make: Callable[..., Case], until: float, device: str, runs: dict[str, list[Solution]]
) -> None:
    for method, own in runs.items():
        case, began = make(method=method), perf_counter()
        sim = Simulation(case, device, threads=1)
        sim.run(until, progress=False)
        own.append(Solution(perf_counter() - began, sim.steps, sim.statistics.bytes))


def solutions(options: Namespace) -> None:
    """One thread, with set-up included. The peer is interFoam, if that is installed."""
    header(
        "case",
        "method",
        "steps",
        "seconds",
        "ns/cell/step",
        "bytes/cell",
        "peer, seconds",
        "times sooner",
    )
    for name, (make, until) in CASES.items():
        runs: dict[str, list[Solution]] = {method: [] for method in METHODS}
        take_turn, peer = partial(_solve_each, make, until, options.device, runs), None
        take_turn()
        if options.peer:
            output = subprocess.check_output([*shlex.split(options.peer), name])
            peer = json.loads(output)["cpu_seconds"]
        elif interfoam.is_installed():
            peer = interfoam.run(make(), until, meanwhile=take_turn).seconds
        take_turn()
        for method, own in runs.items():
            (time, steps, held), cells = np.mean(own, 0).tolist(), make().grid.cells
            versus = (peer, peer / time) if peer else ("", "")
            row(name, method, int(steps), time, 1e9 * time / cells / steps, held / cells, *versus)


def _peak_bytes(cells: int, device: str) -> float:
    """What making and stepping the column adds to the peak of a fresh process, on Linux."""
    program = f"""
from nn4pdes import Simulation, cases
def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
before = peak()
Simulation(cases.dam_break({cells}, 3), {device!r}).step(2)
print(peak() - before)
"""
    return 1024 * float(subprocess.check_output([sys.executable, "-c", program]))


def scaling(options: Namespace) -> None:
    """The column's first steps, on one thread."""
    sizes, steps = (64, 128, 256), (16, 4, 1)
    peaks = [_peak_bytes(n, options.device) for n in sizes]
    sims = [Simulation(cases.dam_break(n, 3), options.device, threads=1) for n in sizes]
    for sim in sims:
        sim.step(2)
    times = in_turns(5, *(partial(sim.step, n) for sim, n in zip(sims, steps)))
    costs = [1e9 * sum(own) / len(own) / n / size**3 for own, n, size in zip(times, steps, sizes)]
    header("grid", "iterations a step", "ns/cell/step", "over 64³", "bytes/cell", "at the peak")
    for size, sim, cost, peak in zip(sizes, sims, costs, peaks):
        count, held = sim.statistics.total_iterations / sim.steps, sim.statistics.bytes
        row(f"{size}³", count, cost, cost / costs[0], held / size**3, peak / size**3)


def iterations(options: Namespace) -> None:
    """The column meets the far wall at 0.3 s, and the wave that comes back breaks after 0.7 s."""
    header("grid", "to 0.5 s", "to 0.75 s", "to 1 s")
    for cells in options.cells or (64, 100, 128, 129, 256, 333, 512):
        sim, means = Simulation(cases.dam_break(cells), options.device), []
        for until in (0.5, 0.75, 1.0):
            sim.run(until, progress=False)
            means.append(sim.statistics.total_iterations / sim.steps)
        row(f"{cells}²", *means)


def model_2(options: Namespace) -> None:
    """Run it alone: the peak is the whole process's."""
    sim = Simulation(cases.paper_model(2), options.device)
    sim.step()
    time, cells = seconds(lambda: sim.step(2)) / 2, sim.case.grid.cells
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    header("threads", "seconds a step", "the paper, on an A10", "peak bytes/cell")
    row(sim.threads, time, paper_seconds(sim.case), peak / cells)
