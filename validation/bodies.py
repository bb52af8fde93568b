"""Fixed, driven and floating bodies, against theory and experiments."""

import math
from typing import Any

import numpy as np
from scipy.optimize import brentq

from nn4pdes import (
    Beach,
    Body,
    Box,
    Case,
    Fluid,
    Grid,
    HalfSpace,
    Harmonic,
    Inlet,
    Motion,
    NoSlip,
    Open,
    Periodic,
    Region,
    Scheme,
    Simulation,
    Slip,
    Sphere,
    cases,
    gauges,
    measure,
    reference,
)

from .flows import Result

G, RHO = 9.81, 1000.0


def _run(case: Case, until: float, **options: Any) -> Simulation:
    sim = Simulation(case)
    sim.run(until, progress=False, **options)
    return sim


def _grid(size: tuple[float, ...], h: float, rings: bool = False) -> Grid:
    shape = tuple(round(own / h) for own in size)
    return Grid(shape, tuple(count * h for count in shape), rings)


def _pool(method: str, grid: Grid, level: float, bodies: dict[str, Body], **more: Any) -> Case:
    sides = {"xyz"[grid.ndim - 1] + "+": Open()} | more.pop("boundaries", {})
    fill = Box((0,) * grid.ndim, (*grid.size[:-1], level))
    return Case(grid, fill=fill, boundaries=sides, bodies=bodies, scheme=Scheme(method), **more)


def _harmonic(values: Any, period: float, periods: int) -> complex:
    """Of the last periods: a, for the part a.real sin + a.imag cos, beside any steady drift."""
    t = float(values.time[-1]) - np.linspace(0, periods * period, 200 * periods)
    turn = 2 * np.pi * t / period
    basis = np.stack([np.sin(turn), np.cos(turn), t, 1 + 0 * t], 1)
    return complex(*np.linalg.lstsq(basis, np.interp(t, values.time, values), rcond=None)[0][:2])


def schaefer_turek(method: str, cells: int = 20, shift: float = 0) -> Result:
    """Case 2D-1, at Re 20. There are `cells` in the diameter, and `shift` cells more ahead."""
    h, fluid = 0.1 / cells, Fluid(1, 1e-3)
    case = Case(
        Grid((22 * cells, round(4.1 * cells)), (2.2, 0.41)),
        fluid,
        fluid,
        gravity=0,
        boundaries={
            "x-": Inlet(0.3, 0, profile=lambda x, y: 4 * y * (0.41 - y) / 0.41**2),
            "x+": Open(),
            "y-": NoSlip(),
            "y+": NoSlip(),
        },
        bodies={"cylinder": Body(Sphere((0.2 + shift * h, 0.2), 0.05))},
        scheme=Scheme(method),
    )
    drag, lift = _run(case, 10).bodies["cylinder"].force / (0.5 * 0.2**2 * 0.1)
    return {"error": drag / reference.SCHAEFER_TUREK_DRAG - 1, "lift": lift}


def added_mass(
    method: str, kind: str = "cylinder", cells: int = 8, stroke: float = 0.05, angle: float = 0.3
) -> Result:
    """It is shaken by `stroke` radii, inside a wall three times as wide (Stokes, 1843)."""
    rings, ndim, h = kind == "rings", 3 if kind == "sphere" else 2, 1 / cells
    centre = np.array([0 if rings else 3 + 2.3 * h, 3 + 2.6 * h, 3 + 2.1 * h][:ndim])
    way = np.array([0, 1] if rings else [math.sin(angle), *[0] * (ndim - 2), math.cos(angle)])
    fluid = Fluid(RHO, 0)
    case = Case(
        _grid((3 + 2 * h if rings else 6 + 5 * h, *[6 + 5 * h] * (ndim - 1)), h, rings),
        fluid,
        fluid,
        gravity=0,
        bodies={
            "wall": Body(~Sphere(centre, 3), wall=Slip()),
            "ball": Body(Sphere(centre, 1), motion=Motion(Harmonic(stroke * way, 1)), wall=Slip()),
        },
        scheme=Scheme(method),
    )
    force = _run(case, 2).history["ball_force"]
    found = _harmonic((force * way).sum("component"), 1, 1) / (RHO * stroke * (2 * np.pi) ** 2)
    exact = np.pi * 10 / 8 if kind == "cylinder" else 4 / 3 * np.pi * 29 / 52
    return {"error": found.real / exact - 1, "damping": -found.imag / exact}


def _top_speed(case: Case, until: float) -> float:
    speeds = []
    _run(case, until, each_step=lambda sim: speeds.append(abs(sim.velocity).max()))
    return float(max(speeds))


def still_beach(
    method: str, degrees: float = 20, level: float = 0.103, ndim: int = 2, until: float = 20
) -> Result:
    slope = math.radians(degrees)
    normal = (-math.sin(slope), *[0.1] * (ndim - 2), math.cos(slope))
    beach = Body(HalfSpace((0.2, *[0] * (ndim - 1)), normal))
    grid = _grid((0.64, *[0.16] * (ndim - 2), 0.32), 0.01)
    return {"speed": _top_speed(_pool(method, grid, level, {"beach": beach}), until)}


def _float(kind: str, ndim: int, level: float, density: float) -> tuple[Any, float]:
    """A shape that floats at rest, and the height of its centre."""
    share, place = (density * RHO - 1) / (RHO - 1), (0.2037, 0.1581)[: ndim - 1]
    if kind == "box":
        half = np.array([*(0.1312, 0.1133)[: ndim - 1], 0.04])
        centre = np.array([*place, level + 0.04 - 0.08 * share])
        return Box(centre - half, centre + half), centre[-1]

    def sunk(x: float) -> float:
        """The share of a unit ball that lies under the height x."""
        disc = 0.5 + (math.asin(x) + x * math.sqrt(1 - x * x)) / math.pi
        return disc if ndim == 2 else (1 + x) ** 2 * (2 - x) / 4

    height = level - 0.08 * brentq(lambda x: sunk(x) - share, -1, 1)
    return Sphere((*place, height), 0.08), height


def float_at_rest(method: str, kind: str = "box", density: float = 0.5, ndim: int = 2) -> Result:
    shape, _ = _float(kind, ndim, 0.1837, density)
    grid = _grid((0.4, *[0.32] * (ndim - 2), 0.36), 0.01)
    case = _pool(method, grid, 0.1837, {"float": Body(shape, density * RHO)})
    return {"speed": _top_speed(case, 5)}


def draught(
    method: str, kind: str = "box", density: float = 0.5, ndim: int = 2, level: float = 0.1837
) -> Result:
    """In cells, after it is let go a cell out of place in an oil that brings it to rest. A light
    one starts too low: lifted clear, it would trap air, which holds it up."""
    shape, height = _float(kind, ndim, level, density)
    grid = _grid((0.4, *[0.32] * (ndim - 2), 0.38), 0.01)
    moved = shape.translated((0,) * (ndim - 1) + (0.01 if density > 0.3 else -0.01,))
    bodies = {"float": Body(moved, density * RHO)}
    sim = _run(_pool(method, grid, level, bodies, liquid=Fluid(RHO, 5)), 6)
    surface = measure.water_height(sim, *(0.01,) * (ndim - 1))
    return {"error": (surface - sim.bodies["float"].position[-1] - (level - height)) / 0.01}


def plunge(method: str, angle: float = 0, ndim: int = 2) -> Result:
    """A square of 12 cells goes under and comes out. The film is what stays on it, in its cells."""
    across, stroke = (0.243,) * (ndim - 1), 0.14
    cube = Box([x - 0.06 for x in (*across, 0.42)], [x + 0.06 for x in (*across, 0.42)])
    cube = cube.rotated(angle if ndim == 2 else (angle, angle / 2, 0))
    path = Motion(lambda t: (0,) * (ndim - 1) + (stroke * (math.cos(math.pi * min(t, 2)) - 1),))
    case = _pool(
        method, _grid((0.48,) * (ndim - 1) + (0.6,), 0.01), 0.26, {"cube": Body(cube, motion=path)}
    )
    sim, drifts = Simulation(case), []
    first = measure.volume(sim)
    sim.run(
        3,
        0.02,
        callback=lambda s: drifts.append((measure.volume(s) + measure.outflow(s)) / first - 1),
        progress=False,
    )
    film = (sim.fraction * sim.open_volume)[..., 33:].sum() / 12 ** (ndim - 1)
    return {"drift": max(map(abs, drifts)), "film": float(film)}


def _extremes(t: Any, y: Any, count: int) -> tuple[Any, Any]:
    """Their times and values, from a spline."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(t, y)
    times = spline.derivative().roots(extrapolate=False)
    times = times[times > 0.2][:count]
    return times, spline(times)


def kramer(method: str, drop: float = 0.1, cells: int = 16, ndim: int = 2) -> Result:
    """A sphere is let go `drop` diameters high. There are `cells` in its radius."""
    table, depth, period, h = reference.KRAMER, 0.9, 0.7561, 0.15 / cells
    beaches = {axis + "+": Beach(depth, 1.2) for axis in "xy"[: ndim - 1]}
    centre = (0,) * (ndim - 1) + (depth + 0.3 * drop,)
    sphere = Body(Sphere(centre, 0.15), mass=7.056 / (4 if ndim == 3 else 1), free="xyz"[ndim - 1])
    case = _pool(
        method,
        _grid((2.4,) * (ndim - 1) + (1.275,), h, ndim == 2),
        depth,
        {"sphere": sphere},
        boundaries=beaches,
        liquid=Fluid(998.2, 1e-3),
        gravity=9.82,
    )
    heave = _run(case, 2.7 * period).history["sphere_position"][:, -1]
    times, values = _extremes(heave.time / period, (heave - depth) / (0.3 * drop), 3)
    measured = _extremes(table["time"], table[f"drop_{round(100 * drop)}"], 3)
    errors = values - measured[1]
    return {
        "period_error": (times[2] - times[0]) / (measured[0][2] - measured[0][0]) - 1,
        "extreme_error": float(errors[abs(errors).argmax()]),
    }


def hulme(method: str, ka: float = 1, cells: int = 16, stroke: float = 0.03) -> Result:
    """A half-sunk sphere is forced to heave by `stroke` radii, on water half a wavelength deep."""
    radius, length = 1.0, 2 * np.pi / ka
    frequency, depth = math.sqrt(G * ka), max(0.6 * length, 5)
    period = 2 * np.pi / frequency
    path = Motion(Harmonic((0, stroke), period, ramp=2 * period))
    case = _pool(
        method,
        _grid((2.5 * length, depth + 1.5), radius / cells, True),
        depth,
        {"sphere": Body(Sphere((0, depth), radius), motion=path)},
        boundaries={"x+": Beach(depth, 1.5 * length)},
    )
    force = _harmonic(_run(case, 8 * period).history["sphere_force"][:, 1], period, 3) / stroke
    scale, row = 2 / 3 * np.pi * RHO * frequency**2, reference.HULME["ka"] == ka
    added, damping = (force.real + (RHO - 1) * G * np.pi) / scale, -force.imag / scale
    return {
        "mass_error": added / reference.HULME["added_mass"][row][0] - 1,
        "damping_error": damping / reference.HULME["damping"][row][0] - 1,
    }


def piston(method: str, kd: float = 1, cells: int = 32, mirrored: bool = False) -> Result:
    """The height of its waves, against Biésel's (1951). There are `cells` in the depth."""
    depth, stroke, length = 0.4, 0.02, 2 * np.pi * 0.4 / kd
    period = 2 * np.pi / math.sqrt(G * kd / depth * math.tanh(kd))
    grid, sign = _grid((4 * length, 0.5), depth / cells), -1 if mirrored else 1

    def along(x: float) -> float:
        return grid.size[0] - x if mirrored else x

    path = Motion(Harmonic((stroke / 2, 0), period, ramp=2 * period))
    case = _pool(
        method,
        grid,
        depth,
        {"piston": Body(HalfSpace((along(0.103), 0), (sign, 0)), motion=path)},
        boundaries={"x-" if mirrored else "x+": Beach(depth, 1.5 * length)},
        gauges={f"at {k}": gauges.Level(along(length * (1 + k / 8))) for k in range(4)},
    )
    history = _run(case, 14 * period).history
    height = 2 * np.mean([abs(_harmonic(history[name], period, 4)) for name in case.gauges or ()])
    return {"error": height / (stroke * 4 * math.sinh(kd) ** 2 / (math.sinh(2 * kd) + 2 * kd)) - 1}


def synolakis(method: str, cells: int = 40, height: float = 0.28, wet: float = 0.01) -> Result:
    """The highest place on the beach where the water gets `wet` depths deep."""
    table, depth, run = reference.SYNOLAKIS, 0.2, 19.85
    grid = _grid((50 * depth, 1.8 * depth), depth / cells)
    shore, k = 36 * depth, math.sqrt(0.75 * height / (1 + height)) / depth
    crest = shore - depth * (run + math.acosh(math.sqrt(20)) / math.sqrt(0.75 * height))
    x, y = grid.mesh()
    rise = height * depth / np.cosh(k * (x - crest)) ** 2
    speed = math.sqrt(G * depth * (1 + height))
    slope = -2 * k * rise * np.tanh(k * (x - crest))
    fill = ((depth + rise - y) / grid.spacing[1] + 0.5).clip(0, 1)
    flow = np.array([rise / (depth + rise), -y * depth * slope / (depth + rise) ** 2])
    case = Case(
        grid,
        fill=fill,
        velocity=speed * flow * (fill > 0),
        boundaries={"y+": Open()},
        bodies={"beach": Body(HalfSpace((shore, depth), (-1, run)))},
        scheme=Scheme(method),
    )
    reached = [0.0]

    def look(sim: Simulation) -> None:
        depths = (sim.fraction * sim.open_volume).sum(1) / cells
        reached.append((grid.centres[0][(depths < wet).argmax()] - shore) / run / depth)

    _run(case, 55 * math.sqrt(depth / G), every=0.02, callback=look)
    near = abs(table["height"] / height - 1) < 0.1
    measured = np.polyval(np.polyfit(table["height"][near], table["runup"][near], 1), height)
    return {"error": max(reached) / measured - 1}


def ren(method: str, cells: int = 20, inertia: float | None = None, periods: int = 12) -> Result:
    """First harmonics over five periods, and the drift in depths a period."""
    import xarray

    period, depth, kd = 1.2, 0.4, 2 * np.pi * 0.4 / 1.936
    case = cases.floating_box(cells, method=method)
    box = Body(case.bodies["box"].shape, mass=12 / 0.4, inertia=inertia)  # type: ignore[index]
    history = _run(
        cases.floating_box(cells, method=method, bodies={"box": box}), periods * period
    ).history
    found = {
        "heave": history["box_position"][:, 1] / depth,
        "pitch": history["box_rotation"] / kd,
        "surge": history["box_position"][:, 0] / depth,
    }
    result = {}
    for name, values in found.items():
        table = getattr(reference, f"REN_{name.upper()}")
        measured = xarray.DataArray(table["value"], {"time": table["time"] * period})
        ours, theirs = (abs(_harmonic(own, period, 4)) for own in (values, measured))
        result[f"{name}_error"] = ours / theirs - 1
    drifts = [
        np.diff(np.interp(float(own.time[-1]) - np.array([4 * period, 0]), own.time, own))[0] / 4
        for own in (values, measured)
    ]
    return result | {"drift": drifts[0], "drift_error": drifts[0] / drifts[1] - 1}


def couette(method: str, cells: int = 8, viscosity: float = 1, slip: float = 0) -> Result:
    """The torque on a cylinder that spins inside one twice as wide, with `slip` radii of slip."""
    h, fluid = 1 / cells, Fluid(1, viscosity)
    centre, spin = (2 + 2.3 * h, 2 + 2.6 * h), 0.1
    inner = Body(
        Sphere(centre, 1), motion=Motion(rotation=lambda t: spin * t), wall=NoSlip(slip_length=slip)
    )
    bodies = {"inner": inner, "outer": Body(~Sphere(centre, 2))}
    case = Case(
        _grid((4 + 5 * h,) * 2, h),
        fluid,
        fluid,
        gravity=0,
        bodies=bodies,
        scheme=Scheme(method, max_dt=0.1),
    )
    found = _run(case, max(2 / viscosity, 0.5)).bodies
    exact = 4 * np.pi * viscosity * spin / (3 / 4 + 2 * slip)
    return {
        "error": -found["inner"].torque / exact - 1,
        "outer_error": found["outer"].torque / exact - 1,
    }


def settling(
    method: str, cells: int = 8, viscosity: float = 10, density: float = 2, slips: bool = False
) -> Result:
    """A sphere's speed down a tube five times as wide, against Haberman and Sayre's (1958)."""
    fluid, ratio, gravity = Fluid(1, viscosity), 0.2, 0.002 * viscosity**2
    ball = Body(Sphere((0, 15), 1), density, wall=Slip() if slips else NoSlip())
    case = Case(
        _grid((5, 30), 1 / cells, True),
        fluid,
        fluid,
        gravity=gravity,
        boundaries={"x+": NoSlip()},
        bodies={"ball": ball},
        scheme=Scheme(method, max_dt=1 / viscosity),
    )
    speed = -_run(case, 25 / viscosity).bodies["ball"].velocity[1]
    # The tube's factor on Stokes' drag, from the highest power of the ratio down.
    top, bottom = [-0.75857, 0, 0, 0, 0, 1], [0.72603, -1.7068, 0, 2.0865, 0, -2.105, 1]
    if slips:
        top, bottom = [0.75857, 0, 0, 0, 0, 2 / 3], [-0.72603, 1.1378, 0, 0, 0, -1.4034, 1]
    drag = 6 * np.pi * viscosity * np.polyval(top, ratio) / np.polyval(bottom, ratio)
    return {"error": speed * drag / (4 / 3 * np.pi * (density - 1) * gravity) - 1}


def wetted(
    method: str, angle: float = 60, degrees: float = 20, cells: int = 12, slips: bool = True
) -> Result:
    """Half a drop relaxes on a slanted plane, towards the cap that has its area and centroid."""
    slope, grid = math.radians(degrees), _grid((6, 5), 1 / cells)
    middle, normal = np.array([3.02, 2.23]), np.array([-math.sin(slope), math.cos(slope)])
    wall = (Slip if slips else NoSlip)(contact_angle=angle)
    case = Case(
        grid,
        Fluid(1, 0.2),
        Fluid(1e-3, 1e-3),
        surface_tension=1,
        gravity=0,
        fill=Sphere(middle, 1),
        bodies={"plane": Body(HalfSpace(middle, normal), wall=wall)},
        scheme=Scheme(method),
    )
    sim = _run(case, 25)
    way, area = measure.centroid(sim) - middle, measure.volume(sim)

    def height(own: float) -> float:
        """Of a cap's centroid, over the root of its area."""
        cap = own - math.sin(own) * math.cos(own)
        return (2 / 3 * math.sin(own) ** 3 / cap - math.cos(own)) / math.sqrt(cap)

    found = brentq(lambda own: height(own) - way @ normal / math.sqrt(area), 0.01, 3.14)
    return {
        "error": math.degrees(found) - angle,
        "slid": float(way @ normal[::-1].dot(np.diag([1, -1])) * cells),
        "capillary_number": 0.2 * float(abs(sim.velocity).max()),
        "force": float(np.linalg.norm(sim.bodies["plane"].force)),
    }


def slip_sphere(method: str, cells: int = 16) -> Result:
    """Its drag in a tube three times as wide, against Haberman and Sayre's (1958) for a bubble."""
    speed, viscosity, x = 1e-5, 1e4, 1 / 3
    case = Case(
        _grid((3, 10), 1 / cells, True),
        Fluid(RHO, viscosity),
        gravity=0,
        fill=Box((0, 0), (3, 10)),
        boundaries={"y-": Inlet(speed), "y+": Open(fraction=1), "x+": NoSlip((0, speed))},
        bodies={"ball": Body(Sphere((0, 5), 1), wall=Slip())},
        scheme=Scheme(method, max_dt=1),
    )
    tube = (1 + 1.13786 * x**5) / (1 - 1.4034 * x + 1.13786 * x**5 - 0.72603 * x**6)
    drag = _run(case, 10).bodies["ball"].force[1]
    return {"error": drag / (4 * np.pi * viscosity * speed * tube) - 1}


def false_friction(method: str, slope: tuple[int, int] = (1, 3)) -> Result:
    """The friction coefficient of a periodic channel with slanted slip walls, 20 cells apart."""
    rise, run = slope
    rows, angle = rise * round(40 * math.hypot(*slope) / run / rise), math.atan2(*slope)
    stream, water = np.array([math.cos(angle), math.sin(angle)]), Fluid(RHO, 1e-3)
    wall = Region(lambda x, y: abs((y - x * rise / run + 1.23) % rows - rows / 2) * stream[0] - 10)
    case = Case(
        _grid((rows * run // rise, rows), 1),
        water,
        water,
        gravity=0,
        velocity=tuple(stream),
        boundaries={side: Periodic() for side in ("x-", "x+", "y-", "y+")},
        bodies={"wall": Body(wall, wall=Slip())},
        scheme=Scheme(method),
    )
    sim, momenta = Simulation(case), []
    for time in (100, 200):
        sim.run(time, progress=False)
        momenta.append(stream @ (sim.velocity * sim.open_volume).sum((1, 2), float))
    return {"coefficient": -np.diff(momenta)[0] / 100 / (case.grid.size[0] / stream[0])}
