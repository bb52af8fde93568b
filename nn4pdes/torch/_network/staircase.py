"""Carries the fraction into an obstacle's steps, as csrc/tension/staircase.c does."""

import functools
import itertools

import torch
from torch import Tensor

from .layers import EVEN, SMALL, Layers, high, low
from .visibility import around, beside_solid, chosen, scattered

LEAST_NORMAL, NORMAL_SMOOTHINGS, MARK_SMOOTHINGS = 0.01, 12, 2


def _smooth(grid: Layers, field: Tensor, times: int) -> Tensor:
    for _ in range(2 * times):
        field = grid.filter(field, ["smoothing"] * grid.ndim)
    return field


def _near_steps(grid: Layers) -> Tensor:
    """The cells beside the solid that have both inner and outer edges nearby."""
    padded = grid.pad_axes(grid.fluid, [2] * grid.ndim, [(EVEN, EVEN)] * grid.ndim)
    found = []
    for pair in itertools.combinations(grid.axes, 2):
        count = functools.reduce(lambda f, d: low(f, d) + high(f, d), pair, padded)
        edges = torch.stack([count == 1, count == 3])
        for d in grid.axes:
            edges = edges.unfold(d + 1, 5 - (d in pair), 1).any(-1)
        found.append(edges)
    return torch.stack(found).any(0).all(0) & beside_solid(grid, grid.fluid)


def _is_thick(grid: Layers) -> Tensor:
    """Of a thin wall, no cell is seen from both sides."""
    padded = grid.pad_axes(grid.fluid, [3] * grid.ndim, [(EVEN, EVEN)] * grid.ndim) > 0

    def has_fluid(direction: tuple[int, ...], *counts: int) -> Tensor:
        starts = [[3 + count * step for step in direction] for count in counts]
        windows = [[slice(k, k + n) for k, n in zip(s, grid.fluid.shape)] for s in starts]
        return torch.stack([padded[tuple(window)] for window in windows]).any(0)

    directions = itertools.product((-1, 0, 1), repeat=grid.ndim)
    return ~torch.stack([has_fluid(k, 1, 2) & has_fluid(k, -1, -2, -3) for k in directions]).any(0)


def _sharp_mean(values: Tensor, shares: Tensor) -> Tensor:
    shares = torch.where(values[0] > values[1], shares, shares.flip(0))
    return values.amin(0).minimum(shares[1]) + (shares[0] - (1 - values.amax(0))).relu()


def _extended(grid: Layers, fraction: Tensor, opened: Tensor, smoothed: Tensor) -> Tensor:
    cells = chosen(opened & (grid.fluid == 0))
    slopes = [grid.pad(smoothed, d, 1) * (grid.unit / h) ** 2 for d, h in enumerate(grid.spacing)]
    offset = torch.stack([high(s, d, 2) - low(s, d, 2) for d, s in enumerate(slopes)])
    offset = offset.flatten(1)[:, cells]
    longest, known = offset.abs().amax(0).clamp(min=SMALL), grid.fluid
    for _ in range(2):
        near = around(grid, fraction, cells, 1)
        steps, value = offset.new_tensor(list(near)), torch.stack(list(near.values()))
        weight = (1 - (steps[..., None] - offset / longest).abs()).relu().prod(1)
        weight = weight * torch.stack(list(around(grid, known, cells, 1).values()))
        whole = weight.sum(0).clamp(min=SMALL)
        carried = (1 - grid.ndim) * (weight * value).sum(0) / whole
        for along in steps.T:
            parts = torch.stack([along == 0, along != 0]).to(value)
            total = parts @ weight
            means = parts @ (weight * value) / total.clamp(min=SMALL)
            carried = carried + _sharp_mean(means, total / whole)
        reached = (whole > 0.3) & (longest > LEAST_NORMAL)
        fraction = scattered(fraction, cells, carried.clamp(0, 1) * reached)
        known = scattered(known, cells, reached.to(known))
    return fraction


@functools.lru_cache(maxsize=4)
def _steps(grid: Layers, _: Tensor) -> tuple[Tensor, Tensor]:
    """The fluid cells with the solid ones that the fraction reaches, and the smoothed fluid.

    The second argument is the grid's own fluid, which is a new tensor after `to`.
    """
    with torch.inference_mode(False):
        smoothed = _smooth(grid, grid.fluid, NORMAL_SMOOTHINGS)
        is_near = _smooth(grid, _near_steps(grid).to(smoothed), MARK_SMOOTHINGS) > 0
        return _extended(grid, grid.fluid, is_near & _is_thick(grid), smoothed) > 0.5, smoothed


def into_steps(grid: Layers, fraction: Tensor) -> tuple[Tensor, Tensor]:
    """The fraction that the curvature is taken from, and the cells that it sees as fluid."""
    if not grid.has_obstacle:
        return fraction, grid.fluid
    opened, smoothed = _steps(grid, grid.fluid)
    return _extended(grid, fraction, opened, smoothed), opened.to(fraction)
