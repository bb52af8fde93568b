"""What a caller gives to a run as it goes: a body force, and a guess of the pressure."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from .engine import Engine


class Given(NamedTuple):
    """An array on the host, for the field `name`."""

    engine: Engine
    name: str
    values: Array

    def write(self, is_change: bool = False) -> bool:
        """The values, or how they differ from the field's. Returns whether any of that is not 0."""
        with self.engine.writing(self.name) as array:
            values = self.values.astype(array.dtype, copy=False)
            array[...] = values - array if is_change else values
            if self.name == "guess":
                self.engine.clear_solid(array)
            return bool(array.any())

    @property
    def acceleration(self) -> float:
        gas, liquid = self.engine.case.gas.density, self.engine.case.liquid.density
        density = self.engine.read("fraction").clip(0, 1) * (liquid - gas) + gas
        return float((abs(self.values.astype(density.dtype, copy=False)).sum(0) / density).max())


class Borrowed(NamedTuple):
    """The same for an array that another library holds on the solver's own GPU, which is read
    without the host. The capsule is never consumed, and so keeps the array alive."""

    engine: Engine
    name: str
    capsule: object
    acceleration: float

    def write(self, is_change: bool = False) -> bool:
        with self.engine.part.together():
            totals = self.engine.solver.borrow(self.name, self.capsule, True, is_change)
        return totals is not None and totals[2] > 0


def given(engine: Engine, name: str, value: Any, checked: Callable[[], Array]) -> Given | Borrowed:
    """A bad array on a GPU is taken to the host too, where its fault gets a clear error."""
    with engine.part.together():
        return _borrowed(engine, name, value) or Given(engine, name, checked())


def _borrowed(engine: Engine, name: str, value: Any) -> Borrowed | None:
    solver = engine.solver
    if (stream := solver.stream()) is None or not hasattr(value, "__dlpack_device__"):
        return None
    value = value.detach() if hasattr(value, "detach") else value
    try:
        device = solver.report()["dlpack_type"], engine.device.ordinal
        if tuple(value.__dlpack_device__()) != device:
            return None
        # The owner makes that stream wait for the work that is still to fill the array.
        capsule = value.__dlpack__(stream=stream)
    except (BufferError, TypeError, ValueError):
        return None
    totals = solver.borrow(name, capsule, False, False)
    if totals is None or not math.isfinite(totals[0]):
        return None
    return Borrowed(engine, name, capsule, totals[1])


def set_body_force(engine: Engine, force: Given | Borrowed | None) -> None:
    """The last step's kick reached ahead of the clock with the old force, and is amended."""
    had_force = "body_force" in engine.optional
    if force is None and not had_force:
        return
    is_new = (force or Given(engine, "body_force", np.zeros(()))).write(had_force)
    change = {
        "had_force": had_force,
        "has_force": force is not None,
        "is_new": engine.part.max(is_new),
        "acceleration": 0 if force is None else engine.part.max(force.acceleration),
    }
    with engine.stepping():
        engine.solver.change_force(change)
    if force is None:
        engine.solver.prepare("no_force")
        engine.optional.discard("body_force")
        return
    force.write()
    engine.use("body_force")
