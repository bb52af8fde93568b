"""The solver with gradients, the paper's network, and a stream of training data. Needs PyTorch."""

try:
    import torch as _torch  # noqa: F401
except ImportError as error:
    raise ImportError("nn4pdes.torch needs PyTorch: pip install 'nn4pdes[torch]'") from error

from ._forces import State
from ._network import Network
from ._ops import convolve, poisson
from ._solver import Solver, SolverState
from ._stream import Trajectories

__all__ = ["Network", "Solver", "SolverState", "State", "Trajectories", "convolve", "poisson"]
