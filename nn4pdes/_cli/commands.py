"""The commands that run nothing. A docstring is the command's help."""

import argparse
import errno
import math
import platform
from pathlib import Path

import numpy as np

from .. import measure
from .._base import as_path, choice, require_folder
from .._casefile import CaseFile
from .._errors import DeviceError
from .._geometry import AXES
from .._io.series import frame_bytes
from .._machine import devices
from .._run.frames import frame_count
from .._simulation import Simulation
from .._version import __version__
from .._view.display import Rows, case_rows, in_bytes
from .._view.film import animate
from .._view.plot import plot as draw
from .catalogue import BUILT_IN, find_case, settings_of
from .running import PICTURE_SUFFIXES


def _print(rows: Rows) -> None:
    width = max(len(name) for name, _ in rows)
    print("\n".join(f"{name:<{width}}  {value}" for name, value in rows))


def new_file(name: str | Path, overwrite: bool, suffixes: tuple[str, ...]) -> Path:
    path = as_path("the output", name)
    choice("suffix of the output", path.suffix, suffixes)
    if path.exists() and not overwrite:
        raise FileExistsError(errno.EEXIST, "it exists: pass --overwrite to replace it", str(path))
    require_folder(path)
    return path


def cases(_: argparse.Namespace) -> None:
    """list the built-in cases"""
    _print([(name, case.summary) for name, case in BUILT_IN.items()])


def machine_rows() -> Rows:
    level = devices.vector_level()
    memory = in_bytes(devices.host_memory())
    return [
        ("nn4pdes", f"{__version__}, Python {platform.python_version()}, NumPy {np.__version__}"),
        ("cpu", f"{devices.thread_count(None)} threads, vector level {level}, {memory}"),
    ]


def gpu_row(gpu: devices.Device) -> tuple[str, str]:
    try:
        name, free = gpu.describe()
    except DeviceError as error:
        return str(gpu), str(error).removeprefix(f"{gpu} ")
    return str(gpu), f"{name}, {in_bytes(free)} free"


def info(_: argparse.Namespace) -> None:
    """list the back ends, devices and vector level"""
    rows = machine_rows()
    for kind in devices.GPU_KINDS:
        try:
            rows += map(gpu_row, devices.list_gpus(kind))
        except DeviceError as error:
            rows.append((kind, str(error)))
    _print(rows)


def _length_rows(found: CaseFile, step: float) -> Rows:
    """Each frame ends a step."""
    plan = found.run
    if (until := plan.until) is None:
        return []
    rows, count = [], frame_count(0, until, plan.every)
    if count and 0 < step < math.inf:
        every = plan.every if plan.every and count > 1 else 0
        lengths = ((count - 1, every), (1, until - (count - 1) * every))
        steps = sum(n * max(1, math.ceil(min(span / step - 1e-9, 1e30))) for n, span in lengths)
        rows.append((f"steps to {until:g} s", f"{steps:,} at that rate"))
    suffix = Path(plan.output or "a.nc").suffix.lower()
    size = (count + 1) * frame_bytes(found.case, np.dtype(plan.precision), suffix)
    twin = ", and twice that until the run ends" * (plan.twin and suffix != ".pvd")
    return [*rows, ("frames", f"{count + 1:,}"), ("output", f"{in_bytes(size)} as {suffix}{twin}")]


def check(options: argparse.Namespace) -> None:
    """check a case, and show its sides, time-step limits, memory and size on disk"""
    found = find_case(options.case, settings_of(options))
    plan = found.run
    _print(case_rows(found.case, plan.precision))
    sim = Simulation(found.case, plan.device, plan.precision, plan.threads)
    limits = sim.statistics.limits
    rows = [
        (f"dt limit, {name}", f"{limit:.3g} s" if math.isfinite(limit) else "none at the start")
        for name, limit in limits.items()
    ]
    step = found.case.scheme.dt or min(*limits.values(), found.case.scheme.max_dt or math.inf)
    rows += _length_rows(found, step)
    print()
    _print([*rows, ("liquid volume", f"{measure.volume(sim):.6g} m³")])


def plot(options: argparse.Namespace) -> None:
    """draw or animate a result"""
    movies = (".gif", ".mp4")
    name = options.output or as_path("the result", options.result).with_suffix(".png")
    path = new_file(name, options.overwrite, PICTURE_SUFFIXES + movies)
    cut = {axis: getattr(options, axis) for axis in AXES}
    if path.suffix.lower() in movies:
        animate(options.result, path, options.field, **cut)
    else:
        draw(options.result, options.field, time=options.time, path=path, **cut)
    print(f"wrote {path}")
