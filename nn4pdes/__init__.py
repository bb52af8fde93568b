"""A two-phase incompressible flow solver, built on the NN4PDEs method."""

import importlib
from types import ModuleType

from . import cases, measure, ops, reference
from ._boundaries import Inlet, NoSlip, Open, Periodic, Slip
from ._case import AIR, WATER, Case, Fluid, Porous, Scheme
from ._errors import CaseError, CheckpointError, DeviceError, SimulationError
from ._film import animate
from ._grid import Grid
from ._mesh import Mesh
from ._plot import plot
from ._shapes import Box, Region, Shape, Sphere
from ._simulation import Simulation
from ._sweep import sweep
from ._version import __version__
from ._well import write_trajectories

__all__ = [
    "AIR",
    "WATER",
    "Box",
    "Case",
    "CaseError",
    "CheckpointError",
    "DeviceError",
    "Fluid",
    "Grid",
    "Inlet",
    "Mesh",
    "NoSlip",
    "Open",
    "Periodic",
    "Porous",
    "Region",
    "Scheme",
    "Shape",
    "Simulation",
    "SimulationError",
    "Slip",
    "Sphere",
    "__version__",
    "animate",
    "cases",
    "measure",
    "ops",
    "plot",
    "reference",
    "sweep",
    "write_trajectories",
]


def __getattr__(name: str) -> ModuleType:
    """PyTorch is imported only by those who ask for nn4pdes.torch."""
    if name == "torch":
        return importlib.import_module(".torch", __name__)
    raise AttributeError(f"module 'nn4pdes' has no attribute {name!r}")
