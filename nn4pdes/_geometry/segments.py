"""The sides of a polygon: whether two cross, and a point's distance from them."""

import bisect
import functools
import itertools
from typing import NamedTuple

import numpy as np

from .._base import Array

# Two sides only touch if one ends within about the root of this share of its length from the other.
TOUCHING = 1e-12
# A run of sides is split into this many at each level of the tree.
BRANCHES = 4
# Pairs of a point and a run are measured so many at a time, which bounds the memory.
PAIRS_AT_ONCE = 1 << 14

_Side = tuple[float, float, float, float]


def _lefts(side: _Side, other: _Side) -> tuple[float, float]:
    """For each end of `other`, a number that is positive if it lies to the left of `side`."""
    x, y, dx, dy = side[0], side[1], side[2] - side[0], side[3] - side[1]
    return dx * (other[1] - y) - dy * (other[0] - x), dx * (other[3] - y) - dy * (other[2] - x)


def _squared_length(side: _Side) -> float:
    return (side[2] - side[0]) ** 2 + (side[3] - side[1]) ** 2


def _do_cross(one: _Side, other: _Side) -> bool:
    (a, b), (c, d) = _lefts(one, other), _lefts(other, one)
    return max(a * b, c * d) < -TOUCHING * _squared_length(one) * _squared_length(other)


def _order(side: _Side, end: int, other: _Side) -> float:
    """Negative if `other` passes below that end of `side`. If they touch, the far end decides."""
    lefts = _lefts(other, side)
    touches = lefts[end] ** 2 <= TOUCHING**2 * _squared_length(side) * _squared_length(other)
    return -lefts[1 - end if touches else end]


def crossing_side(points: Array) -> int | None:
    """The corner at which a side starts that crosses another. Sides may touch, and may overlap.

    This is the sweep of Shamos and Hoey (1976). The sides that a line x = constant meets are kept
    in order of height, and the first two that cross are neighbours in that order before they do.
    """
    corners = list(map(tuple, points.tolist()))
    pairs = enumerate(zip(corners, corners[1:] + corners[:1]))
    starts: dict[_Side, int] = {min(a, b) + max(a, b): k for k, (a, b) in pairs if a != b}
    # At one point, the sides that end there go before those that begin.
    events = [(side[:2], True, side) for side in starts]
    events += [(side[2:], False, side) for side in starts]
    met: list[_Side] = []
    for _, begins, side in sorted(events):
        k = bisect.bisect_left(met, 0.0, key=functools.partial(_order, side, int(not begins)))
        if begins:
            met.insert(k, side)
        else:
            k = k if met[k : k + 1] == [side] else met.index(side)
            del met[k]
        near = met[max(k - 1, 0) : k + 1 + begins]
        for one, other in itertools.pairwise(near):
            if _do_cross(one, other):
                return min(starts[one], starts[other])
    return None


def _distance(point: Array, start: Array, way: Array) -> Array:
    """From a segment. Points are complex numbers."""
    offset = point - start
    share = (offset * way.conj()).real / np.maximum(way.real**2 + way.imag**2, 1e-300)
    return abs(offset - share.clip(0, 1) * way)


class _Runs(NamedTuple):
    """Runs of consecutive sides, each within `radius` of an axis between two of its corners."""

    first: Array
    last: Array
    axis_start: Array
    axis_way: Array
    radius: Array

    @classmethod
    def of(cls, ring: Array, sides: int) -> "_Runs":
        places = np.arange(0, len(ring) - 1, sides)[:, None] + np.arange(sides + 1)
        corners = ring[places.clip(max=len(ring) - 1)]

        def farthest(origin: Array) -> Array:
            return np.take_along_axis(corners, abs(corners - origin).argmax(1, keepdims=True), 1)

        start = farthest(corners[:, :1])
        way = farthest(start) - start
        radius = _distance(corners, start, way).max(1)
        return cls(corners[:, 0], corners[:, -1], start[:, 0], way[:, 0], radius)


class SideTree:
    """Ever shorter runs of a polygon's sides, so that a point meets only the sides near it."""

    def __init__(self, points: Array) -> None:
        corners = points @ [1, 1j]
        corners = corners[corners != np.roll(corners, 1)]
        ring = np.append(corners, corners[0])
        self.levels = [_Runs.of(ring, 1)]
        while len(self.levels[0].first) > 1:
            self.levels.insert(0, _Runs.of(ring, BRANCHES ** len(self.levels)))

    def distance(self, x: Array, y: Array, reach: float) -> Array:
        """Negative inside, and no larger than `reach`.

        A ray from a point inside crosses the sides an odd number of times. From a point clear of a
        run, it crosses the run as it does the chord from the run's first corner to its last.
        """
        points = (shaped := x + 1j * y).ravel()
        nearest, crossings = np.full(len(points), reach), np.zeros(len(points), int)
        waiting = [(0, np.arange(len(points)), np.zeros(len(points), int))]
        while waiting:
            depth, point, run = waiting.pop()
            if len(point) > PAIRS_AT_ONCE:
                waiting.append((depth, point[PAIRS_AT_ONCE:], run[PAIRS_AT_ONCE:]))
                point, run = point[:PAIRS_AT_ONCE], run[:PAIRS_AT_ONCE]
            runs, is_last = self.levels[depth], depth == len(self.levels) - 1
            to_axis = _distance(points[point], runs.axis_start[run], runs.axis_way[run])
            np.minimum.at(nearest, point, to_axis + runs.radius[run])
            is_done = is_last | (to_axis - runs.radius[run] > nearest[point])
            done, chord = point[is_done], run[is_done]
            first, last = runs.first[chord] - points[done], runs.last[chord] - points[done]
            is_ahead = ((first.conj() * last).imag > 0) == (last.imag > 0)
            np.add.at(crossings, done[((first.imag > 0) != (last.imag > 0)) & is_ahead], 1)
            if not is_done.all():
                parts = (BRANCHES * run[~is_done, None] + np.arange(BRANCHES)).ravel()
                exists = parts < len(self.levels[depth + 1].first)
                waiting.append((depth + 1, point[~is_done].repeat(BRANCHES)[exists], parts[exists]))
        return np.where(crossings % 2, -nearest, nearest).reshape(shaped.shape)
