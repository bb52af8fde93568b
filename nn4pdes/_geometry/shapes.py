"""Shapes, and how they combine. Nothing here recurses, since a loop can nest a shape deeply."""

import functools
import itertools
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Array, Vector, check, warn
from .._errors import CaseError
from .cover import Cells, box_distance, distance_cover, level_cover, sphere_cover
from .grid import Grid
from .placing import Placing, checked_angle
from .raster import Outline, found_centroid, rasterise

MOST_DEPTH = 1000
MOST_LEAVES = 10**6


class Shape:
    """A part of space. Shapes combine with `|`, `&`, `-` and `~`."""

    # Whether its level is the distance from its surface.
    _has_distance = False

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
        for doubt in shape_doubts(self, grid):
            warn(doubt)
        return rasterise(self, grid, tuple(slice(0, count) for count in grid.shape))

    def translated(self, offset: Vector) -> "Shape":
        """The same shape, moved by a vector."""
        shift = Placing.shift(check.vector("the offset", offset))
        return _placed(self, shift, "the offset")

    def rotated(self, angle: float | Vector, about: Vector | None = None) -> "Shape":
        """The same shape, turned about a point, which by default is its centroid.

        The angle is in radians: anticlockwise in 2D, and a rotation vector in 3D.
        """
        known = next(filter(None, (leaf._outline.ndim for leaf in self._leaves())), None)
        angle = checked_angle("the angle", angle, known)
        ndim = 3 if isinstance(angle, tuple) else 2
        pivot: Any = self._centroid() if about is None else about
        if pivot is None:
            pivot = found_centroid(~self if self._outline.beyond else self, ndim)
        if pivot is None:
            raise CaseError("the shape is empty or has no bounds, so rotated() needs about=")
        return _placed(
            self, Placing.turn(angle, check.vector("about", pivot, (ndim,))), "the angle"
        )

    def _cover(self, cells: Cells) -> Array:
        return self._placed_cover(cells, None)

    def _level(self, *position: Array) -> Array:
        """Negative inside."""
        raise NotImplementedError

    def _placed_cover(self, cells: Cells, placing: Placing | None) -> Array:
        def level(*position: Array) -> Array:
            return self._level(*(placing.before(*position) if placing else position))

        return (distance_cover if self._has_distance else level_cover)(cells, level)

    def _placed(self, placing: Placing) -> "Shape":
        """Of a leaf."""
        return Moved(self, *placing)

    def _centroid(self) -> Any:
        """If a formula gives it."""
        return None

    def _parts(self) -> tuple["Shape", ...]:
        return ()

    def _outlined(self) -> Outline:
        """The outlines of its parts are known by now."""
        return Outline(frozenset([type(self)]))

    def _doubt(self, grid: Grid) -> str | None:
        return self._placed_doubt(grid, self)

    def _placed_doubt(self, grid: Grid, placed: "Shape") -> str | None:
        return None

    @functools.cached_property
    def _outline(self) -> Outline:
        """A part that is used twice is outlined once."""
        waiting = [self]
        while waiting:
            if unknown := [p for p in waiting[-1]._parts() if "_outline" not in vars(p)]:
                waiting += unknown
            elif "_outline" not in vars(shape := waiting.pop()):
                vars(shape)["_outline"] = shape._outlined()
        return vars(self)["_outline"]

    def _steps(self) -> Iterator[Any]:
        """In reverse Polish: each leaf, and for each composite its class and count of parts."""
        check_size("the shape", self)
        waiting: list[Any] = [self]
        while waiting:
            step = waiting.pop()
            if type(step) is not tuple and (parts := step._parts()):
                waiting += [(type(step), len(parts)), *reversed(parts)]
            else:
                yield step

    def _leaves(self) -> Iterator["Shape"]:
        return (step for step in self._steps() if type(step) is not tuple)

    def __getstate__(self) -> dict[str, Any]:
        cached = ("_outline", "_array", "_tree")
        return {name: value for name, value in vars(self).items() if name not in cached}

    def __setstate__(self, state: Any) -> None:
        """A tuple is from an `Unlisted` kind, which this shape then becomes."""
        if isinstance(state, tuple):
            kind = _UNLISTED[state[0]]
            object.__setattr__(self, "__class__", kind)
            state = kind._attributes_from(state[1])
        vars(self).update(state)


_UNLISTED: dict[str, type["Unlisted"]] = {}


class Unlisted(Shape):
    """A kind that users get from other shapes, and never name. It is pickled as a plain `Shape`."""

    def __init_subclass__(cls) -> None:
        _UNLISTED[cls.__name__] = cls

    def __reduce__(self) -> tuple[Any, ...]:
        return Shape, (), (type(self).__name__, self.__getstate__())

    @staticmethod
    def _attributes_from(state: dict[str, Any]) -> dict[str, Any]:
        return state


@dataclass(frozen=True)
class Box(Shape):
    """The box between two corners."""

    _has_distance = True
    low: Vector
    high: Vector

    def __post_init__(self) -> None:
        low = check.vector("Box low", self.low)
        check.settle(self, low=low, high=check.vector("Box high", self.high, (len(low),)))
        if any(a >= b for a, b in zip(self.low, self.high)):
            raise CaseError(f"Box low {self.low} must be below high {self.high} on every axis")

    def _outlined(self) -> Outline:
        return Outline.within(Box, self.low, self.high)._replace(has_faces=True)

    def _cover(self, cells: Cells) -> Array:
        # rasterise() has split the cells at every box's faces.
        inside = np.ones(cells.shape, bool)
        for centre, low, high in zip(cells.centre, self.low, self.high):
            inside &= (centre > low) & (centre < high)
        return inside.astype(float)

    def _level(self, *position: Array) -> Array:
        spans = zip(position, self.low, self.high)
        return box_distance([np.maximum(low - x, x - high) for x, low, high in spans])

    def _placed_cover(self, cells: Cells, placing: Placing | None) -> Array:
        """A plate that would pass between the samples is laid thicker, and as much fainter."""
        size, middle = np.subtract(self.high, self.low), self._centroid()
        wide = np.maximum(size, 2 * cells.finest)
        own = self if (wide == size).all() else Box(middle - wide / 2, middle + wide / 2)
        return Shape._placed_cover(own, cells, placing) * np.prod(size / wide)

    def _placed(self, placing: Placing) -> Shape:
        is_upright = np.count_nonzero(placing.direction(np.eye(len(self.low)))) == len(self.low)
        if not is_upright:
            return super()._placed(placing)
        return Box(*map(tuple, np.sort(placing.point([self.low, self.high]), axis=0)))

    def _centroid(self) -> Any:
        return np.add(self.low, self.high) / 2


@dataclass(frozen=True)
class Sphere(Shape):
    """A ball in 3D, and a disc in 2D."""

    centre: Vector
    radius: float

    def __post_init__(self) -> None:
        centre = check.vector("Sphere centre", self.centre)
        check.number("Sphere centre", max(centre, key=abs), -1e50, 1e50)
        check.settle(self, centre=centre, radius=check.positive("Sphere radius", self.radius, 1e50))

    def _outlined(self) -> Outline:
        low, high = (tuple(x + sign * self.radius for x in self.centre) for sign in (-1, 1))
        return Outline.within(Sphere, low, high)

    def _cover(self, cells: Cells) -> Array:
        return sphere_cover(cells, self.centre, self.radius)

    def _placed(self, placing: Placing) -> Shape:
        return Sphere(tuple(placing.point(self.centre)), self.radius)

    def _centroid(self) -> Any:
        return self.centre


@dataclass(frozen=True)
class Region(Shape):
    """Where `f(x, y[, z])` is negative. It takes and returns arrays."""

    f: Callable[..., Any]

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise CaseError(f"Region needs a function of x, y[, z], not {check.shown(self.f)}")

    def __getstate__(self) -> dict[str, Any]:
        """A notebook's functions, and lambdas, go by value."""
        import cloudpickle

        return super().__getstate__() | {"f": cloudpickle.dumps(self.f)}

    def __setstate__(self, state: Any) -> None:
        super().__setstate__(state | {"f": pickle.loads(state["f"])})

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


@dataclass(frozen=True)
class Moved(Unlisted):
    """A shape that was turned about the origin and then shifted, and has no simpler form."""

    shape: Shape
    angle: Any
    offset: Vector

    @property
    def _placing(self) -> Placing:
        return Placing(self.angle, self.offset)

    def _outlined(self) -> Outline:
        own = self.shape._outline
        bounds: Any = self._placing.bounds(*own.bounds[:, : len(self.offset)])
        return Outline.within(Moved, *bounds)._replace(kinds=own.kinds, can_halve=own.can_halve)

    def _cover(self, cells: Cells) -> Array:
        return self.shape._placed_cover(cells, self._placing)

    def _placed(self, placing: Placing) -> Shape:
        return self.shape._placed(self._placing.then(placing))

    def _centroid(self) -> Any:
        return None if (own := self.shape._centroid()) is None else self._placing.point(own)

    def _doubt(self, grid: Grid) -> str | None:
        return self.shape._placed_doubt(grid, self)


def _folded(steps: Iterator[Any] | list[Any], leaf: Any, join: Any) -> Any:
    done: list[Any] = []
    for step in steps:
        if type(step) is tuple:
            done[-step[1] :] = [join(step[0], done[-step[1] :])]
        else:
            done.append(leaf(step))
    return done[0]


def _assembled(steps: list[Any]) -> Shape:
    def join(kind: type, parts: list[Shape]) -> Shape:
        return Complement(*parts) if kind is Complement else kind(tuple(parts))

    return _folded(steps, lambda leaf: leaf, join)


def _placed(shape: Shape, placing: Placing, name: str) -> Shape:
    check_dimensions("the shape", shape, len(placing.offset), name)
    steps = shape._steps()
    return _assembled([own if type(own) is tuple else own._placed(placing) for own in steps])


class _Composite(Unlisted):
    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Composite):
            return NotImplemented
        return all(a == b for a, b in itertools.zip_longest(self._steps(), other._steps()))

    def __hash__(self) -> int:
        return hash(tuple(self._steps()))

    def __getstate__(self) -> dict[str, Any]:
        """Flat, since pickle recurses."""
        return {"steps": [(s[0].__name__, s[1]) if type(s) is tuple else s for s in self._steps()]}

    @staticmethod
    def _attributes_from(state: dict[str, Any]) -> dict[str, Any]:
        steps = [(_UNLISTED[s[0]], s[1]) if type(s) is tuple else s for s in state["steps"]]
        return vars(_assembled(steps))

    def __repr__(self) -> str:
        def join(kind: type, parts: list[str]) -> str:
            inner = f"shape={parts[0]}" if kind is Complement else f"parts=({', '.join(parts)})"
            return f"{kind.__name__}({inner})"

        if self._outline.depth > MOST_DEPTH or self._outline.leaves > MOST_LEAVES:
            return f"{type(self).__name__}(...)"
        return _folded(self._steps(), repr, join)


@dataclass(frozen=True, eq=False, repr=False)
class Complement(_Composite):
    shape: Shape

    def _parts(self) -> tuple[Shape, ...]:
        return (self.shape,)

    def _outlined(self) -> Outline:
        return self.shape._outline.inverted()

    def _centroid(self) -> Any:
        """That of the hole."""
        return None if self.shape._parts() else self.shape._centroid()


@dataclass(frozen=True, eq=False, repr=False)
class Combination(_Composite):
    parts: tuple[Shape, ...]

    @classmethod
    def of(cls, *shapes: Shape) -> Shape:
        """Flat, so that a long chain of `|` is not a deep one."""
        groups = [shape.parts if isinstance(shape, cls) else (shape,) for shape in shapes]
        if sum(map(len, groups)) > MOST_LEAVES:
            return cls(shapes)  # It will be refused, and must not fill the memory first.
        parts = groups[0] + tuple(itertools.chain(*groups[1:]))
        return cls(parts) if len(parts) > 1 else parts[0]

    def _parts(self) -> tuple[Shape, ...]:
        return self.parts

    def _outlined(self) -> Outline:
        return Outline.joined([part._outline for part in self.parts], isinstance(self, Union))


class Union(Combination):
    pass


class Intersection(Combination):
    pass


def check_size(name: str, shape: Shape) -> None:
    if shape._outline.depth > MOST_DEPTH:
        raise CaseError(
            f"{name} is nested {shape._outline.depth:,} deep, and the limit is {MOST_DEPTH:,}: "
            "join all that is added, join all that is cut, and subtract once"
        )
    if shape._outline.leaves > MOST_LEAVES:
        raise CaseError(f"{name} has more than the limit of {MOST_LEAVES:,} parts")


def check_dimensions(name: str, shape: Shape, ndim: int, other: str = "the grid") -> Shape:
    check_size(name, shape)
    for leaf in shape._leaves():
        if leaf._outline.ndim not in (None, ndim):
            kind = type(leaf.shape if isinstance(leaf, Moved) else leaf).__name__
            raise CaseError(f"{name} has a {leaf._outline.ndim}D {kind}, but {other} is {ndim}D")
    return shape


def shape_doubts(shape: Shape, grid: Grid) -> Iterator[str]:
    return filter(None, (leaf._doubt(grid) for leaf in shape._leaves()))
