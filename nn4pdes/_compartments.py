"""The separate spaces that an obstacle leaves, and what flows into each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ._boundaries import BALANCED, Inlet, Open, side_velocity
from ._case import Case
from ._checks import Array
from ._errors import CaseError
from ._grid import AXES, along
from ._partition import Partition


class Compartments(NamedTuple):
    """`labels` numbers this part's cells from 1, alike on every process. Solid cells have 0."""

    labels: Array
    is_sealed: Array


def _on_sides(
    case: Case, part: Partition, labels: Array, kind: type
) -> Iterator[tuple[str, Array]]:
    """The layer along each side of a kind. It is empty where this part does not reach."""
    for side, boundary in case.boundaries.items():
        if isinstance(boundary, kind):
            axis = AXES.index(side[0])
            span = part.window[axis]
            reaches = span.start == 0 if side[1] == "-" else span.stop == part.shape[axis]
            yield side, labels.take([0 if side[1] == "-" else -1], axis) * reaches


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
    for _, layer in _on_sides(case, part, labels, Open):
        openings[layer] = 1
    return Compartments(labels, (part.sum(openings) == 0) & (np.arange(count) > 0))


def require_way_out(case: Case, part: Partition, found: Compartments) -> None:
    """What the inlets bring into a sealed space, they must take out of it too."""
    grid, flows = case.grid, {}
    for side, layer in _on_sides(case, part, found.labels, Inlet):
        axis, inward = AXES.index(side[0]), 1 if side[1] == "-" else -1
        area = np.prod(grid.spacing) / grid.spacing[axis]
        if grid.axisymmetric:
            radius = grid.size[0] if axis == 0 else along(grid.centres[0][part.window[0]], 0, 2)
            area = area * 2 * np.pi * radius
        flow = inward * side_velocity(side, case.boundaries[side], grid.ndim)[axis] * area
        weights = np.broadcast_to(flow, layer.shape).ravel()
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
