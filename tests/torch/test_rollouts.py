"""What a rollout takes and gives, and PyTorch's transforms of it, against single steps."""

import dataclasses
import gc

import numpy as np
import pytest

from nn4pdes import (
    Body,
    Box,
    Case,
    CaseError,
    Grid,
    Inlet,
    Open,
    Simulation,
    SimulationError,
    Sphere,
    cases,
)
from nn4pdes._rollouts import arguments

from .flows import flow

torch = pytest.importorskip("torch")
from nn4pdes.torch import Network, Solver  # noqa: E402


def drag(rate):
    return lambda state: -rate * state.fraction.unsqueeze(-3) * state.velocity


@pytest.fixture
def checkpoints(monkeypatch):
    monkeypatch.setattr(arguments, "KEPT_BYTES", 0)


def test_the_open_volume_is_that_of_the_shapes():
    case = Case(
        Grid((40, 20), (0.8, 0.4)),
        fill=Box((0, 0), (0.2, 0.3)),
        obstacle=Box((0.7, 0), (0.8, 0.1)),
        bodies={"post": Body(Sphere((0.5, 0.15), 0.08))},
    )
    right = 0.8 * 0.4 - 0.1**2 - np.pi * 0.08**2
    assert float(Solver(case).open_volume.sum()) * 0.02**2 == pytest.approx(right, rel=1e-3)


@pytest.mark.parametrize("in_place", [False, True])
def test_the_way_back_has_the_parameters_of_its_own_rollout(checkpoints, in_place):
    solver = Solver(flow(2), torch.float64)
    rate = torch.tensor(200.0, dtype=torch.float64, requires_grad=True)

    def loss(density):
        solver.liquid_density = torch.tensor(density, dtype=torch.float64)
        return solver.rollout(solver.initial(), 2e-3, 10, drag(rate)).velocity.square().mean()

    right = sum(torch.autograd.grad(loss(own), rate)[0] for own in (300.0, 1000.0))
    both = loss(300.0) + loss(1000.0)
    if in_place:
        solver.liquid_density *= 2
        with pytest.raises(RuntimeError, match="inplace"):
            both.backward()
    else:
        torch.testing.assert_close(torch.autograd.grad(both, rate)[0], right, rtol=1e-12, atol=0)


def test_a_force_function_that_has_changed_is_refused_on_the_way_back(checkpoints):
    solver, rates = Solver(flow(2)), [torch.tensor(200.0, requires_grad=True)]
    end = solver.rollout(solver.initial(), 2e-3, 10, lambda state: drag(rates[-1])(state))
    rates.append(2 * rates[0])
    with pytest.raises(SimulationError, match="another result"):
        end.velocity.sum().backward()


def test_forces_for_steps_and_for_members_are_told_apart():
    solver, forces = Solver(cases.dam_break(8)), torch.tensor([[900.0, 0], [0, 0], [0, 50]])
    start = solver.initial()
    by_step = solver.rollout(start, 2e-3, 3, forces).velocity
    by_member = torch.stack([solver.rollout(start, 2e-3, 3, own).velocity for own in forces])
    solver.liquid_viscosity = solver.liquid_viscosity.expand(3)
    with pytest.raises(CaseError, match="3 steps and 3 members"):
        solver.rollout(start, 2e-3, 3, forces)
    for each in (forces[:, None], [*forces], forces[:, None].expand(3, 3, 2)):
        assert torch.equal(solver.rollout(start, 2e-3, 3, each).velocity[1], by_step)
    assert torch.equal(solver.rollout(start, 2e-3, 3, forces[None]).velocity, by_member)


@pytest.mark.parametrize("force", [None, drag(300.0), torch.arange(12.0).reshape(6, 2)])
def test_every_gives_the_states_on_the_way(force):
    solver = Solver(flow(2), torch.float64)
    solver.gravity.requires_grad_()
    states, state, total = solver.rollout(solver.initial(), 0.004, 6, force, 2), solver.initial(), 0
    np.testing.assert_allclose(states.time, [0.008, 0.016, 0.024])
    for k in range(6):
        own = force(state) if callable(force) else None if force is None else force[k]
        state = solver(state, 0.004, own)
        total = total + state.velocity.square().sum() * (k % 2)
    assert torch.equal(solver(states[-1], 0.004).pressure, solver(state, 0.004).pressure)
    slopes = (
        torch.autograd.grad(x, solver.gravity) for x in (states.velocity.square().sum(), total)
    )
    torch.testing.assert_close(*slopes)
    with pytest.raises(CaseError, match="many times"):
        solver(states, 0.004)
    with pytest.raises(CaseError, match="multiple of every"):
        solver.rollout(state, 0.004, 5, every=2)


def test_the_stable_step_is_a_simulations_and_follows_the_flow():
    case = cases.dam_break(32, surface_tension=0.07)
    solver, sim = Solver(case, torch.float64), Simulation(case, dtype="float64")
    state = solver.initial()
    sim.step()
    assert solver.stable_dt(state) == pytest.approx(sim.time)
    while state.time < 0.4:
        state = solver(state, solver.stable_dt(state))
    sim.run(0.4, progress=False)
    assert state.clocks[1] == pytest.approx(sim.steps, rel=0.1)


@pytest.mark.parametrize("where", [None, Box((-1, 0), (1, 0.1))])
def test_an_inlet_lets_in_the_sum_of_its_velocities(where):
    inlet = Inlet((0.1, 0), where=where)
    case = Case(
        Grid((20, 16), (0.5, 0.4)),
        fill=Box((0, 0), (0.5, 0.213)),
        boundaries={"x-": inlet, "y+": Open()},
    )
    solver, height = Solver(case, torch.float64), 0.1 if where else 0.4
    speeds = (0.2 + 0.1 * torch.arange(12, dtype=torch.float64).sin()).requires_grad_()
    each = torch.stack([speeds, 0 * speeds], 1)
    states = solver.rollout(solver.initial(), 0.002, 12, every=1, side_velocity={"x-": each})
    volumes = (states.fraction.sum((1, 2)) - solver.fill.sum()) * 0.025**2
    # What enters at the top would leave again, so only the patch has an exact sum for long.
    count = 12 if where else 1
    right = 0.002 * height * speeds.cumsum(0)
    torch.testing.assert_close(volumes[:count], right[:count], rtol=1e-5, atol=0)
    [slopes] = torch.autograd.grad(volumes[count - 1], speeds)
    np.testing.assert_allclose(slopes[:count], 0.002 * height, rtol=1e-4)


def test_the_transforms_give_the_results_of_autograd(checkpoints):
    solver = Solver(flow(2), torch.float64)

    def loss(velocity, rate):
        start = solver.initial(velocity=velocity)
        return solver.rollout(start, 0.004, 3, drag(rate)).velocity.square().sum()

    scales = torch.tensor([1.0, 0.5, -0.3], dtype=torch.float64)
    fields, rates = scales[:, None, None, None] * solver.start_velocity, 400 * scales
    leaves = [x.clone().requires_grad_() for x in (fields, rates)]
    losses = torch.stack([*map(loss, *leaves)])
    right = torch.autograd.grad(losses.sum(), leaves)
    same = torch.testing.assert_close
    same(torch.vmap(loss)(fields, rates), losses)
    same(torch.vmap(torch.func.grad(loss, (0, 1)))(fields, rates), right)
    same(torch.func.grad(lambda *x: torch.vmap(loss)(*x).sum(), (0, 1))(fields, rates), right)
    same(torch.autograd.grad(torch.vmap(loss)(*leaves).sum(), leaves), right)
    same(torch.vmap(torch.vmap(loss, (0, None)), (None, 0))(fields, rates).diagonal(), losses)
    compiled = torch.compile(loss, backend="aot_eager", fullgraph=True)
    same(compiled(fields[1], rates[1]), losses[1])
    same(torch.autograd.grad(compiled(*(x[1] for x in leaves)), leaves)[1][1], right[1][1])


@pytest.mark.parametrize(
    "ask",
    [
        lambda f, x: torch.autograd.functional.hessian(f, x),
        lambda f, x: torch.autograd.functional.jvp(f, x, x),
        lambda f, x: torch.func.jvp(f, (x,), (x,)),
        lambda f, x: torch.func.grad(torch.func.grad(f))(x),
    ],
)
def test_other_derivatives_are_refused(ask):
    solver = Solver(flow(2))

    def energy(x):
        return solver(solver.initial(velocity=x * solver.start_velocity), 0.004).velocity.sum()

    with pytest.raises((RuntimeError, NotImplementedError), match="jvp"):
        ask(energy, torch.tensor(1.0))


@pytest.mark.parametrize("kind", [Solver, Network])
def test_a_misspelt_parameter_is_refused(kind):
    case = cases.dam_break(8, method="compressive")
    for name in ("liquid_viscocity", "viscosity", "sigma"):
        with pytest.raises(CaseError, match="unknown parameter"):
            setattr(kind(case), name, torch.nn.Parameter(torch.ones(())))
    own = type("Own", (kind,), {})(case)
    own.rate = 3
    with pytest.raises(CaseError, match="did you mean 'surface_tension'"):
        own.surface_tenison = 3


def test_a_graph_outlives_its_solver_and_double_changes_the_precision():
    solver = Solver(flow(2)).double()
    gravity = solver.gravity.requires_grad_()
    state = solver(solver.initial(), 0.004)
    edited = dataclasses.replace(state, pressure=state.pressure * np.nan)
    with pytest.raises(CaseError, match="pressure holds NaN"):
        solver(edited, 0.004)
    del solver
    gc.collect()
    state.pressure.square().sum().backward()
    assert state.pressure.dtype == torch.float64
    assert gravity.grad.all()
