"""Lays a case's shapes and arrays on a part of the grid, a slab at a time."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base import Array, warn
from .._case import Case, Porous
from .._case.doubts import SEPARATES
from .._case.form import vectors_at
from .._case.parts import quadratic_drag
from .._core import LEAST_SOLID
from .._errors import CaseError
from .._geometry import Grid, Shape, along
from .._geometry.raster import rasterise
from .._geometry.separation import Separation, between, cells_beside, grown
from .._geometry.thin import REACH, SOLID, leaks, mixtures
from .._identity.fingerprint import cell_sum, entry, has_function
from .._machine.partition import Partition, slab_ranges, within
from .tables import spread

Window = tuple[slice, ...]
# In cells. Whether a cell is part of a sheet depends on no cell that is further off.
SHEET_MARGIN = 10


def windows(part: Partition, least: int = 1) -> Iterator[tuple[Window, Window]]:
    """Slabs of the part along y: each one's place in the part, and in the whole grid."""
    cells, start = part.cells, part.window[1].start
    for span in slab_ranges(cells[1], 4 * math.prod(cells) // cells[1], least):
        whole = slice(start + span.start, start + span.stop)
        yield (slice(None), span), (part.window[0], whole, *part.window[2:])


def values_in(case: Case, name: str, window: Window) -> Any:
    value = getattr(case, name)
    try:
        if isinstance(value, Porous):
            return value.coefficient * rasterise(value.shape, case.grid, window)
        if isinstance(value, Shape):
            return rasterise(value, case.grid, window)
    except CaseError as error:
        raise CaseError(f"{name}: {error}") from error.__cause__
    if callable(value):
        return vectors_at(name, value, case.grid, window)
    if isinstance(value, tuple):
        return along(np.array(value), 0, case.grid.ndim + 1)
    return within(value, window) if isinstance(value, np.ndarray) else value or 0.0


def write_field(case: Case, name: str, part: Partition, out: Array) -> None:
    for local, window in windows(part):
        out[(slice(None),) * (out.ndim - case.grid.ndim) + local] = values_in(case, name, window)


def write_quadratic(case: Case, part: Partition, out: Array) -> None:
    porous: Any = case.absorption
    for local, window in windows(part):
        out[local] = porous.quadratic * rasterise(porous.shape, case.grid, window)


def as_laid(case: Case, name: str, part: Partition, laid: Array | None = None) -> dict[str, Any]:
    """For the fingerprint, what a function gave on this grid. `laid` is that, if it is known."""
    value, total = getattr(case, name), 0
    if not has_function(value):
        return {}
    if quadratic_drag(value):
        covers = ((rasterise(value.shape, case.grid, w), w) for _, w in windows(part))
        total = sum(cell_sum(cover, window, case.grid.shape) for cover, window in covers)
        return {f"{name}.shape": entry(value.shape, part.sum(total) % 2**64)}
    scale = (value.coefficient or 1) if isinstance(value, Porous) else 1
    for local, window in windows(part):
        values = values_in(case, name, window) if laid is None else laid[local]
        if name == "obstacle":
            values = values < SOLID
        total += cell_sum(values.astype(np.float32) / np.float64(scale), window, case.grid.shape)
    return {name: entry(value, [part.sum(total) % 2**64, scale])}


def _wider_windows(
    case: Case, part: Partition, margin: int = 2 * REACH
) -> Iterator[tuple[Window, Window, Window]]:
    """Each slab's place in the part, a window with a margin round it, and its place in that."""
    for local, window in windows(part, 4 * REACH):
        wider = tuple(
            slice(max(span.start - margin, 0), min(span.stop + margin, count))
            for span, count in zip(window, case.grid.shape)
        )
        inner = tuple(slice(s.start - w.start, s.stop - w.start) for s, w in zip(window, wider))
        yield local, wider, inner


def _first_place(case: Case, found: Array, wider: Window, inner: Window) -> list[str]:
    starts = np.array([w.start + s.start + 0.5 for w, s in zip(wider, inner)])
    places = (np.argwhere(found[inner])[:1] + starts) * case.grid.spacing
    return [", ".join(f"{x:.4g}" for x in place) for place in places]


def warn_of_mixture(case: Case, part: Partition) -> None:
    places = []
    if isinstance(case.fill, np.ndarray):
        for _, wider, inner in _wider_windows(case, part):
            places += _first_place(case, mixtures(within(case.fill, wider)), wider, inner)
    for place in [*itertools.chain(*part.everyone(places[:1]))][:1]:
        warn(f"the fill is a broad mixture near ({place}); {SEPARATES}")


def _sheet_cells(case: Case, window: Window, cover: Array, is_missed: Array) -> Array:
    """The cells of a window that a thin sheet needs to be tight: all that it enters, so that none
    holds fluid from both of its sides."""
    grid = case.grid
    halves = Grid((1,) * grid.ndim, tuple(h / 2 for h in grid.spacing))
    small = rasterise(case.obstacle, halves, tuple(slice(2 * s.start, 2 * s.stop) for s in window))
    # Beyond a side, and beyond the window, it is mirrored.
    small = np.pad(np.maximum(small, spread(cover >= SOLID, 2)), 2 * REACH, "symmetric")
    is_fluid, is_near = (
        np.pad(x, REACH, "symmetric") for x in (cover < SOLID, grown(is_missed, REACH))
    )
    seals = Separation.of(small, 2, is_near).leaks(between(is_fluid))
    return cells_beside(seals)[(slice(REACH, -REACH),) * grid.ndim] & (cover > LEAST_SOLID)


def write_fluid(case: Case, part: Partition, out: Array) -> None:
    """1 outside the obstacle and 0 inside."""
    solid_cells, missed = 0, []
    for (local, wider, inner), (_, widest, within_it) in zip(
        _wider_windows(case, part), _wider_windows(case, part, SHEET_MARGIN)
    ):
        cover = values_in(case, "obstacle", wider)
        is_solid = cover[inner] >= SOLID
        if isinstance(case.obstacle, Shape) and leaks(cover).any():
            cover = values_in(case, "obstacle", widest)
            sheets = _sheet_cells(case, widest, cover, is_missed := leaks(cover))
            is_solid |= sheets[within_it]
            missed += _first_place(case, is_missed & ~grown(sheets, REACH), widest, within_it)
        out[local] = ~is_solid
        solid_cells += int(is_solid.sum())
    solid_cells, missed = part.sum(solid_cells), [*itertools.chain(*part.everyone(missed[:1]))]
    if solid_cells == case.grid.cells:
        raise CaseError("obstacle fills the whole domain: every cell is solid (are its units m?)")
    if missed:
        warn(f"the obstacle is thinner than a cell near ({missed[0]}), and that part is left out")
    elif solid_cells == 0 and isinstance(case.obstacle, Shape):
        warn("the obstacle covers no cell: it is outside the domain, or thinner than a cell")
