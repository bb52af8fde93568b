"""Bodies as users set them up, store them and see them."""

import copy
import dataclasses
import itertools
import pickle
from pathlib import Path

import numpy as np
import pytest
import trimesh
import xarray

from nn4pdes import (
    Body,
    Box,
    Case,
    CaseError,
    CheckpointError,
    Grid,
    HalfSpace,
    Harmonic,
    Mesh,
    Motion,
    NoSlip,
    Open,
    Region,
    Scheme,
    Simulation,
    SimulationError,
    Sphere,
    cases,
    gauges,
    measure,
    plot,
)
from nn4pdes._cli import main

from ..helpers import ROOT, assert_identical, assortment, difference
from ..readers import read

BOX = Box((0.1, 0.12), (0.22, 0.2))


def tank(body, **more):
    bodies = body if isinstance(body, dict) else {"b": body}
    grid = more.pop("grid", Grid((36, 30), (0.36, 0.3)))
    fill = Box((0,) * grid.ndim, (*grid.size[:-1], 0.15))
    return Case(grid, fill=fill, bodies=bodies, **more)


def oval(width):
    return Region(lambda x, y: ((x - 0.18) / width) ** 2 + ((y - 0.17) / 0.04) ** 2 - 1)


def stepped(case, steps=5):
    sim = Simulation(case)
    sim.step(steps)
    return sim


def test_a_mesh_floats_as_its_box_does_and_resumes_without_its_file():
    low, high = (0.04, 0.05, 0.11), (0.15, 0.13, 0.17)
    trimesh.creation.box(bounds=[low, high]).export("box.stl")
    grid = Grid((20, 18, 24), (0.2, 0.18, 0.24))
    box, mesh = (
        Simulation(tank(Body(shape.rotated((0.2, 0.1, 0)), 400), grid=grid))
        for shape in (Box(low, high), Mesh("box.stl"))
    )
    box.run(0.1)
    mesh.run(0.1, output="out.nc", checkpoint="saved")
    np.testing.assert_allclose(mesh.bodies["b"].position, box.bodies["b"].position, atol=5e-5)
    Path("box.stl").unlink()
    loaded = Simulation.load("saved")
    loaded.save("again")
    for sim in (Simulation.load("again"), Simulation.load("saved", case=mesh.case), loaded):
        sim.run(0.15, output="out.nc", append=True)
    mesh.run(0.15)
    assert_identical(loaded, mesh)
    assert "data:image/png" in loaded.case._repr_html_()


def test_a_region_is_kept_and_another_is_refused():
    sim = stepped(tank(Body(oval(0.08), 500)))
    sim.save("saved")
    loaded = Simulation.load("saved")
    for own in (sim, loaded):
        own.step(5)
    assert_identical(loaded, sim)
    Simulation.load("saved", case=tank(Body(oval(0.08), 500)))
    with pytest.raises(CaseError, match="another bodies"):
        Simulation.load("saved", case=tank(Body(oval(0.081), 500)))
    with pytest.raises(CaseError, match="Region"):
        sim.case.to_toml("case.toml")


def test_a_load_goes_with_a_pickle_and_is_named_in_a_checkpoint():
    sim = stepped(tank(Body(BOX, 500, load=lambda t, state: ((10 * t, 0), -state.rotation))))
    sim.save("saved")
    with pytest.raises(CheckpointError, match=r"bodies\.b\.load"):
        Simulation.load("saved")
    twins = [
        pickle.loads(pickle.dumps(sim)),
        copy.deepcopy(sim),
        Simulation.load("saved", case=sim.case),
    ]
    for own in (sim, *twins):
        own.step(5)
    for twin in twins:
        assert_identical(twin, sim)


@pytest.mark.parametrize(
    ("load", "words"),
    [
        (lambda t, _: ((0, 1 / (t < 0.05)), 0), "load of body 'b' failed.*ZeroDivision"),
        (lambda t, _: ((0, 0 if t < 0.05 else np.nan), 0), "its force must be a finite"),
        (lambda t, _: ((0, 0), 0) if t < 0.05 else (0, 0, 0), r"must be \(force, torque\)"),
    ],
)
def test_a_load_that_fails_leaves_the_run_whole(load, words):
    sim = Simulation(tank(Body(BOX, 500, load=load)))
    with pytest.raises(SimulationError, match=words):
        sim.run(1)
    assert 0.03 < sim.time < 0.05
    sim.save("saved")


@pytest.mark.parametrize("suffix", [".nc", ".pvd", ".vtkhdf"])
def test_results_show_where_the_bodies_are(suffix):
    sim, seen = Simulation(assortment("plic")["harbour"]), []
    sim.run(0.1, 0.05, f"out{suffix}", lambda own: seen.append(np.array(own.open_volume)))
    stored = read(f"out{suffix}", more=["open_volume"])["open_volume"]
    np.testing.assert_array_equal(stored[1:], seen)
    assert abs(stored[0] - stored[-1]).max() > 0.5


def test_a_result_has_the_motion_and_its_picture_the_body():
    sim = Simulation(tank(Body(BOX.translated((0, 0.06)), 900)))
    sim.run(0.3, 0.3, "out.nc")
    with xarray.open_dataset("out.nc", group="history") as stored:
        xarray.testing.assert_equal(stored["b_position"], sim.history["b_position"])
    for time in (0, 0.3):
        outline = plot("out.nc", time=time, path="out.png").collections[-1].get_paths()[0]
        place = sim.history["b_position"].sel(time=time)
        np.testing.assert_allclose(outline.get_extents().get_points().mean(0), place, atol=1e-3)


def test_the_stored_sample_opens():
    folder = ROOT / "tests/formats/2/bodies"
    sim, case = Simulation.load(folder / "run.checkpoint"), Case.from_toml(folder / "case.toml")
    stored = read(str(folder / "run.nc"), more=["open_volume"])
    # Format 2 was written without the correction for a slant.
    assert difference(sim.open_volume, stored["open_volume"][-1]) < 0.01
    assert sim.open_volume.sum() == pytest.approx(stored["open_volume"][-1].sum(), rel=1e-4)
    fresh = Simulation(case)
    for own in (sim, fresh):
        own.run(0.1)
    xarray.testing.assert_allclose(
        sim.history.isel(time=-1), fresh.history.isel(time=-1), 0.02, 0.02
    )


def test_the_command_line_writes_the_motion():
    assert (
        main(
            [
                "run",
                "floating-box",
                "--set",
                "cells_per_height=6",
                "--set",
                "bodies.box.density=400",
                "--until",
                "0.3",
            ]
        )
        == 0
    )
    table = np.genfromtxt("floating-box.gauges.csv", delimiter=",", names=True)
    assert table["box_position_y"][-1] > table["box_position_y"][0] + 0.01


def test_an_edit_and_a_force_leave_the_liquid_counted():
    sim = stepped(tank(Body(BOX, 500)))
    with sim.edit() as fields:
        fields.fraction[28:, 22:26] = 1
        fields.velocity *= 0.5
    volume = measure.volume(sim)
    sim.set_body_force((30, 0))
    sim.step(20)
    assert measure.volume(sim) == pytest.approx(volume, rel=1e-6)


def test_a_fill_that_ends_at_a_body_leaves_no_gas_on_it():
    ball = Sphere((0.183, 0.074), 0.05)
    plain = tank(Body(ball))
    cut = Simulation(dataclasses.replace(plain, fill=plain.fill - ball))
    assert measure.volume(cut) == pytest.approx(measure.volume(Simulation(plain)), rel=2e-4)


PATH = Motion(Harmonic((0.01, 0), 1))
RINGS = Grid((36, 30), (0.36, 0.3), True)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Body(BOX, mass=0), "mass must be positive"),
        (lambda: Body(BOX, density=0), "density must be positive"),
        (lambda: Body(BOX, 500, 3), "not both"),
        (lambda: Body(BOX, 500, motion=PATH), "cannot follow a motion"),
        (lambda: Body(BOX, free="y"), "give it a density or a mass"),
        (lambda: Body(BOX, 500, free=["heave"]), "unknown freedom"),
        (lambda: Body(BOX, 500, inertia=[1, -1, 1]), "positive moments"),
        (lambda: Body(BOX, wall=Open()), r"Slip\(\) or NoSlip\(\)"),
        (lambda: Body(BOX, wall=NoSlip((1, 0))), "use motion="),
        (lambda: Body(np.ones((3, 3))), "needs a shape"),
        (lambda: tank(BOX), "must be a Body"),
        (lambda: tank({"x+": Body(BOX)}), "cannot be named"),
        (lambda: tank(Body(BOX, 500, free="z")), "'z' cannot be free on a 2D grid"),
        (lambda: tank(Body(BOX, 500, free="x"), grid=RINGS), "axisymmetric"),
        (lambda: tank(Body(BOX, motion=PATH), grid=RINGS), "along the axis"),
        (lambda: tank(Body(BOX, 500, free="y", velocity=(1, 0))), "'x' is held"),
        (lambda: tank(Body(BOX), scheme=Scheme("compressive")), "compressive"),
        (lambda: tank(Body(BOX), gauges={"f": gauges.Force("c")}), "unknown side or body"),
        (lambda: tank(Body(BOX), gauges={"b_force": gauges.Force("b")}), "cannot be named"),
        (lambda: stepped(tank(Body(HalfSpace((0, 0.1), (0.1, 1)), 500))), "must have bounds"),
        (
            lambda: stepped(tank({"a": Body(BOX, 1), "b": Body(BOX, 1)})),
            "'b' starts inside body 'a'",
        ),
        (
            lambda: stepped(tank(Body(BOX, 1), obstacle=Box((0, 0), (1, 0.14)))),
            "inside the obstacle",
        ),
        (lambda: stepped(tank(Body(BOX.translated((0, -0.14)), 1))), "inside the side y-"),
        (lambda: stepped(tank(Body(Sphere((0.1, 0.1), 1e-200), 1))), "no volume"),
        (
            lambda: stepped(tank(Body(BOX), gauges={"p": gauges.Pressure((0.16, 0.16))})),
            "inside a body",
        ),
    ],
)
def test_bad_bodies_are_named(make, words):
    with pytest.raises(CaseError, match=words):
        make()


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (Sphere((0.1, 0.1), 0.003), "like a wire or a speck"),
        (Sphere((5, 5), 0.1), "covers no cell"),
    ],
)
def test_a_body_that_the_grid_cannot_hold_warns(shape, words):
    with pytest.warns(UserWarning, match=words):
        Simulation(tank(Body(shape)))


@pytest.mark.filterwarnings("error")
def test_sound_bodies_do_not_warn():
    shallow = HalfSpace((0.1, 0), (-1, 20))
    for shape in (shallow, Box((0.1, 0), (0.123, 0.2)), BOX.rotated(0.7), Sphere((0.2, 0.1), 0.02)):
        Simulation(tank(Body(shape))).run(0.3)
    Simulation(cases.floating_box(8))


def test_an_older_state_with_bodies_keeps_the_liquid_that_its_fields_hold():
    """Its clock has the volume that the bodies of that release left open."""
    sim = Simulation(cases.floating_box(4))
    sim.step(2)
    state, volume = sim.__getstate__(), measure.volume(sim) + measure.outflow(sim)
    clock = dict(
        itertools.takewhile(lambda item: item[0] != "survey_reach", state["clock"].items())
    )
    older = object.__new__(Simulation)
    older.__setstate__(state | {"clock": clock | {"liquid": 1.001 * clock["liquid"]}})
    older.step(2)
    assert measure.volume(older) + measure.outflow(older) == pytest.approx(volume, rel=1e-5)
