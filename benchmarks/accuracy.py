"""Error against CPU time over several grids, beside interFoam."""

import dataclasses
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from nn4pdes import Case, Simulation, cases, reference
from validation import studies

from . import interfoam
from .interfoam import Run
from .timing import header, row, seconds

PICTURE = Path(__file__).parent.parent / "docs" / "figures" / "error-and-time.png"


def _rise_error(case: Case, run: Run) -> float:
    """The rms error of the bubble's speed, over its peak."""
    gas, table = 1 - run.fraction, reference.HYSING_1
    speed = (gas * run.velocity[:, 1]).sum((1, 2)) / gas.sum((1, 2))
    error = speed - np.interp(run.times, table["time"], table["speed"])
    return float(np.sqrt(np.mean(error**2)) / table["speed"].max())


def _peers_wave(case: Case) -> Case:
    """interFoam limits its step neither for gravity waves nor for the explicit part of its stress.

    At our step it is unstable here.
    """
    diffusion = 0.25 * min(case.grid.spacing) ** 2 * case.gas.density / case.gas.viscosity
    limit = min(Simulation(case).statistics.limits["gravity"], diffusion)
    return dataclasses.replace(case, scheme=dataclasses.replace(case.scheme, max_dt=limit))


def _wave_error(case: Case, run: Run) -> float:
    return studies.wave_error(case, run.times, run.fraction.sum(2))


class Study(NamedTuple):
    make: Callable[[int], Case]
    grids: tuple[int, ...]
    until: float
    every: float
    error: Callable[[Case, Run], float]
    for_peer: Callable[[Case], Case] = lambda case: case
    peers_grids: int | None = None


STUDIES = {
    "Hysing 1: rise speed": Study(lambda n: cases.hysing(1, n), (20, 40, 80), 3, 0.1, _rise_error),
    "Gravity wave: amplitude": Study(
        partial(studies.viscous_wave, "plic"),
        (16, 24, 32, 48, 64),
        1.66,
        0.083,
        _wave_error,
        _peers_wave,
        4,
    ),
}


def _ours(case: Case, until: float, every: float) -> Run:
    frames, sims = [], []

    def keep(sim: Simulation) -> None:
        if sim.time > 0:
            frames.append((sim.time, sim.fraction.astype(float), sim.velocity.astype(float)))

    def solve() -> None:
        sims.append(Simulation(case, threads=1))
        sims[0].run(until, every, callback=keep, progress=False)

    return Run(seconds(solve), sims[0].steps, *map(np.array, zip(*frames)))


def accuracy(options: Namespace) -> None:
    solvers = {"nn4pdes": _ours} | (
        {"interFoam": interfoam.run} if interfoam.is_installed() else {}
    )
    figure = Figure((8, 3.4), layout="constrained")
    header("study", "solver", "cells across", "steps", "seconds", "error, %")
    for ax, (name, study) in zip(figure.subplots(1, len(STUDIES)), STUDIES.items()):
        for solver, solve in solvers.items():
            points, is_peer = [], solve is not _ours
            for cells in study.grids[: study.peers_grids if is_peer else None]:
                case = study.make(cells)
                run = solve(study.for_peer(case) if is_peer else case, study.until, study.every)
                points.append((run.seconds, 100 * study.error(case, run)))
                row(name, solver, cells, run.steps, *points[-1])
                ax.annotate(str(cells), points[-1], (4, 4), textcoords="offset points")
            ax.loglog(*zip(*points), "o-", label=solver)
        ax.set(title=name, xlabel="CPU time (s)", ylabel="rms error (%)")
        ax.margins(0.12)
        ax.legend()
    if len(solvers) > 1:
        figure.savefig(PICTURE, dpi=100, metadata={"Software": None})
