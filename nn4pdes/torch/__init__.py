"""The solver with gradients, the paper's network, and a stream of training data. Needs PyTorch."""

try:
    import torch as _torch  # noqa: F401
except ImportError as error:
    raise ImportError("nn4pdes.torch needs PyTorch: pip install 'nn4pdes[torch]'") from error

from .._base.public import publish as _publish
from .._io.legacy import name_old_modules as _name_old_modules
from ._network.network import Network
from ._ops import convolve, poisson
from ._solver import Solver
from ._state import SolverState, State
from ._stream import Trajectories

__all__ = ["Network", "Solver", "SolverState", "State", "Trajectories", "convolve", "poisson"]


_publish(__name__)
_name_old_modules()
