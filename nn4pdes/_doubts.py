"""Warnings about a case that will run, but perhaps not as its author means it to."""

import os
import sys
import warnings
from collections.abc import Iterator

from ._boundaries import Inlet, NoSlip, Open, Periodic
from ._case import Case, upright_axis
from ._grid import AXES

SEPARATES = "the fluids do not mix, so it will separate into drops of the grid's own size"


def warn(message: str) -> None:
    """Names the first line outside this package."""
    frame, level, package = sys._getframe(), 1, os.path.dirname(__file__) + os.sep
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def doubts(case: Case) -> Iterator[str]:
    grid, up = case.grid, upright_axis(case)
    for side, boundary in case.boundaries.items():
        if isinstance(boundary, Inlet | Open) and 0 < boundary.fraction < 1:
            yield f"side {side} lets in a mixture, of fraction {boundary.fraction:g}; {SEPARATES}"
        level = boundary.level if isinstance(boundary, Open) else None
        gravity = case.gravity_vector[up]
        if level is not None and gravity and (level > grid.size[up] if gravity < 0 else level < 0):
            yield (
                f"the level of side {side}, {level:g} m, is above the domain and adds no pressure "
                "there: give the pressure at the top of the domain as Open(pressure=...)"
            )
    has_drag = any(isinstance(side, NoSlip | Inlet) for side in case.boundaries.values())
    if not (case.hold_weight or has_drag) and case.obstacle is None and case.absorption is None:
        for axis, gravity in zip(AXES, case.gravity_vector):
            if gravity and isinstance(case.boundaries[axis + "-"], Periodic):
                yield (
                    f"gravity acts along the periodic axis {axis} and nothing holds the fluid up, "
                    "so it all falls freely; Case(hold_weight=True) holds up its mean weight"
                )
