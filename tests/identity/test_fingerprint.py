"""A restart, an append and a sweep tell cases apart by what they hold."""

import dataclasses
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from nn4pdes import (
    Body,
    Box,
    Case,
    CaseError,
    Grid,
    Mesh,
    Motion,
    NoSlip,
    Open,
    Porous,
    Region,
    Scheme,
    Series,
    Simulation,
    gauges,
    sweep,
)
from nn4pdes._identity.identity import digest

from ..geometry.exporters import binary_stl, brick
from ..helpers import ROOT, assert_identical, python

GRID = Grid((8, 8, 8), (1, 1, 1))


def wall(height, **options):
    Path("wall.stl").write_bytes(binary_stl(brick((0.5, 0, 0), (0.75, 1, height))))
    return Mesh("wall.stl", **options)


def pond(height):
    return Region(lambda x, y, z: z - height)


def spike(value, shape=GRID.shape):
    array = np.zeros(shape)
    array.flat[array.size // 2] = value
    return array


CHANGES = {
    "array": ("fill", spike),
    "velocity": ("velocity", lambda x: spike(x, (3, *GRID.shape))),
    "mesh": ("obstacle", wall),
    "mesh's offset": ("obstacle", lambda x: wall(0.5, offset=(-x / 2, 0, 0))),
    "region": ("fill", pond),
    "region as an obstacle": ("obstacle", pond),
    "region in a union": ("fill", lambda x: Box((0, 0, 0), (0.25, 1, 1)) | pond(x)),
    "porous mesh": ("absorption", lambda x: Porous(wall(0.5), x)),
    "porous region": ("absorption", lambda x: Porous(pond(0.5), x)),
}


@pytest.mark.parametrize("name", CHANGES)
def test_each_of_the_three_sees_the_change(name):
    key, make = CHANGES[name]
    first, same, other = (Case(GRID, **{key: make(x)}) for x in (0.25, 0.25, 0.5))
    Simulation(first).run(0.01, output="a.nc", checkpoint="saved")
    with pytest.raises(CaseError, match=f"another {key}"):
        Simulation.load("saved", case=other)
    with pytest.raises(CaseError, match=f"another {key}"):
        Simulation(other).run(0.02, output="a.nc", append=True)
    Simulation.load("saved", case=same, dtype="float64").save("again")
    Simulation.load("saved").run(0.02, output="a.nc", append=True, checkpoint="saved")
    Simulation.load("saved", case=same).run(0.03, output="a.nc", append=True)
    Simulation.load("again", case=same)

    ran = []
    with ThreadPoolExecutor(1) as pool:
        for case in (first, same, other):
            sweep(lambda case: ran.append(case), {"case": [case]}, pool, "points")
    assert list(map(id, ran)) == [id(first), id(other)]


def test_a_mesh_may_move_to_another_folder():
    Simulation(Case(GRID, obstacle=wall(0.5))).save("saved")
    moved = Case(GRID, obstacle=Mesh(Path("wall.stl").rename("moved.stl")))
    assert Simulation.load("saved", case=moved).case is moved


def test_a_restart_may_change_the_step_but_not_the_method():
    case = Case(GRID, scheme=Scheme(dt=0.01))
    Simulation(case).save("saved")
    sim = Simulation.load("saved", case=dataclasses.replace(case, scheme=Scheme(dt=0.002)))
    sim.run(0.01)
    assert sim.steps == 5
    with pytest.raises(CaseError, match="another scheme"):
        Simulation.load("saved", case=dataclasses.replace(case, scheme=Scheme("thinc", dt=0.01)))


def test_a_checkpoint_without_a_fingerprint_resumes():
    case = Case(GRID, fill=pond(0.5), obstacle=wall(0.5), velocity=spike(1, (3, *GRID.shape)))
    Simulation(case).save("new")
    with zipfile.ZipFile("new") as new, zipfile.ZipFile("old", "w") as old:
        meta = json.loads(new.read("meta.json"))
        del meta["contents"]
        for name in new.namelist():
            old.writestr(name, json.dumps(meta) if name == "meta.json" else new.read(name))
    assert Simulation.load("old", case=case).case is case
    with pytest.raises(CaseError, match="another velocity"):
        Simulation.load("old", case=dataclasses.replace(case, velocity=case.velocity * 2))


def long(x):
    return spike(x, 2000)


VALUES = [
    long,
    lambda x: long(x).astype(complex),
    lambda x: long(x).astype(int) + 2**60,
    lambda x: np.ma.array(long(0), mask=long(x) == 1),
    lambda x: pandas.Series(long(x)),
    lambda x: pandas.Series(long(0), index=long(x)),
    lambda x: pandas.DataFrame({"a": long(0), "b": long(x).astype(str)}),
    lambda x: pandas.DataFrame({x: long(0)}),
    lambda x: xarray.DataArray(long(x)),
    lambda x: xarray.DataArray(long(0), {"time": long(x)}),
    lambda x: xarray.Dataset({"a": ("time", long(x))}),
    lambda x: {"table": [pandas.Series(long(x))]},
    lambda x: {"a", "b", "c", x},
    lambda x: Region(lambda a, b, level=x: b - level),
    lambda x: Region(np.vectorize(lambda a, b: b - x)),
    lambda x: Region(lambda a, b: pond(x).f(a, a, b)),
]


def test_parameters_that_differ_in_one_number_have_lasting_names_of_their_own():
    names = [digest(make(x)) for make in VALUES for x in (1, 2)]
    assert len(set(names)) == len(names)
    code = f"from {__name__} import *; print(*(digest(m(x)) for m in VALUES for x in (1, 2)))"
    assert python(code, cwd=ROOT).split() == names


@given(arrays.arrays("f4", (9, 8), elements=st.floats(-9, 9, width=32)), st.integers(0, 71))
def test_an_array_is_named_by_its_values_alone(array, place):
    assert digest(array) == digest(np.asfortranarray(array, ">f8")) != digest(array.reshape(8, 9))
    other = array.copy()
    other.flat[place] += 1
    assert digest(other) != digest(array)


def tank(**options):
    return Case(Grid((8, 8), (1, 1)), **{"fill": Box((0, 0), (1, 0.5))} | options)


def band(x):
    return Region(lambda _, y: y - x)


def from_file(x):
    Path("g.txt").write_text(str(x))
    return lambda t: float(Path("g.txt").read_text())


RAFT = Box((0.3, 0.3), (0.7, 0.6))
DRIVEN = {
    "gravity": lambda x: tank(gravity=lambda t: x),
    "gravity from a file": lambda x: tank(gravity=from_file(x)),
    "frame": lambda x: tank(frame=Motion(rotation=lambda t: x * max(t - 1, 0))),
    "boundaries": lambda x: tank(boundaries={"y+": Open(pressure=lambda t: x)}),
    "boundaries' patch": lambda x: tank(boundaries={"x+": [NoSlip(), Open(where=~band(x + 0.3))]}),
    "bodies' load": lambda x: tank(bodies={"a": Body(RAFT, 500, load=lambda t, _: ((x, 0), 0))}),
    "bodies' path": lambda x: tank(bodies={"a": Body(RAFT, motion=Motion(lambda t: (x * t, 0)))}),
    "absorption": lambda x: tank(absorption=Porous(band(x), 0, 20)),
}


@pytest.mark.parametrize("name", DRIVEN)
def test_a_restart_knows_its_functions_and_patches(name):
    make, words = DRIVEN[name], f"another {name.split()[0].strip(chr(39))}"
    whole = Simulation(make(0.25))
    for until in (0.01, 0.02):
        whole.run(until, 0.01)
    Simulation(make(0.25)).run(0.01, 0.01, "a.nc", checkpoint="saved")
    with pytest.raises(CaseError, match=words):
        Simulation.load("saved", case=make(0.5))
    with pytest.raises(CaseError, match=words):
        Simulation(make(0.5)).run(0.02, output="a.nc", append=True)
    sim = Simulation.load("saved", case=make(0.25))
    sim.run(0.02, 0.01, "a.nc", append=True)
    assert_identical(sim, whole)


def test_reuse_says_that_an_edit_changed_nothing():
    Simulation(tank(gravity=lambda t: 9 + t)).run(0.01, output="a.nc", checkpoint="saved")
    edited = tank(gravity=lambda t: t + 9)
    with pytest.raises(CaseError, match="function at gravity.*reuse=True"):
        Simulation.load("saved", case=edited)
    with pytest.raises(CaseError, match="another fill"):
        Simulation.load("saved", case=dataclasses.replace(edited, fill=RAFT), reuse=True)
    for until, reuse in ((0.02, True), (0.03, False)):
        sim = Simulation.load("saved", case=edited, reuse=reuse)
        sim.run(until, output="a.nc", append=True, checkpoint="saved")


def test_a_function_with_a_state_resumes_as_it_began_and_as_it_was_saved():
    def steered(first):
        valve = {"gravity": first}
        case = tank(gravity=lambda t: valve["gravity"])
        return case, lambda sim: valve.update(gravity=9 + sim.time)

    case, steer = steered(9)
    Simulation(case).run(0.02, 0.01, "a.nc", steer, checkpoint="saved")
    for own in (case, steered(9)[0]):
        Simulation.load("saved", case=own).run(0.02, 0.01, "a.nc", append=True)
    with pytest.raises(CaseError, match="another gravity"):
        Simulation.load("saved", case=steered(8)[0])


@pytest.mark.parametrize("gravity", [9.81, lambda t: 9.81])
def test_the_order_of_gauges_and_bodies_means_nothing(gravity):
    def case(way):
        rafts = [
            (f"raft{x}", Body(Box((x / 10, 0.3), (x / 10 + 0.3, 0.6)), 100 * x)) for x in (1, 6)
        ]
        probes = [(f"p{y}", gauges.Pressure((0.5, y / 10))) for y in (1, 2)]
        return tank(gravity=gravity, bodies=dict(rafts[::way]), gauges=dict(probes[::way]))

    sim = Simulation(case(1))
    sim.step(2)
    sim.save("saved")
    other = Simulation.load("saved", case=case(-1))
    for own in (sim, other):
        own.step(2)
    xarray.testing.assert_equal(other.history, sim.history)


def test_a_number_from_a_solve_may_differ_in_its_last_digits():
    def case(length, start=0.0):
        valve = Series([-1, 1.7e9 + start], [0, 0.1])
        return Case(Grid((4, 4), (length, 1.0)), gravity=valve)

    Simulation(case(1.0)).save("saved")
    assert Simulation.load("saved", case=case(1 + 2e-9)).steps == 0
    for other in (case(1 + 1e-7), case(1.0, 1.0)):
        with pytest.raises(CaseError, match="its case has another"):
            Simulation.load("saved", case=other)


def test_a_refusal_names_what_differs():
    def case(top=1.0, length=1.0):
        return Case(Grid((4, 4), (length, 1.0)), gravity=Series([0, 1], [0, top]))

    Simulation(case()).save("saved")
    with pytest.raises(CaseError, match=r"gravity\.series\.values"):
        Simulation.load("saved", case=case(top=2.0))
    with pytest.raises(CaseError, match=r"grid\.size\.0 was 1\.0, and is now 2\.0"):
        Simulation.load("saved", case=case(length=2.0))
