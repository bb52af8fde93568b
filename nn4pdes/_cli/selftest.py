"""nn4pdes selftest"""

import argparse
import math
import platform
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from .. import cases, measure
from .._case import Case, Fluid
from .._case.bodies import Body
from .._errors import DeviceError, SimulationError
from .._geometry import Grid
from .._geometry.shapes import Box, Sphere
from .._machine.devices import Device, find_device
from .._simulation import Simulation
from .commands import gpu_row, machine_rows

STEPS = 5
# Of the largest velocity. In float64 the two differ only by the order of their sums, as far as
# that moves the end of a solve.
LIMITS = {"float64": 1e-5, "float32": 2e-2}
TIMED_CELLS, TIMED_SECONDS = (64, 128), 2


def _trials() -> Iterator[tuple[str, Case]]:
    """The 3D grids are too large for the multigrid to run in one block."""
    step = Box((0.2, 0, 0), (0.26, 0.2, 0.04))
    yield "column, 2D", cases.dam_break(67)
    yield "column, 3D", cases.dam_break(27, 3, obstacle=step, surface_tension=0.07)
    yield "thinc", cases.dam_break(41, method="thinc")
    yield "compressive", cases.dam_break(25, 3, method="compressive")
    yield "bubble", cases.hysing(2, 30)
    ball = Body(Sphere((0.06, 0.06), 0.04), 2000)
    yield "ball in syrup", cases.dam_break(37, liquid=Fluid(1400, 50), bodies={"ball": ball})
    yield "waves and a float", cases.floating_box(8)


def _against_cpu(case: Case, device: Device, dtype: str) -> float:
    own, plain = Simulation(case, device, dtype), Simulation(case, "cpu", "float64", threads=1)  # type: ignore[arg-type]
    for sim in (own, plain):
        sim.step(STEPS)
    return float(abs(own.velocity - plain.velocity).max() / abs(plain.velocity).max())


def _free_fall(device: Device) -> float:
    """A drop's centre falls by g t^2 / 2, less the little that the gas holds it back."""
    drop = Sphere((0.5, 0.7), 0.15)
    sim = Simulation(Case(Grid((48, 48), (1, 1)), fill=drop), device)  # type: ignore[arg-type]
    sim.run(0.2, progress=False)
    height = (sim.fraction * sim.case.grid.centres[1]).sum() / sim.fraction.sum()
    return abs(float(0.7 - height) / (0.5 * 9.81 * 0.2**2) - 1)


def _lost_liquid(device: Device) -> float:
    sim = Simulation(cases.dam_break(48), device)  # type: ignore[arg-type]
    before = measure.volume(sim)
    sim.step(50)
    return abs((measure.volume(sim) + measure.outflow(sim)) / before - 1)


def _checks(device: Device) -> Iterator[tuple[str, Callable[[], float], float]]:
    yield "a falling drop, against g t²/2", partial(_free_fall, device), 0.02
    yield "liquid lost in a splash", partial(_lost_liquid, device), 1e-5
    for name, case in _trials():
        for dtype, limit in LIMITS.items():
            yield f"{name}, {dtype}", partial(_against_cpu, case, device, dtype), limit


def _step_time(cells: int, device: Any) -> str:
    sim = Simulation(cases.dam_break(cells, 3), device)
    sim.step()
    start = time.perf_counter()
    while (seconds := time.perf_counter() - start) < TIMED_SECONDS:
        sim.step()
    each = seconds / (sim.steps - 1)
    return f"{1e3 * each:.3g} ms, or {1e9 * each / cells**3:.3g} ns a cell"


def _show(name: str, value: str) -> None:
    print(f"{name:<32}{value}", flush=True)


def selftest(options: argparse.Namespace) -> int:
    """check a device against the CPU and known answers, and time a step"""
    device, failures = find_device(options.device), 0
    rows = [*machine_rows(), ("system", platform.platform())]
    for row in [*rows, *([gpu_row(device)] if device.library else [])]:
        _show(*row)
    print(f"\nErrors on {device}. Each case is compared with one CPU thread in float64.")
    for name, check, limit in _checks(device):
        try:
            error = check()
            verdict = f"{error:.1e}, limit {limit:.0e}"
        except (DeviceError, SimulationError, MemoryError) as failure:
            error, verdict = math.inf, str(failure)
        failures += not error < limit
        _show(name, f"{'ok' if error < limit else 'FAILED':<8}{verdict}")
    if not failures:
        print("\nA step of the 3D column")
        for where in dict.fromkeys([device, Device()]):
            for cells in TIMED_CELLS:
                _show(f"{cells}³ on {where}", _step_time(cells, where))
    print(f"\n{failures} checks FAILED." if failures else "\nAll checks passed.")
    return 1 if failures else 0
