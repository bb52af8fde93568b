"""What chosen cells see of those around them, as in csrc/solids/visibility_kernels.h."""

import itertools

import torch
from torch import Tensor

from .layers import EVEN, Layers

Offset = tuple[int, ...]


def chosen(mask: Tensor) -> Tensor:
    """Cells are named by their place in the flattened grid."""
    return mask.flatten().nonzero()[:, 0]


def scattered(field: Tensor, cells: Tensor, values: Tensor) -> Tensor:
    return field.flatten().index_copy(0, cells, values).view(field.shape)


def around(grid: Layers, field: Tensor, cells: Tensor, reach: int) -> dict[Offset, Tensor]:
    """The values near these cells, by offset, and the nearer ones first."""
    padded = grid.pad_axes(field, [reach] * grid.ndim, [(EVEN, EVEN)] * grid.ndim)
    places = torch.unravel_index(cells, field.shape)
    offsets = list(itertools.product(sorted(range(-reach, reach + 1), key=abs), repeat=grid.ndim))
    steps = cells.new_tensor(offsets).T[..., None]
    return dict(zip(offsets, padded[tuple(x + reach + step for x, step in zip(places, steps))]))


def seen_around(grid: Layers, field: Tensor, fluid: Tensor, cells: Tensor) -> dict[Offset, Tensor]:
    """A hidden cell shows the mean of those a step nearer, or of the seen ones among them."""
    value = around(grid, field, cells, 1)
    if not grid.has_obstacle:
        return value
    seen = around(grid, fluid, cells, 1) | {(0,) * grid.ndim: fluid.new_ones(len(cells))}
    for k in list(value)[1:]:
        nearer = [(*k[:d], 0, *k[d + 1 :]) for d in grid.axes if k[d]]
        sees = torch.stack([seen[n] for n in nearer])
        weights = (sees + 1e-20) / (sees + 1e-20).sum(0)
        hidden = (weights * torch.stack([value[n] for n in nearer])).sum(0)
        seen[k] = seen[k] * sees.amax(0)
        value[k] = torch.where(seen[k] > 0, value[k], hidden)
    return value


def beside_solid(grid: Layers, fluid: Tensor) -> Tensor:
    return grid.filter(1 - fluid, ["smoothing"] * grid.ndim) > 0


def smooth_seen(grid: Layers, field: Tensor, fluid: Tensor, name: str) -> Tensor:
    """A filter of three taps on each axis, twice."""
    taps = grid.get_buffer(name)
    for _ in range(2):
        smoothed = grid.filter(field, [name] * grid.ndim)
        if grid.has_obstacle:
            cells = chosen(beside_solid(grid, fluid) & (fluid > 0))
            value = seen_around(grid, field, fluid, cells)
            weights = taps[cells.new_tensor(list(value)) + 1].prod(1)
            smoothed = scattered(smoothed, cells, weights @ torch.stack(list(value.values())))
        field = smoothed
    return field
