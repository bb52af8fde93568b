"""Translates a case into what the core reads, and asks how much memory that takes."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._case import Case, Scheme, SideRule, forms, rules
from .._case.case import has_hysteresis, periodic_axes
from .._case.parts import quadratic_drag
from .._core import FIELDS, MOST_CELLS_ON_AN_AXIS, memory
from .._errors import CaseError, TooLargeError
from .._machine.devices import VECTOR_LEVELS, Device, vector_level
from .._machine.partition import Partition
from .._machine.teams import decompose

# The multigrid's coarse levels cannot see thin walls, and each turn of a winding channel costs up
# to 20 iterations. The default allows this many more for each cell along the grid.
ITERATIONS_FOR_WALLS = 50
# A grid with more cells on an axis may be beyond the core, so its memory is scaled from this many.
MOST_COUNTED = 2**14


def site(
    device: Device,
    dtype: np.dtype[Any],
    threads: int,
    part: Partition,
    spacing: Sequence[float],
    sides: Iterable[SideRule],
) -> Any:
    options = {
        "precision": dtype.itemsize,
        "threads": threads,
        "ordinal": device.ordinal,
        "vector_bytes": VECTOR_LEVELS[vector_level()],
    }
    shape = {
        "dimensions": len(part.shape),
        "granule": part.granule,
        "whole": part.shape,
        "cells": part.cells,
        "offset": [span.start for span in part.window],
        "spacing": spacing,
    }
    return device.library, options, shape, tuple(rule._asdict() for rule in sides)


def most_iterations(case: Case) -> int:
    most = case.scheme.max_iterations
    has_walls = any(own is not None for own in (case.obstacle, case.absorption, case.bodies))
    is_default = most == Scheme.max_iterations
    more = ITERATIONS_FOR_WALLS * min(max(case.grid.shape), MOST_CELLS_ON_AN_AXIS)
    return most + more * (is_default and has_walls)


def solver_settings(case: Case) -> dict[str, Any]:
    """By the names in csrc/flow/settings.h. The core refuses one too many or too few."""
    settings = {"axisymmetric": case.grid.axisymmetric}
    for name, form in forms(case).items():
        value = form.meaning(case) if form.meaning else getattr(case, name)
        if name == "grid" or not form.is_setting or form.cells:
            continue
        if form.table:
            prefix = f"{name}_" * (name != "scheme")
            settings |= {
                prefix + f.name: getattr(value, f.name) for f in dataclasses.fields(form.table)
            }
        else:
            settings[name] = value
    return settings | {"max_iterations": most_iterations(case)}


def case_fields(case: Case) -> dict[str, str]:
    """The core's fields that only some cases have, and the field of this case that fills each."""
    given = {
        f.cells: key for key, f in forms(case).items() if f.cells and getattr(case, key) is not None
    }
    given |= {"quadratic": "absorption"} if quadratic_drag(case.absorption) else {}
    given |= {"pinning": "boundaries"} if has_hysteresis(case) else {}
    return {name: key for name, key in given.items() if FIELDS[name][1] == "case"}


def is_vector(name: str) -> bool:
    return name in FIELDS and FIELDS[name][0] == "vector"


def _counted(case: Case, cells: Sequence[int], dtype: np.dtype[Any]) -> tuple[float, float, int]:
    """The bytes at first, those of each further field, and the halo's width."""
    counted = Partition(tuple(min(count, MOST_COUNTED) for count in cells), ())
    where = site(Device(), dtype, 1, counted, case.grid.spacing, rules(case).values())
    total, each, halo = memory(where, solver_settings(case))
    scale = math.prod(cells) / math.prod(counted.shape)
    return total * scale, each * scale, halo


def halo_width(case: Case) -> int:
    return _counted(case, case.grid.shape, np.dtype("float32"))[2]


def values_in_field(case: Case, cells: Sequence[int]) -> float:
    """With its halo and padding."""
    return _counted(case, cells, np.dtype("float32"))[1] / 4


def memory_needed(case: Case, cells: Sequence[int], dtype: np.dtype[Any]) -> float:
    total, each, _ = _counted(case, cells, dtype)
    fields = sum(len(cells) if is_vector(name) else 1 for name in case_fields(case))
    fields += bool(quadratic_drag(case.absorption))
    fields += len(cells) * (case.frame is not None and case.frame.rotation is not None)
    fields += (6 + 2 * len(cells)) * bool(case.bodies)
    gauges = (case.gauges or {}).values()
    fields += case.surface_tension > 0 and any(
        getattr(g, "on", None) in rules(case) for g in gauges
    )
    # The contact line on an obstacle's steps takes two more, if it has any.
    return total + each * (fields + 2 * (case.surface_tension > 0 and case.obstacle is not None))


def partition_of(case: Case, comm: Any) -> Partition:
    return decompose(case.grid.shape, periodic_axes(case), lambda: halo_width(case), comm)


def _in_gb(count: float) -> str:
    return f"{count / 1e9:{',.1f' if count >= 1e9 else '.2g'}} GB"


def require_memory(case: Case, part: Partition, dtype: np.dtype[Any], device: Device) -> None:
    shape = "×".join(map(str, case.grid.shape))
    needed = memory_needed(case, part.cells, dtype)
    present = device.memory()
    if device.library is None:
        needed *= part.local_size
    if needed > present:
        raise TooLargeError(
            f"a grid of {shape} needs {_in_gb(needed)} of memory, and {device} "
            f"has {_in_gb(present)}"
        )
    if max(case.grid.shape) > (most := MOST_CELLS_ON_AN_AXIS):
        raise CaseError(f"a grid of {shape} has over {most} cells on an axis")
    if case.surface_tension > 0 and values_in_field(case, part.cells) > 2**32:
        raise TooLargeError(
            f"with surface tension a process holds at most 4 billion cells, since the pieces "
            f"of the interface have 32-bit labels: split a grid of {shape} over more processes"
        )
