"""The shapes that are known by their surface: planes, cylinders, polygons and beds."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Array, Vector, check
from .._errors import CaseError
from .cover import Cells, box_distance, distance_cover
from .placing import Placing
from .raster import Outline
from .segments import SideTree, crossing_side
from .shapes import Shape

# In metres. Squares of larger coordinates could overflow.
FARTHEST = 1e50
MOST_POLYGON_POINTS = 100_000


def _point(name: str, value: object, lengths: tuple[int, ...] = (2, 3)) -> Vector:
    point = check.vector(name, value, lengths)
    check.number(name, max(point, key=abs), -FARTHEST, FARTHEST)
    return point


def _along(direction: Array, origin: Vector, position: Sequence[Array]) -> Any:
    return sum(n * (x - own) for n, x, own in zip(direction, position, origin))


def _unit(vector: Any) -> Array:
    vector = np.divide(vector, np.abs(vector).max())
    return vector / np.linalg.norm(vector)


@dataclass(frozen=True)
class HalfSpace(Shape):
    """All that lies behind the plane through `point`. The `normal` points out of it."""

    _has_distance = True
    point: Vector
    normal: Vector

    def __post_init__(self) -> None:
        point = _point("HalfSpace point", self.point)
        check.settle(
            self, point=point, normal=_point("HalfSpace normal", self.normal, (len(point),))
        )
        if not any(self.normal):
            raise CaseError("HalfSpace normal must not be zero")

    def _outlined(self) -> Outline:
        is_square = np.count_nonzero(self.normal) == 1
        low, high = (
            tuple(
                np.where(is_square & (sign * np.array(self.normal) > 0), self.point, sign * np.inf)
            )
            for sign in (-1, 1)
        )
        return Outline.within(HalfSpace, low, high)

    def _level(self, *position: Array) -> Array:
        return _along(_unit(self.normal), self.point, position)

    def _placed(self, placing: Placing) -> Shape:
        return HalfSpace(tuple(placing.point(self.point)), tuple(placing.direction(self.normal)))

    def _centroid(self) -> Any:
        """It has none, and turns about its point."""
        return self.point


@dataclass(frozen=True)
class Cylinder(Shape):
    """A round rod with flat ends, from `start` to `end`. In 2D it is a bar, two radii wide."""

    _has_distance = True
    start: Vector
    end: Vector
    radius: float

    def __post_init__(self) -> None:
        start = _point("Cylinder start", self.start)
        check.settle(
            self,
            start=start,
            end=_point("Cylinder end", self.end, (len(start),)),
            radius=check.positive("Cylinder radius", self.radius, FARTHEST),
        )
        if self.start == self.end:
            raise CaseError("a Cylinder's start and end must differ")

    def _outlined(self) -> Outline:
        reach = self.radius * np.sqrt((1 - _unit(np.subtract(self.end, self.start)) ** 2).clip(0))
        low, high = np.sort([self.start, self.end], axis=0)
        return Outline.within(Cylinder, low - reach, high + reach)

    def _level(self, *position: Array) -> Array:
        axis = np.subtract(self.end, self.start)
        unit = _unit(axis)
        along = _along(unit, self.start, position)
        squares = ((x - own - along * n) ** 2 for x, own, n in zip(position, self.start, unit))
        ends = np.maximum(-along, along - axis @ unit)
        return box_distance([np.sqrt(sum(squares)) - self.radius, ends])

    def _placed(self, placing: Placing) -> Shape:
        start, end = placing.point([self.start, self.end])
        return Cylinder(start, end, self.radius)

    def _centroid(self) -> Any:
        return np.add(self.start, self.end) / 2


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


@dataclass(frozen=True)
class Polygon(Shape):
    """The 2D shape inside these corners, taken either way round. Its sides must not cross.

    It may have up to 100,000 corners.
    """

    points: Sequence[Vector]

    def __post_init__(self) -> None:
        points = check.field("Polygon points", self.points).astype(float)
        if points.ndim != 2 or points.shape[1] != 2 or len(points) < 3:
            raise CaseError(f"Polygon needs three or more points (x, y), not shape {points.shape}")
        if len(points) > MOST_POLYGON_POINTS:
            raise CaseError(
                f"a Polygon may have at most {MOST_POLYGON_POINTS:,} points, not {len(points):,}: "
                "thin them out, since a few to a cell are enough"
            )
        check.number("Polygon points", abs(points).max(), most=FARTHEST)
        check.settle(self, points=check.as_tuples(points))
        starts, sides = self._sides()
        if (corner := crossing_side(points)) is not None:
            raise CaseError(f"the Polygon's side from {self.points[corner]} crosses another")
        if (
            not abs(_cross(starts - starts[:1], sides).sum())
            > 1e-12 * np.ptp(points, axis=0).max() ** 2
        ):
            raise CaseError("the Polygon has no area")

    def _sides(self) -> tuple[Array, Array]:
        """The start of each and the way to its end, without those of no length."""
        points = np.array(self.points)
        sides = np.roll(points, -1, 0) - points
        return points[sides.any(1)], sides[sides.any(1)]

    def _outlined(self) -> Outline:
        return Outline.within(Polygon, np.min(self.points, 0), np.max(self.points, 0))

    @functools.cached_property
    def _tree(self) -> SideTree:
        return SideTree(np.array(self.points))

    def _cover(self, cells: Cells) -> Array:
        # No corner of a cut cell is farther from the surface than this.
        reach = float(sum((high - low).max() for low, high in zip(cells.low, cells.high)))
        return distance_cover(cells, functools.partial(self._tree.distance, reach=reach))

    def _placed(self, placing: Placing) -> Shape:
        return Polygon(placing.point(self.points).tolist())

    def _centroid(self) -> Any:
        starts, sides = self._sides()
        ways = starts - starts[0]
        return starts[0] + np.average((2 * ways + sides) / 3, 0, _cross(ways, sides))


@dataclass(frozen=True, repr=False)
class Heightmap(Shape):
    """All that lies under a bed, whose height is linear between `heights`.

    Those are a list along x for a 2D grid, and a table indexed [x, y] for a 3D one. They are evenly
    spread over `size` metres from `origin`, and the heights at the edges go on beyond that.
    """

    heights: Any
    size: float | Vector
    origin: float | Vector | None = None

    def __post_init__(self) -> None:
        heights = check.field("Heightmap heights", self.heights).astype(float)
        if heights.ndim not in (1, 2) or min(heights.shape) < 2:
            raise CaseError(
                "Heightmap heights must be a list or a table, with two or more along each axis, "
                f"not of shape {heights.shape}"
            )
        check.number("Heightmap heights", abs(heights).max(), most=FARTHEST)

        def per_axis(name: str, value: Any) -> Vector:
            value = [value] if check.is_number(value) and heights.ndim == 1 else value
            return _point(f"Heightmap {name}", value, (heights.ndim,))

        check.settle(
            self,
            heights=check.as_tuples(heights),
            size=tuple(check.positive("Heightmap size", x) for x in per_axis("size", self.size)),
            origin=per_axis("origin", [0] * heights.ndim if self.origin is None else self.origin),
        )

    @functools.cached_property
    def _array(self) -> Array:
        return np.array(self.heights)

    def _outlined(self) -> Outline:
        across = (np.inf,) * self._array.ndim
        return Outline.within(
            Heightmap, (-np.inf,) * (len(across) + 1), (*across, self._array.max())
        )

    def _level(self, *position: Array) -> Array:
        from scipy import ndimage

        spans: Any = zip(position, self._array.shape, *np.array([self.origin, self.size]))
        places = [((x - first) / size).clip(0, 1) * (count - 1) for x, count, first, size in spans]
        bed = ndimage.map_coordinates(
            self._array, np.broadcast_arrays(*places), order=1, mode="nearest"
        )
        return np.broadcast_arrays(position[-1] - bed, *position)[0]

    def _centroid(self) -> Any:
        """It has none, and turns about the middle of its bed."""
        return (*np.add(self.origin, np.divide(self.size, 2)), self._array.mean())  # type: ignore[arg-type]

    def __repr__(self) -> str:
        count = " × ".join(map(str, self._array.shape))
        return f"Heightmap({count} heights, from {self._array.min():g} to {self._array.max():g} m)"
