"""Surface tension, as csrc/numerics/curvature.h computes it for "compressive"."""

from collections.abc import Mapping

import torch
from torch import Tensor

from ._beyond import Beyond
from ._layers import EVEN, ODD, Layers, high, low, root
from ._pieces import without_net_force
from ._stages import SMALL

TAIL, UNSURE_LAYERS = 0.02, 4


def _into_solid(grid: Layers, fraction: Tensor) -> Tensor:
    """Carries the fraction four cells into the obstacle."""
    known = grid.fluid
    for _ in range(4):
        total, count = (
            torch.stack([low(p := grid.pad(f, d, 1), d, 2) + high(p, d, 2) for d in grid.axes]).sum(
                0
            )
            for f in (fraction * known, known)
        )
        fraction = torch.where(known > 0, fraction, total / count.clamp(min=1))
        known = (known + count).clamp(max=1)
    return fraction


def _curvature(grid: Layers, fraction: Tensor, sure: Tensor) -> Tensor:
    """The divergence of the smoothed normal, moved to the interface and averaged towards it."""

    def smooth(field: Tensor) -> Tensor:
        return grid.filter(field, ["smoothing"] * grid.ndim)

    smoothed = smooth(_into_solid(grid, fraction) if grid.has_obstacle else fraction)
    ratios = [grid.unit / h for h in grid.spacing]
    slope = torch.stack([ratios[d] * grid.slope(smoothed, d, None, "linear_") for d in grid.axes])
    normal = slope / (1e-7 + root(slope.square().sum(0)))
    bend = -ratios[0] * normal[0] / grid.radius if grid.rings else torch.zeros_like(fraction)
    cell_size = torch.ones_like(fraction)
    for d in grid.axes:
        rules = [(ODD, ODD) if axis == d else (EVEN, EVEN) for axis in grid.axes]
        bend = bend - ratios[d] * grid.slope(normal[d], d, rules, "linear_")
        cell_size = cell_size + normal[d].square() * (1 / ratios[d] - 1)
    shift = 0.8 / (2 if grid.ndim == 3 or grid.rings else 1) * cell_size * smoothed.logit(0.01)
    bend = (bend / (1 + shift * bend).clamp(min=0.5)).clamp(-1, 1)
    weight = (smoothed * (1 - smoothed)).square() * sure * grid.fluid
    tiny = 1e-30 if fraction.dtype == torch.float64 else SMALL
    return smooth(smooth(weight * bend)) / (smooth(smooth(weight)) + tiny) / grid.unit


def _indicator(fraction: Tensor) -> Tensor:
    return ((fraction - TAIL) / (1 - 2 * TAIL)).clamp(0, 1)


def _band_weight(fraction: Tensor) -> Tensor:
    return fraction.clamp(0, 1) * (1 - fraction.clamp(0, 1)) + 0.001


def capillary_forces(
    grid: Layers, fraction: Tensor, beyond: Mapping[tuple[int, int], Beyond]
) -> list[Tensor]:
    """On the faces of each axis, for a unit surface tension."""
    indicator, weight = _indicator(fraction), _band_weight(fraction)
    jumps = [
        grid.in_fluid(grid.pad(indicator, d, 1).diff(dim=d), d)
        / torch.add(*grid.beside(weight, d))
        / h
        for d, h in enumerate(grid.spacing)
    ]
    sure = torch.ones_like(fraction, dtype=torch.bool)
    for (d, end), side in beyond.items():
        layers = min(UNSURE_LAYERS, sure.shape[d])
        sure.narrow(d, -end * layers, layers).fill_(False)
        # The whole jump is the cell's own, and acts over half a cell.
        jump = (2 * end - 1) * (_indicator(side.fraction) - grid.end(indicator, d, end))
        jumps[d] = grid.with_end(
            jumps[d], d, end, jump / grid.end(weight, d, end) / grid.spacing[d]
        )
    spread = torch.stack([low(j, d).abs() + high(j, d).abs() for d, j in enumerate(jumps)]).sum(0)
    shares = torch.stack([low(j, d) + high(j, d) for d, j in enumerate(jumps)]) * weight * grid.unit
    shares = shares * (grid.radius if grid.rings else 1)
    curvature = _curvature(grid, fraction, sure)
    weights = weight * (spread * grid.fluid > 0)
    curvature = without_net_force(grid, fraction, curvature, shares, weights, sure)
    return [jump * torch.add(*grid.beside(weight * curvature, d)) for d, jump in enumerate(jumps)]
