"""The Poisson solve of nn4pdes.ops."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import Array, check
from .._core import LONGEST_COARSENED
from .._errors import CaseError, SimulationError
from ._filters import checked_spacing, laplacian
from ._workspace import HaloRules, Workspace, plain, rules_of

# Of the Jacobi sweep. Undamped, the cubic filter's cycle converges more slowly or not at all.
DAMPING = 0.8
# Long cells would push the sweep past its limit of 2.
MOST_AMPLIFICATION = 1.8


def _levels(
    shape: Sequence[int],
    spacing: Sequence[float],
    order: int | None,
    pinned: list[bool],
    dtype: Any,
) -> list[tuple[tuple[int, ...], Array, float]]:
    """For each grid of the U-Net: its cells, and the filter and source weight of one sweep."""
    levels: list[tuple[tuple[int, ...], Array, float]] = []
    cells, unit = list(shape), min(spacing)
    while True:
        lengths = [h * whole / count for h, whole, count in zip(spacing, shape, cells)]
        scales = [(unit / h) ** 2 * (n > 1 or p) for h, n, p in zip(lengths, cells, pinned)]
        stencil = -laplacian(order and (order if min(cells) > 2 or not levels else 1), scales)
        centre = tuple(width // 2 for width in stencil.shape)
        largest = abs(np.fft.fftn(stencil, [8] * len(cells), range(len(cells)))).max()
        weight = min(DAMPING / stencil[centre], MOST_AMPLIFICATION / largest) if largest else 0.0
        sweep = -weight * stencil
        sweep[centre] += 1
        levels.append(((*cells[::-1], 1)[:3], sweep.astype(dtype), float(weight)))
        if max(cells) == 1:
            return levels
        shortest = min(h for h, count in zip(lengths, cells) if count > 1)
        cells = [
            (n + 1) // 2 if h < LONGEST_COARSENED * shortest else n for h, n in zip(lengths, cells)
        ]


def solve(
    source: Array,
    spacing: Sequence[float],
    sides: HaloRules,
    density: Array | None,
    tolerance: float,
    most_iterations: int,
    order: int | None = None,
    sawtooth: bool = False,
    device: object = "cpu",
    threads: object = None,
) -> tuple[Array, int, float]:
    """-div(grad(p) / density) = source, unchecked: a density may be infinite.

    Returns p, the iterations, and the largest residual over the largest source.
    """
    scale, dtype, unit = float(abs(source).max()), source.dtype, min(spacing)
    if scale == 0:
        return np.zeros_like(source), 0, 0.0
    space = Workspace(source.shape, dtype, (device, threads), spacing, order or 1, sides)
    space.put("field", source / scale)
    lightest, stencil, levels = 1.0, None, []
    if density is not None:
        space.put("density", density / (lightest := float(density.min())))
        space.fill_halo("density", [("even", 0.0)] * len(space.rules))
    if order or sawtooth:
        stencil = -laplacian(order, [(unit / h) ** 2 for h in spacing]).astype(dtype)
    if sawtooth:
        pinned = [
            "odd" in (low[0], high[0]) for low, high in zip(space.rules[::2], space.rules[1::2])
        ]
        levels = _levels(source.shape, spacing, order, pinned, dtype)
    count, residual = space.core.poisson(
        stencil, density is not None, levels, tolerance, most_iterations
    )
    return space.get("field") * (scale * lightest * unit**2), count, residual


def poisson(
    source: ArrayLike,
    spacing: Sequence[float],
    order: int | None = None,
    sides: HaloRules = "even",
    *,
    density: ArrayLike | None = None,
    method: str = "cg",
    tolerance: float | None = None,
    max_iterations: int = 500,
    cycles: int | None = None,
    device: str = "cpu",
    threads: int | None = None,
) -> Array:
    """Solves ∇²p = source, or ∇·(∇p / density) = source.

    `order` picks a ConvFEM Laplacian; without it the stencil is the solver's own, of face
    neighbours, which alone takes a density. A side is "even" (no slope), "odd" (p = 0) or
    "periodic". With no odd side, the source's mean is dropped and p has mean zero.

    `method` is "cg", with the U-Net as its preconditioner, or the paper's "sawtooth" cycle. Both
    go on until the residual is `tolerance` times the largest source (1e-6 in float32, 1e-12 in
    float64), or raise SimulationError. `cycles` runs that many instead, as the paper does.
    """
    source = plain("source", source)
    spacing, rules = checked_spacing(spacing, (source.ndim,)), rules_of(sides, source.ndim)
    order = None if order is None else check.integer("order", order, 1, 3)
    sawtooth = check.choice("method", method, ("cg", "sawtooth")) == "sawtooth"
    if any(kind == "zero" or value for kind, value in rules):
        raise CaseError("the sides of a Poisson solve must be 'even', 'odd' or 'periodic'")
    if density is not None:
        density = plain("density", density, source)
        check.positive("density", density.min())
        if order or sawtooth:
            raise CaseError("a density needs method='cg' and no order")
    default = 1e-6 if source.dtype == np.float32 else 1e-12
    tolerance = default if tolerance is None else check.positive("tolerance", tolerance)
    most = check.integer("max_iterations", max_iterations, 1, 10**6)
    most = most if cycles is None else check.integer("cycles", cycles, 1, 10**6)
    is_closed = all(kind != "odd" for kind, _ in rules)
    # Twice, since the first leaves a rounding of the mean.
    for _ in range(2 * is_closed):
        source = source - source.dtype.type(source.mean(dtype=float))
    target = 0.0 if cycles else tolerance
    solution, iterations, residual = solve(
        -source, spacing, sides, density, target, most, order, sawtooth, device, threads
    )
    if not math.isfinite(residual) or (residual > tolerance and cycles is None):
        raise SimulationError(
            f"the Poisson solve did not converge: after {iterations} iterations the residual is "
            f"{residual:.3g}, and the tolerance is {tolerance:.3g}"
        )
    return solution - solution.dtype.type(solution.mean(dtype=float)) if is_closed else solution
