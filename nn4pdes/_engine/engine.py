"""The core's solver, with all that it takes to start it and to carry it over."""

import functools
import math
from collections import namedtuple
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Array, Claims, Vector, check, warn
from .._case import AXES, Case, fingerprint, has_history, rules, three
from .._case.case import as_formerly, periodic_axes
from .._case.doubts import doubts
from .._case.fingerprint import code_contents
from .._case.patches import Faces, faces_of
from .._case.seas import Sea
from .._core import CLOCK, FIELDS, LINE_SUMS, MOST_CELLS_ON_AN_AXIS, Solver
from .._errors import (
    CaseError,
    DeviceError,
    NotFiniteError,
    RefusedError,
    SimulationError,
    TooLargeError,
)
from . import bodies, driving, initial
from .compartments import Compartments, faces_against, find_compartments, require_way_out
from .devices import find_device, thread_count
from .gauges import Readout, attach_gauges
from .history import History
from .partition import Partition, Team, within
from .settings import (
    case_fields,
    halo_width,
    is_vector,
    memory_needed,
    site,
    solver_settings,
    values_in_field,
)
from .zones import attach_zones

# What a result file says of each field that it may hold.
DESCRIBED = {
    name: {"units": units, "long_name": long_name}
    for name, (_, _, units, long_name) in FIELDS.items()
    if units
}
# Those that every case has, in the order that users see.
VISIBLE = ("fraction", "velocity", "pressure")
# A field on faces is stored an axis at a time, with one more value along that axis.
FACES = {
    f"{name}_{axis}": (name, d)
    for name, (place, *_) in FIELDS.items()
    if place == "faces"
    for d, axis in enumerate(AXES)
}
# csrc/solver/settings.h explains the values.
Clock = namedtuple("Clock", CLOCK)  # type: ignore[misc]
# Every release has stored these.
FIRST_CLOCK = CLOCK[:13]
_METHODS_USED: ContextVar[set[str]] = ContextVar("methods_used")


@contextmanager
def methods_used() -> Iterator[set[str]]:
    """Collects the methods of the simulations that this thread makes or loads in the block."""
    token = _METHODS_USED.set(used := set[str]())
    try:
        yield used
    finally:
        _METHODS_USED.reset(token)


def _mpi() -> Any:
    try:
        from . import mpi
    except ImportError as error:
        raise CaseError("comm needs mpi4py: pip install 'nn4pdes[mpi]'") from error
    return mpi


def team_of(comm: Any) -> Team:
    return Team() if comm is None else _mpi().MpiTeam(comm)


def _in_gb(count: float) -> str:
    return f"{count / 1e9:{',.1f' if count >= 1e9 else '.2g'}} GB"


def partition_of(case: Case, comm: Any) -> Partition:
    if comm is None or getattr(comm, "size", None) == 1:
        return Partition(case.grid.shape, periodic_axes(case))
    return _mpi().SplitPartition(case.grid.shape, periodic_axes(case), halo_width(case), comm)


def frame_fields(case: Case) -> list[str]:
    """Those of a result that change from frame to frame."""
    more = [name for name in case_fields(case) if name in DESCRIBED]
    return [*VISIBLE, *more, *["open_volume"] * bool(case.bodies)]


def face_axis(name: str) -> int:
    return FACES.get(name, (name, -1))[1]


def stored_shapes(case: Case, optional: Iterable[str] = ()) -> dict[str, tuple[int, ...]]:
    """The fields that one step hands to the next, with these of the caller's."""
    grid, shapes = case.grid, {}
    callers = [name for name, (_, source, *_) in FIELDS.items() if source == "caller"]
    extras = [*case_fields(case), *(check.choice("field", name, callers) for name in optional)]
    for name, (place, source, *_) in FIELDS.items():
        if place == "faces":
            for d, axis in enumerate(AXES[: grid.ndim]):
                shapes[f"{name}_{axis}"] = tuple(n + (e == d) for e, n in enumerate(grid.shape))
        elif source == "step" or name in extras:
            shapes[name] = (grid.ndim,) * is_vector(name) + grid.shape
    return shapes


class Engine:
    """Made empty; `start` or `restore` fills it."""

    def __init__(
        self, case: Case, device: object, dtype: object, threads: object, comm: Any
    ) -> None:
        if not isinstance(case, Case):
            raise CaseError(f"case must be a Case, not {check.shown(case)}")
        self.case = case
        self.part = part = partition_of(case, comm)
        self.failure: str | None = None
        # Why a stored simulation, which can still be read, cannot go on.
        self.refusal: str | None = None
        # The optional fields that are in use: "body_force" and "guess".
        self.optional: set[str] = set()
        # The obstacle never changes, so a GPU's copy of it is kept.
        self._fluid: Array | None = None
        # The time of the frame that a run last made for.
        self.frame_due: float | None = None
        # What the case's arrays and shapes held when the run began; see `fingerprint`.
        self.contents: dict[str, Any] = {}
        # The files that a run is writing, and the writers of those that it has appended to.
        self.claims = Claims()
        self.writers: dict[Path, Any] = {}
        self.is_attached, self.history = False, History(case)
        # What each side that has a zone makes.
        self.seas: dict[str, Sea] = {}
        self.readout: Readout | None = None
        with part.together():
            self.contents |= code_contents(case)
            self.dtype = check.precision(dtype)
            self.device = find_device(device, part.local_rank)
            self.threads = thread_count(threads, part.local_size)
            self._check_size()
            where = site(
                self.device, self.dtype, self.threads, part, case.grid.spacing, rules(case).values()
            )
            self.bodies = bodies.placed_bodies(case)
            self.solver = Solver(where, solver_settings(case), part.link)
        _METHODS_USED.get(set()).add(str(case.scheme.method))

    def _check_size(self) -> None:
        shape = "×".join(map(str, self.case.grid.shape))
        needed = memory_needed(self.case, self.part.cells, self.dtype)
        present = self.device.memory()
        if self.device.library is None:
            needed *= self.part.local_size
        if needed > present:
            raise TooLargeError(
                f"a grid of {shape} needs {_in_gb(needed)} of memory, and {self.device} "
                f"has {_in_gb(present)}"
            )
        if max(self.case.grid.shape) > (most := MOST_CELLS_ON_AN_AXIS):
            raise CaseError(f"a grid of {shape} has over {most} cells on an axis")
        if self.case.surface_tension > 0 and values_in_field(self.case, self.part.cells) > 2**32:
            raise TooLargeError(
                f"with surface tension a process holds at most 4 billion cells, since the pieces "
                f"of the interface have 32-bit labels: split a grid of {shape} over more processes"
            )

    @property
    def clock(self) -> Any:
        return Clock._make(self.solver.clock())

    def set_clock(self, **values: float) -> None:
        self.solver.set_clock(values)

    def fingerprint(self) -> dict[str, Any]:
        return fingerprint(self.case, self.contents)

    def read(self, name: str) -> Array:
        if name == "fluid" and self._fluid is not None:
            return self._fluid
        return self.solver.field(*FACES.get(name, (name, -1)), False)

    def read_cells(self, names: Sequence[str], cells: Any) -> Array:
        """A row for each component of the fields. `cells` has a row for each axis of this part."""
        return self.solver.cells(tuple(names), np.ascontiguousarray(cells, np.int64))

    def read_box(self, name: str, window: Sequence[slice]) -> Array:
        """A copy of a window of this part."""
        low, high = zip(*((span.start, span.stop) for span in three(window, slice(0, 1))))
        values = self.solver.box(name, low, high)
        return np.ones([span.stop - span.start for span in window]) if values is None else values

    def sum_lines(
        self, kind: str, axis: int, liquid: float = 0, gas: float = 0, component: int = 0
    ) -> Array:
        """Along each of this part's lines on an axis. csrc/kernels.h explains the kinds."""
        return self.solver.sum_lines(LINE_SUMS.index(kind), axis, liquid, gas, component)

    @property
    def solid(self) -> Array:
        if self.case.obstacle is None:
            return np.broadcast_to(False, self.part.cells)
        return self.read("fluid") == 0

    def fluid_in(self, window: Sequence[slice]) -> Array:
        """1 outside the obstacle, in a window of the whole grid."""
        if self.case.obstacle is None:
            return np.ones([span.stop - span.start for span in window])
        return self.part.everywhere(self.read("fluid"), window)

    @property
    def open_volume(self) -> Array:
        if self.case.bodies or self.case.obstacle is not None:
            return self.read("open_volume" if self.case.bodies else "fluid")
        return np.broadcast_to(self.dtype.type(1), self.part.cells)

    def opening_of_layer(self, axis: int, index: int, shift: Any = None) -> Array:
        """What the obstacle and the fixed bodies leave of one layer of the whole grid."""
        window = [slice(0, count) for count in self.case.grid.shape]
        window[axis] = slice(index, index + 1)
        return self.fluid_in(window) * bodies.fixed_opening(self, window, shift)

    def opening_of_side(self, side: str) -> Array:
        axis, is_high, grid = AXES.index(side[0]), side[1] == "+", self.case.grid
        shift = (np.arange(grid.ndim) == axis) * (is_high - 0.5)
        return self.opening_of_layer(axis, is_high * (grid.shape[axis] - 1), shift)

    def results(self) -> dict[str, Array]:
        """The fields of a result file."""
        solid = {} if self.case.obstacle is None else {"solid": self.solid.view("i1")}
        return {name: self.read(name) for name in frame_fields(self.case)} | solid

    @contextmanager
    def writing(self, name: str) -> Iterator[Array]:
        name, axis = FACES.get(name, (name, -1))
        with self.part.together():
            array = self.solver.field(name, axis, True)
            yield array
            self.solver.commit(name, axis, array)
        if name == "fluid":
            self._fluid = self.solver.field(name, axis, False)

    def write(self, name: str, values: Array) -> None:
        with self.writing(name) as array, np.errstate(over="ignore"):
            array[...] = values

    def clear_solid(self, array: Array) -> None:
        if self.case.obstacle is not None:
            array *= self.read("fluid")

    @functools.cached_property
    def compartments(self) -> Compartments:
        """Only for a case with an obstacle."""
        return find_compartments(self, ~self.solid)

    @functools.cached_property
    def obstacle_faces(self) -> tuple[Array, Array, Array]:
        return faces_against(self.part, self.solid)

    @functools.cached_property
    def faces(self) -> dict[str, Faces]:
        """Of each side that is not periodic."""
        with self.part.together():
            return {
                s: faces_of(self.case, s) for s, rule in rules(self.case).items() if not rule.joined
            }

    @property
    def gravity(self) -> Vector:
        """At present, as the tank feels it."""
        if self.case.frame is None and not callable(self.case.gravity):
            return self.case.gravity_vector
        self.solver.prepare("follow_clock")
        return self.solver.report()["gravity"][: self.case.grid.ndim]

    def _attach(self) -> None:
        """Gives the core what drives and watches the flow. That needs the obstacle."""
        if not self.is_attached:
            self.is_attached = True
            bodies.attach_bodies(self)
            driving.attach(self)
            self.readout = attach_gauges(self)

    def start(self) -> None:
        self.lay()
        self.set_off(lambda out: initial.write_field(self.case, "velocity", self.part, out))
        self.sample_start()

    def lay(self) -> None:
        """Puts the case on the grid, but for its velocity."""
        case, part = self.case, self.part
        for doubt in doubts(case):
            warn(doubt)
        initial.warn_of_mixture(case, part)
        if case.obstacle is not None:
            with self.writing("fluid") as fluid:
                initial.write_fluid(case, part, fluid)
                self.contents |= initial.as_laid(case, "obstacle", part, fluid)
        self._attach()
        bodies.check_start(self.bodies)
        self.contents |= bodies.laid_contents(self.bodies)
        if (case.obstacle is not None or case.bodies) and any(
            p.rule.is_inlet for f in self.faces.values() for p in f.patches
        ):
            require_way_out(self, self.compartments)
        for name, key in case_fields(case).items():
            if name == "quadratic":
                with self.writing(name) as array:
                    initial.write_quadratic(case, part, array)
            elif key != "obstacle":
                with self.writing(name) as array:
                    initial.write_field(case, key, part, array)
                    self.contents |= initial.as_laid(case, key, part, array)
        with self.writing("fraction") as fraction:
            initial.write_field(case, "fill", part, fraction)
            self.contents |= initial.as_laid(case, "fill", part, fraction)
            bodies.fill_to_surfaces(self, fraction)
            self.clear_solid(fraction)
        self.seas = attach_zones(self, is_new=True)

    def set_off(self, write_velocity: Callable[[Array], None]) -> None:
        """Finds the first pressure, and then makes the velocity divergence-free."""
        try:
            self.solver.prepare("start")
            with self.writing("velocity") as velocity, np.errstate(over="ignore", invalid="ignore"):
                write_velocity(velocity)
                self.clear_solid(velocity)
            self.solver.prepare("set_off")
        except RefusedError as error:
            raise CaseError(str(error)) from None
        except NotFiniteError:
            raise CaseError(
                f"the case's densities, velocity, gravity or size overflow {self.dtype}"
            ) from None

    def sample_start(self) -> None:
        """Until the first step, the history is the present state alone."""
        if has_history(self.case) and self.clock.steps == 0:
            self.history.clear()
            self.solver.prepare("follow_clock")
            self.solver.prepare("sample")
            self.drain()

    def drain(self) -> None:
        if self.readout is not None:
            times, sums, states = self.solver.drain()
            self.history.extend_later(self.readout.readings, times, self.part.sum(sums), states)

    def restore(
        self, fields: Mapping[str, Array], clock: Mapping[str, float], states: Array | None = None
    ) -> None:
        """From fields of the whole grid, and the bodies' states.

        Release 0.1 had no velocity but the one ahead.
        """
        clock = dict.fromkeys(CLOCK, 0.0) | {"inherited": 1.0, **clock}
        if clock["inherited"]:
            fields = {**fields, "velocity_ahead": fields["velocity"]}
        for name, whole in fields.items():
            extra = face_axis(name)
            window = [slice(s.start, s.stop + (d == extra)) for d, s in enumerate(self.part.window)]
            self.write(name, within(whole, window))
        if not self.is_attached:
            self._attach()
            try:
                self.seas = attach_zones(self, is_new=False)
            except CaseError as error:
                self.refusal = str(error)
        if states is not None:
            self.solver.body_states(np.ascontiguousarray(states, float))
        self.set_clock(**clock)
        self.solver.prepare("restore")
        for name in {"body_force", "guess"} & fields.keys():
            self.use(name)
        self.set_clock(**clock)

    def use(self, name: str) -> None:
        self.solver.prepare("force" if name == "body_force" else name)
        self.optional.add(name)

    def use_former_method(self) -> None:
        """For a case that names none. The two defaults share every field and setting."""
        self.case = as_formerly(self.case)
        self.solver.prepare(self.case.scheme.method)

    def replace(self, fields: Mapping[str, Array]) -> None:
        """Writes fields of this part, and projects a new velocity. A failure undoes it all."""
        velocities = [name for name in stored_shapes(self.case) if "velocity" in name]
        at_risk = sorted({*fields, *velocities}) if "velocity" in fields else []
        before, clock = {name: np.array(self.read(name)) for name in at_risk}, self.clock
        states = self.solver.body_states()
        for name, values in fields.items():
            self.write(name, values if self.case.obstacle is None else values * ~self.solid)
        try:
            self.solver.prepare("project" if at_risk else "restore")
        except SimulationError as error:
            for name, values in before.items():
                self.write(name, values)
            self.solver.body_states(states)
            self.solver.prepare("restore")
            self.set_clock(**clock._asdict())
            raise CaseError(
                f"the edited velocity cannot be made divergence-free: {error}"
            ) from None
        self.solver.prepare("drop_lead")
        self.sample_start()

    def require_whole(self) -> None:
        if self.failure is not None:
            raise SimulationError(
                f"this simulation failed part of the way through a step ({self.failure}); "
                "load a checkpoint or start again"
            )

    @contextmanager
    def stepping(self) -> Iterator[None]:
        self.require_whole()
        try:
            if self.refusal is not None:
                raise RefusedError(self.refusal)
            yield
        except (SimulationError, DeviceError) as error:
            clock = self.clock
            message = f"at t = {clock.time:.6g} s, step {clock.steps + 1:.0f}: {error}"
            if not isinstance(error, RefusedError):
                self.failure = message
            raise type(error)(message) from error.__cause__

    def advance(self, steps: int, target: float, following: float, cap: float = math.inf) -> None:
        """No step is longer than `cap`, unless the step is fixed."""
        before = self.clock.steps if "guess" in self.optional else None
        try:
            with self.stepping():
                self.solver.advance(steps, target, following, cap)
        except BaseException as error:
            # Other processes wait here only if they have the same error.
            if self.part.size == 1 or isinstance(error, SimulationError):
                self.drain()
            raise
        else:
            self.drain()
        finally:
            if before is not None and self.clock.steps > before:
                self.optional.discard("guess")
