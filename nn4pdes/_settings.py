"""Translates a case into what the core reads, and estimates its memory."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._boundaries import kind_number, side_velocity
from ._case import METHODS, Case, Scheme
from ._devices import Device, vector_level
from ._grid import side_names
from ._partition import Partition

COURANT = {"plic": 0.6, "thinc": 0.6, "compressive": 0.2}
# In float32 a looser solve stirs a still pool. "compressive" takes more steps, so needs more.
SINGLE_TOLERANCE = {"plic": 5e-7, "thinc": 5e-7, "compressive": 1e-7}
DOUBLE_TOLERANCE = 1e-12
# A moving flow needs less: the default grows by this times the Courant number. The column's
# volume then drifts no more than rounding alone makes it; at 10 times this it drifts 7 times more.
SLACK = 20.0
# The multigrid's coarse levels cannot see thin walls, and each turn of a winding channel costs up
# to 20 iterations. The default allows this many more for each cell along the grid.
ITERATIONS_FOR_WALLS = 50
CACHE_LINE = 64


def three(values: Sequence[Any], filler: Any) -> list[Any]:
    return [*values, *[filler] * (3 - len(values))]


def device_settings(device: Device, dtype: np.dtype[Any], threads: int) -> dict[str, object]:
    return {
        "precision": dtype.itemsize,
        "threads": threads,
        "ordinal": device.ordinal,
        "library": device.library,
        "vector_limit": vector_level(),
    }


def shape_settings(
    part: Partition, spacing: Sequence[float], kinds: Sequence[int], halo: int
) -> dict[str, object]:
    return {
        "dimensions": len(part.shape),
        "halo": halo,
        "granule": part.granule,
        "whole": three(part.shape, 1),
        "cells": three(part.cells, 1),
        "offset": three([span.start for span in part.window], 0),
        "sides": [*kinds, 0, 0][:6],
        "spacing": three(spacing, spacing[0]),
    }


def halo_width(case: Case) -> int:
    scheme = case.scheme
    has_columns = case.surface_tension > 0 and scheme.method != "compressive"
    return max(3 if has_columns else 2, scheme.order, scheme.diffusion_order)


def most_iterations(case: Case) -> int:
    most, has_walls = case.scheme.max_iterations, not (case.obstacle is case.absorption is None)
    is_default = most == Scheme.max_iterations
    return most + ITERATIONS_FOR_WALLS * max(case.grid.shape) * (is_default and has_walls)


def solver_settings(case: Case, part: Partition, dtype: np.dtype[Any]) -> dict[str, object]:
    grid, scheme = case.grid, case.scheme
    sides = {name: case.boundaries[name] for name in side_names(3)}
    tolerance = SINGLE_TOLERANCE[scheme.method] if dtype == np.float32 else DOUBLE_TOLERANCE
    kinds = [kind_number(side) for side in sides.values()]
    levels = [getattr(side, "level", None) for side in sides.values()]
    return shape_settings(part, grid.spacing, kinds, halo_width(case)) | {
        "flags": [
            grid.axisymmetric,
            METHODS.index(scheme.method),
            case.obstacle is not None,
            case.absorption is not None,
            case.hold_weight,
        ],
        "orders": [scheme.order, scheme.diffusion_order],
        "densities": [case.liquid.density, case.gas.density],
        "viscosities": [case.liquid.viscosity, case.gas.viscosity],
        "surface_tension": case.surface_tension,
        "gravity": three(case.gravity_vector, 0.0),
        "side_velocities": [three(side_velocity(*side, grid.ndim), 0.0) for side in sides.items()],
        "inflow_fractions": [getattr(side, "fraction", 0.0) for side in sides.values()],
        "side_pressures": [getattr(side, "pressure", 0.0) for side in sides.values()],
        "side_levels": [math.nan if level is None else level for level in levels],
        "max_dt": scheme.max_dt or math.inf,
        "courant": scheme.courant or COURANT[scheme.method],
        "dt": scheme.dt or 0.0,
        "tolerance": scheme.tolerance or tolerance,
        "default_tolerance": max(tolerance, scheme.tolerance or 0.0),
        "slack": 0.0 if scheme.tolerance else SLACK,
        "max_iterations": most_iterations(case),
    }


def memory_needed(case: Case, cells: Sequence[int], dtype: np.dtype[Any]) -> float:
    """The bytes of the fields and of the multigrid's coarser levels."""

    def field_bytes(counts: Sequence[int], halo: int) -> int:
        row = math.ceil((counts[0] + 2 * halo) * dtype.itemsize / CACHE_LINE) * CACHE_LINE
        return row * math.prod(count + 2 * halo for count in counts[1:])

    keeps_curvature = case.surface_tension > 0 and case.scheme.method == "compressive"
    extras = (case.obstacle is not None) + (case.absorption is not None) + keeps_curvature
    total = (6 + 4 * len(cells) + extras) * field_bytes(cells, halo_width(case))
    while max(cells) > 1:
        cells = [(count + 1) // 2 for count in cells]
        total += (2 + len(cells)) * field_bytes(cells, 1)
    return total
