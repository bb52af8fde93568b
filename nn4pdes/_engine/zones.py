"""Lays the waves of a side's zone on this part of the grid, as the tables of `ZoneArgs`."""

import math
from typing import Any

import numpy as np

from .._base import Array, warn
from .._case import AXES, three
from .._case.seas import Sea, depth_factors, linear_speed
from .._case.sides import inward

# The rate at the side, times the time that the main wave, or one as long as the zone, takes to
# cross it. A long wave that goes in and comes back is then weakened exp(STRENGTH / 2) times.
STRENGTH = 20
# A solitary wave's water leaks through the side. At STRENGTH it would be 3% too low.
SOLITARY_STRENGTH = 60
# In radians.
LEAST_TURN_TOLD = 0.02


def _in_grid(engine: Any, side: str, sea: Sea) -> Array:
    """The wavenumbers along x and y. Across a periodic axis only whole waves fit."""
    grid, across = engine.case.grid, 1 - AXES.index(side[0])
    x, y = inward(side, 2)
    vectors = sea.waves[0] @ np.array([[x, y], [-y, x]])
    if grid.ndim == 3 and engine.part.periodic[across] and vectors[:, across].any():
        size, unit, given = np.hypot(*vectors.T), 2 * np.pi / grid.size[across], vectors.copy()
        strongest = int(abs(sea.waves[3]).argmax())
        # Harmonics must turn with their wave.
        leaders = np.full(len(size), strongest) if sea.is_regular else np.arange(len(size))
        most = np.floor(0.99 * size / unit)
        sines = (
            np.round(given[:, across] / unit).clip(-most, most) * unit / np.maximum(size, 1e-300)
        )[leaders]
        vectors[:, across] = size * sines
        vectors[:, 1 - across] = size * np.sqrt(1 - sines**2) * (x + y)
        wanted, found = (
            math.asin(abs(k[strongest, across]) / size[strongest]) for k in (given, vectors)
        )
        if sea.is_regular and abs(wanted - found) > LEAST_TURN_TOLD:
            warn(
                f"the waves at {side} must fit the periodic width, "
                f"so they run at {found:.3g} rad, not {wanted:.3g}"
            )
    return vectors


def _box(engine: Any, side: str, length: float) -> list[range]:
    """The zone's cells in this part. They are none on every axis, or on none."""
    grid, axis = engine.case.grid, AXES.index(side[0])
    count = math.ceil(length / grid.spacing[axis])
    wanted = [range(n) for n in grid.shape]
    wanted[axis] = wanted[axis][:count] if side[1] == "-" else wanted[axis][-count:]
    own = [
        range(max(r.start, s.start), min(r.stop, s.stop))
        for r, s in zip(wanted, engine.part.window)
    ]
    return own if all(own) else [range(s.start, s.start) for s in engine.part.window]


def _turns(angles: Array, axis: int) -> Array:
    return np.stack([np.cos(angles), np.sin(angles)], axis)


def attach_zone(engine: Any, side: str, sea: Sea) -> None:
    grid, axis, up = engine.case.grid, AXES.index(side[0]), engine.case.grid.ndim - 1
    _, frequency, phase, amplitude, speed = sea.waves
    vectors, box, normal = (
        _in_grid(engine, side, sea),
        _box(engine, side, sea.length),
        inward(side, grid.ndim),
    )
    starts, h = [span.start for span in engine.part.window], grid.spacing
    origin = grid.size[axis] * (side[1] == "+")
    places = [grid.centres[d][list(own)] - origin * (d == axis) for d, own in enumerate(box)]

    size, turn = np.hypot(*vectors.T), math.atan2(normal[1], normal[0]) + sea.direction
    mean = np.array([math.cos(turn), math.sin(turn)])
    headings = np.where(size[:, None] > 0, vectors / np.maximum(size, 1e-300)[:, None], mean)
    level, rising = depth_factors(size, np.minimum(places[up], sea.top), sea.depth)
    profiles = speed[:, None] * np.dstack([level[..., None] * headings[:, :up], rising])
    along_x = _turns(np.outer(vectors[:, 0], places[0]) + phase[:, None], 1)
    along_y = _turns(np.outer(places[1] if up == 2 else [], vectors[:, 1]), 2)

    gravity = -engine.case.gravity_vector[-1]
    strongest = size[np.argsort(abs(amplitude) * (size > 0))[-1:]]
    longest = np.append(strongest, 2 * np.pi / sea.length).min()
    crossing = linear_speed(longest, sea.depth, gravity) + abs(sea.current)
    strength = SOLITARY_STRENGTH if sea.end < math.inf else STRENGTH
    engine.solver.add_zone(
        {"rate": strength * crossing / sea.length, "ramp": sea.ramp, "end": sea.end},
        {
            "count": len(size),
            "axis": axis,
            "first": starts[axis] + 0.5 - origin / h[axis],
            "inverse_length": h[axis] / sea.length,
            "depth": sea.depth / h[up] - starts[up],
            "current": np.multiply(normal, sea.current),
        },
        {
            "low": three([own.start - start for own, start in zip(box, starts)], 0),
            "high": three([own.stop - start for own, start in zip(box, starts)], 1),
        },
        np.array(frequency),
        amplitude / h[up],
        *(np.ascontiguousarray(own, engine.dtype) for own in (along_x, along_y, profiles)),
    )
