"""A body on a path is sampled only so far. This refuses a path that brings more of it into view."""

import dataclasses
from typing import Any

import numpy as np

from .._base import Array
from .._case.signals import is_function
from .._errors import RefusedError
from .._geometry.grid import Grid
from .._geometry.raster import rasterise
from .._pacing.ends import continued
from .._pacing.pacing import Guard
from .bodies import ON_PATH, AllPlaced, Placed, motion_at

# In sizes of the domain: the shape is compared with its lattice this far ahead.
LOOKED_AHEAD = 0.25
# The share of a cell by which the two may differ.
MOST_DIFFERENCE = 0.1


class _Reach:
    def __init__(self, own: Placed) -> None:
        self.own, self.size = own, np.array(own.case.grid.size)
        signals = {key: getattr(own.motion, key) for key in ("translation", "rotation")}
        going_on: dict[str, Any] = {
            key: continued(f"the motion of {own.what}", signal)
            for key, signal in signals.items()
            if is_function(signal)
        }
        self.motion = dataclasses.replace(own.motion, **going_on)
        self.corners = (
            np.indices((2,) * len(self.size)).reshape(len(self.size), -1) * self.size[:, None]
        )
        self.seen, self.missed = own.lattice.span * own.lattice.cell, np.zeros((0, len(self.size)))

    def _look(self, box: Array) -> None:
        lattice = self.own.lattice
        margin = LOOKED_AHEAD * self.size * np.logical_not(lattice.shape.pinned)
        low, high = (
            np.floor((box[0] - margin) / lattice.cell),
            np.ceil((box[1] + margin) / lattice.cell),
        )
        window = tuple(map(slice, low.astype(int).tolist(), high.astype(int).tolist()))
        cover = rasterise(self.own.body.shape, Grid((1,) * len(low), tuple(lattice.cell)), window)
        centres = (np.moveaxis(np.indices(cover.shape), 0, -1) + low + 0.5) * lattice.cell
        is_beyond = (
            (centres < lattice.span[0] * lattice.cell) | (centres > lattice.span[1] * lattice.cell)
        ).any(-1)
        differs = abs(cover - lattice.blurred.solid.at(centres)) > MOST_DIFFERENCE
        self.seen, self.missed = np.array([low, high]) * lattice.cell, centres[is_beyond & differs]

    def __call__(self, time: float, _: float) -> None:
        placing = motion_at(self.own.what, self.motion, self.own.about, time)
        corners = np.array(placing.before(*self.corners))
        box = np.array([corners.min(1), corners.max(1)])
        is_beyond = (box[0] < self.seen[0]) | (box[1] > self.seen[1])
        if (is_beyond & np.logical_not(self.own.lattice.shape.pinned)).any():
            self._look(box)
        places = placing.point(self.missed)
        if ((places > 0) & (places < self.size)).all(1).any():
            raise RefusedError(
                f"the path of {self.own.what} now brings a part of its shape into the domain that "
                "lay too far off to be sampled. Give the motion as a Series, whose reach is known, "
                "or give the shape closer bounds"
            )


def reach_guards(bodies: AllPlaced) -> list[Guard]:
    """For the bodies whose reach was a guess, and whose shapes may go further."""
    return [
        _Reach(own)
        for own in bodies
        if own.kind == ON_PATH
        and (is_function(own.motion.translation) or own.motion.rotation is not None)
        and own.lattice.may_miss(own.body.shape)
    ]
