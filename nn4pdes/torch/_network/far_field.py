"""The far field of each open side, as csrc/sides/far_field.c computes it."""

import dataclasses
import itertools

import torch
from torch import Tensor

from .gravity import liquid_share
from .layers import Layers


@dataclasses.dataclass(frozen=True)
class FarField:
    """One open side. Its fields are one cell thick."""

    fraction: Tensor
    pressure: Tensor
    cut_head: Tensor

    def pressure_over(self, pressure: Tensor, fraction: Tensor) -> Tensor:
        fraction = fraction.clamp(0, 1)
        return pressure - self.pressure + self.cut_head * fraction * (1 - fraction)


def far_fields(
    grid: Layers, gravity: Tensor, gas_density: Tensor, density_jump: Tensor
) -> dict[tuple[int, int], FarField]:
    """For each open side, by axis and end."""
    counts, up = grid.fluid.shape, grid.upright_axis
    lengths = [h * (not p) for h, p in zip(grid.depths, grid.periodic)]
    falls = gravity * gravity.new_tensor(lengths)
    head = falls.abs().sum()
    fall = falls / head if head > 0 else -torch.eye(grid.ndim).to(gravity)[up]
    tops, sides = [n * bool(f < 0) for n, f in zip(counts, fall)], {}
    for axis, end in itertools.product(grid.axes, (0, 1)):
        if not (side := grid.sides[axis][end]).open:
            continue
        places = [torch.arange(n).to(gravity) + 0.5 for n in counts]
        places[axis] = places[axis][[-end]]
        mesh = torch.meshgrid(places, indexing="ij")
        centre = torch.stack([f * (x - top) for f, x, top in zip(fall, mesh, tops)]).sum(0)
        face = centre + fall[axis] * (end - 0.5)
        fraction, level = torch.full_like(centre, side.fraction), torch.zeros_like(head)
        if side.level is not None:
            point = [n * (end if d == axis else 0.5) for d, n in enumerate(counts)]
            point[up] = side.level / grid.spacing[up]
            level = fall @ (fall.new_tensor(point) - fall.new_tensor(tops))
            fraction = liquid_share(fall, (2 * face - centre if axis == up else centre) - level)
        cut_head = (side.level is not None) * density_jump * head / 2
        pressure = side.pressure + cut_head * fraction * (1 - fraction)
        pressure = pressure + head * gas_density * face
        pressure = pressure + head * density_jump * fraction * (face - level)
        sides[axis, end] = FarField(fraction, pressure, cut_head)
    return sides
