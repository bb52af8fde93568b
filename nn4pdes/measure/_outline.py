"""A bubble's shape, from the box of cells that holds it."""

from typing import NamedTuple

import numpy as np

from .._base import Array
from .._engine import Engine
from .._setup.compartments import label_pieces
from ._sums import cell_volume, layer_sums, unwrapped

# A piece of gas with no more than this share of the largest one's cells is a speck.
SPECK = 0.05
# In cells: the contour reaches one beyond the gas, and its filter one more.
MARGIN = 3


class GasBox(NamedTuple):
    """The fluids in each cell of a box of this part. `start` is its corner in the whole grid."""

    start: list[int]
    liquid: Array
    room: Array


def gas_box(engine: Engine) -> GasBox:
    """That round all the cells whose fluid is half gas. Neighbouring parts' boxes abut."""
    part, window = engine.part, []
    for d, layers in enumerate(layer_sums(engine, range(len(part.shape)), "GAS_CELLS")):
        held = np.flatnonzero(layers) if layers.any() else [0]
        low, high, count = held[0] - MARGIN, held[-1] + 1 + MARGIN, part.shape[d]
        if part.cells[d] < count or (part.periodic[d] and (low < 0 or high > count)):
            low, high = 0, count
        window.append(slice(max(low, 0), min(high, part.cells[d])))
    room = engine.read_box("open_volume", window).astype(float)
    start = [own.start + span.start for own, span in zip(window, part.window)]
    return GasBox(start, engine.read_box("fraction", window) * room, room)


def specks(engine: Engine, gas: Array) -> Array:
    """The cells of specks, and the thinner gas around them."""
    from scipy import ndimage

    part = engine.part
    labels, count = label_pieces(part, gas >= 0.5)
    sizes = part.sum(np.bincount(labels[labels > 0], minlength=count).astype(float))
    is_speck = (sizes > 0) & (sizes <= SPECK * sizes.max())
    if not is_speck.any():
        return np.zeros(gas.shape, bool)
    inside = is_speck[labels]
    near = ndimage.maximum_filter(part.padded(inside), 3)[(slice(1, -1),) * gas.ndim]
    return inside | (near & (gas < 0.5))


def sums_over(engine: Engine, box: GasBox, chosen: Array) -> tuple[list[Array], Array]:
    """Of the gas in some cells of the box: its profile along each axis, and its momentum."""
    part, grid = engine.part, engine.case.grid
    cells = np.argwhere(chosen) + box.start
    gas = (box.room - box.liquid)[chosen] * cell_volume(engine, grid.centres[0][cells[:, 0]])
    velocity = engine.read_cells(["velocity"], (cells - [span.start for span in part.window]).T)
    layers = [part.sum(np.bincount(own, gas, count)) for own, count in zip(cells.T, grid.shape)]
    return layers, part.sum(velocity @ gas)


def extent(engine: Engine, gas: Array, start: int, axis: int, cut: int) -> float:
    """The distance between the gas's outermost interfaces along an axis."""
    grid, part, stop = engine.case.grid, engine.part, start + gas.shape[axis]
    gas = np.moveaxis(part.padded(gas), axis, 0)
    x = (np.arange(len(gas) - 1) + start) * grid.spacing[axis]
    face, *_ = crossed = np.nonzero((gas[1:] >= 0.5) != (gas[:-1] >= 0.5))
    # The two cells' contents place a sharp interface better than interpolation does.
    before, after = gas[:-1][crossed], gas[1:][crossed]
    places = x[face] + np.sign(before - after) * (before + after - 1) * grid.spacing[axis]
    for end, place in ((0, 0.0), (-1, grid.size[axis])):
        reaches = (start, stop)[end] == -end * grid.shape[axis]
        if reaches and not cut and (gas[1 + 3 * end] >= 0.5).any():
            places = np.append(places, place)
    places = unwrapped(engine, places, axis, cut)
    high, low = part.max(places.max(initial=-np.inf)), -part.max(-places.min(initial=np.inf))
    return float(2 * high if axis == 0 and grid.axisymmetric else high - low)


def perimeter(engine: Engine, box: GasBox) -> float:
    """Of the 1/2 contour of the fraction after the linear mass filter, on a planar 2D grid."""
    part, spacing = engine.part, engine.case.grid.spacing

    def filtered(field: Array) -> Array:
        field = part.padded(field)
        field = (field[:-2] + 4 * field[1:-1] + field[2:]) / 6
        return (field[:, :-2] + 4 * field[:, 1:-1] + field[:, 2:]) / 6

    def corners_of(field: Array) -> Array:
        field = part.padded(field)[1:, 1:]
        return np.array([field[:-1, :-1], field[1:, :-1], field[1:, 1:], field[:-1, 1:]])

    # The filter leaves solid cells out, and the contour ends halfway to them.
    corners = corners_of(filtered(box.liquid) / filtered(box.room).clip(1e-9) - 0.5)
    is_cut = (corners.min(0) < 0) & (corners.max(0) >= 0)
    corners, shares = corners[:, is_cut].T, corners_of(box.room)[:, is_cut].mean(0)
    places = np.array([0, 1, 1 + 1j, 1j])
    square, edge = np.nonzero((corners < 0) != (np.roll(corners, -1, 1) < 0))
    start, end = corners[square, edge], corners[square, (edge + 1) % 4]
    points = places[edge] + start / (start - end) * (places[(edge + 1) % 4] - places[edge])
    chords = points[1::2] - points[::2]
    lengths = np.hypot(chords.real * spacing[0], chords.imag * spacing[1])
    return float(part.sum(lengths @ shares[square[::2]]))
