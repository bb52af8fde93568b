import copy
import ctypes
import dataclasses
import struct

import numpy as np
import pytest

from nn4pdes import (
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    Open,
    Scheme,
    Simulation,
    SimulationError,
    Sphere,
    cases,
    measure,
    ops,
    write_trajectories,
)

from ..helpers import ASSORTED, DRIVEN, FIELDS, THICK, WITH_BODIES, assortment, difference, periodic

torch = pytest.importorskip("torch")
from nn4pdes.torch import Network, Trajectories, convolve, poisson  # noqa: E402

torch.set_num_threads(1)


def rollout(net, dt, steps=20, force=None, **fields):
    state = net.initial(**fields)
    for _ in range(steps):
        state = net(state, dt, force)
    return state


def assert_matches_the_core(case, native):
    dt = min(Simulation(case).statistics.limits.values()) / 2
    sim = Simulation(
        dataclasses.replace(case, scheme=dataclasses.replace(case.scheme, dt=dt)), dtype="float64"
    )
    sim.step(20)
    state = rollout(Network(case, torch.float64, native), dt)
    assert state.time == pytest.approx(sim.time)
    for name, own in zip(FIELDS, (state.fraction, state.velocity_at_time, state.pressure)):
        assert difference(own.numpy(), getattr(sim, name)) < 1e-6


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_pure_network_matches_the_core_at_each_order(ndim, order):
    scheme = {"method": "compressive", "order": order, "diffusion_order": order}
    assert_matches_the_core(
        cases.dam_break(21 if ndim == 2 else 9, ndim, surface_tension=0.5, **scheme), False
    )


@pytest.mark.parametrize("native", [False, True])
@pytest.mark.parametrize(
    "name", sorted(set(ASSORTED) - {"bubble_3d", "held_3d", *THICK, *DRIVEN, *WITH_BODIES})
)
def test_the_network_matches_the_core_on_every_feature(name, native):
    assert_matches_the_core(assortment("compressive")[name], native)


@pytest.mark.parametrize("gravity", [(3, -9), (-4, 2, -8)])
def test_the_pure_network_matches_the_core_under_tilted_gravity(gravity):
    case = cases.dam_break(11, len(gravity), 0.2, 0.3, method="compressive", gravity=gravity)
    assert_matches_the_core(case, False)


@pytest.mark.parametrize("native", [False, True])
def test_a_state_leads_by_half_of_its_last_step(native):
    fall = cases.dam_break(8, fill=None, boundaries=periodic("xy"), method="compressive")
    net = Network(fall, torch.float64, native)
    state = net.initial()
    for dt in (0.01, 0.004, 0.02):
        state = net(state, dt)
        assert state.lead == dt / 2
        np.testing.assert_allclose(state.velocity[1], -9.81 * (state.time + state.lead))
        np.testing.assert_allclose(state.velocity_at_time[1], -9.81 * state.time)


@pytest.mark.parametrize("name", ["column", "bubble"])
def test_gradients_match_finite_differences(name):
    case = dataclasses.replace(
        assortment("compressive")[name],
        surface_tension=2.0,
        liquid=Fluid(1000, 5),
        gas=Fluid(10, 0.05),
    )
    net, generator = Network(case, torch.float64), torch.Generator().manual_seed(0)
    start = net.initial()

    def noise(like):
        return torch.randn(like.shape, generator=generator, dtype=like.dtype)

    inputs = {
        name: getattr(net, name) for name, _ in net.named_buffers() if name in net.state_dict()
    }
    directions = dict(inputs)
    inputs |= {
        "fraction": start.fraction,
        "velocity": 0.01 * noise(start.velocity),
        "force": noise(start.velocity),
    }
    directions |= {
        "fraction": start.fraction * (1 - start.fraction),
        "velocity": noise(start.velocity) / 100,
        "force": 100 * noise(start.velocity),
    }
    weight = noise(start.fraction)

    def loss(values):
        for key in net.state_dict():
            setattr(net, key, values[key])
        state = rollout(
            net,
            1e-3,
            force=values["force"],
            fraction=values["fraction"],
            velocity=values["velocity"],
        )
        return (
            (weight * state.fraction).sum()
            + (state.velocity**2).sum()
            + 1e-6 * (weight * state.pressure).sum()
        )

    leaves = {key: value.clone().requires_grad_() for key, value in inputs.items()}
    loss(leaves).backward()
    assert len(leaves) == 9
    for key, direction in directions.items():
        ends = [
            loss(inputs | {key: inputs[key] + step * direction}).item() for step in (1e-6, -1e-6)
        ]
        assert (leaves[key].grad * direction).sum().item() == pytest.approx(
            (ends[0] - ends[1]) / 2e-6, rel=0.01
        ), key


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("fill", [0, 1, None])
def test_gradients_are_finite_in_pure_fluids(fill, dtype):
    net = Network(cases.dam_break(16, surface_tension=0.07, method="compressive"), dtype)
    start = net.initial()
    fraction = start.fraction if fill is None else torch.full_like(start.fraction, fill)
    leaves = [fraction.requires_grad_(), start.velocity.requires_grad_()]
    leaves += [getattr(net, name).requires_grad_() for name in net.state_dict()]
    state = rollout(net, 1e-3, fraction=leaves[0], velocity=leaves[1])
    (state.fraction.square().sum() + state.velocity.sum() + state.pressure.mean()).backward()
    assert all(leaf.grad.isfinite().all() for leaf in leaves)


def test_a_rollout_keeps_only_its_states():
    net, saved = Network(cases.dam_break(32, method="compressive")), []
    net.gravity.requires_grad_()
    state = net.initial()
    with torch.autograd.graph.saved_tensors_hooks(
        lambda t: saved.append(t.numel()) or t, lambda t: t
    ):
        for _ in range(10):
            state = net(state, 1e-3)
    assert sum(saved) < 10 * 6.2 * 32**2


def test_bad_steps_are_refused():
    net = copy.deepcopy(Network(cases.dam_break(16, method="compressive")))
    state = rollout(net, 2e-3)
    with pytest.raises(SimulationError, match="safe dt"):
        net(state, 1.0)
    with pytest.raises(CaseError, match="fraction holds NaN"):
        net(dataclasses.replace(state, fraction=state.fraction * np.nan), 1e-3)


def test_ops_as_autograd_functions():
    torch.manual_seed(0)
    field, weights, density = (
        torch.rand(s, dtype=torch.float64, requires_grad=True) for s in ((7, 6), (3, 5), (7, 6))
    )
    assert torch.allclose(
        convolve(field, weights), torch.nn.functional.conv2d(field[None], weights[None, None])[0]
    )
    assert torch.autograd.gradcheck(convolve, (field, weights))
    assert torch.autograd.gradcheck(lambda f: convolve(f, ops.weights("dx", 1, (1, 1))), field)
    assert torch.autograd.gradcheck(lambda f: poisson(f, (1, 0.8), 2, method="sawtooth"), field)
    for sides in ("even", "periodic", {"y+": "odd"}):
        assert torch.autograd.gradcheck(
            lambda f, d, s=sides: poisson(f, (1, 0.8), None, s, density=d + 1), (field, density)
        )


def test_dlpack_says_that_a_field_is_read_only_to_those_who_can_hear_it():
    field = Simulation(cases.dam_break(20)).dlpack("fraction")
    assert '"dltensor"' in repr(field.__dlpack__())
    capsule = field.__dlpack__(max_version=(1, 0))
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    # DLManagedTensorVersioned: two 32-bit version numbers, two pointers, and the flags.
    head = ctypes.string_at(pointer_of(capsule, b"dltensor_versioned"), 32)
    major, _, _, _, flags = struct.unpack("IIPPQ", head)
    assert (major, flags) == (1, 1)
    assert not np.from_dlpack(field).flags.writeable


def test_dlpack_shares_memory():
    sim = Simulation(cases.dam_break(20))
    velocity, fraction = (
        torch.from_dlpack(sim.dlpack("velocity")),
        sim.dlpack("fraction", padded=True),
    )
    sim.step(3)
    assert velocity.data_ptr() == sim.velocity.ctypes.data
    np.testing.assert_array_equal(velocity, sim.velocity)
    array = pytest.importorskip("jax.numpy").from_dlpack(fraction, copy=False)
    assert array.unsafe_buffer_pointer() == np.from_dlpack(fraction).ctypes.data
    np.testing.assert_array_equal(array.T[fraction.interior], sim.fraction)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_streamed_pairs_with_workers():
    data = Trajectories(
        lambda height: cases.dam_break(16, height=height),
        {"height": [0.1, 0.2, 0.3]},
        0.15,
        0.05,
        2,
    )
    pairs = list(torch.utils.data.DataLoader(data, batch_size=None, num_workers=2))
    assert len(pairs) == len(data) == 9
    assert sorted(float(after.sum()) for _, after in pairs) == sorted(
        float(after.sum()) for _, after in data
    )
    sim = Simulation(cases.dam_break(16, height=0.1))
    sim.run(0.05)
    np.testing.assert_allclose(
        pairs[0][1][0], sim.fraction.reshape(8, 2, 8, 2).mean((1, 3)), atol=1e-6
    )


@pytest.mark.parametrize("name", ["column_3d", "rings"])
def test_the_well_loads_a_sweep(name):
    well = pytest.importorskip("the_well.data")
    obstacle = assortment("plic")["column_3d"].obstacle
    case = (
        cases.dam_break(12, 3, obstacle=obstacle)
        if name == "column_3d"
        else cases.rising_bubble(1e-3, 8, 2, 4)
    )
    every, grid = (0.02 if name == "column_3d" else 1e-4), case.grid
    make = lambda gravity: dataclasses.replace(case, gravity=gravity)  # noqa: E731
    files = write_trajectories(make, {"gravity": [5, 10]}, "data", 3 * every, every, coarsen=2)
    assert (files["error"] == "").all()
    data = well.WellDataset(path="data", use_normalization=False)
    assert len(data) == 6
    assert data.metadata.field_names[0] == ["fraction", "pressure"]
    sample = data[2]
    assert sample["output_fields"].shape == (
        1,
        *[count // 2 for count in grid.shape],
        2 + grid.ndim,
    )
    assert sample["constant_scalars"].item() in (5, 10)
    assert sample["boundary_conditions"][-1].tolist() == [0, name == "column_3d"]
    rings = 2 * np.pi * sample["space_grid"][..., 0] if grid.axisymmetric else 1
    volume = (sample["output_fields"][0, ..., 0] * rings).mean() * np.prod(grid.size)
    assert float(volume) == pytest.approx(measure.volume(Simulation(case)), rel=1e-5)


@pytest.mark.parametrize("scheme", [{}, {"method": "thinc"}])
def test_the_network_refuses_another_method(scheme):
    with pytest.raises(CaseError, match='"compressive", and this case has'):
        Network(cases.dam_break(8, **scheme))


@pytest.mark.parametrize("native", [False, True])
def test_the_network_takes_a_changing_force_as_a_simulation_does(native):
    case = cases.dam_break(13, method="compressive", dt=0.002)
    sim, net = Simulation(case, dtype="float64"), Network(case, torch.float64, native)
    state, field = net.initial(), np.random.default_rng(0).normal(size=(2, 13, 13))
    for size in (None, 3, 1, 4, 1, 1, 5, None, 2, 6):
        force = None if size is None else size * field
        sim.set_body_force(force)
        sim.step()
        state = net(state, 0.002, force)
    assert difference(state.velocity_at_time.numpy(), sim.velocity) < 1e-6


def test_the_network_refuses_a_step_too_long_for_viscosity():
    net = Network(cases.dam_break(16, method="compressive"))
    net.liquid_viscosity = torch.tensor(1e4)
    with pytest.raises(SimulationError, match="viscosity"):
        net(net.initial(), 0.002)


@pytest.mark.parametrize(
    ("name", "cause"),
    list(zip(THICK, ["contact_angle", "max_viscosity", "contact_angle"])),
)
def test_the_network_refuses_wetting_and_rheology_by_name(name, cause):
    with pytest.raises(CaseError, match=cause):
        Network(assortment("compressive")[name])


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_pure_network_matches_the_core_beside_steps_and_an_open_floor(ndim):
    case = Case(
        Grid((15,) * ndim, (0.15,) * ndim),
        Fluid(1000, 0.5),
        surface_tension=2,
        fill=Sphere((0.05, 0.07, 0.08)[:ndim], 0.04)
        | Box((0,) * ndim, (1,) * (ndim - 1) + (0.014,)),
        obstacle=Sphere((0.14, 0.08, 0.07)[:ndim], 0.062),
        boundaries={"yz"[ndim - 2] + "-": Open(0, 300), "yz"[ndim - 2] + "+": Open()},
        scheme=Scheme("compressive"),
    )
    assert_matches_the_core(case, False)
