"""Samples a body's shape on a lattice that is some times finer than the grid."""

import dataclasses
import functools
from typing import Any

import numpy as np

from .._base import Array, Vector
from .._case.bodies import Body, freedoms
from .._case.case import Case, flat_axes, periodic_axes, rules
from .._case.signals import is_function, usual_values
from .._errors import CaseError
from .._geometry.grid import AXES, Grid
from .._geometry.raster import covered_span, rasterise
from .._geometry.sampled import Sampled
from .._geometry.shapes import Shape

# In cells. A lattice gets this much more all round, for its distances.
PAD = 4
# In cells. A slanted wall is sampled this far beyond an inlet, an open side or its path's reach.
# Its mirror image would put a bend in it, and slow the fluid along all of it.
BEYOND = 4
# The finest division of a cell that a moving body gets, by dimensions. Its cover is then
# interpolated, which widens its edge by two parts. A fixed body's is not, and halves are enough.
FINEST = {2: 8, 3: 4}
# A finer division is used only up to this many values, halves up to the second, and none beyond the
# third.
MOST_FINE, MOST_HALVED, MOST_VALUES = 1 << 22, 1 << 24, 1 << 30
SLAB_VALUES = 1 << 20
# Of a shape with no bounds, whose motion is a function: how far that is taken to turn it.
UNKNOWN_TURN = 0.5
# A path that is longer than the domain may draw this many times the grid's cells of a shape through
# it, or the second number if that is more. Such a lattice takes about as much memory as the solver.
MOST_SWEPT_GRIDS, MOST_SWEPT_CELLS = 8, 100_000


def _largest(signal: Any, width: int, unknown: Any) -> Array:
    """Of each component."""
    if signal is None or is_function(signal):
        return np.zeros(width) + (0 if signal is None else unknown)
    return np.zeros(width) + abs(usual_values("a motion", signal)).max(0)


def _travel(body: Body, grid: Grid) -> Array:
    """How far along each axis it may take what lies beyond the domain into it."""
    ndim, size = grid.ndim, np.array(grid.size)
    if body._is_free:
        moves, turns = np.reshape(freedoms(body, grid), (2, 3))
        return size / 2 * [moves[d] or np.delete(turns, d).any() for d in range(ndim)]
    if body.motion is None:
        return 0 * size
    angles = _largest(body.motion.rotation, 3, UNKNOWN_TURN) * (np.arange(3) >= 6 - 2 * ndim)
    turned = [min(np.linalg.norm(np.delete(angles, d)), 2) for d in range(ndim)]
    return _largest(body.motion.translation, ndim, size) + np.linalg.norm(size) * np.array(turned)


def _span(body: Body, case: Case) -> tuple[Array, Array, Array]:
    """The cells that hold all of the shape that can matter, and the axes that it is pinned on."""
    grid, outline = case.grid, body.shape._outline
    h, cells = np.array(grid.spacing), np.array(grid.shape)
    travel = _travel(body, grid) / h
    travel *= np.logical_not(flat_axes(case)) & (np.arange(grid.ndim) >= grid.axisymmetric)
    room = np.ceil(np.array([-travel, travel + cells]).clip(-(2**23), 2**23)).astype(int)
    low, high = (
        outline.bounds[:, : grid.ndim] / h if not outline.beyond else np.outer([-np.inf, np.inf], h)
    )
    is_unknown = not np.isfinite([low, high]).all()
    is_long = ~(high - low <= room[1] - room[0])
    low, high = (np.where(is_long, x.clip(*room), x.clip(-(2**50), 2**50)) for x in (low, high))
    if is_unknown and (low < high).all():
        low, high = covered_span(
            body.shape, h, np.floor(low).astype(int), np.ceil(high).astype(int)
        )
    is_open = np.reshape([rule.open for rule in rules(case).values()], (-1, 2)).T
    spans = (low <= 1e-6) & (high >= cells - 1e-6) & ~is_open.any(0)
    pinned = (travel == 0) | (spans & body._is_free & (is_long | (not is_unknown)))
    low, high = np.floor(low).astype(int) - 1, np.ceil(high).astype(int) + 1
    # What reaches the end of its room goes on beyond that.
    low, high = (
        np.where(is_long, np.maximum(low, room[0]), low),
        np.where(is_long, np.minimum(high, room[1]), high),
    )
    is_cut = pinned & ~(is_open & body._is_free)
    low, high = (
        np.where(is_cut[0], low.clip(0, cells), low),
        np.where(is_cut[1], high.clip(0, cells), high),
    )
    at_seam = pinned & periodic_axes(case) & ((low < PAD) | (high > cells - PAD))
    low, high = np.where(at_seam, 0, low), np.where(at_seam, cells, high)
    return low, np.maximum(high, low + 1), pinned


def divisions_of(shape: Sampled, grid: Grid) -> int:
    ratios = np.divide(grid.spacing, shape.spacing)
    count = round(ratios[0])
    if count not in (1, 2, 4, 8) or not np.allclose(ratios, count, rtol=1e-9, atol=0):
        return 0
    return count * (not (np.array([shape.first, shape.cover.shape]) % count).any())


def _require_short_path(body: Body, case: Case, cells: float) -> None:
    grid, motion = case.grid, body.motion
    if motion is None or cells <= max(MOST_SWEPT_GRIDS * grid.cells, MOST_SWEPT_CELLS):
        return
    path = _largest(motion.translation, grid.ndim, 0)
    if (path <= grid.size).all():
        return
    # A turn may need a large lattice too.
    within = dataclasses.replace(motion, translation=tuple(np.minimum(path, grid.size)))
    low, high, _ = _span(dataclasses.replace(body, motion=within), case)
    if cells > 2 * _cells_between(low, high):
        d = int((path / grid.size).argmax())
        raise CaseError(
            f"its path goes {path[d]:g} m along {AXES[d]}, where the domain is {grid.size[d]:g} m, "
            f"and would draw {cells:.2g} cells of its shape through that. Is the motion in metres? "
            "If so, give the shape closer bounds"
        )


def _cells_between(low: Array, high: Array) -> float:
    return float(np.prod(high - low + 2.0 * PAD))


def sample(body: Body, case: Case) -> Sampled:
    grid = case.grid
    if isinstance(body.shape, Sampled) and divisions_of(body.shape, grid):
        return body.shape
    low, high, pinned = _span(body, case)
    cells = _cells_between(low, high)
    _require_short_path(body, case, cells)
    if cells > MOST_VALUES:
        raise CaseError(f"it may sweep {cells:.2g} cells: give a smaller shape (are its units m?)")
    count = 2 if pinned.all() else FINEST[grid.ndim]
    while count > 1 and cells * count**grid.ndim > (MOST_FINE if count > 2 else MOST_HALVED):
        count //= 2
    spacing = tuple(h / count for h in grid.spacing)
    first, end = count * low, count * high
    cover = _laid(body.shape, spacing, first, end)
    margins = [0] * (2 * grid.ndim)
    for k, rule in enumerate(() if body._is_free else rules(case).values()):
        d, side = divmod(k, 2)
        is_at_side = end[d] == count * grid.shape[d] if side else first[d] == 0
        if pinned[d] and not (is_at_side and rule.crossed and not rule.joined):
            continue
        corners = np.array([first, end])
        corners[:, d] = corners[side, d] + BEYOND * count * np.array([side - 1, side])
        if (more := _going_on(body.shape, spacing, corners, cover, d, side)) is not None:
            cover = np.concatenate([cover, more] if side else [more, cover], d)
            (end if side else first)[d], margins[k] = corners[side, d], BEYOND * count
    return Sampled(cover, first.tolist(), spacing, tuple(pinned), tuple(margins) * any(margins))


def _laid(shape: Shape, spacing: Vector, first: Array, end: Array) -> Array:
    cover = np.empty(end - first, np.float32)
    step = max(SLAB_VALUES // cover[0].size, 1)
    lay = functools.partial(rasterise, shape, Grid((1,) * len(first), spacing))
    (start, *lows), (stop, *highs) = first.tolist(), end.tolist()
    for x in range(start, stop, step):
        window = (slice(x, min(x + step, stop)), *map(slice, lows, highs))
        cover[x - start : x - start + step] = lay(window).clip(0, 1)
    return cover


def _going_on(
    shape: Shape, spacing: Vector, corners: Array, cover: Array, axis: int, side: int
) -> Array | None:
    """The cover beyond an end, if the shape is slanted there, and goes on as it came."""

    def changes(layers: Array) -> Array:
        return (
            abs(np.diff(np.moveaxis(layers, axis, 0), axis=0))
            .reshape(-1, layers.size // layers.shape[axis])
            .sum(1)
        )

    last = cover.take([-2, -1] if side else [0, 1], axis, mode="wrap")
    if not (slant := changes(last)[0]) > 0:
        return None
    try:
        more = _laid(shape, spacing, *corners)
    except CaseError:
        # A function need not have values outside the domain.
        return None
    return (
        more
        if changes(np.concatenate([last, more] if side else [more, last], axis)).max() < 2 * slant
        else None
    )
