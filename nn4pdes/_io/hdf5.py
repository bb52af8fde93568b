"""What the two HDF5 formats share."""

import bisect
import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import h5netcdf
import h5py
import numpy as np

from .._base import Array
from .._case import has_history
from .._geometry import AXES
from . import legacy
from .names import netcdf_names
from .writer import Slabs, Writer

CHUNK_CELLS = 1 << 18
CHUNK_READINGS = 512
HISTORY = "history"
# A row of a dimension scale's REFERENCE_LIST.
_USE_OF_SCALE = np.dtype([("dataset", h5py.ref_dtype), ("dimension", "u4")], align=True)


def text(value: str) -> Any:
    """A fixed-length string, which NetCDF and VTK both read."""
    return np.bytes_(value.encode())


def _attach_scales(variables: list[h5py.Dataset], scales: list[h5py.Dataset]) -> None:
    """Each variable lies along the first scales, as many as it has axes.

    HDF5's own call rewrites a scale's list of variables for each one, at a quadratic cost.
    """
    references, numbers = np.empty(len(scales), h5py.vlen_dtype(h5py.ref_dtype)), []
    for d, scale in enumerate(scales):
        references[d] = np.array([scale.ref], h5py.ref_dtype)
        numbers.append(scale.attrs["_Netcdf4Dimid"])
        if uses := [(own.ref, d) for own in variables if own.ndim > d]:
            scale.attrs["REFERENCE_LIST"] = np.array(uses, _USE_OF_SCALE)
    for own in variables:
        own.attrs["DIMENSION_LIST"] = references[: own.ndim]
        own.attrs["_Netcdf4Coordinates"] = np.array(numbers[: own.ndim], "i4")


class Hdf5Writer(Writer):
    TIMES: str

    def create(self, file: h5py.File) -> None:
        raise NotImplementedError

    def fill(self, file: h5py.File, frame: int, time: float, slabs: Slabs) -> None:
        raise NotImplementedError

    @contextmanager
    def reading(self) -> Iterator[h5py.File]:
        with self.file.path.open("rb") as raw, h5py.File(raw) as file:
            yield file

    def read_header(self) -> tuple[int, str, list[float]]:
        with self.reading() as file:
            version, case = file.attrs["nn4pdes_format_version"], file.attrs["case"]
            return int(version), case.decode(), file[self.TIMES][:].tolist()

    def chunk(self) -> tuple[int, ...]:
        """A block of whole layers where they are small, and else a part of one."""
        room, sizes = CHUNK_CELLS, []
        for count in self.case.grid.shape:
            pieces = -(-count // max(room, 1))
            sizes.append(-(-count // pieces))
            room //= sizes[-1]
        return tuple(sizes)

    def write_frame(self, frame: int, time: float, slabs: Slabs) -> None:
        rows = self.new_readings(frame, time) if has_history(self.case) else None
        with (
            self.file.changing(afresh=frame == 0) as raw,
            h5py.File(raw, "r+" if frame else "w", track_order=True) as file,
        ):
            if frame == 0:
                self.create(file)
            self.fill(file, frame, time, slabs)
            if rows is not None:
                self._add_readings(file, frame, rows)

    @functools.cached_property
    def _variable_names(self) -> dict[str, str]:
        return netcdf_names(self.history.columns)

    def _create_history(self, file: h5py.File) -> None:
        """A NetCDF group, in either format."""
        axes = tuple(AXES[: self.case.grid.ndim])
        with h5netcdf.File(file, "a") as root:
            made = root.create_group(HISTORY)
            made.dimensions = {"time": None, "component": len(axes)}
            made.create_variable("component", ("component",), h5py.string_dtype())[:] = axes
            made.create_variable("time", ("time",), "f8", chunks=(CHUNK_READINGS,))
        group, variables = file[HISTORY], []
        for name, column in self.history.columns.items():
            own, tail = self._variable_names[name], (len(axes),) * isinstance(column.place, slice)
            if name != "time":
                layout = {"maxshape": (None, *tail), "chunks": (CHUNK_READINGS, *tail)}
                variables.append(
                    group.create_dataset(own, (0, *tail), "f8", track_order=True, **layout)
                )
            group[own].attrs["units"] = text(column.unit)
            if own != name:
                group[own].attrs["long_name"] = name
        _attach_scales(variables, [group["time"], group["component"]])

    def _variables(self, file: h5py.File) -> Iterator[h5py.Dataset]:
        """One for each column."""
        group = file[HISTORY]
        for name, own in self._variable_names.items():
            yield group[legacy.variable_name(group, name, own)]

    def _add_readings(self, file: h5py.File, frame: int, rows: Array) -> None:
        if frame == 0:
            self._create_history(file)
        times = file[HISTORY]["time"]
        kept = len(times)
        if kept and times[-1] > self.times[frame - 1]:
            kept = bisect.bisect_right(times, self.times[frame - 1])
        for variable, column in zip(self._variables(file), self.history.columns.values()):
            variable.resize(kept + len(rows), axis=0)
            variable[kept:] = rows[:, column.place]

    def read_history(self) -> Array:
        with self.reading() as file:
            return np.column_stack([variable[:] for variable in self._variables(file)])
