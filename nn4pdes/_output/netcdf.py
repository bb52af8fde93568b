"""NetCDF4, which is HDF5 with a dimension scale for each dimension."""

import h5py
import numpy as np

from .. import _results
from .._grid import AXES
from .hdf5 import Hdf5Writer, text
from .writer import Slabs


def _describe(target: h5py.HLObject, attributes: dict[str, object]) -> None:
    for key, value in attributes.items():
        target.attrs[key] = text(value) if isinstance(value, str) else np.int32(value)  # type: ignore[arg-type]


class NetCDF(Hdf5Writer):
    def create(self, file: h5py.File) -> None:
        grid = self.case.grid
        _describe(file, _results.attributes(self.case))
        file.create_dataset("time", (0,), "f8", maxshape=(None,), chunks=(512,))
        file.create_dataset("component", data=list(AXES[: grid.ndim]), dtype=h5py.string_dtype())
        for axis, centres in zip(AXES, grid.centres):
            _describe(file.create_dataset(axis, data=centres), {"units": "m"})
        _describe(file["time"], {"units": "s"})
        for name in list(file):
            file[name].make_scale(name)
        for name, attributes in _results.FIELDS.items():
            lead = (grid.ndim,) if name == "velocity" else ()
            shape, chunks = (*lead, *grid.shape), (1,) * (1 + len(lead)) + self.chunk()
            file.create_dataset(
                name, (0, *shape), self.dtype, maxshape=(None, *shape), chunks=chunks
            )
            self._label(file, name, ("time", *_results.dimensions(name, grid.ndim)), attributes)
        if self.case.obstacle is not None:
            file.create_dataset("solid", grid.shape, "i1", chunks=self.chunk())
            self._label(file, "solid", _results.dimensions("solid", grid.ndim), _results.SOLID)

    @staticmethod
    def _label(
        file: h5py.File, name: str, dimensions: tuple[str, ...], about: dict[str, str]
    ) -> None:
        _describe(file[name], dict(about))
        for dimension, scale in zip(file[name].dims, dimensions):
            dimension.attach_scale(file[scale])

    def write_frame(self, file: h5py.File, time: float, slabs: Slabs) -> None:
        frame = len(self.times)
        for name in ("time", *_results.FIELDS):
            file[name].resize(frame + 1, axis=0)
        file["time"][frame] = time
        for name, span, slab in slabs:
            if name != "solid":
                file[name][frame, ..., span] = slab
            elif frame == 0:
                file[name][..., span] = slab

    def read_header(self) -> tuple[int, str, list[float]]:
        with self.path.open("rb") as raw, h5py.File(raw) as file:
            version, case = file.attrs["nn4pdes_format_version"], file.attrs["case"]
            return int(version), case.decode(), file["time"][:].tolist()
