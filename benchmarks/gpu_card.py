"""What needs a card: the cost of each feature and of each kernel, and the paper's models."""

import tempfile
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

from nn4pdes import (
    Beach,
    Body,
    Box,
    Case,
    Fluid,
    Grid,
    Harmonic,
    Inlet,
    Motion,
    NoSlip,
    Open,
    Periodic,
    Porous,
    Simulation,
    Sphere,
    Waves,
    cases,
    gauges,
    measure,
)

from .solver import paper_seconds
from .timing import header, row, seconds, step_seconds

SIZE = 0.512
USUAL_CELLS = (64, 256)
# A 2D grid has this many times the cells of the smallest 3D one on an axis.
FINER_IN_2D = 8
PROFILED = ("column", "periodic sides", "surface tension", "compressive", "a float")
PROFILED_STEPS = 10
# Those that take less of a step share a row.
LEAST_SHARE = 0.01


def grids(options: Namespace) -> list[tuple[int, int]]:
    """Each one's cells on an axis, and its axes."""
    cells = options.cells or USUAL_CELLS
    return [*((count, 3) for count in cells), (FINER_IN_2D * min(cells), 2)]


def label(cells: int, ndim: int) -> str:
    return f"{cells}{'²³'[ndim - 2]}"


def features(cells: int, ndim: int) -> dict[str, Case]:
    """The collapsing column with each feature, or else a pool on its grid."""

    def at(x: float, height: float, across: float = 0.5) -> tuple[float, ...]:
        return tuple(SIZE * share for share in (x, *[across] * (ndim - 2), height))

    column, up = partial(cases.dam_break, cells, ndim, size=SIZE), "xyz"[ndim - 1]
    top, depth, block = {f"{up}+": Open()}, SIZE / 2, Box(at(0.4, 0, 0.3), at(0.6, 0.2, 0.7))
    pool = partial(column, fill=Box(at(0, 0, 0), at(1, 0.5, 1)))
    raft = Body(Box(at(0.35, 0.42, 0.35), at(0.65, 0.62, 0.65)), density=500)
    zones = {"x-": Waves(0.02, 0.4, depth, length=0.15), "x+": Beach(depth, 0.15)}
    floor, gauged = top | {f"{up}-": NoSlip()}, [gauges.Pressure(at(0.1, 0.1)), gauges.Force("x-")]
    found = {
        "column": column(),
        "periodic sides": column(boundaries=top | {"x-": Periodic(), "x+": Periodic()}),
        "surface tension": column(surface_tension=0.07),
        "a contact angle": column(surface_tension=0.07, boundaries={f"{up}-": NoSlip(None, 60)}),
        "thinc": column(method="thinc"),
        "compressive": column(method="compressive"),
        "order 3": column(order=3),
        "an obstacle": column(obstacle=block),
        "a porous zone": column(absorption=Porous(block, 1e4, 10)),
        "an inlet": column(boundaries=top | {"x+": Inlet(0.5, level=0.1)}),
        "a moving tank": pool(frame=Motion(Harmonic(at(0.02, 0, 0), 0.8))),
        "waves": pool(boundaries=top | zones),
        "a fixed body": column(bodies={"ball": Body(Sphere(at(0.5, 0.2), 0.08))}),
        "a float": pool(bodies={"raft": raft}),
        "honey": column(liquid=Fluid(1400, 30), boundaries=floor),
        "mud": column(liquid=Fluid(1500, 30, 0.7, 100, 2e4), boundaries=floor),
        "gauges": column(gauges=dict(zip("ab", gauged))),
    }
    rings = Grid((cells, cells), (SIZE, SIZE), axisymmetric=True)
    return found | ({"axisymmetric": column(grid=rings)} if ndim == 2 else {})


def _with_frames(sim: Simulation) -> float:
    """A step's seconds in a run that writes a frame about every twentieth."""
    sim.step(3)
    every, before = 20 * sim.statistics.dt, sim.steps
    with tempfile.TemporaryDirectory() as folder:
        time = seconds(partial(sim.run, 3 * every, every, f"{folder}/frames.nc", progress=False))
    return time / (sim.steps - before)


def _measuring(sim: Simulation) -> None:
    sim.step()
    for measurement in (measure.volume, measure.energy, measure.front):
        measurement(sim)


def _feature_seconds(cells: int, ndim: int, device: Any) -> dict[str, float]:
    table = features(cells, ndim)
    times = {name: step_seconds(Simulation(case, device)) for name, case in table.items()}
    column = partial(Simulation, table["column"], device)
    return times | {
        "float64": step_seconds(column("float64")),
        "a call for each step": step_seconds(column(), Simulation.step),
        "measured at each step": step_seconds(column(), _measuring),
        "a frame in 20 steps": _with_frames(column()),
    }


def feature_times(options: Namespace) -> None:
    """In float32 with the defaults, from each case's fifth step on."""
    times = {own: _feature_seconds(*own, options.device) for own in grids(options)}
    header("feature", *(f"{label(*own)}, {unit}" for own in times for unit in ("ms", "over plain")))
    for name in dict.fromkeys(name for own in times.values() for name in own):
        pairs = [
            (1e3 * own[name], own[name] / own["column"]) if name in own else ("", "")
            for own in times.values()
        ]
        row(name, *(value for pair in pairs for value in pair))
    for (cells, ndim), own in times.items():
        print(
            f"\nThe {label(cells, ndim)} column: {1e9 * own['column'] / cells**ndim:.3g} ns a cell."
        )


def kernel_seconds(sim: Simulation) -> tuple[float, dict[str, tuple[float, float]]]:
    """The card's copy rate, and each kernel's launches and seconds in a step, the slowest first."""
    sim.step(3)
    rate, kernels = sim._engine.solver.profile(partial(sim.step, PROFILED_STEPS))
    return rate, {
        name: (launches / PROFILED_STEPS, time / PROFILED_STEPS)
        for name, (launches, time) in sorted(kernels.items(), key=lambda item: -item[1][1])
    }


def kernel_shares(options: Namespace) -> None:
    """A kernel at the speed of memory moves as many bytes as the card could copy in its time."""
    largest = max(own for own in grids(options) if own[1] == 3)
    for cells, ndim in grids(options):
        for name in PROFILED if (cells, ndim) == largest else PROFILED[:1]:
            sim = Simulation(features(cells, ndim)[name], options.device)
            rate, kernels = kernel_seconds(sim)
            whole = sum(time for _, time in kernels.values())
            rest = [kernels.pop(k) for k in list(kernels) if kernels[k][1] < LEAST_SHARE * whole]
            kernels["the rest"] = sum(n for n, _ in rest), sum(time for _, time in rest)
            print(f"\n{name}, {label(cells, ndim)}: {1e3 * whole:.3g} ms a step in kernels.")
            print(f"The card copies {rate / 1e9:.0f} GB/s.\n")
            header("kernel", "launches", "ms", "% of the step", "bytes/cell at the copy rate")
            for kernel, (launches, time) in kernels.items():
                row(kernel, launches, 1e3 * time, 100 * time / whole, time * rate / cells**ndim)


def _network_seconds(case: Case, dt: float, device: str) -> float:
    import torch

    from nn4pdes.torch import Network

    # PyTorch calls AMD's cards "cuda" too.
    net = Network(case, native=False).to(device.replace("hip", "cuda"))
    with torch.no_grad():
        state = net(net.initial(), dt)
        state.fraction.max().item()
        return seconds(lambda: net(state, dt).fraction.max().item())


def _if_it_fits(timed: Callable[[], float]) -> float | str:
    import torch

    try:
        return timed()
    except (MemoryError, torch.OutOfMemoryError):
        return "too large"
    finally:
        torch.cuda.empty_cache()


def paper_times(options: Namespace) -> None:
    """Seconds a step. The paper's are those of its cost model, which is for an NVIDIA A10."""
    models = {f"Model {n}": cases.paper_model(n, options.coarsen) for n in (2, 8, 7)}
    header("case", "cells", "seconds a step", "the paper", "`Network(native=False)`")
    for name, case in ({"bubble": cases.paper_bubble(options.coarsen)} | models).items():
        steps = []

        def native(case: Case = case, steps: list[float] = steps) -> float:
            time = step_seconds(sim := Simulation(case, options.device))
            steps.append(sim.statistics.dt)
            return time

        own = _if_it_fits(native)
        pure = (
            _if_it_fits(partial(_network_seconds, case, *steps, options.device)) if steps else own
        )
        row(name, " × ".join(map(str, case.grid.shape)), own, paper_seconds(case), pure)
