"""What the output formats share."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Array, check_version
from .._case import Case, same_case
from .._errors import CaseError
from .results import VERSION

# A field's name, some layers of its last axis, and their values. They come in order.
Slabs = Iterable[tuple[str, slice, Array]]


class Writer:
    def __init__(self, path: Path, case: Case, dtype: np.dtype[Any]) -> None:
        self.path, self.case, self.dtype = path, case, dtype
        self.times: list[float] = []
        # A file that is added to keeps its version.
        self.version = VERSION

    def add_frame(self, time: float, slabs: Slabs) -> None:
        raise NotImplementedError

    def read_header(self) -> tuple[int, str, list[float]]:
        """The existing file's format version, case and times."""
        raise NotImplementedError

    def close(self) -> None:
        pass

    def reopen(self) -> None:
        try:
            self.version, case, self.times = self.read_header()
            stored = tomllib.loads(case)
        except Exception as error:
            raise CaseError(f"cannot add to {self.path}: it is not a result ({error})") from None
        check_version(str(self.path), self.version, VERSION)
        self.case = same_case(self.case, stored, self.version == 1, f"cannot add to {self.path}")


def as_vtk(slab: Array, ndim: int) -> Array:
    """Indexed [z, y, x], and then by three components if it is a vector."""
    values = slab.T
    if slab.ndim > ndim == 2:
        values = np.concatenate([values, np.zeros_like(values[..., :1])], axis=-1)
    return values
