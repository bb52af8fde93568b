"""A closed triangle surface as a shape."""

import os
from dataclasses import dataclass, field

import numpy as np

from .._base import Array, Vector, check
from .._errors import CaseError
from .cover import Cells
from .shapes import Shape

# Upward rays through each column of cells lie on a Fibonacci lattice, so that a wall along an
# axis is placed to 1 / RAYS of a cell. The nudges keep rays off the edges of regular meshes.
RAYS, RAY_STRIDE = 89, 55
NUDGES = (0.50012345, 0.49976543)
PAIRS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Mesh(Shape):
    """The inside of a closed surface in an STL file, times `scale`, plus `offset`."""

    path: str | os.PathLike[str]
    scale: float = 1.0
    offset: Vector = (0.0, 0.0, 0.0)
    _triangles: Array = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike) or "\0" in os.fspath(self.path):
            raise CaseError(f"Mesh needs the path of a file, not {check.shown(self.path)}")
        check.settle(
            self,
            path=os.path.abspath(self.path),
            scale=check.positive("Mesh scale", self.scale),
            offset=check.vector("Mesh offset", self.offset, (3,)),
        )
        check.settle(self, _triangles=_read(os.fspath(self.path)) * self.scale + self.offset)

    def _ndim(self) -> int:
        return 3

    def _can_halve(self) -> bool:
        return False

    def _cover(self, cells: Cells) -> Array:
        """A crossing adds all that is below it where the surface faces up, and else removes it."""
        low, high = [x.ravel() for x in cells.low], [x.ravel() for x in cells.high]
        nx, ny, nz = cells.shape
        below, partly = np.zeros((2, nx, ny, nz))
        corners = self._triangles[..., :2]
        least, most = corners.min(1), corners.max(1)
        near = (most > [low[0][0], low[1][0]]) & (least < [high[0][-1], high[1][-1]])
        triangles = self._triangles[near.all(1)]
        for ray in range(RAYS if len(triangles) else 0):
            shares = (ray + NUDGES[0]) / RAYS, (ray * RAY_STRIDE % RAYS + NUDGES[1]) / RAYS
            x, y = (low[d] + shares[d] * (high[d] - low[d]) for d in range(2))
            for i, j, z, sign in _crossings(triangles, x, y):
                k = np.clip(np.searchsorted(low[2], z) - 1, 0, nz - 1)
                share = np.clip((z - low[2][k]) / (high[2][k] - low[2][k]), 0, 1)
                np.add.at(below, (i, j, k), sign)
                np.add.at(partly, (i, j, k), sign * (share - 1))
        cover = (np.cumsum(below[..., ::-1], axis=2)[..., ::-1] + partly) / RAYS
        return np.clip(cover, 0, 1).round(12)


def _crossings(triangles: Array, x: Array, y: Array) -> list[tuple[Array, ...]]:
    """Where the upward rays through (x[i], y[j]) cross: i, j, the height and the facing."""
    first, count = [], []
    for axis, rays in enumerate((x, y)):
        first.append(np.searchsorted(rays, triangles[..., axis].min(1)))
        count.append(np.searchsorted(rays, triangles[..., axis].max(1)) - first[-1])
    ends = np.cumsum(count[0] * count[1])
    found: list[tuple[Array, ...]] = []
    for start in range(0, ends[-1], PAIRS_AT_ONCE):
        pair = np.arange(start, min(start + PAIRS_AT_ONCE, ends[-1]))
        which = np.searchsorted(ends, pair, side="right")
        i, j = np.divmod(ends[which] - 1 - pair, count[1][which])
        i, j = i + first[0][which], j + first[1][which]
        u, v = triangles[which, :, 0] - x[i, None], triangles[which, :, 1] - y[j, None]
        areas = np.roll(u, -1, 1) * np.roll(v, -2, 1) - np.roll(u, -2, 1) * np.roll(v, -1, 1)
        hit = (areas > 0).all(1) | (areas < 0).all(1)
        total = areas[hit].sum(1)
        z = (areas[hit] * triangles[which[hit], :, 2]).sum(1) / total
        found.append((i[hit], j[hit], z, np.sign(total)))
    return found


def _read(path: str) -> Array:
    try:
        import trimesh
    except ImportError as error:
        raise CaseError("Mesh needs trimesh: pip install 'nn4pdes[mesh]'") from error
    if not os.path.isfile(path):
        raise CaseError(f"the mesh {path} is not a file")
    try:
        mesh = trimesh.load_mesh(path)
        is_closed = len(mesh.faces) > 0 and mesh.is_watertight
        if is_closed and not mesh.is_winding_consistent:
            trimesh.repair.fix_winding(mesh)
    except Exception as error:
        raise CaseError(f"the mesh {path} cannot be read: {error!r}") from error
    if not is_closed:
        raise CaseError(f"the mesh {path} is not closed (watertight), so it has no inside")
    triangles = np.array(mesh.triangles, float)
    return triangles if mesh.volume > 0 else triangles[:, ::-1]
