"""Mends the first fill in the cells that bodies cut."""

import itertools
from collections.abc import Iterator

import numpy as np

from .._base import Array
from .._case import upright_axis
from .._geometry import Shape
from .forms import LEAST_APERTURE, TOKEN_PADDING
from .solids import cells_about, centres_in
from .subdomain import Subdomain

# A cell with more of a thin wall than this may hold fill from its other side.
LEAST_CUT = 1e-9
# In cells: how far a level surface is followed along a thin wall, and how thick such a wall may be.
MOST_FOLLOWED, MOST_CUT = 16, 4
SAME_FRACTION = 1e-6


def mend_fill(domain: Subdomain, fraction: Array) -> None:
    _fill_to_surfaces(domain, fraction)
    if isinstance(domain.case.fill, Shape) and any(own.has_padding for own in domain.bodies):
        _keep_to_sides(domain, fraction)


def _fill_to_surfaces(domain: Subdomain, fraction: Array) -> None:
    """A fill that ends at a body's surface is taken on into it, or gas would line that."""
    part, opening = domain.part, None
    for own in (own for own in domain.bodies if own.name):
        cells, local = cells_about(own.first_box, own.lattice.cell, part.window)
        solid = own.solid_at(centres_in(domain.case, cells))
        goes_in, is_wet = (fraction[local] > 1.01 - solid).any(), (fraction[local] > 0).any()
        if not part.max(goes_in) and part.max(is_wet):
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


def _cut_by_thin_walls(domain: Subdomain) -> Iterator[tuple[Array, Array]]:
    """For each such wall, the cells of this part that it cuts, and which of their faces it leaves
    open. Those are in the order of `_ways`."""
    cell, ways = np.array(domain.case.grid.spacing), _ways(domain.case.grid.ndim)
    for own in domain.bodies:
        if own.form is None or own.form.padding is None:
            continue
        cells, local = cells_about(own.form_box, cell, domain.part.window)
        centres = centres_in(domain.case, cells)
        points = own.at_start(centres)
        is_cut = own.form.padding.at(points) > TOKEN_PADDING / 2
        is_cut[is_cut] = own.form.blurred.solid.at(points[is_cut]) > LEAST_CUT
        covers = own.form.cover_at(own.at_start(centres[is_cut] + ways[:, None] * cell / 2))
        yield np.argwhere(is_cut) + [span.start for span in local], covers < 1 - LEAST_APERTURE


def _ways(ndim: int) -> Array:
    return np.vstack([np.eye(ndim, dtype=int), -np.eye(ndim, dtype=int)])


def _keep_to_sides(domain: Subdomain, fraction: Array) -> None:
    """A cell that holds a thin wall belongs to one side of it, and takes its fill from the cells on
    that side. Those at its own height come first, so that a level surface stays level."""
    places, opens = zip(*_cut_by_thin_walls(domain))
    cells, is_open, ways = np.vstack(places), np.hstack(opens), _ways(fraction.ndim)
    is_level = (ways[:, upright_axis(domain.case)] == 0)[:, None] | (
        not any(domain.case.gravity_vector)
    )
    own, others = tuple(cells.T), tuple(np.moveaxis(cells + 1 + ways[:, None], -1, 0))
    given = fraction[own]
    known = np.where(domain.solid, np.nan, fraction)
    known[own] = np.nan

    def settle(counts: Array | bool, must_agree: bool) -> bool:
        """Returns whether any cell was settled."""
        values = domain.part.padded(known)[others]
        counts = counts & is_open & np.isfinite(values) & np.isnan(known[own])
        if must_agree:
            counts &= abs(values - given) < SAME_FRACTION
        is_new = counts.any(0)
        means = np.where(counts, values, 0).sum(0) / counts.sum(0).clip(1)
        known[tuple(cells[is_new].T)] = (given if must_agree else means)[is_new]
        return bool(domain.part.max(is_new.any()))

    for _ in range(MOST_FOLLOWED):
        if not settle(is_level, True):
            break
    for _ in range(MOST_CUT):
        if not settle(is_level, False) | settle(True, False):
            break
    fraction[own] = np.where(np.isnan(known[own]), given, known[own])
