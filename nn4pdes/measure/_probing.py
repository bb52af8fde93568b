"""The fields between the cells' centres, up to walls and obstacles."""

import numpy as np

from .._base import Array, Vector
from .._case import rules
from .._engine import Engine
from .._errors import CaseError
from .._geometry import AXES
from .._setup.stencil import clearance_of, in_sight, on_sides


def _interpolated(engine: Engine, point: Vector) -> Array | None:
    """The fraction, the pressure and the velocity; None well inside a solid."""
    case, corners = engine.case, in_sight(engine, point)
    has_force = "body_force" in engine.optional
    names = [
        "fluid",
        "open_volume",
        "fraction",
        "pressure",
        "velocity",
        *["body_force"] * has_force,
    ]
    cells = np.reshape([cell for cell, _, _ in corners], (-1, len(point))).T
    sums, clearance = np.zeros(3 + 3 * len(point)), 1.0
    for (_, weight, way), (fluid, room, *fields) in zip(corners, engine.read_cells(names, cells).T):
        if fluid == 0:
            clearance = min(clearance, clearance_of(way, case.grid.spacing))
        if room > 0:
            pushed = fields[2 + len(point) :] or 0 * way
            sums += weight * np.array([1, *fields[: 2 + len(point)], *way, *pushed])
    sums, clearance = engine.part.sum(sums), -engine.part.max(-clearance)
    if sums[0] == 0:
        return None
    liquid, pressure_there = sums[1:3] / sums[0]
    flow, way, pushed = sums[3:].reshape(3, -1) / sums[0]
    # The mean way is 0 unless cells are missing, and across those the pressure is hydrostatic.
    density = case.gas.density + (case.liquid.density - case.gas.density) * liquid
    pressure_there += (density * np.array(engine.gravity) + pushed) @ way
    return np.array([liquid, pressure_there, *(clearance * on_sides(engine, point, flow))])


def fields_at(engine: Engine, point: Vector) -> Array:
    grid, values = engine.case.grid, _interpolated(engine, point)
    if values is None:
        raise CaseError(
            f"the point {point} is inside {'a body or ' * bool(engine.case.bodies)}the obstacle"
        )
    # Where fluid passes through a side, friction too shapes the pressure, which goes straight on.
    for side, rule in rules(engine.case).items():
        d, sign = AXES.index(side[0]), side[1]
        h, distance = grid.spacing[d], point[d] if sign == "-" else grid.size[d] - point[d]
        if rule.crossed and distance < h / 2 and grid.shape[d] > 1:
            places = [k * h if sign == "-" else grid.size[d] - k * h for k in (0.5, 1.5)]
            first, second = (
                _interpolated(engine, (*point[:d], x, *point[d + 1 :])) for x in places
            )
            if first is not None and second is not None and abs(first[0] - second[0]) < 1e-3:
                values[1] = first[1] + (0.5 - distance / h) * (first[1] - second[1])
    return values
