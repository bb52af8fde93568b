"""Lays the obstacle and the bodies on the grid, and finds what they leave open."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import Array
from .._case import Case
from .._case.bodies import Body
from .._geometry import AXES
from .._geometry.sampled import Sampled
from .bodies import FREE, OBSTACLE, Placed
from .subdomain import Subdomain


def attach_bodies(domain: Subdomain) -> None:
    case, bodies = domain.case, domain.bodies
    has_free = any(own.kind == FREE for own in bodies)
    if has_free and case.obstacle is not None:
        solid = 1 - domain.fluid_in([slice(0, count) for count in case.grid.shape])
        ndim = case.grid.ndim
        shape = Sampled(solid, (0,) * ndim, case.grid.spacing, (True,) * ndim)
        bodies.insert(0, Placed(None, Body(shape), case))
    if bodies:
        domain.solver.add_bodies([own.for_core(has_free) for own in bodies])


def _centres(case: Case, window: Sequence[slice]) -> Array:
    places = np.meshgrid(*(x[span] for x, span in zip(case.grid.centres, window)), indexing="ij")
    return np.stack(places, -1)


def _cells_about(box: Array, cell: Array, window: Sequence[slice]) -> tuple[tuple[slice, ...], ...]:
    """A window's cells in a box or within two of it: in the whole grid, and in that window."""
    starts, stops = np.array([(span.start, span.stop) for span in window]).T
    ends = np.clip([np.floor(box[0] / cell) - 2, np.ceil(box[1] / cell) + 2], starts, stops)
    return tuple(tuple(map(slice, *own.astype(int).tolist())) for own in (ends, ends - starts))


def fixed_opening(domain: Subdomain, window: Sequence[slice], shift: Any = None) -> Array:
    """What the fixed bodies leave of the cells in a window, or of the faces a shift from those."""
    shape, cell = [span.stop - span.start for span in window], np.array(domain.case.grid.spacing)
    corners = np.array([(span.start, span.stop) for span in window]).T * cell
    if not (fixed := domain.bodies.fixed_in(*corners)):
        return np.ones(shape)
    faces = np.vstack([np.eye(len(window)), -np.eye(len(window))]) / 2 if shift is None else [shift]
    ways = np.multiply(faces, cell).reshape(-1, *[1] * len(window), len(window))
    solids = np.zeros((len(ways), *shape))
    for own in fixed:
        cells, local = _cells_about(own.lattice.reach, cell, window)
        solids[:, *local] += own.solid_at(_centres(domain.case, cells) + ways)
    return np.where(solids > 0.999, 0, 1 - solids).mean(0)


def opening_of_layer(domain: Subdomain, axis: int, index: int, shift: Any = None) -> Array:
    """What the obstacle and the fixed bodies leave of one layer of the whole grid."""
    window = [slice(0, count) for count in domain.case.grid.shape]
    window[axis] = slice(index, index + 1)
    return domain.fluid_in(window) * fixed_opening(domain, window, shift)


def opening_of_side(domain: Subdomain, side: str) -> Array:
    axis, is_high, grid = AXES.index(side[0]), side[1] == "+", domain.case.grid
    shift = (np.arange(grid.ndim) == axis) * (is_high - 0.5)
    return opening_of_layer(domain, axis, is_high * (grid.shape[axis] - 1), shift)


def fill_to_surfaces(domain: Subdomain, fraction: Array) -> None:
    """A fill that ends at a body's surface is taken on into it, or gas would line that."""
    part, opening = domain.part, None
    for own in domain.bodies:
        cells, local = _cells_about(own.first_box, own.lattice.cell, part.window)
        solid = own.solid_at(_centres(domain.case, cells))
        goes_in, is_wet = (fraction[local] > 1.01 - solid).any(), (fraction[local] > 0).any()
        if own.kind != OBSTACLE and not part.max(goes_in) and part.max(is_wet):
            opening = np.ones(fraction.shape, fraction.dtype) if opening is None else opening
            opening[local] = (opening[local] - solid).clip(0)
    if opening is None:
        return
    inner, sums = [slice(1, -1)] * fraction.ndim, []
    for padded in map(part.padded, (fraction, opening)):
        ways = itertools.product(range(fraction.ndim), (-1, 1))
        sums.append(sum(np.roll(padded, step, d)[tuple(inner)] for d, step in ways))
    is_seen = opening > 0.01
    liquid, share = (np.where(is_seen, *pair) for pair in zip((fraction, opening), sums))
    fraction[...] = (liquid / share.clip(1e-6)).clip(0, 1)
