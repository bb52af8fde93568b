"""A two-phase incompressible flow solver, built on the NN4PDEs method."""

import importlib
from types import ModuleType

from . import cases, gauges, measure, ops, reference
from ._base.public import publish as _publish
from ._case.bodies import Body
from ._case.boundaries import Inlet, NoSlip, Open, Periodic, Slip
from ._case.case import Case
from ._case.parts import AIR, WATER, Fluid, Porous, Scheme
from ._case.signals import Harmonic, Motion, Series
from ._case.waves import Beach, Waves
from ._engine.flow import Statistics
from ._errors import (
    CaseError,
    CheckpointError,
    DeviceError,
    NotFiniteError,
    RefusedError,
    SimulationError,
    TooLargeError,
)
from ._geometry.grid import Grid
from ._geometry.mesh import Mesh
from ._geometry.shapes import Box, Region, Shape, Sphere
from ._geometry.solids import Cylinder, HalfSpace, Heightmap, Polygon
from ._io.legacy import name_old_modules as _name_old_modules
from ._setup.bodies import BodyState
from ._simulation import Simulation
from ._study.sweep import sweep
from ._study.well import write_trajectories
from ._version import __version__
from ._view.film import animate
from ._view.plot import plot

__all__ = [
    "AIR",
    "WATER",
    "Beach",
    "Body",
    "BodyState",
    "Box",
    "Case",
    "CaseError",
    "CheckpointError",
    "Cylinder",
    "DeviceError",
    "Fluid",
    "Grid",
    "HalfSpace",
    "Harmonic",
    "Heightmap",
    "Inlet",
    "Mesh",
    "Motion",
    "NoSlip",
    "NotFiniteError",
    "Open",
    "Periodic",
    "Polygon",
    "Porous",
    "RefusedError",
    "Region",
    "Scheme",
    "Series",
    "Shape",
    "Simulation",
    "SimulationError",
    "Slip",
    "Sphere",
    "Statistics",
    "TooLargeError",
    "Waves",
    "__version__",
    "animate",
    "cases",
    "gauges",
    "measure",
    "ops",
    "plot",
    "reference",
    "sweep",
    "write_trajectories",
]

_publish(__name__)
_name_old_modules()


def __getattr__(name: str) -> ModuleType:
    """PyTorch is imported only by those who ask for nn4pdes.torch."""
    if name == "torch":
        return importlib.import_module(".torch", __name__)
    raise AttributeError(f"module 'nn4pdes' has no attribute {name!r}")
