"""The share of a cell that a curved surface cuts off."""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base import Array, Vector

# A cut cell is halved this often where no formula gives its share, by dimensions.
HALVINGS = {2: 4, 3: 2}
GAUSS_POINTS = 12
# The cover of a cell that holds a sheet too thin to measure. It is enough to make that tight.
TRACE = 1e-9


@dataclass(frozen=True)
class Cells:
    """Boxes, as corners that broadcast together. If `axisymmetric`, x is a radius."""

    low: tuple[Array, ...]
    high: tuple[Array, ...]
    axisymmetric: bool
    depth: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(low.shape for low in self.low))

    @property
    def centre(self) -> tuple[Array, ...]:
        return tuple((low + high) / 2 for low, high in zip(self.low, self.high))

    @property
    def can_halve(self) -> bool:
        return self.depth < HALVINGS[len(self.low)]

    @property
    def finest(self) -> float:
        """The width that halving leaves of the widest."""
        widest = max(float((high - low).max(initial=0)) for low, high in zip(self.low, self.high))
        return widest / 2 ** (HALVINGS[len(self.low)] - self.depth)

    def select(self, where: Array) -> "Cells":
        def chosen(corner: tuple[Array, ...]) -> tuple[Array, ...]:
            return tuple(np.broadcast_to(x, where.shape)[where] for x in corner)

        return Cells(chosen(self.low), chosen(self.high), self.axisymmetric, self.depth)

    def from_halves(self, cover: Callable[["Cells"], Array]) -> Array:
        """The cover of a list of cells, from that of their children."""
        upper = np.array(list(itertools.product((False, True), repeat=len(self.low)))).T[..., None]
        low = tuple(map(np.where, upper, self.centre, self.low))
        high = tuple(map(np.where, upper, self.high, self.centre))
        weight = low[0] + high[0] if self.axisymmetric else None
        return np.average(cover(Cells(low, high, self.axisymmetric, self.depth + 1)), 0, weight)


def _disc_corner(x: Array, y: Array, radius: Array, shift: float | None) -> Array:
    """The disc's area between its centre and (x, y); or its moment about the line x = -shift."""
    reach, height = np.minimum(abs(x), radius), abs(y)
    flat = np.minimum(reach, np.sqrt(np.maximum(radius**2 - height**2, 0)))
    at_reach, at_flat = (np.sqrt((radius - u) * (radius + u)) for u in (reach, flat))
    angle = np.arctan2(reach, at_reach) - np.arctan2(flat, at_flat)
    area = flat * height + (reach * at_reach - flat * at_flat + radius**2 * angle) / 2
    if shift is None:
        return np.sign(x) * np.sign(y) * area
    moment = height * flat**2 / 2 + (at_flat**3 - at_reach**3) / 3
    return np.sign(y) * (moment + shift * np.sign(x) * area)


def _disc_cover(low: Array, high: Array, radius: Array, shift: float | None = None) -> Array:
    inside = sum(
        sign_x * sign_y * _disc_corner(x, y, radius, shift)
        for x, sign_x in ((low[0], -1), (high[0], 1))
        for y, sign_y in ((low[1], -1), (high[1], 1))
    )
    arm = 1 if shift is None else shift + (low[0] + high[0]) / 2
    return inside / (arm * (high[0] - low[0]) * (high[1] - low[1]))


def _ball_cover(low: Array, high: Array, radius: float) -> Array:
    """Exact discs, integrated along the axis on which the surface is flattest."""
    order = np.argsort(-abs(low + high), axis=0, kind="stable")
    low, high = (np.take_along_axis(corner, order, 0) for corner in (low, high))
    start, end = np.clip(low[2], -radius, radius), np.clip(high[2], -radius, radius)
    total = np.zeros(start.shape)
    for node, weight in zip(*np.polynomial.legendre.leggauss(GAUSS_POINTS)):
        z = (start + end + node * (end - start)) / 2
        total += weight / 2 * _disc_cover(low, high, np.sqrt(np.maximum(radius**2 - z**2, 0)))
    return total * (end - start) / (high[2] - low[2])


def sphere_cover(cells: Cells, centre: Vector, radius: float) -> Array:
    spans = [(low - c, high - c) for low, high, c in zip(cells.low, cells.high, centre)]
    nearest = sum(np.maximum(np.maximum(low, -high), 0) ** 2 for low, high in spans)
    farthest = sum(np.maximum(-low, high) ** 2 for low, high in spans)
    cover = np.asarray(np.sqrt(farthest) <= radius, float)
    cut = (np.sqrt(nearest) < radius) & (cover == 0)
    if cut.any():
        chosen, origin = cells.select(cut), np.array(centre)[:, None]
        low, high = np.array(chosen.low) - origin, np.array(chosen.high) - origin
        if len(centre) == 3:
            cover[cut] = _ball_cover(low, high, radius)
        else:
            shift = centre[0] if cells.axisymmetric else None
            cover[cut] = _disc_cover(low, high, np.array(radius), shift)
    return np.clip(cover, 0, 1)


def _plane_cover(value: Array, slopes: list[Array]) -> Array:
    """Where a linear function is negative, from its central value and its change on each axis."""
    scale = np.maximum(sum(abs(slope) for slope in slopes), 1e-9 * abs(value) + 1e-300)
    sides = [np.maximum(abs(slope) / scale, 1e-4) for slope in slopes]
    depth = np.maximum(sum(sides) / 2 - abs(value) / scale, 0)
    total = np.zeros(value.shape)
    for corner in itertools.product((0, 1), repeat=len(sides)):
        beyond = np.maximum(depth - sum(k * side for k, side in zip(corner, sides)), 0)
        total += (-1) ** sum(corner) * beyond ** len(sides)
    smaller = np.clip(total / (math.factorial(len(sides)) * math.prod(sides)), 0, 0.5)
    return np.where(value < 0, 1 - smaller, smaller)


def level_cover(cells: Cells, level: Callable[..., Array]) -> Array:
    """Where `level` is negative. Cells near its zero are halved, and at last cut by a plane."""
    ndim = len(cells.low)
    corners = np.array(
        [level(*corner) for corner in itertools.product(*zip(cells.low, cells.high))]
    )
    centre = level(*cells.centre)
    least, most = np.minimum(corners.min(0), centre), np.maximum(corners.max(0), centre)
    cover = np.asarray(centre < 0, float)
    # A surface can bulge into a cell between its corners, and a sheet can pass between them.
    margin, dip = (most - least) / 4 * cells.can_halve, 2 * (corners.mean(0) - centre)
    may_dip = (least < dip) & (most > 0)
    cut = ((least < margin) & (most > -margin)) | (may_dip & cells.can_halve)
    if cut.any() and cells.can_halve:
        cover[cut] = cells.select(cut).from_halves(lambda halves: level_cover(halves, level))
    elif cut.any():
        near = corners[:, cut].reshape(*[2] * ndim, -1)
        axes = tuple(range(ndim))
        slopes = [np.diff(near, axis=axis).mean(axes) for axis in axes]
        cover[cut] = _plane_cover((2 * centre[cut] + near.mean(axes)) / 3, slopes)
    return cover if cells.can_halve else np.maximum(cover, TRACE * may_dip)


def distance_cover(cells: Cells, distance: Callable[..., Array]) -> Array:
    """The same for a true distance, which shows every cell that the surface enters."""
    centre = np.broadcast_to(distance(*cells.centre), cells.shape)
    cover = np.asarray(centre < 0, float)
    is_near = 4 * centre**2 < sum((high - low) ** 2 for low, high in zip(cells.low, cells.high))
    if is_near.any() and cells.can_halve:
        cover[is_near] = cells.select(is_near).from_halves(
            lambda own: distance_cover(own, distance)
        )
    elif is_near.any():
        cover[is_near] = level_cover(cells.select(is_near), distance)
    return cover


def box_distance(excesses: list[Array]) -> Array:
    """From how far a point lies beyond each pair of faces."""
    outside = np.sqrt(sum(np.maximum(x, 0) ** 2 for x in excesses))
    return outside + np.minimum(functools.reduce(np.maximum, excesses), 0)
