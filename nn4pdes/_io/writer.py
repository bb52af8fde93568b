"""What the output formats share."""

import tomllib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .._base import Array, check_version
from .._case import has_history
from .._engine import Engine
from .._errors import CaseError
from .._identity.fingerprint import require_same_case
from .growing import GrowingFile
from .results import VERSION

# A field's name, some layers of its last axis, and their values. They come in order.
Slabs = Iterable[tuple[str, slice, Array]]


class Writer:
    def __init__(self, path: Path, engine: Engine, has_twin: bool) -> None:
        self.path, self.case, self.dtype = path, engine.case, engine.dtype
        self.file = GrowingFile(path, has_twin)
        self.times: list[float] = []
        # A file that is added to keeps its own of these.
        self.version, self.fingerprint = VERSION, engine.fingerprint()
        self.history = engine.history
        # A number of frames, and how many of the history's rows the file has up to their last.
        self._written = 0, 0

    def _rows_in(self, frames: int) -> int:
        if frames and frames != self._written[0]:
            stored, time = self.read_history(), self.times[frames - 1]
            self._written = frames, self.history.rows_in(stored[stored[:, 0] <= time], time)
        return self._written[1] if frames else 0

    def can_follow(self, frames: int) -> bool:
        """Whether the readings that so many frames lack come after them.

        They do not if the clock was set back.
        """
        if not (frames and has_history(self.case)):
            return True
        return self._rows_in(frames) >= self.history.rows_until(self.times[frames - 1])

    def new_readings(self, frame: int, time: float) -> Array:
        """The rows of the history that a frame adds: those since the frame before."""
        return self.history.table[self._rows_in(frame) : self.history.rows_until(time)]

    def read_history(self) -> Array:
        raise NotImplementedError

    def write_frame(self, frame: int, time: float, slabs: Slabs) -> None:
        raise NotImplementedError

    def read_header(self) -> tuple[int, str, list[float]]:
        """The existing file's format version, case and times."""
        raise NotImplementedError

    def read_field(self, frame: int, name: str, span: slice) -> Array:
        raise NotImplementedError

    def put(self, frame: int, time: float, slabs: Slabs) -> None:
        """The frame becomes the file's last."""
        self.write_frame(frame, time, slabs)
        self.times[frame:] = [time]
        self._written = frame + 1, self.history.rows_until(time)

    def holds(self, frame: int, time: float, slabs: Slabs) -> bool:
        is_same = self.times[frame] == time
        # Other processes send every slab.
        for name, span, slab in slabs:
            if is_same:
                stored = self.read_field(frame, name, span)
                is_same = np.array_equal(stored, slab.astype(stored.dtype, copy=False))
        return is_same

    def reopen(self, engine: Engine) -> None:
        try:
            self.version, case, self.times = self.read_header()
            self.fingerprint = tomllib.loads(case)
        except Exception as error:
            raise CaseError(f"cannot add to {self.path}: it is not a result ({error})") from None
        check_version(str(self.path), self.version, VERSION)
        require_same_case(
            self.case, engine.contents, self.fingerprint, f"cannot add to {self.path}"
        )


def as_vtk(slab: Array, ndim: int) -> Array:
    """Indexed [z, y, x], and then by three components if it is a vector."""
    values = slab.T
    if slab.ndim > ndim == 2:
        values = np.concatenate([values, np.zeros_like(values[..., :1])], axis=-1)
    return values


def from_vtk(values: Array, ndim: int) -> Array:
    return values.T[:ndim] if values.ndim > ndim else values.T
