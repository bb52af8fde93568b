"""The "compressive" method as a network with fixed weights."""

import dataclasses
import functools
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import torch
from torch import Tensor

from ..._base import check
from ..._case import Case, Fluid, SideRule, forms, rules
from ..._case.case import signals_of
from ..._case.parts import quadratic_drag
from ..._case.waves import Zone
from ..._core import LEAD_SLACK, METHODS, SAMPLES_OF_A_SIGNAL
from ..._errors import CaseError, SimulationError
from ..._setup.settings import most_iterations, solver_settings
from .._model import Model
from .._state import State, precision_of
from .forces import Physics, accelerate, inertias
from .layers import Layers, high, low
from .momentum import carry_momentum
from .native import NativeCore
from .pressure import Solver, UNet, flux, solve
from .transport import transport
from .viscosity import viscosity

# The physics that the layers have. Any other field of a case, a fluid or a side's rule is refused.
KNOWN = {
    *("grid", "liquid", "gas", "surface_tension", "gravity", "fill", "velocity", "obstacle"),
    *("boundaries", "scheme", "absorption", "hold_weight", "density", "viscosity"),
    *("joined", "open", "crossed", "sticks", "fraction", "pressure", "level"),
}
PROPERTIES = (
    *("liquid_density", "gas_density", "liquid_viscosity", "gas_viscosity"),
    *("surface_tension", "gravity"),
)


def _refuse_unknown_physics(case: Case) -> None:
    used = [name for name, form in forms(case).items() if form.is_wanted(getattr(case, name))]
    used += ["signals"] * any(map(callable, signals_of(case)))
    for own in case.boundaries.values():
        used += [type(own).__name__] * isinstance(own, Zone)
        used += ["a list for a side"] * isinstance(own, tuple)
    used += ["quadratic drag"] * bool(quadratic_drag(case.absorption))
    defaults = {
        field.name: field.default for field in dataclasses.fields(Fluid)
    } | SideRule._field_defaults
    for part in (case.liquid, case.gas, *rules(case).values()):
        used += [name for name, usual in defaults.items() if getattr(part, name, usual) != usual]
    names = {"is_driven": "a patch, a level, a profile or a discharge on a side"}
    if unknown := sorted(names.get(own, own) for own in set(used) - KNOWN - {"gauges"}):
        raise CaseError(f"Network does not have the physics of {', or '.join(unknown)}")


def _changed(state: State, changes: Sequence[Tensor]) -> State:
    """The faces get these changes, and each cell the mean of its own."""
    mean = torch.stack([low(c, d) + high(c, d) for d, c in enumerate(changes)]) / 2
    faces = tuple(map(torch.add, state.face_velocity, changes))
    return State(state.fraction, state.velocity + mean, state.pressure, faces)


class Network(Model):
    """A case as a differentiable network: `state = net.initial()`, then `net(state, dt)`.

    `liquid_density`, `gas_density`, `liquid_viscosity`, `gas_viscosity`, `surface_tension` and
    the vector `gravity` are tensors. Assign to one, or call `requires_grad_()` on it, and
    gradients reach it. The case's method must be "compressive".

    Only the states are kept for the backward pass, which computes each step again. On the CPU
    the forward pass and the pressure solves use the native core, unless `native` is False.
    """

    absorption: Tensor
    _names = (*PROPERTIES, "case", "native")

    def __init__(self, case: Case, dtype: Any = torch.float32, native: bool = True) -> None:
        super().__init__()
        if not isinstance(case, Case):
            raise CaseError(f"case must be a Case, not {check.shown(case)}")
        _refuse_unknown_physics(case)
        precision = precision_of(dtype)
        if case.scheme.method != "compressive":
            raise CaseError(
                f'Network runs the method "compressive", and this case has "{case.scheme.method}". '
                'Give the case Scheme("compressive"), or use Solver, which runs any method'
            )
        scheme = dataclasses.replace(case.scheme, dt=None, max_dt=None)
        self.case, self.native = dataclasses.replace(case, scheme=scheme, gauges=None), native
        self._core = NativeCore(self.case)
        tensor = functools.partial(torch.tensor, dtype=getattr(torch, precision.name))
        fields, self._start_interval = self._core.starting_fields()
        self.grid = Layers(self.case, tensor(fields.pop("fluid")))
        for name, field in fields.items():
            self.register_buffer(name, tensor(field), persistent=False)
        settings = solver_settings(case)
        for name in PROPERTIES:
            self.register_buffer(name, tensor(settings[name]))

    def __getstate__(self) -> dict[str, Any]:
        """The layers and the core are private, so a pickle has only what they are made from."""
        modules = self._modules | {"grid": SimpleNamespace(fluid=self.grid.fluid)}
        core = SimpleNamespace(fixed=self._core.fixed)
        return super().__getstate__() | {"_modules": modules, "_core": core}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.grid = Layers(self.case, self.grid.fluid).to(self.grid.fluid.device)
        self._core = NativeCore(self.case)
        self._core.fixed = state["_core"].fixed

    def _tensor(self, name: str, value: Any, shape: Sequence[int]) -> Tensor:
        like = self.grid.fluid
        if not isinstance(value, Tensor):
            value = torch.tensor(check.as_array(name, value).astype(float, order="C"))
        value = value.to(like)
        if value.shape == (like.ndim,) and len(shape) > 1:
            value = value.view(-1, *[1] * like.ndim).expand(shape)
        if value.shape != tuple(shape):
            raise CaseError(f"{name} has shape {tuple(value.shape)}, but must have {tuple(shape)}")
        if not value.detach().abs().max().isfinite():
            raise CaseError(f"{name} holds NaN or infinity")
        return value

    def _properties(self) -> list[Tensor]:
        shapes = [()] * (len(PROPERTIES) - 1) + [(self.grid.ndim,)]
        values = [self._tensor(name, getattr(self, name), s) for name, s in zip(PROPERTIES, shapes)]
        for name, value in zip(PROPERTIES[:-1], map(Tensor.item, values)):
            check.positive(name, value) if "density" in name else check.number(name, value, 0)
        return values

    def initial(self, fraction: Any = None, velocity: Any = None) -> State:
        """The case's starting state, or one with these fields, made divergence-free."""
        grid, physics = self.grid, Physics(*self._properties(), None, self.absorption)  # type: ignore[call-arg]
        fraction = self.get_buffer("fill") if fraction is None else fraction
        velocity = self.get_buffer("start_velocity") if velocity is None else velocity
        fraction = self._tensor("fraction", fraction, grid.fluid.shape) * grid.fluid
        velocity = self._tensor("velocity", velocity, (grid.ndim, *grid.fluid.shape)) * grid.fluid
        check.fractions("fraction", fraction, tuple(fraction.shape))
        moves = [bool(h or p) for h, p in zip(grid.depths, grid.periodic)]
        velocity = velocity * velocity.new_tensor(moves).view(-1, *[1] * grid.ndim)
        rest = State(fraction, torch.zeros_like(velocity), torch.zeros_like(fraction), ())
        pressure = self._project(physics, rest, rest.velocity, self._start_interval, False).pressure
        state = self._project(physics, State(fraction, velocity, pressure, ()), velocity, 0.0)
        return dataclasses.replace(state, velocity_at_time=state.velocity)

    def forward(self, state: State, dt: float, force: Any = None) -> State:
        """One step of `dt` seconds. `force` is in N/m³: a vector, or a field like the velocity."""
        dt, shape = check.positive("dt", dt), self.grid.fluid.shape
        vector = (self.grid.ndim, *shape)
        faces = [
            self._tensor("face_velocity", u, [n + (d == axis) for d, n in enumerate(shape)])
            for axis, u in enumerate(state.face_velocity)
        ]
        fields = [
            self._tensor(name, getattr(state, name), vector if name == "velocity" else shape)
            for name in ("fraction", "velocity", "pressure")
        ]
        force = None if force is None else self._tensor("force", force, vector).clone()
        courant = max(
            h and u.detach().abs().max().item() * dt / h for u, h in zip(faces, self.grid.depths)
        )
        if courant > 1:
            raise SimulationError(
                f"dt = {dt:.3g} s is unstable; a safe dt is {0.3 * dt / courant:.3g} s"
            )
        # As in Simulation.set_body_force, the last kick is amended for a change of the force.
        steps, change = 0 if force is None else state.forced_steps + 1, force
        if state.force is not None:
            before = self._tensor("the state's force", state.force, vector)
            change = -before if force is None else force - before
        reach = state.lead * (1 + (steps >= SAMPLES_OF_A_SIGNAL))
        inputs = (*self._properties(), force, change if reach else None, *fields, *faces)
        at_time, fraction, velocity, pressure, *faces = _Step.apply(
            self, dt, state.lead, reach, *inputs
        )
        time = state.time + dt
        return State(
            fraction, velocity, pressure, tuple(faces), time, dt / 2, at_time, force, steps
        )

    def _step(
        self, dt: float, lead: float, reach: float, inputs: Sequence[Any]
    ) -> tuple[Tensor, ...]:
        """As csrc/step/step.c, from a state that has only the velocity ahead."""
        physics = Physics(*inputs[:7], self.absorption)  # type: ignore[call-arg]
        change, fraction, velocity, pressure, *faces = inputs[7:]
        state = State(fraction, velocity, pressure, tuple(faces))
        if change is not None:
            state = self._amend(physics, state, change, reach)
        if abs(2 * lead - dt) > LEAD_SLACK * dt:
            if lead > 0:
                further = self._take_lead(physics, state, lead)
                velocity = 2 * state.velocity - further.velocity
                state = State(fraction, velocity, state.pressure, further.face_velocity)
            lead = dt / 2
            state = self._take_lead(physics, state, lead)
        moved, interval = self._drift(physics, state, dt), 1.5 * dt - lead
        state = self._kick(physics, moved, (moved.velocity - state.velocity) / 2, interval)
        at_time = torch.lerp(moved.velocity, state.velocity, (dt - lead) / interval)
        return at_time, state.fraction, state.velocity, state.pressure, *state.face_velocity

    def _drift(self, physics: Physics, state: State, interval: float) -> State:
        """The faces carry the fraction, and its mass carries the velocity."""
        grid, faces = self.grid, state.face_velocity
        courants = [u * (h and interval / h) for u, h in zip(faces, grid.depths)]
        entering = physics.entering(grid)
        fraction, fluxes = transport(grid, state.fraction, courants, entering)
        jump = physics.liquid_density - physics.gas_density
        masses = [jump * f + physics.gas_density * c for f, c in zip(fluxes, courants)]
        outside = {side: physics.density(value) for side, value in entering.items()}
        flow = state.velocity, physics.density(fraction), masses, outside
        return State(fraction, carry_momentum(grid, *flow, interval), state.pressure, faces)

    def _take_lead(self, physics: Physics, state: State, lead: float) -> State:
        advection = self._drift(physics, state, lead).velocity - state.velocity
        return self._kick(physics, state, advection, lead)

    def _kick(self, physics: Physics, state: State, advection: Tensor, interval: float) -> State:
        """Viscosity, forces and the projection. The faces also get what advection will add."""
        rate = interval / physics.density(state.fraction)
        viscosities = physics.liquid_viscosity, physics.gas_viscosity
        velocity = viscosity(self.grid, state.velocity, state.fraction, rate, *viscosities)
        stressed = dataclasses.replace(state, velocity=velocity)
        return self._project(physics, stressed, velocity + advection, interval)

    def _amend(self, physics: Physics, state: State, force: Tensor, interval: float) -> State:
        """A force alone acts for the interval."""
        grid, face_inertia = self.grid, inertias(self.grid, physics, state.fraction, interval)[2]
        kicks = [
            grid.on_walls(interval * torch.add(*grid.beside(force[d], d)) / face_inertia[d], d)
            for d in grid.axes
        ]
        return self._solve(physics, _changed(state, kicks), interval)

    def _project(
        self,
        physics: Physics,
        state: State,
        for_faces: Tensor,
        interval: float,
        moving: bool = True,
    ) -> State:
        velocity, faces = accelerate(self.grid, physics, state, for_faces, interval, moving)
        return self._solve(
            physics, State(state.fraction, velocity, state.pressure, tuple(faces)), interval
        )

    def _solve(self, physics: Physics, state: State, interval: float) -> State:
        """Makes the faces divergence-free, and adds to the pressure what that takes."""
        grid, faces = self.grid, state.face_velocity
        _, inertia, face_inertia = inertias(self.grid, physics, state.fraction, interval)
        # Scaled so that the source is the share of its volume that a cell would gain.
        span, lightest = interval or self._start_interval, inertia.detach().min()
        mobility, conductance, source = [], [], torch.zeros_like(inertia)
        for d, h in enumerate(grid.spacing):
            value = 2 * (grid.unit / h) ** 2 * lightest / face_inertia[d]
            # On an open side the pressure is known half a cell away.
            for end in () if grid.periodic[d] else (0, 1):
                value = grid.with_end(value, d, end, 2 * grid.end(value, d, end))
            mobility.append(grid.on_walls(value, d))
            area = (grid.face_radius if d == 0 else grid.radius) if grid.axisymmetric else 1
            conductance.append(mobility[d] * area)
            source = source - (area * faces[d]).diff(dim=d) * (span / h)
        tolerance = self.case.scheme.tolerance or METHODS["compressive"][inertia.element_size()]
        solver = self._solver(inertia.detach() / lightest, [t.detach() for t in conductance])
        potential = solve(grid, conductance, source, solver, tolerance)
        changes = [
            flux(grid, mobility, potential, d) * (h / span) for d, h in enumerate(grid.spacing)
        ]
        pressure = state.pressure
        if interval:
            pressure = (pressure + potential * (lightest * (grid.unit / span) ** 2)) * grid.fluid
        if interval and grid.is_closed:
            pressure = pressure - grid.fluid * (pressure.sum() / grid.fluid.sum())
        return dataclasses.replace(_changed(state, changes), pressure=pressure)

    @property
    def _uses_core(self) -> bool:
        return self.native and self.grid.fluid.device.type == "cpu"

    @property
    def _has_heavier_far_field(self) -> bool:
        opens = [side for pair in self.grid.sides for side in pair if side.open]
        heavy_gas = bool(self._properties()[1] > self._properties()[0])
        return any(heavy_gas or side.fraction or side.level is not None for side in opens)

    def _solver(self, inertia: Tensor, conductance: list[Tensor]) -> Solver:
        most = most_iterations(self.case)
        # The core's own solver takes the inertia of cells, and knows of none beyond the sides.
        if self._uses_core and not (self.grid.axisymmetric or self._has_heavier_far_field):
            return functools.partial(self._core.solve, inertia / self.grid.fluid, most)
        return functools.partial(UNet(self.grid, conductance).solve, most=most)


class _Step(torch.autograd.Function):
    """Keeps a step's inputs alone, and differentiates it by running it again."""

    @staticmethod
    def forward(
        ctx: Any, net: Network, dt: float, lead: float, reach: float, *inputs: Any
    ) -> tuple[Tensor, ...]:
        ctx.step = functools.partial(net._step, dt, lead, reach)
        ctx.save_for_backward(*inputs)
        if net._uses_core:
            return net._core.step(dt, lead, reach, inputs)
        net._core.check_step(dt, lead, reach, inputs)
        return ctx.step(inputs)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        needed = ctx.needs_input_grad[4:]
        inputs: list[Any] = [
            x if x is None else x.detach().requires_grad_(n)
            for x, n in zip(ctx.saved_tensors, needed)
        ]
        with torch.enable_grad():
            total = torch.stack([(y * g).sum() for y, g in zip(ctx.step(inputs), gradients)]).sum()
        found = iter(
            torch.autograd.grad(total, [x for x, n in zip(inputs, needed) if n], allow_unused=True)
        )
        return None, None, None, None, *(next(found) if n else None for n in needed)
