"""The faces of a grid that a solid separates, however thin it is (csrc/solids/separation.c)."""

from typing import NamedTuple

import numpy as np

from .._base import Array
from .._core import separating_faces

# The core's marks.
CLOSELY, AT_ALL, NEAR_FLUID = 1, 2, 4


def grown(chosen: Array, cells: int = 1) -> Array:
    """With all that is so many cells from it along each axis, corners included."""
    for axis in range(chosen.ndim):
        view = np.moveaxis(chosen := chosen.copy(), axis, 0)
        for _ in range(cells):
            view[1:] |= view[:-1].copy()
            view[:-1] |= view[1:].copy()
    return chosen


def cells_beside(faces: Array) -> Array:
    """Both cells of each chosen face. The first index of `faces` is the axis of a low face."""
    cells = np.logical_or.reduce(faces)
    for d, own in enumerate(faces):
        np.moveaxis(cells, d, 0)[:-1] |= np.moveaxis(own, d, 0)[1:]
    return cells


def between(cells: Array) -> Array:
    """The low faces that have a chosen cell on both sides."""
    faces = np.zeros((cells.ndim, *cells.shape), bool)
    for d, own in enumerate(faces):
        lines = np.moveaxis(cells, d, 0)
        np.moveaxis(own, d, 0)[1:] = lines[1:] & lines[:-1]
    return faces


class Separation(NamedTuple):
    marks: Array

    @classmethod
    def of(cls, cover: Array, count: int, is_wanted: Array) -> "Separation":
        """The small cells of `cover` are whole cells or halves."""
        arrays = np.ascontiguousarray(cover, np.float32), np.ascontiguousarray(is_wanted)
        return cls(separating_faces(*arrays, count))

    @property
    def walls(self) -> Array:
        """The faces inside a wall that has fluid close to both sides."""
        return self.marks & NEAR_FLUID > 0

    @property
    def shortcuts(self) -> Array:
        """The faces through which the straight way leads through solid."""
        return self.marks & CLOSELY > 0

    def leaks(self, is_open: Array) -> Array:
        """Of these open faces, those to close. A way round a blunt corner may be a detour, so that
        keeps its shape. At a sheet's rim it may not, or the sheet would be a cell too short."""
        found = is_open & (self.marks & AT_ALL > 0)
        if not found.any():
            return found
        return is_open & self.shortcuts & between(grown(cells_beside(found), 2))
