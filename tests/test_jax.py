"""The solver for JAX, against `Simulation` and against central differences."""

import pickle

import numpy as np
import pytest

from nn4pdes import CaseError, Fluid, Simulation, Sphere, cases
from nn4pdes._rollouts import arguments

from .helpers import FIELDS, difference, python
from .torch.flows import flow, flows

jax = pytest.importorskip("jax")
import jax.numpy as jnp  # noqa: E402

from nn4pdes.jax import Solver  # noqa: E402


@pytest.fixture
def double():
    with jax.enable_x64():
        yield "float64"


@pytest.mark.parametrize(("ndim", "name"), [(2, "rings"), (2, "waves"), (2, "porous"), (3, "body")])
def test_the_steps_are_those_of_a_simulation(double, ndim, name):
    case = flows(ndim)[name]
    sim, solver = Simulation(case, dtype=double), Solver(case, double)
    forces = 300 * np.sin(np.arange(18 * ndim)).reshape(18, ndim)
    states = jax.jit(lambda x: solver.rollout(solver.initial(), 0.004, 18, x, every=9))(forces)
    for force in forces:
        sim.set_body_force(force)
        sim.step()
    np.testing.assert_allclose(states.time, [0.036, 0.072])
    for field in FIELDS:  # Each call's first pressure solve may end an iteration sooner or later.
        assert difference(np.asarray(getattr(states, field)[1]), getattr(sim, field)) < 1e-9


@pytest.mark.parametrize("kept", [0, arguments.KEPT_BYTES])
def test_gradients_agree_with_central_differences(double, kept, monkeypatch):
    monkeypatch.setattr(arguments, "KEPT_BYTES", kept)
    solver = Solver(flows(2)["channel"], double)
    ramp = jnp.linspace(1, 1.2, 8)[:, None]

    def loss(x):
        given = {"liquid_viscosity": 2 * x[0], "gravity": x[1] * solver.gravity}
        given["absorption"] = 500 * x[2] * solver.fill
        start = solver.initial(velocity=x[3] * solver.start_velocity, **given)
        sides = {"x-": x[4] * ramp * solver.side_velocity["x-"]}
        end = solver.rollout(
            start, 0.004, 8, lambda own: -300 * x[5] * own.velocity, side_velocity=sides, **given
        )
        return jnp.sum(end.velocity**2) + jnp.sum(end.fraction * solver.fill)

    nudges = 1 + 1e-6 * jnp.stack([jnp.eye(6), -jnp.eye(6)])
    above, below = jax.jit(jax.vmap(jax.vmap(loss)))(nudges)
    np.testing.assert_allclose(jax.grad(loss)(jnp.ones(6)), (above - below) / 2e-6, rtol=1e-4)


def test_float32_needs_no_float64_and_maps_over_gradients():
    solver = pickle.loads(pickle.dumps(Solver(flow(2))))

    def loss(force):
        field = force[:, None, None] * solver.fill
        return jnp.sum(solver.rollout(solver.initial(), 0.004, 5, field).velocity ** 2)

    forces = jnp.array([[300.0, 0], [0, -500]])
    slopes = jax.jit(jax.vmap(jax.grad(loss)))(forces)
    for force, slope in zip(forces, slopes):
        right = [(loss(force + x) - loss(force - x)) / 20 for x in 10 * jnp.eye(2)]
        np.testing.assert_allclose(slope, right, atol=0.02 * np.abs(right).max())
    with pytest.raises(CaseError, match="jax_enable_x64"):
        Solver(flow(2), "float64")


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        ("solver.initial(viscosity=1)", "unknown parameter"),
        ("solver.initial(gas_density=-1)", "gas_density"),
        ("solver.rollout(state, 0.004, 4, jnp.zeros((3, 2)))", "3 values, and there are 4"),
        ("solver.gravity = 3", "does not change"),
        ("jax.grad(lambda x: Fluid(1000, x).viscosity)(1.0)", "JAX traces"),
        ("jax.grad(lambda x: Sphere((x, 0), 1).radius)(1.0)", "JAX traces"),
        ("jax.grad(lambda x: cases.dam_break(8, velocity=x) and 0.0)(jnp.ones(2))", "JAX traces"),
        ("jax.grad(lambda x: solver.rollout(state, x, 1).time)(0.004)", "JAX traces"),
    ],
)
def test_bad_input_is_named(misuse, message):
    solver = Solver(flow(2))
    names = {"Fluid": Fluid, "Sphere": Sphere, "cases": cases}
    with pytest.raises(CaseError, match=message):
        exec(misuse, globals() | names | {"solver": solver, "state": solver.initial()})


def test_it_imports_no_pytorch():
    assert python("import sys, nn4pdes.jax; print('torch' in sys.modules)").strip() == "False"
