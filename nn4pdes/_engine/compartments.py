"""The separate spaces that an obstacle leaves: what flows into each, and its pressure level."""

from typing import NamedTuple

import numpy as np

from .._base import Array
from .._case import AXES, Case, along, rules, upright_axis
from .._case.boundaries import BALANCED, inward_speed
from .._errors import CaseError
from .partition import Partition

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


def find_compartments(case: Case, part: Partition, fluid: Array) -> Compartments:
    from scipy import ndimage, sparse

    labels, own = ndimage.label(fluid)
    counts = part.everyone(own)
    np.add(labels, sum(counts[: part.rank]), out=labels, where=labels > 0)
    links = [np.zeros((2, 1), labels.dtype)]
    for axis in range(labels.ndim):
        if (below := part.neighbours(labels, axis)[0]) is not None:
            pairs = np.array([below.ravel(), labels.take([0], axis).ravel()])
            links.append(np.unique(pairs[:, pairs.all(0)], axis=1))
    pairs = np.hstack(part.everyone(np.hstack(links)))
    graph = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (sum(counts) + 1,) * 2)
    count, joined = sparse.csgraph.connected_components(graph, directed=False)
    labels = joined.astype(np.min_scalar_type(count))[labels]
    openings = np.zeros(count)
    for side, rule in rules(case).items():
        if rule.open:
            openings[_on_side(part, labels, side)] = 1
    return Compartments(labels, (part.sum(openings) == 0) & (np.arange(count) > 0))


def require_way_out(case: Case, part: Partition, found: Compartments) -> None:
    """What the inlets bring into a sealed space, they must take out of it too."""
    grid, flows = case.grid, {}
    for side, rule in rules(case).items():
        if not rule.is_inlet:
            continue
        axis, layer = AXES.index(side[0]), _on_side(part, found.labels, side)
        area = np.prod(grid.spacing) / grid.spacing[axis]
        if grid.axisymmetric:
            radius = grid.size[0] if axis == 0 else along(grid.centres[0][part.window[0]], 0, 2)
            area = area * 2 * np.pi * radius
        weights = np.broadcast_to(inward_speed(side, rule) * area, layer.shape).ravel()
        flows[side] = part.sum(np.bincount(layer.ravel(), weights, len(found.is_sealed)))
    table = np.array(list(flows.values()))
    is_stuck = found.is_sealed & (abs(table.sum(0)) > BALANCED * abs(table).sum(0))
    for label in np.flatnonzero(is_stuck)[:1]:
        own = {side: flow[label] for side, flow in flows.items() if flow[label]}
        rates = ", ".join(f"{side} brings {rate:.6g}" for side, rate in own.items())
        raise CaseError(
            f"the obstacle leaves the inlet at {', '.join(own)} no way out: {rates} m³/s through "
            "the cells that are not solid, and no Open() side can be reached from there"
        )


def sealed_levels(
    case: Case, part: Partition, found: Compartments, fraction: Array, pressure: Array
) -> Array:
    """For each compartment, how far its pressure is above what a vent at its top would give it."""
    (labels, is_sealed), grid, up = found, case.grid, upright_axis(case)
    gravity = np.array(case.gravity_vector) * np.logical_not(part.periodic)
    rise, count = -1 if gravity[up] > 0 else 1, len(is_sealed)
    levels, waiting = np.zeros(count), is_sealed.copy()
    for layer in range(grid.shape[up])[::-rise]:
        if not waiting.any():
            break
        sums = np.zeros((4, count))
        if part.window[up].start <= layer < part.window[up].stop:
            window = (*part.window[:up], slice(layer, layer + 1), *part.window[up + 1 :])
            own = layer - part.window[up].start
            cells = (*[slice(None)] * up, slice(own, own + 1))
            centres = np.ix_(*(x[span] for x, span in zip(grid.centres, window)))
            tops = [size * (g < 0) for size, g in zip(grid.size, gravity)]
            depth = sum(g * (x - top) for g, x, top in zip(gravity, centres, tops))
            liquid = fraction[cells].clip(0, 1).astype(float)
            excess = pressure[cells] - case.gas.density * depth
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
