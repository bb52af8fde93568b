"""The core's solver, with all that it takes to start it and to carry it over."""

import functools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from . import _checks as check
from . import _core, _initial
from ._boundaries import Inlet, Periodic
from ._case import Case, as_formerly
from ._checks import Array
from ._compartments import Compartments, find_compartments, require_way_out
from ._devices import find_device, thread_count
from ._doubts import doubts, warn
from ._errors import CaseError, DeviceError, RefusedError, SimulationError, TooLargeError
from ._grid import AXES
from ._partition import Partition, within
from ._rounding import RoundingWatch
from ._settings import device_settings, memory_needed, solver_settings

MOST_CELLS_ON_AN_AXIS = 2**23
# A force that is set at this many steps in a row is taken to vary smoothly between them.
SAMPLES_OF_A_SIGNAL = 3
_METHODS_USED: ContextVar[set[str]] = ContextVar("methods_used")


@contextmanager
def methods_used() -> Iterator[set[str]]:
    """Collects the methods of the simulations that this thread makes or loads in the block."""
    token = _METHODS_USED.set(used := set[str]())
    try:
        yield used
    finally:
        _METHODS_USED.reset(token)


class Clock(NamedTuple):
    """The core's Clock, whose fields csrc/solver/solver.h explains."""

    time: float
    steps: float
    planned: float
    lead: float
    speed: float
    stiffness: float
    pressure_interval: float
    outflow: float
    last_step: float
    last_iterations: float
    iterations: float
    residual: float
    forced_acceleration: float
    # Release 0.1 stored no such value, and its velocity was the one ahead.
    inherited: float = 1.0
    behind: float = 0.0
    force_step: float = 0.0
    force_samples: float = 0.0


def partition(case: Case, comm: Any) -> Partition:
    axes = AXES[: case.grid.ndim]
    periodic = tuple(isinstance(case.boundaries[axis + "-"], Periodic) for axis in axes)
    if comm is None:
        return Partition(case.grid.shape, periodic)
    try:
        from ._mpi import SplitPartition
    except ImportError as error:
        raise CaseError("comm needs mpi4py: pip install 'nn4pdes[mpi]'") from error
    if getattr(comm, "size", None) == 1:
        return Partition(case.grid.shape, periodic)
    return SplitPartition(case.grid.shape, periodic, comm)


def face_axis(name: str) -> int:
    """The axis along which a stored field has one more value, or -1."""
    return AXES.index(name[-1]) if name.startswith("face_velocity") else -1


def stored_shapes(case: Case) -> dict[str, tuple[int, ...]]:
    """The fields that one step hands to the next."""
    grid = case.grid
    shapes = {"fraction": grid.shape, "pressure": grid.shape, "velocity": (grid.ndim, *grid.shape)}
    shapes["velocity_ahead"] = shapes["velocity"]
    for axis in range(grid.ndim):
        faces = tuple(count + (d == axis) for d, count in enumerate(grid.shape))
        shapes[f"face_velocity_{AXES[axis]}"] = faces
    if case.obstacle is not None:
        shapes["fluid"] = grid.shape
    if case.absorption is not None:
        shapes["absorption"] = grid.shape
    return shapes


class State:
    """Made empty; `start` or `restore` fills it."""

    def __init__(
        self, case: Case, device: object, dtype: object, threads: object, comm: Any
    ) -> None:
        if not isinstance(case, Case):
            raise CaseError(f"case must be a Case, not {check.shown(case)}")
        self.case = case
        self.part = part = partition(case, comm)
        self.failure: str | None = None
        # The optional fields that are in use: "body_force" and "guess".
        self.optional: set[str] = set()
        self.rounding = RoundingWatch()
        with part.together():
            self.dtype = check.precision(dtype)
            self.device = find_device(device, part.local_rank)
            self.threads = thread_count(threads, part.local_size)
            self._check_size()
            settings = solver_settings(case, part, self.dtype)
            settings |= device_settings(self.device, self.dtype, self.threads)
            self.solver = _core.Solver(settings, part.link)
        _METHODS_USED.get(set()).add(str(case.scheme.method))

    def _check_size(self) -> None:
        shape = "×".join(map(str, self.case.grid.shape))
        needed, present = (
            memory_needed(self.case, self.part.cells, self.dtype),
            self.device.memory(),
        )
        if self.device.library is None:
            needed *= self.part.local_size
        if needed > present:
            raise TooLargeError(
                f"a grid of {shape} needs {needed / 1e9:,.1f} GB of memory, and {self.device} "
                f"has {present / 1e9:,.1f} GB"
            )
        if max(self.case.grid.shape) > MOST_CELLS_ON_AN_AXIS:
            raise CaseError(f"a grid of {shape} has over {MOST_CELLS_ON_AN_AXIS} cells on an axis")

    @property
    def clock(self) -> Clock:
        return Clock(*self.solver.clock())

    @clock.setter
    def clock(self, clock: Clock) -> None:
        self.solver.set_clock({"clock": clock})

    def read(self, name: str) -> Array:
        axis = face_axis(name)
        return self.solver.field("face_velocity" if axis >= 0 else name, axis, False)

    @contextmanager
    def writing(self, name: str) -> Iterator[Array]:
        axis = face_axis(name)
        name = "face_velocity" if axis >= 0 else name
        with self.part.together():
            array = self.solver.field(name, axis, True)
            yield array
            self.solver.commit(name, axis, array)

    def clear_solid(self, array: Array) -> None:
        if self.case.obstacle is not None:
            array *= self.read("fluid")

    @functools.cached_property
    def compartments(self) -> Compartments:
        """Only for a case with an obstacle."""
        return find_compartments(self.case, self.part, self.read("fluid") > 0)

    def start(self) -> None:
        case, part = self.case, self.part
        for doubt in doubts(case):
            warn(doubt)
        _initial.warn_of_mixture(case, part)
        if case.obstacle is not None:
            with self.writing("fluid") as fluid:
                _initial.write_fluid(case, part, fluid)
            if any(isinstance(side, Inlet) for side in case.boundaries.values()):
                require_way_out(case, part, self.compartments)
        if case.absorption is not None:
            with self.writing("absorption") as absorption:
                _initial.write_field(case, "absorption", part, absorption)
        with self.writing("fraction") as fraction:
            _initial.write_field(case, "fill", part, fraction)
            self.clear_solid(fraction)
        try:
            self.solver.prepare("start")
            with self.writing("velocity") as velocity, np.errstate(over="ignore", invalid="ignore"):
                _initial.write_field(case, "velocity", part, velocity)
                self.clear_solid(velocity)
            self.solver.prepare("project")
            self.solver.prepare("check_fixed_step")
        except RefusedError as error:
            raise CaseError(str(error)) from None
        except SimulationError as error:
            if "finite" in str(error):
                raise CaseError(
                    f"the case's densities, velocity, gravity or size overflow {self.dtype}"
                ) from None
            raise
        self.clock = self.clock._replace(last_iterations=0)

    def stored_names(self) -> list[str]:
        return [*stored_shapes(self.case), *sorted(self.optional)]

    def restore(self, fields: Mapping[str, Array], clock: Clock) -> None:
        """From fields of the whole grid."""
        if clock.inherited:
            fields = {**fields, "velocity_ahead": fields["velocity"]}
        for name, whole in fields.items():
            extra = face_axis(name)
            window = [slice(s.start, s.stop + (d == extra)) for d, s in enumerate(self.part.window)]
            with self.writing(name) as array:
                array[...] = within(whole, window)
        self.solver.prepare("restore")
        for name in {"body_force", "guess"} & fields.keys():
            self.use(name)
        self.clock = clock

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
        for name, values in fields.items():
            with self.writing(name) as array, np.errstate(over="ignore", invalid="ignore"):
                array[...] = values
                self.clear_solid(array)
        try:
            self.solver.prepare("project" if at_risk else "restore")
        except SimulationError as error:
            for name, values in before.items():
                with self.writing(name) as array:
                    array[...] = values
            self.solver.prepare("restore")
            self.clock = clock
            raise CaseError(
                f"the edited velocity cannot be made divergence-free: {error}"
            ) from None
        self._drop_lead()

    def _drop_lead(self) -> None:
        """What changes now acts from now, so the next step takes its lead again."""
        if not self.clock.inherited:
            self.clock = self.clock._replace(lead=0)

    def set_body_force(self, force: Array | None) -> None:
        """The last step's kick reached ahead of the clock with the old force, and is amended."""
        clock, had_force = self.clock, "body_force" in self.optional
        if force is None and not had_force:
            return
        samples, acceleration = 0.0, 0.0
        with self.writing("body_force") as array:
            new = np.zeros((), self.dtype) if force is None else force.astype(self.dtype)
            array[...] = new - array if had_force else new
            is_new = array.any()
        if force is not None:
            gap = clock.steps - clock.force_step
            samples = clock.force_samples + gap if had_force and gap <= 1 else 1
            gas, liquid = self.case.gas.density, self.case.liquid.density
            density = self.read("fraction").clip(0, 1) * (liquid - gas) + gas
            acceleration = self.part.max(float((abs(new).sum(0) / density).max()))
        self.clock = clock._replace(
            forced_acceleration=acceleration,
            force_step=clock.steps,
            force_samples=samples,
            behind=clock.behind * (samples >= SAMPLES_OF_A_SIGNAL),
        )
        if self.part.max(is_new) and not clock.inherited:
            self._amend_force()
        if force is None:
            self.solver.prepare("no_force")
            self.optional.discard("body_force")
        else:
            with self.writing("body_force") as array:
                array[...] = new
            self.use("body_force")

    def _amend_force(self) -> None:
        clock = self.clock
        if max(clock.behind, clock.lead) > self.solver.report()["limits"][1]:
            # So strong a force needs far shorter steps, and begins with the next.
            self.clock = clock._replace(behind=0, lead=0)
        elif clock.behind + clock.lead > 0:
            with self._stepping():
                self.solver.prepare("amend_force")

    def require_whole(self) -> None:
        if self.failure is not None:
            raise SimulationError(
                f"this simulation failed part of the way through a step ({self.failure}); "
                "load a checkpoint or start again"
            )

    @contextmanager
    def _stepping(self) -> Iterator[None]:
        self.require_whole()
        try:
            yield
        except (SimulationError, DeviceError) as error:
            clock = self.clock
            message = f"at t = {clock.time:.6g} s, step {clock.steps + 1:.0f}: {error}"
            if not isinstance(error, RefusedError):
                self.failure = message
            raise type(error)(message) from None

    def advance(self, steps: int, target: float, following: float, cap: float = math.inf) -> None:
        """No step is longer than `cap`, unless the step is fixed."""
        before = self.solver.clock()[1] if "guess" in self.optional else None
        try:
            with self._stepping():
                self.solver.advance(steps, target, following, cap)
        finally:
            if before is not None and self.clock.steps > before:
                self.optional.discard("guess")
