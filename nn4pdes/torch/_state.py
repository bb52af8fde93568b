"""What `Solver` and `Network` share: the state of a flow, and its precision."""

import dataclasses
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from .._base import check


@dataclasses.dataclass(frozen=True)
class State:
    """All that one step hands to the next. The velocity is `lead` seconds ahead of `time`.

    `velocity_at_time` is what a `Simulation` shows. It is a result: no step reads it. `force` is
    the last step's, and `forced_steps` counts the steps in a row that had one.
    """

    fraction: Tensor
    velocity: Tensor
    pressure: Tensor
    face_velocity: tuple[Tensor, ...]
    time: float = 0.0
    lead: float = 0.0
    velocity_at_time: Tensor | None = None
    force: Tensor | None = None
    forced_steps: int = 0

    def detach(self) -> Self:
        """The same state, through which no gradient goes back."""
        detached: dict[int, Tensor] = {}

        def cut(x: Any) -> Any:
            if isinstance(x, tuple):
                return tuple(map(cut, x))
            return detached.setdefault(id(x), x.detach()) if isinstance(x, Tensor) else x

        return type(self)(**{name: cut(x) for name, x in vars(self).items()})


def precision_of(dtype: Any) -> np.dtype[Any]:
    """The core's, for a dtype of PyTorch or of NumPy."""
    return check.precision(
        str(dtype).removeprefix("torch.") if isinstance(dtype, torch.dtype) else dtype
    )
