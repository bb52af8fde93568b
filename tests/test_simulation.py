import copy
import gc
import os
import pickle
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nn4pdes import (
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    Region,
    Scheme,
    Simulation,
    cases,
    measure,
    ops,
)

from .helpers import (
    ASSORTED,
    FIELDS,
    THICK,
    assert_identical,
    assortment,
    difference,
    periodic,
    python,
    vector_levels,
)


def stepped(case, steps, **options):
    sim = Simulation(case, **options)
    sim.step(steps)
    return sim


@pytest.mark.parametrize("name", ["column", "column_3d", "bubble", "periodic", "thin"])
def test_any_number_of_threads_gives_the_same_bits(method, name):
    case = {
        "column": cases.dam_break(211, method=method),
        "column_3d": cases.dam_break(
            45, 3, method=method, obstacle=Box((0.2, 0, 0), (0.3, 0.3, 0.1))
        ),
        "bubble": cases.adelsberger(33, method=method),
        "periodic": cases.hysing(1, 131, method=method, boundaries=periodic("x"), velocity=(1, 0)),
        # A plane of this one spans several of the schedule's tiles.
        "thin": Case(
            Grid((300, 110, 5), (3.0, 1.1, 0.05)),
            fill=Box((0, 0, 0), (1.3, 0.8, 0.03)),
            scheme=Scheme(method=method),
        ),
    }[name]
    reference = stepped(case, 6, threads=1)
    for threads in (2, 3, 7):
        assert_identical(stepped(case, 6, threads=threads), reference)


@settings(max_examples=25)
@given(
    shape=st.tuples(st.integers(20, 300), st.integers(60, 300))
    | st.tuples(st.integers(20, 70), st.integers(20, 70), st.integers(1, 50)),
    joined=st.sampled_from(["", "x", "y", "xy"]),
    viscosity=st.sampled_from([1e-3, 20]),
    method=st.sampled_from(["plic", "compressive"]),
    order=st.integers(1, 3),
    threads=st.integers(2, 6),
)
def test_threads_may_meet_anywhere_on_any_grid(shape, joined, viscosity, method, order, threads):
    size = 0.01 * np.array(shape)
    case = Case(
        Grid(shape, tuple(size)),
        Fluid(1000, viscosity),
        fill=Box(tuple(0.1 * size), tuple(0.7 * size)),
        surface_tension=0.07,
        boundaries=periodic(joined),
        scheme=Scheme(method, order),
    )
    assert_identical(stepped(case, 2, threads=threads), stepped(case, 2, threads=1))


@pytest.mark.parametrize("name", ASSORTED)
def test_vector_levels_and_precisions_agree(method, name, monkeypatch):
    case = assortment(method)[name]

    def liquid(dtype):
        sim = stepped(case, 10, dtype=dtype)
        return sim.fraction * (sim.open_volume if case.bodies else 1)

    reference = liquid("float64")
    for level in vector_levels():
        monkeypatch.setenv("NN4PDES_VECTOR", level)
        for dtype, limit in (("float64", 1e-5 if name in THICK else 1e-7), ("float32", 5e-3)):
            assert difference(liquid(dtype), reference) < limit


def test_fields_are_live_read_only_views_that_outlast_the_simulation():
    sim = Simulation(cases.dam_break(24))
    fraction, velocity = sim.fraction, sim.velocity
    assert velocity.shape == (2, 24, 24)
    with pytest.raises(ValueError, match="WRITEABLE"):
        fraction.flags.writeable = True
    sim.step(5)
    expected = sim.gather("velocity")
    del sim
    gc.collect()
    Simulation(cases.dam_break(24))
    assert expected.any()
    np.testing.assert_array_equal(velocity, expected)


def test_copies_go_their_own_way_identically(method):
    sim = stepped(cases.dam_break(24, method=method, fill=Region(lambda x, y: x + y - 0.3)), 5)
    sim.set_body_force((10, 0))
    copies = [copy.deepcopy(sim), copy.copy(sim), pickle.loads(pickle.dumps(sim))]
    sim.step(5)
    for other in copies:
        assert other.steps == 5
        other.step(5)
        assert_identical(other, sim)


@pytest.mark.parametrize("dt", [None, 0.003, 0.1 / 30.0001])
def test_frames_land_exactly_and_without_a_spike(method, dt):
    sim, seen = Simulation(cases.dam_break(16, width=0.512, height=0.2, method=method, dt=dt)), []
    floor = sim.pressure[0, 0]
    sim.run(1.0, 0.1, callback=lambda sim: seen.append((sim.time, sim.pressure[0, 0])))
    assert [time for time, _ in seen] == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
    assert [pressure for _, pressure in seen] == pytest.approx([floor] * 10, rel=1e-3)


def test_a_tiny_last_step_leaves_the_pressure_alone(method):
    sim = Simulation(cases.dam_break(32, method=method))
    sim.run(0.1)
    before = np.array(sim.pressure)
    for _ in range(3):
        sim.run(sim.time + 1e-9)
        assert difference(sim.pressure, before) < 0.1


def test_the_clock_is_float64():
    sim = Simulation(cases.dam_break(16))
    sim.time = 1e9
    sim.run(1e9 + 0.1, 0.05)
    assert sim.time == 1e9 + 0.1
    assert 5 < sim.steps < 30


def test_an_interrupt_stops_on_a_whole_step():
    sim = Simulation(cases.dam_break(32))
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            sim.step(10**9)
    finally:
        signal.signal(signal.SIGINT, previous)
    sim.step(3)
    assert_identical(sim, stepped(sim.case, sim.steps))


def test_the_gil_is_released_and_simulations_run_side_by_side():
    case = cases.dam_break(150)
    with ThreadPoolExecutor(3) as pool:
        futures, ticks = [pool.submit(stepped, case, 40, threads=2) for _ in range(3)], 0
        while not all(future.done() for future in futures):
            time.sleep(0.001)
            ticks += 1
    assert ticks > 3
    for future in futures:
        assert_identical(future.result(), stepped(case, 40, threads=1))


def test_a_fork_pool_after_threads():
    code = """
import multiprocessing
from nn4pdes import Simulation, cases
sim = Simulation(cases.dam_break(200), threads=3)
sim.step(2)
def work(n):
    sim.step(n)
    return sim.steps > 2
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(all(pool.map(work, [1, 2, 3])))
"""
    assert python(code).strip() == "True"


def test_the_floating_point_mode_is_left_as_it_was():
    stepped(cases.dam_break(16), 2)
    assert np.float32(1e-38) / np.float32(100) > 0


def test_importing_is_light():
    heavy = {"torch", "matplotlib", "xarray", "mpi4py", "h5py"}
    code = f"import sys, nn4pdes; print({heavy} & sys.modules.keys())"
    assert python(code).strip() == "set()"


LIVES = """
import ctypes, gc, os, sys
from nn4pdes import Simulation, cases
small, large = cases.dam_break(8), cases.dam_break(130)
for cycles in (300, 10_000):
    for k in range(cycles):
        sim = Simulation(large if k % 100 == 0 else small, threads=2)
        sim.step()
        sim.dlpack("fraction").__dlpack__()
        assert sim.velocity.ndim == 3
    del sim
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    megabytes = int(open("/proc/self/statm").read().split()[1]) * 4096 / 1e6
    threads = len(os.listdir("/proc/self/task"))
    print(megabytes, threads, sys.getrefcount(small), sys.getallocatedblocks())
"""


@pytest.mark.skipif(
    not Path("/proc/self/statm").exists() or "asan" in os.environ.get("LD_PRELOAD", ""),
    reason="reads /proc",
)
def test_ten_thousand_lives_leak_nothing():
    """In a process of its own, whose heap holds nothing of the other tests."""
    before, after = np.loadtxt(python(LIVES).splitlines())
    assert (after - before <= [3, 0, 0, 1000]).all()


def test_an_edit_is_projected_and_a_bad_one_changes_nothing(method):
    grid = Grid((32, 32), (1, 1))
    x, y = 2 * np.pi * np.array(grid.mesh())
    sim = Simulation(
        cases.dam_break(grid=grid, fill=None, gravity=0, boundaries=periodic("xy"), method=method)
    )
    with sim.edit() as fields:
        fields.velocity[0] = np.sin(y) + np.sin(x)
    assert abs(sim.velocity[0] - np.sin(y)).max() < 0.02
    before = copy.deepcopy(sim)
    for name, value in (("fraction", 1.5), ("velocity", np.nan), ("velocity", 3e38)):
        with pytest.raises(CaseError, match=name), sim.edit() as fields:
            getattr(fields, name)[:, 3] = value
    with sim.edit():
        pass
    sim.step(2)
    before.step(2)
    assert_identical(sim, before)


def test_an_edit_can_add_liquid(method):
    sim = stepped(cases.dam_break(32, method=method), 5)
    with sim.edit() as fields:
        fields.fraction[20:24, 10:14] = 1
    sim.run(0.3)
    assert measure.volume(sim) == pytest.approx(0.064 * 0.128 + 0.064**2, rel=1e-5)


def test_a_body_force_acts_like_gravity(method):
    reference = stepped(
        cases.dam_break(
            24,
            method=method,
            dt=1e-3,
            gas=cases.dam_break().liquid,
            gravity=(3, 0),
            boundaries=periodic("x"),
        ),
        10,
    )
    sim = Simulation(
        cases.dam_break(
            24, method=method, dt=1e-3, gas=reference.case.gas, gravity=0, boundaries=periodic("x")
        )
    )
    sim.set_body_force(np.stack([np.full((24, 24), 3000), np.zeros((24, 24))]))
    sim.step(10)
    assert difference(sim.velocity, reference.velocity) < 1e-5
    sim.set_body_force(None)
    sim.step(5)
    assert difference(sim.velocity, reference.velocity) < 1e-5


def test_a_pressure_guess_changes_only_the_iterations():
    sim = stepped(cases.dam_break(48, tolerance=1e-10), 10, dtype="float64")
    good, bad = copy.deepcopy(sim), copy.deepcopy(sim)
    sim.step()
    good.set_pressure_guess(sim.pressure)
    bad.set_pressure_guess(np.random.default_rng(0).normal(0, 1e3, (48, 48)))
    for other in (good, bad):
        other.step()
        assert max(difference(getattr(other, name), getattr(sim, name)) for name in FIELDS) < 1e-6
    assert good.statistics.iterations < sim.statistics.iterations <= bad.statistics.iterations


def test_each_step_is_called_on_every_step_and_changes_nothing():
    sim, plain, seen = Simulation(cases.dam_break(16)), Simulation(cases.dam_break(16)), []
    sim.run(0.1, each_step=lambda sim: seen.append(sim.steps))
    plain.run(0.1)
    assert seen == list(range(1, plain.steps + 1))
    assert_identical(sim, plain)


def test_progress_is_silent_in_logs(capsys):
    Simulation(cases.dam_break(128)).run(0.3)
    assert capsys.readouterr().err == ""
    Simulation(cases.dam_break(16)).run(0.1, progress=True)
    assert "100%" in capsys.readouterr().err


def test_nothing_at_all():
    sim = Simulation(Case(Grid((1, 1), (1, 1)), gravity=0))
    sim.run(5)
    assert sim.time == 5
    assert not ops.pad(sim.fraction, 3).any()
