"""A case's rollouts as functions of arrays, and their gradients (csrc/adjoint/rollout.c)."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import Array, check
from .._case import Case
from .._case.case import has_hysteresis
from .._core import CLOCK
from .._errors import CaseError, SimulationError
from .._setup import initial
from .._setup.fields import FACES, stored_shapes
from .cores import Build, Core, Cores
from .parameters import CARRIED, TENSION, Parameters, label

# In the orders of csrc/adjoint/adjoint.h.
KINDS = ("start", "steps", "lead", "plan")
STATE = ("fraction", "pressure", "velocity", "velocity_ahead", *FACES)
ARRAYS = (*STATE, "absorption", "last_force", "forces")
ABSORPTION, FORCES = ARRAYS.index("absorption"), ARRAYS.index("forces")
# A state's `clocks` has the core's clock, and then 1 if viscosity was implicit in its last call.
CLOCK_COLUMNS = len(CLOCK) + 1
TIME, PLANNED = CLOCK.index("time"), CLOCK.index("planned")
_CARRIED = [CLOCK.index(name) for name in CARRIED]
_LABELS = {"last_force": "the state's force", "forces": "force"}
_RANGES = {"absorption": ", or is negative", "fraction": ", or does not lie between 0 and 1"}


class Call(NamedTuple):
    """`forces` counts them: none, one for all the steps, or one for each."""

    kind: str
    dt: float
    steps: int
    forces: int
    members: int
    threads: int


def clock_table(clocks: Sequence[dict[str, float]]) -> Array:
    """From the clocks by name, as a pickle has them."""
    return np.array([[own.get(name, 0.0) for name in (*CLOCK, "is_implicit")] for own in clocks])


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


class Rollouts:
    """A call's inputs are a list in the order of `names`, with None for what is absent: the arrays,
    "carried", "clocks", "time" and the parameters. Each may have a leading batch axis.

    Its results are those of `results`, in arrays that the caller makes. The values of "carried" are
    in the clock too, and it is there only to take their gradients from call to call.
    """

    def __init__(self, case: Case, dtype: np.dtype[Any]) -> None:
        if not isinstance(case, Case):
            raise CaseError(f"case must be a Case, not {check.shown(case)}")
        _refuse_without_gradients(case)
        self.case, self.dtype = dataclasses.replace(case, gauges=None), dtype
        core = Core(self.case, "cpu", dtype, 1, None)
        core.lay()
        self.parameters, self.cores = Parameters(core), Cores(self.case)
        self.fields = _fields_of(core)
        cells, axes = case.grid.shape, case.grid.ndim
        stored = stored_shapes(case)
        self.results: dict[Any, tuple[int, ...]] = {k: stored[k] for k in STATE if k in stored}
        self.results |= {"carried": (len(CARRIED),), "clocks": (CLOCK_COLUMNS,)}
        self.shapes = self.results | {"absorption": cells, "last_force": (axes, *cells)}
        self.shapes |= {"forces": (1, axes, *cells), "time": ()}
        self.shapes |= {name: value.shape for name, value in self.parameters.values.items()}
        self.names = (*ARRAYS, "carried", "clocks", "time", *self.parameters.values)
        self.ranks = [len(self.shapes.get(name, ())) for name in self.names]
        self.state_bytes = (2 + 3 * axes) * int(np.prod(cells)) * dtype.itemsize

    def batch_of(self, inputs: Sequence[Any]) -> tuple[int, ...]:
        """The length of the batch's axis, or nothing."""
        sizes = {
            name: x.shape[0]
            for name, x, rank in zip(self.names, inputs, self.ranks)
            if x is not None and x.ndim > rank
        }
        if len(batch := tuple(set(sizes.values()))) > 1:
            listed = ", ".join(f"{size} for {self.label(name)}" for name, size in sizes.items())
            raise CaseError(f"the batch axes differ in length: {listed}")
        return batch

    def label(self, name: Any) -> str:
        return label(name) if name in self.parameters.values else _LABELS.get(name, name)

    def _clocks(self, call: Call, inputs: Sequence[Any]) -> Array:
        clocks = np.zeros((call.members, CLOCK_COLUMNS))
        _, given, time = inputs[len(ARRAYS) : len(ARRAYS) + 3]
        if given is not None:
            clocks[...] = given
        if time is not None:
            clocks[:, TIME] = time
        return clocks

    def _roll(
        self,
        call: Call,
        inputs: Sequence[Any],
        table: Array,
        ends: Sequence[Any],
        is_implicit: Array,
        back: Callable[[int], Any] | None = None,
    ) -> Array:
        """Returns the clocks at the end."""
        clocks, settings = self._clocks(call, inputs), self.parameters.for_core(table)
        arrays, ends = tuple(inputs[: len(ARRAYS)]), (*ends, None)[: len(STATE)]
        # In float32 the implicit viscous solve is too rough for gradients.
        builds = [
            Build(
                tension > 0,
                arrays[ABSORPTION] is not None,
                np.dtype(float) if is_it else self.dtype,
            )
            for tension, is_it in zip(table[:, TENSION].tolist(), is_implicit.tolist())
        ]
        what = KINDS.index(call.kind), call.dt, call.steps, call.forces

        def work(k: int, core: Core, ask: Callable[[], None]) -> None:
            with core.starting() if call.kind == "start" else core.stepping():
                fault, clocks[k, -1] = core.solver.roll(
                    *what, k, clocks[k, :-1], settings[k], arrays, ends, back and back(k), ask
                )
            if fault == len(ARRAYS):
                raise _not_finite()
            if fault >= 0:
                name = ARRAYS[fault]
                raise CaseError(f"{self.label(name)} holds NaN or infinity{_RANGES.get(name, '')}")

        self.cores.each(builds, call.threads, work)
        return clocks

    def forward(self, call: Call, inputs: Sequence[Any], results: Sequence[Any]) -> None:
        table = self.parameters.table(inputs[len(ARRAYS) + 3 :], call.members)
        *fields, carried, clocks = results
        was_implicit = self._clocks(call, inputs)[:, -1]
        ends = self._roll(call, inputs, table, fields, was_implicit)
        if self.dtype != float and (ends[:, -1] > was_implicit).any():
            ends = self._roll(call, inputs, table, fields, ends[:, -1])
        carried[...], clocks[...] = (
            ends[:, _CARRIED].reshape(carried.shape),
            ends.reshape(clocks.shape),
        )

    def backward(
        self,
        call: Call,
        inputs: Sequence[Any],
        seeds: Sequence[Any],
        gradients: Sequence[Any],
    ) -> None:
        """Runs the call again, on a tape. `seeds` has the adjoint of each result or None, but for
        the clocks, of which it has the values. `gradients` has an array for each input that is to
        get one, with the batch's axis if the call has one."""
        carried, _, _, *of_parameters = gradients[len(ARRAYS) :]
        table = self.parameters.table(inputs[len(ARRAYS) + 3 :], call.members)
        is_wanted = self.parameters.want(table, [x is not None for x in of_parameters])
        is_wanted[: len(CARRIED)] = carried is not None
        *fields, carried_seed, clocks = seeds
        adjoints = np.zeros((call.members, len(is_wanted)))
        if carried_seed is not None:
            adjoints[:, : len(CARRIED)] = carried_seed
        arrays = tuple(gradients[: len(ARRAYS)])
        is_implicit = clocks[..., -1].reshape(-1)
        self._roll(
            call, inputs, table, fields, is_implicit, lambda k: (is_wanted, adjoints[k], arrays)
        )
        found = adjoints[:, : len(CARRIED)], *self.parameters.gradients(adjoints)
        for out, values in zip((carried, *of_parameters), found):
            if out is not None:
                if not (abs(values) < np.finfo(out.dtype).max).all():
                    raise _not_finite()
                out[...] = values.reshape(out.shape)


def _not_finite() -> SimulationError:
    return SimulationError(
        "the gradient is no longer finite; take it over fewer steps, or in float64"
    )


def _fields_of(core: Core) -> dict[str, Array]:
    """What a solver shows of its case."""
    case = core.case
    velocity = np.zeros_like(core.read("velocity"))
    initial.write_field(case, "velocity", core.part, velocity)
    fields = {"fill": np.array(core.read("fraction")), "start_velocity": velocity}
    core.solver.prepare("restore")  # This places the bodies.
    absorption = np.zeros(case.grid.shape) if case.absorption is None else core.read("absorption")
    fields |= {"fluid": ~core.solid, "open_volume": core.open_volume, "absorption": absorption}
    return {name: np.array(field, core.dtype) for name, field in fields.items()}
