"""The uniform grid."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Array, Vector, check
from .._errors import CaseError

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

    def _summary(self) -> str:
        shape, size = (" × ".join(map(str, self.shape)), " × ".join(f"{x:g}" for x in self.size))
        return f"{shape} cells over {size} m" + ", axisymmetric" * self.axisymmetric


def along(values: Array, axis: int, ndim: int) -> Array:
    """A 1D array, shaped to broadcast along one axis."""
    return values.reshape([-1 if d == axis else 1 for d in range(ndim)])


def side_meant(name: object, ndim: int) -> str | None:
    """The side that other programs call by this name."""
    text = re.sub(r"[\s_]", "", name[:40].lower()) if isinstance(name, str) else ""
    up = AXES[ndim - 1]
    words = {"left": "x-", "right": "x+", "bottom": f"{up}-", "floor": f"{up}-", "top": f"{up}+"}
    words |= {"west": "x-", "east": "x+", "south": "y-", "north": "y+", "front": "y-", "back": "y+"}
    for sign, ends in (("-", r"-|0|min|minus|lo|low|lower"), ("+", r"\+|1|max|plus|hi|high|upper")):
        if match := re.fullmatch(rf"([xyz])-?(?:{ends})|(?:{ends})-?([xyz])", text):
            return (match[1] or match[2]) + sign
    return words.get(text)


def side_names(ndim: int) -> list[str]:
    return [axis + sign for axis in AXES[:ndim] for sign in "-+"]


def three(values: Sequence[Any], filler: Any) -> list[Any]:
    return [*values, *[filler] * (3 - len(values))]


def coarsened(field: Array, grid: Grid, factor: int) -> Array:
    """The mean over blocks of cells, by volume, so that the liquid's volume is kept."""
    if any(count % factor for count in grid.shape):
        raise CaseError(f"coarsen = {factor} does not divide the grid's shape {grid.shape}")
    blocks = [size for count in grid.shape for size in (count // factor, factor)]
    axes = tuple(range(1 - 2 * grid.ndim, 0, 2))
    weight = along(grid.centres[0], 0, grid.ndim) if grid.axisymmetric else 1.0
    weight = np.broadcast_to(weight, grid.shape).reshape(blocks)
    total = (field.reshape(*field.shape[: -grid.ndim], *blocks) * weight).sum(axes)
    return (total / weight.sum(axes)).astype(field.dtype if field.dtype.kind == "f" else np.float32)
