"""HDF5 files that grow atomically.

HDF5 updates a file in place, and a kill in mid-update can lose all of it. So a frame is added to a
hidden twin, the two swap names, and the bytes that changed are copied to the other. The file under
the public name is never written to. The price is twice the disk space until the run ends.
"""

import fcntl
import io
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._base.files import hidden
from .writer import Slabs, Writer

COPY_BYTES = 1 << 22
CHUNK_CELLS = 1 << 18


class _Journal(io.FileIO):
    """Notes what is written. A failure is kept from HDF5, which could not close the file then."""

    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path, mode)
        self.spans: list[tuple[int, int]] = []
        self.error: OSError | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        self.spans.append((self.tell(), len(view)))
        try:
            done = 0
            while self.error is None and done < len(view):
                done += super().write(view[done:])
        except OSError as error:
            self.error = OSError(*error.args)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or OSError(*error.args)
            return 0


def text(value: str) -> Any:
    """A fixed-length string, which NetCDF and VTK both read."""
    return np.bytes_(value.encode())


def _is_being_read(path: Path) -> bool:
    """HDF5's readers hold a shared lock, where the file system has locks."""
    with path.open("r+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


class Hdf5Writer(Writer):
    TIMES: str
    # What the twin lacks; None if there is no twin.
    behind: list[tuple[int, int]] | None = None
    wrote = False

    def create(self, file: h5py.File) -> None:
        raise NotImplementedError

    def write_frame(self, file: h5py.File, time: float, slabs: Slabs) -> None:
        raise NotImplementedError

    def read_header(self) -> tuple[int, str, list[float]]:
        with self.path.open("rb") as raw, h5py.File(raw) as file:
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

    @property
    def _real(self) -> Path:
        return Path(os.path.realpath(self.path))

    def _catch_up(self, twin: Path) -> None:
        # A reader who opened the file before the last swap now holds the twin, and may keep it.
        if self.behind is None or _is_being_read(twin):
            twin.unlink(missing_ok=True)
            shutil.copyfile(self._real, twin)
            return
        with self._real.open("rb") as source, twin.open("r+b") as target:
            for start, length in self.behind:
                source.seek(start)
                target.seek(start)
                for done in range(0, length, COPY_BYTES):
                    target.write(source.read(min(COPY_BYTES, length - done)))
            target.truncate(self._real.stat().st_size)

    def add_frame(self, time: float, slabs: Slabs) -> None:
        path, is_new = self._real, not self.times
        twin, spare = hidden(path, "twin"), hidden(path, "spare")
        if is_new:
            twin.unlink(missing_ok=True)
        else:
            self._catch_up(twin)
        with _Journal(twin, "w+" if is_new else "r+") as journal:
            try:
                with h5py.File(journal, "w" if is_new else "r+", track_order=True) as file:
                    if is_new:
                        self.create(file)
                    self.write_frame(file, time, slabs)
            finally:
                if journal.error is not None:
                    raise journal.error
        spare.unlink(missing_ok=True)
        # A file that someone else made or has linked is not ours to change.
        keeps_twin = self.wrote and path.stat().st_nlink == 1
        try:
            if keeps_twin:
                os.link(path, spare)
        except OSError:
            keeps_twin = False
        twin.replace(path)
        if keeps_twin:
            spare.replace(twin)
        self.behind, self.wrote = journal.spans if keeps_twin else None, True
        self.times.append(time)

    def close(self) -> None:
        for name in ("twin", "spare"):
            with suppress(OSError):
                hidden(self._real, name).unlink()
