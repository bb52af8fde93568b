"""Flows that do not follow the grid, each on several grids. tests/ runs the coarser ones."""

import dataclasses
import math

import numpy as np

from nn4pdes import (
    AIR,
    Box,
    Case,
    Fluid,
    Grid,
    Periodic,
    Region,
    Scheme,
    Simulation,
    Sphere,
    cases,
    measure,
)

from .flows import G, Result

WAVE_AMPLITUDE = 0.01


def _periodic(axes: str) -> dict[str, Periodic]:
    return {axis + sign: Periodic() for axis in axes for sign in "-+"}


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values, dtype=float))))


def _speed(velocity: np.ndarray) -> np.ndarray:
    return np.linalg.norm(velocity, axis=0)


def taylor_green(method: str, cells: int) -> Result:
    """Inviscid vortices, which are steady, to t = 2."""
    grid = Grid((cells, cells), (1, 1))
    x, y = 2 * np.pi * np.array(grid.mesh())
    exact = np.array([-np.cos(x) * np.sin(y), np.sin(x) * np.cos(y)])
    case = Case(grid, Fluid(1, 0), Fluid(1, 0), 0, 0, None, exact, None, _periodic("xy"))
    sim = Simulation(dataclasses.replace(case, scheme=Scheme(method)))
    energy = measure.kinetic_energy(sim)
    sim.run(2)
    return {
        "energy_lost": 1 - measure.kinetic_energy(sim) / energy,
        "error": _rms(_speed(sim.velocity) - _speed(exact)),
    }


def splash(method: str, cells: int = 128) -> Result:
    """The height of the column's centroid at 0.5 s, against that with steps a tenth as long."""

    def height(**scheme: float) -> float:
        sim = Simulation(cases.dam_break(cells, method=method, **scheme))
        sim.run(0.5)
        return measure.centroid(sim)[1]

    return {"error": height() / height(courant=0.05) - 1}


def carried_drop(
    method: str, cells: int, ratio: float = 1, stream: tuple[float, ...] = (1, 0)
) -> Result:
    """Popinet's (2009) drop of diameter 0.4 in a uniform stream, at Laplace number 12,000.

    The error is the largest over time of the box's rms difference from the stream.
    """
    ndim, viscosity = len(stream), math.sqrt(0.4 / 12000)
    case = Case(
        Grid((cells,) * ndim, (1,) * ndim),
        Fluid(1, viscosity),
        Fluid(1 / ratio, viscosity * (1 if ratio == 1 else 0.018)),
        surface_tension=1,
        gravity=0,
        fill=Sphere((0.5,) * ndim, 0.2),
        velocity=stream,
        boundaries=_periodic("".join(axis for axis, u in zip("xyz", stream) if u)),
        scheme=Scheme(method),
    )
    sim, errors = Simulation(case), []
    uniform = np.reshape(stream, (ndim,) + (1,) * ndim)
    sim.run(1, each_step=lambda sim: errors.append(_rms(_speed(sim.velocity - uniform))))
    return {"error": max(errors)}


def prosperetti_amplitude(time: np.ndarray, case: Case, wavenumber: float) -> np.ndarray:
    """Prosperetti's (1981) viscous wave, from its Laplace transform by Talbot's contour in the
    form of Abate and Valkó (2004)."""
    (heavy, mu_l), (light, mu_g) = ((f.density, f.viscosity) for f in (case.liquid, case.gas))
    k, nodes = wavenumber, 48
    squared = -case.gravity_vector[-1] * k * (heavy - light) / (heavy + light)
    angle = np.pi * np.arange(1, nodes) / nodes
    path = np.append(1, angle * (1 / np.tan(angle) + 1j))
    weight = np.append(0.5, 1 + 1j * (angle + (angle / np.tan(angle) - 1) / np.tan(angle)))
    scale = 2 * nodes / (5 * time[:, None])
    s = scale * path
    a, b = k - np.sqrt(k * k + s * heavy / mu_l), k - np.sqrt(k * k + s * light / mu_g)
    terms = -heavy * light * s + k * (mu_g - mu_l) * (light * a - heavy * b)
    terms += (k * (mu_l - mu_g)) ** 2 * a * b / s
    damping = 4 * k * terms / ((heavy + light) * (heavy * b + light * a))
    transform = (1 - squared / (s * s + damping * s + squared)) / s
    return (scale / nodes * np.exp(s * time[:, None]) * transform * weight).real.sum(1)


def viscous_wave(method: str, cells: int) -> Case:
    fill = Region(lambda x, y: y - 1 - WAVE_AMPLITUDE * np.cos(2 * np.pi * x))
    fluids = Fluid(1, 0.018257), Fluid(0.1, 0.018257)
    return Case(Grid((cells, 2 * cells), (1, 2)), *fluids, 0, 50, fill, scheme=Scheme(method))


def wave_error(case: Case, times: np.ndarray, depths: np.ndarray) -> float:
    """The rms error of its amplitude over the first, from each column's depth in cells."""
    cells = case.grid.shape[0]
    # A column holds the mean of the wave over its width.
    mode = np.cos(2 * np.pi * case.grid.centres[0]) * 2 / cells**2 / np.sinc(1 / cells)
    return _rms(depths @ mode / WAVE_AMPLITUDE - prosperetti_amplitude(times, case, 2 * np.pi))


def gravity_wave(method: str, cells: int) -> Result:
    sim, rows = Simulation(viscous_wave(method, cells)), []
    sim.run(1.66, each_step=lambda s: rows.append((s.time, s.fraction.sum(1, dtype=float))))
    return {"error": wave_error(sim.case, *map(np.array, zip(*rows)))}


def air_over_wave(method: str, cells: int, level: float = 0.5, travels: bool = False) -> Result:
    """The air's top speed in four periods of a wave 1 m long, over the surface's in theory."""
    grid, amplitude, k = Grid((cells, cells), (1, 1)), 0.01, 2 * np.pi
    frequency = math.sqrt(G * k * math.tanh(k * level))
    fill = Region(lambda x, y: y - level - amplitude * np.cos(k * x))
    (x, y), liquid = grid.mesh(), fill.fraction(grid)
    decay = amplitude * frequency * np.exp(-k * abs(y - level)) * travels
    along = (1001 * liquid - 1) / (999 * liquid + 1)
    velocity = decay * np.array([along * np.cos(k * x), np.sin(k * x)])
    sim = Simulation(
        Case(grid, fill=fill, velocity=velocity, boundaries=_periodic("x"), scheme=Scheme(method))
    )
    speeds = []
    sim.run(8 * np.pi / frequency, each_step=lambda sim: speeds.append(_speed(sim.velocity).max()))
    return {"ratio": float(max(speeds)) / (amplitude * frequency)}


def tilted_pool(
    method: str, shape: tuple[int, ...], degrees: float, ground: str = "", until: float = 60
) -> Result:
    """The water's top speed in the first 5 s, and in all. `ground` may be a beach or a ball."""
    ndim, tilt = len(shape), math.radians(degrees)
    across = (1.0,) if ndim == 2 else (0.8, 0.6)
    up = np.array([*(-math.sin(tilt) * share for share in across), math.cos(tilt)])
    obstacles = {
        "": None,
        "beach": Region(lambda *x: x[-1] - 0.9 * x[0] - 0.1 * x[-2] + 0.05),
        "ball": Sphere((0.47,) * ndim, 0.2) | Box((0.1,) * ndim, (0.2,) * (ndim - 1) + (0.8,)),
    }
    case = Case(
        Grid(shape, (1,) * ndim),
        gravity=tuple(-G * up),
        fill=Region(lambda *x: sum(n * (place - 0.5) for n, place in zip(up, x)) + 0.013),
        obstacle=obstacles[ground],
        scheme=Scheme(method),
    )
    sim, speeds = Simulation(case), []
    sim.run(
        until, 0.1, callback=lambda s: speeds.append(_speed(s.velocity)[s.fraction > 0.5].max())
    )
    return {"early": float(max(speeds[:50])), "late": float(max(speeds))}


def spinning_drop(method: str, radius: int, tension: float = 0.07) -> Result:
    """The angular momentum that a viscous drop in air loses in half a radian."""
    grid = Grid((4 * radius,) * 2, (0.03, 0.03))
    x, y = np.array(grid.mesh()) - 0.015
    velocity = 10 * np.array([-y, x]) * (np.hypot(x, y) < 0.012)
    drop = Sphere((0.015, 0.015), 0.0075)
    sim = Simulation(
        Case(grid, Fluid(1000, 1), AIR, tension, 0, drop, velocity, scheme=Scheme(method))
    )

    def spin() -> float:
        return ((1 + 999 * sim.fraction) * (x * sim.velocity[1] - y * sim.velocity[0])).sum()

    start = spin()
    sim.run(0.05)
    return {"lost": float(1 - spin() / start)}


def ringing_drop(
    method: str, cells: int, shift: tuple[float, float] = (0, 0), turn: float = 0
) -> Result:
    """Popinet's (2009) inviscid 2D drop of diameter 0.2 in its second mode, moved by `shift` cells
    and turned by `turn` radians. The frequency is from a fit to the kinetic energy."""
    from scipy.optimize import curve_fit

    def level(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        x, y = x - 0.5 - shift[0] / cells, y - 0.5 - shift[1] / cells
        return np.hypot(x, y) - 0.1 * (1 + 0.05 * np.cos(2 * (np.arctan2(y, x) - turn)))

    def energy(time: np.ndarray, size: float, decay: float, frequency: float) -> np.ndarray:
        return size * np.exp(-decay * time) * (1 - np.cos(2 * frequency * time))

    grid, rows = Grid((cells, cells), (1, 1)), []
    sim = Simulation(
        Case(grid, Fluid(1, 0), Fluid(1e-3, 0), 1, 0, Region(level), scheme=Scheme(method))
    )
    sim.run(1, each_step=lambda sim: rows.append((sim.time, measure.kinetic_energy(sim))))
    time, kinetic = np.array(rows).T
    exact = math.sqrt(6 / (1.001 * 0.1**3))
    trials = exact * np.linspace(0.7, 1.3, 241)
    nearest = trials[(np.cos(2 * trials[:, None] * time) @ (kinetic - kinetic.mean())).argmin()]
    (_, decay, frequency), _ = curve_fit(energy, time, kinetic, (kinetic.max() / 2, 1, nearest))
    return {"frequency_error": float(frequency / exact - 1), "decay": float(decay)}
