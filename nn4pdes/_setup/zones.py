"""Lays the waves of a side's zone on this part of the grid, as the tables of `ZoneArgs`."""

import math

import numpy as np

from .._base import Array
from .._case.sides import inward, require_room, zones_of
from .._case.waves import Zone
from .._errors import CaseError
from .._geometry import AXES, three
from .._wave_theory.seas import Sea
from .beds import water_in
from .headings import wavenumbers_in
from .subdomain import Subdomain

# The rate at the side, times the time that the main wave, or one as long as the zone, takes to
# cross it. A long wave that goes in and comes back is then weakened exp(STRENGTH / 2) times.
STRENGTH = 20
# A solitary wave's water leaks through the side. At STRENGTH it would be 3% too low.
SOLITARY_STRENGTH = 60


def _strength(zone: Zone) -> float:
    return SOLITARY_STRENGTH if zone._theory == "solitary" else STRENGTH


def _box(domain: Subdomain, side: str, length: float) -> list[range]:
    """The zone's cells in this part. They are none on every axis, or on none."""
    grid, axis = domain.case.grid, AXES.index(side[0])
    count = math.ceil(length / grid.spacing[axis])
    wanted = [range(n) for n in grid.shape]
    wanted[axis] = wanted[axis][:count] if side[1] == "-" else wanted[axis][-count:]
    own = [
        range(max(r.start, s.start), min(r.stop, s.stop))
        for r, s in zip(wanted, domain.part.window)
    ]
    return own if all(own) else [range(s.start, s.start) for s in domain.part.window]


def _turns(angles: Array, axis: int) -> Array:
    return np.stack([np.cos(angles), np.sin(angles)], axis)


def _profiles(sea: Sea, headings: Array, elevations: Array, spacing: float) -> Array:
    """Velocities by height, wave and axis. The gas's waves follow the liquid's."""
    layers, size, found = sea.layers, np.hypot(*sea.waves.wavenumbers.T), []
    spans = (-layers.depth, sea.reach[0]), (sea.reach[1], layers.headroom)
    for is_gas, speeds, span in zip(layers.fluids, sea.waves.speeds, spans):
        along, upward = layers.factors(size, np.clip(elevations, *span), is_gas)
        found.append(speeds[:, None] * np.dstack([along[..., None] * headings, upward]))
    return np.concatenate(found, 1) * (elevations + spacing / 2 > sea.foot)[:, None, None]


def attach_zone(domain: Subdomain, side: str, sea: Sea) -> None:
    grid, axis, up = domain.case.grid, AXES.index(side[0]), domain.case.grid.ndim - 1
    zone, waves, fluids = domain.case.boundaries[side], sea.waves, len(sea.layers.fluids)
    x, y = inward(side, 2)
    vectors, box = waves.wavenumbers @ np.array([[x, y], [-y, x]]), _box(domain, side, sea.length)
    starts, h = [span.start for span in domain.part.window], grid.spacing
    origin = grid.size[axis] * (side[1] == "+")
    places = [grid.centres[d][list(own)] - origin * (d == axis) for d, own in enumerate(box)]

    size, turn = np.hypot(*vectors.T), math.atan2(y, x) + sea.direction
    mean = np.array([math.cos(turn), math.sin(turn)])
    headings = np.where(size[:, None] > 0, vectors / np.maximum(size, 1e-300)[:, None], mean)
    profiles = _profiles(sea, headings[:, :up], places[up] - zone.depth, h[up])
    vectors, phases = np.tile(vectors, (fluids, 1)), np.tile(waves.phases, fluids)
    along_x = _turns(np.outer(vectors[:, 0], places[0]) + phases[:, None], 1)
    along_y = _turns(np.outer(places[1] if up == 2 else [], vectors[:, 1]), 2)

    strongest = size[np.argsort(abs(waves.amplitudes) * (size > 0))[-1:]]
    longest = np.append(strongest, 2 * np.pi / sea.length).min()
    crossing = sea.layers.speed(longest) + abs(sea.current)
    domain.solver.add_zone(
        {"rate": _strength(zone) * crossing / sea.length, "ramp": sea.ramp, "end": sea.end},
        {
            "count": len(vectors),
            "axis": axis,
            "first": starts[axis] + 0.5 - origin / h[axis],
            "inverse_length": h[axis] / sea.length,
            "depth": zone.depth / h[up] - starts[up],
            "current": np.multiply(inward(side, grid.ndim), sea.current),
        },
        {
            "low": three([own.start - start for own, start in zip(box, starts)], 0),
            "high": three([own.stop - start for own, start in zip(box, starts)], 1),
        },
        np.tile(waves.frequencies, fluids),
        np.tile(waves.amplitudes / h[up], fluids),
        *(np.ascontiguousarray(own, domain.dtype) for own in (along_x, along_y, profiles)),
    )


def attach_zones(domain: Subdomain, is_new: bool) -> dict[str, Sea]:
    """The solids must be in place; and in a simulation that is new, the fill."""
    zones, waters, seas = zones_of(domain.case.boundaries), {}, {}
    makers = {side for side, zone in zones.items() if zone._theory}
    for side, zone in zones.items():
        waters[side] = water = water_in(domain, side, zone, _strength(zone), is_new)
        if side in makers and not water.width:
            raise CaseError(
                f"the Waves at {side} have no water: their zone is solid at the still level, "
                f"{zone.depth:g} m over the grid's floor"
            )
        seas[side] = zone._sea_in(water.layers)
    require_room(domain.case.grid, zones, seas)
    for side, sea in seas.items():
        has_makers_beside = any(other[0] != side[0] for other in makers)
        wavenumbers = wavenumbers_in(waters[side], side, sea, has_makers_beside)
        waves, foot = sea.waves._replace(wavenumbers=wavenumbers), -waters[side].deepest
        attach_zone(domain, side, sea._replace(waves=waves, foot=foot))
    return seas
