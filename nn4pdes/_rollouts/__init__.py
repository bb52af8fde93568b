"""Steps from any state and their gradients, for the solvers of PyTorch and JAX."""

from .parameters import FLUIDS
from .rollouts import Call, Rollouts
