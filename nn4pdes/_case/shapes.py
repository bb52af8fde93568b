"""Shapes, and their share of each cell of a grid."""

import math
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Array, Vector, check
from .._errors import CaseError
from .cover import Cells, level_cover, sphere_cover
from .grid import Grid, along

# A box's face this close to a cell's, in cells, lies on it.
SNAP = 1e-9
# A window that boxes cut into more pieces than this is done in halves.
MOST_PIECES = 1 << 17


class Shape:
    """A part of space. Shapes combine with `|`, `&`, `-` and `~`."""

    def __or__(self, other: "Shape") -> "Shape":
        return Union.of(self, other) if isinstance(other, Shape) else NotImplemented

    def __and__(self, other: "Shape") -> "Shape":
        return Intersection.of(self, other) if isinstance(other, Shape) else NotImplemented

    def __sub__(self, other: "Shape") -> "Shape":
        return self & ~other if isinstance(other, Shape) else NotImplemented

    def __invert__(self) -> "Shape":
        return self.shape if isinstance(self, Complement) else Complement(self)

    def fraction(self, grid: Grid) -> Array:
        """The share of each cell that lies inside."""
        check_dimensions("the shape", self, grid.ndim)
        return rasterise(self, grid, tuple(slice(0, count) for count in grid.shape))

    def _cover(self, cells: Cells) -> Array:
        raise NotImplementedError

    def _leaves(self) -> Iterator["Shape"]:
        yield self

    def _ndim(self) -> int | None:
        return None

    def _can_halve(self) -> bool:
        """Whether it can cover a list of cells, and not only a whole grid."""
        return True


@dataclass(frozen=True)
class Box(Shape):
    """The box between two corners."""

    low: Vector
    high: Vector

    def __post_init__(self) -> None:
        low = check.vector("Box low", self.low)
        check.settle(self, low=low, high=check.vector("Box high", self.high, (len(low),)))
        if any(a >= b for a, b in zip(self.low, self.high)):
            raise CaseError(f"Box low {self.low} must be below high {self.high} on every axis")

    def _ndim(self) -> int:
        return len(self.low)

    def _cover(self, cells: Cells) -> Array:
        # rasterise() has split the cells at every box's faces.
        inside = np.ones(cells.shape, bool)
        for centre, low, high in zip(cells.centre, self.low, self.high):
            inside &= (centre > low) & (centre < high)
        return inside.astype(float)


@dataclass(frozen=True)
class Sphere(Shape):
    """A ball in 3D, and a disc in 2D."""

    centre: Vector
    radius: float

    def __post_init__(self) -> None:
        centre = check.vector("Sphere centre", self.centre)
        check.number("Sphere centre", max(centre, key=abs), -1e50, 1e50)
        check.settle(self, centre=centre, radius=check.positive("Sphere radius", self.radius, 1e50))

    def _ndim(self) -> int:
        return len(self.centre)

    def _cover(self, cells: Cells) -> Array:
        return sphere_cover(cells, self.centre, self.radius)


@dataclass(frozen=True)
class Region(Shape):
    """Where `f(x, y[, z])` is negative. It takes and returns arrays."""

    f: Callable[..., Any]

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise CaseError(f"Region needs a function of x, y[, z], not {check.shown(self.f)}")

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return _unpickle_region, (cloudpickle.dumps(self.f),)

    def _level(self, *position: Array) -> Array:
        position = tuple(np.array(x) for x in np.broadcast_arrays(*position))
        try:
            value = np.broadcast_to(self.f(*position), position[0].shape)
        except Exception as error:
            raise CaseError(
                f"the Region's function failed on {len(position)} arrays: {error!r}"
            ) from error
        if value.dtype.kind not in "iuf":
            raise CaseError(
                f"the Region's function must return numbers, negative inside, not {value.dtype}"
            )
        if np.isnan(value).any():
            where = ", ".join(f"{x[np.isnan(value)][0]:g}" for x in position)
            raise CaseError(f"the Region's function returned NaN at ({where})")
        return np.clip(value.astype(float), -1e100, 1e100)

    def _cover(self, cells: Cells) -> Array:
        return level_cover(cells, self._level)


def _unpickle_region(function: bytes) -> Region:
    return Region(pickle.loads(function))


@dataclass(frozen=True)
class Complement(Shape):
    shape: Shape

    def _leaves(self) -> Iterator[Shape]:
        return self.shape._leaves()

    def _cover(self, cells: Cells) -> Array:
        return 1 - self.shape._cover(cells)


@dataclass(frozen=True)
class Combination(Shape):
    parts: tuple[Shape, ...]

    @classmethod
    def of(cls, *shapes: Shape) -> Shape:
        """Flat, so that a long chain of `|` is not a deep one."""
        parts = [p for s in shapes for p in (s.parts if isinstance(s, cls) else (s,))]
        return cls(tuple(parts)) if len(parts) > 1 else parts[0]

    def _leaves(self) -> Iterator[Shape]:
        for part in self.parts:
            yield from part._leaves()

    def _cover(self, cells: Cells) -> Array:
        join = np.maximum if isinstance(self, Union) else np.minimum
        cover, cuts = None, np.zeros(cells.shape, np.int32)
        for part in self.parts:
            own = part._cover(cells)
            cuts += (own > 0) & (own < 1)
            cover = own if cover is None else join(cover, own)
        assert cover is not None
        # The extreme is exact unless two surfaces cross the same cell.
        crossed = (cuts > 1) & (cover > 0) & (cover < 1)
        if cells.can_halve and crossed.any() and all(s._can_halve() for s in self._leaves()):
            cover[crossed] = cells.select(crossed).from_halves(self._cover)
        return cover


class Union(Combination):
    pass


class Intersection(Combination):
    pass


def check_dimensions(name: str, shape: Shape, ndim: int) -> Shape:
    for leaf in shape._leaves():
        if leaf._ndim() not in (None, ndim):
            kind = type(leaf).__name__
            raise CaseError(f"{name} has a {leaf._ndim()}D {kind}, but the grid is {ndim}D")
    return shape


def rasterise(shape: Shape, grid: Grid, window: tuple[slice, ...]) -> Array:
    """The shape's share of the cells in a window. Boxes are exact however they combine."""
    bounds = [(span.start * h, span.stop * h) for span, h in zip(window, grid.spacing)]
    boxes = [
        leaf
        for leaf in shape._leaves()
        if isinstance(leaf, Box)
        and all(a < end and b > start for a, b, (start, end) in zip(leaf.low, leaf.high, bounds))
    ]
    edges, starts = [], []
    for axis, (span, h) in enumerate(zip(window, grid.spacing)):
        whole = np.arange(span.start, span.stop + 1.0)
        faces = np.array([corner[axis] / h for box in boxes for corner in (box.low, box.high)])
        faces = faces[(faces > span.start) & (faces < span.stop)]
        edges.append(np.union1d(whole, faces[abs(faces - faces.round()) > SNAP]))
        starts.append(np.searchsorted(edges[-1], whole[:-1]))
    counts = [len(start) for start in starts]
    if math.prod(map(len, edges)) > 4 * math.prod(counts) + MOST_PIECES and max(counts) > 1:
        axis = counts.index(max(counts))
        span = window[axis]
        middle = (span.start + span.stop) // 2
        halves = (slice(span.start, middle), slice(middle, span.stop))
        parts = [rasterise(shape, grid, (*window[:axis], s, *window[axis + 1 :])) for s in halves]
        return np.concatenate(parts, axis)
    planes = [along(e * h, axis, grid.ndim) for axis, (e, h) in enumerate(zip(edges, grid.spacing))]
    low = tuple(np.delete(p, -1, axis) for axis, p in enumerate(planes))
    high = tuple(np.delete(p, 0, axis) for axis, p in enumerate(planes))
    with np.errstate(divide="ignore", invalid="ignore"):
        # Two faces a rounding apart leave a piece of no volume.
        cover = np.nan_to_num(shape._cover(Cells(low, high, grid.axisymmetric)), copy=False)
    for axis, (e, start) in enumerate(zip(edges, starts)):
        if len(start) < len(e) - 1:
            weight = along(np.diff(e**2 if grid.axisymmetric and axis == 0 else e), axis, grid.ndim)
            total = np.add.reduceat(weight, start, axis)
            cover = np.add.reduceat(cover * weight, start, axis) / total
    return cover
