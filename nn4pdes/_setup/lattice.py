"""A body's shape on a lattice that is finer than the grid: its extent, its surface and its mass."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from .._case import Case
from .._case.case import periodic_axes
from .._geometry import Shape, along
from .._geometry.sampled import Sampled
from .sampling import PAD, divisions_of
from .tables import Blurred, box_about, crossings, pooled

# A hull has a point in about every cell, but no more than this many.
MOST_HULL_POINTS = 4000


class Moments(NamedTuple):
    volume: float
    centroid: Array
    # Over the mass, about the centroid.
    inertia: Array


def moments(cover: Array, low: Array, spacing: Array, axisymmetric: bool) -> Moments:
    ndim = cover.ndim
    places = [x + (np.arange(n) + 0.5) * h for x, n, h in zip(low, cover.shape, spacing)]
    weights = cover * along(2 * np.pi * places[0], 0, ndim) if axisymmetric else cover
    if not (total := weights.sum(dtype=float)) > 0:
        return Moments(0.0, low, np.zeros((3, 3)))

    def marginal(*kept: int) -> Array:
        return weights.sum(tuple(set(range(ndim)) - set(kept)), float) / total

    centroid = np.array([marginal(d) @ x for d, x in enumerate(places)])
    ways, second = [x - own for x, own in zip(places, centroid)], np.zeros((3, 3))
    for d in range(ndim):
        second[d, d] = marginal(d) @ ways[d] ** 2 + spacing[d] ** 2 / 12
        for e in range(d):
            second[d, e] = second[e, d] = ways[e] @ marginal(e, d) @ ways[d]
    centroid[0] *= not axisymmetric
    return Moments(total * math.prod(spacing), centroid, np.trace(second) * np.eye(3) - second)


def hull_of(surface: Array, centre: Array, cell: Array, is_free: bool) -> Array:
    """Of the surface in each block, the point that is furthest out, which keeps the corners."""
    ways, size = surface - centre, cell * (len(cell) - 1) / 2
    while True:
        ways = ways[np.argsort(-(ways**2).sum(1), kind="stable")]
        ways = ways[np.unique(np.floor(ways / size), axis=0, return_index=True)[1]]
        if not is_free or len(ways) <= MOST_HULL_POINTS:
            return ways + centre
        size = size * 2


class Lattice:
    """Every place is that in the tank, before any motion. `whole` may have margins,
    and `shape` is its part that counts as the body."""

    def __init__(self, whole: Sampled, case: Case) -> None:
        self.whole, self.case, self.count = whole, case, divisions_of(whole, case.grid)
        self.shape = shape = whole.without_margins()
        self.spacing, self.cell = np.array(shape.spacing), np.array(case.grid.spacing)
        self.low = self.spacing * shape.first
        # In cells: its low corner and its high one.
        self.span = np.array([shape.first, np.add(shape.first, shape.cover.shape)]) // self.count
        cover = shape.cover
        # For each axis and side, whether the solid goes on beyond the lattice.
        self.goes_on = np.array(
            [[cover.take(k, d).any() for k in (0, -1)] for d in range(cover.ndim)]
        )
        self.is_endless = self.goes_on & ~np.array(shape.pinned)[:, None]
        self.moments = moments(cover, self.low, self.spacing, case.grid.axisymmetric)

    @functools.cached_property
    def blurred(self) -> Blurred:
        """A body that meets a side goes on as its mirror image, so that no slit is left."""
        cover = self.whole.cover
        for d, is_pinned in enumerate(self.shape.pinned):
            widths = np.zeros((2, cover.ndim, 2), int)
            widths[0, d, 0] = widths[1, d, 1] = PAD * self.count
            if self.is_wrapped[d]:
                cover = np.pad(cover, widths.sum(0), "wrap")
                continue
            for side, width in enumerate(widths):
                mode: Any = "symmetric" if is_pinned and self.goes_on[d, side] else "edge"
                cover = np.pad(cover, width, mode)
        origin = self.spacing * self.whole.first - PAD * self.cell
        return Blurred(cover, origin, self.cell, self.count)

    @functools.cached_property
    def bounds(self) -> Array:
        """The low and the high corner of the small cells that it enters."""
        box = box_about(self.shape.cover > 0, 0) or (slice(0, 0),) * len(self.low)
        return self.low + np.transpose([(span.start, span.stop) for span in box]) * self.spacing

    @property
    def is_wrapped(self) -> Array:
        """For each axis, whether it lies so near a periodic side that it is felt beyond that."""
        is_whole = self.span[1] - self.span[0] == self.case.grid.shape
        return is_whole & self.shape.pinned & periodic_axes(self.case)

    @functools.cached_property
    def surface(self) -> Array:
        return crossings(self.shape.cover, self.low, self.spacing)

    def may_miss(self, shape: Shape) -> bool:
        """Whether the shape may have more to it, on an axis along which it moves."""
        bounds, span = shape._outline.bounds[:, : len(self.low)], self.span * self.cell
        is_longer = (bounds[0] < span[0]) | (bounds[1] > span[1]) | bool(shape._outline.beyond)
        return not isinstance(shape, Sampled) and (is_longer > self.shape.pinned).any()

    def seen_centroid(self) -> Array:
        """As whole cells have it. A weight that acts there is balanced by their pressure."""
        cells = pooled(self.shape.cover.astype(float), self.count)
        return moments(cells, self.low, self.cell, self.case.grid.axisymmetric).centroid
