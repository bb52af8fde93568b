"""The class that users drive."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._base import Array, PathLike, check
from ._case import Case
from ._case.case import as_stored
from ._engine import Engine, Flow
from ._engine.clock import set_time
from ._engine.coupling import given, set_body_force
from ._errors import CaseError, SimulationError
from ._geometry import along
from ._io import legacy
from ._io.checkpoint import load_checkpoint
from ._io.results import to_dataset
from ._io.series import open_series
from ._run.frames import frame_count
from ._run.loop import Checkpoints, Pacer, run_until
from ._run.outputs import Outputs, claiming
from ._setup.fields import stored_shapes
from ._view.display import simulation_html
from ._view.plot import plot

if TYPE_CHECKING:
    import xarray

Callback: TypeAlias = Callable[["Simulation"], object]


@dataclasses.dataclass(slots=True)
class Fields:
    """Writable fields, inside `Simulation.edit`."""

    fraction: Array
    velocity: Array


class Simulation(Flow):
    """A case in motion.

    On the CPU `fraction`, `velocity` and `pressure` are read-only views of the solver's memory,
    which change as it steps; on a GPU they are copies. With `comm`, they are this process's
    part, `window`, and every process must make the same calls.
    """

    _is_running = False

    def __init__(
        self,
        case: Case,
        device: str = "cpu",
        dtype: DTypeLike = "float32",
        threads: int | None = None,
        comm: Any = None,
    ) -> None:
        self._engine = Engine(case, device, dtype, threads, comm)
        self._engine.start()
        self._outputs = Outputs()

    @property
    def time(self) -> float:
        """It can be set between runs, and the readings so far then shift with it.

        That is refused if a body, a moving tank or waves would have to leap.
        """
        return self._engine.clock.time

    @time.setter
    def time(self, value: float) -> None:
        with self._engine.part.together():
            time = check.number("time", value)
        if self._is_running and time != self.time:
            raise CaseError("the time cannot be set during run(), whose frames go by the clock")
        before = self.time
        set_time(self._engine, time)
        if time != before:
            self._outputs.forget_frames()

    def hydrostatic_pressure(self) -> Array:
        """The paper's stage 1: the pressure whose gradient is nearest to weight plus tension."""
        self._engine.require_whole()
        self._engine.part.everyone(None)
        self._engine.solver.prepare("hydrostatic_pressure")
        return np.array(self._engine.read("hydrostatic_pressure"))

    # Stepping

    def step(self, n: int = 1) -> None:
        """Takes `n` steps."""
        left, pacer = n if type(n) is int and n == 1 else check.integer("n", n), Pacer(self._engine)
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
        twin: bool = True,
    ) -> None:
        """Lands exactly on each multiple of `every` and on `until`.

        There `output` (.nc, .pvd or .vtkhdf) gets a frame, as it does at the start, and
        `callback(sim)` is called. `each_step(sim)` is called after every step. An existing output
        needs `overwrite`, or `append`, which adds the frames that it lacks. `checkpoint` is saved
        on SIGTERM or an interrupt, every `checkpoint_every` simulated seconds, and at the end.
        `twin=False` halves the disk that the output needs, but a kill may then damage it.
        """
        engine, outputs, until = self._engine, self._outputs, check.number("until", until)
        engine.require_whole()
        if until < self.time and not math.isclose(until, self.time, rel_tol=1e-12):
            raise CaseError(f"until = {until:g} s is before the present time, {self.time:g} s")
        every = None if every is None else check.positive("every", every)
        frame_count(self.time, until, every)
        twin = check.flag("twin", twin)
        for name, function in (("callback", callback), ("each_step", each_step)):
            if function is not None and not callable(function):
                raise CaseError(f"{name} must be a function, not {check.shown(function)}")
        checkpoints = None
        if checkpoint is not None:
            checkpoints = Checkpoints(
                engine, outputs, checkpoint, checkpoint_every, checkpoint_at_end
            )
        elif checkpoint_every is not None:
            raise CaseError("checkpoint_every needs checkpoint, the file to write")

        def call(function: Callback) -> None:
            with engine.part.together():
                function(self)

        with ExitStack() as stack:
            stack.callback(setattr, self, "_is_running", self._is_running)
            self._is_running = True
            stack.enter_context(
                claiming(engine.part, outputs.claims, output=output, checkpoint=checkpoint)
            )
            series = None
            if output is not None:
                series = stack.enter_context(
                    open_series(engine, outputs.writers, output, overwrite, append, twin)
                )
                series.begin(outputs.frame_due)
            at_frame = partial(call, callback) if callback else None
            after_step = partial(call, each_step) if each_step else None
            run_until(
                engine, outputs, until, every, series, at_frame, after_step, progress, checkpoints
            )

    # Changing it from outside

    @contextmanager
    def edit(self) -> Iterator[Fields]:
        """Writable fields. They are checked on exit, and the flow is made divergence-free.

        If the block or the check fails, the simulation is as it was.
        """
        engine = self._engine
        engine.require_whole()
        fields, steps = Fields(np.array(self.fraction), np.array(self.velocity)), self.steps
        with engine.part.together():
            yield fields
            if self.steps != steps:
                raise SimulationError("the simulation stepped while it was being edited")
            fraction = check.fractions("fraction", fields.fraction, engine.part.cells)
            velocity = self._vector_field("velocity", fields.velocity)
        if engine.part.max(not np.array_equal(velocity, self.velocity)):
            engine.replace({"fraction": fraction, "velocity": velocity})
        elif engine.part.max(not np.array_equal(fraction, self.fraction)):
            engine.replace({"fraction": fraction})

    def _vector_field(self, name: str, value: object) -> Array:
        ndim, array = self.case.grid.ndim, check.as_array(name, value)
        shape = (ndim, *self._engine.part.cells)
        if array.shape == (ndim,):
            return np.broadcast_to(along(check.field(name, array), 0, ndim + 1), shape)
        return check.field(name, array, shape)

    def set_body_force(self, force: ArrayLike | None) -> None:
        """A force in N/m³, as a vector or an array like `velocity`. It acts until set to None.

        One that is set at every step is taken as the samples of a force that varies smoothly.
        """
        check_it = partial(self._vector_field, "the body force", force)
        own = None if force is None else given(self._engine, "body_force", force, check_it)
        set_body_force(self._engine, own)

    def set_pressure_guess(self, pressure: ArrayLike) -> None:
        """Where the next step's pressure solve starts. It still reaches its tolerance."""
        engine = self._engine
        check_it = partial(check.field, "the pressure guess", pressure, engine.part.cells)
        given(engine, "guess", pressure, check_it).write()
        engine.use("guess")

    # Keeping it

    def save(self, path: PathLike) -> None:
        """Writes a checkpoint. One that is already there is replaced only by a complete one."""
        self._outputs.save(self._engine, path)

    @classmethod
    def load(
        cls,
        path: PathLike,
        device: str = "cpu",
        dtype: DTypeLike | None = None,
        threads: int | None = None,
        comm: Any = None,
        case: Case | None = None,
        *,
        reuse: bool = False,
    ) -> "Simulation":
        """Goes on from a checkpoint, on any device and any number of processes.

        A `case` takes the place of the stored one. It may differ from that only in the scheme's
        `dt`, `max_dt`, `courant`, `tolerance` and `max_iterations`. A function counts by its code
        and the values and files that it reads. `reuse=True` says that an edit to one, or to a
        patch, changed nothing.
        """
        with as_stored():
            engine, frame_due = load_checkpoint(path, device, dtype, threads, comm, case, reuse)
        sim = cls._of(engine)
        sim._outputs = Outputs(frame_due)
        return sim

    def __getstate__(self) -> dict[str, Any]:
        engine = self._engine
        engine.require_whole()
        if engine.part.size > 1:
            raise TypeError("a simulation split over processes cannot be copied; use save()")
        names = stored_shapes(self.case, engine.optional)
        return {
            "case": self.case,
            "options": (self.device, self.dtype.name, self.threads),
            "fields": {name: np.array(engine.read(name)) for name in names},
            "clock": engine.clock._asdict(),
            "bodies": engine.solver.body_states(),
            "contents": dict(engine.contents),
            "history": np.array(engine.history.table),
            "frame_due": self._outputs.frame_due,
            # Those of a subclass.
            "attributes": {k: v for k, v in vars(self).items() if k not in ("_engine", "_outputs")},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        device, dtype, threads = state["options"]
        self._engine = engine = Engine(state["case"], device, dtype, threads, None)
        engine.restore(state["fields"], legacy.whole_clock(state["clock"]), state["bodies"])
        engine.contents = state["contents"] or engine.contents
        if state["history"] is not None:
            engine.restore_history(state["history"])
        self._outputs = Outputs(state["frame_due"])
        vars(self).update(state.get("attributes", {}))

    def to_xarray(self) -> "xarray.Dataset":
        """A copy of the present fields, with coordinates, units and the case."""
        return to_dataset(self._engine)

    # Seeing it

    def plot(self, field: str = "fraction", **options: Any) -> Any:
        """Draws a field, a slice or the 3D interface, and returns the axes. See `nn4pdes.plot`."""
        return plot(self, field, **options)

    def _repr_html_(self) -> str:
        return simulation_html(self)

    def __repr__(self) -> str:
        shape = "×".join(map(str, self.case.grid.shape))
        return (
            f"<Simulation {shape}, {self.case.scheme.method}, {self.dtype} on {self.device}, "
            f"t = {self.time:.6g} s after {self.steps} steps>"
        )
