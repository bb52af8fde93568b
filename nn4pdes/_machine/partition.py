"""A lone process, whose part is the whole grid. mpi.py overrides both classes for many."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from .._base import Array

T = TypeVar("T")
# Files are written about this many cells at a time. Set-up and measurements, which make several
# float64 temporaries, take a quarter of that.
SLAB_CELLS = 1 << 18


def slab_ranges(count: int, cells_in_layer: int, least: int = 1) -> Iterator[slice]:
    step = max(least, SLAB_CELLS // max(cells_in_layer, 1))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def within(field: Any, window: Sequence[slice | int]) -> Array:
    """A window of a field, or of every component of a vector field."""
    return field[(..., *window)]


class Team:
    """The processes of a run, before they have a grid."""

    rank = local_rank = 0
    size = local_size = 1

    def everyone(self, value: T) -> list[T]:
        """Each process's value, in order of rank."""
        return [value]

    def sum(self, value: Any) -> Any:
        return sum(self.everyone(value))

    def max(self, value: Any) -> Any:
        return max(self.everyone(value))

    @contextmanager
    def together(self) -> Iterator[None]:
        """An error inside, on any process, is raised on all."""
        yield

    def on_root(self, work: Callable[[], T]) -> T | None:
        with self.together():
            return work() if self.rank == 0 else None


class Partition(Team):
    granule = 2
    link: object = None

    def __init__(self, shape: tuple[int, ...], periodic: tuple[bool, ...]) -> None:
        self.shape = shape
        self.periodic = periodic
        self.window = tuple(slice(0, count) for count in shape)

    @property
    def cells(self) -> tuple[int, ...]:
        return tuple(span.stop - span.start for span in self.window)

    def layers(self, local: Array, span: slice, extra: int = -1) -> Array | None:
        """On rank 0, these layers of the whole field's last axis.

        `local` has one more value along the axis `extra`, if it is a field of faces.
        """
        return local[..., span]

    def slabs(self, local: Array, extra: int = -1) -> Iterator[tuple[slice, Array]]:
        """The whole field in order of its last axis. Every process iterates, and rank 0 gets it."""
        count = self.shape[-1] + (extra == len(self.shape) - 1)
        # A share of the grid, so that no process ever holds all of it.
        layer = max(math.prod(self.shape[:-1]), SLAB_CELLS * self.size // count + 1)
        for span in slab_ranges(count, layer):
            if (slab := self.layers(local, span, extra)) is not None:
                yield span, slab

    def own_faces(self, whole: Array, side: str) -> Array:
        """This part's share of one layer of the whole grid, along a side."""
        axis = "xyz".index(side[0])
        return whole[(*self.window[:axis], slice(None), *self.window[axis + 1 :])]

    def everywhere(self, local: Array, window: Sequence[slice]) -> Array:
        """A window of a whole field, on every process."""
        found = np.zeros([span.stop - span.start for span in window], local.dtype)
        common = [(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(window, self.window)]
        if all(low < high for low, high in common):
            here, there = (
                tuple(slice(low - s.start, high - s.start) for (low, high), s in zip(common, own))
                for own in (window, self.window)
            )
            found[here] = local[there]
        return self.sum(found)

    def neighbours(self, local: Array, axis: int) -> list[Array | None]:
        """The layers just below and above this part; None at a side that is not periodic."""
        return [local.take([end], axis) if self.periodic[axis] else None for end in (-1, 0)]

    def padded(self, local: Array) -> Array:
        """With one more cell all round: a neighbour's, or else a copy of the last."""
        for axis in range(local.ndim):
            low, high = self.neighbours(local, axis)
            low = local.take([0], axis) if low is None else low
            high = local.take([-1], axis) if high is None else high
            local = np.concatenate([low, local, high], axis)
        return local
