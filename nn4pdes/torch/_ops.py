"""The native convolution and Poisson solve, as autograd functions."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .. import ops
from .._base import Array
from ..ops._workspace import HaloRules, rules_of


def _tensor(value: Any) -> Tensor:
    return value if isinstance(value, Tensor) else torch.tensor(np.ascontiguousarray(value))


def _like(array: Array, model: Tensor) -> Tensor:
    result = torch.from_numpy(array)
    return result.to(model) if model.is_floating_point() else result.to(model.device)


class _Convolve(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, field: Tensor, weights: Tensor) -> Tensor:
        ctx.save_for_backward(field, weights)
        return _like(ops.convolve(field, weights, threads=torch.get_num_threads()), field)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, Tensor | None]:
        (field, weights), of_field, of_weights = ctx.saved_tensors, None, None
        if ctx.needs_input_grad[0]:
            halo = [width - 1 for width in weights.shape[::-1] for _ in range(2)]
            of_field = convolve(
                torch.nn.functional.pad(gradient, halo), weights.flip(*range(field.ndim))
            )
        if ctx.needs_input_grad[1]:
            corners = itertools.product(*map(range, weights.shape))
            windows = (tuple(slice(k, k + n) for k, n in zip(c, gradient.shape)) for c in corners)
            of_weights = torch.stack([(field[w] * gradient).sum() for w in windows])
            of_weights = of_weights.view(weights.shape).to(weights)
        return of_field, of_weights


def convolve(field: Any, weights: Any) -> Tensor:
    """`ops.convolve`, differentiable in the field and in the weights."""
    return _Convolve.apply(_tensor(field), _tensor(weights))


def _differences(field: Tensor, axis: int, rules: list[tuple[str, float]]) -> Tensor:
    """Across each cell's two faces: an array (2, *shape)."""
    first, last = field.narrow(axis, 0, 1), field.narrow(axis, field.shape[axis] - 1, 1)
    halos = [
        {"even": own, "odd": -own, "periodic": other}[kind]
        for (kind, _), own, other in zip(rules[2 * axis :], (first, last), (last, first))
    ]
    return torch.stack(
        [field.diff(dim=axis, prepend=halos[0]), field.diff(dim=axis, append=halos[1])]
    )


class _Poisson(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, source: Tensor, density: Tensor | None, options: dict[str, Any]
    ) -> Tensor:
        solution = _like(ops.poisson(source, density=density, **options), source)
        ctx.options = options
        ctx.save_for_backward(solution, density)
        return solution

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor | None, None]:
        (solution, density), options = ctx.saved_tensors, ctx.options
        adjoint = _like(ops.poisson(gradient, density=density, **options), gradient)
        if not ctx.needs_input_grad[1]:
            return adjoint, None, None
        # A face's coefficient is 2 / (the sum of its two densities).
        rules, total = rules_of(options["sides"], solution.ndim), torch.zeros_like(solution)
        even = [("periodic" if kind == "periodic" else "even", 0.0) for kind, _ in rules]
        whole = density.expand(solution.shape)
        for axis, h in enumerate(options["spacing"]):
            below, above = _differences(whole, axis, even)
            sums = torch.stack([2 * whole - below, 2 * whole + above])
            products = _differences(solution, axis, rules) * _differences(adjoint, axis, rules)
            total -= (2 * products / (h * sums) ** 2).sum(0)
        return adjoint, total.sum_to_size(density.shape).to(density), None


def poisson(
    source: Any,
    spacing: Sequence[float],
    order: int | None = None,
    sides: HaloRules = "even",
    *,
    density: Any = None,
    **options: Any,
) -> Tensor:
    """`ops.poisson`, differentiable in the source and in the density, by its adjoint."""
    options = {
        "threads": torch.get_num_threads(),
        "spacing": spacing,
        "order": order,
        "sides": sides,
    } | options
    return _Poisson.apply(_tensor(source), None if density is None else _tensor(density), options)
