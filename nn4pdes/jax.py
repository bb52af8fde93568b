"""The solver with gradients, for JAX. It needs no PyTorch."""

try:
    import jax
except ImportError as error:
    raise ImportError("nn4pdes.jax needs JAX: pip install 'nn4pdes[jax]'") from error

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero

from ._base import check
from ._case import Case
from ._errors import CaseError
from ._machine.devices import thread_count
from ._rollouts import FLUIDS, Call, Rollouts, arguments
from ._rollouts.rollouts import PLANNED
from ._setup.fields import FACES

__all__ = ["Solver", "SolverState"]


class SolverState(NamedTuple):
    """All that one step hands to the next. `fraction`, `velocity` and `pressure` are at `time`.

    The rest are as in `nn4pdes.torch.SolverState`.
    """

    fraction: jax.Array
    velocity: jax.Array
    pressure: jax.Array
    time: jax.Array
    face_velocity: tuple[jax.Array, ...]
    velocity_ahead: jax.Array
    velocity_at_time: jax.Array
    force: jax.Array | None
    carried: jax.Array
    # The bits of the core's clock, since JAX may have no float64.
    clocks: jax.Array


def _from_bits(array: Any) -> Any:
    """A float64 crosses a callback as two words, since that thread may not have float64 enabled."""
    array = np.asarray(array)
    return np.ascontiguousarray(array).view(float)[..., 0] if array.dtype == np.uint32 else array


def _on_host(work: Callable[..., None], call: Any, ranks: Any, shapes: Any, *given: Any) -> Any:
    """Joins the leading axes of vmap into one batch, and runs `work(call, arrays, results)`."""
    arrays = [x if x is None else _from_bits(x) for x in given]
    leading = [x.shape[: x.ndim - rank] for x, rank in zip(arrays, ranks) if x is not None]
    members = math.prod(whole := np.broadcast_shapes(*leading))

    def joined(x: Any, rank: int) -> Any:
        shape = x.shape[x.ndim - rank :]
        if x.size == math.prod(shape):
            return x.reshape(shape)
        return np.broadcast_to(x, whole + shape).reshape(-1, *shape)

    results = [np.empty((members, *own.shape), own.dtype) for own in shapes]
    work(
        Call._make((*call, members, thread_count(None))),
        [x if x is None else joined(x, rank) for x, rank in zip(arrays, ranks)],
        [*map(_from_bits, results)],
    )
    return [x.reshape(whole + x.shape[1:]) for x in results]


def _called(work: Any, call: Any, ranks: Any, shapes: Any, given: Any) -> Any:
    cast = jax.lax.bitcast_convert_type
    given = [cast(x, np.uint32) if x is not None and x.dtype == float else x for x in given]
    sent = [
        jax.ShapeDtypeStruct((*x.shape, 2), np.uint32) if x.dtype == float else x for x in shapes
    ]
    function = functools.partial(_on_host, work, call, ranks, sent)
    if any(isinstance(x, jax.core.Tracer) for x in given):
        results = jax.pure_callback(function, sent, *given, vmap_method="expand_dims")
    else:  # An error then keeps its type.
        results = function(*given)
    return [cast(x, own.dtype) for x, own in zip(results, shapes)]


@functools.partial(jax.custom_vjp, nondiff_argnums=(0, 1))
def _roll(own: Rollouts, call: Any, *inputs: Any) -> Any:
    shapes = [jax.ShapeDtypeStruct(shape, own.dtype) for shape in own.results.values()]
    shapes[-1] = jax.ShapeDtypeStruct((shapes[-1].size, 2), np.uint32)
    return _called(own.forward, call, own.ranks, shapes, inputs)


@jax.tree_util.register_static
class _Wanted(tuple[int, ...]):
    """The inputs that get a gradient."""


def _roll_forward(own: Rollouts, call: Any, *given: Any) -> Any:
    inputs = [x if x is None else x.value for x in given]
    wanted = (
        k
        for k, x in enumerate(given)
        if x is not None and x.perturbed and x.value.dtype != np.uint32
    )
    results = _roll(own, call, *inputs)
    return results, (inputs, results[-1], _Wanted(wanted))


def _roll_backward(own: Rollouts, call: Any, saved: Any, seeds: Any) -> Any:
    inputs, clocks, wanted = saved
    seeds = [None if isinstance(x, SymbolicZero) else x for x in seeds[:-1]]
    sizes = own.shapes | {"forces": (call[-1], *own.shapes["last_force"])}
    shapes = [jax.ShapeDtypeStruct(sizes[own.names[k]], own.dtype) for k in wanted]

    def work(call: Call, arrays: list[Any], found: list[Any]) -> None:
        gradients = dict(zip(wanted, found))
        ends = np.broadcast_to(arrays[-1], (call.members, arrays[-1].shape[-1]))
        each = [gradients.get(k) for k in range(len(inputs))]
        own.backward(call, arrays[: len(inputs)], [*arrays[len(inputs) : -1], ends], each)

    ranks = [*own.ranks, *map(len, own.results.values())]
    found = dict(zip(wanted, _called(work, call, ranks, shapes, [*inputs, *seeds, clocks])))
    for k, gradient in found.items():
        # A vector stood for a field.
        axes = [d for d, length in enumerate(inputs[k].shape) if length != gradient.shape[d]]
        found[k] = gradient.sum(axes, keepdims=True) if axes else gradient
    return tuple(found.get(k) for k in range(len(inputs)))


_roll.defvjp(_roll_forward, _roll_backward, symbolic_zeros=True)


def _scanned(step: Any, state: Any, each: Any, count: int) -> Any:
    """The state after `count` calls of `step`."""
    return jax.lax.scan(lambda *both: (step(*both), None), state, each, count)[0]


def _chunks(step: Any, state: Any, each: Any, count: int) -> Any:
    """As `_scanned`, but the way back keeps the square root of that many states."""
    length = math.isqrt(count)
    whole = count // length * length
    block = jax.checkpoint(functools.partial(_scanned, step, count=length))
    blocks = jax.tree.map(lambda x: x[:whole].reshape(-1, length, *x.shape[1:]), each)
    state = _scanned(block, state, blocks, count // length)
    return _scanned(step, state, jax.tree.map(lambda x: x[whole:], each), count - whole)


class Solver:
    """A case as functions that `jax.grad`, `jax.jit` and `jax.vmap` can follow.

    Each method takes the parameters by name: `liquid_density`, `gas_density`, `liquid_viscosity`,
    `gas_viscosity`, `surface_tension`, `gravity`, `absorption` and the dict `side_velocity`. One
    that is left out has the case's value, which is the attribute of that name.
    """

    def __init__(self, case: Case, dtype: Any = "float32") -> None:
        precision = check.precision(dtype)
        if jax.dtypes.canonicalize_dtype(precision) != precision:
            raise CaseError("float64 needs jax.config.update('jax_enable_x64', True)")
        vars(self)["_rollouts"] = Rollouts(case, precision)

    _rollouts: Rollouts

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.case, self._rollouts.dtype.name)

    def __getattr__(self, name: str) -> Any:
        """`case`, the parameters, and the fields `fill`, `start_velocity` and `open_volume`."""
        own = self._rollouts
        values = own.parameters.values | own.fields
        if name == "case":
            return own.case
        if name == "side_velocity":
            sides = own.parameters.values.keys() - {*FLUIDS, "gravity"}
            return {side: jnp.asarray(values[side], own.dtype) for side in sides}
        if name not in values:
            raise AttributeError(name)
        return jnp.asarray(values[name], own.dtype)

    def __setattr__(self, name: str, value: Any) -> None:
        raise CaseError(f"a JAX Solver does not change: pass {name} to initial and to rollout")

    def _array(self, name: str, value: Any) -> jax.Array:
        is_traced = any(isinstance(x, jax.Array) for x in jax.tree.leaves(value))
        return jnp.asarray(
            value if is_traced else check.as_array(name, value), self._rollouts.dtype
        )

    def _shaped(self, name: Any, value: Any) -> jax.Array:
        array = self._array(label := self._rollouts.label(name), value)
        arguments.require_shape(label, array.shape, self._rollouts.shapes[name], 0)
        return array

    def _vector_field(self, name: str, value: Any, leading: int = 0) -> jax.Array:
        return arguments.as_vector_field(name, self._array(name, value), self.case, leading)

    def _settings(self, parameters: Mapping[str, Any]) -> dict[Any, Any]:
        own = self._rollouts
        given, sides = dict(parameters), parameters.get("side_velocity") or {}
        given.pop("side_velocity", None)
        known = [name for name in (*FLUIDS, "gravity", "absorption") if name in own.shapes]
        for name in given.keys() - known:
            raise check.unknown("parameter", name, [*known, "side_velocity"])
        arguments.require_sides(sides, own.parameters.values)
        usual = own.parameters.values.copy()
        if self.case.absorption is not None:
            usual["absorption"] = own.fields["absorption"]
        return {name: self._shaped(name, x) for name, x in (usual | given | dict(sides)).items()}

    def _call(
        self, kind: str, dt: float, steps: int, values: dict[Any, Any], force: Any, time: Any
    ) -> SolverState:
        own, forces = self._rollouts, values.get("forces")
        call = kind, dt, steps, 0 if forces is None else len(forces)
        results = _roll(own, call, *(values.get(name) for name in own.names))
        fraction, pressure, velocity, ahead, *faces, carried, clocks = results
        if force is not None:
            force = jnp.broadcast_to(force, velocity.shape)
        return SolverState(
            fraction,
            velocity,
            pressure,
            time,
            tuple(faces),
            ahead,
            velocity,
            force,
            carried,
            clocks,
        )

    def _fields(self, state: SolverState) -> dict[Any, Any]:
        if not isinstance(state, SolverState):
            raise CaseError(f"state must come from Solver.initial, not be {check.shown(state)}")
        given = state._asdict() | dict(zip(FACES, state.face_velocity))
        found = {name: self._shaped(name, given[name]) for name in [*self._rollouts.results][:-1]}
        found["velocity_ahead"] += found["velocity"] - state.velocity_at_time
        return found | {"clocks": state.clocks, "last_force": state.force}

    def initial(self, fraction: Any = None, velocity: Any = None, **parameters: Any) -> SolverState:
        """The case's starting state, or one with these fields, made divergence-free."""
        fields = {
            "fraction": self._shaped("fraction", self.fill if fraction is None else fraction),
            "velocity": self._vector_field(
                "velocity", self.start_velocity if velocity is None else velocity
            ),
        }
        values, time = fields | self._settings(parameters), jnp.zeros((), self._rollouts.dtype)
        return self._call("start", self.case.scheme.dt or 0.0, 0, values, None, time)

    def stable_dt(self, state: SolverState, **parameters: Any) -> float:
        """The step that a `Simulation` would take from this state. Call it outside `jax.jit`."""
        values = self._fields(state) | self._settings(parameters)
        clocks = check.as_array("state", self._call("plan", 0.0, 0, values, None, None).clocks)
        return self.case.scheme.dt or float(_from_bits(clocks)[PLANNED])

    def rollout(
        self,
        state: SolverState,
        dt: float,
        steps: int,
        force: Any = None,
        every: int | None = None,
        **parameters: Any,
    ) -> SolverState:
        """The state after many steps, or with `every` the states after each so many, stacked.

        `force` is one for all the steps, an array with one for each, or a function of the state. A
        side's velocity may also have one for each step. `dt`, `steps` and `every` are static.
        """
        dt, steps = check.positive("dt", dt), check.integer("steps", steps)
        frames, length = arguments.frames_in(steps, every)
        sides = {
            side: self._array(str(side), x)
            for side, x in (parameters.get("side_velocity") or {}).items()
        }
        varied = {
            side: arguments.with_step_axis(self._rollouts.label(side), x, 1, steps, ())
            for side, x in sides.items()
            if x.ndim > 1
        }
        first = sides | {side: x[0] for side, x in varied.items()}
        settings = self._settings(parameters | {"side_velocity": first})
        self._fields(state)
        if steps == 0:
            return state
        if varied:
            state = self._call(
                "lead", dt, 0, self._fields(state) | settings, state.force, state.time
            )
        # A step's kick makes the faces that carry the next step.
        each: dict[Any, Any] = {
            str(side): jnp.concatenate([x[1:], x[-1:]]) for side, x in varied.items()
        }
        if force is not None and not callable(force):
            force = self._vector_field("force", force, 1)
            force = arguments.with_step_axis("force", force, self.case.grid.ndim + 1, steps, ())
            each |= {"forces": force} if len(force) > 1 else {}

        def advance(state: SolverState, some: dict[Any, Any], count: int) -> SolverState:
            forces = (
                self._vector_field("force", force(state))[None]
                if callable(force)
                else some.get("forces", force)
            )
            values = self._fields(state) | settings | {side: some[str(side)][0] for side in varied}
            last = None if forces is None else forces[-1]
            return self._call(
                "steps", dt, count, values | {"forces": forces}, last, state.time + count * dt
            )

        call = 1 if callable(force) or varied else min(arguments.steps_on_a_tape(steps), length)

        def frame(state: SolverState, some: dict[Any, Any]) -> SolverState:
            # The first call settles whether the state has a force, which a scan must not change.
            head = length % call or call
            state = advance(state, jax.tree.map(lambda x: x[:head], some), head)
            if (calls := (length - head) // call) == 0:
                return state
            rest = jax.tree.map(lambda x: x[head:].reshape(calls, call, *x.shape[1:]), some)
            step = functools.partial(advance, count=call)
            if call == 1 and self._rollouts.state_bytes * steps > arguments.KEPT_BYTES:
                return _chunks(step, state, rest, calls)
            return _scanned(step, state, rest, calls)

        by_frame = jax.tree.map(lambda x: x.reshape(frames, length, *x.shape[1:]), each)
        state = frame(state, jax.tree.map(lambda x: x[0], by_frame))
        if every is None:
            return state
        rest = jax.tree.map(lambda x: x[1:], by_frame)
        later = jax.lax.scan(lambda *both: (frame(*both),) * 2, state, rest, frames - 1)[1]
        return jax.tree.map(lambda x, more: jnp.concatenate([x[None], more]), state, later)
