"""The uniform grid."""

import math
from dataclasses import dataclass

import numpy as np

from . import _checks as check
from ._checks import Array, Vector
from ._errors import CaseError

AXES = "xyz"
# Curvature and the multigrid are validated up to this ratio of spacings.
MOST_ASPECT = 4.0


@dataclass(frozen=True)
class Grid:
    """`shape` cells over `size` metres from the origin. If axisymmetric, x is the radius."""

    shape: tuple[int, ...]
    size: Vector
    axisymmetric: bool = False

    def __post_init__(self) -> None:
        counts = check.items("grid shape", self.shape)
        lengths = check.items("grid size", self.size, (len(counts),))
        check.settle(
            self,
            shape=tuple(check.integer("grid shape", count, 1) for count in counts),
            size=tuple(check.positive("grid size", length) for length in lengths),
            axisymmetric=check.flag("axisymmetric", self.axisymmetric),
        )
        if self.axisymmetric and self.ndim != 2:
            raise CaseError("an axisymmetric grid must be 2D: the radius, then the axis")
        if not all(1e-12 <= h <= 1e12 for h in self.spacing):
            raise CaseError(f"grid size gives spacings {self.spacing}, outside 1e-12 to 1e12 m")

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def spacing(self) -> Vector:
        return tuple(length / count for length, count in zip(self.size, self.shape))

    @property
    def centres(self) -> tuple[Array, ...]:
        """The cells' centres along each axis."""
        return tuple((np.arange(count) + 0.5) * h for count, h in zip(self.shape, self.spacing))

    def mesh(self) -> tuple[Array, ...]:
        """The same as arrays of the grid's shape."""
        return tuple(np.meshgrid(*self.centres, indexing="ij"))


def along(values: Array, axis: int, ndim: int) -> Array:
    """A 1D array, shaped to broadcast along one axis."""
    return values.reshape([-1 if d == axis else 1 for d in range(ndim)])


def side_names(ndim: int) -> list[str]:
    return [axis + sign for axis in AXES[:ndim] for sign in "-+"]
