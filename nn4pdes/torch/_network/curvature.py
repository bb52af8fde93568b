"""The curvature of "compressive", as csrc/tension/diffuse_kernels.h computes it."""

import itertools

import torch
from torch import Tensor

from .layers import SMALL, Layers, root
from .staircase import into_steps
from .visibility import chosen, scattered, seen_around, smooth_seen

LOGIT_MARGIN, LOGIT_DISTANCE, FAINTEST, LAST_RESORT = 0.03, 0.67, 1e-4, 1e-7
TRUSTED_SLOPES, TRUSTED_AGREEMENTS, BETWEEN_SLOPE = (0.7, 0.9), (0.8, 0.95), 0.5


def _ramp(value: Tensor, start: float, end: float) -> Tensor:
    return ((value - start) / (end - start)).clamp(0, 1)


def _length(vectors: Tensor) -> Tensor:
    return root(vectors.square().sum(-1))


def _unit(vectors: Tensor) -> Tensor:
    return vectors / (1e-7 + _length(vectors))[..., None]


def _turning(signs: Tensor, ratios: Tensor, normals: Tensor, trust: Tensor) -> tuple[Tensor, ...]:
    """The trusted normals' divergence along the interface, their mean, and their spread.

    Tensors are indexed by corner, cell and axis.
    """
    shares = (trust / (1e-7 + trust.sum(0)))[..., None]
    mean = (shares * normals).sum(0)
    offset, change, normal = signs - (shares * signs).sum(0), normals - mean, _unit(mean)

    def along_interface(one: Tensor, other: Tensor) -> Tensor:
        product = (one * other).sum(-1) - (one * normal).sum(-1) * (other * normal).sum(-1)
        return (trust * product).mean(0)

    spread = along_interface(offset, offset) / (len(ratios) - 1)
    return 2 * along_interface(offset * ratios, change) / (spread + 1e-6), normal, spread


def _of_cells(grid: Layers, logit: Tensor, fluid: Tensor, cells: Tensor) -> tuple[Tensor, ...]:
    """Each cell's curvature, its trusted slope, and the share of that in its weakest element."""
    value = seen_around(grid, logit, fluid, cells)
    corners = list(itertools.product((0, 1), repeat=grid.ndim))
    ratios = logit.new_tensor([h and grid.unit / h for h in grid.depths])
    signs = 2 * logit.new_tensor(corners) - 1
    places = [[tuple(a + b - 1 for a, b in zip(k, node)) for node in corners] for k in corners]
    nodes = torch.stack([torch.stack([value[place] for place in row], 1) for row in places])
    slopes = (nodes - nodes[..., :1]) @ signs * (2 * ratios / len(corners))
    total = slopes.sum(0)
    shares = (slopes * total).sum(-1)
    shares = shares / shares.amax(0).clamp(min=1e-14)
    trust = _ramp(shares, *TRUSTED_SLOPES)
    turn, normal, spread = _turning(signs[:, None], ratios, _unit(slopes), trust)
    if grid.axisymmetric:
        turn = turn + ratios[0] * normal[:, 0] / (cells // logit.shape[1] + 0.5)
    aspects = logit.new_tensor([h / grid.unit or 1 for h in grid.depths])
    shift = LOGIT_DISTANCE * (1 + normal.square() @ (aspects - 1)) * logit.flatten()[cells]
    shift = shift / (2 if grid.ndim == 3 or grid.axisymmetric else 1)
    agreement = _ramp(_length(total) / (1e-7 + _length(slopes).sum(0)), *TRUSTED_AGREEMENTS)
    slope = _length(total) / len(corners) * spread * agreement
    return (-turn / (1 - shift * turn).clamp(min=0.5)).clamp(-1, 1), slope, shares.amin(0)


def find_curvature(grid: Layers, fraction: Tensor, sure: Tensor) -> tuple[Tensor, Tensor]:
    """The curvature, and the cells that lie between two interfaces."""
    extended, fluid = into_steps(grid, fraction)
    smoothed = smooth_seen(grid, extended, fluid, "linear_mass").clamp(0, 1)
    logit = ((smoothed + LOGIT_MARGIN) / (1 + LOGIT_MARGIN - smoothed)).log()
    weight = (smoothed * (1 - smoothed) - FAINTEST).relu() * sure * grid.fluid
    cells = chosen(weight > 0)
    own, slope, weakest = _of_cells(grid, logit, fluid, cells)
    trusted = weight.flatten()[cells] * (slope + LAST_RESORT)
    weighted, total = (
        smooth_seen(grid, scattered(weight, cells, values), grid.fluid, "smoothing")
        for values in (trusted * own, trusted)
    )
    tiny = 1e-30 if fraction.dtype == torch.float64 else SMALL
    is_between = scattered(torch.zeros_like(sure), cells, weakest <= BETWEEN_SLOPE)
    return weighted / (total + tiny) / grid.unit, is_between
