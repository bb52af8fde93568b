import json
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest

from nn4pdes import CheckpointError, Porous, Region, Simulation, cases

from ..helpers import ASSORTED, assert_identical, assortment, python


@pytest.mark.parametrize("name", ASSORTED)
def test_a_restart_is_bit_identical(method, name):
    sim = Simulation(assortment(method)[name])
    sim.step(7)
    sim.save("saved")
    loaded = Simulation.load("saved", threads=3)
    assert loaded.case == sim.case
    sim.step(8)
    loaded.step(8)
    assert_identical(loaded, sim)


def test_in_a_new_process(method):
    sim = Simulation(cases.dam_break(40, method=method, surface_tension=0.07))
    sim.step(17)
    sim.save("saved")
    python(
        "from nn4pdes import Simulation; s = Simulation.load('saved'); s.step(23); s.save('saved')"
    )
    sim.step(23)
    assert_identical(Simulation.load("saved"), sim)


def test_regions_are_kept_as_their_arrays_and_nothing_is_pickled():
    disc = Region(lambda x, y: np.hypot(x - 0.3, y) - 0.1)
    case = cases.dam_break(
        24, fill=Region(lambda x, y: x + y - 0.25), obstacle=disc, absorption=Porous(~disc, 5)
    )
    sim = Simulation(case)
    sim.set_body_force((1, 2))
    sim.step(3)
    sim.save("saved")
    with np.load("saved", allow_pickle=False) as arrays:
        np.testing.assert_array_equal(arrays["velocity"], sim.velocity)
        assert all(len(arrays[name]) for name in arrays)
    loaded = Simulation.load("saved")
    assert_identical(Simulation(loaded.case), Simulation(case))
    sim.step(3)
    loaded.step(3)
    assert_identical(loaded, sim)
    assert Simulation.load("saved", dtype="float64").fraction.dtype == np.float64


@pytest.fixture
def saved():
    sim = Simulation(cases.dam_break(8))
    sim.step(2)
    sim.save("saved")
    return sim, Path("saved").read_bytes()


def with_meta(change):
    with zipfile.ZipFile("saved") as old, zipfile.ZipFile("changed", "w") as new:
        for name in old.namelist():
            new.writestr(
                name, change(json.loads(old.read(name))) if name == "meta.json" else old.read(name)
            )
    return Simulation.load("changed")


def test_refusals_give_the_cause(saved):
    _, data = saved
    middle = data.index(b"pressure.npy") + 250
    for bad, cause in [
        (b"", "empty"),
        (b"[grid]", "not an nn4pdes checkpoint"),
        (data[: len(data) // 2], "truncated"),
        (data[:middle] + b"!!" + data[middle + 2 :], "corrupt.*CRC"),
    ]:
        Path("bad").write_bytes(bad)
        with pytest.raises(CheckpointError, match=cause):
            Simulation.load("bad")
    for change, cause in [
        (lambda meta: json.dumps(meta | {"version": 4}), "version 4, which is newer"),
        (lambda meta: json.dumps(meta | {"clock": meta["clock"] | {"lead": np.nan}}), "lead"),
        (lambda meta: json.dumps(meta | {"clock": meta["clock"] | {"steps": 1e18}}), "steps"),
        (lambda meta: json.dumps(meta).replace("[8, 8]", "[99999, 99999]"), "shape"),
        (lambda _: "[" * 10**6, "corrupt"),
        (lambda _: " " * 2**25, "larger than"),
    ]:
        with pytest.raises(CheckpointError, match=cause):
            with_meta(change)


def test_fuzzing_gives_the_same_state_or_a_refusal(saved):
    sim, data = saved
    rng, refused = random.Random(0), 0
    for _ in range(1000):
        bad = bytearray(data)
        start = rng.randrange(len(bad))
        bad[start : start + rng.choice([1, 1, 1, 4, 100])] = rng.randbytes(rng.choice([1, 1, 4]))
        Path("bad").write_bytes(bad)
        try:
            assert_identical(Simulation.load("bad"), sim)
        except CheckpointError:
            refused += 1
    assert refused > 800


def test_periodic_checkpoints_outlive_a_failure():
    def fail(sim):
        if sim.time > 0.25:
            raise KeyError

    sim = Simulation(cases.dam_break(24))
    with pytest.raises(KeyError):
        sim.run(0.4, each_step=fail, checkpoint="saved", checkpoint_every=0.1)
    loaded, unbroken = Simulation.load("saved"), Simulation(sim.case)
    assert 0.2 <= loaded.time < 0.22
    loaded.run(0.4)
    unbroken.run(0.4)
    assert_identical(loaded, unbroken)
