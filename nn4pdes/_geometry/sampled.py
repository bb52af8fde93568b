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
    moves, and what lies beyond the domain's sides is left out. `margins` has the small
    cells at the low and the high end of each axis in turn that only show how the shape goes on.
    """

    cover: Array
    first: tuple[int, ...]
    spacing: Vector
    pinned: tuple[bool, ...]
    margins: tuple[int, ...] = ()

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
            margins=tuple(
                check.integer("a sampled margin", x, 0, (cover.shape[k // 2] - 1))
                for k, x in enumerate(
                    check.items("the sampled margins", self.margins, (0, 2 * cover.ndim))
                )
            ),
        )

    def without_margins(self) -> "Sampled":
        if not any(self.margins):
            return self
        low, high = np.reshape(self.margins, (-1, 2)).T
        cover = self.cover[tuple(map(slice, low, self.cover.shape - high))]
        return Sampled(cover, (self.first + low).tolist(), self.spacing, self.pinned)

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
