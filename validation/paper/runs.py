"""The runs behind the figures. Each keeps only what is drawn, so that any size fits in memory."""

import math
from typing import Any

import numpy as np
from skimage.measure import marching_cubes

from nn4pdes import Simulation, cases, measure

from .. import flows
from ..flows import Result

METHOD, DIAMETER, BUBBLE_END = "compressive", 2e-3, 0.044
BUBBLE_TIME = math.sqrt(DIAMETER / flows.G)
CELLS_A_DIAMETER = 256 / 3
MOST_SURFACE_CELLS = 128


def _surface(sim: Simulation, inside: np.ndarray) -> np.ndarray:
    """Triangles, in metres."""
    stride = math.ceil(max(inside.shape) / MOST_SURFACE_CELLS)
    values = inside[::stride, ::stride, ::stride]
    points, faces, *_ = marching_cubes(np.pad(values, 1), 0.5, allow_degenerate=False)
    return ((points - 0.5) * np.divide(sim.case.grid.size, values.shape))[faces[:, ::-1]]


def _middle(field: np.ndarray) -> np.ndarray:
    return np.array(field[:, field.shape[1] // 2])


def _diagonal(field: np.ndarray) -> np.ndarray:
    return np.array(field.diagonal().T)


def front_and_height(coarsen: int) -> Result:
    return flows.martin_moyce(METHOD, coarsen)


def column(coarsen: int, model: int, cuts: list[float], surfaces: list[float]) -> Result:
    """Cuts through the middle, or for Model 8 the diagonal, and surfaces, at these times."""
    sim = Simulation(cases.paper_model(model, coarsen))
    volume, cut = measure.volume(sim), _diagonal if model == 8 else _middle
    result: dict[str, Any] = {"cuts": {}, "surfaces": {}, "solid": cut(sim.solid)}
    for time in sorted({*cuts, *surfaces}):
        sim.run(time)
        if time in cuts:
            result["cuts"][time] = cut(sim.fraction)
        if time in surfaces:
            result["surfaces"][time] = _surface(sim, sim.fraction)
    thickness = np.mean([flows.thickness(c) for time, c in result["cuts"].items() if time > 0])
    figures = {"thickness": float(thickness), "drift": flows.drift(sim, volume)}
    return result | figures | {"size": sim.case.grid.size}


def bubble(coarsen: int) -> Result:
    """Its rise, and its shape at four multiples of the square root of d / g, and at the end."""
    sim = Simulation(cases.paper_bubble(coarsen))
    result: dict[str, Any] = {"cuts": {}, "surfaces": {}, "size": sim.case.grid.size}
    rise = [(0.0, 0.0)]

    def record(sim: Simulation) -> None:
        rise.append((sim.time, measure.bubble(sim).speed))

    for time in [k * BUBBLE_TIME for k in range(4)] + [BUBBLE_END]:
        sim.run(time, BUBBLE_TIME / 20, callback=record)
        result["cuts"][time] = _middle(sim.fraction)
        result["surfaces"][time] = _surface(sim, 1 - sim.fraction)
    end = measure.bubble(sim)
    figures = {"speed": end.speed, "aspect_ratio": end.aspect_ratio, "shed": flows.shed(sim)}
    return result | figures | {"rise": np.array(rise)}


def terminal(coarsen: int, diameter: float) -> Result:
    """An axisymmetric bubble at its terminal speed, in a tank that follows it."""
    cells = max(round(CELLS_A_DIAMETER / coarsen), 2)
    sim, result = flows.risen_bubble(METHOD, diameter, cells)
    radii, heights = sim.case.grid.centres
    places = radii, heights - measure.bubble(sim).centroid[1]
    return result | {"fraction": np.array(sim.fraction), "places": places}


def conservation(coarsen: int, tolerance: float | None) -> Result:
    """The liquid in the bubble's tank, over its first volume, after each of 1,000 steps."""
    sim = Simulation(cases.paper_bubble(coarsen, tolerance=tolerance, max_dt=BUBBLE_END / 1000))
    volume, errors = measure.volume(sim), []
    for _ in range(1000):
        sim.step()
        errors.append(measure.volume(sim) / volume - 1)
    return {"tolerance": tolerance, "errors": errors, "worst": float(np.abs(errors).max())}
