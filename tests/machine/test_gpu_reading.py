"""What comes back from a GPU: measurements, frames and profiles."""

import dataclasses
import gc
import threading
from argparse import Namespace

import numpy as np
import pytest
import xarray

from benchmarks import gpu_card, gpu_experiments
from nn4pdes import Box, Case, Grid, Simulation, Sphere, cases, gauges, measure
from nn4pdes._io.writer import Writer
from nn4pdes._machine.devices import Device

from ..helpers import assortment
from ..stand_in import REAL, build_stand_in

pytestmark = pytest.mark.xdist_group("gpu")


def measurements(sim):
    case = sim.case
    point = [0.83 * size for size in case.grid.size]
    found = [measure.volume, measure.centroid, measure.energy, measure.kinetic_energy]
    found += [measure.front, measure.column_height]
    found += [measure.obstacle_force] * (case.obstacle is not None)
    found += [measure.circularity] * (case.grid.ndim == 2 and not case.grid.axisymmetric)
    return np.hstack(
        [
            *(own(sim) for own in found),
            measure.water_height(sim, *point[:-1]),
            *dataclasses.astuple(measure.probe(sim, point)),
            *dataclasses.astuple(measure.bubble(sim)),
        ]
    )


@pytest.mark.parametrize("name", ["column", "column_3d", "rings", "periodic", "harbour", "log_3d"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_measurements_are_those_of_the_cpu(device, name, dtype):
    cpu = Simulation(assortment("plic")[name], dtype=dtype)
    cpu.step(6)
    cpu.save("saved")
    on_gpu = measurements(Simulation.load("saved", device))
    np.testing.assert_allclose(on_gpu, measurements(cpu), rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize("shape", [(120, 110), (32, 34, 80)])
def test_no_measurement_and_no_run_fetches_a_field(device, counters, shape):
    ndim = len(shape)
    fill = ~Sphere((20,) * ndim, 4)
    case = Case(Grid(shape, shape), fill=fill, obstacle=Box((0,) * ndim, (5,) * ndim), gravity=0)
    Simulation(case).save("saved")
    sim = Simulation.load("saved", device)
    before = counters.bytes_downloaded
    measurements(sim)
    sim.step(12 * (ndim == 2))
    assert counters.bytes_downloaded - before < 4 * case.grid.cells * (ndim - 1) * 0.8


def test_updates_of_graphs_do_not_pile_up(device, counters):
    """The stand-in holds on to them, as ROCm does."""
    gc.collect()
    sim, before, held = Simulation(cases.dam_break(6), device), counters.held_updates, []
    for _ in range(32):
        sim.step(25)
        held.append(counters.held_updates - before)
    assert 4000 < max(held) < 8500
    assert held[-1] > 0 > np.diff(held).min()


def test_a_profile_has_every_launch(device, counters):
    sim = Simulation(cases.dam_break(16), device)
    before = counters.launches
    rate, kernels = sim._engine.solver.profile(lambda: sim.step(2))
    assert sum(count for count, _ in kernels.values()) == counters.launches - before
    assert kernels["update_fraction"][0] == kernels["carry_momentum"][0] / 2 >= 2
    assert min(rate, *(time for _, time in kernels.values())) > 0


def test_every_timed_feature_is_a_case_that_runs():
    for cells, ndim in ((12, 3), (24, 2)):
        for case in gpu_card.features(cells, ndim).values():
            sim = Simulation(case)
            sim.step(2)
            assert np.isfinite(sim.velocity).all()


@pytest.mark.slow
@pytest.mark.skipif(bool(REAL), reason="a card builds and compares them itself")
def test_the_experiments_change_no_result(device, capsys, monkeypatch):
    everything = build_stand_in(experiments=sum(gpu_experiments.CHANGES.values()))
    monkeypatch.setattr(gpu_experiments, "COMPARED_STEPS", 1)
    devices = {"as it is": device, "all": Device("cuda", 0, everything)}
    gpu_experiments.compare(devices, Namespace(cells=[4]))
    line = next(line for line in capsys.readouterr().out.splitlines() if line.startswith("| all"))
    assert float(line.split("|")[-2]) < 1e-5


GAUGED = cases.dam_break(12, gauges={"level": gauges.Level(0.05)})


@pytest.fixture
def slow_disk(monkeypatch):
    """Calls `disk.meanwhile(frame)` before each frame is written."""
    disk, put = Namespace(meanwhile=None), Writer.put

    def slow_put(writer, frame, *rest):
        disk.meanwhile(frame)
        put(writer, frame, *rest)

    monkeypatch.setattr(Writer, "put", slow_put)
    return disk


@pytest.mark.parametrize("suffix", [".nc", ".pvd", ".vtkhdf"])
def test_steps_go_on_while_a_frame_is_written(device, slow_disk, suffix):
    sim, stepped, waits = Simulation(GAUGED, device), threading.Event(), []
    slow_disk.meanwhile = lambda frame: frame == 1 and waits.append(stepped.wait(60))
    sim.run(0.06, 0.02, "a" + suffix, each_step=lambda own: own.time > 0.02 and stepped.set())
    assert waits == [True]
    # A run that repeats every frame finds them all there, and so does not warn.
    Simulation(GAUGED, device).run(0.06, 0.02, "a" + suffix, append=True, each_step=lambda _: None)


def test_frames_hold_their_own_time_and_a_callback_finds_its_frame(device):
    fractions, stored = [], []

    def look(sim):
        fractions.append(sim.fraction)
        with xarray.open_dataset("called.nc", engine="h5netcdf") as result:
            stored.append(float(result.time[-1]) == sim.time)

    Simulation(GAUGED, device).run(0.06, 0.02, "called.nc", callback=look)
    (sim := Simulation(GAUGED, device)).run(0.06, 0.02, "plain.nc")
    assert stored == [True] * 3
    with xarray.open_datatree("plain.nc", engine="h5netcdf") as result:
        np.testing.assert_array_equal(result["fraction"][1:], fractions)
        np.testing.assert_array_equal(result["history"]["level"], sim.history["level"])


@pytest.mark.parametrize("failing", [2, 4])
def test_no_checkpoint_passes_a_frame_that_failed(device, slow_disk, failing):
    def fill_up(frame):
        if frame == failing:
            raise OSError(28, "No space left on device")

    slow_disk.meanwhile = fill_up
    with pytest.raises(OSError, match="No space"):
        Simulation(GAUGED, device).run(0.08, 0.02, "a.nc", checkpoint="c", checkpoint_every=0.02)
    slow_disk.meanwhile = lambda frame: None
    Simulation.load("c", device).run(0.08, 0.02, "a.nc", append=True)
    with xarray.open_dataset("a.nc", engine="h5netcdf") as result:
        np.testing.assert_allclose(result.time, [0, 0.02, 0.04, 0.06, 0.08])
