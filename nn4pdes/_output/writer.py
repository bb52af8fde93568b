"""What the output formats share."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._case import FORMER_METHOD, Case, as_formerly
from .._checks import Array
from .._errors import CaseError
from .._results import VERSION
from .._schema import check_version, description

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
        if self.version == 1 and stored.get("scheme", {}).get("method") == FORMER_METHOD:
            self.case = as_formerly(self.case)
        own = tomllib.loads(description(self.case))
        for key in sorted(own.keys() | stored.keys()):
            tables = (own.get(key), stored.get(key))
            are_unknown = all(isinstance(t, dict) and "omitted" in t for t in tables)
            if key != "version" and tables[0] != tables[1] and not are_unknown:
                raise CaseError(f"cannot add to {self.path}: its case has another {key}")


def as_vtk(slab: Array, ndim: int) -> Array:
    """Indexed [z, y, x], and then by three components if it is a vector."""
    values = slab.T
    if slab.ndim > ndim == 2:
        values = np.concatenate([values, np.zeros_like(values[..., :1])], axis=-1)
    return values
