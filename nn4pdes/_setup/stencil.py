"""The cells around a point."""

import itertools
import math

import numpy as np

from .._base import Array, Vector
from .._case import rules
from .._errors import CaseError
from .._geometry import AXES
from .subdomain import Subdomain
from .thin_sides import hidden_from

Cell = tuple[int, ...]


def beside(domain: Subdomain, axis: int, x: float) -> tuple[Array, tuple[float, float]]:
    """The two layers beside a place, and their weights. One may lie beyond a periodic side."""
    grid = domain.case.grid
    low, share = divmod(x / grid.spacing[axis] - 0.5, 1)
    cells = np.array([low, low + 1], int)
    places = cells if domain.part.periodic[axis] else cells.clip(0, grid.shape[axis] - 1)
    return places, (1 - share, share)


def around(domain: Subdomain, point: Vector) -> dict[Cell, tuple[Cell, float, Array]]:
    """This process's cells around a point, by corner, with their weights and ways to the point."""
    grid, axes = domain.case.grid, []
    for d, (x, span) in enumerate(zip(point, domain.part.window)):
        if not 0 <= x <= grid.size[d]:
            raise CaseError(f"the point {point} is outside the domain, of size {grid.size}")
        places, weights = beside(domain, d, x)
        ways = x - (places + 0.5) * grid.spacing[d]
        both = zip((0, 1), places % grid.shape[d] - span.start, weights, ways)
        axes.append([end for end in both if 0 <= end[1] < span.stop - span.start])
    corners = (zip(*ends) for ends in itertools.product(*axes))
    return {name: (cell, math.prod(w), np.array(way)) for name, cell, w, way in corners}


def in_sight(
    domain: Subdomain, point: Vector, refuses: bool = True
) -> list[tuple[Cell, float, Array]]:
    """Those of `around` that no thin wall hides from the point."""
    cells, start = around(domain, point).values(), [span.start for span in domain.part.window]
    hidden, is_in_doubt = hidden_from(domain, point)
    if is_in_doubt and refuses:
        raise CaseError(
            f"the point {point} lies on a thin wall, and the grid cannot tell on which side: move "
            "it half a cell towards the side that you mean"
        )
    return [own for own in cells if tuple(np.add(own[0], start).tolist()) not in hidden]


def on_sides(domain: Subdomain, point: Vector, velocity: Array) -> Array:
    """Within half a cell of a side, the velocity goes linearly to the side's own."""
    grid = domain.case.grid
    for side, rule in rules(domain.case).items():
        d = AXES.index(side[0])
        distance = point[d] if side[1] == "-" else grid.size[d] - point[d]
        share = max(1 - 2 * distance / grid.spacing[d], 0)
        if rule.is_driven:
            continue
        if rule.sticks:
            velocity = velocity + share * (rule.velocity - velocity)
        elif not (rule.open or rule.joined):
            velocity[d] *= 1 - share
    return velocity


def clearance_of(way: Array, spacing: Vector) -> float:
    """From 0 on the face of a solid cell that lies this way off, to 1 half a cell from it."""
    return max(2 * abs(way / spacing).max() - 1, 0)
