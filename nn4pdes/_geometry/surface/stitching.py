"""Joins loose triangles along their edges, across the gaps that rounding and meshing leave."""

import itertools
from typing import NamedTuple

import numpy as np

from ..._base import Array

# Shares of the surface's size, tried in turn until no edge is loose. The widest is about what two
# coarse meshes of one circle leave between them.
GAPS = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 3e-2)
# A gap wider than this share of the edges beside it is a hole.
WIDEST_GAP = 0.2
# Each round halves the vertices that lie along an edge.
MOST_ROUNDS = 40


def groups(count: int, first: Array, second: Array) -> Array:
    """For each of `count` things, a label that it shares with all that the pairs link it to."""
    from scipy.sparse import coo_array, csgraph

    links = coo_array((np.ones(len(first), bool), (first, second)), (count, count))
    return csgraph.connected_components(links, directed=False)[1].astype(int)


def _distinct(rows: Array) -> tuple[Array, Array]:
    """The distinct rows, and each row's place among them."""
    order = np.lexsort(rows.T)
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (rows[order[1:]] != rows[order[:-1]]).any(1)
    places = np.empty(len(rows), int)
    places[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], places


class Net(NamedTuple):
    points: Array
    # Each triangle once, with its corners in rising order.
    faces: Array
    # How often it was given wound so, less how often the other way.
    turns: Array

    @classmethod
    def of(cls, points: Array, faces: Array, turns: Array) -> "Net":
        signs = np.sign(faces[:, [1, 2, 2]] - faces[:, [0, 0, 1]]).prod(1)
        distinct, places = _distinct(np.sort(faces[signs != 0]))
        return cls(points, distinct, np.bincount(places, (signs * turns)[signs != 0]))

    def edges(self) -> tuple[Array, Array]:
        """Each side's edge, and each edge's number of sides. Side k is opposite corner k."""
        keys = self.faces[:, [1, 0, 0]] * len(self.points) + self.faces[:, [2, 2, 1]]
        _, edges, counts = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
        return edges.reshape(-1, 3), counts

    def loose(self) -> tuple[Array, Array]:
        """The triangle of each edge that has no other, and its corners with that edge's first."""
        edges, counts = self.edges()
        face, side = np.nonzero(counts[edges] == 1)
        return face, self.faces[face[:, None], (side[:, None] + np.arange(1, 4)) % 3]


def _welded(net: Net, loose: Array, gap: float) -> Net | None:
    from scipy.spatial import KDTree

    ends = loose[:, :2]
    lengths = np.linalg.norm(net.points[ends[:, 0]] - net.points[ends[:, 1]], axis=1)
    vertices, places = np.unique(ends.ravel(), return_inverse=True)
    beside = np.bincount(places, lengths.repeat(2)) / np.bincount(places)
    reach, points = np.minimum(gap, WIDEST_GAP * beside), net.points[vertices]
    # Each vertex's nearest few are enough to link a cluster.
    distance, other = KDTree(points).query(points, 8, distance_upper_bound=reach.max())
    own, k = np.nonzero(distance <= np.minimum(reach[:, None], np.append(reach, 0)[other]))
    labels = groups(len(vertices), own, other[own, k])
    if labels.max() + 1 == len(vertices):
        return None
    names = np.arange(len(net.points))
    names[vertices] = vertices[np.unique(labels, return_index=True)[1]][labels]
    return Net.of(net.points, names[net.faces], net.turns)


def _split(net: Net, face: Array, loose: Array, gap: float) -> Net | None:
    """Cuts a triangle in two where a vertex of the other side of a seam lies along its edge."""
    from scipy.spatial import KDTree

    vertices = np.unique(loose[:, :2])
    start, span = net.points[loose[:, 0]], net.points[loose[:, 1]] - net.points[loose[:, 0]]
    length = np.linalg.norm(span, axis=1)
    near = KDTree(net.points[vertices]).query_ball_point(start + span / 2, length / 2)
    edge = np.repeat(np.arange(len(near)), list(map(len, near)))
    vertex = vertices[np.fromiter(itertools.chain.from_iterable(near), int)]
    offset = net.points[vertex] - start[edge]
    along = (offset * span[edge]).sum(1) / length[edge] ** 2
    across = np.linalg.norm(offset - along[:, None] * span[edge], axis=1)
    room = WIDEST_GAP * length[edge] * 2 * np.minimum(along, 1 - along)
    fits = (across < np.minimum(gap, room)) & (vertex[:, None] != loose[edge]).all(1)
    if not fits.any():
        return None
    best = np.flatnonzero(fits)[np.argsort(abs(along[fits] - 0.5), kind="stable")]
    cut, first = np.unique(face[edge[best]], return_index=True)
    halves = np.stack([loose[edge[best[first]]]] * 2)
    halves[0, :, 0] = halves[1, :, 1] = vertex[best[first]]
    faces = np.concatenate([np.delete(net.faces, cut, 0), *halves])
    turns = np.concatenate([np.delete(net.turns, cut), net.turns[cut], net.turns[cut]])
    return Net.of(net.points, faces, turns)


def stitched(triangles: Array) -> Net:
    points, corners = _distinct(triangles.reshape(-1, 3))
    net = Net.of(points, corners.reshape(-1, 3), np.ones(len(triangles)))
    face, loose = net.loose()
    for gap in np.multiply(GAPS, np.ptp(points, axis=0).max()):
        for _ in range(MOST_ROUNDS if len(face) else 0):
            if (joined := _welded(net, loose, gap) or _split(net, face, loose, gap)) is None:
                break
            net, (face, loose) = joined, joined.loose()
            if not len(face):
                break
    return net
