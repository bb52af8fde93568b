"""Surfaces of known volume, and files of them as other programs write them."""

import itertools
import struct

import numpy as np


def fans(polygons):
    return np.array([(p[0], b, c) for p in polygons for b, c in itertools.pairwise(p[1:])], float)


def prism(outline, bottom, top):
    """Its faces as polygons, wound outward if the outline runs anticlockwise."""
    low, high = ([(*corner, z) for corner in outline] for z in (bottom, top))
    sides = [[low[k - 1], low[k], high[k], high[k - 1]] for k in range(len(low))]
    return [low[::-1], high, *sides]


def brick(low, high):
    (a, b, c), (x, y, z) = np.broadcast_to(low, 3), np.broadcast_to(high, 3)
    return fans(prism([(a, b), (x, b), (x, y), (a, y)], c, z))


def ring(count, radius):
    angles = 2 * np.pi * np.arange(count) / count
    return 0.5 + radius * np.stack([np.cos(angles), np.sin(angles)], 1)


def quartered(triangles):
    a, b, c = triangles.swapaxes(0, 1)
    p, q, r = (a + b) / 2, (b + c) / 2, (c + a) / 2
    return np.concatenate([np.stack(t, 1) for t in ((a, p, r), (p, b, q), (r, q, c), (p, q, r))])


def ball(levels, radius, centre=0.5):
    signs = itertools.product((1, -1), repeat=3)
    triangles = np.array([np.diag(s)[:: np.prod(s)] for s in signs], float)
    for _ in range(levels):
        triangles = quartered(triangles)
    return centre + radius * triangles / np.linalg.norm(triangles, axis=2, keepdims=True)


def volume(triangles):
    return np.linalg.det(triangles).sum() / 6


def text_stl(triangles, name="part", form="{:.9e}"):
    def facet(triangle):
        corners = "".join(f"vertex {' '.join(map(form.format, p))}\n" for p in triangle)
        return f" facet normal 0 0 0\n  outer loop\n{corners}  endloop\n endfacet\n"

    return f"solid {name}\n{''.join(map(facet, triangles))}endsolid {name}\n"


def binary_stl(triangles, header=b"", count=None, order="<"):
    records = (struct.pack(f"{order}12fH", 0, 0, 0, *t.flat, 0) for t in triangles)
    count = struct.pack(f"{order}I", len(triangles) if count is None else count)
    return header.ljust(80) + count + b"".join(records)


def _indexed(polygons):
    places = {}
    faces = [[places.setdefault(tuple(p), len(places)) for p in face] for face in polygons]
    return list(places), faces


def obj(polygons, corner="{0}", is_relative=False):
    points, faces = _indexed(polygons)
    shift = -len(points) if is_relative else 1
    lines = ["mtllib absent.mtl", "o part", *(f"v {x} {y} {z}" for x, y, z in points)]
    lines += ["f " + " ".join(corner.format(k + shift) for k in face) for face in faces]
    return "\n".join([*lines, ""])


def ply(polygons, form="ascii"):
    points, faces = _indexed(polygons)
    header = (
        f"ply\nformat {form} 1.0\ncomment made by hand\nelement vertex {len(points)}\n"
        "property float x\nproperty float y\nproperty float z\nproperty uchar red\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    rows = [("3fB", (*p, 10)) for p in points] + [(f"B{len(f)}i", (len(f), *f)) for f in faces]
    if form == "ascii":
        return (header + "".join(" ".join(map(str, row)) + "\n" for _, row in rows)).encode()
    order = ">" if "big" in form else "<"
    return header.encode() + b"".join(struct.pack(order + code, *row) for code, row in rows)
