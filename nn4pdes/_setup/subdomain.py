"""One process's part of a case, as the core holds it."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base import Array
from .._case import Case, rules
from .._case.patches import Faces, faces_of
from .._core import LINE_SUMS, Solver
from .._geometry import three
from .._machine.partition import Partition
from .bodies import AllPlaced
from .fields import FACES


class Subdomain:
    """Reads and writes the fields of this process's part. It knows nothing of steps or of files."""

    def __init__(
        self, case: Case, part: Partition, dtype: np.dtype[Any], bodies: AllPlaced, solver: Solver
    ) -> None:
        self.case, self.part, self.dtype = case, part, dtype
        self.bodies, self.solver = bodies, solver
        # A stored simulation opens although a new one would be refused.
        self.is_new = False
        # The obstacle never changes, so a GPU's copy of it is kept.
        self._fluid: Array | None = None

    def read(self, name: str) -> Array:
        if name == "fluid" and self._fluid is not None:
            return self._fluid
        return self.solver.field(*FACES.get(name, (name, -1)), False)

    def read_cells(self, names: Sequence[str], cells: Any) -> Array:
        """A row for each component of the fields. `cells` has a row for each axis of this part."""
        return self.solver.cells(tuple(names), np.ascontiguousarray(cells, np.int64))

    def read_box(self, name: str, window: Sequence[slice]) -> Array:
        """A copy of a window of this part."""
        low, high = zip(*((span.start, span.stop) for span in three(window, slice(0, 1))))
        values = self.solver.box(name, low, high)
        return np.ones([span.stop - span.start for span in window]) if values is None else values

    def sum_lines(
        self, kind: str, axis: int, liquid: float = 0, gas: float = 0, component: int = 0
    ) -> Array:
        """Along each of this part's lines on an axis. csrc/kernels.h explains the kinds."""
        return self.solver.sum_lines(LINE_SUMS.index(kind), axis, liquid, gas, component)

    @property
    def solid(self) -> Array:
        if self.case.obstacle is None:
            return np.broadcast_to(False, self.part.cells)
        return self.read("fluid") == 0

    def fluid_in(self, window: Sequence[slice]) -> Array:
        """1 outside the obstacle, in a window of the whole grid."""
        if self.case.obstacle is None:
            return np.ones([span.stop - span.start for span in window])
        return self.part.everywhere(self.read("fluid"), window)

    @property
    def open_volume(self) -> Array:
        if self.case.bodies or self.case.obstacle is not None:
            return self.read("open_volume" if self.case.bodies else "fluid")
        return np.broadcast_to(self.dtype.type(1), self.part.cells)

    @contextmanager
    def writing(self, name: str) -> Iterator[Array]:
        name, axis = FACES.get(name, (name, -1))
        with self.part.together():
            array = self.solver.field(name, axis, True)
            yield array
            self.solver.commit(name, axis, array)
        if name == "fluid":
            self._fluid = self.solver.field(name, axis, False)

    def write(self, name: str, values: Array) -> None:
        with self.writing(name) as array, np.errstate(over="ignore"):
            array[...] = values

    def clear_solid(self, array: Array) -> None:
        if self.case.obstacle is not None:
            array *= self.read("fluid")

    @functools.cached_property
    def faces(self) -> dict[str, Faces]:
        """Of each side that is not periodic."""
        with self.part.together():
            return {
                s: faces_of(self.case, s) for s, rule in rules(self.case).items() if not rule.joined
            }
