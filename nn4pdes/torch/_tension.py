"""Surface tension, as csrc/numerics/curvature.h and pieces.h compute it for "compressive"."""

from collections.abc import Mapping

import torch
from torch import Tensor

from ._beyond import Beyond
from ._layers import EVEN, ODD, Layers, high, low, root
from ._stages import SMALL

TAIL, REGULARISATION, UNSURE_LAYERS = 0.02, 0.001, 4


def _into_solid(grid: Layers, fraction: Tensor) -> Tensor:
    """Carries the fraction three cells into the obstacle."""
    known = grid.fluid
    for _ in range(3):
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

    smoothed = smooth(fraction)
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
    weight = (smoothed * (1 - smoothed)).square() * sure
    tiny = 1e-30 if fraction.dtype == torch.float64 else SMALL
    return smooth(smooth(weight * bend)) / (smooth(smooth(weight)) + tiny) / grid.unit


def _pieces(grid: Layers, band: Tensor) -> tuple[Tensor, Tensor]:
    """The band's cells, in flat order, and the number of each one's connected piece."""
    cells = band.flatten().nonzero()[:, 0]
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


def _without_net_force(
    grid: Layers, fraction: Tensor, curvature: Tensor, shares: Tensor, band: Tensor, sure: Tensor
) -> Tensor:
    """Less λ·n, with the λ of each piece that would cancel its net force. A wall may hold a piece.

    Where the curvature is not sure, it is the piece's mean.
    """
    cells, piece = _pieces(grid, band)
    if len(cells) == 0:
        return curvature
    slope = torch.stack(
        [
            grid.slope(fraction, d, None, "linear_") * (grid.unit / h)
            for d, h in enumerate(grid.spacing)
        ]
    )
    normal = slope / (SMALL + root(slope.square().sum(0)))
    open_faces = [
        grid.in_fluid(torch.ones_like(grid.pad(fraction, d, 1).diff(dim=d)), d) for d in grid.axes
    ]
    touches = torch.stack([1 - low(f, d) * high(f, d) for d, f in enumerate(open_faces)]).sum(0)
    walls = [1 - grid.on_walls(torch.ones_like(f), d) for d, f in enumerate(open_faces)]
    held = torch.stack(
        [touches + low(w, d) + high(w, d) + (grid.rings and d == 0) for d, w in enumerate(walls)]
    )
    share, normal, held = (field.flatten(1).T[cells] for field in (shares, normal, held))

    def total(values: Tensor) -> Tensor:
        return values.new_zeros((int(piece.max()) + 1, *values.shape[1:])).index_add(
            0, piece, values
        )

    own, is_sure, weight = (
        field.flatten()[cells]
        for field in (
            curvature,
            sure,
            _band_weight(fraction) * sure * (grid.radius if grid.rings else 1),
        )
    )
    own = torch.where(is_sure, own, (total(weight * own) / total(weight).clamp(min=SMALL))[piece])
    normal = normal * is_sure[:, None]
    matrix, force = total(share[:, :, None] * normal[:, None]), total(share * own[:, None])
    trace = matrix.diagonal(dim1=1, dim2=2).abs().sum(1, keepdim=True)
    free = (total(held) == 0) & (trace > SMALL)
    matrix = (
        matrix * free[:, :, None] * free[:, None]
        + torch.where(free, REGULARISATION * trace, 1).diag_embed()
    )
    rough = torch.linalg.solve(matrix, force * free)
    refined = torch.linalg.solve(matrix, force * free + REGULARISATION * trace * rough)
    part = (refined[piece] * normal).sum(1)
    return curvature.flatten().index_copy(0, cells, own - part).view(curvature.shape)


def _indicator(fraction: Tensor) -> Tensor:
    return ((fraction - TAIL) / (1 - 2 * TAIL)).clamp(0, 1)


def _band_weight(fraction: Tensor) -> Tensor:
    return fraction.clamp(0, 1) * (1 - fraction.clamp(0, 1)) + 0.001


def capillary_forces(
    grid: Layers, fraction: Tensor, beyond: Mapping[tuple[int, int], Beyond]
) -> list[Tensor]:
    """On the faces of each axis, for a unit surface tension."""
    fraction = _into_solid(grid, fraction) if grid.has_obstacle else fraction
    indicator, weight = _indicator(fraction), _band_weight(fraction)
    jumps = [
        grid.pad(indicator, d, 1).diff(dim=d) / torch.add(*grid.beside(weight, d)) / h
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
    curvature = _without_net_force(grid, fraction, curvature, shares, spread * grid.fluid > 0, sure)
    return [jump * torch.add(*grid.beside(weight * curvature, d)) for d, jump in enumerate(jumps)]
