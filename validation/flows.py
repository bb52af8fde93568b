"""The experiments. Each returns plain numbers and lists; tests/ runs coarse versions of them."""

import math
from typing import Any

import numpy as np

from nn4pdes import (
    Box,
    Case,
    Grid,
    Open,
    Periodic,
    Region,
    Scheme,
    Simulation,
    Sphere,
    cases,
    measure,
)
from nn4pdes import reference as published

Result = dict[str, Any]
G, WIDTH, HEIGHT = 9.81, 0.064, 0.128
TENSION, RADIUS = 0.0728, 1e-3
# The mean of interFoam and Basilisk, at t sqrt(2 g / w0) = 1, 2, 3, 4 on 128² cells.
PEER_FRONTS = (1.53, 2.64, 4.04, 5.65)
PEER_CENTROID = 0.1095


def thickness(fraction: np.ndarray) -> float:
    """Mixed cells for each cell's length of interface."""
    length = np.sqrt(sum(slope**2 for slope in np.gradient(fraction.astype(float)))).sum()
    return float(((fraction > 0.05) & (fraction < 0.95)).sum() / length)


def drift(sim: Simulation, volume: float) -> float:
    return abs((measure.volume(sim) + measure.outflow(sim)) / volume - 1)


def column(method: str, cells: int = 128, until: float = 1.0, **scheme: Any) -> Result:
    sim = Simulation(cases.dam_break(cells, method=method, **scheme))
    volume, energy, rows, fronts = measure.volume(sim), measure.energy(sim), [], []

    def watch(sim: Simulation) -> None:
        if sim.steps % 10 == 0:
            overshoot = max(-sim.fraction.min(), sim.fraction.max() - 1, 0)
            gain = measure.energy(sim) / energy - 1
            rows.append([drift(sim, volume), overshoot, thickness(sim.fraction), gain])

    for time in (1, 2, 3, 4):
        sim.run(time / math.sqrt(2 * G / WIDTH), each_step=watch)
        fronts.append(measure.front(sim) / WIDTH)
    sim.run(until, each_step=watch)
    worst = dict(zip(("drift", "overshoot", "thickness", "energy_gain"), np.max(rows, 0).tolist()))
    return worst | {
        "fronts": fronts,
        "front_error": float(abs(np.divide(fronts, PEER_FRONTS) - 1).max()),
    }


def column_3d(method: str, cells: int = 64) -> Result:
    sim = Simulation(cases.dam_break(cells, 3, method=method))
    sim.run(0.15)
    asymmetry = abs(sim.fraction - sim.fraction.transpose(1, 0, 2)).sum() / sim.fraction.sum()
    return {
        "centroid_error": measure.centroid(sim)[2] / PEER_CENTROID - 1,
        "asymmetry": float(asymmetry),
    }


def still_pool(method: str, shape: tuple[int, ...] = (64, 64), depth: float = 0.2) -> Result:
    ndim = len(shape)
    case = Case(
        Grid(shape, (0.512,) * ndim),
        fill=Box((0,) * ndim, (1,) * (ndim - 1) + (depth,)),
        boundaries={"xyz"[ndim - 1] + "+": Open()},
        scheme=Scheme(method),
    )
    sim, speeds = Simulation(case), []
    sim.run(2.0, 0.05, callback=lambda sim: speeds.append(float(abs(sim.velocity).max())))
    exact = G * (1000 * (depth - case.grid.centres[-1][0]) + 0.512 - depth)
    return {
        "speed": max(speeds),
        "pressure_error": float(abs(sim.pressure[..., 0] / exact - 1).max()),
    }


def martin_moyce(method: str, coarsen: int = 1) -> Result:
    """Model 1. `lead` is how much sooner than the experiment's the front reaches each place."""
    front, height = published.MARTIN_MOYCE_FRONT, published.MARTIN_MOYCE_HEIGHT
    changes = {} if method == "compressive" else {"scheme": Scheme(method)}
    sim = Simulation(cases.paper_model(1, coarsen, **changes))
    rows = [(0.0, WIDTH, HEIGHT)]
    sim.run(
        0.6,
        0.002,
        callback=lambda s: rows.append((s.time, measure.front(s), measure.column_height(s))),
    )
    time, fronts, heights = np.array(rows).T
    front_time, height_time = time * math.sqrt(2 * G / WIDTH), time * math.sqrt(2 * G / HEIGHT)
    early = front_time < 5
    lead = front["time"] - np.interp(front["front"], fronts[early] / WIDTH, front_time[early])
    error = np.interp(height["time"], height_time, heights / HEIGHT) - height["height"]
    return {
        "front": [front_time[early].tolist(), (fronts[early] / WIDTH).tolist()],
        "height": [height_time.tolist(), (heights / HEIGHT).tolist()],
        "lead": float(abs(lead).max()),
        "height_error": float(abs(error).max()),
    }


def shed(sim: Simulation) -> float:
    """The share of the gas that is more than three cells from the largest bubble."""
    from scipy import ndimage

    gas = (1 - sim.fraction.astype(float)).clip(0, 1)
    labels, _ = ndimage.label(gas > 0.5)
    near = ndimage.binary_dilation(
        labels == 1 + np.bincount(labels.ravel())[1:].argmax(), iterations=3
    )
    if sim.case.grid.axisymmetric:
        gas = gas * sim.case.grid.centres[0][:, None]
    return float(gas[~near].sum() / gas.sum())


def risen_bubble(
    method: str, diameter: float, cells: int, until: float | None = None
) -> tuple[Simulation, Result]:
    """The fields are moved down as the bubble rises, so that a short tank serves.

    The speed is the centroid's over the last tenth of the run.
    """
    sim = Simulation(cases.rising_bubble(diameter, cells, width=3, height=8, method=method))
    h, volume = sim.case.grid.spacing[1], measure.bubble(sim).volume
    # Several times the time that the bubble takes to reach its speed.
    until = until or min(0.15, 100 * diameter)
    moved, rows, lost = 0, [], 0.0

    def follow(sim: Simulation) -> None:
        nonlocal moved, lost
        now = measure.bubble(sim)
        rows.append((sim.time, now.centroid[1] + moved * h, now.aspect_ratio))
        lost = max(lost, shed(sim) + 1 - now.volume / volume)
        if now.centroid[1] > 5.5 * diameter:
            moved += cells
            with sim.edit() as fields:
                for field, incoming in ((fields.fraction, 1), (fields.velocity, 0)):
                    field[...] = np.roll(field, -cells, -1)
                    field[..., -cells:] = incoming

    sim.run(until, until / 200, callback=follow)
    time, height, aspect = np.array(rows[-21:]).T
    return sim, {
        "diameter": diameter,
        "cells": cells,
        "speed": float(np.polyfit(time, height, 1)[0]),
        "aspect_ratio": float(aspect.mean()),
        "shed": lost,
    }


def bubble(method: str, diameter: float, cells: int, until: float | None = None) -> Result:
    return risen_bubble(method, diameter, cells, until)[1]


def duineveld(method: str, radius: float, cells: int) -> Result:
    """The measurements scatter by about 2%, so they are compared through a cubic fit."""
    result, table, shapes = (
        bubble(method, 2 * radius, cells),
        published.DUINEVELD,
        published.HERRADA_EGGERS,
    )
    speed = np.polynomial.Polynomial.fit(table["radius"], table["speed"], 3)(radius)
    result["speed_error"] = result["speed"] / speed - 1
    if radius >= shapes["radius"][0]:
        result["aspect_error"] = (
            result["aspect_ratio"] / np.interp(radius, shapes["radius"], shapes["aspect_ratio"]) - 1
        )
    return result


def _rise(case: Case, until: float) -> tuple[Simulation, np.ndarray]:
    """Rows of time, centroid, speed and circularity."""
    sim, rows = Simulation(case), [(0.0, 0.5, 0.0, 1.0)]

    def record(sim: Simulation) -> None:
        now, roundness = measure.bubble(sim), measure.circularity(sim) if case.grid.ndim == 2 else 1
        rows.append((sim.time, now.centroid[-1], now.speed, roundness))

    sim.run(until, 0.02, callback=record)
    return sim, np.array(rows).T


def hysing(method: str, case: int, cells: int = 80) -> Result:
    table = published.HYSING_1 if case == 1 else published.HYSING_2
    sim, (time, centroid, speed, circularity) = _rise(cases.hysing(case, cells, method=method), 3)
    result = {
        "speed": [time.tolist(), speed.tolist()],
        "speed_error": speed[time < 1.2].max() / table["speed"][table["time"] < 1.2].max() - 1,
        "centroid_error": centroid[-1] / table["centroid"][-1] - 1,
    }
    if case == 1:
        result |= {
            "circularity_error": circularity.min() / table["circularity"].min() - 1,
            "shed": shed(sim),
        }
    return result


def adelsberger(method: str, cells: int = 64, until: float = 3.0) -> Result:
    table = published.ADELSBERGER
    sim, (time, _, speed, _) = _rise(cases.adelsberger(cells, method=method), until)
    error = (np.interp(table["time"], time, speed) - table["speed"])[table["time"] <= until]
    return {
        "speed": [time.tolist(), speed.tolist()],
        "speed_error": float(abs(error).max() / table["speed"].max()),
        "shed": shed(sim),
    }


def resting_drop(method: str, ndim: int, radius: int, steps: int) -> Result:
    """The capillary number is the largest in the second half of the run."""
    h, count = RADIUS / radius, 3 * radius
    centre = [(count / 2 + offset) * h for offset in (0.31, -0.17, 0.23)[:ndim]]
    grid = Grid((count,) * ndim, (count * h,) * ndim)
    case = Case(
        grid, surface_tension=TENSION, gravity=0, fill=Sphere(centre, RADIUS), scheme=Scheme(method)
    )
    sim, speeds = Simulation(case), []
    for _ in range(20):
        sim.step(steps // 20)
        speeds.append(float(np.linalg.norm(sim.velocity, axis=0).max()))
    distance = np.sqrt(sum((x - c) ** 2 for x, c in zip(grid.mesh(), centre))) / RADIUS
    jump = sim.pressure[distance < 0.6].mean() - sim.pressure[distance > 1.4].mean()
    return {
        "jump_error": float(jump / ((ndim - 1) * TENSION / RADIUS) - 1),
        "capillary_number": max(speeds[10:]) * case.liquid.viscosity / TENSION,
        "moved": math.dist(measure.centroid(sim), centre) / h,
    }


def oscillating_drop(method: str, radius: int = 32) -> Result:
    """An axisymmetric drop in its second mode, against Lamb's Hydrodynamics, article 275."""

    def level(r: np.ndarray, z: np.ndarray) -> np.ndarray:
        distance = np.hypot(r, z) + 1e-30
        return distance - RADIUS * (1 + 0.03 * (1.5 * (z / distance) ** 2 - 0.5))

    grid = Grid((2 * radius,) * 2, (2 * RADIUS,) * 2, axisymmetric=True)
    sim = Simulation(
        Case(grid, surface_tension=TENSION, gravity=0, fill=Region(level), scheme=Scheme(method))
    )
    period = 2 * math.pi / math.sqrt(24 * TENSION / ((3 * 1000 + 2) * RADIUS**3))
    (r, z), rows = grid.mesh(), []
    sim.run(
        2 * period,
        period / 100,
        callback=lambda s: rows.append((s.time, (s.fraction * r * (2 * z**2 - r**2)).sum())),
    )
    time, moment = np.array(rows).T
    k = np.flatnonzero(moment[:-1] * moment[1:] < 0)
    zeros = time[k] + (time[k + 1] - time[k]) * moment[k] / (moment[k] - moment[k + 1])
    return {"frequency_error": float(period / (zeros[2:] - zeros[:-2]).mean() - 1)}


def wave_on_current(method: str, speed: float = 2, level: float = 0.5, cells: int = 64) -> Result:
    """A standing wave of 1 cm in 1 m, carried by a current for five periods.

    Its amplitude in the last period, and the highest, are over the first.
    """
    case = Case(
        Grid((cells, 3 * cells // 4), (1, 0.75)),
        fill=Region(lambda x, y: y - level - 0.01 * np.cos(2 * np.pi * x)),
        velocity=(speed, 0),
        boundaries={"x-": Periodic(), "x+": Periodic()},
        scheme=Scheme(method),
    )
    sim, sizes = Simulation(case), []

    def record(sim: Simulation) -> None:
        sizes.append(abs(np.fft.rfft(sim.fraction.sum(1, dtype=float))[1]))

    record(sim)
    sim.run(4, 0.02, callback=record)
    return {"change": max(sizes[-40:]) / sizes[0] - 1, "growth": max(sizes) / sizes[0] - 1}


def near_drops(method: str, degrees: float, shift: float, until: float = 0.02) -> Result:
    """Two resting drops of radius 16 cells, two cells apart along a line at this angle."""
    from scipy import ndimage

    h, angle = RADIUS / 16, math.radians(degrees)
    line = np.array([math.sin(angle), math.cos(angle)])
    one, other = (Sphere(h * (40 + (shift + far) * line), RADIUS) for far in (-17, 17))
    grid = Grid((80, 80), (80 * h,) * 2)
    sim = Simulation(
        Case(grid, surface_tension=TENSION, gravity=0, fill=one | other, scheme=Scheme(method))
    )
    sim.run(until)
    return {
        "drops": int(ndimage.label(sim.fraction > 0.2)[1]),
        "speed": float(np.hypot(*sim.velocity).max()),
    }


def paper_model(model: int, coarsen: int) -> Result:
    sim = Simulation(cases.paper_model(model, coarsen))
    volume = measure.volume(sim)
    sim.run(cases.paper_end_time(model))
    return {"drift": drift(sim, volume), "in_obstacle": float(abs(sim.fraction[sim.solid]).sum())}


def carried_shape(method: str, flow: str, cells: int) -> Result:
    """Transport alone: Zalesak's (1979) disk for one turn, or Rider and Kothe's (1998) vortex.

    The error is the summed change in the fraction, over its sum.
    """
    if flow == "disk":
        fill, end = Sphere((0.5, 0.75), 0.15) - Box((0.475, 0.5), (0.525, 0.85)), 1.0
    else:
        fill, end = Sphere((0.5, 0.75), 0.15), 8.0
    h = 1 / cells
    x, y = np.meshgrid(*[np.arange(cells + 1) * h] * 2, indexing="ij")
    stream = np.sin(np.pi * x) ** 2 * np.sin(np.pi * y) ** 2 / np.pi
    if flow == "disk":
        stream = np.pi * np.minimum((x - 0.5) ** 2 + (y - 0.5) ** 2, 0.25)
    u, v = -np.diff(stream, axis=1) / h, np.diff(stream, axis=0) / h
    centred = np.array([u[1:] + u[:-1], v[:, 1:] + v[:, :-1]]) / 2
    courant = 0.4 if method == "compressive" else 0.5
    steps = math.ceil(end * abs(centred).sum(0).max() / (courant * h))
    sim = Simulation(
        Case(
            Grid((cells, cells), (1, 1)),
            gravity=0,
            fill=fill,
            scheme=Scheme(method, dt=end / steps),
        )
    )
    start, engine = np.array(sim.fraction), sim._engine
    fields = {"face_velocity_x": u, "face_velocity_y": v}
    fields |= {"velocity": centred, "velocity_ahead": centred}
    for step in range(steps):
        factor = 1 if flow == "disk" else math.cos(math.pi * (step + 0.5) / steps)
        # No public call prescribes the faces. A lead says that they are already at the half step.
        for name, values in fields.items():
            engine.write(name, factor * values)
        engine.set_clock(lead=end / steps / 2, speed=0)
        sim.step()
    return {"error": float(abs(sim.fraction - start).sum() / start.sum())}
