"""What can be read from a simulation. Measurements and pictures take this."""

import dataclasses
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._base import Array, check
from .._case import Case
from .._setup.bodies import BodyState, state_from
from .._setup.fields import frame_fields
from .dlpack import SharedField
from .engine import Engine

if TYPE_CHECKING:
    import xarray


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


class Flow:
    """The read-only half of `Simulation`."""

    _engine: Engine

    @classmethod
    def _of(cls, engine: Engine) -> Self:
        flow = cls.__new__(cls)
        flow._engine = engine
        return flow

    @property
    def case(self) -> Case:
        return self._engine.case

    @property
    def device(self) -> str:
        return str(self._engine.device)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._engine.dtype

    @property
    def threads(self) -> int:
        return self._engine.threads

    @property
    def window(self) -> tuple[slice, ...]:
        return self._engine.part.window

    @property
    def time(self) -> float:
        return self._engine.clock.time

    @property
    def steps(self) -> int:
        return int(self._engine.clock.steps)

    @property
    def fraction(self) -> Array:
        return self._engine.read("fraction")

    @property
    def velocity(self) -> Array:
        return self._engine.read("velocity")

    @property
    def pressure(self) -> Array:
        return self._engine.read("pressure")

    @property
    def solid(self) -> Array:
        """True in the cells of the obstacle."""
        return self._engine.solid

    @property
    def open_volume(self) -> Array:
        """Each cell's share that is not solid. `fraction` is the liquid's share of that."""
        return self._engine.open_volume

    @property
    def bodies(self) -> dict[str, BodyState]:
        """Each body's present state, by its name."""
        names, width = self.case.bodies or {}, 9 * (self.case.grid.ndim - 1)
        values = self._engine.history.table[-1, -len(names) * width :] if names else np.zeros(0)
        return dict(zip(names, map(state_from, values.reshape(-1, width))))

    @property
    def statistics(self) -> Statistics:
        clock, report = self._engine.clock, self._engine.solver.report()
        return Statistics(
            dt=clock.last_step,
            iterations=int(clock.last_iterations),
            residual=clock.residual,
            total_iterations=int(clock.iterations),
            limits=report["limits"],
            stage_seconds=report["seconds"],
            bytes=report["bytes"],
        )

    @property
    def history(self) -> "xarray.Dataset":
        """Each gauge's readings and each body's state, at the start and after every step.

        Its arrays are read-only, and stay as they are when the simulation goes on.
        """
        return self._engine.history.dataset()

    def gather(self, name: str) -> Array | None:
        """A copy of a whole field on rank 0, and None on the others."""
        local = self._engine.read(check.choice("field", name, frame_fields(self.case)))
        whole = self._engine.part.layers(local, slice(0, self.case.grid.shape[-1]))
        return None if whole is None else np.array(whole)

    def dlpack(self, name: str, padded: bool = False) -> SharedField:
        """A field where it lives, for any `from_dlpack`. Treat it as read-only."""
        return SharedField(
            self._engine, check.choice("field", name, frame_fields(self.case)), padded
        )
