"""Rigid changes of place: a rotation about the origin, and then a shift."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from .._base import Array, Vector, check
from .._errors import CaseError

# An entry of a rotation this near to 0 is the rounding of a right angle.
SQUARE = 1e-15


def rotation_matrix(angle: Any) -> Array:
    """Of an angle in 2D, or of a rotation vector."""
    from scipy.spatial.transform import Rotation

    is_plane = np.ndim(angle) == 0
    matrix = Rotation.from_rotvec([0, 0, angle] if is_plane else np.array(angle)).as_matrix()
    matrix = np.where(abs(matrix) < SQUARE, 0, matrix)
    return matrix[:2, :2] if is_plane else matrix


def checked_angle(name: str, angle: object, ndim: int | None) -> float | Vector:
    if check.is_number(angle) and ndim != 3:
        return check.number(name, angle, -1e9, 1e9)
    if ndim == 2 or check.is_number(angle):
        wanted = "a number" if ndim == 2 else "a rotation vector of 3 numbers"
        raise CaseError(f"{name} of a {ndim}D shape is {wanted}, not {check.shown(angle)}")
    return tuple(check.number(name, x, -1e9, 1e9) for x in check.items(name, angle, (3,)))


class Placing(NamedTuple):
    angle: Any
    offset: Vector

    @classmethod
    def shift(cls, offset: Vector) -> "Placing":
        return cls(0.0 if len(offset) == 2 else (0.0, 0.0, 0.0), offset)

    @classmethod
    def turn(cls, angle: Any, about: Vector) -> "Placing":
        return cls(angle, tuple((about - rotation_matrix(angle) @ about).tolist()))

    @property
    def turns(self) -> bool:
        return bool(np.any(self.angle))

    def direction(self, vectors: Any) -> Array:
        """Of one vector, or of rows of them."""
        return np.array(vectors, float) @ rotation_matrix(self.angle).T

    def point(self, points: Any) -> Array:
        return self.direction(points) + self.offset

    def before(self, *position: Array) -> list[Array]:
        """Where these coordinates were."""
        ways = [x - shift for x, shift in zip(position, self.offset)]
        rows = rotation_matrix(self.angle).T
        return [np.asarray(sum(a * x for a, x in zip(row, ways))) for row in rows]

    def then(self, other: "Placing") -> "Placing":
        from scipy.spatial.transform import Rotation

        angle = np.add(self.angle, other.angle)
        if angle.ndim and self.turns and other.turns:
            turns = [Rotation.from_rotvec(np.array(own.angle)) for own in (other, self)]
            angle = (turns[0] * turns[1]).as_rotvec()
        offset = tuple(other.point(self.offset).tolist())
        return Placing(tuple(angle.tolist()) if angle.ndim else float(angle), offset)

    def bounds(self, low: Array, high: Array) -> tuple[Array, Array]:
        if not self.turns:
            return low + self.offset, high + self.offset
        if not np.isfinite([low, high]).all():
            return np.full(len(low), -np.inf), np.full(len(low), np.inf)
        corners = self.point(list(itertools.product(*zip(low, high))))
        return corners.min(0), corners.max(0)
