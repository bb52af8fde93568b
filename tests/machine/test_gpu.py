"""Compares a GPU back end with the CPU.

NN4PDES_TEST_DEVICE names a real device. Without it, hip/ is compiled for the host against
stand_in/, with the flags in NN4PDES_CFLAGS.
"""

import ctypes
import gc
import re

import numpy as np
import pytest

from nn4pdes import (
    Box,
    CaseError,
    DeviceError,
    Fluid,
    Grid,
    Open,
    Simulation,
    SimulationError,
    Sphere,
    cases,
    ops,
)

from ..helpers import ASSORTED, FIELDS, THICK, assert_identical, assortment, difference, periodic
from ..stand_in import KERNELS, REAL, counters_of

pytestmark = pytest.mark.xdist_group("gpu")


@pytest.mark.parametrize(("dtype", "limit"), [("float32", 2e-4), ("float64", 1e-9)])
@pytest.mark.parametrize(
    ("shape", "order"), [((67, 35), 1), ((5, 41), 3), ((11, 9, 37), 2), ((6, 13, 3), 3)]
)
def test_every_operator(device, shape, order, dtype, limit):
    rng, spacing = np.random.default_rng(0), (0.1, 0.13, 0.11)[: len(shape)]
    field, velocity = rng.random(shape).astype(dtype), rng.normal(size=(len(shape), *shape))
    sides, weights = (
        {"x-": "periodic", "x+": "periodic", "y+": "odd"},
        rng.normal(size=(2 * order + 1,) * len(shape)),
    )
    for operator in [
        lambda **on: ops.pad(field, order, sides | {"y-": 0.5}, **on),
        lambda **on: ops.convolve(np.pad(field, order), weights, **on),
        lambda **on: ops.diffusion(field, velocity[0], spacing, order, sides, **on),
        lambda **on: np.array(
            ops.petrov_galerkin(field, velocity, spacing, order, epsilon=0.1, **on)
        ),
        lambda **on: ops.oscillation(field, order, **on),
        lambda **on: ops.compressive_diffusivity(field, velocity, spacing, 1e-3, order, **on),
        lambda **on: ops.curvature(field, spacing, order, **on),
        lambda **on: ops.poisson(field, spacing, order, sides, **on),
        lambda **on: ops.poisson(field, spacing, None, sides, density=1 + 9 * field, **on),
        lambda **on: ops.poisson(field, spacing, order, sides, method="sawtooth", cycles=3, **on),
    ]:
        assert difference(operator(device=device), operator()) < limit


def compare(case, device, dtype, steps, limit):
    gpu, cpu = (Simulation(case, where, dtype) for where in (device, "cpu"))
    gpu.step(steps)
    cpu.step(steps)
    for name in FIELDS:
        assert difference(getattr(gpu, name), getattr(cpu, name)) < limit, name
    assert difference(gpu.hydrostatic_pressure(), cpu.hydrostatic_pressure()) < limit
    for name in cpu.history:
        assert difference(gpu.history[name], cpu.history[name].values) < limit, name
    return gpu, cpu


@pytest.mark.parametrize("name", ["column", "column_3d", "bubble"])
def test_whole_runs(device, method, name):
    compare(assortment(method)[name], device, "float64", 50, 1e-6)


@pytest.mark.parametrize("name", ["column", "bubble"])
def test_whole_runs_in_float32(device, method, name):
    case = assortment(method, dt=5e-4, tolerance=1e-7)[name]
    gpu, cpu = (Simulation(case, where) for where in (device, "cpu"))
    gpu.step(50)
    cpu.step(50)
    assert difference(gpu.fraction, cpu.fraction) < 1e-4


@pytest.mark.parametrize("name", ASSORTED)
def test_every_feature_at_order_three(device, method, name):
    compare(
        assortment(method, order=3, diffusion_order=2)[name],
        device,
        "float64",
        *((1, 1e-5) if name in THICK else (3, 1e-8)),
    )


def test_a_grid_too_large_for_one_block(device):
    compare(
        cases.dam_break(131, surface_tension=0.07, obstacle=assortment("plic")["column"].obstacle),
        device,
        "float64",
        2,
        1e-8,
    )


ROCK = Sphere((0.3, 0.1, 0.05), 0.11)
TILED = ("descend", "ascend")
LARGE = {
    "cube": (cases.dam_break(38, 3), (*TILED, "coarsen")),
    "odd, with long cells": (
        cases.dam_break(
            8, 3, grid=Grid((35, 27, 11), (0.5, 0.45, 0.4)), obstacle=ROCK, boundaries={}
        ),
        TILED,
    ),
    "rings": (cases.rising_bubble(1e-3, 33, 3, 3), TILED),
    "honey": (cases.dam_break(93, liquid=Fluid(1400, 300), max_dt=1e-3), TILED),
    "periodic": (
        cases.dam_break(38, 3, boundaries=periodic("y")),
        ("first_sweep", "sweep", "restrict_residual", "prolong"),
    ),
}


@pytest.mark.parametrize(
    ("name", "dtype"), [*((name, "float64") for name in LARGE), ("odd, with long cells", "float32")]
)
def test_the_multigrid_launches_its_kernels_as_on_a_real_grid(device, name, dtype):
    case, kernels = LARGE[name]
    before = None if REAL else list(counters_of(device.library).alone)
    gpu, cpu = compare(
        case, device, dtype, 1, 1e-8 if dtype == "float64" and name != "honey" else 1e-4
    )
    assert gpu.statistics.iterations == pytest.approx(cpu.statistics.iterations, rel=0.05)
    for own in map(KERNELS.index, kernels * (not REAL)):
        assert counters_of(device.library).alone[own] > before[own]


@pytest.mark.parametrize("changes", [{"gravity": 0}, {"fill": Box((0, 0), (1, 0.2))}])
def test_a_flow_that_needs_no_solve_gets_none(device, changes):
    gpu, cpu = compare(cases.dam_break(16, dt=1e-3, **changes), device, "float64", 0, 1e-8)
    gpu.step(4)
    cpu.step(4)
    assert gpu.statistics.iterations == cpu.statistics.iterations == 0
    assert abs(gpu.velocity).max() < 1e-9


def test_a_solve_that_is_cut_short_says_so(device):
    with pytest.raises(SimulationError, match="after 2 iterations"):
        Simulation(cases.dam_break(32, max_iterations=2), device, "float64").step(3)


def test_the_outflow_is_counted(device):
    sides = {"x+": Open(), "y+": Open()}
    gpu, cpu = compare(
        cases.dam_break(16, width=0.5, height=0.2, boundaries=sides), device, "float64", 9, 1e-8
    )
    assert gpu._engine.clock.outflow == pytest.approx(cpu._engine.clock.outflow)
    assert cpu._engine.clock.outflow > 1


def test_checkpoints_edits_and_forces_cross_devices(device):
    cpu = Simulation(assortment("plic")["column"], dtype="float64")
    cpu.step(3)
    cpu.save("saved")
    gpu = Simulation.load("saved", device)
    assert_identical(gpu, cpu)
    for sim in (gpu, cpu):
        with sim.edit() as fields:
            fields.velocity[0] += 0.1
        sim.set_body_force((100, 0))
        sim.set_pressure_guess(sim.pressure / 2)
        sim.step(3)
    gpu.save("saved")
    assert_identical(Simulation.load("saved"), gpu)
    assert difference(gpu.velocity, cpu.velocity) < 1e-8


def test_a_device_field_is_exported_in_place(device, counters):
    field, before = Simulation(cases.dam_break(16), device).dlpack("velocity"), counters.downloads
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    capsule = field.__dlpack__(stream=1)
    device_type, ordinal, ndim = (ctypes.c_int32 * 3).from_address(
        pointer(capsule, b"dltensor") + 8
    )
    assert (device_type, ordinal, ndim, counters.downloads) == (
        *field.__dlpack_device__(),
        3,
        before,
    )


class Lent:
    """An array of another library. It notes the streams that it is asked to be ready for."""

    def __init__(self, sim, name):
        self.field, self.streams = sim.dlpack(name), []
        self.__dlpack_device__ = self.field.__dlpack_device__
        self.get = lambda: getattr(sim, name)
        self.__cuda_array_interface__ = None

    def __dlpack__(self, stream=None):
        self.streams.append(stream)
        return self.field.__dlpack__()


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("name", ["column", "column_3d"])
def test_arrays_on_the_device_are_read_in_place_on_its_stream(device, name, dtype):
    case = assortment("plic")[name]
    model = Simulation(case, device, dtype)
    lent, plain = (Simulation(case, device, "float64") for _ in range(2))
    force, guess = Lent(model, "velocity"), Lent(model, "pressure")
    force.get = guess.get = lambda: pytest.fail("it went through the host")
    for _ in range(4):
        model.step()
        lent.set_body_force(force)
        lent.set_pressure_guess(guess)
        plain.set_body_force(model.velocity)
        plain.set_pressure_guess(model.pressure)
        for field in ("body_force", "guess"):
            np.testing.assert_array_equal(lent._engine.read(field), plain._engine.read(field))
        for sim in (lent, plain):
            sim.step()
    assert_identical(lent, plain)
    clocks = lent._engine.clock, plain._engine.clock
    assert clocks[0].forced_acceleration == pytest.approx(clocks[1].forced_acceleration)
    assert set(force.streams) == {lent._engine.solver.stream()} != {None}


def test_a_bad_array_on_the_device_is_named_and_changes_nothing(device):
    sim, model, other = (Simulation(cases.dam_break(n), device) for n in (8, 8, 9))
    sim.set_body_force((5, 0))
    model._engine.write("velocity", np.where(np.eye(8), np.inf, 1))
    for source, words in ((model, "NaN or infinity"), (other, "must have shape")):
        with pytest.raises(CaseError, match=words):
            sim.set_body_force(Lent(source, "velocity"))
    with pytest.raises(CaseError, match="must have shape"):
        sim.set_pressure_guess(Lent(sim, "velocity"))
    assert (sim._engine.read("body_force")[0] == 5).all()


def test_no_call_leaves_work_in_the_queue(device, counters):
    sim = Simulation(cases.dam_break(16), device)
    for call in (sim.step, lambda: sim.set_body_force((9, 0)), sim.hydrostatic_pressure):
        call()
        assert counters.queued == 0


def test_a_field_is_copied_to_the_host_when_asked(device):
    sim = Simulation(cases.dam_break(16), device)
    sim.step(2)
    np.testing.assert_array_equal(
        np.from_dlpack(sim.dlpack("velocity"), device="cpu"), sim.velocity
    )
    with pytest.raises(BufferError, match="shared there"):
        np.from_dlpack(sim.dlpack("velocity"), device="cpu", copy=False)


def test_a_copy_on_the_device_lasts_as_long_as_its_capsule(device, counters):
    field = Simulation(cases.dam_break(16), device).dlpack("velocity")
    gc.collect()
    held, downloads = counters.allocations, counters.downloads
    capsule = field.__dlpack__(copy=True, max_version=(1, 0))
    assert (counters.allocations, counters.downloads, counters.queued) == (held + 1, downloads, 0)
    del capsule
    assert counters.allocations == held


@pytest.mark.parametrize("sides", [{}, periodic("x")])
def test_a_step_takes_few_round_trips_and_launches(device, counters, sides):
    sim = Simulation(cases.dam_break(96, boundaries=sides | {"y+": Open()}), device)
    sim.step()
    for _ in range(12):
        before = counters.downloads, counters.uploads, counters.launches
        sim.step()
        assert counters.downloads - before[0] <= 3
        assert counters.uploads == before[1]
        assert sides or counters.launches - before[2] <= 90


@pytest.mark.parametrize("hindrance", ["none", "turned off", "refused", "refused later"])
def test_graphs_change_no_result(device, counters, monkeypatch, hindrance):
    case = cases.dam_break(16)
    monkeypatch.setenv("NN4PDES_GRAPHS", "0")
    plain = Simulation(case, device)
    plain.step(24)
    if hindrance != "turned off":
        monkeypatch.delenv("NN4PDES_GRAPHS")
    gc.collect()
    held, sim = counters.graphs, Simulation(case, device)
    for refuses in (hindrance == "refused", hindrance.startswith("refused")):
        counters.launches = counters.replayed = 0
        counters.refuses_graphs = refuses
        sim.step(12)
    counters.refuses_graphs = False
    assert_identical(sim, plain)
    assert (counters.replayed > counters.launches / 2) == (hindrance == "none")
    del sim
    gc.collect()
    assert counters.graphs == held


def test_every_failed_call_is_reported_and_leaks_nothing(device, counters):
    gc.collect()
    held = counters.allocations
    for call in [*range(40), *range(40, 600, 37)]:
        counters.fail_after = call
        with pytest.raises((DeviceError, MemoryError), match=r"cuda\w+: injected fault"):
            Simulation(cases.dam_break(4), device).step(30)
        gc.collect()
        assert counters.allocations == held


@pytest.mark.parametrize("kind", ["cuda", "hip"])
def test_a_built_back_end_loads_or_says_why_not(kind):
    try:
        assert Simulation(cases.dam_break(8), kind).device == f"{kind}:0"
    except DeviceError as error:
        assert re.search("was not built|no driver or device|reports no device", str(error))
    assert Simulation(cases.dam_break(8), "auto").steps == 0
