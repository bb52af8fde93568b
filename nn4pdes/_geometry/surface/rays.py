"""What lies inside closed surfaces, found from where upright lines cross them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._base import Array
from ..cover import Cells

# The lines through each column of cells lie on a Fibonacci lattice, so that a wall along an axis
# is placed to 1 / RAYS of a cell. The nudges keep them off the edges of regular meshes.
RAYS, RAY_STRIDE = 89, 55
NUDGES = (0.50012345, 0.49976543)
PAIRS_AT_ONCE = 1 << 19
# A weight, or a sum of them, that is smaller is zero.
NO_WEIGHT = 1e-6
# The share of a cell that a sheet is given.
SHEET_COVER = 1e-4


def _counted(counts: Array) -> Iterator[tuple[Array, Array]]:
    """In batches, each k with each number below counts[k]."""
    ends, total = np.cumsum(counts), int(counts.sum())
    for start in range(0, total, PAIRS_AT_ONCE):
        pair = np.arange(start, min(start + PAIRS_AT_ONCE, total))
        which = np.searchsorted(ends, pair, side="right")
        yield which, ends[which] - 1 - pair


def _in_rectangles(first: list[Array], last: list[Array]) -> Iterator[tuple[Array, Array, Array]]:
    """Each rectangle with each (i, j) from its first up to, but without, its last."""
    width = last[1] - first[1]
    for which, place in _counted((last[0] - first[0]) * width):
        i, j = np.divmod(place, width[which])
        yield which, i + first[0][which], j + first[1][which]


def _pierced(triangles: Array, x: Array, y: Array) -> tuple[Array, Array, Array]:
    """Which lines meet their triangles, at what height, and 1 where it faces up or else -1.

    A line on an edge is taken to be a little off it, so that just one of two neighbours has it.
    """
    u, v = triangles[..., 0] - x[:, None], triangles[..., 1] - y[:, None]
    u1, v1, u2, v2 = (np.roll(w, -shift, 1) for shift in (1, 2) for w in (u, v))
    areas = u1 * v2 - u2 * v1
    sides = np.sign(np.where(areas != 0, areas, np.where(v1 != v2, v1 - v2, u2 - u1)))
    hit = np.flatnonzero((abs(sides.sum(1)) == 3) & areas.any(1))
    z = (areas[hit] * triangles[hit, :, 2]).sum(1) / areas[hit].sum(1)
    return hit, z, sides[hit, 0]


def _crossed(sheets: Array, low: list[Array], high: list[Array]) -> Array:
    """The cells in which a line through the centres meets a sheet. No way across avoids them."""
    found = np.zeros([len(own) for own in low], bool)
    for d in range(3):
        axes = [(d + 1) % 3, (d + 2) % 3, d]
        own, view = sheets[..., axes], found.transpose(axes)
        x, y = (low[e] + nudge * (high[e] - low[e]) for e, nudge in zip(axes, NUDGES))
        first, last = (
            [x.searchsorted(b[:, 0]), y.searchsorted(b[:, 1])] for b in (own.min(1), own.max(1))
        )
        for which, i, j in _in_rectangles(first, last):
            hit, z, _ = _pierced(own[which], x[i], y[j])
            is_inside = (z >= low[d][0]) & (z < high[d][-1])
            view[
                i[hit][is_inside], j[hit][is_inside], low[d].searchsorted(z[is_inside], "right") - 1
            ] = True
    return found


def _changes(keys: Array, z: Array, steps: Array, signed: bool) -> tuple[Array, Array]:
    """Going down each key's line and adding its steps: the crossings at which the sum leaves zero
    or returns to it, and 1 or -1 for these. With `signed`, a negative sum counts as zero."""
    order = np.lexsort((-z, keys))
    sums, is_first = np.cumsum(steps[order]), np.diff(keys[order], prepend=-1) != 0
    sums -= (sums - steps[order])[is_first][np.cumsum(is_first) - 1]
    inside = ((sums if signed else abs(sums)) > NO_WEIGHT).astype(int)
    change = inside - np.roll(inside, 1) * ~is_first
    return order[change != 0], change[change != 0]


class Solid(NamedTuple):
    """A body is where the winding number of its weighted triangles is not zero. The solid is
    where there are more bodies than cavities."""

    triangles: Array
    weights: Array
    # Of each triangle.
    bodies: Array
    # Of each body: 1, or -1 for a cavity.
    roles: Array
    # The triangles of flat parts that enclose nothing.
    sheets: Array = np.zeros((0, 3, 3))

    @property
    def corners(self) -> Array:
        return np.concatenate([self.triangles, self.sheets]).reshape(-1, 3)

    def moved(self, move: Callable[[Array], Array]) -> "Solid":
        return self._replace(triangles=move(self.triangles), sheets=move(self.sheets))

    def cover(self, cells: Cells) -> Array:
        low, high = [x.ravel() for x in cells.low], [x.ravel() for x in cells.high]
        nx, ny, nz = cells.shape
        below, partly = np.zeros((2, nx * ny, nz))
        least, most = self.triangles[..., :2].min(1), self.triangles[..., :2].max(1)
        is_near = (most > [low[0][0], low[1][0]]) & (least < [high[0][-1], high[1][-1]])
        near = np.flatnonzero(is_near.all(1))
        least, most = least[near].T.copy(), most[near].T.copy()
        for ray in range(RAYS if len(near) else 0):
            shares = (ray + NUDGES[0]) / RAYS, (ray * RAY_STRIDE % RAYS + NUDGES[1]) / RAYS
            x, y = (low[d] + shares[d] * (high[d] - low[d]) for d in range(2))
            first, last = ([x.searchsorted(b[0]), y.searchsorted(b[1])] for b in (least, most))
            found = []
            for which, i, j in _in_rectangles(first, last):
                hit, z, facing = _pierced(self.triangles[near[which]], x[i], y[j])
                found.append(((i * ny + j)[hit], near[which[hit]], z, facing))
            if found:
                line, z, sign = self._surface(*map(np.concatenate, zip(*found)))
                k = np.clip(np.searchsorted(low[2], z) - 1, 0, nz - 1)
                share = np.clip((z - low[2][k]) / (high[2][k] - low[2][k]), 0, 1)
                np.add.at(below, (line, k), sign)
                np.add.at(partly, (line, k), sign * (share - 1))
        cover = (np.cumsum(below[:, ::-1], axis=1)[:, ::-1] + partly) / RAYS
        cover = np.clip(cover, 0, 1).round(12).reshape(nx, ny, nz)
        return (
            np.maximum(cover, SHEET_COVER * _crossed(self.sheets, low, high))
            if len(self.sheets)
            else cover
        )

    def _surface(self, line: Array, face: Array, z: Array, facing: Array) -> tuple[Array, ...]:
        """Of all crossings, those at which a line enters or leaves the solid."""
        body = self.bodies[face]
        kept, steps = _changes(line * len(self.roles) + body, z, facing * self.weights[face], False)
        outer, signs = _changes(line[kept], z[kept], steps * self.roles[body[kept]], True)
        return line[kept[outer]], z[kept[outer]], signs

    def holding(self, points: Array) -> tuple[Array, Array]:
        """Each pair of a point and a body that it is in, sorted by point."""
        count = int(np.sqrt(len(points))) + 1
        cuts = np.quantile(points[:, :2], np.arange(1, count) / count, axis=0).T

        def bins(places: Array) -> list[Array]:
            return [cuts[d].searchsorted(places[:, d]) for d in range(2)]

        own = np.ravel_multi_index(bins(points), (count, count))
        order, sizes = np.argsort(own), np.bincount(own, minlength=count**2)
        starts, keys, steps = np.cumsum(sizes) - sizes, [np.empty(0, int)], [np.empty(0)]
        last = [k + 1 for k in bins(self.triangles.max(1))]
        for which, i, j in _in_rectangles(bins(self.triangles.min(1)), last):
            for pair, k in _counted(sizes[i * count + j]):
                point, face = order[starts[i[pair] * count + j[pair]] + k], which[pair]
                hit, z, facing = _pierced(self.triangles[face], *points[point, :2].T)
                keys.append(point[hit] * len(self.roles) + self.bodies[face[hit]])
                steps.append(facing * self.weights[face[hit]] * (z > points[point[hit], 2]))
        pairs, places = np.unique(np.concatenate(keys), return_inverse=True)
        is_inside = abs(np.bincount(places, np.concatenate(steps))) > NO_WEIGHT
        return np.divmod(pairs[is_inside], len(self.roles))
