"""The history across a change of the clock, and what it costs."""

import pickle
import tracemalloc

import h5py
import numpy as np
import pytest
import xarray

from nn4pdes import Body, Box, Case, Grid, Simulation, Sphere, gauges

SUFFIXES = [".nc", ".pvd", ".vtkhdf"]
GAUGES = {"h": gauges.Level(0.02), "p": gauges.Pressure((0.1, 0.01))}


def dam(given=GAUGES, width=0.06, **more):
    grid = Grid((16, 12), (0.16, 0.12))
    return Simulation(Case(grid, fill=Box((0, 0), (width, 0.08)), gauges=given, **more))


def stored(path):
    if path.suffix == ".pvd":
        table = path.with_name(f"{path.stem}_frames") / "history.csv"
        rows = np.genfromtxt(table, delimiter=",", names=True)
        return xarray.Dataset({name: ("time", rows[name]) for name in rows.dtype.names})
    return xarray.load_dataset(path, group="history", engine="h5netcdf")


def assert_has_the_readings(found, sim):
    assert (np.diff(found.time) > 0).all()
    assert found.time[-1] == sim.time
    for name in GAUGES:
        np.testing.assert_array_equal(found[name], sim.history[name])


@pytest.mark.parametrize("time", [0, -3.5, 0.04, 1e9, 1e17])
def test_the_readings_shift_with_the_clock(time):
    sim = dam()
    sim.run(0.05)
    held = sim.history
    before = held.copy(deep=True)
    sim.time = time
    assert held.identical(before)
    assert_has_the_readings(before.assign_coords(time=sim.history.time), sim)
    np.testing.assert_allclose(sim.history.time, before.time - 0.05 + time, 1e-14, 1e-15)


@pytest.mark.parametrize(("seed", "suffix"), list(enumerate(SUFFIXES)))
def test_a_file_has_each_reading_once_however_the_clock_goes_on(tmp_path, suffix, seed):
    rng, sim, path = np.random.default_rng(seed), dam(), tmp_path / f"a{suffix}"
    sim.run(0.03)
    sim.time = 0
    sim.run(0.02, 0.01, path)
    np.testing.assert_array_equal(stored(path).time, sim.history.time)
    for way in rng.permutation(4):
        sim.step(rng.integers(3))
        sim.time += rng.choice([0.01, 0.02, 5])
        if way == 0:
            sim.save(tmp_path / "a.checkpoint")
            sim = Simulation.load(tmp_path / "a.checkpoint")
        sim = pickle.loads(pickle.dumps(sim)) if way == 1 else sim
        earlier = stored(path).time
        sim.run(sim.time + 0.02, 0.01, path, append=True)
        assert_has_the_readings(stored(path), sim)
        np.testing.assert_array_equal(stored(path).time[: len(earlier)], earlier)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_still_water_too_has_each_reading_once(tmp_path, suffix):
    sim, path = dam({"h": GAUGES["h"]}, width=1), tmp_path / f"a{suffix}"
    sim.run(0.05, output=path)
    sim.time = 2
    sim.run(2.05, output=path, append=True)
    assert len(stored(path).time) == sim.steps + 1


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("time", [0, 0.025])
def test_frames_from_before_the_clock_was_set_back_are_set_aside(tmp_path, suffix, time):
    sim, path = dam(), tmp_path / f"a{suffix}"
    sim.run(0.04, 0.02, path)
    before = stored(path)
    sim.time = time
    with pytest.warns(UserWarning, match="its last 3 frames"):
        sim.run(0.06, 0.02, path, append=True)
    assert_has_the_readings(stored(path), sim)
    assert stored(tmp_path / f"a-abandoned{suffix}").equals(before)


def test_without_gauges_too_the_first_frame_is_not_from_before(tmp_path):
    sim, path = dam(None), tmp_path / "a.nc"
    sim.run(0.04, 0.02, path)
    sim.time, start = 0, np.array(sim.fraction)
    with pytest.warns(UserWarning, match="its last 3 frames"):
        sim.run(0.02, output=path, append=True)
    np.testing.assert_array_equal(xarray.load_dataset(path)["fraction"][0], start)


def test_readings_that_an_older_release_left_out_of_order_are_put_in_order(tmp_path):
    sim = dam()
    sim.run(0.05)
    sim._engine.set_clock(time=0)
    sim.run(0.03)
    sim._engine.set_clock(time=1)
    sim.save(tmp_path / "a.checkpoint")
    opened = Simulation.load(tmp_path / "a.checkpoint")
    assert_has_the_readings(opened.history, sim)
    assert opened.history.time[0] == pytest.approx(1 - 0.08, abs=0.005)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_gauges_in_another_order_are_appended_to_their_own_columns(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    dam().run(0.02, 0.02, path)
    (sim := dam(dict(reversed(GAUGES.items())))).run(0.04, 0.02, path, append=True)
    assert_has_the_readings(stored(path), sim)


def test_reading_the_history_copies_nothing_and_cannot_change_it():
    ball = Body(Sphere((0.1, 0.04), 0.025))
    sim = dam(GAUGES | {"u": gauges.Velocity((0.02, 0.02))}, bodies={"ball": ball})
    history, rows = sim._engine.history, 100_000
    history.extend(np.arange(1, rows), np.ones((rows - 1, len(history.headings) - 1)))
    history.end_at(0)
    sim.step(2)
    held = sim.history
    tracemalloc.start()
    for _ in range(3):
        sim.step()
        assert sim.history["u"].values[-1, 0] == sim.history["u"][-1, 0]
        assert sim.bodies["ball"].force[1] == sim.history["ball_force"][-1, 1]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < rows * 8 / 2
    assert held.sizes["time"] == rows + 2
    with pytest.raises(ValueError, match="read-only"):
        held["h"].values[0] = 7
    with pytest.raises(ValueError, match="WRITEABLE"):
        held["h"].values.flags.writeable = True
    held["h"] = held["h"] - 1
    assert sim.history["h"][1] == 1


def test_hdf5_itself_finds_each_variable_on_its_dimensions(tmp_path):
    dam(GAUGES | {"u": gauges.Velocity((0.02, 0.02))}).run(0.01, output=tmp_path / "a.nc")
    with h5py.File(tmp_path / "a.nc") as file:
        group = file["history"]
        for name, axis, scale in [("h", 0, "time"), ("u", 0, "time"), ("u", 1, "component")]:
            assert h5py.h5ds.is_attached(group[name].id, group[scale].id, axis)
