"""The ConvFEM filters, from the core's exact rationals."""

import functools

import numpy as np

from .._base import Array, Vector, check
from .._core import DERIVATIVE, FACE_SLOPE, MASS


def _numerators(table: Array, order: int, sign: int) -> Array:
    half = table[order - 1, 1 : order + 2]
    return np.concatenate([sign * half[:0:-1], half])


def mass_line(order: int) -> Array:
    return _numerators(MASS, order, 1) / MASS[order - 1, 0]


def first_line(order: int) -> Array:
    return _numerators(DERIVATIVE, order, -1) / DERIVATIVE[order - 1, 0]


def second_line(order: int) -> Array:
    """The difference of the slopes on a cell's two faces."""
    slope = np.delete(_numerators(FACE_SLOPE, order, -1), order)
    return -np.diff(slope, prepend=0, append=0) / FACE_SLOPE[order - 1, 0]


def product(along: Array, across: Array, axis: int, ndim: int) -> Array:
    return functools.reduce(
        np.multiply.outer, [along if d == axis else across for d in range(ndim)]
    )


def checked_spacing(spacing: object, lengths: tuple[int, ...] = (2, 3)) -> Vector:
    return tuple(check.positive("spacing", h) for h in check.items("spacing", spacing, lengths))


def laplacian(order: int | None, inverse_squares: list[float]) -> Array:
    """Without an order, the stencil of a cell and its face neighbours."""
    second = second_line(order or 1)
    across = mass_line(order) if order else np.array([0.0, 1.0, 0.0])
    ndim = len(inverse_squares)
    return np.sum([s * product(second, across, d, ndim) for d, s in enumerate(inverse_squares)], 0)


def weights(kind: str, order: int, spacing: Vector) -> Array:
    """A ConvFEM filter over the lumped mass: "mass", "dx", "dy", "dz" or "laplacian" (+∇²).

    It is 2·order + 1 wide, and has one axis for each spacing.
    """
    spacing, order = checked_spacing(spacing), check.integer("order", order, 1, 3)
    ndim, mass = len(spacing), mass_line(order)
    derivatives = ["dx", "dy", "dz"][:ndim]
    kind = check.choice("kind of filter", kind, ["mass", *derivatives, "laplacian"])
    if kind == "laplacian":
        return laplacian(order, [h**-2 for h in spacing])
    if kind == "mass":
        return product(mass, mass, 0, ndim)
    axis = derivatives.index(kind)
    return product(first_line(order) / spacing[axis], mass, axis, ndim)
