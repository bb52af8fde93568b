"""`Solver` against `Simulation`, and its gradients against central differences."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nn4pdes import (
    Body,
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    Harmonic,
    Motion,
    NoSlip,
    Open,
    Simulation,
    SimulationError,
    Sphere,
    cases,
)

from ..helpers import FIELDS, difference, periodic, python
from .flows import flow, flows

torch = pytest.importorskip("torch")
from nn4pdes.torch import Solver  # noqa: E402

torch.set_num_threads(1)
EVERY_FLOW = [(ndim, name) for ndim in (2, 3) for name in flows(ndim)]
# As a share of the loss. It matters only for a viscosity that has next to no effect.
ROUNDING = 1e-15
FLUIDS = ["liquid_density", "gas_density", "liquid_viscosity", "gas_viscosity", "surface_tension"]


def smooth(case, seed, *leading):
    """A random field of long waves, of about 1 in size."""
    random, x = (
        np.random.default_rng(seed),
        np.array(np.meshgrid(*case.grid.centres, indexing="ij")),
    )
    waves = np.tensordot(random.uniform(-5, 5, (*leading, len(x))), x, 1)
    return torch.tensor(np.sin(waves + random.uniform(0, 6, leading + (1,) * len(x))))


def assert_same(state, sim):
    assert state.time == pytest.approx(sim.time, abs=1e-14)
    for name in FIELDS:
        assert difference(getattr(state, name).detach().numpy(), getattr(sim, name)) < 1e-10


@pytest.mark.parametrize(("ndim", "name"), EVERY_FLOW)
def test_the_steps_are_those_of_a_simulation(ndim, name):
    case = flows(ndim)[name]
    sim, solver = Simulation(case, dtype="float64"), Solver(case, torch.float64)
    state = solver.initial()
    assert_same(state, sim)
    sim.step(12)
    assert_same(solver.rollout(solver(solver(state, 0.004), 0.004), 0.004, 10), sim)


@settings(max_examples=12)
@given(st.lists(st.tuples(st.integers(1, 5), st.sampled_from(["none", "one", "each"])), max_size=4))
def test_forces_act_as_those_set_before_each_step(parts):
    case = flow(2)
    sim, solver = Simulation(case, dtype="float64"), Solver(case, torch.float64)
    state = solver.initial()
    for seed, (steps, kind) in enumerate(parts):
        each = 900 * smooth(case, seed, steps, 2)
        force = {"none": None, "one": each[0], "each": each}[kind]
        state = solver.rollout(state, 0.004, steps, force)
        for own in each if kind == "each" else [force] * steps:
            sim.set_body_force(own)
            sim.step()
    assert_same(state, sim)


def inputs_of(solver, steps):
    """Each input, and a direction to move it in."""
    case, ndim = solver.case, solver.case.grid.ndim
    fill, vector = solver.fill, torch.tensor([0.7, -0.4, 0.9][:ndim], dtype=torch.float64)
    found = {name: (getattr(solver, name),) * 2 for name in FLUIDS if getattr(solver, name) > 0}
    found["fraction"] = fill, smooth(case, 1) * fill * (1 - fill)
    found["velocity"] = solver.start_velocity, 0.1 * smooth(case, 2, ndim)
    found["force"] = 300 * smooth(case, 3, steps, ndim), 900 * smooth(case, 4, steps, ndim)
    found["absorption"] = solver.absorption + 30 * (2 + smooth(case, 9)), 300 * smooth(case, 5)
    if case.surface_tension:
        found["gravity"] = (
            solver.gravity,
            vector * torch.tensor([not case.grid.axisymmetric, 1, 1])[:ndim],
        )
    for side, velocity in solver.side_velocity.items():
        name = side if isinstance(side, str) else side[0]
        is_free = torch.arange(ndim) != "xyz".index(name[0])
        found[side] = velocity, 0.1 * vector * (is_free | bool(velocity[~is_free]))
    return found


def loss_of(solver, values, steps):
    for name, value in values.items():
        if name in solver.side_velocity:
            solver.side_velocity[name] = value
        elif name in (*FLUIDS, "gravity", "absorption"):
            setattr(solver, name, value)
    case, state = solver.case, solver.initial(values["fraction"], values["velocity"])
    state = solver.rollout(state, case.scheme.dt, steps, values["force"])
    return (
        (smooth(case, 6) * state.fraction).sum()
        + (smooth(case, 7, case.grid.ndim) * state.velocity).sum()
        + 1e-4 * (smooth(case, 8) * solver.open_volume * state.pressure).sum()
    )


def slopes_of(solver, inputs, steps):
    leaves = {name: value.clone().requires_grad_() for name, (value, _) in inputs.items()}
    loss_of(solver, leaves, steps).backward()
    return {name: leaves[name].grad for name in inputs}


def errors_of(case, steps, nudge):
    solver = Solver(case, torch.float64)
    inputs, errors = inputs_of(solver, steps), {}
    values = {name: value for name, (value, _) in inputs.items()}
    for name, slope in slopes_of(solver, inputs, steps).items():
        value, direction = inputs[name]
        with torch.no_grad():
            below, above = (
                loss_of(solver, values | {name: value + way * direction}, steps)
                for way in (-nudge, nudge)
            )
        change, predicted = float(above - below), float((slope * direction).sum()) * 2 * nudge
        errors[name] = max(abs(predicted - change) - ROUNDING * abs(float(above)), 0) / abs(change)
    return errors


@pytest.mark.parametrize(
    ("ndim", "name"),
    [pytest.param(*own, marks=[pytest.mark.slow] * (own == (3, "honey"))) for own in EVERY_FLOW],
)
def test_each_gradient_agrees_with_central_differences(ndim, name):
    errors = errors_of(flows(ndim)[name], 20, 1e-6)
    assert {name: error for name, error in errors.items() if not error < 1e-4} == {}


@pytest.mark.parametrize(("ndim", "name"), EVERY_FLOW)
def test_float32_gives_nearly_the_gradients_of_float64(ndim, name):
    case = flows(ndim)[name]
    case = dataclasses.replace(case, scheme=dataclasses.replace(case.scheme, tolerance=None))
    inputs = inputs_of(Solver(case, torch.float64), 8)
    single, double = (slopes_of(Solver(case, own), inputs, 8) for own in ("float32", "float64"))
    for key, (_, direction) in inputs.items():
        own, right = single[key] * direction, double[key] * direction
        assert (own - right).norm() < 0.03 * right.norm(), key
    assert max(own["fraction"].abs().max() for own in (single, double)) < 1e3  # Pure cells too.


def test_gradients_of_free_fall_are_the_exact_ones():
    with pytest.warns(UserWarning, match="falls freely"):
        solver = Solver(cases.dam_break(8, fill=None, boundaries=periodic("xy")), torch.float64)
    force = torch.tensor([3.0, 0.0], dtype=torch.float64, requires_grad=True)
    for tensor in (solver.gravity, solver.gas_density):
        tensor.requires_grad_()
    solver.rollout(solver.initial(), 0.01, 30, force).velocity.mean((1, 2)).sum().backward()
    density = solver.case.gas.density
    np.testing.assert_allclose(solver.gravity.grad, 0.3)
    np.testing.assert_allclose(force.grad, 0.3 / density)
    np.testing.assert_allclose(solver.gas_density.grad, -0.3 * 3 / density**2)


AWKWARD = {
    "at rest": ({"gravity": 0, "fill": Sphere((0.25, 0.25), 0.125)}, 5),
    "flat on faces": ({"fill": Box((0, 0), (0.5, 0.25))}, 5),
    "flat in cells": ({"fill": Box((0, 0), (0.5, 0.26)), "boundaries": {"y+": Open()}}, 5),
    "empty": ({"fill": None}, 5),
    "full": ({"fill": Box((0, 0), (0.5, 0.5))}, 5),
    "inviscid": ({"liquid": Fluid(1000, 0), "gas": Fluid(1, 0), "surface_tension": 0}, 5),
    "splash": ({}, 400),
}


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("name", AWKWARD)
def test_gradients_are_finite(name, dtype, method):
    changes, steps = AWKWARD[name]
    column = {"fill": Box((0, 0), (0.15, 0.3)), "surface_tension": 0.07}
    case = Case(Grid((16, 16), (0.5, 0.5)), **column | changes)
    case = dataclasses.replace(
        case, scheme=dataclasses.replace(case.scheme, method=method, dt=2e-3)
    )
    solver = Solver(case, dtype)
    inputs = inputs_of(solver, steps) | {name: (getattr(solver, name),) * 2 for name in FLUIDS}
    inputs |= {"force": (torch.zeros(2), None), "absorption": (solver.absorption, None)}
    slopes = slopes_of(solver, inputs, steps)
    assert all(slope.isfinite().all() for slope in slopes.values())
    assert slopes["velocity"].any()


def test_a_fit_finds_a_viscosity_and_a_surface_tension():
    def make(viscosity, tension):
        fluids = {"liquid": Fluid(1000, viscosity), "gas": Fluid(10, 0.01)}
        sides = {"y-": NoSlip(), "y+": Open()}
        return cases.dam_break(
            32, width=0.15, boundaries=sides, surface_tension=tension, dt=0.002, **fluids
        )

    sim, frames = Simulation(make(3.0, 0.9)), []
    for _ in range(3):
        sim.step(10)
        frames.append(torch.tensor(sim.fraction))
    for start in ((1.0, 2.7), (9.0, 0.3)):
        solver = Solver(make(*start), torch.float64)
        logarithms = torch.tensor(start, dtype=torch.float64).log().requires_grad_()

        def misfit(solver=solver, logarithms=logarithms):
            solver.liquid_viscosity, solver.surface_tension = logarithms.exp()
            state, loss, logarithms.grad = solver.initial(), 0, None
            for frame in frames:
                state = solver.rollout(state, 0.002, 10)
                loss = loss + (state.fraction - frame).square().sum()
            loss.backward()
            return loss

        torch.optim.LBFGS([logarithms], max_iter=30, line_search_fn="strong_wolfe").step(misfit)
        np.testing.assert_allclose(logarithms.detach().exp(), (3.0, 0.9), rtol=0.01)


def on_threads(threads, work):
    torch.set_num_threads(threads)
    try:
        return work()
    finally:
        torch.set_num_threads(1)


@pytest.mark.parametrize("threads", [1, 2, 4])
def test_a_batch_is_its_members(threads):
    case = flow(2)
    solver, velocity = Solver(case, torch.float64), 0.2 * smooth(case, 1, 3, 2)
    viscosity = torch.tensor([1.0, 2.0, 400.0], dtype=torch.float64)
    leaves = [x.requires_grad_() for x in (velocity, viscosity, solver.gravity)]

    def run(member):
        solver.liquid_viscosity = viscosity[member]
        end = solver.rollout(solver.initial(velocity=velocity[member]), 0.004, 5).velocity
        return end, torch.autograd.grad(end.square().sum(), leaves)

    whole, slopes = on_threads(threads, lambda: run(...))
    ends, each = zip(*map(run, range(3)))
    assert torch.equal(whole, torch.stack(ends))
    for slope, parts in zip(slopes, zip(*each)):
        torch.testing.assert_close(slope, sum(parts), rtol=1e-12, atol=0)


@pytest.mark.parametrize("shape", [(150, 140), (20, 24, 44)])
def test_threads_give_the_same_bits(shape):
    solver = Solver(flow(len(shape), shape=shape))
    inputs = inputs_of(solver, 2)
    one, three = (on_threads(k, lambda: slopes_of(solver, inputs, 2)) for k in (1, 3))
    assert all(torch.equal(one[name], three[name]) for name in inputs)


def test_a_force_from_the_state_has_the_gradient_of_single_steps():
    solver = Solver(flow(2), torch.float64)
    rate = torch.tensor(800.0, dtype=torch.float64, requires_grad=True)

    def drag(state, rate):
        return -rate * state.fraction * state.velocity

    def rolled_out(rate):
        end = solver.rollout(solver.initial(), 0.004, 11, lambda state: drag(state, rate))
        return end.velocity.square().sum()

    state = solver.initial()
    for _ in range(11):
        state = solver(state, 0.004, drag(state, rate))
    single = torch.autograd.grad(state.velocity.square().sum(), rate)[0].item()
    rolled = torch.autograd.grad(rolled_out(rate), rate)[0].item()
    assert rolled == pytest.approx(single, rel=1e-12)
    ends = [rolled_out(own).item() for own in (800.001, 799.999)]
    assert rolled == pytest.approx((ends[0] - ends[1]) / 0.002, rel=1e-4)


def test_a_solver_and_its_state_are_values():
    solver = Solver(flow(2))
    solver.surface_tension = torch.nn.Parameter(torch.tensor(4.0))
    state = solver(solver.initial(), 0.004).detach()
    before, end = state.fraction.clone(), solver(state, 0.004)
    for twin, start in (
        copy.deepcopy((solver, state)),
        pickle.loads(pickle.dumps((solver, state))),
    ):
        assert torch.equal(twin(start, 0.004).pressure, end.pressure)
    assert torch.equal(state.fraction, before)
    assert [*solver.parameters()] == [solver.surface_tension]


LONG = """
import resource, torch
from nn4pdes import Fluid, cases
from nn4pdes.torch import Solver
solver = Solver(cases.dam_break(128, liquid=Fluid(1000, 1.0), surface_tension=0.07))
solver.liquid_viscosity.requires_grad_()
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
solver.rollout(solver.initial(), 2e-4, 1000).velocity.square().sum().backward()
assert solver.liquid_viscosity.grad < 0
print((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024)
"""


def test_a_long_rollout_takes_little_memory():
    assert int(python(LONG)) < 300e6


BALL = Sphere((0.5, 0.5), 0.2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bodies": {"buoy": Body(BALL, density=500)}}, "the free body 'buoy'"),
        (
            {"bodies": {"oar": Body(BALL, motion=Motion(Harmonic((0.1, 0), 1)))}},
            "moving body 'oar'",
        ),
        ({"frame": Motion(rotation=Harmonic(0.1, 1))}, "a frame that rotates"),
        ({"liquid": Fluid(1000, 1, yield_stress=5)}, "a liquid that is not Newtonian"),
    ],
)
def test_what_has_no_gradients_is_refused_by_name(changes, message):
    with pytest.raises(CaseError, match=message):
        Solver(flow(2, **changes))


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        ("solver.initial(fraction=np.zeros((5, 5)))", "fraction has shape"),
        ("solver.initial(fraction=solver.fill + 1)", "fraction"),
        ("solver.initial(velocity=(np.nan, 0))", "velocity holds NaN"),
        ("solver.initial(torch.zeros(2, 22, 19), torch.zeros(3, 2))", "batch axes differ"),
        ("solver(state, -1)", "dt"),
        ("solver(None, 0.004)", "state must come from"),
        ("solver(state, 0.004, 'up')", "force"),
        ("solver(state, 0.004, (1, 2, 3))", "force has shape"),
        ("solver.rollout(state, 0.004, -1)", "steps"),
        ("solver.rollout(state, 0.004, 4, torch.zeros(3, 2))", "3 values, and there are 4"),
        ("solver.gas_density *= -1; solver(state, 0.004)", "gas_density"),
        ("solver.side_velocity['y+'] += 1; solver(state, 0.004)", "wall's own plane"),
        ("solver.side_velocity['x-'] = (0, 1); solver(state, 0.004)", "no inlet or no-slip wall"),
    ],
)
def test_bad_input_is_named(misuse, message):
    solver = Solver(flows(2)["drop"])
    with pytest.raises(CaseError, match=message):
        exec(misuse, globals() | {"solver": solver, "state": solver.initial()})


def test_a_failure_is_loud_and_the_solver_goes_on():
    solver = Solver(flow(2))
    solver.gravity.requires_grad_()
    state = solver.initial()
    end = solver(state, 0.004)
    with pytest.raises(SimulationError):
        solver(state, 50.0)
    with pytest.raises(SimulationError, match="no longer finite"):
        (end.velocity.sum() * np.inf).backward(retain_graph=True)
    assert torch.equal(solver(state, 0.004).velocity, end.velocity)
    end.velocity[0, 3, 4].backward()
    assert solver.gravity.grad.isfinite().all()
