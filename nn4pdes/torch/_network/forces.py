"""The physics of a step, and the forces on faces as csrc/forces/force_kernels.h has them."""

import dataclasses

import torch
from torch import Tensor

from .._state import State
from .far_field import FarField, far_fields
from .gravity import weight_corrections
from .layers import Layers, high, low
from .tension import capillary_forces

# As in csrc/sides/far_field.c.
VISCOUS_REYNOLDS = 100


@dataclasses.dataclass(frozen=True)
class Physics:
    liquid_density: Tensor
    gas_density: Tensor
    liquid_viscosity: Tensor
    gas_viscosity: Tensor
    surface_tension: Tensor
    gravity: Tensor
    force: Tensor | None
    absorption: Tensor

    def density(self, fraction: Tensor) -> Tensor:
        return torch.lerp(self.gas_density, self.liquid_density, fraction.clamp(0, 1))

    def far_field(self, grid: Layers) -> dict[tuple[int, int], FarField]:
        jump = self.liquid_density - self.gas_density
        return far_fields(grid, self.gravity, self.gas_density, jump)

    def entering(self, grid: Layers) -> dict[tuple[int, int], Tensor]:
        """The fraction of what may enter, by axis and end."""
        inlets = {
            (d, end): torch.full_like(grid.end(grid.fluid, d, end), side.fraction)
            for d, pair in enumerate(grid.sides)
            for end, side in enumerate(pair)
            if side.crossed
        }
        return inlets | {side: still.fraction for side, still in self.far_field(grid).items()}


def inertias(
    grid: Layers, physics: Physics, fraction: Tensor, interval: float
) -> tuple[Tensor, Tensor, list[Tensor]]:
    """The mass that drag keeps, and the inertia: in cells, and summed over each face's two."""
    density, drag = physics.density(fraction), interval * physics.absorption
    kept = density * (2 * density / (2 * density + drag))
    on_faces = [torch.add(*grid.beside(kept + drag, d)) for d in grid.axes]
    for (d, end), side in physics.far_field(grid).items():
        added = 2 * (physics.density(side.fraction) - grid.end(density, d, end)).relu()
        on_faces[d] = grid.with_end(on_faces[d], d, end, grid.end(on_faces[d], d, end) + added)
    return kept, kept + drag, on_faces


def _face_forces(grid: Layers, physics: Physics, state: State, interval: float) -> list[Tensor]:
    """On a unit volume. The pressure's is left out on open sides."""
    density = physics.density(state.fraction)
    jump = physics.liquid_density - physics.gas_density
    forces = weight_corrections(grid, state.fraction, physics.gravity, jump)
    if interval and (physics.surface_tension > 0 or physics.surface_tension.requires_grad):
        tension = capillary_forces(grid, state.fraction, physics.far_field(grid))
        forces = [f + physics.surface_tension * t for f, t in zip(forces, tension)]
    volume = grid.fluid * (grid.radius if grid.axisymmetric else 1)
    for d, h in enumerate(grid.spacing):
        weight = torch.add(*grid.beside(density, d)) / 2
        if grid.holds_weight and grid.periodic[d]:
            weight = weight - (density * volume).sum() / volume.sum()
        forces[d] = forces[d] + torch.sub(*grid.beside(state.pressure, d)) / h
        forces[d] = forces[d] + physics.gravity[d] * weight
        if physics.force is not None:
            forces[d] = forces[d] + torch.add(*grid.beside(physics.force[d], d)) / 2
    return forces


def _streamed(grid: Layers, physics: Physics, velocity: Tensor, axis: int, end: int) -> Tensor:
    """The speed that what enters an open side has already, as in csrc/sides/far_field.c."""
    side = grid.sides[axis][end]
    up, is_submerged = grid.upright_axis, False
    is_upside_down, size = bool(physics.gravity[up] > 0), grid.fluid.shape[up] * grid.spacing[up]
    is_floor = axis == up and end == is_upside_down
    if side.level is not None:
        over_floor = size - side.level if is_upside_down else side.level
        is_submerged = over_floor >= 0 if is_floor else over_floor - size > 1e-6 * grid.unit
    if side.fraction < 1 and not is_submerged:
        return velocity.new_zeros(())
    area = grid.end(grid.fluid * (grid.radius if grid.axisymmetric else 1), axis, end)
    peak = (2.1 * (1 - 2 * end) * (velocity * area).sum() / area.sum().clamp(min=1e-9)).relu()
    if side.fraction == 1 or is_floor:
        return peak
    sizes = [n * h for n, h in zip(grid.fluid.shape, grid.spacing)]
    across = [sizes[d] for d in grid.axes if d != axis and grid.fluid.shape[d] > 1]
    diffusivity = physics.liquid_viscosity / physics.liquid_density
    return torch.minimum(peak, VISCOUS_REYNOLDS * diffusivity / min(across, default=max(sizes)))


def accelerate(
    grid: Layers,
    physics: Physics,
    state: State,
    for_faces: Tensor,
    interval: float,
    moving: bool = True,
) -> tuple[Tensor, list[Tensor]]:
    """The cell and face velocities after the forces, which act on faces.

    The faces start from the cell velocities `for_faces`.
    """
    density = physics.density(state.fraction)
    kept, inertia, face_inertia = inertias(grid, physics, state.fraction, interval)
    forces = _face_forces(grid, physics, state, interval)
    momenta = [
        torch.add(*grid.beside(kept * for_faces[d], d)) + 2 * interval * forces[d]
        for d in grid.axes
    ]
    for (d, end), side in physics.far_field(grid).items():
        fields = (state.fraction, state.pressure, density, for_faces[d], momenta[d])
        fraction, pressure, own, velocity, momentum = (grid.end(f, d, end) for f in fields)
        outside, sign = physics.density(side.fraction), 2 * end - 1
        gained = (-sign * velocity).relu() ** 2 - _streamed(grid, physics, velocity, d, end) ** 2
        excess = side.pressure_over(pressure, fraction) + outside * gained.relu() / 2
        push = (
            2 * (outside - own).relu() * velocity + sign * 4 * interval * excess / grid.spacing[d]
        )
        momenta[d] = grid.with_end(momenta[d], d, end, momentum + push)
    cells, faces = [], []
    for d in grid.axes:
        momentum = torch.add(*grid.beside(density * for_faces[d], d))
        total = momenta[d] / face_inertia[d]
        kick = grid.on_walls(total - momentum / torch.add(*grid.beside(density, d)), d)
        total = grid.on_walls(total, d, [side.velocity[d] * moving for side in grid.sides[d]])
        kicked = state.velocity[d] + (low(kick, d) + high(kick, d)) / 2
        # Drag also damps a cell's difference from the mean of its faces.
        cells.append(torch.lerp((low(total, d) + high(total, d)) / 2, kicked, kept / inertia))
        faces.append(total)
    return torch.stack(cells), faces
