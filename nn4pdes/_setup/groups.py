"""Fixed bodies that touch are one solid to the flow. Each feels its own wetted part."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._base import Array
from .._core import LEAST_SOLID
from .lattice import Lattice
from .sampling import MOST_HALVED
from .tables import Blurred, Table, on_faces, pooled

# In cells. Bodies whose lattices come this near may cut the same faces.
NEAR = 1
# Covers that sum to more than 1 by this overlap.
OVERLAP = 1e-3

Window = tuple[slice, ...]


def groups_of(lattices: Sequence[Lattice]) -> list[list[int]]:
    """The places in the list of each group's bodies."""
    from scipy import sparse

    if len(lattices) < 2:
        return [[k] for k in range(len(lattices))]
    low, high = np.stack([own.span for own in lattices], 1)
    meets = np.ones((len(lattices),) * 2, bool)
    for d in range(low.shape[1]):
        meets &= low[:, d, None] <= high[:, d] + NEAR
    count, labels = sparse.csgraph.connected_components(meets & meets.T, directed=False)
    return [np.flatnonzero(labels == k).tolist() for k in range(count)]


def _beside(chosen: Array) -> Array:
    """Across one face."""
    found = np.zeros_like(chosen)
    for d in range(chosen.ndim):
        lines, out = np.moveaxis(chosen, d, 0), np.moveaxis(found, d, 0)
        out[1:] |= lines[:-1]
        out[:-1] |= lines[1:]
    return found


class Group:
    def __init__(self, parts: Sequence[Blurred]) -> None:
        cell = parts[0].cell
        firsts = np.array([np.rint(own.origin / cell) for own in parts], int)
        ends = firsts + [np.divide(own.cover.shape, own.count).astype(int) for own in parts]
        first, shape = firsts.min(0), ends.max(0) - firsts.min(0)
        count = min(2, *(own.count for own in parts))
        count = count if np.prod(count * shape, dtype=float) <= MOST_HALVED else 1
        self.covers = [pooled(own.cover, own.count // count) for own in parts]
        self.windows = [tuple(map(slice, *own)) for own in zip(firsts - first, ends - first)]
        self.count = count
        self.total, most = np.zeros((2, *(count * shape)), np.float32)
        for cover, window in zip(self.covers, self._small_windows()):
            self.total[window] += cover
            np.maximum(most[window], cover, out=most[window])
        # Covers that abut add up. Where the bodies overlap, a surface that they share counts once.
        is_shared = _beside(self.total > 1 + OVERLAP) & _beside(self.total == 0)
        union = np.where(is_shared, most, self.total.clip(0, 1))
        union[union > 1 - 1e-6] = 1
        self.union = Blurred(union, first * cell, cell, count)

    def _small_windows(self) -> list[Window]:
        return [
            tuple(slice(span.start * self.count, span.stop * self.count) for span in window)
            for window in self.windows
        ]

    def _shares(self) -> Iterator[tuple[Array, Array]]:
        """In each body's window, its share of the union, and the union."""
        for cover, window in zip(self.covers, self._small_windows()):
            union = self.union.cover[window]
            yield union * cover / np.maximum(self.total[window], np.float32(1e-30)), union

    def _owners(self) -> Array:
        """Of each cell, the body with most solid about it. A sheet counts as half a cell thick."""
        from scipy import ndimage

        shape = np.array(self.union.cover.shape) // self.count
        owners, most = np.full(shape, -1, np.int16), np.zeros(shape, np.float32)
        for k, ((share, _), window) in enumerate(zip(self._shares(), self.windows)):
            weights = pooled(np.where(share > LEAST_SOLID, 1 + share / 8, share), self.count)
            own = ndimage.gaussian_filter(weights, 0.5, mode="nearest", radius=3)
            is_more = own > most[window]
            owners[window][is_more], most[window][is_more] = k, own[is_more]
        return owners

    def _change(self, cover: Array, axis: int, owned: Array | None = None) -> Array:
        """From each cell's low face to its high one. A face is owned by half with each cell."""
        faces = on_faces(cover, self.count, axis)
        if owned is not None:
            faces = faces * on_faces(owned, 1, axis)
        return -np.diff(faces, axis=axis, append=faces.take([-1], axis))

    def share_tables(self) -> Iterator[Table]:
        """Each body's tables of PartArgs in csrc/bodies/args.h. A rise of its cover is wetted
        as far as the union's rises too."""
        owners, cell = self._owners(), self.union.cell
        for k, ((share, union), window) in enumerate(zip(self._shares(), self.windows)):
            tables = [(owners[window] == k).astype(np.float32)]
            for d in range(share.ndim):
                own, whole = (np.diff(x, axis=d, prepend=x.take([0], d)) for x in (share, union))
                wetted = own.clip(np.minimum(whole, 0), np.maximum(whole, 0)).cumsum(d, float)
                tables.append(self._change(wetted, d) - self._change(union, d, tables[0]))
            origin = self.union.origin + cell * [span.start + 0.5 for span in window]
            yield Table(np.stack(tables, -1, dtype=np.float32), origin, cell)
