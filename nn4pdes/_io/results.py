"""Fields with their coordinates, units and case, as xarray sees them."""

from typing import Any

import numpy as np

from .._case import Case
from .._engine import Engine
from .._geometry import AXES
from .._setup.fields import DESCRIBED
from .._setup.settings import is_vector
from .._version import __version__

VERSION = 3
ABOUT = DESCRIBED | {"solid": {"long_name": "1 inside the obstacle"}, "time": {"units": "s"}}
ABOUT["open_volume"] = {"units": "1", "long_name": "share of the cell that is not solid"}
ABOUT |= {axis: {"units": "m"} for axis in AXES}


def case_text(fingerprint: dict[str, Any]) -> str:
    import tomli_w

    return tomli_w.dumps(fingerprint)


def attributes(case: Case, fingerprint: dict[str, Any]) -> dict[str, Any]:
    return {
        "nn4pdes_format_version": VERSION,
        "source": f"nn4pdes {__version__}",
        "axisymmetric": int(case.grid.axisymmetric),
        "case": case_text(fingerprint),
    }


def dimensions(name: str, ndim: int) -> tuple[str, ...]:
    return ("component",) * is_vector(name) + tuple(AXES[:ndim])


def to_dataset(engine: Engine, copy: bool = True) -> Any:
    """None on every process but the first."""
    import xarray

    grid, fields = engine.case.grid, engine.results()
    wholes = {name: engine.part.layers(a, slice(0, grid.shape[-1])) for name, a in fields.items()}
    if engine.part.rank != 0:
        return None
    variables = {
        name: (dimensions(name, grid.ndim), np.array(a) if copy else a, ABOUT[name])
        for name, a in wholes.items()
    }
    coordinates = {axis: (axis, x, ABOUT[axis]) for axis, x in zip(AXES, grid.centres)}
    others = {"time": ((), engine.clock.time, ABOUT["time"]), "component": list(AXES[: grid.ndim])}
    about = attributes(engine.case, engine.fingerprint())
    return xarray.Dataset(variables, coordinates | others, about)
