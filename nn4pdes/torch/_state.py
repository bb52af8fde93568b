"""What `Solver` and `Network` share: the state of a flow, and its precision."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from .._base import check
from .._core import CLOCK
from .._errors import CaseError
from .._rollouts.rollouts import clock_table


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


@dataclasses.dataclass(frozen=True)
class SolverState(State):
    """A `State` of a `Solver`. Its `velocity` is at `time`, as a `Simulation` shows it.

    `velocity_ahead` and `face_velocity` are half a step later. `carried` and `clocks` are the rest
    of what one step hands to the next.

    From `rollout(every=)` each tensor has a first axis of time, and `states[k]` is one state.
    """

    velocity_ahead: Tensor | None = None
    carried: Tensor | None = None
    clocks: Tensor | None = dataclasses.field(default=None, repr=False)

    def __getitem__(self, k: int) -> "SolverState":
        if not (isinstance(self.time, Tensor) and self.time.ndim):
            raise CaseError("only the states of rollout(every=) have an axis of time to index")
        own = {name: x[k] for name, x in vars(self).items() if isinstance(x, Tensor)}
        faces = tuple(x[k] for x in self.face_velocity)
        own |= (
            {"velocity_at_time": own["velocity"]} if self.velocity is self.velocity_at_time else {}
        )
        plain: dict[str, Any] = {
            "time": float(own["time"]),
            "forced_steps": int(own["forced_steps"]),
        }
        return dataclasses.replace(self, **own | plain, face_velocity=faces)

    def __getstate__(self) -> dict[str, Any]:
        """The clocks are stored by name, so that the core's list may grow."""
        rows = self.clocks.reshape(-1, self.clocks.shape[-1]).tolist()  # type: ignore[union-attr]
        return vars(self) | {"clocks": tuple(dict(zip(CLOCK, row)) for row in rows)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        clocks = torch.from_numpy(clock_table(state["clocks"]))
        vars(self).update(state, clocks=clocks.reshape(*state["carried"].shape[:-1], -1))


def stacked(states: Sequence[SolverState]) -> SolverState:
    own: dict[str, Any] = {
        name: torch.stack([getattr(state, name) for state in states])
        for name in ("fraction", "velocity", "pressure", "velocity_ahead", "carried", "clocks")
    }
    if any(state.force is not None for state in states):
        forces = [torch.zeros(()) if state.force is None else state.force for state in states]
        own["force"] = torch.stack(torch.broadcast_tensors(*forces))
    return SolverState(
        face_velocity=tuple(map(torch.stack, zip(*(state.face_velocity for state in states)))),
        time=torch.tensor([state.time for state in states], dtype=torch.float64),  # type: ignore[arg-type]
        forced_steps=torch.tensor([state.forced_steps for state in states]),  # type: ignore[arg-type]
        velocity_at_time=own["velocity"],
        **own,
    )


def precision_of(dtype: Any) -> np.dtype[Any]:
    """The core's, for a dtype of PyTorch or of NumPy."""
    return check.precision(
        str(dtype).removeprefix("torch.") if isinstance(dtype, torch.dtype) else dtype
    )
