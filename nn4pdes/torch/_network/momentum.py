"""Advection of the velocity by the mass fluxes, as in csrc/transport/momentum_kernels.h."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from .layers import SMALL, Layers, Rule, high, low

MOST_DIFFUSION, BULK_RATIO, ONE_DENSITY = 0.1, 0.99, 0.998


def _stabilised(grid: Layers, velocity: Tensor, q: int, step: float) -> tuple[Tensor, Tensor]:
    """A component's mean over the step, and its Petrov-Galerkin diffusivity."""
    courant = torch.stack([u * (h and step / h) for u, h in zip(velocity, grid.depths)])
    moving, still = grid.carried_rules(q), grid.carried_rules(q, moving=False)
    slope = torch.stack([grid.line(velocity[q], "derivative", d, moving[d]) for d in grid.axes])
    advection = (courant * slope).sum(0)
    second = torch.stack([grid.line(advection, "derivative", d, still[d]) for d in grid.axes])
    residual = grid.filter(advection, ["mass"] * grid.ndim, still) - advection
    floor = max(1e-12 * grid.unit / step, SMALL)
    strength = 2 / (8 << grid.order)
    diffusivity = strength * residual.abs() / (floor + slope.abs().mean(0))
    return (
        velocity[q] - advection / 2 + (courant * second).sum(0) / 6,
        diffusivity.minimum(courant.abs().sum(0).clamp(max=MOST_DIFFUSION)),
    )


def _van_leer(grid: Layers, field: Tensor, d: int, rules: Sequence[Rule], mass: Tensor) -> Tensor:
    cells = grid.pad(field, d, 2, rules).unfold(d, 4, 1)
    far, donor, next_cell = torch.where(mass[..., None] > 0, cells, cells.flip(-1)).unbind(-1)[:3]
    behind, ahead = donor - far, next_cell - donor
    is_monotone = (behind * ahead > 0) & ((behind + ahead).abs() > SMALL)
    return donor + is_monotone * behind * ahead / torch.where(is_monotone, behind + ahead, 1)


def _contrasts(grid: Layers, density: Tensor) -> tuple[list[Tensor], Tensor]:
    """From 0 to 1, how much the density varies around each face. And the cells of one density."""
    reach, contrasts, least, most = max(grid.order, 2), [], density, density
    for d in grid.axes:
        around = grid.pad(density, d, reach).unfold(d, 2 * reach, 1)
        light, heavy = around.amin(-1), around.amax(-1)
        contrasts.append((1 - light / (BULK_RATIO * heavy)).relu())
        least = least.minimum(low(light, d).minimum(high(light, d)))
        most = most.maximum(low(heavy, d).maximum(high(heavy, d)))
    return contrasts, least >= ONE_DENSITY * most


def carry_momentum(
    grid: Layers,
    velocity: Tensor,
    density: Tensor,
    masses: Sequence[Tensor],
    outside: Mapping[tuple[int, int], Tensor],
    step: float,
) -> Tensor:
    """The density is already the new one. `outside` is that of what may enter through a side."""
    contrasts, is_bulk = _contrasts(grid, density)
    for d, end in outside:
        is_bulk.narrow(d, -end, 1).fill_(False)
    result = []
    for q, own in enumerate(velocity):
        mean, diffusivity = _stabilised(grid, velocity, q, step)
        bulk = gain = inflow = torch.zeros_like(own)
        for d, (mass, rules) in enumerate(zip(masses, grid.carried_rules(q))):
            (left, right), (one, other) = grid.beside(own, d, rules), grid.beside(density, d)
            value = grid.line(mean, "face_value", d, rules)
            mixing = grid.in_fluid(torch.add(*grid.beside(diffusivity, d)), d) * (right - left) / 2
            carried = grid.inflow(mass * value, d) - own * grid.inflow(mass, d)
            bulk = bulk + carried / density - grid.inflow(mixing, d)

            value = torch.lerp(value, _van_leer(grid, mean, d, rules, mass), contrasts[d])
            lighter = one.minimum(other)
            most = (lighter - (one - other).abs()).maximum(lighter / 2)
            correction = mass.clamp(-most, most) * (value - torch.where(mass > 0, left, right))
            correction = correction - lighter * mixing
            for end, difference in enumerate((left - right, right - left)):
                if (d, end) in outside:
                    correction = grid.with_end(
                        correction, d, end, torch.zeros_like(outside[d, end])
                    )
                    halfway = grid.end(difference, d, end) / 2
                    speed = (d == q) * grid.spacing[d] / step * grid.end(mass, d, end)
                    straight = speed / outside[d, end] - grid.end(own, d, end)
                    is_open = grid.sides[d][end].open
                    difference = grid.with_end(difference, d, end, straight if is_open else halfway)
                entering = (-mass if end else mass).relu()
                inflow = inflow + grid.ends(entering, d)[end]
                gain = gain + grid.ends(entering * difference, d)[end]
            gain = gain + grid.inflow(correction, d)
        result.append(own + torch.where(is_bulk, bulk, gain / density.maximum(inflow)))
    return torch.stack(result) * grid.fluid
