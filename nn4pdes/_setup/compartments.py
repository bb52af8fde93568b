"""The separate spaces that an obstacle leaves: what flows into each, and its pressure level."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import Array
from .._case import upright_axis
from .._case.patches import side_areas
from .._case.sides import BALANCED
from .._errors import CaseError
from .._geometry import AXES
from .._machine.partition import Partition
from .driving import inflows
from .solids import opening_of_side
from .subdomain import Subdomain

# A cell with less liquid than this counts as gas.
TRACE = 1e-3


class Compartments(NamedTuple):
    """`labels` numbers this part's cells from 1, alike on every process. Solid cells have 0."""

    labels: Array
    is_sealed: Array


def _on_side(part: Partition, labels: Array, side: str) -> Array:
    """The layer along a side. It is empty where this part does not reach."""
    axis = AXES.index(side[0])
    span = part.window[axis]
    reaches = span.start == 0 if side[1] == "-" else span.stop == part.shape[axis]
    return labels.take([0 if side[1] == "-" else -1], axis) * reaches


def label_pieces(
    part: Partition, chosen: Array, is_open: Sequence[Array] = ()
) -> tuple[Array, int]:
    """Numbers the connected pieces from 1, alike on every process. Also gives the next number.

    `is_open` says for each axis which faces join their cells, if not all do.
    """
    from scipy import ndimage, sparse

    # A cell beside a closed face starts as a piece of its own.
    is_single = np.zeros_like(chosen) if is_open else np.False_
    for axis, faces in enumerate(is_open):
        is_single |= chosen & ~(np.delete(faces, 0, axis) & np.delete(faces, -1, axis))
    labels, own = ndimage.label(chosen & ~is_single)
    if singles := int(is_single.sum()):
        labels[is_single], own = own + 1 + np.arange(singles), own + singles
    counts = part.everyone(own)
    np.add(labels, sum(counts[: part.rank]), out=labels, where=labels > 0)
    links = [np.zeros((2, 1), labels.dtype)]
    for axis in range(labels.ndim):
        below, above = part.neighbours(labels, axis)[0], labels.take([0], axis)
        if is_open:
            first = 0 * above if below is None else below
            below = np.concatenate([first, np.delete(labels, -1, axis)], axis)
            above = labels * np.delete(is_open[axis], -1, axis) * (labels != below)
        if below is not None:
            pairs = np.array([below.ravel(), above.ravel()])
            links.append(np.unique(pairs[:, pairs.all(0)], axis=1))
    pairs = np.hstack(part.everyone(np.hstack(links)))
    graph = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (sum(counts) + 1,) * 2)
    count, joined = sparse.csgraph.connected_components(graph, directed=False)
    return joined.astype(np.min_scalar_type(count))[labels], count


def find_compartments(
    domain: Subdomain, fluid: Array, is_open: Sequence[Array] = ()
) -> Compartments:
    part = domain.part
    labels, count = label_pieces(part, fluid, is_open)
    openings = np.zeros(count)
    for side, faces in domain.faces.items():
        axis, is_hole = AXES.index(side[0]), part.own_faces(faces.is_open, side)
        if is_open:
            is_hole = is_hole * is_open[axis].take([-(side[1] == "+")], axis)
        openings[_on_side(part, labels, side) * is_hole] = 1
    return Compartments(labels, (part.sum(openings) == 0) & (np.arange(count) > 0))


def cells_against(part: Partition, solid: Array) -> Array:
    """The fluid cells that share a face with a solid one, in columns."""
    padded, inner = part.padded(solid), (slice(1, -1),) * solid.ndim
    ways = itertools.product(range(solid.ndim), (-1, 1))
    return np.argwhere(sum(np.roll(padded, sign, d)[inner] for d, sign in ways) * ~solid).T


def between_bodies(domain: Subdomain) -> Compartments:
    """The spaces that all solids leave at present."""
    axes = range(domain.case.grid.ndim)
    is_open = [domain.solver.field("aperture", d, False) > 0 for d in axes]
    return find_compartments(domain, domain.open_volume > 0, is_open)


def require_way_out(domain: Subdomain, found: Compartments, what: str = "the obstacle") -> None:
    """What the inlets bring into a sealed space, they must take out of it too."""
    part, count, flows = domain.part, len(found.is_sealed), dict[str, Array]()
    for side, patch, speeds in inflows(domain):
        weights = patch.weights * opening_of_side(domain, side)
        areas = part.own_faces(weights * side_areas(domain.case.grid, side), side)
        layer = _on_side(part, found.labels, side)
        own = np.outer(speeds, part.sum(np.bincount(layer.ravel(), areas.ravel(), count)))
        flows[side] = flows.get(side, 0) + own
    table = np.array(list(flows.values()))
    is_stuck = found.is_sealed & (abs(table.sum(0)) > BALANCED * abs(table).sum(0))
    for time, label in np.argwhere(is_stuck)[:1]:
        brought = {side: flow[time, label] for side, flow in flows.items() if flow[time, label]}
        rates = ", ".join(f"{side} brings {rate:.6g}" for side, rate in brought.items())
        raise CaseError(
            f"{what} leaves the inlet at {', '.join(brought)} no way out: {rates} m³/s "
            "through the cells that are not solid, and no Open() side can be reached from there"
        )


def sealed_levels(domain: Subdomain, found: Compartments, gravity: Array) -> Array:
    """For each compartment, how far its pressure is above what a vent at its top would give it."""
    case, part = domain.case, domain.part
    (labels, is_sealed), grid, up = found, case.grid, upright_axis(case)
    gravity = gravity * np.logical_not(part.periodic)
    rise, count = -1 if gravity[up] > 0 else 1, len(is_sealed)
    levels, waiting = np.zeros(count), is_sealed.copy()
    for layer in range(grid.shape[up])[::-rise]:
        if not waiting.any():
            break
        sums = np.zeros((4, count))
        own = layer - part.window[up].start
        cells = tuple(
            slice(own, own + 1) if d == up else slice(0, n) for d, n in enumerate(part.cells)
        )
        if 0 <= own < part.cells[up] and waiting[labels[cells]].any():
            window = (*part.window[:up], slice(layer, layer + 1), *part.window[up + 1 :])
            centres = np.ix_(*(x[span] for x, span in zip(grid.centres, window)))
            tops = [size * (g < 0) for size, g in zip(grid.size, gravity)]
            depth = sum(g * (x - top) for g, x, top in zip(gravity, centres, tops))
            liquid = domain.read_box("fraction", cells).clip(0, 1).astype(float)
            excess = domain.read_box("pressure", cells) - case.gas.density * depth
            heavier = (case.liquid.density - case.gas.density) * liquid
            excess = excess - heavier * abs(gravity[up]) * grid.spacing[up] / 2
            gas = liquid < TRACE
            terms = (gas * excess, gas, excess, np.ones_like(liquid))
            sums = np.array([np.bincount(labels[cells].ravel(), t.ravel(), count) for t in terms])
        sums = part.sum(sums)
        total, cells_counted = np.where(sums[1] > 0, sums[:2], sums[2:])
        reached = waiting & (cells_counted > 0)
        levels[reached] = total[reached] / cells_counted[reached]
        waiting &= ~reached
    return levels
