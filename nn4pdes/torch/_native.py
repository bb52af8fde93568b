"""Lets the network use the native core, for a forward step and for a pressure solve."""

import dataclasses
import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .. import _initial, _poisson
from .._boundaries import Open, Periodic
from .._case import Case, Fluid
from .._checks import Array
from .._errors import SimulationError
from .._grid import side_names
from .._state import Clock, State, stored_shapes

# As in csrc/solver/timestep.c.
MOST_VISCOUS_LIMITS = 1.5


class NativeCore:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.fixed: dict[str, Array] = {}
        self._cache = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return NativeCore, (self.case,), {"fixed": self.fixed}

    def starting_fields(self) -> tuple[dict[str, Array], float]:
        """The case on its grid, and the interval over which the core finds the first pressure."""
        case, shape = self.case, self.case.grid.shape
        state = State(case, "cpu", "float64", None, None)
        state.start()
        names = [name for name in ("fluid", "absorption") if name in stored_shapes(case)]
        self.fixed = {name: np.array(state.read(name)) for name in names}
        velocity = np.zeros((len(shape), *shape))
        _initial.write_field(case, "velocity", state.part, velocity)
        fields = {"fluid": np.ones(shape), "absorption": np.zeros(())} | self.fixed
        fields |= {"fill": np.array(state.read("fraction")), "start_velocity": velocity}
        interval = min(state.solver.report()["limits"][1:])
        return {k: np.array(v, order="C") for k, v in fields.items()}, interval if math.isfinite(
            interval
        ) else 1.0

    def _state(self, dt: float, properties: Sequence[Tensor], dtype: Any) -> State:
        """The core's settings are fixed, so it is made again when any of them changes."""
        values, threads = [value.tolist() for value in properties], torch.get_num_threads()
        key = (dt, values, dtype, threads)
        if getattr(self._cache, "key", None) != key:
            case = dataclasses.replace(
                self.case,
                liquid=Fluid(values[0], values[2]),  # type: ignore[arg-type]
                gas=Fluid(values[1], values[3]),  # type: ignore[arg-type]
                surface_tension=values[4],  # type: ignore[arg-type]
                gravity=tuple(values[5]),
                fill=None,
                velocity=None,
                scheme=dataclasses.replace(self.case.scheme, dt=dt),
            )
            self._cache.key, self._cache.state = key, State(case, "cpu", dtype, threads, None)
        return self._cache.state

    def step(
        self, dt: float, lead: float, reach: float, inputs: Sequence[Any]
    ) -> tuple[Tensor, ...]:
        arrays = [x.detach().numpy() for x in inputs[8:]]
        state = self._state(dt, inputs[:6], arrays[0].dtype)
        names = ["fraction", "velocity", "pressure", *(f"face_velocity_{a}" for a in "xyz")][
            : len(arrays)
        ]
        state.failure, clock = None, Clock(*[0.0] * len(Clock._fields))._replace(inherited=1)
        state.restore(dict(zip(names, arrays)) | self.fixed, clock)
        if inputs[7] is not None and inputs[7].any():
            state.set_body_force(inputs[7].detach().numpy())
            state.clock = clock._replace(behind=reach)
            state.solver.prepare("amend_force")
        state.clock = clock._replace(lead=lead)
        state.set_body_force(None if inputs[6] is None else inputs[6].detach().numpy())
        state.advance(1, math.inf, math.inf)
        viscous = state.solver.report()["limits"][3]
        if dt > MOST_VISCOUS_LIMITS * viscous:
            raise SimulationError(
                f"dt = {dt:.3g} s is unstable for viscosity; a safe dt is {viscous:.3g} s"
            )
        names[1] = "velocity_ahead"
        return tuple(torch.from_numpy(np.array(state.read(n))) for n in ("velocity", *names))

    def solve(
        self, inertia: Tensor, most: int, source: Tensor, target: float
    ) -> tuple[Tensor, int, float]:
        """The inertia is infinite inside the obstacle."""
        grid = self.case.grid
        kinds = {name: type(self.case.boundaries[name]) for name in side_names(grid.ndim)}
        sides = {
            n: "odd" if k is Open else "periodic" if k is Periodic else "even"
            for n, k in kinds.items()
        }
        spacing = [h / min(grid.spacing) for h in grid.spacing]
        x, iterations, residual = _poisson.solve(
            source.numpy(),
            spacing,
            sides,
            inertia.numpy(),
            target,
            most,
            threads=torch.get_num_threads(),
        )
        return torch.from_numpy(x), iterations, residual
