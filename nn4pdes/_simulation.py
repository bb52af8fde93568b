"""The class that users drive."""

import dataclasses
import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _checks as check
from . import _run
from ._case import Case
from ._checks import Array
from ._dlpack import SharedField
from ._errors import CaseError, SimulationError
from ._grid import along
from ._state import Clock, State

if TYPE_CHECKING:
    import xarray

PathLike: TypeAlias = str | os.PathLike[str]
Callback: TypeAlias = Callable[["Simulation"], object]
FIELDS = ("fraction", "velocity", "pressure")
LIMITS = ("advection", "gravity", "capillary", "viscous")
STAGES = ("transport", "momentum", "viscosity", "curvature", "forces", "pressure", "correction")


@dataclasses.dataclass(slots=True)
class Fields:
    """Writable fields, inside `Simulation.edit`."""

    fraction: Array
    velocity: Array


@dataclasses.dataclass(frozen=True)
class Statistics:
    """The last step and its pressure solve; totals so far; the steps that each process allows."""

    dt: float
    iterations: int
    residual: float
    total_iterations: int
    limits: dict[str, float]
    stage_seconds: dict[str, float]
    bytes: int


class Simulation:
    """A case in motion.

    On the CPU `fraction`, `velocity` and `pressure` are read-only views of the solver's memory,
    which change as it steps; on a GPU they are copies. With `comm`, they are this process's
    part, `window`, and every process must make the same calls.
    """

    def __init__(
        self,
        case: Case,
        device: str = "cpu",
        dtype: DTypeLike = "float32",
        threads: int | None = None,
        comm: Any = None,
    ) -> None:
        self._state = State(case, device, dtype, threads, comm)
        self._state.start()

    @classmethod
    def _of(cls, state: State) -> "Simulation":
        simulation = cls.__new__(cls)
        simulation._state = state
        return simulation

    # What it is

    @property
    def case(self) -> Case:
        return self._state.case

    @property
    def device(self) -> str:
        return str(self._state.device)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._state.dtype

    @property
    def threads(self) -> int:
        return self._state.threads

    @property
    def window(self) -> tuple[slice, ...]:
        return self._state.part.window

    @property
    def time(self) -> float:
        return self._state.solver.clock()[0]

    @time.setter
    def time(self, value: float) -> None:
        self._state.clock = self._state.clock._replace(time=check.number("time", value))

    @property
    def steps(self) -> int:
        return int(self._state.solver.clock()[1])

    @property
    def fraction(self) -> Array:
        return self._state.read("fraction")

    @property
    def velocity(self) -> Array:
        return self._state.read("velocity")

    @property
    def pressure(self) -> Array:
        return self._state.read("pressure")

    @property
    def solid(self) -> Array:
        """True in the cells of the obstacle."""
        if self.case.obstacle is None:
            return np.broadcast_to(False, self._state.part.cells)
        return self._state.read("fluid") == 0

    @property
    def statistics(self) -> Statistics:
        clock, report = self._state.clock, self._state.solver.report()
        return Statistics(
            dt=clock.last_step,
            iterations=int(clock.last_iterations),
            residual=clock.residual,
            total_iterations=int(clock.iterations),
            limits=dict(zip(LIMITS, report["limits"])),
            stage_seconds=dict(zip(STAGES, report["seconds"])),
            bytes=report["bytes"],
        )

    def gather(self, name: str) -> Array | None:
        """A copy of a whole field on rank 0, and None on the others."""
        local = self._state.read(check.choice("field", name, FIELDS))
        whole = self._state.part.layers(local, slice(0, self.case.grid.shape[-1]))
        return None if whole is None else np.array(whole)

    def dlpack(self, name: str, padded: bool = False) -> SharedField:
        """A field where it lives, for any `from_dlpack`. Treat it as read-only."""
        return SharedField(self._state, check.choice("field", name, FIELDS), padded)

    def hydrostatic_pressure(self) -> Array:
        """The paper's stage 1: the pressure whose gradient is nearest to weight plus tension."""
        self._state.require_whole()
        self._state.part.everyone(None)
        self._state.solver.prepare("hydrostatic_pressure")
        return np.array(self._state.read("hydrostatic_pressure"))

    # Stepping

    def step(self, n: int = 1) -> None:
        """Takes `n` steps."""
        left, pacer = (
            n if type(n) is int and n == 1 else check.integer("n", n),
            _run.Pacer(self._state),
        )
        while left > 0:
            left -= pacer.advance(left)

    def run(
        self,
        until: float,
        every: float | None = None,
        output: PathLike | None = None,
        callback: Callback | None = None,
        progress: bool | None = None,
        *,
        each_step: Callback | None = None,
        overwrite: bool = False,
        append: bool = False,
        checkpoint: PathLike | None = None,
        checkpoint_every: float | None = None,
        checkpoint_at_end: bool = True,
    ) -> None:
        """Lands exactly on each multiple of `every` and on `until`.

        There `output` (.nc, .pvd or .vtkhdf) gets a frame, as it does at the start, and
        `callback(sim)` is called. `each_step(sim)` is called after every step. An existing output
        needs `overwrite`, or `append`, which adds the frames that it lacks. `checkpoint` is saved
        on SIGTERM or an interrupt, every `checkpoint_every` simulated seconds, and at the end.
        """
        state, until = self._state, check.number("until", until)
        state.require_whole()
        if until < self.time and not math.isclose(until, self.time, rel_tol=1e-12):
            raise CaseError(f"until = {until:g} s is before the present time, {self.time:g} s")
        every = None if every is None else check.positive("every", every)
        for name, function in (("callback", callback), ("each_step", each_step)):
            if function is not None and not callable(function):
                raise CaseError(f"{name} must be a function, not {check.shown(function)}")
        checkpoints = _run.checkpoints(state, checkpoint, checkpoint_every, checkpoint_at_end)

        def call(function: Callback | None) -> None:
            if function is not None:
                with state.part.together():
                    function(self)

        with ExitStack() as stack:
            series = None
            if output is not None:
                from ._output import open_series

                series = stack.enter_context(open_series(state, output, overwrite, append))
                if not (append and series.last_time > -math.inf):
                    series.add_frame()

            def at_frame() -> None:
                if series is not None:
                    series.add_frame()
                call(callback)

            after_step = (lambda: call(each_step)) if each_step else None
            _run.run(state, until, every, at_frame, after_step, progress, checkpoints)

    # Changing it from outside

    @contextmanager
    def edit(self) -> Iterator[Fields]:
        """Writable fields. They are checked on exit, and the flow is made divergence-free.

        If the block or the check fails, the simulation is as it was.
        """
        state = self._state
        state.require_whole()
        fields, steps = Fields(np.array(self.fraction), np.array(self.velocity)), self.steps
        with state.part.together():
            yield fields
            if self.steps != steps:
                raise SimulationError("the simulation stepped while it was being edited")
            fraction = check.fractions("fraction", fields.fraction, state.part.cells)
            velocity = self._vector_field("velocity", fields.velocity)
        if state.part.max(not np.array_equal(velocity, self.velocity)):
            state.replace({"fraction": fraction, "velocity": velocity})
        elif state.part.max(not np.array_equal(fraction, self.fraction)):
            state.replace({"fraction": fraction})

    def _vector_field(self, name: str, value: object) -> Array:
        ndim, array = self.case.grid.ndim, check.as_array(name, value)
        shape = (ndim, *self._state.part.cells)
        if array.shape == (ndim,):
            return np.broadcast_to(along(check.field(name, array), 0, ndim + 1), shape)
        return check.field(name, array, shape)

    def set_body_force(self, force: ArrayLike | None) -> None:
        """A force in N/m³, as a vector or an array like `velocity`. It acts until set to None.

        One that is set at every step is taken as the samples of a force that varies smoothly.
        """
        with self._state.part.together():
            checked = None if force is None else self._vector_field("the body force", force)
        self._state.set_body_force(checked)

    def set_pressure_guess(self, pressure: ArrayLike) -> None:
        """Where the next step's pressure solve starts. It still reaches its tolerance."""
        state = self._state
        with state.writing("guess") as guess:
            guess[...] = check.field("the pressure guess", pressure, state.part.cells)
            state.clear_solid(guess)
        state.use("guess")

    # Keeping it

    def save(self, path: PathLike) -> None:
        """Writes a checkpoint. One that is already there is replaced only by a complete one."""
        from ._checkpoint import save

        save(self._state, path)

    @classmethod
    def load(
        cls,
        path: PathLike,
        device: str = "cpu",
        dtype: DTypeLike | None = None,
        threads: int | None = None,
        comm: Any = None,
    ) -> "Simulation":
        """Goes on from a checkpoint, on any device and any number of processes."""
        from ._checkpoint import load

        return cls._of(load(path, device, dtype, threads, comm))

    def __reduce__(self) -> tuple[Any, ...]:
        state = self._state
        state.require_whole()
        if state.part.size > 1:
            raise TypeError("a simulation split over processes cannot be copied; use save()")
        fields = {name: np.array(state.read(name)) for name in state.stored_names()}
        options = (self.device, self.dtype.name, self.threads)
        return _rebuild, (self.case, options, fields, tuple(state.clock))

    def to_xarray(self) -> "xarray.Dataset":
        """A copy of the present fields, with coordinates, units and the case."""
        from ._results import to_dataset

        return to_dataset(self._state)

    # Seeing it

    def plot(self, field: str = "fraction", **options: Any) -> Any:
        """Draws a field, a slice or the 3D interface, and returns the axes. See `nn4pdes.plot`."""
        from ._plot import plot

        return plot(self, field, **options)

    def _repr_html_(self) -> str:
        from ._display import simulation_html

        return simulation_html(self)

    def __repr__(self) -> str:
        shape = "×".join(map(str, self.case.grid.shape))
        return (
            f"<Simulation {shape}, {self.case.scheme.method}, {self.dtype} on {self.device}, "
            f"t = {self.time:.6g} s after {self.steps} steps>"
        )


def _rebuild(
    case: Case, options: tuple[str, str, int], fields: dict[str, Array], clock: tuple[float, ...]
) -> Simulation:
    state = State(case, *options, None)
    state.restore(fields, Clock(*clock))
    return Simulation._of(state)
