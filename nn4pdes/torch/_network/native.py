"""Lets the network use the native core, for a forward step and for a pressure solve."""

import dataclasses
import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..._base import Array
from ..._case import Case, Fluid, rules
from ..._core import CLOCK
from ..._engine import Engine
from ..._engine.coupling import Given, set_body_force
from ..._errors import SimulationError
from ..._setup import initial
from ..._setup.fields import FACES, VISIBLE
from ..._setup.settings import case_fields
from ...ops import _poisson
from .._state import precision_of

# The layers' viscosity is explicit, and its limit is an estimate that this many times may pass.
MOST_VISCOUS_LIMITS = 1.275
# No cell is stiffer than this many times the stiffer fluid, as in csrc/viscosity/viscosity.c.
MOST_MIXED_STIFFNESS = 4


class NativeCore:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.fixed: dict[str, Array] = {}
        self._cache = threading.local()

    def starting_fields(self) -> tuple[dict[str, Array], float]:
        """The case on its grid, and the interval over which the core finds the first pressure."""
        case, shape = self.case, self.case.grid.shape
        engine = Engine(case, "cpu", "float64", None, None)
        engine.start()
        self.fixed = {name: np.array(engine.read(name)) for name in case_fields(case)}
        velocity = np.zeros((len(shape), *shape))
        initial.write_field(case, "velocity", engine.part, velocity)
        fields = {"fluid": np.ones(shape), "absorption": np.zeros(())} | self.fixed
        fields |= {"fill": np.array(engine.read("fraction")), "start_velocity": velocity}
        interval = engine.solver.report()["resting_step"]
        return {k: np.array(v, order="C") for k, v in fields.items()}, interval

    def _engine(self, dt: float, properties: Sequence[Tensor], dtype: Any) -> Engine:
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
            self._cache.key, self._cache.engine = key, Engine(case, "cpu", dtype, threads, None)
        return self._cache.engine

    def check_step(self, dt: float, lead: float, reach: float, inputs: Sequence[Any]) -> None:
        """Refuses what `step` refuses. A step that may be near a limit is tried on the core."""
        if dt > self._safe_step(dt, inputs):
            self.step(dt, lead, reach, [x if x is None else x.detach().cpu() for x in inputs])

    def _safe_step(self, dt: float, inputs: Sequence[Any]) -> float:
        """Whatever the fraction is. It reads only the largest speeds and the largest force."""
        grid, force, faces = self.case.grid, inputs[6], inputs[11:]
        liquid, gas, liquid_viscosity, gas_viscosity = (x.item() for x in inputs[:4])
        engine = self._engine(dt, inputs[:6], precision_of(faces[0].dtype))
        engine.set_clock(
            **dict.fromkeys(CLOCK, 0.0)
            | {
                "speed": sum(u.abs().max().item() / h for u, h in zip(faces, grid.spacing)),
                "forced_acceleration": 0
                if force is None
                else force.abs().sum(0).max().item() / min(liquid, gas),
            }
        )
        weights = [2 / h**2 for h in grid.spacing]
        diffusivity = max(liquid_viscosity / liquid, gas_viscosity / gas)
        stiffness = MOST_MIXED_STIFFNESS * diffusivity * (sum(weights) + max(weights))
        viscous = MOST_VISCOUS_LIMITS / stiffness if stiffness else math.inf
        return min(viscous, *engine.solver.report()["limits"].values())

    def step(
        self, dt: float, lead: float, reach: float, inputs: Sequence[Any]
    ) -> tuple[Tensor, ...]:
        arrays = [x.detach().numpy() for x in inputs[8:]]
        engine = self._engine(dt, inputs[:6], arrays[0].dtype)
        names = [*VISIBLE, *FACES][: len(arrays)]
        engine.failure = None
        # A state has only the velocity ahead, which the clock's `inherited` says.
        fields = dict(zip(names, arrays))
        fields |= self.fixed | {"velocity_ahead": fields["velocity"]}
        engine.restore(fields, dict.fromkeys(CLOCK, 0.0) | {"inherited": 1.0})
        clock = engine.clock._asdict()
        if inputs[7] is not None and inputs[7].any():
            set_body_force(engine, Given(engine, "body_force", inputs[7].detach().numpy()))
            engine.set_clock(**clock | {"behind": reach})
            engine.solver.prepare("amend_force")
        # A lead skips advection if the clock's speed is 0.
        engine.set_clock(**clock | {"lead": lead, "speed": 1e-30})
        force = (
            None if inputs[6] is None else Given(engine, "body_force", inputs[6].detach().numpy())
        )
        set_body_force(engine, force)
        engine.advance(1, math.inf, math.inf)
        if dt * engine.clock.stiffness > MOST_VISCOUS_LIMITS:
            raise SimulationError(
                f"dt = {dt:.3g} s needs implicit viscosity, which Network does not have; a safe dt "
                f"is {0.85 / engine.clock.stiffness:.3g} s"
            )
        names[1] = "velocity_ahead"
        return tuple(torch.from_numpy(np.array(engine.read(n))) for n in ("velocity", *names))

    def solve(
        self, inertia: Tensor, most: int, source: Tensor, target: float
    ) -> tuple[Tensor, int, float]:
        """The inertia is infinite inside the obstacle."""
        grid, own = self.case.grid, rules(self.case).items()
        sides = {n: "odd" if r.open else "periodic" if r.joined else "even" for n, r in own}
        spacing = [h / min(grid.spacing) for h in grid.spacing]
        problem = source.numpy(), spacing, sides, inertia.numpy(), target, most
        x, iterations, residual = _poisson.solve(*problem, threads=torch.get_num_threads())
        return torch.from_numpy(x), iterations, residual
