"""The stages of "compressive", as docs/method.md states them and csrc/numerics computes them."""

import itertools
from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from ._beyond import Beyond
from ._layers import EVEN, Layers, high, low, root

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


def _shear_stresses(
    grid: Layers, velocity: Tensor, fluidity: Tensor, first: int, second: int
) -> list[Tensor]:
    """On the faces of each of two axes, from the four quarters of every edge between them."""
    pair, widths = (first, second), [int(d in (first, second)) for d in grid.axes]
    padded = grid.pad_axes(fluidity, widths, [(EVEN, EVEN)] * grid.ndim)
    slopes = [
        grid.pad_axes(velocity[q], widths, grid.velocity_rules(q)).diff(dim=d) / grid.spacing[d]
        for d, q in (pair, pair[::-1])
    ]
    halves = low, high
    cells = [[along(across(padded, first), second) for along in halves] for across in halves]
    quarters = {}
    for i, j in itertools.product((0, 1), repeat=2):
        beside = cells[1 - i][j] + cells[i][1 - j]
        total = cells[i][j] + cells[1 - i][1 - j].minimum(beside) + beside + SMALL
        quarters[i, j] = (halves[j](slopes[0], second) + halves[i](slopes[1], first)) / total
    return [
        low(quarters[0, 1] + quarters[1, 1], second)
        + high(quarters[0, 0] + quarters[1, 0], second),
        low(quarters[1, 0] + quarters[1, 1], first) + high(quarters[0, 0] + quarters[0, 1], first),
    ]


def viscosity(
    grid: Layers, velocity: Tensor, fraction: Tensor, rate: Tensor, liquid: Tensor, gas: Tensor
) -> Tensor:
    """The velocity after the full viscous stress. `rate` is the interval over the density."""
    scale = liquid.maximum(gas).detach().clamp(min=1e-30)
    # At least 1e-12 of the other, as in the core, but with the gradient of the value given.
    liquid, gas = (mu / scale + (1e-12 - mu / scale).relu().detach() for mu in (liquid, gas))
    is_mixed = (fraction >= PURE) & (fraction <= 1 - PURE)
    fraction = torch.where(is_mixed, fraction, (fraction > 0.5).to(fraction))
    own = liquid * fraction + gas * (1 - fraction)
    fluidity, rate, result = grid.fluid / own, rate * scale, list(velocity)
    for d, h in enumerate(grid.spacing):
        stretch = grid.pad(velocity[d], d, 1, grid.velocity_rules(d)[d]).diff(dim=d) / h
        normal = 4 * stretch / (torch.add(*grid.beside(fluidity, d)) + SMALL)
        result[d] = result[d] - rate * grid.inflow(normal, d) / h
    for pair in itertools.combinations(grid.axes, 2):
        for d, q, shear in zip(pair, pair[::-1], _shear_stresses(grid, velocity, fluidity, *pair)):
            result[q] = result[q] - rate * grid.inflow(shear, d) / grid.spacing[d]
    if grid.rings:
        result[0] = result[0] / (1 + 2 * rate * own / (grid.spacing[0] * grid.radius) ** 2)
    return torch.stack(result) * grid.fluid
