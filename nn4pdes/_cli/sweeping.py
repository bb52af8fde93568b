"""nn4pdes sweep"""

import argparse
import functools
import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .. import measure
from .._base import as_folder, replacing
from .._base.spreadsheet import as_text
from .._casefile import CaseFile, parse_value
from .._errors import CaseError
from .._geometry import AXES
from .._identity.fingerprint import fingerprint
from .._identity.identity import digest
from .._io import legacy
from .._io.names import csv_headings, netcdf_names
from .._machine.devices import candidates
from .._run.frames import frame_count
from .._simulation import Simulation
from .._study.folder import Folder
from .._study.sweep import checked_axes, points_of, run_points
from .._study.work import Work
from .catalogue import case_path, find_case, settings_of, split_setting
from .commands import new_file


def _measure_point(name: str, settings: list[tuple[str, Any]], /, **point: Any) -> dict[str, Any]:
    import xarray

    found = _case_at(name, settings, point)
    plan, rows = found.run, {}
    sim = Simulation(found.case, plan.device, plan.precision, plan.threads)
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
    # Points take different steps, so gauges are given at the frames.
    gauges = (
        sim.history.interp(time=list(rows)) if len(sim._engine.history.table) > 1 else sim.history
    )
    headings = netcdf_names(f"gauge_{own}" for own in csv_headings(sim._engine.history)[1:])
    columns = (
        own.sel(component=axis, drop=True) if axis else own
        for own in gauges.values()
        for axis in (own.coords["component"].values if own.ndim > 1 else [None])
    )
    arrays |= dict(zip(headings.values(), columns, strict=True))
    return arrays | {"steps": sim.steps}


def _case_at(name: str, settings: list[tuple[str, Any]], point: dict[str, Any]) -> CaseFile:
    own = [
        (k, parse_value(label) if isinstance(label, str) else label) for k, label in point.items()
    ]
    return find_case(name, settings + own)


class _CaseWork(Work):
    """A point is decided by its case as that was read, whichever files and words describe it."""

    watches_files = False

    def __init__(
        self, name: str, settings: list[tuple[str, Any]], axes: dict[str, list[Any]], is_kept: bool
    ) -> None:
        super().__init__(functools.partial(_measure_point, name, settings), axes, is_kept)
        self.name, self.changes, self.first_code = name, settings, ""
        self._cases = [self._read(point) for point in self.points] if is_kept else []

    def _read(self, point: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        """The digest of the case and its run, and the entries of its arrays and meshes."""
        contents: dict[str, Any] = {}
        with suppress(CaseError, OSError), warnings.catch_warnings(action="ignore"):
            found = _case_at(self.name, self.changes, point)
            table, plan = fingerprint(found.case, contents), found.run
            return digest([table, plan.until, plan.every, plan.precision]), contents
        return "", contents

    def point_code(self, k: int) -> str:
        return self._cases[k][0]

    def has_changed(self, k: int) -> bool:
        return self._read(self.points[k])[0] != self.point_code(k)

    def former_identity(self, k: int) -> dict[str, Any]:
        return legacy.job_point(self.identities[k], self._cases[k][1])


def _folder(options: argparse.Namespace, settings: list[tuple[str, Any]], work: Work) -> Folder:
    """With a subfolder for each command."""
    own = {key: repr(value) for key, value in settings if key not in ("threads", "device")}
    job = digest({"name": os.path.normpath(options.case), "settings": own})
    former = legacy.job_name(case_path(options.case), options.case, settings)
    return Folder(as_folder("--folder", options.folder), work, options.reuse, jobs=(job, former))


def _write_csv(result: Any, path: Path) -> None:
    table = result.to_dataframe().reset_index()
    for name, column in table.items():
        if column.dtype.kind not in "biufc":
            # A carriage return would start a row, since only a line feed gets its cell quoted.
            table[name] = [as_text(str(cell).replace("\r", "\n")) for cell in column]
    table.rename(columns=as_text).to_csv(path, index=False)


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
    path = new_file(output, options.overwrite, (".nc", ".csv")) if output else None
    axes = checked_axes({key: _labels(text) for key, text in map(split_setting, options.vary)})
    settings, errors, found = settings_of(options), [], None
    # A misspelt key fails at every point, and is better said once.
    for point in points_of(axes):
        try:
            found = _case_at(options.case, settings, point)
            break
        except CaseError as error:
            errors.append(error)
    if found is None:
        raise errors[0]
    if found.run.until is None:
        raise CaseError("no end time: pass --until, or set until in the [run] table")
    frame_count(0, found.run.until, found.run.every)
    if options.reuse and not options.folder:
        raise CaseError("--reuse needs --folder, which keeps the points")
    work = _CaseWork(options.case, settings, axes, is_kept=bool(options.folder))
    folder = _folder(options, settings, work) if options.folder else None
    gpus = len(candidates(found.run.device)) or None
    result = run_points(
        work, axes, None, folder, gpus if options.workers is None else options.workers
    )
    if path is None:
        print(result.to_dataframe().to_string())
    else:
        with replacing(path) as partial:
            if path.suffix.lower() == ".csv":
                _write_csv(result, partial)
            else:
                result.to_netcdf(partial)
    return int((result["error"] != "").any())
