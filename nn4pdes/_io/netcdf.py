"""NetCDF4. h5netcdf lays the file out, and frames are then added to it as plain HDF5."""

from typing import Any

import h5netcdf
import h5py
import numpy as np

from .._base import Array
from .._geometry import AXES
from .._setup.fields import frame_fields
from .._setup.settings import is_vector
from . import results
from .hdf5 import Hdf5Writer, text
from .writer import Slabs


def _describe(target: h5py.HLObject, attributes: dict[str, Any]) -> None:
    """Not through h5netcdf, which would turn a number into an array of one."""
    for key, value in attributes.items():
        target.attrs[key] = text(value) if isinstance(value, str) else np.int32(value)


class NetCDF(Hdf5Writer):
    TIMES = "time"

    def create(self, file: h5py.File) -> None:
        grid, axes = self.case.grid, tuple(AXES[: self.case.grid.ndim])
        with h5netcdf.File(file, "w") as root:
            root.dimensions = {"time": None, "component": grid.ndim, **dict(zip(axes, grid.shape))}
            root.create_variable("time", ("time",), "f8", chunks=(512,))
            root.create_variable("component", ("component",), h5py.string_dtype())[:] = axes
            for axis, centres in zip(axes, grid.centres):
                root.create_variable(axis, (axis,), data=centres)
            for name in frame_fields(self.case):
                dimensions = ("time", *results.dimensions(name, grid.ndim))
                chunks = (1,) * (1 + is_vector(name)) + self.chunk()
                root.create_variable(name, dimensions, self.dtype, chunks=chunks)
            if self.case.obstacle is not None:
                root.create_variable("solid", axes, "i1", chunks=self.chunk())
        _describe(file, results.attributes(self.case, self.fingerprint))
        for name in results.ABOUT.keys() & file.keys():
            _describe(file[name], results.ABOUT[name])

    def read_field(self, frame: int, name: str, span: slice) -> Array:
        with self.reading() as file:
            return file[name][(..., span) if name == "solid" else (frame, ..., span)]

    def fill(self, file: h5py.File, frame: int, time: float, slabs: Slabs) -> None:
        for name in ("time", *frame_fields(self.case)):
            file[name].resize(frame + 1, axis=0)
        file["time"][frame] = time
        for name, span, slab in slabs:
            if name != "solid":
                file[name][frame, ..., span] = slab
            elif frame == 0:
                file[name][..., span] = slab
