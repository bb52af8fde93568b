"""Lays the obstacle and the bodies on the grid, and finds what they leave open."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import Array
from .._case import Case
from .._case.bodies import Body
from .._case.boundaries import parts_of
from .._case.case import periodic_axes
from .._geometry import AXES, along
from .._geometry.grid import side_names
from .._geometry.sampled import Sampled
from .bodies import FIXED, FREE, ON_PATH, Placed
from .forms import Form, sealed, thickened
from .groups import Group, groups_of
from .subdomain import Subdomain
from .tables import Blurred, Table, pooled


def attach_bodies(domain: Subdomain) -> None:
    case, bodies = domain.case, domain.bodies
    has_free = any(own.kind == FREE for own in bodies)
    if has_free and case.obstacle is not None:
        solid = 1 - domain.fluid_in([slice(0, count) for count in case.grid.shape])
        ndim = case.grid.ndim
        shape = Sampled(solid, (0,) * ndim, case.grid.spacing, (True,) * ndim)
        bodies.insert(0, Placed(None, Body(shape), case))
    fixed = [own for own in bodies if own.kind == FIXED]
    for places in groups_of([own.lattice for own in fixed]):
        _join(domain, [fixed[k] for k in places])
    for own in bodies:
        blurred = own.lattice.blurred
        if own.kind >= ON_PATH:
            own.form = thickened(blurred, _is_inside(own, blurred), own.kind == ON_PATH)
        elif own.kind != FIXED:
            own.form = Form(blurred, blurred.distance)
    numbers = {own: k for k, own in enumerate(bodies)}
    if bodies:
        holes = tuple(_holes_in(domain, side) for side in side_names(case.grid.ndim) if has_free)
        domain.solver.add_bodies([b.for_core(has_free, numbers[b.group[0]], holes) for b in bodies])


def _holes_in(domain: Subdomain, side: str) -> Any:
    """The open patches of a side, through which a free body may leave."""
    if len(parts_of(domain.case.boundaries[side])) == 1 or not domain.faces[side].is_open.any():
        return None
    is_open, cell = domain.faces[side].is_open, np.array(domain.case.grid.spacing)
    return Table(np.broadcast_to(is_open, np.maximum(is_open.shape, 2)), cell / 2, cell).for_core()


def _join(domain: Subdomain, parts: list[Placed]) -> None:
    solid = parts[0].lattice.blurred
    if len(parts) > 1:
        group = Group([own.lattice.blurred for own in parts])
        solid = group.union
        for own, shares in zip(parts, group.share_tables()):
            own.group, own.shares = parts, shares
    elif solid.count > 2:
        solid = Blurred(pooled(solid.cover, solid.count // 2), solid.origin, solid.cell, 2)
    parts[0].form = sealed(solid, _is_inside(parts[0], solid), _obstacle_about(domain, solid))


def _is_inside(own: Placed, solid: Blurred) -> Array:
    """Whether each cell of a lattice may lie in the domain, or in a periodic image of it."""
    found = np.ones([count // solid.count for count in solid.cover.shape], bool)
    is_bounded = np.greater(own.lattice.shape.pinned, periodic_axes(own.case))
    for d in np.flatnonzero(is_bounded).tolist():
        cells = round(solid.origin[d] / solid.cell[d]) + np.arange(found.shape[d])
        found &= along((cells >= 0) & (cells < own.case.grid.shape[d]), d, found.ndim)
    return found


def _obstacle_about(domain: Subdomain, solid: Blurred) -> Array | None:
    """Whether it takes each cell of a lattice. Beyond a side it is mirrored or repeated."""
    if domain.case.obstacle is None:
        return None
    places, firsts = [], np.rint(solid.origin / solid.cell).astype(int)
    for d, count in enumerate(domain.case.grid.shape):
        cells = firsts[d] + np.arange(solid.cover.shape[d] // solid.count)
        mirrored = np.minimum(cells % (2 * count), (-1 - cells) % (2 * count))
        places.append(cells % count if domain.part.periodic[d] else mirrored)
    fluid = domain.fluid_in([slice(int(own.min()), int(own.max()) + 1) for own in places])
    return fluid[np.ix_(*(own - own.min() for own in places))] == 0


def centres_in(case: Case, window: Sequence[slice]) -> Array:
    places = np.meshgrid(*(x[span] for x, span in zip(case.grid.centres, window)), indexing="ij")
    return np.stack(places, -1)


def cells_about(box: Array, cell: Array, window: Sequence[slice]) -> tuple[tuple[slice, ...], ...]:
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
        assert own.form is not None
        cells, local = cells_about(own.bounds, cell, window)
        solids[:, *local] += own.form.cover_at(centres_in(domain.case, cells) + ways)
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
