"""A closed triangle surface as a shape."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Array, Vector, as_path, check, warn
from .._errors import CaseError
from .cover import Cells
from .grid import Grid
from .placing import Placing
from .raster import Outline, rasterise
from .shapes import Shape
from .surface import Solid, enclosed, read_surface
from .surface.reading import Surface

# A mesh this many times the domain's size is probably in other units.
FAR_LARGER = 5


@dataclass(frozen=True)
class Mesh(Shape):
    """The inside of a closed surface in an STL, OBJ or PLY file, times `scale`, plus `offset`.

    The file may be compressed with gzip, bzip2 or xz.
    """

    path: str | os.PathLike[str]
    scale: float = 1.0
    offset: Vector = (0.0, 0.0, 0.0)
    _solid: Solid = field(init=False, repr=False, compare=False)
    # Of the triangles as they were read.
    _digest: str = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check.settle(
            self,
            path=os.path.abspath(as_path("Mesh path", self.path)),
            scale=check.positive("Mesh scale", self.scale, 1e50),
            offset=check.vector("Mesh offset", self.offset, (3,)),
        )
        doubts: list[str] = []
        try:
            if not os.path.isfile(self.path):
                raise CaseError("is not a file")
            self._take(read_surface(Path(self.path)), self.scale, self.offset, doubts)
        except (CaseError, OSError) as error:
            cause = f"cannot be read: {error.strerror}" if isinstance(error, OSError) else error
            raise CaseError(f"the mesh {self.path} {cause}") from error.__cause__
        for doubt in doubts:
            warn(f"the mesh {self.path} {doubt}")

    def _take(self, surface: Surface, scale: float, offset: Vector, doubts: list[str]) -> None:
        solid = enclosed(surface, doubts.append)
        if surface.doubt:
            doubts.append(f"is closed, but may be cut off after a body: {surface.doubt}")
        check.settle(
            self,
            _solid=solid.moved(lambda points: points * scale + offset),
            _digest=hashlib.sha256((surface.triangles + 0.0).astype("<f8").tobytes()).hexdigest(),
        )

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_solid": self._solid._asdict()}

    def __setstate__(self, state: Any) -> None:
        super().__setstate__(state | {"_solid": Solid(**state["_solid"])})

    def _outlined(self) -> Outline:
        corners = self._solid.corners
        return Outline.within(Mesh, corners.min(0), corners.max(0))._replace(can_halve=False)

    def _placed_cover(self, cells: Cells, placing: Placing | None) -> Array:
        return (self._solid.moved(placing.point) if placing else self._solid).cover(cells)

    def _placed_doubt(self, grid: Grid, placed: Shape) -> str | None:
        low, high = placed._outline.bounds
        if (low >= grid.size).any() or (high <= 0).any():
            fault = "is outside the domain"
        elif (high - low < grid.spacing).all():
            fault = "is smaller than a cell"
        elif max(high - low) > FAR_LARGER * max(grid.size) and _is_unseen(placed, grid):
            fault = "has no surface in the domain"
        else:
            return None
        spans = " × ".join(f"{a:.4g} to {b:.4g}" for a, b in zip(low, high))
        return (
            f"the mesh {self.path} {fault}: it spans {spans} m. Check its units and its offset; "
            "for a file in millimetres, pass scale=0.001"
        )


def _is_unseen(shape: Shape, grid: Grid) -> bool:
    cover = rasterise(shape, Grid((4, 4, 4), grid.size), (slice(0, 4),) * 3)
    return bool(np.ptp(cover) == 0)
