"""Measurements of a simulation, in float64. Under MPI every process calls, and gets the result.

On a planar 2D grid, volumes, energies and forces are for a depth of one metre.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _checks as check
from ._checks import Array, Vector
from ._errors import CaseError
from ._grid import along
from ._initial import windows
from ._partition import within
from ._simulation import Simulation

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


@dataclass(frozen=True)
class _Slab:
    fraction: Array
    gas: Array
    density: Array
    velocity: Array
    position: list[Array]


def _centres(sim: Simulation, window: Sequence[slice]) -> list[Array]:
    grid = sim.case.grid
    return [along(x[span], d, grid.ndim) for d, (x, span) in enumerate(zip(grid.centres, window))]


def _cell_volume(sim: Simulation, x: Any) -> Any:
    grid = sim.case.grid
    return math.prod(grid.spacing) * (2 * math.pi * x if grid.axisymmetric else 1)


def _integrate(sim: Simulation, integrands: Callable[[_Slab], list[Array]]) -> Array:
    fraction, velocity, solid, case = sim.fraction, sim.velocity, sim.solid, sim.case
    total: Any = 0
    for local, window in windows(sim._state.part):
        liquid = fraction[local].astype(float)
        gas = ~solid[local] - liquid
        density = case.liquid.density * liquid + case.gas.density * gas
        slab = _Slab(liquid, gas, density, velocity[:, *local], _centres(sim, window))
        weight = _cell_volume(sim, slab.position[0])
        total += np.array([(value * weight).sum() for value in integrands(slab)])
    return sim._state.part.sum(total)


def _on_axis(sim: Simulation, vector: Array) -> Vector:
    """The radial parts of a ring cancel."""
    return tuple(
        0.0 if d == 0 and sim.case.grid.axisymmetric else float(x) for d, x in enumerate(vector)
    )


def volume(sim: Simulation) -> float:
    """Of the liquid in the domain."""
    return float(_integrate(sim, lambda s: [s.fraction])[0])


def outflow(sim: Simulation) -> float:
    """The liquid that has left, less what has entered. With `volume` it makes a constant."""
    return sim._state.clock.outflow * _cell_volume(sim, sim.case.grid.spacing[0])


def centroid(sim: Simulation) -> Vector:
    """Of the liquid."""
    sums = _integrate(sim, lambda s: [s.fraction, *(s.fraction * x for x in s.position)])
    if sums[0] <= 0:
        raise CaseError("there is no liquid to take the centroid of")
    return _on_axis(sim, sums[1:] / sums[0])


def kinetic_energy(sim: Simulation) -> float:
    return float(_integrate(sim, lambda s: [s.density * u * u / 2 for u in s.velocity]).sum())


def energy(sim: Simulation) -> float:
    """Kinetic plus gravitational, of both fluids, with the origin as the zero level."""
    clock, gravity = sim._state.clock, sim.case.gravity_vector
    # Until its first step, a checkpoint of release 0.1 has its velocity ahead of its mass.
    lead = clock.lead * clock.inherited

    def terms(s: _Slab) -> list[Array]:
        axes = zip(s.velocity.astype(float), s.position, gravity)
        return [s.density * (u * u / 2 - g * (x + lead * u)) for u, x, g in axes]

    return float(_integrate(sim, terms).sum())


def _line(sim: Simulation, axis: int) -> Array:
    """The fraction along an axis from the origin."""
    line = np.zeros(sim.case.grid.shape[axis])
    if all(span.start == 0 for d, span in enumerate(sim.window) if d != axis):
        index = tuple(slice(None) if d == axis else 0 for d in range(len(sim.window)))
        line[sim.window[axis]] = sim.fraction[index]
    return sim._state.part.sum(line)


def _crossing(line: Array, last: int, spacing: float) -> float:
    """Where the line falls through 1/2 after cell `last`."""
    if last < 0 or last == len(line) - 1:
        return (last + 1) * spacing
    return float(last + 0.5 + (line[last] - 0.5) / (line[last] - line[last + 1])) * spacing


def front(sim: Simulation) -> float:
    """The farthest x at which the fraction falls through 1/2, on the floor along the x axis."""
    line = _line(sim, 0)
    return _crossing(line, np.flatnonzero(line >= 0.5).max(initial=-1), sim.case.grid.spacing[0])


def column_height(sim: Simulation) -> float:
    """The first height at which the fraction falls through 1/2, above the origin."""
    line = _line(sim, sim.case.grid.ndim - 1)
    last = np.flatnonzero(line < 0.5).min(initial=len(line)) - 1
    return _crossing(line, last, sim.case.grid.spacing[-1])


def _around(sim: Simulation, point: Vector) -> Iterator[tuple[tuple[int, ...], float]]:
    """This process's cells among those around a point, with their linear weights."""
    grid, axes = sim.case.grid, []
    for d, (x, span) in enumerate(zip(point, sim.window)):
        if not 0 <= x <= grid.size[d]:
            raise CaseError(f"the point {point} is outside the domain, of size {grid.size}")
        low, share = divmod(x / grid.spacing[d] - 0.5, 1)
        cells = np.array([low, low + 1], int)
        count = grid.shape[d]
        cells = cells % count if sim._state.part.periodic[d] else cells.clip(0, count - 1)
        pairs = zip(cells, (1 - share, share))
        axes.append([(k - span.start, w) for k, w in pairs if span.start <= k < span.stop])
    for corner in itertools.product(*axes):
        yield tuple(k for k, _ in corner), math.prod(weight for _, weight in corner)


@dataclass(frozen=True)
class Probe:
    fraction: float
    velocity: Vector
    pressure: float


def probe(sim: Simulation, point: Sequence[float]) -> Probe:
    """The fields at a point, interpolated linearly between the cells that are not solid."""
    ndim = sim.case.grid.ndim
    fraction, velocity, pressure, solid = sim.fraction, sim.velocity, sim.pressure, sim.solid
    sums = np.zeros(3 + ndim)
    for cell, weight in _around(sim, check.vector("point", point, (ndim,))):
        if not solid[cell]:
            values = [1, fraction[cell], pressure[cell], *within(velocity, cell)]
            sums += weight * np.array(values, np.float64)
    sums = sim._state.part.sum(sums)
    if sums[0] == 0:
        raise CaseError(f"the point {tuple(point)} is inside the obstacle")
    _, at_point, pressure_there, *components = (sums / sums[0]).tolist()
    return Probe(at_point, tuple(components), pressure_there)


def water_height(sim: Simulation, *position: float) -> float:
    """A gauge at x, or at x, y in 3D: the depth of all the liquid above that place."""
    grid, fraction = sim.case.grid, sim.fraction
    cells = _around(sim, check.vector("the gauge's position", position, (grid.ndim - 1,)))
    depth = sum(weight * fraction[cell].sum(dtype=float) for cell, weight in cells)
    return float(sim._state.part.sum(depth)) * grid.spacing[-1]


def obstacle_force(sim: Simulation) -> Vector:
    """The force of the pressure on the faces where the obstacle meets fluid."""
    case, part, grid = sim.case, sim._state.part, sim.case.grid
    if case.obstacle is None:
        raise CaseError("this case has no obstacle")
    solid, fraction, pressure = part.padded(sim.solid), sim.fraction, sim.pressure
    inner, force = (slice(1, -1),) * grid.ndim, np.zeros(grid.ndim)
    for d, step in itertools.product(range(grid.ndim), (-1, 1)):
        cells = np.nonzero(np.roll(solid, -step, d)[inner] & ~solid[inner])
        density = case.gas.density + (case.liquid.density - case.gas.density) * fraction[cells]
        # The wall is half a cell from the centre, and the pressure is hydrostatic in between.
        on_wall = pressure[cells] + density * case.gravity_vector[d] * step * grid.spacing[d] / 2
        area = _cell_volume(sim, grid.centres[0][sim.window[0]][cells[0]]) / grid.spacing[d]
        force[d] += step * (on_wall * area).sum(dtype=float)
    return _on_axis(sim, part.sum(force))


@dataclass(frozen=True)
class Bubble:
    """All the gas, taken as one bubble. `speed` is upward; `aspect_ratio` is width over height."""

    volume: float
    centroid: Vector
    velocity: Vector
    speed: float
    aspect_ratio: float


def _extent(sim: Simulation, axis: int) -> float:
    """The distance between the gas's outermost interfaces along an axis."""
    grid, part = sim.case.grid, sim._state.part
    gas = np.moveaxis(part.padded(1 - sim.fraction - sim.solid), axis, 0)
    x = (np.arange(len(gas) - 1) + sim.window[axis].start) * grid.spacing[axis]
    face, *_ = crossed = np.nonzero((gas[1:] >= 0.5) != (gas[:-1] >= 0.5))
    # The two cells' contents place a sharp interface better than interpolation does.
    before, after = gas[:-1][crossed].astype(float), gas[1:][crossed].astype(float)
    places = x[face] + np.sign(before - after) * (before + after - 1) * grid.spacing[axis]
    ends = [0.0] * bool(sim.window[axis].start == 0 and (gas[0] >= 0.5).any())
    ends += [grid.size[axis]] * bool(
        sim.window[axis].stop == grid.shape[axis] and (gas[-1] >= 0.5).any()
    )
    places = np.append(places, ends)
    high, low = part.max(places.max(initial=-np.inf)), -part.max(-places.min(initial=np.inf))
    return float(2 * high if axis == 0 and grid.axisymmetric else high - low)


def bubble(sim: Simulation) -> Bubble:
    ndim = sim.case.grid.ndim
    sums = _integrate(sim, lambda s: [s.gas, *(s.gas * x for x in (*s.position, *s.velocity))])
    extents = [_extent(sim, axis) for axis in range(ndim)]
    if not (sums[0] > 0 and extents[-1] > 0):
        raise CaseError("there is no bubble: no cell is half gas")
    centre, velocity = (_on_axis(sim, mean) for mean in sums[1:].reshape(2, ndim) / sums[0])
    return Bubble(float(sums[0]), centre, velocity, velocity[-1], max(extents[:-1]) / extents[-1])


def circularity(sim: Simulation) -> float:
    """Of a planar 2D bubble: the perimeter of a circle of its area, over its own perimeter.

    The perimeter is the 1/2 contour of the fraction after the linear mass filter.
    """
    grid, part = sim.case.grid, sim._state.part
    if grid.ndim != 2 or grid.axisymmetric:
        raise CaseError("circularity is for planar 2D grids")
    level = part.padded(sim.fraction.astype(float))
    level = (level[:-2] + 4 * level[1:-1] + level[2:]) / 6
    level = part.padded((level[:, :-2] + 4 * level[:, 1:-1] + level[:, 2:]) / 6 - 0.5)[1:, 1:]
    corners = np.array([level[:-1, :-1], level[1:, :-1], level[1:, 1:], level[:-1, 1:]])
    corners = corners[:, (corners.min(0) < 0) & (corners.max(0) >= 0)].T
    places = np.array([0, 1, 1 + 1j, 1j])
    square, edge = np.nonzero((corners < 0) != (np.roll(corners, -1, 1) < 0))
    start, end = corners[square, edge], corners[square, (edge + 1) % 4]
    points = places[edge] + start / (start - end) * (places[(edge + 1) % 4] - places[edge])
    chords = points[1::2] - points[::2]
    perimeter = part.sum(
        np.hypot(chords.real * grid.spacing[0], chords.imag * grid.spacing[1]).sum()
    )
    if perimeter == 0:
        raise CaseError("there is no bubble: the fraction never crosses 1/2")
    return float(2 * math.sqrt(math.pi * _integrate(sim, lambda s: [s.gas])[0]) / perimeter)
