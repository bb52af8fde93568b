"""Liquid at rest against walls that it wets, and rising between them."""

import math

import numpy as np
from scipy.optimize import brentq

from nn4pdes import (
    Box,
    Case,
    Fluid,
    Grid,
    NoSlip,
    Open,
    Region,
    Scheme,
    Simulation,
    Slip,
    Sphere,
    measure,
    reference,
)

from .flows import Result


def cap_angle(volume: float, height: float, is_round: bool) -> float:
    """Of the cap of a circle or a sphere, in degrees."""

    def excess(angle: float) -> float:
        radius = height / (1 - math.cos(angle))
        if is_round:
            return math.pi * height**2 * (radius - height / 3) - volume
        return radius**2 * (angle - math.sin(angle) * math.cos(angle)) - volume

    return 180.0 if excess(math.pi) > 0 else math.degrees(brentq(excess, 1e-3, math.pi))


def sessile_drop(
    method: str,
    angle: float,
    kind: str = "2d",
    side: str = "y-",
    radius: int = 16,
    wall: type = Slip,
    shift: float = 0.3,
    until: float = 40,
) -> Result:
    """Half a drop relaxes on a wall, at density ratio 1000.

    `kind` is "2d", "rings" or "3d", which is a quarter of the drop. Its radius is 1, and has
    `radius` cells. The angle is that of the cap with its volume and height.
    """
    ndim, up, h = 2 + (kind == "3d"), "xyz".index(side[0]), 1 / radius
    reach = (3.75 if kind == "2d" else 2.75) if angle < 60 else 2 if angle < 90 else 1.5
    size = [reach * (2 if kind == "2d" else 1)] * ndim
    size[up] = 2.25 if angle > 90 else 1.25
    centre = [reach + shift * h if kind == "2d" else 0] * ndim
    centre[up] = size[up] * (side[1] == "+")
    grid = Grid([round(x * radius) for x in size], size, kind == "rings")
    # Otherwise a drop far from its angle would overshoot to the next wall, or jump off.
    viscosity = 0.1 if 30 <= angle < 135 else 0.4
    case = Case(
        grid,
        Fluid(1, viscosity),
        Fluid(1e-3, viscosity / 200),
        surface_tension=1,
        gravity=0,
        fill=Sphere(centre, 1),
        boundaries={side: wall(contact_angle=angle)},
        scheme=Scheme(method),
    )
    sim = Simulation(case)
    sim.run(until)
    depths = sim.fraction.sum(up, dtype=float) * h
    weights = {"2d": h, "rings": 2 * np.pi * grid.centres[0] * h, "3d": 4 * h * h}[kind]
    volume, height = float((depths * weights).sum()), float(depths.max())
    # The highest column holds the cap's mean over it, a little off its top.
    if kind == "2d":
        below, _, above = np.pad(depths, 1, "edge")[depths.argmax() + np.arange(3)]
        bend = 2 * height - below - above
        height += (above - below) ** 2 / (8 * bend) + bend / 24
    else:
        height += (height - depths.flat[1]) / (4 if kind == "rings" else 3)
    return {
        "error": cap_angle(volume, height, kind != "2d") - angle,
        "capillary_number": viscosity * float(abs(sim.velocity).max()),
    }


def meniscus(method: str, angle: float, cells: int = 16) -> Result:
    """Against an upright wall, with `cells` in a capillary length.

    The exact profile (Landau and Lifshitz, §61) is averaged over the first column.
    """
    grid = Grid((8 * cells, 4 * cells), (8, 4))
    case = Case(
        grid,
        Fluid(1.001, 0.3),
        Fluid(1e-3, 3e-3),
        1,
        1,
        Box((0, 0), (8, 2.01)),
        boundaries={"x-": Slip(angle)},
        scheme=Scheme(method),
    )
    sim = Simulation(case)
    sim.run(60)
    depths = sim.fraction.sum(1, dtype=float) / cells
    slope = np.linspace(math.radians(abs(90 - angle)), 0.01, 10_000)
    height = 2 * np.sin(slope / 2)
    distance = -np.log(np.tan(slope / 4)) - 2 * np.cos(slope / 2)
    exact = np.interp((np.arange(100) + 0.5) / 100 / cells, distance - distance[0], height).mean()
    return {"error": float((depths[0] - depths[-1]) / math.copysign(exact, 90 - angle) - 1)}


def puddle(method: str, angle: float, cells: int = 16) -> Result:
    """Its depth is 2 sin(angle / 2) capillary lengths, which have `cells` cells."""
    exact = 2 * math.sin(math.radians(angle) / 2)
    case = Case(
        Grid((14 * cells, 5 * cells // 2), (14, 2.5)),
        Fluid(1.001, 0.1),
        Fluid(1e-3, 1e-3),
        1,
        1,
        Box((0, 0), (8, 1.2 * exact)),
        boundaries={"y-": Slip(angle)},
        scheme=Scheme(method),
    )
    sim = Simulation(case)
    sim.run(200)
    return {"error": float(sim.fraction[0].sum(dtype=float) / cells / exact - 1)}


def capillary_rise(method: str, cells: int = 16) -> Result:
    """Gründing et al.'s (2020) case at Ω = 0.5, on half of the gap, which has `cells` cells."""
    half, angle, gravity = 0.005, math.radians(30), 6.51
    radius = half / math.cos(angle)
    # The meniscus' mean height over its apex.
    bowl = (
        half
        * (2 - math.sin(angle) - (math.pi / 2 - angle) / math.cos(angle))
        / (2 * math.cos(angle))
    )
    centre = 0.01 - bowl + radius
    case = Case(
        Grid((cells, 8 * cells), (half, 8 * half)),
        Fluid(133, 0.01),
        Fluid(0.133, 1e-5),
        0.1,
        gravity,
        Region(lambda x, y: y - centre + np.sqrt(np.maximum(radius**2 - x**2, 0))),
        boundaries={"x+": NoSlip(None, 30, 1e-3), "y-": Open(level=0), "y+": Open()},
        scheme=Scheme(method),
    )
    sim, rows = Simulation(case), []
    sim.run(
        2.5, 0.005, callback=lambda s: rows.append((s.time, s.fraction[0].sum() * half / cells))
    )
    (time, apex), table = np.array(rows).T, reference.GRUENDING
    ours = np.interp(table["time"], time, apex)
    exact = 0.1 * math.cos(angle) / (133 * gravity * half) - bowl
    return {
        "apex": [time.tolist(), apex.tolist()],
        "error": float(abs(ours / ours.clip(table["lowest"], table["highest"]) - 1).max()),
        "final_error": float(apex[-1] / exact - 1),
    }


def drop_on_slope(method: str, degrees: float, shift: float = 0.3, ndim: int = 2) -> Result:
    """Half a drop of water, 10 cells in radius, on a slanted obstacle for 0.2 s without gravity.

    It should stay as it is. `slid` is in cells, and `rose` is over the centroid's height.
    """
    h, tilt = 1e-4, math.radians(degrees)
    up = np.array([*-math.sin(tilt) * np.array((1,) if ndim == 2 else (0.8, 0.6)), math.cos(tilt)])
    foot = h * np.array([20 + shift] * (ndim - 1) + [16])
    case = Case(
        Grid((40,) * ndim, (40 * h,) * ndim),
        surface_tension=0.07,
        gravity=0,
        fill=Sphere(foot, 10 * h),
        obstacle=Region(lambda *x: sum(n * (own - at) for n, own, at in zip(up, x, foot))),
        scheme=Scheme(method),
    )
    sim = Simulation(case)
    start = np.array(measure.centroid(sim))
    sim.run(0.2)
    moved = measure.centroid(sim) - start
    return {
        "slid": float(np.linalg.norm(moved - up * (moved @ up))) / h,
        "rose": float(moved @ up / ((start - foot) @ up)),
    }
