"""Sorts a surface into bodies and cavities.

A patch is triangles that meet two at an edge, wound one way. Weights of the patches that cancel
along every edge have a winding number which is constant in each region, and zero outside
(Jacobson, Kavan and Sorkine-Hornung, 2013, without the part that open surfaces add).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base import Array
from ..._errors import CaseError
from .rays import NO_WEIGHT, Solid
from .reading import Surface
from .stitching import Net, groups, stitched

# The direction in which a triangle with rising corners runs along each side's edge.
SIDE_SIGNS = np.array([1, -1, 1])
# A point this share of the surface's size from a body touches it.
TOUCH = 1e-5
# A hole of under this share of the open parts' area is a lost triangle or two.
PINHOLE = 1e-4
# A sheet is flat if its volume is under this share of its area to the power 3/2.
FLAT = 1e-4
SAMPLES = 16


def _areas(triangles: Array) -> Array:
    sides = triangles[:, 1:] - triangles[:, :1]
    return np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2


def _means(points: Array, labels: Array) -> Array:
    """Of the points with each label."""
    return np.stack([np.bincount(labels, x) for x in points.T], 1) / np.bincount(labels)[:, None]


def _volumes(triangles: Array, labels: Array) -> Array:
    """Of the cone on each triangle from the middle of all with its label."""
    a, b, c = triangles.swapaxes(0, 1) - _means(triangles.mean(1), labels)[labels]
    return (np.cross(a, b) * c).sum(1) / 6


def _patches(net: Net, edges: Array, counts: Array) -> tuple[Array, Array]:
    """Each triangle's patch, and 1 or -1 to wind it as its patch is."""
    sides, count = np.flatnonzero(counts[edges] == 2), len(net.faces)
    first, second = sides[np.argsort(edges.ravel()[sides], kind="stable")].reshape(-1, 2).T
    # Both windings of each triangle are linked to the matching ones of its neighbours.
    flip = count * (SIDE_SIGNS[first % 3] == SIDE_SIGNS[second % 3])
    own, other = first // 3, second // 3
    links = np.append(own, own + count), np.append(other + flip, other + count - flip)
    labels = groups(2 * count, *links).reshape(2, -1)
    return np.unique(labels.min(0), return_inverse=True)[1], np.where(labels[0] <= labels[1], 1, -1)


def _cycle(rims: Any) -> Array:
    """Weights of these patches that cancel at every edge, and are zero only where they must be."""
    from scipy.sparse.linalg import lsqr

    weights = np.random.default_rng(0).uniform(1, 100, rims.shape[1])
    if rims.nnz:
        weights -= lsqr(rims, rims @ weights, atol=1e-15, btol=1e-15, conlim=0, iter_lim=10**5)[0]
    return weights * (abs(weights) > NO_WEIGHT)


def _closed(net: Net) -> tuple[Solid, Array, Array]:
    """The bodies; 1, -1 or 0 for each that is wound outward, inward or neither; and which
    triangles belong to none."""
    from scipy.sparse import csc_array

    edges, counts = net.edges()
    patch, flips = _patches(net, edges, counts)
    rims = csc_array(((flips[:, None] * SIDE_SIGNS).ravel(), (edges.ravel(), patch.repeat(3))))
    rims.eliminate_zeros()
    rims = rims[np.unique(rims.indices)].astype(float)
    whole = groups(rims.shape[1], *(abs(rims).T @ abs(rims)).nonzero())
    triangles = net.points[net.faces]
    areas = _areas(triangles) + 1e-300
    given = np.rint(np.bincount(patch, areas * flips * net.turns) / np.bincount(patch, areas))
    # Where the file's own winding closes, it tells a void between bodies from a body.
    is_sound = ~np.isin(whole, whole[abs(rims).T @ abs(rims @ given) > 0])
    weights = given * is_sound
    weights[weights == 0] = _cycle(rims[:, weights == 0])
    is_left = (weights == 0)[patch] & ~(is_sound & np.isin(whole, whole[weights != 0]))[patch]
    kept = (weights != 0)[patch]
    bodies = np.unique(whole[patch[kept]], return_inverse=True)[1]
    outward = np.bincount(bodies, (given[patch] * flips)[kept] * _volumes(triangles[kept], bodies))
    solid = Solid(
        triangles[kept], (weights[patch] * flips)[kept], bodies, np.ones(len(outward), int)
    )
    return solid, np.sign(outward), is_left


def _around(places: Array, reach: float) -> Array:
    """Four points round each place, of which one is on either side of any plane through it."""
    corners = np.array([[1, 1.1, 0.9], [1.1, -0.9, -1], [-0.9, 1, -1.1], [-1, -1.1, 0.9]])
    return (places[:, None] + reach * corners).reshape(-1, 3)


def _touches(solid: Solid, places: Array, reach: float) -> Array:
    is_inside = np.zeros(4 * len(places), bool)
    if len(solid.roles) and len(places):
        is_inside[solid.holding(_around(places, reach))[0]] = True
    return np.logical_or.reduce(is_inside.reshape(-1, 4), 1)


def _mark_cavities(solid: Solid, outward: Array, reach: float, tell: Callable[[str], None]) -> None:
    """A cavity is wholly inside the larger bodies, and not wound as they are."""
    order = np.argsort(solid.bodies, kind="stable")
    places, sizes = [], []
    for own in np.split(solid.triangles[order], np.cumsum(np.bincount(solid.bodies))[:-1]):
        corners = own.reshape(-1, 3)
        extremes = corners[np.append(corners.argmin(0), corners.argmax(0))]
        places += [extremes, own[np.arange(SAMPLES) * len(own) // SAMPLES].mean(1)]
        sizes.append(np.ptp(extremes, axis=0).sum())
    point, holder = solid.holding(_around(np.concatenate(places), reach))
    each, roles, buried = 4 * (SAMPLES + 6), np.zeros_like(solid.roles), 0
    starts = point.searchsorted(np.arange(len(sizes) + 1) * each)
    for body in np.argsort(np.negative(sizes), kind="stable"):
        own, holders = (a[starts[body] : starts[body + 1]] for a in (point, holder))
        depth = np.bincount(own % each, roles[holders], each).reshape(-1, 4)
        is_inside = (depth > 0).any(1).all()
        # Every body of a file may be wound inward.
        is_alike = outward[body] * (outward[holders] * roles[holders]).sum() > 0
        roles[body] = -1 if is_inside and not is_alike else 1
        buried += bool(is_inside and is_alike)
    solid.roles[:] = roles
    if buried:
        tell(
            f"has {buried} closed surfaces inside others and wound like them, which are taken as "
            "solid: to make one a cavity, reverse its normals"
        )


def _lids(net: Net) -> tuple[Net, Array]:
    """A fan of triangles over each hole, and the hole of each."""
    rim = net.loose()[1][:, :2]
    holes = np.unique(groups(len(net.points), *rim.T)[rim[:, 0]], return_inverse=True)[1]
    points = np.concatenate([net.points, _means(net.points[rim].mean(1), holes)])
    return Net(points, np.column_stack([rim, len(net.points) + holes]), np.zeros(len(rim))), holes


def _mended(net: Net, solid: Solid, is_left: Array, is_whole: bool, tell: Any) -> tuple[Net, Array]:
    """Closes the open parts that a person would call closed. Also gives the flat sheets."""
    reach, kept = TOUCH * np.ptp(net.points, axis=0).max(), np.ones(len(is_left), bool)
    left = Net(net.points, net.faces[is_left], net.turns[is_left])
    triangles, edges = net.points[left.faces], left.edges()[0]
    parts = groups(edges.max() + 1, edges[:, 0].repeat(2), edges[:, 1:].ravel())[edges[:, 0]]
    areas = np.bincount(parts, _areas(triangles))
    is_seen = np.bincount(parts, ~_touches(solid, triangles.mean(1), reach)) > 0
    is_seen &= np.sqrt(areas) > reach
    is_flat = np.bincount(parts, abs(_volumes(triangles, parts))) <= FLAT * areas**1.5
    is_dropped = ~is_seen | (is_flat & is_whole)
    if len(sheets := triangles[(is_seen & is_dropped)[parts]]):
        tell("has flat sheets that enclose nothing, which are taken as walls with no thickness")
    kept[is_left] = is_open = ~is_dropped[parts]
    if not kept.any():
        return Net(net.points, net.faces[kept], net.turns[kept]), sheets
    lids, holes = _lids(Net(net.points, left.faces[is_open], left.turns[is_open]))
    triangles = lids.points[lids.faces]
    is_bare = np.bincount(holes, ~_touches(solid, triangles[:, :2].mean(1), reach)) > 0
    sizes = np.bincount(holes, _areas(triangles)) * is_bare
    if is_bare.any():
        where = ", ".join(f"{x:.4g}" for x in lids.points[len(net.points) + sizes.argmax()])
        if not is_whole or sizes.sum() > PINHOLE * areas[~is_dropped].sum():
            raise CaseError(
                f"is not closed (watertight), so it has no inside: it has a hole near ({where}), "
                "or the file is cut off"
            )
        tell(f"has {is_bare.sum()} small holes, which are filled; the largest is near ({where})")
    faces, turns = np.vstack([net.faces[kept], lids.faces]), np.append(net.turns[kept], lids.turns)
    return Net.of(lids.points, faces, turns), sheets


def enclosed(surface: Surface, tell: Callable[[str], None]) -> Solid:
    """`tell` gets each warning. Its text, like an error's, follows the file's name."""
    net, sheets = stitched(surface.triangles), np.zeros((0, 3, 3))
    for is_mended in (False, True):
        if not len(net.faces) and len(sheets):
            return Solid(sheets[:0], np.zeros(0), np.zeros(0, int), np.zeros(0, int), sheets)
        if not len(net.faces):
            break
        solid, outward, is_left = _closed(net)
        if not is_left.any():
            if len(outward) > 1:
                _mark_cavities(solid, outward, TOUCH * np.ptp(net.points, axis=0).max(), tell)
            return solid._replace(sheets=sheets)
        if not is_mended:
            net, sheets = _mended(net, solid, is_left, surface.is_whole, tell)
    raise CaseError("is not closed (watertight), so it has no inside; or the file is cut off")
