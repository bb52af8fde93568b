"""Viscous flows with exact solutions, at steps far beyond viscosity's explicit limit."""

import math

import numpy as np

from nn4pdes import Box, Case, Fluid, Grid, NoSlip, Open, Periodic, Region, Scheme, Simulation

from .flows import G, Result


def ripple(
    method: str,
    viscosity: float,
    level: float = 0,
    amplitude: float = 0.25,
    cells: int = 24,
    dtype: str = "float32",
    **scheme: float,
) -> Result:
    """Half a ripple on syrup 5 cm deep levels out, against Stokes flow's rate.

    `level` and `amplitude` are in cells. It is timed over the same share of its decay at any
    viscosity.
    """
    grid, k = Grid((cells, cells * 5 // 4), (0.05, 0.0625)), 2 * np.pi / 0.1
    h, x = grid.spacing[0], grid.centres[0]
    depth, span = 0.05 + level * h, 0.04 * viscosity / 30
    q = k * depth
    exact = (
        999 * G / (2 * viscosity * k) * (np.sinh(q) * np.cosh(q) - q) / (np.cosh(q) ** 2 + q * q)
    )
    case = Case(
        grid,
        Fluid(1000, viscosity),
        fill=Region(lambda x, y: y - depth - amplitude * h * np.cos(k * x)),
        boundaries={"y-": NoSlip()},
        scheme=Scheme(method, **scheme),
    )
    sim, sizes = Simulation(case, dtype=dtype), []
    for end in (span, 2 * span):
        sim.run(end)
        sizes.append(sim.fraction.sum(1, dtype=float) @ np.cos(k * x))
    return {"error": float(math.log(sizes[0] / sizes[1]) / span / exact - 1), "steps": sim.steps}


def gravity_current(method: str, cells: int, axisymmetric: bool = False) -> Result:
    """A heap of syrup spreads on a floor, against Huppert's (1982) similarity solution.

    It starts in that solution's shape, 1 cm high and 10 cm long, and spreads by half as much again.
    `cells` are over its first height. The front is from the liquid's second moment.
    """
    height, length, viscosity = 0.01, 0.1, 10.0
    grid = Grid((8 * cells, cells * 5 // 4), (0.2, 1.25 * height), axisymmetric)
    case = Case(
        grid,
        Fluid(1000, viscosity),
        fill=Region(lambda x, y: (y / height) ** 3 + (x / length) ** 2 - 1),
        boundaries={"y-": NoSlip(), "y+": Open()},
        scheme=Scheme(method),
    )
    # The front goes as this root of the time, and its speed is the flux over the depth there.
    root, x = 8 if axisymmetric else 5, grid.centres[0]
    age = 9 * viscosity * length**2 / (2 * root * 999 * G * height**3)

    def width() -> float:
        volumes = sim.fraction.sum(1, dtype=float) * (x if axisymmetric else 1)
        return math.sqrt(volumes @ x**2 / volumes.sum())

    sim = Simulation(case)
    start, ratio = width(), 1.5 ** (5 / root)
    sim.run(age * (ratio**root - 1))
    return {"error": width() / start / ratio - 1, "steps": sim.steps}


def channel(method: str, power: float, plug: float, cells: int = 32) -> Result:
    """Herschel-Bulkley flow between plates, whose plug is this share of the gap.

    The error is the largest in the profile, over the speed in the middle.
    """
    half, force, consistency = 0.01, 1000 * G, 20.0
    liquid = Fluid(1000, consistency, power, plug * force * half)
    grid = Grid((4, cells), (8 * half / cells, 2 * half))
    case = Case(
        grid,
        liquid,
        gravity=(G, 0),
        fill=Box((0, 0), grid.size),
        boundaries={"x-": Periodic(), "x+": Periodic(), "y-": NoSlip(), "y+": NoSlip()},
        scheme=Scheme(method),
    )
    sheared = np.maximum(abs(grid.centres[1] - half) - plug * half, 0)
    order = 1 + 1 / power
    exact = (force / consistency) ** (1 / power) * ((half - plug * half) ** order - sheared**order)
    sim = Simulation(case)
    sim.run(1)
    return {"error": float(abs(sim.velocity[0] * order - exact).max() / exact.max())}
