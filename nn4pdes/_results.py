"""Fields with their coordinates, units and case, as xarray sees them."""

from typing import Any

import numpy as np

from ._case import Case
from ._grid import AXES
from ._schema import description
from ._state import State
from ._version import __version__

VERSION = 2
FIELDS = {
    "fraction": {"units": "1", "long_name": "liquid volume fraction"},
    "velocity": {"units": "m s-1", "long_name": "velocity"},
    "pressure": {"units": "Pa", "long_name": "pressure"},
}
SOLID = {"long_name": "1 inside the obstacle"}


def attributes(case: Case) -> dict[str, Any]:
    return {
        "nn4pdes_format_version": VERSION,
        "source": f"nn4pdes {__version__}",
        "axisymmetric": int(case.grid.axisymmetric),
        "case": description(case),
    }


def dimensions(name: str, ndim: int) -> tuple[str, ...]:
    return ("component",) * (name == "velocity") + tuple(AXES[:ndim])


def to_dataset(state: State, copy: bool = True) -> Any:
    """None on every process but the first."""
    import xarray

    grid = state.case.grid
    fields = {name: state.read(name) for name in FIELDS}
    if state.case.obstacle is not None:
        fields["solid"] = (state.read("fluid") == 0).view(np.int8)
    wholes = {name: state.part.layers(a, slice(0, grid.shape[-1])) for name, a in fields.items()}
    if state.part.rank != 0:
        return None
    variables = {
        name: (dimensions(name, grid.ndim), np.array(a) if copy else a, FIELDS.get(name, SOLID))
        for name, a in wholes.items()
    }
    coordinates = {axis: (axis, x, {"units": "m"}) for axis, x in zip(AXES, grid.centres)}
    others = {"time": ((), state.clock.time, {"units": "s"}), "component": list(AXES[: grid.ndim])}
    return xarray.Dataset(variables, coordinates | others, attributes(state.case))
