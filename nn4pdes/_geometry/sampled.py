"""A shape that is known only on a lattice."""

from dataclasses import dataclass

import numpy as np

from .._base import Array, Vector, check
from .raster import Outline
from .shapes import Unlisted


@dataclass(frozen=True, eq=False, repr=False)
class Sampled(Unlisted):
    """The share of each small cell that is solid. A checkpoint holds this for a mesh or a Region.

    `first` is the lowest small cell, counted from the origin. Along a `pinned` axis the body never
    moves, and what lies beyond the domain's sides is left out.
    """

    cover: Array
    first: tuple[int, ...]
    spacing: Vector
    pinned: tuple[bool, ...]

    def __post_init__(self) -> None:
        cover = np.array(
            check.field("a sampled cover", self.cover, None, 0, 1), np.float32, order="C"
        )
        first, spacing, pinned = (
            check.items(f"a sampled {name}", getattr(self, name), (cover.ndim,))
            for name in ("first", "spacing", "pinned")
        )
        check.settle(
            self,
            cover=cover,
            first=tuple(check.integer("a sampled first", x, -(2**53)) for x in first),
            spacing=tuple(check.positive("a sampled spacing", x) for x in spacing),
            pinned=tuple(check.flag("a sampled pinned", x) for x in pinned),
        )

    def _outlined(self) -> Outline:
        low, high = np.array([self.first, np.add(self.first, self.cover.shape)]) * self.spacing
        return Outline.within(Sampled, low, high)

    def _level(self, *position: Array) -> Array:
        from scipy import ndimage

        places = [x / h - first - 0.5 for x, h, first in zip(position, self.spacing, self.first)]
        padded = ndimage.map_coordinates(
            self.cover, np.broadcast_arrays(*places), float, 1, "grid-constant"
        )
        return 0.5 - padded

    def __repr__(self) -> str:
        return f"Sampled({' × '.join(map(str, self.cover.shape))} values)"
