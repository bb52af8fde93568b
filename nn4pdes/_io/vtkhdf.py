"""VTKHDF 2.0: temporal image data, with the fields on its cells."""

import h5py
import numpy as np

from .._base import Array
from .._geometry import three
from .._setup.fields import frame_fields
from .._setup.settings import is_vector
from . import results
from .hdf5 import Hdf5Writer, text
from .writer import Slabs, as_vtk, from_vtk


def _show_as_still(frames: h5py.Group, still: h5py.Group) -> None:
    """VTK reads a lone frame only from arrays with no time axis, so it gets such views."""
    still.attrs.update(frames.attrs)
    for name, dataset in frames["CellData"].items():
        view = h5py.VirtualLayout(dataset.shape[1:], dataset.dtype)
        view[...] = h5py.VirtualSource(".", dataset.name, dataset.shape, dataset.dtype)[0]
        still.create_virtual_dataset(f"CellData/{name}", view)


class VtkHdf(Hdf5Writer):
    TIMES = "frames/Steps/Values"

    def create(self, file: h5py.File) -> None:
        grid = self.case.grid
        file.attrs["nn4pdes_format_version"] = results.VERSION
        file.attrs["case"] = text(results.case_text(self.fingerprint))
        root = file.create_group("frames")
        root.attrs["Version"] = [2, 0]
        root.attrs["Type"] = text("ImageData")
        # The reader takes cell arrays of three axes, so a 2D grid is one cell thick.
        root.attrs["WholeExtent"] = [end for count in three(grid.shape, 1) for end in (0, count)]
        root.attrs["Origin"] = np.zeros(3)
        root.attrs["Spacing"] = three(grid.spacing, min(grid.spacing))
        root.attrs["Direction"] = np.eye(3).ravel()
        root.create_dataset("Steps/Values", (0,), "f8", maxshape=(None,), chunks=(512,))
        for name in [*frame_fields(self.case), *["solid"] * (self.case.obstacle is not None)]:
            tail = (3,) if is_vector(name) else ()
            shape = (*three(grid.shape, 1)[::-1], *tail)
            root.create_dataset(
                f"CellData/{name}",
                (0, *shape),
                "i1" if name == "solid" else self.dtype,
                maxshape=(None, *shape),
                chunks=(1, *three(self.chunk(), 1)[::-1], *tail),
            )

    def read_field(self, frame: int, name: str, span: slice) -> Array:
        with self.reading() as file:
            ndim = self.case.grid.ndim
            return from_vtk(file["frames/CellData"][name][(frame, *[0] * (3 - ndim), span)], ndim)

    def fill(self, file: h5py.File, frame: int, time: float, slabs: Slabs) -> None:
        root, ndim = file["frames"], self.case.grid.ndim
        for dataset in (root["Steps/Values"], *root["CellData"].values()):
            dataset.resize(frame + 1, axis=0)
        root["Steps/Values"][frame] = time
        root["Steps"].attrs.modify("NSteps", frame + 1)
        for name, span, slab in slabs:
            root["CellData"][name][(frame, *[0] * (3 - ndim), span)] = as_vtk(slab, ndim)
        if frame == 0:
            _show_as_still(root, file.create_group("VTKHDF"))
        elif frame == 1:
            del file["VTKHDF"]
            file["VTKHDF"] = root
