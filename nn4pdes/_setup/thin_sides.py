"""Which cells lie on a point's own side of a thin wall, so that a gauge reads that side alone."""

import numpy as np

from .._base import Array, Vector
from .._core import LEAST_SOLID
from .._geometry.separation import between
from .forms import LEAST_APERTURE, TOKEN_PADDING, Form
from .subdomain import Subdomain
from .tables import pooled

# In cells: how far about the point the wall is looked at.
REACH = 3
# In small cells. A point is on the wall unless one side is nearer than the other by this.
CLEAR_LEAD = 0.99


def _forms_near(domain: Subdomain, points: Array) -> list[Form]:
    forms = (own.form for own in domain.bodies.fixed_in(points.min(0), points.max(0)))
    return [f for f in forms if f and f.padding and f.padding.at(points).max() > TOKEN_PADDING / 2]


def _hidden(form: Form, point: Array) -> tuple[Array, bool]:
    from scipy import ndimage

    own, ndim = form.blurred, len(point)
    place = (point - own.origin) / own.cell
    first = (place.astype(int) - REACH).clip(0)
    is_clear = (
        own.cover[tuple(slice(k * own.count, (k + 2 * REACH + 1) * own.count) for k in first)]
        <= LEAST_SOLID
    )
    sides, count = ndimage.label(is_clear)
    if count < 2:
        return np.zeros((0, ndim), int), False
    ways = np.moveaxis(np.indices(sides.shape), 0, -1) + 0.5 - (place - first) * own.count
    distances = ndimage.minimum(
        np.linalg.norm((abs(ways) - 0.5).clip(0), axis=-1), sides, np.arange(count) + 1
    )
    nearest, second = np.argsort(distances)[:2]
    is_reached = pooled(sides == nearest + 1, own.count, np.logical_and)
    centres = own.origin + own.cell * (
        np.moveaxis(np.indices(is_reached.shape), 0, -1) + first + 0.5
    )
    covers = np.array([form.cover_at(centres - way * own.cell / 2) for way in np.eye(ndim)])
    is_open = between(np.ones_like(is_reached)) & (covers < 1 - LEAST_APERTURE)
    for _ in range(REACH):
        for d, faces in enumerate(is_open):
            is_reached |= (faces & np.roll(is_reached, 1, d)) | np.roll(faces & is_reached, -1, d)
    cells = np.argwhere(~is_reached) + first + np.rint(own.origin / own.cell).astype(int)
    return cells, bool(distances[second] - distances[nearest] < CLEAR_LEAD)


def hidden_from(domain: Subdomain, point: Vector) -> tuple[set[tuple[int, ...]], bool]:
    """The whole grid's cells that a thin wall hides from a point, and whether the point lies so
    close to the wall that its side is in doubt."""
    found = [_hidden(form, np.array(point)) for form in _forms_near(domain, np.array([point]))]
    cells = {tuple(cell) for own, _ in found for cell in (own % domain.case.grid.shape).tolist()}
    return cells, any(is_in_doubt for _, is_in_doubt in found)


def hidden_columns(domain: Subdomain, position: Vector) -> set[tuple[int, ...]]:
    """The same for an upright line. One that lies in the wall sees both of its sides. A wall that
    it only crosses hides no column."""
    heights = domain.case.grid.centres[-1]
    line = np.column_stack([np.tile(position, (len(heights), 1)), heights])
    for form in _forms_near(domain, line):
        assert form.padding is not None
        point = np.median(line[form.padding.at(line) > TOKEN_PADDING / 2], 0)
        cells, is_in_doubt = hidden_from(domain, tuple(point))
        row = int(point[-1] / domain.case.grid.spacing[-1])
        rows = [{cell[:-1] for cell in cells if cell[-1] == row + k} for k in (-1, 0, 1)]
        return set() if is_in_doubt else set.intersection(*rows)
    return set()
