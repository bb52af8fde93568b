"""Cancels each piece's net force, as csrc/tension/net_force.c does."""

import math

import torch
from torch import Tensor

from .layers import SMALL, Layers, high, low, root
from .visibility import around, chosen, scattered, seen_around

REGULARISATION, MOST_UNEVENNESS, PURIFICATIONS = 0.001, 0.08, 10


def _pieces(grid: Layers, band: Tensor) -> tuple[Tensor, Tensor]:
    """The band's cells, in flat order, and the number of each one's connected piece."""
    cells = chosen(band)
    numbers = (band.flatten().cumsum(0) - 1).view(band.shape)
    links = []
    for d in grid.axes:
        joined = band & band.roll(1, d)
        if not grid.periodic[d]:
            joined.narrow(d, 0, 1).fill_(False)
        links.append(torch.stack([numbers[joined], numbers.roll(1, d)[joined]]))
    pairs, roots = torch.cat(links, 1), torch.arange(len(cells), device=band.device)
    while not torch.equal(*(ends := roots[pairs])):
        roots = roots.scatter_reduce(0, ends.amax(0), ends.amin(0), "amin")
        while not torch.equal(roots, roots[roots]):
            roots = roots[roots]
    return cells, roots.unique(return_inverse=True)[1]


def _unit(grid: Layers, slopes: list[Tensor]) -> Tensor:
    slope = torch.stack([s * (grid.unit / h) for s, h in zip(slopes, grid.spacing)], 1)
    return slope / (SMALL + root(slope.square().sum(1, keepdim=True)))


def _normal(grid: Layers, fraction: Tensor, cells: Tensor) -> Tensor:
    value = seen_around(grid, fraction, grid.fluid, cells)

    def slope(d: int) -> Tensor:
        taps = [
            math.prod(s / 2 if e == d else (1 if s else 4) / 6 for e, s in enumerate(k))
            for k in value
        ]
        return fraction.new_tensor(taps) @ (
            torch.stack(list(value.values())) - value[(0,) * grid.ndim]
        )

    return _unit(grid, [slope(d) for d in grid.axes])


def _contact_normal(grid: Layers, cells: Tensor) -> Tensor:
    fluid = around(grid, grid.fluid, cells, 2 if grid.has_obstacle else 1)
    clear = torch.stack([f for k, f in fluid.items() if sum(map(abs, k)) <= 1]).amin(0)
    values = torch.stack(list(fluid.values())) * (1 - clear)
    taps = [[max(9 - sum(s * s for s in k), 0) * k[d] for k in fluid] for d in grid.axes]
    return _unit(grid, list(values.new_tensor(taps) @ values))


def _trace(matrices: Tensor) -> Tensor:
    return matrices.diagonal(dim1=1, dim2=2).abs().sum(1)[:, None, None]


def _outer(one: Tensor, other: Tensor) -> Tensor:
    return one[:, :, None] * other[:, None]


def _free_directions(is_held: Tensor, normals: Tensor) -> Tensor:
    free, eye = (~is_held).to(normals).diag_embed(), torch.eye(is_held.shape[1]).to(normals)
    held = free @ normals @ free / (MOST_UNEVENNESS * _trace(normals).clamp(min=SMALL))
    free = free @ torch.linalg.inv(eye + held)
    for _ in range(PURIFICATIONS):
        free = free @ free @ (3 * eye - 2 * free)
    return free


def _solve(matrix: Tensor, force: Tensor, area: Tensor, is_held: Tensor, normals: Tensor) -> Tensor:
    free, eye = _free_directions(is_held, normals), torch.eye(force.shape[1]).to(force)
    pushed = _outer(area, area) @ (eye - free)
    size = _trace(pushed).maximum(_trace(_outer(area, area)) / 2).clamp(min=SMALL)
    along = free @ (eye - (_trace(normals) > 0) * pushed / size)
    trace = _trace(matrix)
    system = along @ matrix @ free + trace * ((1 + REGULARISATION) * eye - free)
    rough = torch.linalg.inv(torch.where(trace > SMALL, system, eye)) * (trace > SMALL)
    refined = rough + REGULARISATION * trace * rough @ rough
    return (free @ refined @ along @ force[:, :, None])[:, :, 0]


def without_net_force(
    grid: Layers, fraction: Tensor, curvature: Tensor, shares: Tensor, weights: Tensor, sure: Tensor
) -> Tensor:
    """Less λ·n, with the λ of each piece that would cancel its net force where nothing holds it.

    The weights are 0 outside the band. Where the curvature is not sure, it is the piece's mean.
    """
    cells, piece = _pieces(grid, weights > 0)
    if len(cells) == 0:
        return curvature
    faces = [torch.ones_like(grid.pad(fraction, d, 1).diff(dim=d)) for d in grid.axes]
    walls = [
        1 - grid.on_sides(f, d, [float(s.open) for s in grid.sides[d]]) for d, f in enumerate(faces)
    ]
    held = torch.stack(
        [low(w, d) + high(w, d) + (grid.axisymmetric and d == 0) for d, w in enumerate(walls)]
    )
    share, held = (field.flatten(1).T[cells] for field in (shares, held))
    counted = weights * sure * (grid.radius if grid.axisymmetric else 1)
    own, is_sure, weight, counted = (
        f.flatten()[cells] for f in (curvature, sure, weights, counted)
    )

    def total(values: Tensor) -> Tensor:
        sums = values.new_zeros((int(piece.max()) + 1, *values.shape[1:]))
        return sums.index_add(0, piece, values)

    own = torch.where(is_sure, own, (total(counted * own) / total(counted).clamp(min=SMALL))[piece])
    normal, contact = (
        _normal(grid, fraction, cells) * is_sure[:, None],
        _contact_normal(grid, cells),
    )
    correction = _solve(
        total(_outer(share, normal)),
        total(share * own[:, None]),
        total(share),
        total(held) > 0,
        total(_outer(weight[:, None] * contact, contact)),
    )
    corrected = own - (correction[piece] * normal).sum(1)
    return scattered(curvature, cells, corrected)
