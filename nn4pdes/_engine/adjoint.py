"""Steps from any state, and their gradients from the core's tape (csrc/tape/tape.h)."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from .._case import Case
from .._core import CLOCK
from .._errors import SimulationError
from .._setup.fields import FACES, stored_shapes
from .._setup.settings import case_fields, is_vector
from .coupling import Given, set_body_force
from .engine import Engine
from .parameters import CARRIED, parameters

# An interrupt is noticed after at most this many.
STEPS_IN_A_CALL = 32


class Job(NamedTuple):
    """With no `clock` it is the start, from a fraction and a velocity.

    `values` has the fields and the parameters. It may have "absorption", the "last_force", and the
    "forces": one for each step, or one for all.
    """

    values: Mapping[Any, Array]
    clock: Mapping[str, float] | None = None
    dt: float = 0.0
    steps: int = 0


def state_shapes(case: Case) -> dict[str, tuple[int, ...]]:
    return {k: shape for k, shape in stored_shapes(case).items() if k not in case_fields(case)}


def rows_first(shape: tuple[int, ...], axes: int, dtype: Any) -> Array:
    """An empty array whose last so many axes lie in memory as a field's do, with x fastest."""
    order = [*range(len(shape) - axes), *range(len(shape) - 1, len(shape) - axes - 1, -1)]
    return np.empty([shape[k] for k in order], dtype).transpose(order)


class Stepper:
    """One core, which takes any job of its case. The arrays that it gives are views."""

    def __init__(self, case: Case, dtype: Any, threads: int) -> None:
        self.engine = Engine(case, "cpu", dtype, threads, None)
        self.engine.lay()
        self.parameters, self.fields = parameters(self.engine), [*state_shapes(case)]
        self._settings = self.engine.solver.parameters()
        # Where the record stands whenever an input is written, and what then takes its gradient.
        self._marks: list[tuple[int, Callable[[dict[Any, Array]], None]]] = []

    def run(self, job: Job) -> tuple[dict[str, Array], dict[str, float]]:
        self._run(job, None)
        clock = self.engine.clock._asdict()
        carried = np.array([clock[name] for name in CARRIED])
        return {name: self.engine.read(name) for name in self.fields} | {"carried": carried}, clock

    def gradients(
        self, job: Job, adjoints: Mapping[str, Array], wanted: Collection[Any]
    ) -> dict[Any, Array]:
        """Runs the job again, and carries a loss's adjoints from its results back to its values."""
        solver, found = self.engine.solver, dict[Any, Array]()
        self._run(job, wanted)
        numbers = np.zeros_like(self._settings)
        numbers[: len(CARRIED)] = adjoints.get("carried", 0)
        for name in adjoints.keys() & self.fields:
            for held, given in zip(
                self._adjoint_fields(name), adjoints[name] if is_vector(name) else [adjoints[name]]
            ):
                held[...] = given
        for mark, collect in reversed(self._marks):
            solver.rewind(mark, numbers)
            collect(found)
        numbers = solver.rewind(0, numbers)
        for name in wanted:
            if own := self.parameters.get(name):
                total = sum(numbers[place] for place, _ in own.places) * own.is_free
                found[name] = total.reshape(own.value.shape)
            elif name not in found:
                found[name] = (
                    self._take_adjoint(name)
                    if name in (*self.fields, "absorption")
                    else np.zeros(())
                )
        if not all(np.isfinite(x).all() for x in found.values()):
            raise SimulationError(
                "the gradient is no longer finite; take it over fewer steps, or in float64"
            )
        return found

    def _adjoint_fields(self, name: str) -> Iterator[Array]:
        for d in range(self.engine.case.grid.ndim) if is_vector(name) else [-1]:
            yield self.engine.solver.twin(*FACES.get(name, (name, d)))

    def _take_adjoint(self, name: str) -> Array:
        """Returns a field's adjoint, and clears the core's."""
        adjoint = np.empty_like(self.engine.read(name))
        for part, held in zip(
            adjoint if is_vector(name) else [adjoint], self._adjoint_fields(name)
        ):
            part[...], held[...] = held, 0
        return adjoint

    def _tune(self, job: Job, wanted: Collection[Any] | None) -> None:
        settings, is_wanted = self._settings.copy(), np.zeros(self._settings.shape, bool)
        for name in self.parameters.keys() & job.values.keys():
            for place, offset in self.parameters[name].places:
                settings[place] = job.values[name] - offset
                is_wanted[place] = name in (wanted or ())
        self.engine.solver.tune(job.dt, settings, None if wanted is None else is_wanted)

    def _run(self, job: Job, wanted: Collection[Any] | None) -> None:
        """It is recorded unless `wanted` is None."""
        engine, values = self.engine, job.values
        self._marks.clear()
        engine.history.clear()
        engine.set_clock(**job.clock or dict.fromkeys(CLOCK, 0.0))
        self._tune(job, wanted)
        engine.solver.prepare("no_force")
        engine.optional.clear()
        for name in self.fields:
            engine.write(name, values[name] if job.clock or name == "fraction" else np.zeros(()))
        if "absorption" in values:
            engine.write("absorption", values["absorption"])
        if job.clock is None:
            engine.set_off(lambda out: self._write_velocity(values["velocity"], out))
            return
        engine.solver.prepare("resume")
        if "last_force" in values:
            engine.write("body_force", values["last_force"])
            engine.optional.add("body_force")
        forces = values.get("forces", [None])
        for k, force in enumerate(forces):
            mark = (
                None
                if wanted is None
                else lambda is_change, k=k: self._mark_force(job, k, is_change)
            )
            set_body_force(
                engine, force if force is None else Given(engine, "body_force", force), mark
            )
            self._advance(job.steps // len(forces))

    def _advance(self, steps: int) -> None:
        """The force counts as set before each."""
        for done in range(0, steps, STEPS_IN_A_CALL):
            self.engine.advance(min(steps - done, STEPS_IN_A_CALL), math.inf, math.inf)
        if steps > 1:
            self.engine.solver.prepare("hold_force")

    def _write_velocity(self, velocity: Array, out: Array) -> None:
        out[...] = velocity
        mark = self.engine.solver.mark()
        self._marks.append(
            (mark, lambda found: found.update(velocity=self._take_adjoint("velocity")))
        )

    def _mark_force(self, job: Job, k: int, is_change: bool) -> None:
        def collect(found: dict[Any, Array]) -> None:
            adjoint = self._take_adjoint("body_force")
            if "forces" in job.values:
                if "forces" not in found:
                    found["forces"] = rows_first(
                        job.values["forces"].shape, adjoint.ndim - 1, adjoint.dtype
                    )
                    found["forces"][...] = 0
                found["forces"][k] += adjoint
            if is_change and k > 0:
                found["forces"][k - 1] -= adjoint
            elif is_change:
                found["last_force"] = -adjoint

        self._marks.append((self.engine.solver.mark(), collect))
