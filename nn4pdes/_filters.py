"""The ConvFEM filters, as exact rationals."""

import functools

import numpy as np

from . import _checks as check
from ._checks import Array, Vector

# Each is the mean of the assembled finite-element rows of its order, at unit spacing.
MASS = {
    1: ((1, 4, 1), 6),
    2: ((-1, 4, 24, 4, -1), 30),
    3: ((19, -72, 117, 1552, 117, -72, 19), 1680),
}
FIRST = {1: ((-1, 0, 1), 2), 2: ((1, -8, 0, 8, -1), 12), 3: ((-7, 48, -195, 0, 195, -48, 7), 240)}
SECOND = {
    1: ((1, -2, 1), 1),
    2: ((-1, 16, -30, 16, -1), 12),
    3: ((13, -108, 675, -1160, 675, -108, 13), 360),
}


def line(table: dict[int, tuple[tuple[int, ...], int]], order: int) -> Array:
    numerators, denominator = table[order]
    return np.array(numerators) / denominator


def product(along: Array, across: Array, axis: int, ndim: int) -> Array:
    return functools.reduce(
        np.multiply.outer, [along if d == axis else across for d in range(ndim)]
    )


def checked_spacing(spacing: object, lengths: tuple[int, ...] = (2, 3)) -> Vector:
    return tuple(check.positive("spacing", h) for h in check.items("spacing", spacing, lengths))


def laplacian(order: int | None, inverse_squares: list[float]) -> Array:
    """Without an order, the stencil of a cell and its face neighbours."""
    second = line(SECOND, order or 1)
    across = line(MASS, order) if order else np.array([0.0, 1.0, 0.0])
    ndim = len(inverse_squares)
    return np.sum([s * product(second, across, d, ndim) for d, s in enumerate(inverse_squares)], 0)


def weights(kind: str, order: int, spacing: Vector) -> Array:
    """A ConvFEM filter over the lumped mass: "mass", "dx", "dy", "dz" or "laplacian" (+∇²).

    It is 2·order + 1 wide, and has one axis for each spacing.
    """
    spacing, order = checked_spacing(spacing), check.integer("order", order, 1, 3)
    ndim, mass = len(spacing), line(MASS, order)
    derivatives = ["dx", "dy", "dz"][:ndim]
    kind = check.choice("kind of filter", kind, ["mass", *derivatives, "laplacian"])
    if kind == "laplacian":
        return laplacian(order, [h**-2 for h in spacing])
    if kind == "mass":
        return product(mass, mass, 0, ndim)
    axis = derivatives.index(kind)
    return product(line(FIRST, order) / spacing[axis], mass, axis, ndim)
