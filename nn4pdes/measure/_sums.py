"""Integrals of the two fluids over the grid and over its layers, from the core's sums."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import Array, Vector
from .._engine import Engine

# A layer with less than this share of the fullest one's content counts as empty.
EMPTY = 0.02


class Content(NamedTuple):
    """The weights of a unit volume of each fluid."""

    liquid: float
    gas: float


LIQUID, GAS = Content(1, 0), Content(0, 1)


def mass(engine: Engine) -> Content:
    return Content(engine.case.liquid.density, engine.case.gas.density)


def cell_volume(engine: Engine, x: Any) -> Any:
    grid = engine.case.grid
    return math.prod(grid.spacing) * (2 * math.pi * x if grid.axisymmetric else 1)


def unit_volume(engine: Engine) -> float:
    """That by which the core's sums count: a cell's, or a ring's at one cell from the axis."""
    return cell_volume(engine, engine.case.grid.spacing[0])


def _line_axes(engine: Engine) -> tuple[int, int]:
    """The faster first. A processor's thread reads best along a row, and a GPU's across them."""
    return (1, 0) if engine.device.library else (0, 1)


def integral(engine: Engine, content: Content, kind: str = "CONTENT", component: int = 0) -> float:
    """Of the content, of its "MOMENTUM" along an axis, or of its "KINETIC" energy."""
    lines = engine.sum_lines(kind, _line_axes(engine)[0], *content, component)
    return engine.part.sum(float(lines.sum())) * unit_volume(engine)


def layer_sums(
    engine: Engine, axes: Sequence[int], kind: str, content: Content = LIQUID
) -> list[Array]:
    """For each of the axes, the core's sum over each of its layers in the whole grid."""
    part, (usual, other) = engine.part, _line_axes(engine)
    lines = {
        own: engine.sum_lines(kind, own, *content)
        for own in {other if d == usual else usual for d in axes}
    }
    found = []
    for d in axes:
        layers = np.zeros(part.shape[d])
        across = tuple(e for e in range(len(part.shape)) if e != d)
        layers[part.window[d]] = lines[other if d == usual else usual].sum(across)
        found.append(part.sum(layers))
    return found


def profiles(engine: Engine, content: Content, axes: Sequence[int]) -> list[Array]:
    """For each of the axes, the content's integral over each layer."""
    return [own * unit_volume(engine) for own in layer_sums(engine, axes, "CONTENT", content)]


def cut_of(layers: Array, is_periodic: bool) -> int:
    """The layer at which to cut a periodic axis open, so that the cut misses the content."""
    held = np.flatnonzero(layers > EMPTY * layers.max())
    gaps = np.diff(held, append=held[:1] + len(layers))
    if not is_periodic or gaps.max(initial=0) <= 1:
        return 0
    return int(held[gaps.argmax()] + (gaps.max() + 1) // 2) % len(layers)


def unwrapped(engine: Engine, x: Array, axis: int, cut: int) -> Array:
    grid = engine.case.grid
    return x + grid.size[axis] * (x < cut * grid.spacing[axis]) if cut else x


def on_axis(engine: Engine, vector: Any) -> Vector:
    """The radial parts of a ring cancel."""
    return tuple(
        0.0 if d == 0 and engine.case.grid.axisymmetric else float(x) for d, x in enumerate(vector)
    )


def centre_of(engine: Engine, layers: list[Array]) -> Vector | None:
    """From a content's profile along every axis. None if there is none of it."""
    grid = engine.case.grid
    if not layers[0].sum() > 0:
        return None
    centre = [
        own @ unwrapped(engine, grid.centres[d], d, cut_of(own, is_periodic)) / own.sum()
        for d, (own, is_periodic) in enumerate(zip(layers, engine.part.periodic))
    ]
    return on_axis(engine, np.mod(centre, grid.size))
