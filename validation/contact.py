"""Drops that arrive at a wall, press on it, leave a hole in it, and are held by it.

Unless a study says otherwise, a drop's radius, its density and the surface tension are 1.
"""

import math
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.optimize import brentq

from nn4pdes import (
    Body,
    Box,
    Case,
    Fluid,
    Grid,
    HalfSpace,
    Inlet,
    NoSlip,
    Open,
    Scheme,
    Series,
    Simulation,
    Slip,
    Sphere,
    gauges,
    measure,
)

from .flows import Result

# In cells: the height of a floor that is a body, off the grid's lines, and of the obstacle.
RAISED = {"side": 0, "body": 4.3, "obstacle": 4}


def _floor(solid: str, wall: Any, ndim: int, h: float, **sides: Any) -> dict[str, Any]:
    up, shape = np.eye(ndim)[-1], None
    if solid == "side":
        return {"boundaries": {"xyz"[ndim - 1] + "-": wall, **sides}}
    shape = HalfSpace(RAISED[solid] * h * up, up)
    given = (
        {"bodies": {"floor": Body(shape, wall=wall)}} if solid == "body" else {"obstacle": shape}
    )
    return given | {"boundaries": sides}


def _grid(kind: str, width: float, height: float, cells: int) -> Grid:
    """Of half a drop in "2d" or "rings", and of a quarter in "3d"."""
    shape = np.rint(np.multiply([*[width] * (1 + (kind == "3d")), height], cells)).astype(int)
    return Grid(shape, shape / cells, kind == "rings")


def _volumes(grid: Grid) -> Any:
    return math.prod(grid.spacing) * (2 * np.pi * grid.mesh()[0] if grid.axisymmetric else 1)


def _angle_of_cap(volume: float, height: float, is_round: bool) -> float:
    """In degrees, from the height of its centroid."""

    def excess(angle: float) -> float:
        cosine, sine = math.cos(angle), math.sin(angle)
        if is_round:
            own = math.pi * (1 - cosine) ** 2 * (2 + cosine) / 3
            return (math.pi * sine**4 / 4 / own - cosine) * (volume / own) ** (1 / 3) - height
        own = angle - sine * cosine
        return (2 / 3 * sine**3 / own - cosine) * math.sqrt(volume / own) - height

    return 180.0 if excess(math.pi) < 0 else math.degrees(brentq(excess, 0.02, math.pi))


def landing(
    method: str,
    angle: float,
    kind: str = "rings",
    solid: str = "side",
    cells: int = 16,
    is_bubble: bool = False,
    until: float = 60,
) -> Result:
    """A drop sinks on to a floor, at the Bond number of 2 mm of water. `error` is the angle of
    its cap less that of a drop which began on the floor. For a bubble all is turned inside out."""
    floor, found = RAISED[solid] / cells, []
    grid = _grid(kind, (5 if kind == "2d" else 3) if angle < 60 else 2, 2.5 + floor, cells)
    fluids = [Fluid(1, 0.15), Fluid(1e-3, 5e-4)][:: -1 if is_bubble else 1]
    wall = NoSlip(contact_angle=180 - angle if is_bubble else angle, slip_length=0.1)
    for height in (1.15, 0.9):
        drop = Sphere((*[0] * (grid.ndim - 1), floor + height), 1)
        case = Case(
            grid,
            *fluids,
            surface_tension=1,
            gravity=0.14,
            fill=~drop if is_bubble else drop,
            scheme=Scheme(method),
            **_floor(solid, wall, grid.ndim, 1 / cells),
        )
        sim = Simulation(case)
        sim.run(until)
        inside = abs(is_bubble - sim.fraction) * sim.open_volume * _volumes(grid)
        volume = inside.sum() * {"2d": 2, "rings": 1, "3d": 4}[kind]
        middle = np.average(np.broadcast_to(grid.mesh()[-1], grid.shape), weights=inside)
        found.append(_angle_of_cap(volume, middle - floor, kind != "2d"))
    return {"error": found[0] - found[1], "angle": found[1]}


def _water_drop(
    method: str, angle: Any, speed: float, solid: str, cells: int, kind: str = "rings"
) -> Simulation:
    """Of 2 mm, just above a floor and without gravity."""
    radius = 1e-3
    unit = _grid(kind, 3, 6, cells)
    grid, h = Grid(unit.shape, np.multiply(unit.size, radius), unit.axisymmetric), radius / cells
    drop = Sphere((*[0] * (grid.ndim - 1), RAISED[solid] * h + 1.15 * radius), radius)
    floor, up = _floor(solid, NoSlip(contact_angle=angle), grid.ndim, h), "xyz"[grid.ndim - 1]
    case = Case(
        grid,
        surface_tension=0.072,
        gravity=0,
        fill=drop,
        velocity=np.multiply.outer(-speed * np.eye(grid.ndim)[-1], drop.fraction(grid) > 0),
        scheme=Scheme(method),
        gauges={
            "floor": gauges.Force("floor" if solid == "body" else up + "-"),
            "lid": gauges.Force(up + "+"),
        },
        **floor,
    )
    return Simulation(case)


def _momentum(sim: Simulation) -> float:
    """Upward, of both fluids."""
    case = sim.case
    density = case.gas.density + (case.liquid.density - case.gas.density) * sim.fraction
    return float((density * sim.velocity[-1] * sim.open_volume * _volumes(case.grid)).sum())


def bounce(method: str, speed: float, cells: int = 24, solid: str = "side") -> Result:
    """The time on a wall of 180°, over Rayleigh's period (Richard, Clanet and Quéré, 2002)."""
    sim, gaps = _water_drop(method, 180, speed, solid, cells), []
    period = math.pi / math.sqrt(2) * math.sqrt(sim.case.liquid.density * 1e-9 / 0.072)
    floor = RAISED[solid]

    def look(sim: Simulation) -> None:
        rows = np.flatnonzero((sim.fraction * (sim.open_volume > 0.5) > 0.5).any(0))
        gaps.append((sim.time, rows[0] + 0.5 - floor))

    sim.run(2 * period, period / 200, callback=look)
    times, cells_off = np.array(gaps).T
    near = times[cells_off < 2.6]
    liquid = sim.fraction * sim.open_volume * _volumes(sim.case.grid)
    left = liquid[:, : int(floor) + 3].sum() / liquid.sum()
    return {"error": float(np.ptp(near) / period - 1), "left": float(left)}


def impulse(
    method: str,
    angle: Any,
    speed: float = 0.6,
    solid: str = "side",
    cells: int = 16,
    kind: str = "rings",
) -> Result:
    """The worst gap between the walls' impulse and the momentum lost, over the largest loss."""
    sim, rows = _water_drop(method, angle, speed, solid, cells, kind), []

    def look(sim: Simulation) -> None:
        more = measure.obstacle_force(sim)[-1] if solid == "obstacle" else 0
        rows.append((sim.time, _momentum(sim), more))

    look(sim)
    sim.run(8e-3, each_step=look)
    times, momenta, more = np.array(rows).T
    force = (sim.history["floor"] + sim.history["lid"])[:, -1].interp(time=times).values + more
    given = np.append(0, np.cumsum(np.diff(times) * (force[1:] + force[:-1]) / 2))
    lost = momenta[0] - momenta
    return {"error": float(abs(given - lost).max() / abs(lost).max())}


def orifice(method: str, angle: float, is_bubble: bool = True, cells: int = 8) -> Result:
    """The first bubble from a hole of 2 mm in a floor, or the first drop from one in a ceiling.
    `error` is against the same plate as a body, and `angle` is through the outer fluid."""
    a, found = 1e-3, []
    grid = Grid((4 * cells, 12 * cells), (4 * a, 12 * a), axisymmetric=True)
    plate = NoSlip(contact_angle=angle if is_bubble else 180 - angle)
    inlet = Inlet(0.03, fraction=1 - is_bubble, where=Box((0, 0), (a, 1)))
    for is_body in (False, True):
        first = Sphere((0, a * is_body), a) | Box((0, -1), (a, a * is_body))
        case = Case(
            grid,
            Fluid(1000, 0.005),
            surface_tension=0.072,
            gravity=(0, -9.81 if is_bubble else 9.81),
            fill=~first if is_bubble else first,
            boundaries={
                "y-": [NoSlip() if is_body else plate, inlet],
                "y+": Open(fraction=int(is_bubble)),
            },
            bodies={"plate": Body(Box((a, -1), (1, a)), wall=plate)} if is_body else None,
            scheme=Scheme(method),
        )
        sim, free = Simulation(case), 0.0
        while free < 1e-9 and sim.time < 1:
            sim.run(sim.time + 0.004)
            inner = abs(is_bubble - sim.fraction) * sim.open_volume
            labels = ndimage.label(inner > 0.3)[0]
            volumes = np.bincount(labels.ravel(), (inner * _volumes(grid)).ravel())
            free = np.delete(volumes, [0, *labels[:, 0]]).max(initial=0)
        found.append(free)
    return {"error": found[0] / found[1] - 1, "microlitres": 1e9 * found[0]}


def _drop_on_plate(
    method: str, wall: Any, solid: str, cells: int, slope: float = 0, **more: Any
) -> Case:
    """Half a circle, on a plate that rises by `slope` degrees across the grid if it is a body."""
    tilt, width = math.radians(slope), 8
    foot = np.array([width / 2, RAISED[solid] / cells + width / 2 * math.tan(tilt)])
    grid = _grid("2d", width, 2.25 + 2 * foot[1], cells)
    plane = HalfSpace(foot, (-math.sin(tilt), math.cos(tilt)))
    more |= (
        {"boundaries": {"y-": wall}}
        if solid == "side"
        else {"bodies": {"plate": Body(plane, wall=wall)}}
    )
    return Case(
        grid,
        Fluid(1, 0.1),
        Fluid(1e-3, 1e-3),
        surface_tension=1,
        fill=Sphere(foot, 1),
        scheme=Scheme(method),
        **more,
    )


def tilted_plate(
    method: str,
    angles: tuple[float, float],
    load: float,
    solid: str = "side",
    slope: float = 0,
    cells: int = 12,
) -> Result:
    """The weight along the plate is `load` times σ (cos θr - cos θa), which a 2D drop can just hold
    (Furmidge, 1962). It comes on slowly. `slid` is in cells, in the last third of the run."""
    held = math.cos(math.radians(angles[0])) - math.cos(math.radians(angles[1]))
    down = -np.array([math.cos(math.radians(slope)), math.sin(math.radians(slope))])
    weight = load * held / (0.999 * math.pi / 2) * down
    gravity = Series([0, 10, 30, 90], np.outer([0, 0, 1, 1], weight))
    wall = NoSlip(contact_angle=angles)
    sim = Simulation(_drop_on_plate(method, wall, solid, cells, slope, gravity=gravity))
    sim.run(60)
    start = np.array(measure.centroid(sim))
    sim.run(90)
    return {"slid": float((measure.centroid(sim) - start) @ down * cells)}


def two_patches(method: str, angles: tuple[float, float] = (110, 60), cells: int = 12) -> Result:
    """A drop starts on the edge between them. `left` is the share that stays on the first."""
    floor = [Slip(angles[0]), Slip(angles[1], where=Box((4, -1), (9, 1)))]
    sim = Simulation(_drop_on_plate(method, floor, "side", cells, gravity=0))
    sim.run(8)
    wetted = sim.fraction[:, 0]
    return {"left": float(wetted[: 4 * cells].sum() / wetted.sum())}


def after_a_splash(method: str, width: float = 0.17, cells: int = 32) -> Result:
    """The air's top speed in m/s, four minutes after a column of oil has fallen."""
    case = Case(
        Grid((cells, cells), (0.5, 0.5)),
        Fluid(1000, 1),
        fill=Box((0, 0), (width, 0.3)),
        boundaries={"y-": NoSlip(), "y+": Open()},
        scheme=Scheme(method),
    )
    sim = Simulation(case)
    volume = measure.volume(sim)
    sim.run(240)
    lost = (measure.volume(sim) + measure.outflow(sim)) / volume - 1
    return {"speed": float(abs(sim.velocity).max()), "volume": lost}
