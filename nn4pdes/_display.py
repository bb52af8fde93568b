"""Summaries of a case and of a simulation, for the terminal and for notebooks."""

import base64
import html
import io
import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from ._case import Case
from ._grid import Grid, side_names
from ._settings import memory_needed
from ._shapes import Shape

if TYPE_CHECKING:
    from ._simulation import Simulation

Rows = list[tuple[str, str]]
PREVIEW_CELLS = {2: 256, 3: 48}


def in_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.3g} MB"


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"an array, from {value.min():g} to {value.max():g}"
    text = repr(value)
    return text if len(text) <= 120 else text[:117] + "..."


def case_rows(case: Case, dtype: str = "float32") -> Rows:
    grid, scheme = case.grid, case.scheme
    size = " × ".join(f"{length:g}" for length in grid.size)
    kind = ", axisymmetric" if grid.axisymmetric else ""
    rows = [("grid", f"{' × '.join(map(str, grid.shape))} cells over {size} m{kind}")]
    for name, fluid in (("liquid", case.liquid), ("gas", case.gas)):
        rows.append((name, f"{fluid.density:g} kg/m³, {fluid.viscosity:g} Pa s"))
    rows.append(("surface tension", f"{case.surface_tension:g} N/m"))
    held = ", with the mean weight held up" * case.hold_weight
    rows.append(("gravity", f"{case.gravity_vector} m/s²{held}"))
    for name in ("fill", "velocity", "obstacle", "absorption"):
        if name == "fill" or getattr(case, name) is not None:
            rows.append((name, _brief(getattr(case, name))))
    rows += [(f"side {side}", repr(case.boundaries[side])) for side in side_names(grid.ndim)]
    step = f"dt = {scheme.dt:g} s" if scheme.dt else "adaptive step"
    step += f" of at most {scheme.max_dt:g} s" if scheme.max_dt and not scheme.dt else ""
    rows.append(("scheme", f"{scheme.method}, order {scheme.order}, {step}"))
    needed = memory_needed(case, grid.shape, np.dtype(dtype))
    return [*rows, ("memory", f"{in_bytes(needed)} in {dtype}")]


def _html(title: str, rows: Rows, frame: Any) -> str:
    from matplotlib.figure import Figure

    from ._plot import _draw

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
    coarse, axes, variables = (
        Grid(shape, grid.size, grid.axisymmetric),
        tuple("xyz"[: grid.ndim]),
        {},
    )
    for name, value in (("fraction", case.fill), ("solid", case.obstacle)):
        if isinstance(value, Shape):
            values = value.fraction(coarse)
        elif isinstance(value, np.ndarray):
            values = value[tuple(slice(None, None, step) for step in steps)].astype(float)
        else:
            values = np.zeros(shape)
        variables[name] = (axes, values if name == "fraction" else 1 * (values >= 0.5))
    coordinates = dict(zip(axes, coarse.centres)) | {"time": 0.0}
    return xarray.Dataset(variables, coordinates, {"axisymmetric": grid.axisymmetric})


def case_html(case: Case) -> str:
    with warnings.catch_warnings(action="ignore"):
        return _html("Case", case_rows(case), _preview(case))


def simulation_html(sim: "Simulation") -> str:
    from ._results import to_dataset

    state, statistics = sim._state, sim.statistics
    rows = [
        ("time", f"{sim.time:.6g} s after {sim.steps} steps"),
        ("last step", f"{statistics.dt:.3g} s, {statistics.iterations} pressure iterations"),
        ("device", f"{sim.device}, {sim.dtype}, {sim.threads} threads"),
        *[("failed", state.failure or "")] * (state.failure is not None),
        *case_rows(sim.case, sim.dtype.name),
    ]
    return _html("Simulation", rows, to_dataset(state, False) if state.part.size == 1 else None)
