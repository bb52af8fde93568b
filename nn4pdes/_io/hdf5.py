"""What the two HDF5 formats share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np

from .writer import Slabs, Writer

CHUNK_CELLS = 1 << 18


def text(value: str) -> Any:
    """A fixed-length string, which NetCDF and VTK both read."""
    return np.bytes_(value.encode())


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
        with (
            self.file.changing(afresh=frame == 0) as raw,
            h5py.File(raw, "r+" if frame else "w", track_order=True) as file,
        ):
            if frame == 0:
                self.create(file)
            self.fill(file, frame, time, slabs)
