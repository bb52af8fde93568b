"""The stages of "compressive", as docs/method.md states them and csrc/numerics computes them."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from ._beyond import Beyond
from ._layers import Layers, high, low, root

# The square of a divisor this large still fits float32, so gradients stay finite.
SMALL = 1e-15
PURE = 1e-6


def transport(
    grid: Layers,
    fraction: Tensor,
    velocity: Tensor,
    faces: Sequence[Tensor],
    dt: float,
    firm: bool,
    beyond: Mapping[tuple[int, int], Beyond],
) -> Tensor:
    """Upwind fluxes, plus as much of the central and compressive ones as keeps C in [0, 1]."""
    threshold, limit = (0.001, 0.5) if firm else (0.05, 0.2)
    courant = torch.stack([u * (h and dt / h) for u, h in zip(velocity, grid.depths)])
    slope = torch.stack([grid.slope(fraction, d) for d in grid.axes])
    speed, steepness = courant.square().sum(0), slope.square().sum(0)
    projected = slope.abs().sum(0) * (courant * slope).sum(0).abs() / (1e-12 + steepness)
    negative = -0.1 * speed / (1e-12 + steepness * projected / 3)
    mixed, full = (fraction >= threshold) & (fraction <= 1 - threshold), fraction > 0.5
    reach = len(grid.get_buffer("face_slope")) // 2
    upwind, corrections = fraction, []
    entering = leaving = torch.zeros_like(fraction)
    for d in grid.axes:
        steps = grid.pad(fraction, d, min(reach, 2)).diff(dim=d)
        smooth = low(steps, d) * high(steps, d)
        if reach > 1:
            smooth = smooth.unfold(d, 3, 1).amin(-1)
        diffusivity = (
            torch.maximum(-limit * root(speed), (300 * smooth).clamp(0, 1) * negative) * mixed
        )
        carried = faces[d] * (dt / grid.spacing[d])
        inflows = [(0.0, side.fraction) for side in grid.sides[d]]
        left, right = grid.beside(fraction, d, (inflows[0], inflows[1]))
        if (d, 0) in beyond:
            left = grid.with_end(left, d, 0, beyond[d, 0].fraction)
        if (d, 1) in beyond:
            right = grid.with_end(right, d, 1, beyond[d, 1].fraction)
        flux = carried * torch.where(carried > 0, left, right)
        upwind = upwind + grid.inflow(flux, d) - full * grid.inflow(carried, d)
        face_slope = grid.along(grid.pad(fraction, d, reach), "face_slope", d)
        correction = (
            carried.abs() * (right - left) - torch.add(*grid.beside(diffusivity, d)) * face_slope
        )
        corrections.append(grid.in_fluid(grid.on_sides(correction / 2, d, (0, 0)), d))
        below, above = grid.ends(corrections[d], d)
        entering = entering + below.relu() + (-above).relu()
        leaving = leaving + (-below).relu() + above.relu()

    def share(room: Tensor, demand: Tensor) -> Tensor:
        return torch.where(demand > room.relu(), room.relu() / demand.clamp(min=SMALL), 1)

    takes, gives = share(1 - upwind, entering), share(upwind, leaving)
    for d, correction in enumerate(corrections):
        (left_takes, right_takes), (left_gives, right_gives) = (
            grid.beside(takes, d),
            grid.beside(gives, d),
        )
        allowed = torch.where(
            correction > 0, left_gives.minimum(right_takes), left_takes.minimum(right_gives)
        )
        upwind = upwind + grid.inflow(correction * allowed, d)
    return upwind


def advection(grid: Layers, velocity: Tensor, density: Tensor, interval: float) -> Tensor:
    """What advection and Petrov-Galerkin diffusion add to the velocity in the interval."""
    courant = torch.stack([u * (h and interval / h) for u, h in zip(velocity, grid.depths)])
    most, changes = courant.abs().sum(0).clamp(max=0.1), []
    for q, component in enumerate(velocity):
        rules = grid.velocity_rules(q)
        slope = torch.stack([grid.slope(component, d, rules) for d in grid.axes])
        carried = (courant * slope).sum(0)
        smoothed = grid.filter(carried, ["mass"] * grid.ndim, grid.velocity_rules(q, moving=False))
        floor = max(1e-12 * grid.unit / interval, SMALL)
        diffusivity = torch.minimum(
            2 * (smoothed - carried).abs() / (floor + slope.abs().sum(0) / 3), most
        )
        change = -carried
        for d in grid.axes:
            left, right = grid.beside(density, d)
            jump = grid.pad(component, d, 1, rules[d]).diff(dim=d)
            flux = torch.add(*grid.beside(diffusivity, d)) * left * right / (left + right) * jump
            change = change - grid.inflow(flux, d) / density
        changes.append(change)
    return torch.stack(changes)


def _face_viscosity(left: Tensor, right: Tensor, liquid: Tensor, gas: Tensor) -> Tensor:
    mixed = (left.maximum(right) >= PURE) & (left.minimum(right) <= 1 - PURE)
    pure = torch.where(left > 0.5, liquid, gas)
    left, right = (torch.where(mixed, c, 0.5).clamp(0, 1) for c in (left, right))
    one, other, mean = (
        torch.lerp(gas, liquid, left),
        torch.lerp(gas, liquid, right),
        (left + right) / 2,
    )
    of_cells, of_fluids = (
        2 * one * other / (one + other),
        liquid * gas / torch.lerp(liquid, gas, mean),
    )
    return torch.where(mixed, root(of_cells * of_fluids), pure)


def viscosity(
    grid: Layers, velocity: Tensor, fraction: Tensor, rate: Tensor, liquid: Tensor, gas: Tensor
) -> Tensor:
    """The velocity after the full viscous stress. `rate` is the interval over the density."""
    scale = liquid.maximum(gas).detach().clamp(min=1e-30)
    # At least 1e-12 of the other, as in the core, but with the gradient of the value given.
    liquid, gas = (mu / scale + (1e-12 - mu / scale).relu().detach() for mu in (liquid, gas))
    rules, result, hoop = [grid.velocity_rules(q) for q in grid.axes], list(velocity), None
    for d, h in enumerate(grid.spacing):
        left, right = grid.beside(fraction, d)
        in_left, in_right = grid.beside(grid.fluid, d)
        left, right = torch.where(in_left > 0, left, right), torch.where(in_right > 0, right, left)
        mu = scale * _face_viscosity(left, right, liquid, gas)
        if d == 0 and grid.rings:
            hoop = 1 + rate * (low(mu, 0) + high(mu, 0)) / (h * grid.radius) ** 2
        for q in grid.axes:
            below, above = grid.beside(velocity[q], d, rules[q][d])
            strain = (above - below) / h * (1 + (d == q))
            if d != q:
                normal = grid.pad_axes(velocity[d], [int(e in (d, q)) for e in grid.axes], rules[d])
                across = high(normal, q, 2) - low(normal, q, 2)
                strain = strain + (low(across, d) + high(across, d)) / (4 * grid.spacing[q])
            if grid.has_obstacle:
                wall = 2 * (1 + (d == q)) * (above * in_right - below * in_left) / h
                strain = torch.where(in_left * in_right > 0, strain, wall)
            result[q] = result[q] - rate * grid.inflow(mu * strain, d) / h
    if hoop is not None:
        result[0] = result[0] / hoop
    return torch.stack(result) * grid.fluid
