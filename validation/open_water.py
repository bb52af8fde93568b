"""Shaken tanks, flumes and waves, against theory and experiments."""

import math
from typing import Any

import numpy as np

from nn4pdes import (
    Beach,
    Box,
    Case,
    Fluid,
    Grid,
    Harmonic,
    Inlet,
    Motion,
    NoSlip,
    Open,
    Scheme,
    Series,
    Simulation,
    Sphere,
    Waves,
    gauges,
    reference,
)

from .flows import Result

G = 9.81


def _history(case: Case, until: float) -> Any:
    sim = Simulation(case)
    sim.run(until, progress=False)
    return sim.history


def _evenly(history: Any, start: float, end: float, count: int) -> Any:
    return history.interp(time=np.linspace(start, end, count, endpoint=False))


def swayed_tank(method: str, cells: int = 64, tuning: float = 0.8, ndim: int = 2) -> Result:
    """The level near a wall, from rest, against the sum of linear modes (Faltinsen, 1978)."""
    length, depth, amplitude, place = 1.0, 0.4, 0.002, 0.05
    k = np.pi * np.arange(1, 200, 2) / length
    own = np.sqrt(G * k * np.tanh(k * depth))
    forced = tuning * own[0]
    along = [0] * (ndim - 2)
    case = Case(
        Grid((*[3] * len(along), cells, cells * 3 // 4), (*[3 / cells] * len(along), length, 0.75)),
        fill=Box((0,) * ndim, (length,) * (ndim - 1) + (depth,)),
        frame=Motion(Harmonic((*along, amplitude, 0), 2 * np.pi / forced)),
        gauges={"level": gauges.Level(*along, place)},
        scheme=Scheme(method),
    )
    level = _history(case, 5 * 2 * np.pi / forced)["level"] - depth
    t = level.time.values[:, None]
    size = -4 * amplitude * forced**2 * np.tanh(k * depth) / (length * k * (own**2 - forced**2))
    exact = (size * (np.sin(forced * t) - forced / own * np.sin(own * t))) @ np.cos(k * place)
    return {"error": float(np.linalg.norm(level - exact) / np.linalg.norm(exact))}


def spun_cylinder(method: str, cells: int = 32, until: float = 6) -> Result:
    """Syrup is spun up in a second. The error is the level's largest, in cells."""
    radius, depth, spin, h = 0.1, 0.08, 10.0, 0.2 / cells
    places = {f"at {k}": (0.1 + k * h * 0.8, 0.1 + k * h * 0.6) for k in range(cells // 2 - 1)}
    grid = Grid((cells,) * 3, (0.2,) * 3)
    case = Case(
        grid,
        Fluid(1000, 2),
        fill=Box((0, 0, 0), (0.2, 0.2, depth)),
        obstacle=np.hypot(*np.subtract(grid.mesh()[:2], 0.1)) > radius,
        boundaries={"z-": NoSlip(), "z+": Open()},
        frame=Motion(rotation=lambda t: (0, 0, spin * (t * t / 2 if t < 1 else t - 0.5))),
        gauges={name: gauges.Level(*place) for name, place in places.items()},
        scheme=Scheme(method),
    )
    sim = Simulation(case)
    sim.run(until, progress=False)
    squares = np.array([(x - 0.1) ** 2 + (y - 0.1) ** 2 for x, y in places.values()])
    exact = depth + spin**2 / (2 * G) * (squares - radius**2 / 2)
    found = sim.history.isel(time=-1).to_array().values
    speed = abs(sim.velocity * (sim.fraction > 0.5)).max()
    return {"error": float(abs(found - exact).max() / h), "speed": float(speed)}


def _spheric_lags(method: str, cells: int) -> Any:
    """An impact is the highest pressure within half a period of the measured one."""
    roll, size = reference.SPHERIC_10_ROLL, (0.9, 0.508)
    case = Case(
        Grid((cells, round(cells * size[1] / size[0])), size),
        Fluid(998, 8.94e-4),
        surface_tension=0.0728,
        fill=Box((0, 0), (0.9, 0.093)),
        boundaries={side: NoSlip() for side in ("x-", "x+", "y-", "y+")},
        frame=Motion(
            rotation=Series(roll["time"], np.radians(roll["roll"]), "spline"), about=(0.45, 0)
        ),
        gauges={"sensor": gauges.Pressure((0, 0.093)), "air": gauges.Pressure((0.45, 0.5))},
        scheme=Scheme(method),
    )
    history = _history(case, 8)
    pressure, measured = history["sensor"] - history["air"], reference.SPHERIC_10_IMPACTS["time"]
    found = [float(pressure.sel(time=slice(t - 0.7, t + 0.7)).idxmax()) for t in measured]
    return found - measured


def spheric_10(method: str, grids: tuple[int, ...] = (290, 300, 310)) -> Result:
    """The later impacts are chaotic, so each one's lag is its mean over several grids."""
    each = np.array([_spheric_lags(method, cells) for cells in grids])
    lags = each.mean(0)
    return {"lag": float(lags[abs(lags).argmax()]), "lags": each.tolist()}


def lobovsky(method: str, cells: int = 322) -> Result:
    """Each sensor's place in its measured band: from -1 at its low edge to 1 at its high one."""
    table, depth = reference.LOBOVSKY, 0.3
    case = Case(
        Grid((cells, round(cells * 0.9 / 1.61)), (1.61, 0.9)),
        Fluid(997, 8.87e-4),
        fill=Box((0, 0), (0.6, depth)),
        boundaries={"y+": Open(), "y-": NoSlip(), "x+": NoSlip()},
        gauges={f"at {z}": gauges.Pressure((1.61, z)) for z in table["height"]},
        scheme=Scheme(method),
    )
    unit = math.sqrt(depth / G)
    means = _evenly(_history(case, 5.5 * unit), 3.5 * unit, 5.5 * unit, 2000).mean("time")
    found = means.to_array().values / (997 * G * depth)
    places = (2 * found - table["low"] - table["high"]) / (table["high"] - table["low"])
    return {"place": float(places[abs(places).argmax()]), "places": places.tolist()}


def flume(method: str, cells: int = 20, depth: float = 0.213, speed: float = 0.4) -> Result:
    """The level's largest error over 20 s, in cells. There are `cells` in 0.2 m."""
    h, size = 0.2 / cells, (3.0, 0.4)
    case = Case(
        Grid(tuple(round(own / h) for own in size), size),
        fill=Box((0, 0), (3, depth)),
        velocity=(speed, 0),
        boundaries={"x-": Inlet(speed, level=depth), "x+": Open(level=depth), "y+": Open()},
        gauges={f"at {x}": gauges.Level(x) for x in (0.2, 1.0, 2.0, 2.8)},
        scheme=Scheme(method),
    )
    return {"error": float(abs(_history(case, 20).to_array() - depth).max() / h)}


def weir(method: str, cells: int = 300) -> Result:
    """The discharge over that of critical flow at the head that it builds up, less 1."""
    crest, rate, nose = 0.2, 0.06, 0.1
    body = Box((1.5, 0), (2.5, crest)) | Box((1.5 - nose, 0), (1.5, crest - nose))
    case = Case(
        Grid((3 * cells // 2, cells // 4), (3.0, 0.5)),
        fill=Box((0, 0), (1.6, crest + 0.1)),
        obstacle=body | Sphere((1.5, crest - nose), nose),
        boundaries={"x-": Inlet.discharge(rate, level=crest), "x+": Open(), "y+": Open()},
        gauges={"level": gauges.Level(0.8), "flow": gauges.Discharge(x=2.0)},
        scheme=Scheme(method),
    )
    mean = _evenly(_history(case, 30), 20, 30, 1000).mean("time")
    level, flow = float(mean["level"]), float(mean["flow"])
    head = level - crest + (rate / level) ** 2 / (2 * G)
    critical = math.sqrt(G * (2 / 3 * head) ** 3)
    return {"error": rate / critical - 1, "gauge_error": flow / rate - 1}


def regular_waves(
    method: str, cells: float = 6, free: int = 5, periods: int = 30, mirrored: bool = False
) -> Result:
    """Of steepness 0.03, at `cells` in a height. All is from the last five periods."""
    height, depth, period, length = 0.06, 0.4, 1.2265, 2.0
    h, size = height / cells, (length * (free + 2), 0.56)
    places = length + np.arange(8 * free + 1) * length / 8
    ends = ("x+", "x-") if mirrored else ("x-", "x+")
    case = Case(
        Grid((round(size[0] / h), round(size[1] / h)), size),
        fill=Box((0, 0), (size[0], depth)),
        boundaries={
            ends[0]: Waves(height, period, depth),
            ends[1]: Beach(depth, length),
            "y+": Open(),
        },
        gauges={f"at {x}": gauges.Level(size[0] - x if mirrored else x) for x in places},
        scheme=Scheme(method),
    )
    history = _evenly(
        _history(case, periods * period), (periods - 5) * period, periods * period, 1000
    )
    levels = history.to_array().values
    heights = np.ptp(levels.reshape(len(places), 5, -1), axis=2).mean(1) / height - 1
    # The first harmonic is a wave each way, whose lengths are taken from its phases.
    first = levels @ np.exp(2j * np.pi * history.time.values / period)
    k = np.polyfit(places, np.unwrap(np.angle(first)), 1)[0]
    ways = np.exp(1j * k * np.outer(places[-9:], (1, -1)))
    onward, back = abs(np.linalg.lstsq(ways, first[-9:], rcond=None)[0])
    return {
        "height_error": float(heights[abs(heights).argmax()]),
        "reflection": float(back / onward),
        "drift": float((levels.mean() - depth) / height),
        "steepness": float(height * k / (2 * np.pi)),
    }


def luth(method: str, cells: int = 40) -> Result:
    """The rms errors over the waves' rms, with one shift in time that best fits the first three.

    There are `cells` in the depth. The incident height is that which matches the first gauge's rms.
    """
    table, depth, period, start, h = reference.LUTH, 0.4, 2.02, 2.0, 0.4 / cells
    places, size = np.unique(table["place"]), (27.0, 0.46)
    bed = ((6, 12, 14, 17), (0, 0.3, 0.3, 0))
    grid = Grid((round(size[0] / h), round(size[1] / h)), size)
    case = Case(
        grid,
        fill=Box((0, 0), (size[0], depth)),
        obstacle=grid.mesh()[1] < np.interp(grid.mesh()[0] + start, *bed),
        boundaries={"x-": Waves(0.0215, period, depth), "x+": Beach(depth, 5), "y+": Open()},
        gauges={f"at {x}": gauges.Level(x - start) for x in places},
        scheme=Scheme(method),
    )
    history = _history(case, table["time"].max() + period / 2)

    def error(x: float, shift: float) -> float:
        own = table["place"] == x
        found = np.interp(table["time"][own] + shift, history.time, history[f"at {x}"]) - depth
        return float(
            np.linalg.norm(found - table["elevation"][own])
            / np.linalg.norm(table["elevation"][own])
        )

    def errors(fitted: np.ndarray) -> list[float]:
        shifts = np.linspace(-period / 2, period / 2, 405)
        shift = min(shifts, key=lambda own: sum(error(x, own) ** 2 for x in fitted))
        return [error(x, shift) for x in places]

    return {"errors": errors(places[:3]), "errors_by_first": errors(places[:1])}


def random_sea(method: str, cells: float = 8, periods: int = 150, seed: int = 0) -> Result:
    """Four times the rms of the surface, half a wavelength beyond the zone, over that asked for."""
    height, period, depth = 0.05, 1.2, 0.4
    h, size = height / cells, (7.0, 0.52)
    sea = Waves.jonswap(height, period, depth, seed=seed)
    case = Case(
        Grid((round(size[0] / h / 2), round(size[1] / h)), size),
        fill=Box((0, 0), (size[0], depth)),
        boundaries={"x-": sea, "x+": Beach(depth, 3), "y+": Open()},
        gauges={"level": gauges.Level(3.0)},
        scheme=Scheme(method),
    )
    end = (periods + 5) * period
    level = _evenly(_history(case, end), 5 * period, end, 40 * periods)["level"]
    return {"error": float(4 * level.std() / height - 1)}
