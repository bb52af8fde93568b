"""The water in a side's zone, as the obstacle and the bodies leave it."""

import math
from typing import NamedTuple

import numpy as np

from .._base import Array
from .._case.sides import layers_of
from .._case.waves import Zone
from .._errors import CaseError
from .._geometry import AXES
from .._wave_theory.layers import Layers
from .subdomain import Subdomain

# The zone is sounded at this many distances from its side.
STATIONS = 16
# A zone's default length and its depth depend on each other, and settle within this many passes.
PASSES = 4
# A smaller share of a cell is a trace of fluid.
TRACE = 0.01
# In cells. A fill that is given cell by cell is off by up to half of one.
LEVEL_TOLERANCE = 0.501


class Soundings(NamedTuple):
    """Of the columns of cells at some stations, by station and then along the side."""

    windows: list[list[slice]]
    opening: Array  # Of each cell.
    is_wet: Array  # No solid stands at the still level.
    bed: Array  # The height of the first solid below the still level,
    ceiling: Array  # and the thickness from the first above it to the top of the domain.
    has_lid: Array


class Water(NamedTuple):
    layers: Layers
    deepest: float
    width: float  # Along the side.
    is_periodic: bool  # Along the side, with no solid in the way.


def _opening(domain: Subdomain, fluid: Array | None, window: list[slice]) -> Array:
    """A body on a path counts where it starts, and a free one is no bed."""
    centres = (x[span] for x, span in zip(domain.case.grid.centres, window))
    points = np.stack(np.meshgrid(*centres, indexing="ij"), -1)
    held = (own for own in domain.bodies if own.name and not own.body._is_free)
    solid = sum(own.solid_at(points) for own in held)
    outside = np.ones(points.shape[:-1]) if fluid is None else domain.part.everywhere(fluid, window)
    return outside * np.clip(1 - solid, 0, 1)


def _sound(domain: Subdomain, side: str, level: float, distances: Array) -> Soundings:
    grid, axis = domain.case.grid, AXES.index(side[0])
    count, h, windows = grid.shape[-1], grid.spacing[-1], []
    for place in np.minimum(distances / grid.spacing[axis], grid.shape[axis] - 1).astype(int):
        index = int(place if side[1] == "-" else grid.shape[axis] - 1 - place)
        windows.append([slice(0, n) for n in grid.shape])
        windows[-1][axis] = slice(index, index + 1)
    fluid = None if domain.case.obstacle is None else domain.read("fluid")
    opening = np.array([_opening(domain, fluid, own).reshape(-1, count) for own in windows])
    surface = int(np.clip(math.ceil(level / h - 1e-6) - 1, 0, count - 1))
    under = np.clip(level / h - np.arange(count), 0, 1)
    # What lies behind a solid, as seen from the surface, counts as solid.
    is_open = opening > TRACE
    is_seen = np.empty_like(is_open)
    is_seen[..., surface::-1] = np.logical_and.accumulate(is_open[..., surface::-1], -1)
    is_seen[..., surface:] = np.logical_and.accumulate(is_open[..., surface:], -1)
    solid = 1 - opening * is_seen
    top = domain.faces.get(AXES[grid.ndim - 1] + "+")
    has_lid = ~is_seen[..., -1] | (
        top is None or ~np.array([top.is_open[tuple(own[:-1])].ravel() for own in windows])
    )
    is_wet = opening[..., surface] > 0.5
    return Soundings(windows, opening, is_wet, solid @ under * h, solid @ (1 - under) * h, has_lid)


def _stations(strength: float, count: int) -> Array:
    """In lengths of the zone. Each has an equal share in the waves that leave it.

    A long wave forgets what it was at s by exp(−strength (1 − s)⁴ / 4) on its way out.
    """
    shares = (np.arange(count) + 0.5) / count
    return 1 - (-4 * np.log(shares) / strength) ** 0.25


def _layers(domain: Subdomain, zone: Zone, found: Soundings) -> Layers:
    layers, wet = layers_of(domain.case, zone), found.is_wet
    if not wet.any():
        return layers
    return layers._replace(
        depth=layers.depth - float(found.bed[wet].mean()),
        headroom=max(layers.headroom - float(found.ceiling[wet].mean()), TRACE * layers.headroom),
        has_lid=bool(found.has_lid[wet].mean() > 0.5),
    )


def _check_fill(domain: Subdomain, side: str, zone: Zone, found: Soundings) -> None:
    """Over a solid bed, `depth` is easily taken for the water's own."""
    if not found.bed.any():
        return
    fraction, h = domain.read("fraction"), domain.case.grid.spacing[-1]
    liquid = np.array([domain.part.everywhere(fraction, own) for own in found.windows])
    liquid = liquid.reshape(found.opening.shape) * (found.opening > 0.5)
    levels = np.where(liquid > TRACE, np.arange(liquid.shape[-1]) + liquid, 0).max(-1)
    levels = levels[found.is_wet if found.is_wet.any() else levels > 0]
    if not levels.size:
        return
    if not levels.min() - LEVEL_TOLERANCE < zone.depth / h < levels.max() + LEVEL_TOLERANCE:
        raise CaseError(
            f"the {type(zone).__name__} at {side} has a depth of {zone.depth:g} m, but the fill "
            f"stands at {np.median(levels) * h:.4g} m there: `depth` is the still level over the "
            "grid's floor, also where the bed is raised"
        )


def water_in(domain: Subdomain, side: str, zone: Zone, strength: float, is_new: bool) -> Water:
    """Where the bed slopes, its depth is the mean over the part that makes the waves."""
    grid, across = domain.case.grid, 1 - AXES.index(side[0])
    has_solids = domain.case.obstacle is not None or bool(domain.bodies)
    stations = _stations(strength, STATIONS if has_solids else 1)
    length = zone.length or zone.depth
    for _ in range(PASSES):
        found = _sound(domain, side, zone.depth, length * stations)
        if is_new:
            _check_fill(domain, side, zone, found)
        layers = _layers(domain, zone, found)
        former, length = length, zone._length(layers)
        if length == former:
            break
    ends = _sound(domain, side, zone.depth, np.array([0, length]))
    lowest = np.append(found.bed[found.is_wet], ends.bed[ends.is_wet]).min(initial=zone.depth)
    wet = float(np.median(found.is_wet.mean(1))) if grid.ndim == 3 else float(found.is_wet.any())
    is_periodic = grid.ndim == 3 and domain.part.periodic[across] and wet == 1
    return Water(layers, zone.depth - lowest, wet * grid.size[across], is_periodic)
