"""Lays a case's shapes and arrays on a part of the grid, a slab at a time."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ._case import Case, Porous
from ._checks import Array
from ._errors import CaseError
from ._grid import along
from ._partition import Partition, slab_ranges, within
from ._shapes import Shape, rasterise

# A cell is solid from half covered.
SOLID = 0.5 - 1e-9
# A covered cell with no solid one this near belongs to a body that the grid misses.
THIN_REACH = 2

Window = tuple[slice, ...]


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
    if isinstance(value, tuple):
        return along(np.array(value), 0, case.grid.ndim + 1)
    return within(value, window) if isinstance(value, np.ndarray) else value or 0.0


def write_field(case: Case, name: str, part: Partition, out: Array) -> None:
    for local, window in windows(part):
        out[(slice(None),) * (name == "velocity") + local] = values_in(case, name, window)


def _widened(mask: Array) -> Array:
    for axis in range(mask.ndim):
        view = np.moveaxis(mask := mask.copy(), axis, 0)
        for _ in range(THIN_REACH):
            view[1:] |= view[:-1].copy()
            view[:-1] |= view[1:].copy()
    return mask


def write_fluid(case: Case, part: Partition, out: Array) -> None:
    """1 outside the obstacle and 0 inside."""
    solid_cells, missed = 0, []
    for local, window in windows(part, 2 * THIN_REACH):
        wider = tuple(
            slice(max(span.start - THIN_REACH, 0), min(span.stop + THIN_REACH, count))
            for span, count in zip(window, case.grid.shape)
        )
        inner = tuple(slice(s.start - w.start, s.stop - w.start) for s, w in zip(window, wider))
        cover = values_in(case, "obstacle", wider)
        solid = cover >= SOLID
        out[local] = ~solid[inner]
        solid_cells += int(solid[inner].sum())
        for cell in np.argwhere(((cover > 1e-9) & ~_widened(solid))[inner])[:1]:
            missed.append(
                [(k + s.start + 0.5) * h for k, s, h in zip(cell, window, case.grid.spacing)]
            )
    solid_cells, missed = part.sum(solid_cells), [p for own in part.everyone(missed) for p in own]
    if solid_cells == case.grid.cells:
        raise CaseError("obstacle fills the whole domain: every cell is solid")
    if missed:
        where = ", ".join(f"{x:.4g}" for x in missed[0])
        _warn(f"the obstacle is thinner than a cell near ({where}), and the flow will pass through")
    elif solid_cells == 0 and isinstance(case.obstacle, Shape):
        _warn("the obstacle covers no cell: it is outside the domain, or thinner than a cell")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=6)
