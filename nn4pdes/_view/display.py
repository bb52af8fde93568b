"""Summaries of a case and of a simulation, for the terminal and for notebooks."""

import base64
import html
import io
import math
import warnings
from typing import Any

import numpy as np

from .._case import Boundary, Case, forms
from .._engine import Flow
from .._geometry import Grid, Shape, side_names
from .._io.results import to_dataset
from .._setup.settings import memory_needed
from .plot import _draw

Rows = list[tuple[str, str]]
PREVIEW_CELLS = {2: 256, 3: 48}


def in_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.3g} MB"


def _brief(value: Any, unit: str) -> str:
    if isinstance(value, np.ndarray):
        return f"an array, from {value.min():g} to {value.max():g}"
    if hasattr(value, "_summary"):
        return value._summary()
    text = f"{value:g}" if unit and isinstance(value, float) else repr(value)
    return f"{text if len(text) <= 120 else text[:117] + '...'} {unit}".rstrip()


def case_rows(case: Case, dtype: str = "float32") -> Rows:
    grid, rows = case.grid, []
    for name, form in sorted(forms(case).items(), key=lambda f: f[0] in ("boundaries", "scheme")):
        value = getattr(case, name)
        value = form.meaning(case) if form.meaning and not callable(value) else value
        if form.table is Boundary:
            rows += [(f"side {side}", _brief(value[side], "")) for side in side_names(grid.ndim)]
        elif name == "bodies":
            rows += [(f"body {key}", _brief(own, "")) for key, own in (value or {}).items()]
        elif form.is_wanted(getattr(case, name)):
            rows.append((name.replace("_", " "), _brief(value, form.unit)))
    needed = memory_needed(case, grid.shape, np.dtype(dtype))
    return [*rows, ("memory", f"{in_bytes(needed)} in {dtype}")]


def _html(title: str, rows: Rows, frame: Any) -> str:
    from matplotlib.figure import Figure

    cell = '<td style="text-align:left">{}</td>'
    body = "".join(f"<tr>{''.join(cell.format(html.escape(x)) for x in row)}</tr>" for row in rows)
    picture = ""
    if frame is not None:
        figure, buffer = Figure((4, 3.4), layout="constrained"), io.BytesIO()
        _draw(figure, figure.add_subplot(), frame, "fraction", {}, {})
        figure.savefig(buffer, format="png", dpi=90)
        data = base64.b64encode(buffer.getvalue()).decode()
        picture = f'<img alt="liquid fraction" src="data:image/png;base64,{data}">'
    return (
        f'<b>{title}</b><div style="display:flex;flex-wrap:wrap;align-items:start;gap:1em">'
        f"<table>{body}</table>{picture}</div>"
    )


def _preview(case: Case) -> Any:
    """The starting fraction on a coarse grid, since the case's own may not even fit."""
    import xarray

    grid = case.grid
    steps = [math.ceil(count / PREVIEW_CELLS[grid.ndim]) for count in grid.shape]
    shape = tuple(math.ceil(count / step) for count, step in zip(grid.shape, steps))
    coarse = Grid(shape, grid.size, grid.axisymmetric)
    axes, variables = tuple("xyz"[: grid.ndim]), {}
    for name, value in (("fraction", case.fill), ("solid", case.obstacle)):
        if isinstance(value, Shape):
            values = value.fraction(coarse)
        elif isinstance(value, np.ndarray):
            values = value[tuple(slice(None, None, step) for step in steps)].astype(float)
        else:
            values = np.zeros(shape)
        variables[name] = (axes, values if name == "fraction" else 1 * (values >= 0.5))
    if case.bodies:
        solid = sum(body.shape.fraction(coarse) for body in case.bodies.values())
        variables["open_volume"] = (axes, 1 - np.minimum(solid, 1))
    coordinates = dict(zip(axes, coarse.centres)) | {"time": 0.0}
    return xarray.Dataset(variables, coordinates, {"axisymmetric": grid.axisymmetric})


def case_html(case: Case) -> str:
    with warnings.catch_warnings(action="ignore"):
        return _html("Case", case_rows(case), _preview(case))


def simulation_html(sim: Flow) -> str:
    engine, statistics = sim._engine, sim.statistics
    rows = [
        ("time", f"{sim.time:.6g} s after {sim.steps} steps"),
        ("last step", f"{statistics.dt:.3g} s, {statistics.iterations} pressure iterations"),
        ("device", f"{sim.device}, {sim.dtype}, {sim.threads} threads"),
        *[("failed", engine.failure or "")] * (engine.failure is not None),
        *case_rows(sim.case, sim.dtype.name),
    ]
    return _html("Simulation", rows, to_dataset(engine, False) if engine.part.size == 1 else None)
