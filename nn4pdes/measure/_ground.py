"""The fraction along the ground and up single columns."""

import math

import numpy as np

from .._base import Array
from .._engine import Engine


def nearest_plane(engine: Engine) -> tuple[tuple[int, ...], Array]:
    """The first upright plane with fluid: in 3D its y in this part, and in 2D nothing. And for each
    x of this part the lowest cell that is at least half open, or else the number of layers."""
    part = engine.part
    beds = engine.sum_lines("BED", len(part.shape) - 1)[..., 0].astype(int)
    if beds.ndim == 1:
        return (), beds
    with_fluid = np.flatnonzero((beds < part.cells[-1]).any(0)) + part.window[1].start
    own = with_fluid[0] if len(with_fluid) else math.inf
    if -part.max(-own) != own or own == math.inf:
        return (0,), np.full(len(beds), part.cells[-1])
    y = int(own) - part.window[1].start
    return (y,), beds[:, y]


def along_ground(engine: Engine, plane: tuple[int, ...], beds: Array) -> tuple[Array, Array]:
    """For each x, the layer of the lowest cell that is not solid, and its fraction or NaN."""
    part = engine.part
    own, x = (
        np.full((2, part.shape[0]), [[np.inf], [np.nan]]),
        np.flatnonzero(beds < part.cells[-1]),
    )
    (fraction,) = engine.read_cells(["fraction"], np.broadcast_arrays(x, *plane, beds[x]))
    own[:, x + part.window[0].start] = beds[x] + part.window[-1].start, fraction
    parts = np.array(part.everyone(own))
    layers, fractions = np.take_along_axis(parts, parts[:, :1].argmin(0)[None], 0)[0]
    return layers, fractions


def column(engine: Engine, place: tuple[int, ...]) -> tuple[Array, Array]:
    """The fraction and the open volume in this part's cells above a place."""
    cells = np.broadcast_arrays(*place, np.arange(engine.part.cells[-1]))
    fraction, room = engine.read_cells(["fraction", "open_volume"], cells)
    return fraction, room


def crossing(last: int, inside: float, outside: float) -> float:
    """In cells, where the fraction falls through 1/2 after cell `last`. NaN is a wall."""
    return float(last + (1 if np.isnan(outside) else 0.5 + (inside - 0.5) / (inside - outside)))
