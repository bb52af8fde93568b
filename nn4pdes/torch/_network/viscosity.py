"""The explicit viscous stress, as csrc/viscosity/stress_kernels.h computes it."""

import itertools

import torch
from torch import Tensor

from .layers import EVEN, PURE, SMALL, Layers, high, low


def _shear_stresses(
    grid: Layers, velocity: Tensor, fluidity: Tensor, first: int, second: int
) -> list[Tensor]:
    """On the faces of each of two axes, from the four quarters of every edge between them."""
    pair, widths = (first, second), [int(d in (first, second)) for d in grid.axes]
    padded = grid.pad_axes(fluidity, widths, [(EVEN, EVEN)] * grid.ndim)
    slopes = [
        grid.pad_axes(velocity[q], widths, grid.velocity_rules(q)).diff(dim=d) / grid.spacing[d]
        for d, q in (pair, pair[::-1])
    ]
    halves = low, high
    cells = [[along(across(padded, first), second) for along in halves] for across in halves]
    quarters = {}
    for i, j in itertools.product((0, 1), repeat=2):
        beside = cells[1 - i][j] + cells[i][1 - j]
        total = cells[i][j] + cells[1 - i][1 - j].minimum(beside) + beside + SMALL
        quarters[i, j] = (halves[j](slopes[0], second) + halves[i](slopes[1], first)) / total
    return [
        low(quarters[0, 1] + quarters[1, 1], second)
        + high(quarters[0, 0] + quarters[1, 0], second),
        low(quarters[1, 0] + quarters[1, 1], first) + high(quarters[0, 0] + quarters[0, 1], first),
    ]


def viscosity(
    grid: Layers, velocity: Tensor, fraction: Tensor, rate: Tensor, liquid: Tensor, gas: Tensor
) -> Tensor:
    """The velocity after the full viscous stress. `rate` is the interval over the density."""
    scale = liquid.maximum(gas).detach().clamp(min=1e-30)
    # At least 1e-12 of the other, as in the core, but with the gradient of the value given.
    liquid, gas = (mu / scale + (1e-12 - mu / scale).relu().detach() for mu in (liquid, gas))
    is_mixed = (fraction >= PURE) & (fraction <= 1 - PURE)
    fraction = torch.where(is_mixed, fraction, (fraction > 0.5).to(fraction))
    own = liquid * fraction + gas * (1 - fraction)
    fluidity, rate, result = grid.fluid / own, rate * scale, list(velocity)
    for d, h in enumerate(grid.spacing):
        stretch = grid.pad(velocity[d], d, 1, grid.velocity_rules(d)[d]).diff(dim=d) / h
        normal = 4 * stretch / (torch.add(*grid.beside(fluidity, d)) + SMALL)
        result[d] = result[d] - rate * grid.inflow(normal, d) / h
    for pair in itertools.combinations(grid.axes, 2):
        for d, q, shear in zip(pair, pair[::-1], _shear_stresses(grid, velocity, fluidity, *pair)):
            result[q] = result[q] - rate * grid.inflow(shear, d) / grid.spacing[d]
    if grid.axisymmetric:
        result[0] = result[0] / (1 + 2 * rate * own / (grid.spacing[0] * grid.radius) ** 2)
    return torch.stack(result) * grid.fluid
