"""Surface tension, as csrc/tension/capillary_kernels.h computes it for "compressive"."""

from collections.abc import Mapping

import torch
from torch import Tensor

from .curvature import find_curvature
from .far_field import FarField
from .layers import PURE, Layers, high, low
from .pieces import without_net_force

TAIL, UNSURE_LAYERS = 0.02, 3


def _indicator(fraction: Tensor) -> Tensor:
    return ((fraction - TAIL) / (1 - 2 * TAIL)).clamp(0, 1)


def capillary_forces(
    grid: Layers, fraction: Tensor, far_field: Mapping[tuple[int, int], FarField]
) -> list[Tensor]:
    """On the faces of each axis, for a unit surface tension."""
    indicator = _indicator(fraction)
    weight = indicator * (1 - indicator) + 1e-5
    jumps = [
        grid.in_fluid(grid.pad(indicator, d, 1).diff(dim=d), d)
        / torch.add(*grid.beside(weight, d))
        / h
        for d, h in enumerate(grid.spacing)
    ]
    sure = torch.ones_like(fraction, dtype=torch.bool)
    for (d, end), side in far_field.items():
        layers = min(UNSURE_LAYERS, sure.shape[d])
        sure.narrow(d, -end * layers, layers).fill_(False)
        # The whole jump is the cell's own, and acts over half a cell.
        jump = (2 * end - 1) * (_indicator(side.fraction) - grid.end(indicator, d, end))
        jumps[d] = grid.with_end(
            jumps[d], d, end, jump / grid.end(weight, d, end) / grid.spacing[d]
        )
    spread = torch.stack([low(j, d).abs() + high(j, d).abs() for d, j in enumerate(jumps)]).sum(0)
    shares = torch.stack([low(j, d) + high(j, d) for d, j in enumerate(jumps)]) * weight * grid.unit
    shares = shares * (grid.radius if grid.axisymmetric else 1)
    curvature, is_between = find_curvature(grid, fraction, sure)
    is_pure = (indicator < PURE) | (indicator > 1 - PURE)
    weights = weight * (spread * grid.fluid > 0) * ~(is_between & is_pure)
    curvature = without_net_force(grid, fraction, curvature, shares, weights, sure)
    return [jump * torch.add(*grid.beside(weight * curvature, d)) for d, jump in enumerate(jumps)]
