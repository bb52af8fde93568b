"""What the core needs of a body's shape: its cover, its distance, its hull and its mass."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from .._case import Case, rules
from .._case.case import periodic_axes
from .._geometry import along
from .._geometry.sampled import Sampled
from .sampling import PAD, divisions_of

# In cells. The distance is that of the plane which a Gaussian of this width would blur alike,
BLUR = 0.7
# as far as this; from there inward it is counted in steps.
DEEPEST = 3.3
# The blur rounds corners. So much of that is undone, within this depth, as would restore a sphere.
MOST_SHARPENED, SHARPENED_DEPTH = 0.15, 2.3
# Any part that is this many cells thick stops the flow. A sharp edge may reach this far beyond it.
TIGHT_THICKNESS, THIN_REACH = 1.9, 4
# A hull has a point in about every cell, but no more than this many.
MOST_HULL_POINTS = 4000


class Table(NamedTuple):
    values: Array
    origin: Array
    spacing: Array

    def at(self, points: Array) -> Array:
        """The last axis of `points` is their coordinates."""
        from scipy import ndimage

        places = np.moveaxis((points - self.origin) / self.spacing, -1, 0)
        return ndimage.map_coordinates(self.values, places, float, 1, "nearest")

    def nodes(self, where: Array) -> Array:
        return self.origin + np.argwhere(where) * self.spacing


class Moments(NamedTuple):
    volume: float
    centroid: Array
    # Over the mass, about the centroid.
    inertia: Array


def _moments(cover: Array, low: Array, spacing: Array, axisymmetric: bool) -> Moments:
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


class Lattice:
    """Every place is that in the tank, before any motion."""

    def __init__(self, shape: Sampled, case: Case) -> None:
        self.shape, self.case, self.count = shape, case, divisions_of(shape, case.grid)
        self.spacing, self.cell = np.array(shape.spacing), np.array(case.grid.spacing)
        self.low = self.spacing * shape.first
        self.origin = self.low - PAD * self.cell
        cover = shape.cover
        # For each axis and side, whether the solid goes on beyond the lattice.
        self.goes_on = np.array(
            [[cover.take(k, d).any() for k in (0, -1)] for d in range(cover.ndim)]
        )
        self.is_endless = self.goes_on & ~np.array(shape.pinned)[:, None]
        self.moments = _moments(cover, self.low, self.spacing, case.grid.axisymmetric)

    def _padded(self, has_solid_walls: bool = False) -> Array:
        """A body that meets a side goes on as its mirror image, so that no slit is left."""
        cover, periodic = self.shape.cover, periodic_axes(self.case)
        crossed = np.reshape([rule.crossed for rule in rules(self.case).values()], (-1, 2))
        for d, is_pinned in enumerate(self.shape.pinned):
            widths = np.zeros((2, cover.ndim, 2), int)
            widths[0, d, 0] = widths[1, d, 1] = PAD * self.count
            if is_pinned and periodic[d] and cover.shape[d] == self.count * self.case.grid.shape[d]:
                cover = np.pad(cover, widths.sum(0), "wrap")
                continue
            for side, width in enumerate(widths):
                mode: Any = "symmetric" if is_pinned and self.goes_on[d, side] else "edge"
                if mode == "symmetric" and has_solid_walls and not crossed[d, side]:
                    cover = np.pad(cover, width, constant_values=1)
                else:
                    cover = np.pad(cover, width, mode)
        return cover

    def _boxed(self, cover: Array) -> Table:
        from scipy import ndimage

        values = ndimage.uniform_filter(cover, self.count, mode="nearest").clip(0, 1)
        return Table(values, self.origin + self.count % 2 * self.spacing / 2, self.spacing)

    @functools.cached_property
    def solid(self) -> Table:
        """The solid's share of the cell-sized box about each point."""
        return self._boxed(self._padded())

    def halved(self, table: Table) -> Table:
        """With two values to a cell at most."""
        step = max(self.count // 2, 1)
        values = table.values[(slice(None, None, step),) * table.values.ndim]
        return Table(values, table.origin, table.spacing * step)

    def _blurred(self, table: Table) -> Table:
        from scipy import ndimage

        values, origin, spacing = self.halved(table)
        width = math.sqrt(BLUR**2 - 1 / 12) * min(self.count, 2)
        return Table(
            ndimage.gaussian_filter(values, width, mode="nearest", radius=7), origin, spacing
        )

    @functools.cached_property
    def distance(self) -> Table:
        """In cells, and negative inside."""
        from scipy import ndimage, special

        blurred, each = self._blurred(self.solid), min(self.count, 2)
        least = special.ndtr(-DEEPEST / BLUR)
        values = np.where(blurred.values < 0.5, DEEPEST, -DEEPEST).astype(np.float32)
        is_near = (blurred.values > least) & (blurred.values < 1 - least)
        values[is_near] = -BLUR * special.ndtri(blurred.values[is_near])
        bend = ndimage.laplace(values, mode="nearest") * (each**2 * BLUR**2 / 2 + 1 / 12)
        is_deep = values <= np.float32(-DEEPEST)
        values -= bend.clip(-MOST_SHARPENED, MOST_SHARPENED) * (abs(values) < SHARPENED_DEPTH)
        if is_deep.any():
            values -= ndimage.distance_transform_cdt(is_deep).clip(0) / np.float32(each)
        return blurred._replace(values=values)

    def thin_places(self) -> Array:
        """Where the flow may pass through. Nothing passes through a part that lies on a wall."""
        from scipy import ndimage, special

        padded, each = self._boxed(self._padded(has_solid_walls=True)), min(self.count, 2)
        is_thick = self._blurred(padded).values > 2 * special.ndtr(TIGHT_THICKNESS / 2 / BLUR) - 1
        is_held = ndimage.maximum_filter(is_thick, 2 * THIN_REACH * each + 1)
        solid = self.halved(self.solid)
        return self._inside(solid.nodes((solid.values > 1e-3) & ~is_held))

    def _inside(self, points: Array) -> Array:
        """Those that are not in the padding."""
        high = self.low + self.spacing * self.shape.cover.shape
        return points[((points >= self.low) & (points <= high)).all(1)]

    @functools.cached_property
    def bounds(self) -> Array:
        """The low and the high corner of the small cells that it enters."""
        cover, found = self.shape.cover, []
        for d in range(cover.ndim):
            used = np.flatnonzero(cover.any(tuple(set(range(cover.ndim)) - {d})))
            found.append([used[0], used[-1] + 1] if len(used) else [0, 0])
        return self.low + np.transpose(found) * self.spacing

    @functools.cached_property
    def reach(self) -> Array:
        """The corners beyond which `solid` is 0."""
        margins = np.where(self.goes_on.T, np.inf, 2 * self.cell)
        return self.bounds + margins * [[-1], [1]]

    @functools.cached_property
    def surface(self) -> Array:
        """The points at which the lattice's lines cross it."""
        cover, found = self.shape.cover, []
        for d in range(cover.ndim):
            lines = np.moveaxis(cover, d, 0)
            crosses = (lines[:-1] >= 0.5) != (lines[1:] >= 0.5)
            before, after = lines[:-1][crosses].astype(float), lines[1:][crosses].astype(float)
            places = np.argwhere(crosses) + 0.5
            places[:, 0] += 0.5 + np.sign(before - after) * (before + after - 1)
            found.append(places[:, np.insert(np.arange(1, cover.ndim), d, 0)])
        return self.low + np.concatenate(found) * self.spacing

    def hull(self, is_free: bool) -> Array:
        """Of the surface in each block, the point that is furthest out, which keeps the corners."""
        ways, size = self.surface - self.moments.centroid, self.cell * (len(self.cell) - 1) / 2
        while True:
            ways = ways[np.argsort(-(ways**2).sum(1), kind="stable")]
            ways = ways[np.unique(np.floor(ways / size), axis=0, return_index=True)[1]]
            if not is_free or len(ways) <= MOST_HULL_POINTS:
                return ways + self.moments.centroid
            size = size * 2

    def seen_centroid(self) -> Array:
        """As whole cells have it. A weight that acts there is balanced by their pressure."""
        cover = self.shape.cover
        blocks = cover.reshape(
            [n for size in cover.shape for n in (size // self.count, self.count)]
        )
        cells = blocks.mean(tuple(range(1, 2 * cover.ndim, 2)), float)
        return _moments(cells, self.low, self.cell, self.case.grid.axisymmetric).centroid
