"""The weight's correction at the interface, as csrc/forces/gravity_kernels.h computes it."""

import torch
from torch import Tensor

from .layers import Layers, high, low, root

LEAST_COMPONENT, LEAST_JUMP, WHOLE_JUMP, LEAST_SLOPE = 1e-10, 1e-9, 1e-4, 1e-3
NEWTON_STEPS = 4


def _corner_depth(least: Tensor, middle: Tensor, most: Tensor, share: Tensor) -> Tensor:
    """How far from a cell's lowest corner the plane lies that cuts off `share`."""
    base, prism = least + middle, 2 * middle * most * share
    slab = share * most + base / 2
    depth = least / 2 + root(prism - least**2 / 12)
    if least > LEAST_COMPONENT:
        tip = 3 * prism * least
        pyramid = torch.where(tip > 1e-30, tip, 1) ** (1 / 3) * (tip > 1e-30)
        depth = torch.where(3 * prism < least**2, pyramid, depth)
        is_cubic = (depth > middle) & (slab < base)
        for _ in range(NEWTON_STEPS):
            second, third = (depth - middle).relu(), (depth - most).relu()
            volume = depth * (depth - least) + least**2 / 3 - (second**3 + third**3) / (3 * least)
            rate = 2 * depth - least - (second**2 + third**2) / least
            depth = depth - is_cubic * (volume - prism) / torch.where(is_cubic, rate, 1)
    return torch.where(slab >= base, slab, depth)


def _tilt(normal: Tensor) -> tuple[Tensor, Tensor]:
    """The sizes of the components in order; and the same as three, with 0 first in 2D."""
    sizes = normal.abs().clamp(min=LEAST_COMPONENT).sort().values
    return sizes, torch.cat([sizes.new_zeros(3 - len(sizes)), sizes])


def liquid_share(normal: Tensor, offset: Tensor) -> Tensor:
    """Of a unit cell about the origin, where normal . x + offset > 0."""
    sizes, (least, middle, most) = _tilt(normal)
    depth = (sizes.sum() / 2 - offset.abs()).relu()
    prism = depth * (depth - least) / 2
    if least > LEAST_COMPONENT:
        corners = (depth - middle).relu() ** 3 + (depth - most).relu() ** 3
        prism = torch.where(depth < least, depth**3, 6 * least * prism + least**3 - corners)
        prism = prism / (6 * least)
    share = (
        torch.where(depth >= least + middle, depth - (least + middle) / 2, prism / middle) / most
    )
    return torch.where(offset > 0, 1 - share, share)


def _plane_offset(rise: Tensor, fraction: Tensor) -> Tensor:
    sizes, (least, middle, most) = _tilt(rise)
    from_centre = sizes.sum() / 2 - _corner_depth(
        least, middle, most, torch.where(fraction > 0.5, 1 - fraction, fraction)
    )
    return torch.where(fraction > 0.5, from_centre, -from_centre)


def _facing(grid: Layers, rise: Tensor, jumps: list[Tensor]) -> Tensor:
    differences = torch.stack([low(jump, d) + high(jump, d) for d, jump in enumerate(jumps)])
    rise = rise.view(-1, *[1] * grid.ndim)
    per_length = rise.new_tensor([grid.unit / h for h in grid.spacing]).view_as(rise)
    fall = -(rise * per_length**2 * differences).sum(0)
    most = torch.where(fall > 0, -2, 2) * rise / rise.abs().max()
    level = differences.clamp(-(-most).relu(), most.relu())
    second = torch.stack([jump.diff(dim=d) for d, jump in enumerate(jumps)])
    sideways = (per_length**2 * ((differences - level) ** 2 + (LEAST_SLOPE * second) ** 2)).sum(0)
    length = (fall**2 + (rise * per_length).square().sum() * sideways + 1e-30).sqrt()
    return (2 * fall / length).clamp(-1, 1)


def weight_corrections(
    grid: Layers, fraction: Tensor, gravity: Tensor, density_jump: Tensor
) -> list[Tensor]:
    """The force on a unit volume, on each axis's faces."""
    falls = gravity * gravity.new_tensor(grid.depths)
    span = falls.abs().sum()
    if span == 0:
        return [torch.zeros_like(span)] * grid.ndim
    fraction, rise, head = fraction.clamp(0, 1), -falls / span, density_jump * span
    jumps = [grid.in_fluid(grid.pad(fraction, d, 1).diff(dim=d), d) for d in grid.axes]
    facing = _facing(grid, rise, jumps)
    height = facing * _plane_offset(rise, fraction)
    forces = []
    for d, jump in enumerate(jumps):
        half = facing.abs() * rise[d] / 2
        below, above = grid.beside(height - half, d)[0], grid.beside(height + half, d)[1]
        least, matters = (jump.abs() - (1 - WHOLE_JUMP)).relu(), jump.abs() > LEAST_JUMP
        weights = [w + least for w in grid.beside(fraction * (1 - fraction), d)]
        share = weights[1] / torch.where(matters, weights[0] + weights[1], 1)
        forces.append(head / grid.spacing[d] * jump * matters * torch.lerp(below, above, share))
    return forces
