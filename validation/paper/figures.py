"""Each figure: its runs, the coarsening that fits two cores, and how it is drawn."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from nn4pdes import reference

from ..flows import G, Result
from . import runs

ORDERS = {2: "linear", 4: "quadratic", 5: "linear/quadratic", 6: "linear/cubic"}
MILLIMETRES = 1e3


def _times(first: float, step: float, count: int) -> list[float]:
    return [round(first + k * step, 2) for k in range(count)]


def _cut(ax: Any, run: Result, time: float, width: float | None = None) -> None:
    extent = (0, width or run["size"][0], 0, run["size"][2])
    shown = {"origin": "lower", "extent": extent, "vmin": 0, "vmax": 1}
    ax.imshow(run["cuts"][time].T, cmap="Blues", interpolation="antialiased", **shown)
    if "solid" in run:
        ax.imshow(np.ma.masked_equal(run["solid"].T * 0.6, 0), cmap="gray", **shown)
    ax.set(xticks=[], yticks=[])
    ax.set_title(f"{time:.3g} s", fontsize="medium")


def _surface(ax: Any, run: Result, time: float) -> None:
    light = {"shade": True, "lightsource": LightSource(130, 50), "antialiased": False}
    ax.add_collection3d(Poly3DCollection(run["surfaces"][time], facecolors="#58a6e0", **light))
    for axis, length in zip("xyz", run["size"]):
        ax.set(**{f"{axis}lim": (0, length), f"{axis}ticks": []})
    ax.set_box_aspect(run["size"])
    ax.set_title(f"{time:.3g} s", fontsize="medium")


def _row(part: Any, run: Result, kind: str, rows: int = 1, **options: Any) -> None:
    draw = {"cuts": _cut, "surfaces": _surface}[kind]
    projection = {"projection": "3d"} if kind == "surfaces" else {}
    axes = part.subplots(rows, len(run[kind]) // rows, subplot_kw=projection)
    for ax, time in zip(axes.flat, run[kind]):
        draw(ax, run, time, **options)


def model_1(figure: Figure, run: Result) -> None:
    front, height = figure.subplots(1, 2)
    tables = reference.MARTIN_MOYCE_FRONT, reference.MARTIN_MOYCE_HEIGHT
    for ax, key, table in zip((front, height), ("front", "height"), tables):
        ax.plot(table["time"], table[key], "k.", label="Martin and Moyce")
        ax.plot(*run[key], label="Model 1")
        ax.legend()
    front.set(xlabel="t √(2g/w0)", ylabel="front / w0", xlim=(0, 3.6), ylim=(0.8, 5.2))
    height.set(xlabel="t √(2g/h0)", ylabel="height / h0")


def orders(figure: Figure, *models: Result) -> None:
    for part, (number, name), run in zip(figure.subfigures(len(models)), ORDERS.items(), models):
        _row(part, run, "cuts")
        part.supylabel(f"Model {number}\n{name}", fontsize="medium", multialignment="center")


def obstacle(figure: Figure, run: Result) -> None:
    _row(figure, run, "cuts")


def model_7(figure: Figure, run: Result) -> None:
    for part, kind in zip(figure.subfigures(2, height_ratios=(2, 3)), ("cuts", "surfaces")):
        _row(part, run, kind)


def model_8(figure: Figure, run: Result) -> None:
    surfaces, cuts = figure.subfigures(2, height_ratios=(4, 3))
    _row(surfaces, run, "surfaces", 2)
    _row(cuts, run, "cuts", 2, width=math.hypot(*run["size"][:2]))


def bubble(figure: Figure, run: Result) -> None:
    curves, surfaces, cuts = figure.subfigures(3)
    shapes, speed = curves.subplots(1, 2, width_ratios=(1, 3))
    for k, fraction in enumerate(list(run["cuts"].values())[:-1]):
        sizes = zip(fraction.shape, run["size"][::2])
        x, z = ((np.arange(count) + 0.5) / count * size * MILLIMETRES for count, size in sizes)
        shapes.contour(x, z, fraction.T, [0.5], colors="C0" if k else "C3")
    shapes.set(xlabel="x (mm)", ylabel="z (mm)", aspect=1)
    time, rise = run["rise"].T / [[runs.BUBBLE_TIME], [math.sqrt(G * runs.DIAMETER)]]
    speed.plot(time, rise, label="computed")
    speed.plot([0, 0.7], [0, 1.4], "k:", label="2 g, as for a sphere in open water")
    speed.set(xlabel="t √(g/d)", ylabel="speed / √(g d)")
    speed.legend()
    _row(surfaces, run, "surfaces")
    _row(cuts, run, "cuts")


def shape(figure: Figure, run: Result) -> None:
    ax, table = figure.subplots(), reference.HERRADA_EGGERS
    r, z = (x * MILLIMETRES for x in run["places"])
    whole = np.concatenate([run["fraction"][::-1], run["fraction"]])
    ax.contour(np.concatenate([-r[::-1], r]), z, whole.T, [0.5], colors="C0")
    ax.set(xlim=(-1.6, 1.6), ylim=(-1, 1), aspect=1, xlabel="r (mm)", ylabel="z (mm)")
    expected = np.interp(run["diameter"] / 2, table["radius"], table["aspect_ratio"])
    title = f"width / height = {run['aspect_ratio']:.2f}; Herrada and Eggers {expected:.2f}"
    ax.set_title(title, fontsize="medium")


def speeds(figure: Figure, *bubbles: Result) -> None:
    ax = figure.subplots()
    for data, style, label in (
        (reference.CLIFT, "k.", "Clift et al."),
        (reference.CLIFT_CONTAMINATED, "k:", "their curve for contaminated water"),
        (reference.DUINEVELD, "C2+", "Duineveld, pure water"),
    ):
        diameter = data["diameter"] if "diameter" in data.columns else 2 * data["radius"]
        ax.plot(diameter * MILLIMETRES, data["speed"], style, label=label)
    ours = np.array([(run["diameter"] * MILLIMETRES, run["speed"]) for run in bubbles])
    ax.plot(*ours.T, "C0o", label="computed")
    ax.set(xlabel="diameter (mm)", ylabel="terminal speed (m/s)", xlim=(0.3, 1.2))
    ax.legend()


def mass(figure: Figure, *tolerances: Result) -> None:
    ax = figure.subplots()
    for run in tolerances:
        label = f"tolerance {run['tolerance']:g}" if run["tolerance"] else "default tolerance"
        ax.plot(np.maximum.accumulate(np.abs(run["errors"])), label=label)
    ax.set(xlabel="step", ylabel="largest |C(t) / C(0) - 1| so far", yscale="log")
    ax.legend()


class Plan(NamedTuple):
    draw: Callable[..., None]
    inches: tuple[float, float]
    coarsen: int
    runs: Sequence[Callable[[int], Result]]


def _column(model: int, cuts: list[float], surfaces: Sequence[float] = ()) -> partial[Result]:
    return partial(runs.column, model=model, cuts=cuts, surfaces=list(surfaces))


SECOND = _times(0, 0.2, 6)
DIAMETERS = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
FIGURES = {
    "model-7": Plan(model_7, (10, 4.6), 8, [_column(7, SECOND, _times(0.4, 0.2, 4))]),
    "bubble": Plan(bubble, (9, 9), 4, [runs.bubble]),
    "model-8": Plan(model_8, (9, 8.5), 8, [_column(8, _times(0.1, 0.1, 8), _times(0.15, 0.15, 8))]),
    "orders": Plan(orders, (10, 7.2), 8, [_column(model, SECOND) for model in ORDERS]),
    "obstacle": Plan(obstacle, (10, 2), 8, [_column(3, _times(0.1, 0.1, 6))]),
    "model-1": Plan(model_1, (7.6, 3.3), 1, [runs.front_and_height]),
    "shape": Plan(shape, (4.8, 3.3), 2, [partial(runs.terminal, diameter=1.92e-3)]),
    "speeds": Plan(
        speeds, (6.5, 4), 3, [partial(runs.terminal, diameter=d / MILLIMETRES) for d in DIAMETERS]
    ),
    "mass": Plan(
        mass, (6, 3.3), 8, [partial(runs.conservation, tolerance=t) for t in (1e-2, 1e-4, None)]
    ),
}
