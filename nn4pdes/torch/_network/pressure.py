"""Solves  sum over faces of T (x - x_neighbour) = b  by CG with a U-Net, and its adjoint."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from ..._core import LONGEST_COARSENED
from ..._errors import SimulationError
from .layers import ZERO, Layers, high, low

SWEEPS = 2
Solver = Callable[[Tensor, float], tuple[Tensor, int, float]]


def flux(grid: Layers, conductance: Sequence[Tensor], x: Tensor, axis: int) -> Tensor:
    return -conductance[axis] * grid.pad(x, axis, 1, (ZERO, ZERO)).diff(dim=axis)


def apply(grid: Layers, conductance: Sequence[Tensor], x: Tensor) -> Tensor:
    return torch.stack([flux(grid, conductance, x, d).diff(dim=d) for d in grid.axes]).sum(0)


def _pool(field: Tensor, sizes: list[int]) -> Tensor:
    pool = functional.avg_pool2d if field.ndim == 2 else functional.avg_pool3d
    padding = [k for count, size in zip(field.shape[::-1], sizes[::-1]) for k in (0, -count % size)]
    return pool(functional.pad(field, padding)[None], sizes, divisor_override=1)[0]


class UNet:
    """Pooling down to one cell and upsampling back, with red-black sweeps on each level."""

    def __init__(self, grid: Layers, conductance: Sequence[Tensor]) -> None:
        self.grid = grid
        self.levels: list[tuple[Sequence[Tensor], list[Tensor], list[int]]] = []
        lengths = list(grid.spacing)
        while True:
            shape = low(conductance[0], 0).shape
            conductance = [
                t * (n > 1 or not p) for t, n, p in zip(conductance, shape, grid.periodic)
            ]
            diagonal = torch.stack([low(t, d) + high(t, d) for d, t in enumerate(conductance)])
            diagonal = diagonal.sum(0)
            inverse = torch.where(diagonal > 0, 1 / diagonal, 0)
            indices = torch.meshgrid(
                [torch.arange(n, device=inverse.device) for n in shape], indexing="ij"
            )
            black = torch.stack(indices).sum(0) % 2
            shortest = min((h for h, n in zip(lengths, shape) if n > 1), default=math.inf)
            sizes = [
                2 if n > 1 and h < LONGEST_COARSENED * shortest else 1
                for h, n in zip(lengths, shape)
            ]
            self.levels.append((conductance, [inverse * (1 - black), inverse * black], sizes))
            if max(shape) == 1:
                return
            lengths = [h * size for h, size in zip(lengths, sizes)]
            conductance = [self._coarsen(t, d, sizes) for d, t in enumerate(conductance)]

    @staticmethod
    def _coarsen(faces: Tensor, axis: int, sizes: list[int]) -> Tensor:
        last = faces.shape[axis] - 1
        kept = torch.tensor([*range(0, last, sizes[axis]), last], device=faces.device)
        across = [1 if d == axis else size for d, size in enumerate(sizes)]
        return _pool(faces.index_select(axis, kept), across) / sizes[axis]

    def cycle(self, source: Tensor, depth: int = 0) -> Tensor:
        conductance, colours, sizes = self.levels[depth]
        x = source * colours[0]
        if depth == len(self.levels) - 1:
            return x
        for colour in (colours * SWEEPS)[1:]:
            x = x + colour * (source - apply(self.grid, conductance, x))
        coarse = self.cycle(_pool(source - apply(self.grid, conductance, x), sizes), depth + 1)
        for d, size in enumerate(sizes):
            coarse = coarse.repeat_interleave(size, d).narrow(d, 0, x.shape[d])
        x = x + coarse
        for colour in colours[::-1] * SWEEPS:
            x = x + colour * (source - apply(self.grid, conductance, x))
        return x

    def solve(self, source: Tensor, target: float, most: int) -> tuple[Tensor, int, float]:
        x, direction, previous = torch.zeros_like(source), torch.zeros_like(source), math.inf
        for iteration in range(most + 1):
            residual = float(source.abs().max())
            if not residual > target or iteration == most:
                break
            smoothed = self.cycle(source)
            product = float((source * smoothed).sum(dtype=torch.float64))
            direction = smoothed + product / previous * direction
            image = apply(self.grid, self.levels[0][0], direction)
            stiffness, previous = float((direction * image).sum(dtype=torch.float64)), product
            if not (stiffness > 0 and product > 0):
                break
            x, source = x + product / stiffness * direction, source - product / stiffness * image
        return x, iteration, residual


def _checked(grid: Layers, solver: Solver, source: Tensor, floor: float, adjoint: bool) -> Tensor:
    if grid.is_closed:
        source = source - grid.fluid * (source.sum() / grid.fluid.sum())
    scale = float(source.abs().max())
    if not math.isfinite(scale):
        raise SimulationError(f"the {'gradient' if adjoint else 'velocity'} is no longer finite")
    if scale <= floor:
        return torch.zeros_like(source)
    target = max(floor / scale, 1e-13 if source.dtype == torch.float64 else 1e-5)
    x, iterations, residual = solver(source / scale, target)
    if not residual <= 100 * target:
        raise SimulationError(
            f"the pressure solve did not converge: after {iterations} iterations the residual is "
            f"{residual:.3g} of the source"
        )
    return x * scale


class _Adjoint(torch.autograd.Function):
    """Stands for the inverse operator applied to a residual, which is zero."""

    @staticmethod
    def forward(ctx: Any, residual: Tensor, grid: Layers, solver: Solver) -> Tensor:
        ctx.grid, ctx.solver = grid, solver
        return torch.zeros_like(residual)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        return _checked(ctx.grid, ctx.solver, gradient * ctx.grid.fluid, 0.0, True), None, None


def solve(
    grid: Layers, conductance: Sequence[Tensor], source: Tensor, solver: Solver, tolerance: float
) -> Tensor:
    """The operator is symmetric, so the backward pass is one more solve; no iterate is kept."""
    with torch.no_grad():
        x = _checked(grid, solver, source, tolerance, False)
    if not torch.is_grad_enabled():
        return x
    return x + _Adjoint.apply(source - apply(grid, conductance, x), grid, solver)
