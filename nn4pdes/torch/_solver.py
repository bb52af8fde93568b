"""A case's own method, stepped by the core, with the core's own gradients."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.utils.checkpoint import checkpoint

from .._base import check
from .._case import Case
from .._errors import CaseError, SimulationError
from .._rollouts import FLUIDS, Rollouts, arguments
from .._rollouts.parameters import FIXED_GRAVITY
from .._rollouts.rollouts import PLANNED
from .._setup.fields import FACES
from ._model import Model
from ._operator import register, roll
from ._state import SolverState, precision_of, stacked

# A force that is computed again may differ by this share, as sums on a GPU do.
SAME_FORCE = 1e-4


class _Plan(NamedTuple):
    """All that a rollout reads beside its state, as it was when the rollout was called. `forces`
    and the values of `sides` have an axis of steps."""

    dt: float
    steps: int
    settings: dict[Any, Tensor]
    forces: Tensor | None = None
    function: Callable[[SolverState], Any] | None = None
    sides: dict[Any, Tensor] | None = None

    def settings_in(self, step: int) -> dict[Any, Tensor]:
        sides = (self.sides or {}).items()
        return self.settings | {side: x[min(step, len(x) - 1)] for side, x in sides}


class Solver(Model):
    """A case as a differentiable module: `state = solver.initial()`, then `solver(state, dt)`.

    It runs the case's own method in the native core, on the CPU, and so do its gradients.

    `liquid_density`, `gas_density`, `liquid_viscosity`, `gas_viscosity`, `surface_tension`, the
    vector `gravity` and the field `absorption` are tensors. So is the velocity of each inlet and
    no-slip wall, in the dict `side_velocity`. Assign to one, or call `requires_grad_()` on it, and
    gradients reach it. Any tensor may have a leading batch axis.
    """

    fill: Tensor
    _names = (*FLUIDS, "gravity", "absorption", "side_velocity")

    def __init__(self, case: Case, dtype: Any = torch.float32) -> None:
        super().__init__()
        self._open(case, precision_of(dtype))
        kind = getattr(torch, self._rollouts.dtype.name)
        for name, field in self._rollouts.fields.items():
            self.register_buffer(name, torch.tensor(field, dtype=kind), persistent=False)
        values = {
            name: torch.tensor(value, dtype=kind)
            for name, value in self._rollouts.parameters.values.items()
        }
        for name in (*FLUIDS, "gravity"):
            self.register_buffer(name, values.pop(name, None))
        self.side_velocity: dict[Any, Tensor] = values

    def _open(self, case: Case, precision: Any) -> None:
        self._rollouts = Rollouts(case, precision)
        self._number = register(self._rollouts)

    @property
    def case(self) -> Case:
        return self._rollouts.case

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes its own cores."""
        state = {
            k: x for k, x in super().__getstate__().items() if k not in ("_rollouts", "_number")
        }
        return state | {"case": self.case}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({k: x for k, x in state.items() if k != "case"})
        with warnings.catch_warnings(action="ignore"):  # They were given once already.
            self._open(state["case"], precision_of(self.fill.dtype))
        self.open_volume = torch.tensor(self._rollouts.fields["open_volume"]).to(self.fill)

    def _apply(self, *given: Any, **options: Any) -> Any:
        """`double()` and the like change the precision of the core too."""
        super()._apply(*given, **options)
        if (precision := precision_of(self.fill.dtype)) != self._rollouts.dtype:
            with warnings.catch_warnings(action="ignore"):
                self._open(self.case, precision)
        return self

    # What a call is given

    def _as_tensor(self, name: str, value: Any) -> Tensor:
        if isinstance(value, list | tuple) and any(isinstance(x, Tensor) for x in value):
            value = torch.stack(torch.broadcast_tensors(*(self._as_tensor(name, x) for x in value)))
        elif not isinstance(value, Tensor):
            value = torch.tensor(check.as_array(name, value).astype(float, order="C"))
        return value if value.dtype == self.fill.dtype else value.to(self.fill.dtype)

    def _tensor(self, name: Any, value: Any) -> Tensor:
        label = self._rollouts.label(name)
        tensor = value if name in ("carried", "clocks") else self._as_tensor(label, value)
        arguments.require_shape(label, tensor.shape, self._rollouts.shapes[name])
        return tensor

    def _vector_field(self, name: str, value: Any, batches: int = 1) -> Tensor:
        return arguments.as_vector_field(name, self._as_tensor(name, value), self.case, batches)

    def _settings(self) -> dict[Any, Tensor]:
        own = self._rollouts.parameters
        arguments.require_sides(self.side_velocity, own.values)
        given = {name: getattr(self, name) for name in (*FLUIDS, "gravity", "absorption")}
        if "gravity" not in own.values and given.pop("gravity") is not None:
            raise CaseError("this case's gravity is a signal, so it is fixed and has no gradient")
        given = own.values | given | self.side_velocity
        found = {name: self._tensor(name, value) for name, value in given.items()}
        if own.has_waves and "gravity" in found and found["gravity"].requires_grad:
            raise CaseError(FIXED_GRAVITY)
        return found

    def _fields(self, state: SolverState) -> dict[Any, Any]:
        if not isinstance(state, SolverState):
            raise CaseError(f"state must come from Solver.initial, not be {check.shown(state)}")
        if isinstance(state.time, Tensor) and state.time.ndim:
            raise CaseError(
                "state holds many times, from `every`. Go on from one, such as state[-1]"
            )
        found = {
            name: self._tensor(
                name, state.face_velocity[FACES[name][1]] if name in FACES else getattr(state, name)
            )
            for name in self._rollouts.results
        }
        if state.velocity is not state.velocity_at_time:
            at_time = self._vector_field("velocity_at_time", state.velocity_at_time)
            found["velocity_ahead"] = found["velocity_ahead"] + (found["velocity"] - at_time)
        if state.force is not None:
            found["last_force"] = self._vector_field("the state's force", state.force)
        return found | {"time": torch.tensor(float(state.time), dtype=torch.float64)}

    def _call(
        self, kind: str, dt: float, steps: int, values: dict[Any, Any], **rest: Any
    ) -> SolverState:
        inputs = [values.get(name) for name in self._rollouts.names]
        results = roll(self._number, kind, dt, steps, inputs)
        fraction, pressure, velocity, ahead, *faces, carried, clocks = results
        return SolverState(
            fraction,
            velocity,
            pressure,
            tuple(faces),
            velocity_at_time=velocity,
            velocity_ahead=ahead,
            carried=carried,
            clocks=clocks,
            **rest,
        )

    # Stepping

    def initial(self, fraction: Any = None, velocity: Any = None) -> SolverState:
        """The case's starting state, or one with these fields, made divergence-free."""
        fields = {
            "fraction": self._tensor("fraction", self.fill if fraction is None else fraction),
            "velocity": self._vector_field(
                "velocity", self.start_velocity if velocity is None else velocity
            ),
        }
        return self._call("start", self.case.scheme.dt or 0.0, 0, fields | self._settings())

    def stable_dt(self, state: SolverState) -> float:
        """The step that a `Simulation` would take from this state. A batch gets the shortest."""
        values = self._fields(state) | self._settings()
        with torch.no_grad():
            clocks: Any = self._call("plan", 0.0, 0, values).clocks
        return self.case.scheme.dt or float(clocks[..., PLANNED].min())

    def _steps(
        self,
        state: SolverState,
        dt: float,
        steps: int,
        settings: dict[Any, Tensor],
        forces: Tensor | None,
    ) -> SolverState:
        """`forces` has an axis of steps, which may be 1 long."""
        values, time, last = self._fields(state) | settings, state.time, None
        if forces is not None:
            values["forces"] = (
                forces.transpose(0, 1) if forces.ndim > self.case.grid.ndim + 2 else forces
            )
            last = forces[-1]
            last = last.expand(*last.shape[: -self.case.grid.ndim], *self.case.grid.shape)
        for _ in range(steps):  # As the core adds them up.
            time += dt
        forced = (state.forced_steps + steps) * (forces is not None)
        return self._call("steps", dt, steps, values, time=time, force=last, forced_steps=forced)

    def forward(self, state: SolverState, dt: float, force: Any = None) -> SolverState:
        """One step of `dt` seconds. `force` is in N/m³: a vector, or a field like the velocity."""
        forces = None if force is None else self._vector_field("force", force)[None]
        return self._steps(state, check.positive("dt", dt), 1, self._settings(), forces)

    def _plan(self, state: SolverState, dt: float, steps: int, force: Any, sides: Any) -> _Plan:
        plan, own = _Plan(check.positive("dt", dt), steps, self._settings()), self._rollouts
        values = self._fields(state) | plan.settings
        batch = own.batch_of([values.get(name) for name in own.names])
        if callable(force):
            plan = plan._replace(function=force)
        elif force is not None:
            is_list = isinstance(force, list | tuple) and force and not check.is_number(force[0])
            if is_list:
                each = torch.broadcast_tensors(*(self._vector_field("force", x) for x in force))
                forces = torch.stack(each)
                forces = forces[:, None] if forces.ndim == self.case.grid.ndim + 2 else forces
                if len(forces) != steps:
                    raise CaseError(f"force has {len(forces)} values, and there are {steps} steps")
            else:
                forces = self._vector_field("force", force, 2)
            rank = self.case.grid.ndim + 1
            plan = plan._replace(
                forces=arguments.with_step_axis("force", forces, rank, steps, batch)
            )
        if sides is None:
            return plan
        if not isinstance(sides, Mapping):
            raise CaseError(f"side_velocity must be a dict of sides, not {check.shown(sides)}")
        arguments.require_sides(sides, own.parameters.values)
        found = {}
        for side, given in sides.items():
            tensor = self._as_tensor(own.label(side), given)
            arguments.require_shape(own.label(side), tensor.shape, own.shapes[side], 2)
            found[side] = arguments.with_step_axis(own.label(side), tensor, 1, steps, batch)
        return plan._replace(sides=found)

    def _part(
        self, state: SolverState, plan: _Plan, first: int, end: int, length: int, seen: Any = None
    ) -> SolverState:
        """From one step to another, in calls of this length. `seen` keeps the forces' sums."""
        for step in range(first, end, length):
            count, forces = min(length, end - step), plan.forces
            if forces is not None and len(forces) > 1:
                forces = forces[step : step + count]
            if plan.function is not None and (force := plan.function(state)) is not None:
                forces = self._vector_field("force", force)[None]
                if seen is not None:
                    _require_same(seen, step, forces)
            # A step's kick makes the faces that carry the next step.
            state = self._steps(state, plan.dt, count, plan.settings_in(step + 1), forces)
        return state

    def _span(self, state: SolverState, plan: _Plan, first: int, end: int) -> SolverState:
        has_graph = torch.is_grad_enabled()
        if plan.function is None and plan.sides is None:
            length = arguments.steps_on_a_tape(plan.steps) if has_graph else max(end - first, 1)
            return self._part(state, plan, first, end, length)
        state = self._part(state, plan, first, min(first + 1, end), 1)
        size = (
            self._rollouts.state_bytes * state.fraction.numel() // math.prod(self.case.grid.shape)
        )
        # The transforms of torch.func cannot follow a checkpoint.
        if (
            not has_graph
            or torch.compiler.is_compiling()
            or size * plan.steps <= arguments.KEPT_BYTES
            or torch.func.debug_unwrap(state.fraction) is not state.fraction
        ):
            return self._part(state, plan, first + 1, end, 1)
        length = math.isqrt(plan.steps)
        # These are read again on the way back, and must not have been changed in place by then.
        plan = plan._replace(
            settings={name: x.clone() for name, x in plan.settings.items()},
            forces=None if plan.forces is None else plan.forces.clone(),
            sides=plan.sides and {name: x.clone() for name, x in plan.sides.items()},
        )
        for step in range(first + 1, end, length):
            last = min(step + length, end)
            state = checkpoint(self._part, state, plan, step, last, 1, {}, use_reentrant=False)
        return state

    def rollout(
        self,
        state: SolverState,
        dt: float,
        steps: int,
        force: Any | Callable[[SolverState], Any] = None,
        every: int | None = None,
        side_velocity: Mapping[Any, Any] | None = None,
    ) -> SolverState:
        """The state after many steps. Its gradient takes memory as the square root of `steps`.

        `force` is one for all the steps, or a list or a tensor with one for each, or a function
        that makes each from the state. The backward pass may call that function again.

        With `every`, it gives the states after each so many steps, along a first axis of time.
        `side_velocity` has, for some sides, the velocity at the middle of each step.
        """
        plan = self._plan(state, dt, check.integer("steps", steps), force, side_velocity)
        frames, length = arguments.frames_in(plan.steps, every)
        if plan.sides and plan.steps:
            kept = {name: getattr(state, name) for name in ("time", "force", "forced_steps")}
            state = self._call(
                "lead", plan.dt, 0, self._fields(state) | plan.settings_in(0), **kept
            )
        states = []
        for frame in range(frames):
            state = self._span(state, plan, frame * length, (frame + 1) * length)
            states.append(state)
        return state if every is None else stacked(states)


def _require_same(seen: dict[int, Tensor], step: int, force: Tensor) -> None:
    sums = torch.stack([force.detach().abs().sum(), force.detach().sum()])
    first = seen.setdefault(step, sums)
    if ((sums - first).abs() > SAME_FORCE * first[0]).any():
        raise SimulationError(
            "the force function gave another result when the backward pass called it again. Do not "
            "change what it reads before then, or take single steps with solver(state, dt, force)"
        )
