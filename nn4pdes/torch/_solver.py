"""A case's own method, stepped by the core, with the core's own gradients."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils.checkpoint import checkpoint

from .._base import check
from .._case import Case
from .._case.case import has_hysteresis
from .._case.waves import Zone
from .._engine import Engine
from .._engine.parameters import FLUIDS, Parameter, parameters
from .._errors import CaseError, DeviceError
from .._setup import initial
from .._setup.fields import FACES
from ._batch import Call, Cores, Steps
from ._state import State, precision_of

# A step's record takes about this many times the memory of a state.
RECORD_OVER_STATE = 4


@dataclasses.dataclass(frozen=True)
class SolverState(State):
    """A `State` of a `Solver`. Its `velocity` is at `time`, as a `Simulation` shows it.

    `velocity_ahead` and `face_velocity` are half a step later. `carried` and `clocks` are the rest
    of what one step hands to the next.
    """

    velocity_ahead: Tensor | None = None
    carried: Tensor | None = None
    clocks: tuple[Any, ...] = dataclasses.field(default=(), repr=False)


def _refuse_without_gradients(case: Case) -> None:
    bodies = (case.bodies or {}).items()
    found = [f"the free body {name!r}" for name, body in bodies if body._is_free]
    found += [f"the moving body {name!r}" for name, body in bodies if body.motion is not None]
    found += ["contact angle hysteresis"] * has_hysteresis(case)
    found += ["a frame that rotates"] * (case.frame is not None and case.frame.rotation is not None)
    for name, fluid in (("liquid", case.liquid), ("gas", case.gas)):
        found += [f"a {name} that is not Newtonian"] * (fluid.power != 1 or fluid.yield_stress != 0)
    if found:
        raise CaseError(f"Solver has no gradients through {', or '.join(found)}")


class Solver(torch.nn.Module):
    """A case as a differentiable module: `state = solver.initial()`, then `solver(state, dt)`.

    It runs the case's own method in the native core, on the CPU, and so do its gradients.

    `liquid_density`, `gas_density`, `liquid_viscosity`, `gas_viscosity`, `surface_tension`, the
    vector `gravity` and the field `absorption` are tensors. So is the velocity of each inlet and
    no-slip wall, in the dict `side_velocity`. Assign to one, or call `requires_grad_()` on it, and
    gradients reach it. Any tensor may have a leading batch axis.
    """

    fill: Tensor
    fluid: Tensor

    def __init__(self, case: Case, dtype: Any = torch.float32) -> None:
        super().__init__()
        if not isinstance(case, Case):
            raise CaseError(f"case must be a Case, not {check.shown(case)}")
        _refuse_without_gradients(case)
        precision = precision_of(dtype)
        self.case = case = dataclasses.replace(case, gauges=None)
        engine = Engine(case, "cpu", precision, 1, None)
        engine.lay()
        self._cores, self._parameters_of_case = Cores(case), parameters(engine)
        del self._parameters_of_case["carried"]
        velocity = np.zeros_like(engine.read("velocity"))
        initial.write_field(case, "velocity", engine.part, velocity)
        absorption = (
            np.zeros(case.grid.shape) if case.absorption is None else engine.read("absorption")
        )
        fields = {"fill": engine.read("fraction"), "start_velocity": velocity}
        fields |= {"fluid": ~engine.solid, "open_volume": engine.open_volume}
        tensor = functools.partial(torch.tensor, dtype=getattr(torch, precision.name))
        for name, field in (fields | {"absorption": absorption}).items():
            self.register_buffer(name, tensor(np.array(field)), persistent=False)
        values = {name: tensor(own.value) for name, own in self._parameters_of_case.items()}
        for name in (*FLUIDS, "gravity"):
            self.register_buffer(name, values.pop(name, None))
        self.side_velocity: dict[Any, Tensor] = values

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes its own cores."""
        plain = {name: tuple(own) for name, own in self._parameters_of_case.items()}
        return super().__getstate__() | {"_cores": None, "_parameters_of_case": plain}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._cores = Cores(self.case)
        self._parameters_of_case = {
            n: Parameter(*own) for n, own in self._parameters_of_case.items()
        }

    # What a call is given

    def _tensor(self, name: str, value: Any, shape: Sequence[int]) -> Tensor:
        """It has that shape, after any batch axis."""
        if not isinstance(value, Tensor):
            value = torch.tensor(check.as_array(name, value).astype(float, order="C"))
        if not value.is_cpu:
            raise DeviceError(f"{name} is on {value.device}, and Solver runs only on the CPU")
        if tuple(shape) not in (value.shape, value.shape[1:]) or not value.numel():
            raise CaseError(
                f"{name} has shape {tuple(value.shape)}, but must have {tuple(shape)}, after any "
                "batch axis"
            )
        value = value.to(torch.float64 if name == "carried" else self.fill.dtype)
        if not np.isfinite(value.detach().numpy()).all():
            raise CaseError(f"{name} holds NaN or infinity")
        return value

    def _vector_field(self, name: str, value: Any) -> Tensor:
        grid = self.case.grid
        if np.ndim(value) > 2 or np.shape(value)[-1:] != (grid.ndim,):
            return self._tensor(name, value, (grid.ndim, *grid.shape))
        vector = self._tensor(name, value, (grid.ndim,))
        return vector[(..., *[None] * grid.ndim)].expand(*vector.shape, *grid.shape)

    def _setting(self, name: Any, value: Any) -> Tensor:
        own = self._parameters_of_case[name]
        label = name if name in (*FLUIDS, "gravity") else f"side_velocity[{name!r}]"
        tensor = self._tensor(label, value, own.value.shape)
        values = tensor.detach().numpy()
        if name in FLUIDS:
            least = float(values.min())
            check.positive(name, least) if "density" in name else check.number(name, least, 0)
        elif np.any(values * np.logical_not(own.is_free)):
            raise CaseError(f"{label} must lie in the wall's own plane")
        has_waves = any(isinstance(side, Zone) for side in self.case.boundaries.values())
        if (
            name == "gravity"
            and has_waves
            and (tensor.requires_grad or not np.allclose(values, own.value))
        ):
            raise CaseError(
                "gravity shapes the waves of a side, so it is fixed and has no gradient"
            )
        return tensor

    def _settings(self) -> dict[Any, Tensor]:
        given = {name: getattr(self, name) for name in (*FLUIDS, "gravity")} | self.side_velocity
        if callable(self.case.gravity) and given.pop("gravity") is not None:
            raise CaseError("this case's gravity is a signal, so it is fixed and has no gradient")
        if unknown := given.keys() - self._parameters_of_case.keys():
            raise CaseError(
                f"side_velocity has {unknown.pop()!r}, which is no inlet or no-slip wall"
            )
        found = {name: self._setting(name, value) for name, value in given.items()}
        absorption = self._tensor("absorption", self.absorption, self.case.grid.shape)
        values = absorption.detach().numpy()
        if self.case.absorption is not None or absorption.requires_grad or values.any():
            check.number("absorption", float(values.min()), 0)
            found["absorption"] = absorption
        return found

    def _fields(self, state: SolverState) -> dict[Any, Tensor]:
        if not isinstance(state, SolverState):
            raise CaseError(f"state must come from Solver.initial, not be {check.shown(state)}")
        given = vars(state) | dict(zip(FACES, state.face_velocity))
        found = {k: self._tensor(k, given.get(k), shape) for k, shape in self._cores.shapes.items()}
        if state.velocity is not state.velocity_at_time:
            at_time = self._vector_field("velocity_at_time", state.velocity_at_time)
            found["velocity_ahead"] = found["velocity_ahead"] + (found["velocity"] - at_time)
        if state.force is not None:
            found["last_force"] = self._vector_field("the state's force", state.force)
        return found

    def _call(self, values: dict[Any, Tensor], clocks: Any, dt: float, steps: int) -> SolverState:
        ndim, values = self.case.grid.ndim, values | self._settings()
        axes = {"absorption": ndim, "last_force": ndim + 1, "forces": ndim + 2}
        axes |= {name: len(shape) for name, shape in self._cores.shapes.items()}
        axes |= {name: own.value.ndim for name, own in self._parameters_of_case.items()}
        sizes = {name: len(x) for name, x in values.items() if x.ndim > axes[name]}
        if len(batch := tuple(set(sizes.values()))) > 1:
            listed = ", ".join(f"{size} for {name}" for name, size in sizes.items())
            raise CaseError(f"the batch axes differ in length: {listed}")
        call = Call(self._cores, {name: name in sizes for name in values}, batch, clocks, dt, steps)
        found = dict(zip(self._cores.shapes, Steps.apply(call, *values.values())))
        return SolverState(
            face_velocity=tuple(found.pop(name) for name in [*FACES][:ndim]),
            time=call.ends[0]["time"],
            velocity_at_time=found["velocity"],
            clocks=tuple(call.ends),
            **found,
        )

    # Stepping

    def initial(self, fraction: Any = None, velocity: Any = None) -> SolverState:
        """The case's starting state, or one with these fields, made divergence-free."""
        fraction = self.fill if fraction is None else fraction
        fraction = self._tensor("fraction", fraction, self.case.grid.shape) * self.fluid
        check.fractions("fraction", fraction.detach(), tuple(fraction.shape))
        velocity = self.start_velocity if velocity is None else velocity
        values = {
            "fraction": fraction,
            "velocity": self._vector_field("velocity", velocity) * self.fluid,
        }
        return self._call(values, None, self.case.scheme.dt or 0.0, 0)

    def _steps(self, state: SolverState, dt: float, steps: int, forces: list[Any]) -> SolverState:
        """There is one force for each step, or one for all, or none."""
        values, last = self._fields(state), None
        if forces:
            fields = torch.broadcast_tensors(*(self._vector_field("force", x) for x in forces))
            values["forces"] = torch.stack(fields, -self.case.grid.ndim - 2)
            last = values["forces"].select(-self.case.grid.ndim - 2, -1)
        clocks = tuple(own | {"time": state.time} for own in state.clocks)
        forced = (state.forced_steps + steps) * bool(forces)
        end = self._call(values, clocks, dt, steps)
        return dataclasses.replace(end, force=last, forced_steps=forced)

    def forward(self, state: SolverState, dt: float, force: Any = None) -> SolverState:
        """One step of `dt` seconds. `force` is in N/m³: a vector, or a field like the velocity."""
        return self._steps(state, check.positive("dt", dt), 1, [] if force is None else [force])

    def _each_force(self, state: SolverState, steps: int, force: Any) -> list[Any] | None:
        """None if one serves all the steps."""
        if isinstance(force, list | tuple):
            is_listed = len(force) > 0 and np.ndim(force[0]) > 0
        else:
            axes = 1 if np.ndim(force) <= 2 else self.case.grid.ndim + 1
            leading, batch = np.shape(force)[:-axes], state.fraction.shape[: -self.case.grid.ndim]
            is_listed = tuple(leading) not in ((), tuple(batch))
        if is_listed and len(force) != steps:
            raise CaseError(f"force has {len(force)} values, and there are {steps} steps")
        return [*force] if is_listed else None

    def _driven(self, state: SolverState, dt: float, steps: int, force: Any) -> SolverState:
        for _ in range(steps):
            state = self(state, dt, force(state))
        return state

    def rollout(
        self,
        state: SolverState,
        dt: float,
        steps: int,
        force: Any | Callable[[SolverState], Any] = None,
    ) -> SolverState:
        """The state after many steps. Its gradient takes memory as the square root of `steps`.

        `force` is one for all the steps, or a list or a tensor with one for each, or a function
        that makes each from the state. The backward pass calls that function again.
        """
        dt, steps = check.positive("dt", dt), check.integer("steps", steps)
        self._fields(state)
        each = None if force is None or callable(force) else self._each_force(state, steps, force)
        length = max(math.isqrt(steps if callable(force) else steps // RECORD_OVER_STATE), 1)
        length = length if torch.is_grad_enabled() or each else max(steps, 1)
        for done in range(0, steps, length):
            count = min(length, steps - done)
            if callable(force):
                state = checkpoint(self._driven, state, dt, count, force, use_reentrant=False)
            else:
                forces = each[done : done + count] if each else [force] * (force is not None)
                state = self._steps(state, dt, count, forces)
        return state
