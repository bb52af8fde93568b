"""Measurements of a simulation, in float64. Under MPI every process calls, and gets the result.

On a planar 2D grid, volumes, energies and forces are for a depth of one metre.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base import Vector, check
from .._base.public import publish as _publish
from .._engine import Flow
from .._errors import CaseError
from .._setup.compartments import sealed_levels
from .._setup.stencil import around
from . import _ground, _outline
from ._probing import fields_at
from ._sums import (
    GAS,
    LIQUID,
    cell_volume,
    centre_of,
    cut_of,
    integral,
    mass,
    on_axis,
    profiles,
    unit_volume,
)

__all__ = [
    "Bubble",
    "Probe",
    "bubble",
    "centroid",
    "circularity",
    "column_height",
    "energy",
    "front",
    "kinetic_energy",
    "obstacle_force",
    "outflow",
    "probe",
    "volume",
    "water_height",
]


def volume(sim: Flow) -> float:
    """Of the liquid in the domain."""
    return integral(sim._engine, LIQUID)


def outflow(sim: Flow) -> float:
    """The liquid that has left, less what has entered. With `volume` it makes a constant."""
    return sim._engine.clock.outflow * unit_volume(sim._engine)


def centroid(sim: Flow) -> Vector:
    """Of the liquid. A drop that lies across a periodic side counts as whole."""
    layers = profiles(sim._engine, LIQUID, range(sim.case.grid.ndim))
    if (centre := centre_of(sim._engine, layers)) is None:
        raise CaseError("there is no liquid to take the centroid of")
    return centre


def kinetic_energy(sim: Flow) -> float:
    return integral(sim._engine, mass(sim._engine), "KINETIC")


def energy(sim: Flow) -> float:
    """Kinetic plus gravitational, of both fluids, with the origin as the zero level."""
    engine, total = sim._engine, kinetic_energy(sim)
    clock, gravity = engine.clock, engine.gravity
    axes = [d for d, g in enumerate(gravity) if g]
    for d, layers in zip(axes, profiles(engine, mass(engine), axes)):
        total -= gravity[d] * float(layers @ sim.case.grid.centres[d])
        # Until its first step, a checkpoint of release 0.1 has its velocity ahead of its mass.
        if clock.inherited:
            total -= gravity[d] * clock.lead * integral(engine, mass(engine), "MOMENTUM", d)
    return total


def front(sim: Flow) -> float:
    """The farthest x at which the fraction falls through 1/2, on the floor along the x axis.

    Where an obstacle or a body stands on the floor, its top is the floor.
    """
    grid = sim.case.grid
    _, line = _ground.along_ground(sim._engine, *_ground.nearest_plane(sim._engine))
    wraps = sim._engine.part.periodic[0] and not (line >= 0.5).all()
    following = np.append(line[1:], line[0] if wraps else np.nan)
    for last in np.flatnonzero((line >= 0.5) & ~(following >= 0.5))[-1:]:
        place = _ground.crossing(last, line[last], following[last]) * grid.spacing[0]
        return place % grid.size[0] if wraps else place
    return 0.0


def column_height(sim: Flow) -> float:
    """The height at which the fraction falls through 1/2, at the top of the liquid over the origin.

    Gas that is thinner than the liquid above it is a bubble, and the column goes on through it.
    If an obstacle is there, it is in the nearest column that has fluid, from the obstacle up.
    """
    plane, beds = _ground.nearest_plane(sim._engine)
    ground, _ = _ground.along_ground(sim._engine, plane, beds)
    x, grid, span = int(np.isfinite(ground).argmax()), sim.case.grid, sim.window[0]
    own = np.zeros((2, grid.shape[-1] + 1))
    if span.start <= x < span.stop and beds[x - span.start] < sim._engine.part.cells[-1]:
        fraction, room = _ground.column(sim._engine, (x - span.start, *plane))
        own[:, sim.window[-1]] = fraction * (room >= 0.5), room >= 0.5
    values, is_fluid = sim._engine.part.sum(own)
    line, floor = np.where(is_fluid > 0, values, np.nan), int(ground[x])
    above = line[floor:][: np.isnan(line[floor:]).argmax()]
    last = floor + int(np.cumsum([0, *np.where(above >= 0.5, 1, -1)]).argmax()) - 1
    return (
        floor if last < floor else _ground.crossing(last, *line[last : last + 2])
    ) * grid.spacing[-1]


@dataclass(frozen=True)
class Probe:
    fraction: float
    velocity: Vector
    pressure: float


def probe(sim: Flow, point: Sequence[float]) -> Probe:
    """The fields at a point, interpolated linearly. On a wall they are the wall's own."""
    point = check.vector("point", point, (sim.case.grid.ndim,))
    fraction, pressure, *velocity = fields_at(sim._engine, point).tolist()
    return Probe(fraction, tuple(velocity), pressure)


def water_height(sim: Flow, *position: float) -> float:
    """A gauge at x, or at x, y in 3D: the depth of all the liquid above that place."""
    grid = sim.case.grid
    point = check.vector("the gauge's position", position, (grid.ndim - 1,))
    own = [
        (corner, weight, fraction @ room, (room >= 0.5).any())
        for corner, (cell, weight, _) in around(sim._engine, point).items()
        for fraction, room in [_ground.column(sim._engine, cell)]
    ]
    pieces = list(itertools.chain(*sim._engine.part.everyone(own)))
    # A column that is all solid has no say.
    weights = {corner: weight for corner, weight, _, has_fluid in pieces if has_fluid}
    depth = sum(weight * depth for _, weight, depth, _ in pieces)
    return float(depth / (sum(weights.values()) or 1)) * grid.spacing[-1]


def obstacle_force(sim: Flow) -> Vector:
    """The fluids' force on the obstacle: that of the pressure, friction and surface tension.

    In a space with no open side the pressure counts from that of the gas at its top.
    """
    engine, case, grid = sim._engine, sim.case, sim.case.grid
    if case.obstacle is None:
        raise CaseError("this case has no obstacle")
    cells, found = engine.beside_obstacle, []
    engine.solver.prepare("follow_clock")
    for is_unit in (False, True):
        engine.solver.find_obstacle_force(is_unit)
        found.append(engine.read_cells(["wall_force"], cells))
    levels = sealed_levels(engine, engine.compartments, np.array(engine.gravity))
    forces = found[0] - found[1] * levels[engine.compartments.labels[tuple(cells)]]
    volumes = cell_volume(engine, grid.centres[0][sim.window[0]][cells[0]])
    return on_axis(engine, engine.part.sum((forces * volumes).sum(1) / min(grid.spacing)))


@dataclass(frozen=True)
class Bubble:
    """All the gas, taken as one bubble. `speed` is upward; `aspect_ratio` is width over height.

    Specks count only in the volume. They are the pieces with up to 5% of the largest one's cells.
    """

    volume: float
    centroid: Vector
    velocity: Vector
    speed: float
    aspect_ratio: float


def bubble(sim: Flow) -> Bubble:
    engine, axes = sim._engine, range(sim.case.grid.ndim)
    box, whole = _outline.gas_box(engine), profiles(engine, GAS, axes)
    specks = _outline.specks(engine, box.room - box.liquid)
    speck_layers, speck_momentum = _outline.sums_over(engine, box, specks)
    layers, gas = [a - b for a, b in zip(whole, speck_layers)], (box.room - box.liquid) * ~specks
    extents = [
        _outline.extent(engine, gas, box.start[d], d, cut_of(layers[d], engine.part.periodic[d]))
        for d in axes
    ]
    if (centre := centre_of(engine, layers)) is None or not extents[-1] > 0:
        raise CaseError("there is no bubble: no cell is half gas")
    momentum = [integral(engine, GAS, "MOMENTUM", d) for d in axes] - speck_momentum
    velocity = on_axis(engine, momentum / layers[0].sum())
    aspect_ratio = max(extents[:-1]) / extents[-1]
    return Bubble(float(whole[0].sum()), centre, velocity, velocity[-1], aspect_ratio)


def circularity(sim: Flow) -> float:
    """Of a planar 2D bubble: the perimeter of a circle of its area, over its own perimeter.

    The perimeter is the 1/2 contour of the fraction after the linear mass filter.
    """
    engine, grid = sim._engine, sim.case.grid
    if grid.ndim != 2 or grid.axisymmetric:
        raise CaseError("circularity is for planar 2D grids")
    if (perimeter := _outline.perimeter(engine, _outline.gas_box(engine))) == 0:
        raise CaseError("there is no bubble: the fraction never crosses 1/2")
    return 2 * math.sqrt(math.pi * integral(engine, GAS)) / perimeter


_publish(__name__)
