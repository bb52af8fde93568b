"""Takes the core's solver through time: its start, its restart and its steps."""

import functools
import math
import weakref
from collections import namedtuple
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base import Array, Vector, check, warn
from .._case import Case, has_history, rules
from .._case.doubts import doubts
from .._core import CLOCK, Solver
from .._errors import CaseError, DeviceError, NotFiniteError, RefusedError, SimulationError
from .._identity.fingerprint import code_contents, fingerprint
from .._machine.devices import find_device, thread_count
from .._machine.partition import within
from .._setup import bodies, driving, initial, solids
from .._setup.compartments import (
    Compartments,
    between_bodies,
    cells_against,
    find_compartments,
    require_way_out,
)
from .._setup.fields import face_axis, frame_fields, stored_shapes
from .._setup.filling import mend_fill
from .._setup.gauges import Readout, attach_gauges
from .._setup.settings import case_fields, partition_of, require_memory, site, solver_settings
from .._setup.subdomain import Subdomain
from .._setup.zones import attach_zones
from .._wave_theory.seas import Sea
from .history import History

# csrc/flow/clock.h explains the values.
Clock = namedtuple("Clock", CLOCK)  # type: ignore[misc]
# In a clock's `liquid`, it asks `restore` for what the fields hold.
UNMEASURED = -1.0


class Engine(Subdomain):
    """Made empty; `start` or `restore` fills it."""

    keeps_history = True

    def __init__(
        self, case: Case, device: object, dtype: object, threads: object, comm: Any
    ) -> None:
        if not isinstance(case, Case):
            raise CaseError(f"case must be a Case, not {check.shown(case)}")
        part = partition_of(case, comm)
        self.failure: str | None = None
        # Why a stored simulation, which can still be read, cannot go on.
        self.refusal: str | None = None
        # The optional fields that are in use: "body_force" and "guess".
        self.optional: set[str] = set()
        # During `advance`, the time on which it is to land.
        self._target: float | None = None
        self.is_attached, self.history = False, History(case)
        # What each side that has a zone makes.
        self.seas: dict[str, Sea] = {}
        self.readout: Readout | None = None
        with part.together():
            # What the case's arrays and shapes held when the run began; see `fingerprint`.
            self.contents: dict[str, Any] = code_contents(case)
            precision = check.precision(dtype)
            self.device = find_device(device, part.local_rank)
            self.threads = thread_count(threads, part.local_size)
            require_memory(case, part, precision, self.device)
            where = site(
                self.device, precision, self.threads, part, case.grid.spacing, rules(case).values()
            )
            placed = bodies.placed_bodies(case)
            solver = Solver(where, solver_settings(case), part.link)
        super().__init__(case, part, precision, placed, solver)

    @property
    def clock(self) -> Any:
        return Clock._make(self.solver.clock())

    def set_clock(self, **values: float) -> None:
        self.solver.set_clock(values)

    def fingerprint(self) -> dict[str, Any]:
        return fingerprint(self.case, self.contents)

    def results(self) -> dict[str, Array]:
        """The fields of a result file."""
        solid = {} if self.case.obstacle is None else {"solid": self.solid.view("i1")}
        return {name: self.read(name) for name in frame_fields(self.case)} | solid

    @functools.cached_property
    def compartments(self) -> Compartments:
        """Only for a case with an obstacle."""
        return find_compartments(self, ~self.solid)

    @functools.cached_property
    def beside_obstacle(self) -> Array:
        return cells_against(self.part, self.solid)

    @property
    def gravity(self) -> Vector:
        """At present, as the tank feels it."""
        if self.case.frame is None and not callable(self.case.gravity):
            return self.case.gravity_vector
        self.solver.prepare("follow_clock")
        return self.solver.report()["gravity"][: self.case.grid.ndim]

    @property
    def _has_inlet(self) -> bool:
        return any(patch.rule.is_inlet for own in self.faces.values() for patch in own.patches)

    def _attach(self) -> None:
        """Gives the core what drives and watches the flow. That needs the obstacle."""
        if not self.is_attached:
            self.is_attached = True
            solids.attach_bodies(self)
            # The core holds this function, and the engine holds the core.
            engine = weakref.proxy(self)
            driving.attach(self, lambda: engine._target)
            self.readout = attach_gauges(self) if self.keeps_history else None

    def start(self) -> None:
        self.lay()
        self.set_off()
        self.sample_start()

    def set_off(self) -> None:
        """Finds the first pressure, and then makes the velocity divergence-free."""
        with self.starting():
            self.solver.prepare("start")
            with self.writing("velocity") as velocity, np.errstate(over="ignore", invalid="ignore"):
                initial.write_field(self.case, "velocity", self.part, velocity)
                self.clear_solid(velocity)
            self.solver.prepare("set_off")

    def lay(self) -> None:
        """Puts the case on the grid, but for its velocity."""
        case, part, self.is_new = self.case, self.part, True
        for doubt in doubts(case):
            warn(doubt)
        initial.warn_of_mixture(case, part)
        if case.obstacle is not None:
            with self.writing("fluid") as fluid:
                initial.write_fluid(case, part, fluid)
                self.contents |= initial.as_laid(case, "obstacle", part)
        self._attach()
        bodies.check_start(self.bodies)
        self.contents |= bodies.laid_contents(self.bodies)
        if (case.obstacle is not None or case.bodies) and self._has_inlet:
            require_way_out(self, self.compartments)
        for name, key in case_fields(case).items():
            if name == "quadratic":
                with self.writing(name) as array:
                    initial.write_quadratic(case, part, array)
            elif name == "pinning":
                self.write(name, np.zeros(()))
            elif key != "obstacle":
                with self.writing(name) as array:
                    initial.write_field(case, key, part, array)
                    self.contents |= initial.as_laid(case, key, part, array)
        with self.writing("fraction") as fraction:
            initial.write_field(case, "fill", part, fraction)
            self.contents |= initial.as_laid(case, "fill", part, fraction)
            mend_fill(self, fraction)
            self.clear_solid(fraction)
        self.seas = attach_zones(self, is_new=True)

    @contextmanager
    def starting(self) -> Iterator[None]:
        try:
            yield
        except RefusedError as error:
            raise CaseError(str(error)) from None
        except NotFiniteError:
            raise CaseError(
                f"the case's densities, velocity, gravity or size overflow {self.dtype}"
            ) from None
        except SimulationError:
            self._require_way_past_bodies()
            raise

    def _require_way_past_bodies(self) -> None:
        """After a solve has failed, since it costs more than a step."""
        if self.case.bodies and self._has_inlet:
            require_way_out(self, between_bodies(self), "a body")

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
        """From fields of the whole grid, the whole clock, and the bodies' states."""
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
        if clock.get("liquid") == UNMEASURED:
            clock = {**clock, "liquid": self.clock.liquid if self.case.bodies else 0.0}
        self.set_clock(**clock)

    def restore_history(self, table: Array) -> None:
        """After `restore`, since the readings end at the clock's time."""
        self.history.extend(table[:, 0], table[:, 1:])
        self.history.end_at(self.clock.time)

    def use(self, name: str) -> None:
        self.solver.prepare("force" if name == "body_force" else name)
        self.optional.add(name)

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
            clock, cause = self.clock, str(error)
            try:
                if type(error) is SimulationError:
                    self._require_way_past_bodies()
            except CaseError as found:
                cause = str(found)
            message = f"at t = {clock.time:.6g} s, step {clock.steps + 1:.0f}: {cause}"
            if not isinstance(error, RefusedError):
                self.failure = message
            raise type(error)(message) from error.__cause__

    def advance(self, steps: int, target: float, following: float, cap: float = math.inf) -> None:
        """No step is longer than `cap`, unless the step is fixed."""
        self._target = target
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
            self._target = None
            if before is not None and self.clock.steps > before:
                self.optional.discard("guess")
