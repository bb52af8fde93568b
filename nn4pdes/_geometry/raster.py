"""A shape's share of the cells of a grid. Each part of it costs only the cells that it is near."""

import math
from collections.abc import Generator, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import Array, Vector
from .cover import Cells
from .grid import Grid, along

# A box's face this close to a cell's, in cells, lies on it.
SNAP = 1e-9
# A window that boxes cut into more pieces than this is done in halves.
MOST_PIECES = 1 << 17
# A shape is looked for in at most so many cells, and measured in this many along each axis.
MOST_SEARCHED = 1 << 21
SEARCHED_CELLS = {2: 256, 3: 32}
EVERYWHERE = np.array([[-np.inf] * 3, [np.inf] * 3])


class Outline(NamedTuple):
    """What is known of a shape without a grid."""

    # The classes of its leaves.
    kinds: frozenset[type]
    # A low and a high corner. Outside them the shape covers `beyond` of every cell: 0 or 1.
    bounds: Array = EVERYWHERE
    beyond: int = 0
    ndim: int | None = None
    # Whether it has flat faces on which the cells are to be split.
    has_faces: bool = False
    # Whether it can cover a list of cells, and not only a whole grid.
    can_halve: bool = True
    depth: int = 0
    leaves: int = 1
    # Of a union, 0, and of an intersection, 1: the cover of a part that changes nothing.
    neutral: int | None = None
    # For each of its parts, the bounds outside which that is neutral.
    reaches: Array | None = None

    @classmethod
    def within(cls, kind: type, low: Vector, high: Vector) -> "Outline":
        bounds = EVERYWHERE.copy()
        bounds[:, : len(low)] = low, high
        return cls(frozenset([kind]), bounds, ndim=len(low))

    def inverted(self) -> "Outline":
        changes: dict[str, Any] = {"neutral": None, "reaches": None, "depth": self.depth + 1}
        return self._replace(beyond=1 - self.beyond, **changes)

    @classmethod
    def joined(cls, parts: Sequence["Outline"], is_union: bool) -> "Outline":
        neutral = int(not is_union)
        each = np.array([part.bounds for part in parts])
        decides = np.array([part.beyond != neutral for part in parts])
        if decides.any():
            bounds = np.array([each[decides, 0].max(0), each[decides, 1].min(0)])
        else:
            bounds = np.array([each[:, 0].min(0), each[:, 1].max(0)])
        return cls(
            frozenset().union(*(part.kinds for part in parts)),
            bounds,
            neutral ^ bool(decides.any()),
            has_faces=any(part.has_faces for part in parts),
            can_halve=all(part.can_halve for part in parts),
            depth=1 + max(part.depth for part in parts),
            leaves=sum(part.leaves for part in parts),
            neutral=neutral,
            reaches=np.where(decides[:, None, None], EVERYWHERE, each),
        )


def _touching(bounds: Array, low: Sequence[Any], high: Sequence[Any]) -> Array:
    """The places in a list of bounds of those that touch a box."""
    ndim = len(low)
    return np.flatnonzero(((bounds[:, 0, :ndim] <= high) & (bounds[:, 1, :ndim] >= low)).all(1))


def _near(reaches: Array, cells: Cells) -> Iterator[tuple[int, Any, Cells]]:
    """Each part that reaches some of the cells, their index, and those cells."""
    low, high = [x.ravel() for x in cells.low], [x.ravel() for x in cells.high]
    is_list, ndim = len(cells.shape) == 1, len(low)
    if is_list:
        order = np.argsort(low[0], kind="stable")
        starts, ends = low[0][order], np.maximum.accumulate(high[0][order])
    for k in _touching(reaches, [x.min() for x in low], [x.max() for x in high]):
        least, most = reaches[k]
        if is_list:
            index = order[ends.searchsorted(least[0]) : starts.searchsorted(most[0], "right")]
            for d in range(1, ndim):
                index = index[(low[d][index] <= most[d]) & (high[d][index] >= least[d])]
            where: Any = index
            lows, highs = (tuple(x[index] for x in corner) for corner in (low, high))
        else:
            spans = zip(low, high, least, most)
            where = tuple(
                slice(b.searchsorted(x), a.searchsorted(y, "right")) for a, b, x, y in spans
            )
            lows, highs = (
                tuple(along(x[where[d]], d, ndim) for d, x in enumerate(corner))
                for corner in (low, high)
            )
        if all((own := Cells(lows, highs, cells.axisymmetric, cells.depth)).shape):
            yield int(k), where, own


def _extreme(shape: Any, cells: Cells) -> Generator[Any, Any, tuple[Array, Array]]:
    """The largest or least cover of its parts, and the cells in which that is not exact.

    It yields a part and cells, and is sent the same two arrays for them.
    """
    outline, parts = shape._outline, shape._parts()
    if not parts:
        return shape._cover(cells), np.zeros(cells.shape, bool)
    if outline.neutral is None:
        cover, unsure = yield parts[0], cells
        return 1 - cover, unsure
    join = np.minimum if outline.neutral else np.maximum
    cover, cuts = np.full(cells.shape, float(outline.neutral)), np.zeros(cells.shape, np.int32)
    for k, where, near in _near(outline.reaches, cells):
        own, unsure = yield parts[k], near
        if not outline.can_halve:
            own, unsure = _refined(parts[k], near, own, unsure), False
        cuts[where] += ((own > 0) & (own < 1)) + 1 * unsure
        cover[where] = join(cover[where], own)
    # The extreme is exact unless two surfaces cross the same cell.
    return cover, (cuts > 1) & (cover > 0) & (cover < 1)


def _refined(shape: Any, cells: Cells, cover: Array, unsure: Array) -> Array:
    if shape._outline.can_halve and cells.can_halve and unsure.any():
        cover[unsure] = cells.select(unsure).from_halves(lambda halves: _cover(shape, halves))
    return cover


def _cover(shape: Any, cells: Cells) -> Array:
    layout = cells.shape
    if cells.depth:
        cells = cells.select(np.ones(layout, bool))
    # Calls are kept in a list, since Python's own stack is shallower than a shape may be.
    calls, answer = [_extreme(shape, cells)], None
    while calls:
        try:
            calls.append(_extreme(*calls[-1].send(answer)))
            answer = None
        except StopIteration as end:
            calls.pop()
            answer = end.value
    assert answer is not None
    return _refined(shape, cells, *answer).reshape(layout)


def _faces(shape: Any, low: Sequence[float], high: Sequence[float]) -> Array:
    """The bounds of the boxes that enter a window."""
    found, waiting, ndim = [], [shape], len(low)
    while waiting:
        outline, parts = waiting[-1]._outline, waiting.pop()._parts()
        if outline.has_faces and outline.reaches is not None:
            waiting += [parts[k] for k in _touching(outline.reaches, low, high)]
        elif outline.has_faces and parts:
            waiting += parts
        elif outline.has_faces:
            found.append(outline.bounds[:, :ndim])
    boxes = np.reshape(found, (-1, 2, ndim))
    return boxes[((boxes[:, 0] < high) & (boxes[:, 1] > low)).all(1)]


def rasterise(shape: Any, grid: Grid, window: tuple[slice, ...]) -> Array:
    """The shape's share of the cells in a window. Boxes are exact however they combine."""
    boxes = _faces(shape, *zip(*((s.start * h, s.stop * h) for s, h in zip(window, grid.spacing))))
    edges, starts = [], []
    for axis, (span, h) in enumerate(zip(window, grid.spacing)):
        whole = np.arange(span.start, span.stop + 1.0)
        faces = boxes[..., axis].ravel().clip(span.start * h, span.stop * h) / h
        faces = faces[(faces > span.start) & (faces < span.stop)]
        edges.append(np.union1d(whole, faces[abs(faces - faces.round()) > SNAP]))
        starts.append(np.searchsorted(edges[-1], whole[:-1]))
    counts = [len(start) for start in starts]
    if math.prod(map(len, edges)) > 4 * math.prod(counts) + MOST_PIECES and max(counts) > 1:
        axis = counts.index(max(counts))
        span = window[axis]
        middle = (span.start + span.stop) // 2
        halves = (slice(span.start, middle), slice(middle, span.stop))
        parts = [rasterise(shape, grid, (*window[:axis], s, *window[axis + 1 :])) for s in halves]
        return np.concatenate(parts, axis)
    planes = [along(e * h, axis, grid.ndim) for axis, (e, h) in enumerate(zip(edges, grid.spacing))]
    low = tuple(np.delete(p, -1, axis) for axis, p in enumerate(planes))
    high = tuple(np.delete(p, 0, axis) for axis, p in enumerate(planes))
    with np.errstate(divide="ignore", invalid="ignore"):
        # Two faces a rounding apart leave a piece of no volume.
        cover = np.nan_to_num(_cover(shape, Cells(low, high, grid.axisymmetric)), copy=False)
    for axis, (e, start) in enumerate(zip(edges, starts)):
        if len(start) < len(e) - 1:
            weight = along(np.diff(e**2 if grid.axisymmetric and axis == 0 else e), axis, grid.ndim)
            total = np.add.reduceat(weight, start, axis)
            cover = np.add.reduceat(cover * weight, start, axis) / total
    return cover


def covered_span(shape: Any, spacing: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Whole cells of this spacing, from `low` up to `high`, beyond which the shape has no part."""
    factor = math.ceil((np.prod(high - low, dtype=float) / MOST_SEARCHED) ** (1 / len(low)))
    first, end = low // factor, -(-high // factor)
    cell = Grid((1,) * len(low), tuple(spacing * factor))
    found = np.argwhere(rasterise(shape, cell, tuple(map(slice, first.tolist(), end.tolist()))))
    if not len(found):
        return low, low
    least, most = (first + found.min(0) - 1) * factor, (first + found.max(0) + 2) * factor
    return np.maximum(least, low), np.minimum(most, high)


def _finite_bounds(shape: Any, ndim: int) -> Array | None:
    """Of a function's shape they are sought in ever wider cubes about the origin."""
    if np.isfinite(bounds := shape._outline.bounds[:, :ndim]).all():
        return bounds
    ends = np.full(ndim, count := SEARCHED_CELLS[ndim])
    for h in 4.0 ** np.arange(-6, 7) / count:
        low, high = covered_span(shape, np.full(ndim, h), -ends, ends)
        if (low < high).all() and (low > -ends).all() and (high < ends).all():
            return np.array([low, high]) * h
    return None


def found_centroid(shape: Any, ndim: int) -> Array | None:
    """By counting cells, for a shape that has no formula. None if it is empty or has no bounds."""
    if (bounds := _finite_bounds(shape, ndim)) is None or (bounds[0] >= bounds[1]).any():
        return None
    grid = Grid((SEARCHED_CELLS[ndim],) * ndim, tuple(bounds[1] - bounds[0]))
    cover = rasterise(shape.translated(-bounds[0]), grid, tuple(slice(0, n) for n in grid.shape))
    if not cover.any():
        return None
    return bounds[0] + [np.average(x, weights=cover) for x in grid.mesh()]
