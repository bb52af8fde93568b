"""The commands other than run. A docstring is the command's help."""

import argparse
import errno
import functools
import math
import platform
from pathlib import Path
from typing import Any

import numpy as np

from .. import measure
from .._base import choice, require_folder
from .._case import AXES, CaseFile, parse_value
from .._engine import devices
from .._errors import CaseError, DeviceError
from .._simulation import Simulation
from .._study.records import point_name
from .._study.sweep import points_of
from .._study.sweep import sweep as run_sweep
from .._version import __version__
from .._view.display import Rows, case_rows, in_bytes
from .._view.film import animate
from .._view.plot import plot as draw
from .catalogue import BUILT_IN, find_case, settings_of, split_setting
from .running import PICTURE_SUFFIXES


def _print(rows: Rows) -> None:
    width = max(len(name) for name, _ in rows)
    print("\n".join(f"{name:<{width}}  {value}" for name, value in rows))


def _new_file(name: str | Path, overwrite: bool, suffixes: tuple[str, ...]) -> Path:
    path = Path(name)
    choice("suffix of the output", path.suffix, suffixes)
    if path.exists() and not overwrite:
        raise FileExistsError(errno.EEXIST, "it exists: pass --overwrite to replace it", str(path))
    require_folder(path)
    return path


def cases(_: argparse.Namespace) -> None:
    """list the built-in cases"""
    _print([(name, case.summary) for name, case in BUILT_IN.items()])


def info(_: argparse.Namespace) -> None:
    """list the back ends, devices and vector level"""
    level = devices.VECTOR_LEVELS[devices.vector_level()]
    memory = in_bytes(devices.host_memory())
    rows = [
        ("nn4pdes", f"{__version__}, Python {platform.python_version()}, NumPy {np.__version__}"),
        ("cpu", f"{devices.thread_count(None)} threads, vector level {level}, {memory}"),
    ]
    for kind in devices.GPU_KINDS:
        try:
            gpus = enumerate(devices.list_gpus(kind))
            rows += [(f"{kind}:{k}", f"{name}, {in_bytes(free)} free") for k, (name, free) in gpus]
        except DeviceError as error:
            rows.append((kind, str(error)))
    _print(rows)


def check(options: argparse.Namespace) -> None:
    """check a case, and show its sides, time-step limits and memory"""
    found = find_case(options.case, settings_of(options))
    plan = found.run
    _print(case_rows(found.case, plan.dtype))
    sim = Simulation(found.case, plan.device, plan.dtype, plan.threads)
    limits = sim.statistics.limits
    rows = [
        (f"dt limit, {name}", f"{limit:.3g} s" if math.isfinite(limit) else "none at the start")
        for name, limit in limits.items()
    ]
    step = found.case.scheme.dt or min(*limits.values(), found.case.scheme.max_dt or math.inf)
    if plan.until is not None and math.isfinite(step):
        steps = math.ceil(plan.until / step)
        rows.append((f"steps to {plan.until:g} s", f"{steps:,} at that rate"))
    print()
    _print([*rows, ("liquid volume", f"{measure.volume(sim):.6g} m³")])


def plot(options: argparse.Namespace) -> None:
    """draw or animate a result"""
    movies = (".gif", ".mp4")
    name = options.output or Path(options.result).with_suffix(".png")
    path = _new_file(name, options.overwrite, PICTURE_SUFFIXES + movies)
    cut = {axis: getattr(options, axis) for axis in AXES}
    if path.suffix.lower() in movies:
        animate(options.result, path, options.field, **cut)
    else:
        draw(options.result, options.field, time=options.time, path=path, **cut)
    print(f"wrote {path}")


def _measure_point(name: str, settings: list[tuple[str, Any]], /, **point: Any) -> dict[str, Any]:
    import xarray

    found = _case_at(name, settings, point)
    plan, rows = found.run, {}
    sim = Simulation(found.case, plan.device, plan.dtype, plan.threads)
    names = ("volume", "energy", "kinetic_energy", "front", "column_height")

    def record(_: object = None) -> None:
        rows[sim.time] = {name: getattr(measure, name)(sim) for name in names}
        if rows[sim.time]["volume"] > 0:
            rows[sim.time] |= {f"centroid_{a}": x for a, x in zip(AXES, measure.centroid(sim))}

    if plan.every is not None or plan.until == 0:
        record()
    sim.run(plan.until or 0, plan.every, callback=record, progress=False)
    series = {
        key: [row.get(key, np.nan) for row in rows.values()] for key in next(iter(rows.values()))
    }
    arrays = {key: xarray.DataArray(values, {"time": list(rows)}) for key, values in series.items()}
    return arrays | {"steps": sim.steps}


def _case_at(name: str, settings: list[tuple[str, Any]], point: dict[str, Any]) -> CaseFile:
    own = [
        (k, parse_value(label) if isinstance(label, str) else label) for k, label in point.items()
    ]
    return find_case(name, settings + own)


def _labels(text: str) -> list[Any]:
    """Numbers, or else text that a file can hold and `_case_at` reads back."""
    import tomli_w

    values = parse_value(f"[{text}]")
    if not isinstance(values, list):
        return [item.strip() for item in text.split(",")]
    if all(type(v) in (int, float) for v in values) or all(type(v) is str for v in values):
        return values
    if any(isinstance(value, dict) for value in values):
        raise CaseError("--vary takes numbers, words and lists; vary a table's keys one by one")
    return ["".join(tomli_w.dumps({"v": v}).split())[2:].replace(",]", "]") for v in values]


def sweep(options: argparse.Namespace) -> int:
    """run a case for each combination of values, and collect its measurements"""
    output, options.output = options.output, None
    path = _new_file(output, options.overwrite, (".nc", ".csv")) if output else None
    axes = {key: _labels(text) for key, text in map(split_setting, options.vary)}
    settings, errors, found = settings_of(options), [], None
    # A misspelt key fails at every point, and is better said once.
    for point in points_of(axes):
        try:
            found = _case_at(options.case, settings, point)
            break
        except CaseError as error:
            errors.append(error)
    if found is None:
        raise errors[0] if errors else CaseError("--vary needs at least one value")
    if found.run.until is None:
        raise CaseError("no end time: pass --until, or set until in the [run] table")
    folder = None
    if options.folder:
        text = (
            Path(options.case).read_bytes().hex() if Path(options.case).is_file() else options.case
        )
        folder = Path(options.folder, point_name({"case": text, "settings": repr(settings)}))
    work = functools.partial(_measure_point, options.case, settings)
    result = run_sweep(work, axes, folder=folder, workers=options.workers)
    if path is None:
        print(result.to_dataframe().to_string())
    elif path.suffix.lower() == ".csv":
        result.to_dataframe().to_csv(path)
    else:
        result.to_netcdf(path)
    return int((result["error"] != "").any())
