"""Gradients where the formulas sit on a kink or carry noise, against differences of real size."""

import numpy as np
import pytest

from nn4pdes import Box, Case, Fluid, Grid, NoSlip, Open, Scheme, Sphere

torch = pytest.importorskip("torch")
from nn4pdes.torch import Solver  # noqa: E402


def still_pool(random, offset):
    kind = random.choice(["2D", "2D", "3D", "rings"])
    shape = tuple(random.integers(10, 14, 3) if kind == "3D" else random.integers(16, 33, 2))
    width, ndim = random.choice([0.02, 0.002]), len(shape)
    return Case(
        Grid(shape, np.multiply(shape, width), axisymmetric=bool(kind == "rings")),
        Fluid(1000, random.choice([1e-3, 0.05])),
        surface_tension=random.choice([0, 0.07]),
        fill=Box((-1,) * ndim, (*[9] * (ndim - 1), width * (shape[-1] // 2 + offset))),
        boundaries={"yz"[ndim - 2] + "+": Open()} if random.random() < 0.5 else {},
        scheme=Scheme(dt=0.15 * np.sqrt(width / 9.81)),
    )


def long_waves(random, grid, *leading):
    x = np.meshgrid(*map(np.divide, grid.centres, grid.size), indexing="ij")
    phases = np.tensordot(random.uniform(-4, 4, (*leading, len(x))), x, 1)
    return torch.tensor(np.sin(phases + random.uniform(0, 6, leading + (1,) * len(x))))


@pytest.mark.parametrize("offset", [0, 0.37])
@pytest.mark.parametrize("seed", range(12))
def test_float32_from_rest_gives_the_differences_of_float64(seed, offset):
    random = np.random.default_rng(seed)
    case = still_pool(random, offset)
    grid, speed = case.grid, np.sqrt(9.81 * case.grid.spacing[0])
    weight, of_velocity, push, stir = (
        long_waves(random, grid, *own) for own in [(), *[(grid.ndim,)] * 3]
    )
    tilt = torch.tensor(random.uniform(-3, 3, grid.ndim))
    tilt[0] *= not grid.axisymmetric

    def results(solver, sizes):
        solver.gravity = torch.tensor(case.gravity_vector) + sizes[0] * tilt
        state = solver.initial(velocity=sizes[1] * speed / 2 * stir)
        state = solver.rollout(state, case.scheme.dt, 20, 3000 * sizes[2] * push * solver.fill)
        momentum = (of_velocity * state.velocity * state.fraction).sum()
        return torch.stack([(weight * state.fraction).sum(), momentum])

    single, double = Solver(case), Solver(case, torch.float64)
    slopes = torch.autograd.functional.jacobian(lambda x: results(single, x), torch.zeros(3))
    nudges = 0.02 * torch.eye(3, dtype=torch.float64)
    right = torch.stack([results(double, x) - results(double, -x) for x in nudges], 1) / 0.04
    assert ((slopes - right).norm(dim=1) < 0.02 * right.norm(dim=1)).all()


def test_a_pool_on_a_grid_line_sloshes_as_linear_theory_says():
    length, depth, time = 0.6, 0.2, 0.3
    grid = Grid((48, 32), (length, 0.4))
    solver = Solver(Case(grid, fill=Box((0, 0), (length, depth)), boundaries={"y+": Open()}))
    solver.gravity.requires_grad_()
    fraction = solver.rollout(solver.initial(), time / 60, 60).fraction
    ((fraction * torch.tensor(grid.mesh()[0])).sum() / fraction.sum()).backward()
    k = (2 * np.arange(200) + 1) * np.pi / length
    rise = 1 - np.cos(np.sqrt(9.81 * k * np.tanh(k * depth)) * time)
    right = (8 * rise / (9.81 * length**2 * depth * k**4)).sum()
    assert solver.gravity.grad[0] == pytest.approx(right, rel=0.02)


@pytest.mark.parametrize("angle", [60, 150, 180])
def test_a_landing_drop_has_the_slope_of_its_results(angle):
    grid, drop = Grid((32, 48), (0.0024, 0.0036), axisymmetric=True), Sphere((0, 1.1e-3), 1e-3)
    sides = {"y-": NoSlip(contact_angle=angle), "y+": Open()}
    velocity = np.multiply.outer((0, -0.4), drop.fraction(grid))
    case = Case(
        grid,
        Fluid(1000, 0.02),
        surface_tension=0.072,
        fill=drop,
        velocity=velocity,
        boundaries=sides,
    )
    solver = Solver(case, torch.float64)
    tension = solver.surface_tension = torch.linspace(0.069, 0.075, 4).requires_grad_()
    radius, height = map(torch.tensor, grid.mesh())
    mass = solver.rollout(solver.initial(), 1.5e-5, 200).fraction * radius
    centroid = (mass * height).sum((1, 2)) / mass.sum((1, 2))
    centroid.sum().backward()
    slope = np.polyfit(tension.detach(), centroid.detach(), 1)[0]
    assert np.median(tension.grad) == pytest.approx(slope, rel=0.1)
    assert (tension.grad / slope).abs().max() < 10


@pytest.mark.parametrize("viscosity", [10.0, 30.0, 300.0])
def test_float32_has_the_gradient_of_a_bubble_in_honey(viscosity):
    case = Case(
        Grid((16, 32), (0.016, 0.032)),
        Fluid(1400, viscosity),
        fill=~Sphere((0.008, 0.01), 0.004),
        boundaries={"x-": NoSlip(), "x+": NoSlip()},
    )

    def speed(solver, factor):
        solver.liquid_viscosity = viscosity * factor
        state = solver.rollout(solver.initial(), 2e-3, 8)
        return (state.velocity[1] * (1 - state.fraction)).sum()

    slope = torch.func.grad(lambda x: speed(Solver(case), x))(torch.tensor(1.0))
    below, above = (speed(Solver(case, torch.float64), own) for own in (0.99, 1.01))
    assert float(slope) == pytest.approx(float(above - below) / 0.02, rel=0.02)
