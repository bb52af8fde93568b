"""Random shapes, signals and motions."""

import itertools
import math
import operator

import numpy as np

from nn4pdes import (
    Box,
    Cylinder,
    HalfSpace,
    Harmonic,
    Heightmap,
    Mesh,
    Motion,
    Polygon,
    Region,
    Series,
    Sphere,
)


def _octahedron(dice, centre, radii):
    # A mesh is measured along upright lines, to about 1% of a cell.
    dice.keeps_all = True
    corners = [dice.point(centre + sign * own) for own in np.diag(radii) for sign in (1, -1)]
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in corners]
    for i, j, k in itertools.product((1, 2), (3, 4), (5, 6)):
        lines.append(f"f {i} {j} {k}" if (i + j + k) % 2 else f"f {i} {k} {j}")
    path = dice.folder / f"{len(list(dice.folder.iterdir()))}.obj"
    path.write_text("\n".join(lines))
    return Mesh(path)


def lump(dice, centre, radius):
    """A shape with bounds, which reaches about this far."""
    radii = radius * dice.rng.uniform(0.6, 1, dice.ndim)

    def rod():
        way = radii * dice.rng.uniform(-0.7, 0.7, dice.ndim)
        return Cylinder(dice.point(centre - way), dice.point(centre + way), 0.6 * radius)

    def box():
        plain = Box(*np.sort([dice.point(centre - radii), dice.point(centre + radii)], axis=0))
        turns = not dice.rings
        return dice.maybe("rotated", 0.4 * turns, lambda: plain.rotated(dice.spin(1)), plain)

    def plate():
        radii[dice.rng.integers(dice.ndim)] = dice.spacing.min() * dice.decades(-2, 0)
        return box()

    def polygon():
        angles = (np.arange(5) + dice.rng.random(5)) * 2 * math.pi / 5
        return Polygon([dice.point(centre + radii * (math.cos(a), math.sin(a))) for a in angles])

    return dice.one_of(
        lambda: Sphere(dice.point(centre), radius),
        box=(0.3, box),
        plate=(0.12, plate),
        cylinder=(0.1, rod),
        polygon=(0.1 * (dice.ndim == 2), polygon),
        mesh=(0.1 * (dice.ndim == 3), lambda: _octahedron(dice, centre, 1.3 * radii)),
    )


def shape(dice, least, most):
    """Any shape. `least` and `most` are shares of the domain's size."""
    centre, normal = dice.somewhere(), dice.rng.normal(size=dice.ndim)
    share = dice.uniform(least, most)
    # A plane cuts off about as much as a lump covers.
    edge = dice.size / 2 - (0.5 - share) * dice.size * normal / np.linalg.norm(normal)
    point, outward = dice.point(edge), dice.view.vector(normal).tolist()

    def region():
        return Region(lambda *x: sum(n * (own - p) for n, own, p in zip(outward, x, point)))

    def bed():
        dice.needs_upright()
        heights = dice.size[-1] * share * dice.rng.uniform(0.2, 1.5, (3,) * (dice.ndim - 1))
        return Heightmap(dice.view.field(heights), dice.view.by_axis(dice.size)[:-1].tolist())

    def one():
        return lump(dice, centre, share * dice.size.max())

    def two():
        first, other = one(), lump(dice, dice.somewhere(), share * dice.size.mean())
        return dice.choice(operator.or_, operator.sub)(first, other)

    return dice.one_of(
        one,
        half_space=(0.2, lambda: HalfSpace(point, outward)),
        region=(0.12, region),
        heightmap=(0.08, bed),
        combined=(0.12, two),
    )


def signal(dice, draw, chance=0.4, may_jump=True):
    """With this chance it varies in time, between values that `draw` gives."""

    def harmonic():
        more = dice.some(
            0.5, phase=lambda: dice.uniform(0, 7), ramp=lambda: dice.tick * dice.uniform(3, 20)
        )
        return Harmonic(draw(), dice.tick * dice.uniform(10, 60), **more)

    def series():
        gaps = dice.rng.uniform(2, 8, dice.rng.integers(2, 7))
        times = dice.tick * (gaps.cumsum() - dice.uniform(0, 10))
        values, kinds = [draw() for _ in times], ["spline", "linear", *["step"] * may_jump]
        return Series(times, values, **dice.some(0.7, kind=lambda: dice.choice(*kinds)))

    def function():
        first, other, rate = np.array(draw()), np.array(draw()), dice.uniform(0.1, 0.6) / dice.tick
        return lambda t: (first + (other - first) * math.sin(rate * t / 2) ** 2).tolist()

    return dice.one_of(
        draw,
        harmonic=(chance / 3, harmonic),
        series=(chance / 3, series),
        function=(chance / 3, function),
    )


def motion(dice, axes):
    """It may turn about those of x, y and z that `axes` marks."""
    turns = not dice.rings and (any(axes) if dice.ndim == 3 else axes[2])
    angle = dice.h / dice.size.max() * np.array(axes)

    def path(draw, most):
        return lambda: signal(dice, lambda: draw(most), 0.9, may_jump=False)

    return Motion(
        dice.maybe("translation", 0.7, path(dice.vector, dice.h * dice.ways)),
        dice.maybe("rotation", 0.6 * turns, path(dice.spin, angle)),
        dice.maybe("about", 0.4, lambda: dice.point(dice.somewhere(0))),
    )
