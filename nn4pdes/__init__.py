"""A two-phase incompressible flow solver, built on the NN4PDEs method."""

from . import cases, measure
from ._boundaries import Inlet, NoSlip, Open, Periodic, Slip
from ._case import AIR, WATER, Case, Fluid, Porous, Scheme
from ._errors import CaseError, CheckpointError, DeviceError, SimulationError
from ._grid import Grid
from ._mesh import Mesh
from ._shapes import Box, Region, Shape, Sphere
from ._simulation import Simulation
from ._version import __version__
