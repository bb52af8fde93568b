"""Transport of the fraction, as csrc/transport/compressive_kernels.h computes it."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from .layers import SMALL, Layers, high, low, root

THRESHOLD, MOST_COMPRESSION, FADING_GAIN = 1e-5, 0.8, 30


def _diffusivities(grid: Layers, fraction: Tensor, courant: Tensor) -> list[Tensor]:
    """The paper's negative diffusion, across the interface and where nothing oscillates."""
    slope = torch.stack([grid.slope(fraction, d) for d in grid.axes])
    speed, steepness = courant.square().sum(0), slope.square().sum(0)
    projected = slope.abs().sum(0) * (courant * slope).sum(0).abs() / (1e-12 + steepness)
    negative = -0.1 * speed / (1e-12 + steepness * projected / 3)
    shares = slope.square() / (1e-12 + steepness)
    mixed, result = (fraction >= THRESHOLD) & (fraction <= 1 - THRESHOLD), []
    is_wide = len(grid.get_buffer("face_slope")) > 2
    for d in grid.axes:
        steps = grid.pad(fraction, d, 1 + is_wide).diff(dim=d)
        smooth = low(steps, d) * high(steps, d)
        if is_wide:
            smooth = smooth.unfold(d, 3, 1).amin(-1)
        detected = (300 * smooth).clamp(0, 1) * negative
        fading = (FADING_GAIN * smooth / (1e-12 + steepness)).clamp(0, 1)
        result.append(
            detected.maximum(-MOST_COMPRESSION * root(speed) * fading) * shares[d] * mixed
        )
    return result


def _corrections(grid: Layers, fraction: Tensor, courants: Sequence[Tensor]) -> list[Tensor]:
    """The central, compressed fluxes of the middle of the step, less the upwind ones."""
    centred = torch.stack([low(c, d) + high(c, d) for d, c in enumerate(courants)]) / 2
    jumps = [grid.in_fluid(grid.pad(fraction, d, 1).diff(dim=d), d) for d in grid.axes]
    advected = [centred[d] * (low(j, d) + high(j, d)) / 2 for d, j in enumerate(jumps)]
    result = []
    for d, diffusivity in enumerate(_diffusivities(grid, fraction, centred)):
        courant = courants[d]
        most = (courant * jumps[d]).abs() / 2
        slope = grid.line(fraction, "face_slope", d)
        compressed = (-torch.add(*grid.beside(diffusivity, d)) * slope / 2).clamp(-most, most)
        across = torch.stack(advected[:d] + advected[d + 1 :]).sum(0)
        advection = courant * jumps[d] + torch.add(*grid.beside(across, d)) / 2
        correction = (courant.abs() * jumps[d] - courant * advection) / 2 + compressed
        result.append(grid.in_fluid(grid.on_sides(correction, d, (0, 0)), d))
    return result


def _share(room: Tensor, demand: Tensor) -> Tensor:
    return torch.where(demand > room.relu(), room.relu() / demand.clamp(min=SMALL), 1)


def transport(
    grid: Layers,
    fraction: Tensor,
    courants: Sequence[Tensor],
    entering: Mapping[tuple[int, int], Tensor],
) -> tuple[Tensor, list[Tensor]]:
    """The new fraction, and the fluxes: upwind, plus as much correction as keeps C in [0, 1]."""
    corrections, fluxes, result = _corrections(grid, fraction, courants), [], fraction
    gained = lost = torch.zeros_like(fraction)
    for d, courant in enumerate(courants):
        donors = list(grid.beside(fraction, d))
        for end in (0, 1):
            if (d, end) in entering:
                donors[end] = grid.with_end(donors[end], d, end, entering[d, end])
        fluxes.append(courant * torch.where(courant > 0, donors[0], donors[1]))
        result = result + grid.inflow(fluxes[d], d) - (fraction > 0.5) * grid.inflow(courant, d)
        below, above = grid.ends(corrections[d], d)
        gained = gained + below.relu() + (-above).relu()
        lost = lost + (-below).relu() + above.relu()
    takes, gives = _share(1 - result, gained), _share(result, lost)
    for d, correction in enumerate(corrections):
        take, give = grid.beside(takes, d), grid.beside(gives, d)
        allowed = torch.where(correction > 0, give[0].minimum(take[1]), take[0].minimum(give[1]))
        fluxes[d] = fluxes[d] + correction * allowed
        result = result + grid.inflow(correction * allowed, d)
    return result, fluxes
