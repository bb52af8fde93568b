"""The tables that the core looks a solid up in, from its cover of a lattice's small cells."""

import functools
from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from .._geometry import three

# In cells. The distance is that of the plane which a Gaussian of this width would blur alike,
BLUR = 0.7
# as far as this; from there inward it is counted in steps.
DEEPEST = 3.3
# In values of a table.
BLUR_REACH = 7
# The blur rounds corners. So much of that is undone, within this depth, as would restore a sphere.
MOST_SHARPENED, SHARPENED_DEPTH = 0.15, 2.3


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

    def for_core(self) -> tuple[dict[str, Any], Array]:
        count = three(self.values.shape[: len(self.origin)], 1)
        about = {"count": count, "origin": self.origin, "spacing": self.spacing}
        return about, np.asfortranarray(self.values, np.float32).T

    def cropped(self) -> "Table | None":
        """To one node beyond its last values that are not 0."""
        if (box := box_about(self.values != 0, 1)) is None:
            return None
        origin = self.origin + self.spacing * [span.start for span in box]
        return Table(self.values[box], origin, self.spacing)


def box_about(chosen: Array, margin: int, unit: int = 1) -> tuple[slice, ...] | None:
    """It holds what is chosen and a margin, in whole units, and is cut to the array."""
    box = []
    for d, count in enumerate(chosen.shape):
        used = np.flatnonzero(chosen.any(tuple(set(range(chosen.ndim)) - {d})))
        if not len(used):
            return None
        low, high = (used[0] - margin) // unit * unit, -(-(used[-1] + 1 + margin) // unit) * unit
        box.append(slice(max(int(low), 0), min(int(high), count)))
    return tuple(box)


def pooled(values: Array, count: int, join: np.ufunc = np.add) -> Array:
    """Joins each block of `count` values along every axis. A sum is made a mean."""
    for d in range(values.ndim if count > 1 else 0):
        lines = np.moveaxis(values, d, 0)
        joined = functools.reduce(join, (lines[k::count] for k in range(count)))
        values = np.moveaxis(joined / count if join is np.add else joined, 0, d)
    return values


def spread(values: Array, count: int) -> Array:
    """Each value `count` times along every axis."""
    for d in range(values.ndim if count > 1 else 0):
        values = values.repeat(count, d)
    return values


def on_faces(cover: Array, count: int, axis: int) -> Array:
    """The cover of the box about each cell's low face. The lattice's first values go on."""
    lines, half = np.moveaxis(cover, axis, 0), count // 2
    if count == 1:
        lines = (lines + np.concatenate([lines[:1], lines[:-1]])) / 2
    else:
        lines = np.concatenate([lines[:1].repeat(half, 0), lines[:-half]])
    return pooled(np.moveaxis(lines, 0, axis), count)


def crossings(cover: Array, low: Array, spacing: Array) -> Array:
    """The points at which the lines of a lattice cross a solid's surface."""
    found, is_solid = [], cover >= 0.5
    for d in range(cover.ndim):
        lines, sides = np.moveaxis(cover, d, 0), np.moveaxis(is_solid, d, 0)
        crosses = sides[:-1] != sides[1:]
        before, after = lines[:-1][crosses].astype(float), lines[1:][crosses].astype(float)
        places = np.argwhere(crosses) + 0.5
        places[:, 0] += 0.5 + np.sign(before - after) * (before + after - 1)
        found.append(places[:, np.insert(np.arange(1, cover.ndim), d, 0)])
    return low + np.concatenate(found) * spacing


class Blurred:
    """A solid that covers small cells, `count` to a cell along each axis, from `origin`."""

    def __init__(self, cover: Array, origin: Array, cell: Array, count: int) -> None:
        self.cover, self.origin, self.cell, self.count = cover, origin, cell, count
        self.spacing = cell / count

    @property
    def is_staircase(self) -> bool:
        """Whether it is made of whole cells, as the obstacle is."""
        return self.count == 1 and bool(((self.cover == 0) | (self.cover == 1)).all())

    def with_cover(self, cover: Array) -> "Blurred":
        return Blurred(cover, self.origin, self.cell, self.count)

    @functools.cached_property
    def solid(self) -> Table:
        """The solid's share of the cell-sized box about each point."""
        from scipy import ndimage

        values = ndimage.uniform_filter(self.cover, self.count, mode="nearest").clip(0, 1)
        return Table(values, self.origin + self.count % 2 * self.spacing / 2, self.spacing)

    @property
    def halved(self) -> Table:
        """`solid`, with two values to a cell at most."""
        step, table = max(self.count // 2, 1), self.solid
        values = table.values[(slice(None, None, step),) * table.values.ndim]
        return Table(values, table.origin, table.spacing * step)

    @functools.cached_property
    def distance(self) -> Table:
        """In cells, and negative inside."""
        from scipy import ndimage, special

        table, each = self.halved, min(self.count, 2)
        steps, blurred = np.arange(-BLUR_REACH, BLUR_REACH + 1), table.values
        weights = np.exp(-((steps / each) ** 2) / (2 * BLUR**2 - 1 / 6))
        if self.is_staircase:
            weights = special.ndtr((steps + 0.5) / BLUR) - special.ndtr((steps - 0.5) / BLUR)
        for d in range(blurred.ndim):
            blurred = ndimage.correlate1d(blurred, weights / weights.sum(), d, mode="nearest")
        least = special.ndtr(-DEEPEST / BLUR)
        values = np.where(blurred < 0.5, np.float32(DEEPEST), np.float32(-DEEPEST))
        is_near = (blurred > least) & (blurred < 1 - least)
        values[is_near] = -BLUR * special.ndtri(blurred[is_near])
        bend = ndimage.laplace(values, mode="nearest") * (each**2 * BLUR**2 / 2 + 1 / 12)
        is_deep = values <= np.float32(-DEEPEST)
        values -= bend.clip(-MOST_SHARPENED, MOST_SHARPENED) * (abs(values) < SHARPENED_DEPTH)
        if is_deep.any():
            values -= ndimage.distance_transform_cdt(is_deep).clip(0) / np.float32(each)
        return table._replace(values=values)
