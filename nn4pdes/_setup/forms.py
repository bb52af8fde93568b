"""A body as the core gets it. Thin parts are made tight, in one of two ways.

A fixed body closes the faces that it separates. One that moves would make those jump, so its thin
parts are thickened. Either way `padding` is what was added, and its buoyancy is taken back.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base import Array
from .._core import LEAST_SOLID
from .._geometry.separation import Separation, between, cells_beside, grown
from .tables import DEEPEST, Blurred, Table, box_about, crossings, on_faces, pooled, spread

# As in csrc/bodies/raster_kernels.h.
LEAST_APERTURE = 1e-3
# As in csrc/bodies/cover_kernels.h. So much turns the slant correction off.
TOKEN_PADDING = 1e-6
# In cells. A wall with less distance than this inside it may leak.
THIN_DEPTH = 1.2
# In cells. An edge is sharp if nothing within the first lies as deep as the second, which is so
# under about 60 degrees. The flow would cut through such an edge's blur, and not part from it.
SHARP_REACH, SHARP_DEPTH = 2, 0.7
# In cells: how far from a sheet the faces that it seals may lie.
SEAL_OFFSET = 0.5
# In one over a cell: a surface that bends more than this has a corner.
CORNER_BEND = 0.35
# The sine of half the angle between two faces that still make a wall.
MOST_TAPER = 0.5
# In cells: within this of its rim, a wall separates nothing.
RIM = 2
# In small cells: the depth of a wall whose ridge can be found at any slant.
LEAST_RIDGE = 1.5
# In small cells: how far the middle of a thin part, and the lookup of a box, may be off.
THICKENING_SLACK = 0.75
# In cells. What is this far from any part that is so deep, and from any seal, is too thin to show.
THICK_DEPTH, THIN_REACH = 0.65, 4


class Form(NamedTuple):
    """Every place is that in the tank, before any motion."""

    blurred: Blurred
    distance: Table
    padding: Table | None = None
    # Points of the surface that the true solid does not have.
    more_surface: Array | None = None
    # The distance that free bodies keep to, if that is another.
    contact: Table | None = None

    @property
    def has_corners(self) -> bool:
        values, each = self.distance.values, min(self.blurred.count, 2)
        bends = (
            np.diff(values, 2, d)[np.moveaxis(np.moveaxis(abs(values), d, 0)[1:-1], 0, d) < 0.5]
            for d in range(values.ndim)
        )
        return any(abs(own).max(initial=0) * each**2 > CORNER_BEND for own in bends)

    def cover_at(self, points: Array) -> Array:
        cover = self.blurred.solid.at(points)
        return cover + self.padding.at(points) if self.padding else cover

    def unseen(self) -> Array:
        """The places of wires and specks, which separate nothing."""
        own = self.blurred
        each = min(own.count, 2)
        is_held = pooled(self.distance.values < -THICK_DEPTH, each, np.logical_or)
        is_there = pooled(own.cover > LEAST_APERTURE, own.count, np.logical_or)
        points = Table(is_held, own.origin + own.cell / 2, own.cell).nodes(
            is_there & ~grown(is_held, THIN_REACH)
        )
        return points[self.padding.at(points) == 0] if self.padding and len(points) else points


def _separation(own: Blurred, cover: Array) -> Separation:
    """It looks at the cells that hold some of the solid, or lie beside one, and are near fluid."""
    each = min(own.count, 2)
    has_solid = pooled(own.cover > LEAST_SOLID, own.count, np.logical_or)
    has_fluid = pooled(own.cover < 1, own.count, np.logical_or)
    halves = pooled(cover, own.count // each)
    return Separation.of(halves, each, grown(has_solid) & grown(has_fluid, 2))


def _with_sheets(own: Blurred, padding: Table, cells: Array) -> Form:
    """In these cells the distance is also from whatever is too thin for a blur to show."""
    from scipy import ndimage

    each, table = own.count, own.distance
    box = box_about(spread(grown(cells, math.ceil(DEEPEST)), each), 0, each)
    assert box is not None
    is_sheet = (own.cover[box] > LEAST_SOLID) & spread(grown(cells), each)[box]
    if not is_sheet.any():
        return Form(own, table, padding)
    found = (ndimage.distance_transform_edt(~is_sheet) / each).astype(np.float32)
    at_nodes, values = ndimage.uniform_filter(found, each, mode="nearest"), table.values.copy()
    values[box] = np.minimum(values[box], at_nodes)
    # A sealed face may lie off the sheet, and a film of fluid must be left beside it.
    contact = values.copy()
    contact[box] = np.minimum(contact[box], at_nodes - SEAL_OFFSET)
    corner = own.origin + own.spacing * [span.start for span in box]
    points = crossings((0.5 + each * (SEAL_OFFSET - found)).clip(0, 1), corner, own.spacing)
    return Form(own, table._replace(values=values), padding, points, table._replace(values=contact))


def _shallow(own: Blurred) -> Array:
    """The faces whose two cells lie shallow in the solid."""
    each = min(own.count, 2)
    return between(
        own.distance.values[(slice(each // 2, None, each),) * own.cover.ndim] > -THIN_DEPTH
    )


def _at_sharp_edges(own: Blurred, faces: Array) -> Array:
    """Those of these faces that have no thick part near them."""
    ndim, places = own.cover.ndim, np.argwhere(faces)
    ways = np.argwhere(np.ones((4 * SHARP_REACH + 1,) * ndim)) / 2 - SHARP_REACH
    centres = own.origin + own.cell * (places[:, 1:] + 0.5 - np.eye(ndim)[places[:, 0]] / 2)
    is_sharp = np.ones(len(places), bool)
    for way in ways[np.linalg.norm(ways, axis=1) <= SHARP_REACH] if len(places) else ():
        is_sharp[is_sharp] = own.distance.at(centres[is_sharp] + way * own.cell) > -SHARP_DEPTH
    found = np.zeros_like(faces)
    found[tuple(places[is_sharp].T)] = True
    return found


def _open_pockets(seals: Array, is_open: Array) -> None:
    """A cell that is sealed all round would be solid, and give a sheet a foot for the pressure to
    press on. It keeps its upper face, which leads nowhere else."""
    is_pocket = cells_beside(seals) & ~cells_beside(is_open & ~seals)
    seals[-1][..., 1:] &= ~is_pocket[..., :-1]


def sealed(own: Blurred, is_inside: Array, obstacle: Array | None) -> Form:
    """Of fixed bodies, on whole cells or halves. The others say which cells are in the domain, and
    which the obstacle takes."""
    from scipy import ndimage

    cover = own.cover if obstacle is None else np.maximum(own.cover, spread(obstacle, own.count))
    separation = _separation(own, cover)
    is_fluid = between(is_inside if obstacle is None else is_inside & ~obstacle)
    apertures = np.array([1 - on_faces(own.cover, own.count, d) for d in range(cover.ndim)])
    is_open = is_fluid & (apertures >= LEAST_APERTURE)
    seals = separation.leaks(is_open)
    seals |= _at_sharp_edges(own, separation.shortcuts & is_open & ~seals)
    _open_pockets(seals, is_open)
    cells = cells_beside(seals | (separation.walls & is_fluid & _shallow(own)))
    if (box := box_about(cells, 3)) is None:
        return Form(own, own.distance)
    is_near = ndimage.maximum_filter(spread(grown(cells[box]), 2), 2, mode="nearest")
    padding = is_near * np.float32(TOKEN_PADDING)
    for d in range(cover.ndim):
        nodes = tuple(slice(int(e != d), None, 2) for e in range(cover.ndim))
        padding[nodes] += (apertures[d] * seals[d])[box]
    origin = own.origin + own.cell * [span.start for span in box]
    table = Table(padding, origin, own.cell / 2)
    return (
        _with_sheets(own, table, cells_beside(seals))
        if seals.any()
        else Form(own, own.distance, table)
    )


def _middle(is_solid: Array) -> Array:
    """The small cells midway between two faces of a wall. Those inside a blunt corner are not, as
    the depth goes on rising there. A wall that is too thin to show a ridge is all middle."""
    from scipy import ndimage

    depth = ndimage.distance_transform_edt(is_solid).astype(np.float32)
    is_deepest, squared = np.zeros(depth.shape, bool), np.zeros_like(depth)
    for d in range(depth.ndim):
        is_deepest |= (depth == ndimage.maximum_filter1d(depth, 3, d)) & (
            ndimage.correlate1d(depth, [-1, 2, -1], d) > 0.5
        )
        squared += ndimage.correlate1d(depth, [-0.25, 0, 0, 0, 0.25], d) ** 2
    has_no_ridge = is_solid & (ndimage.maximum_filter(depth, 5) < LEAST_RIDGE)
    return has_no_ridge | (is_deepest & (squared < MOST_TAPER**2))


def thickened(own: Blurred, is_inside: Array, may_abut: bool) -> Form:
    """Of a moving body. A box closes a face if it lies wholly in the solid, and any way across a
    wall has a face within half a cell of its middle. One that may abut another solid is
    thickened right up to its rim, or a slit would be left there."""
    from scipy import ndimage

    ndim, count = own.cover.ndim, own.count
    cells = cells_beside(_separation(own, own.cover).walls & _shallow(own) & between(is_inside))
    cells = grown(cells, RIM * may_abut)
    if (box := box_about(spread(cells, count), 3 * count, count)) is None:
        return Form(own, own.distance)
    is_middle = _middle(own.cover[box] > LEAST_SOLID) & spread(cells, count)[box]
    if not is_middle.any():
        return Form(own, own.distance)
    half = count * (math.sqrt(ndim) + 1 / math.sqrt(ndim)) / 2 + THICKENING_SLACK
    beyond = ndimage.distance_transform_edt(~is_middle) - half
    cover = own.cover.copy()
    cover[box] = np.maximum(cover[box], (0.5 - beyond).clip(0, 1))
    thick = own.with_cover(cover)
    padding = (thick.solid.values - own.solid.values).clip(0)
    padding[box] += TOKEN_PADDING * own.with_cover((count - beyond).clip(0, 1)).solid.values
    points = crossings(cover, own.origin, own.spacing)
    return Form(own, thick.distance, own.solid._replace(values=padding).cropped(), points)
