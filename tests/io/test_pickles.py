"""A pickle that a release wrote still loads, although the modules that it names have moved.

A new one names only public things.
"""

import dataclasses
import io
import pickle
from pathlib import Path

import numpy as np
import pytest

import nn4pdes
from nn4pdes import (
    Body,
    Box,
    CheckpointError,
    Grid,
    Mesh,
    Periodic,
    Region,
    Scheme,
    Simulation,
    Slip,
    Sphere,
    cases,
    gauges,
    measure,
    ops,
)
from nn4pdes._identity.identity import identity

from ..geometry.exporters import binary_stl, brick
from ..helpers import ROOT, assert_identical, assortment
from .test_formats import CASE, METHOD, by

each_version = pytest.mark.parametrize("version", METHOD)


def stored(version, name):
    return pickle.loads((ROOT / f"tests/formats/{version}/{name}.pickle").read_bytes())


@each_version
def test_a_simulation_goes_on_as_its_checkpoint_does(version):
    objects = stored(version, "objects")
    sim, loaded = (
        objects["simulation"],
        Simulation.load(ROOT / f"tests/formats/{version}/run.checkpoint"),
    )
    assert objects["case"] == sim.case == by(METHOD[version])
    assert (objects["statistics"].dt, objects["probe"]) == (0.01, measure.probe(sim, (0.1, 0.1)))
    for own in (sim, loaded):
        own.run(0.05)
    assert sim.steps == 5
    np.testing.assert_allclose(sim.velocity, loaded.velocity, atol=1e-5)
    assert_identical(pickle.loads(pickle.dumps(sim)), sim)


@each_version
def test_shapes_sides_errors_and_functions(version):
    objects, cube = stored(version, "objects"), Grid((2, 2, 2), (1, 1, 1))
    np.testing.assert_allclose(
        objects["region"].fraction(Grid((2, 2), (1, 1))), [[0.5, 1], [0, 0.5]]
    )
    np.testing.assert_allclose(
        objects["mesh"].fraction(cube), Box((0, 0, 0), (1, 1, 0.5)).fraction(cube), atol=1e-12
    )
    assert objects["sides"] == [Slip(), Periodic()]
    assert isinstance(objects["error"], CheckpointError)
    assert isinstance(objects["diffusivities"], ops.Diffusivities)
    assert objects["functions"] == [
        *(nn4pdes.animate, nn4pdes.plot, nn4pdes.sweep, nn4pdes.write_trajectories),
        *(ops.poisson, ops.weights, ops.convolve, measure.volume, cases.dam_break),
    ]


@each_version
@pytest.mark.parametrize("native", [True, False])
def test_a_network_keeps_its_weights_and_steps(version, native):
    torch = pytest.importorskip("torch")
    objects = stored(version, "torch")
    fresh = nn4pdes.torch.Network(
        dataclasses.replace(CASE, scheme=Scheme("compressive")), torch.float64
    )
    fresh.gravity, objects["network"].native = fresh.gravity / 2, native
    ours, theirs = (net(objects["state"], 0.01) for net in (objects["network"], fresh))
    torch.testing.assert_close(ours.velocity, theirs.velocity)
    assert len(list(objects["pairs"])) == 2


@pytest.fixture
def copied(monkeypatch):
    """Through a pickle, and those within it, that may name nothing private."""

    class Public(pickle.Unpickler):
        def find_class(self, module, name):
            assert not (module.startswith("nn4pdes") and "._" in f"{module}.{name}")
            return super().find_class(module, name)

    monkeypatch.setattr(pickle, "loads", lambda data: Public(io.BytesIO(data)).load())
    return lambda value: pickle.loads(pickle.dumps(value))


def test_a_new_pickle_of_a_simulation_names_only_public_things(copied):
    for case in assortment("plic").values():
        sim = Simulation(case)
        sim.step(2)
        assert_identical(copied(sim), sim)
        copied([sim.statistics, sim.bodies, case.boundaries, case.gauges, case.scheme.method])


def test_a_new_pickle_of_a_shape_or_a_case_names_only_public_things(copied):
    Path("a.stl").write_bytes(binary_stl(brick((0.1, 0.1, 0.1), (0.6, 0.5, 0.4))))
    grid, region = Grid((8, 8, 8), (1, 1, 1)), Region(lambda x, y, z: x + y - 1)
    for shape in (
        Mesh("a.stl").translated((0.1, 0, 0)),
        ~(region | Sphere((0, 0, 1), 0.5)) & region,
    ):
        assert type(copied(shape)) is type(shape)
        np.testing.assert_array_equal(copied(shape).fraction(grid), shape.fraction(grid))
    bodies = {"disc": Body(Region(lambda x, y: np.hypot(x - 0.3, y - 0.4) - 0.15))}
    case = nn4pdes.Case(CASE.grid, bodies=bodies, gauges={"p": gauges.Pressure((0.7, 0.1))})
    Simulation(case).save("a.checkpoint")
    for own in (Simulation.load("a.checkpoint").case, dataclasses.replace(case, gravity=np.cos)):
        assert copied(own).boundaries["x-"] == Slip()
        with pytest.raises(TypeError, match="frozen"):
            copied(own).bodies.clear()
    for scheme in (Scheme(), Scheme("plic")):
        assert identity(copied(scheme)) == identity(scheme)


def test_a_new_pickle_of_a_module_names_only_public_things(copied):
    torch, random = pytest.importorskip("torch"), np.random.default_rng(1)
    case = dataclasses.replace(CASE, scheme=Scheme("compressive"))
    for module in (nn4pdes.torch.Network(case), nn4pdes.torch.Solver(case)):
        state = module.initial()
        torch.testing.assert_close(
            copied(module)(copied(state), 0.01).velocity, module(state, 0.01).velocity
        )
    pairs = nn4pdes.torch.Trajectories(
        lambda n: cases.dam_break(n, height=0.2 + random.random() / 10), {"n": [8, 9]}, 0.01, 0.01
    )
    torch.testing.assert_close(list(copied(pairs)), list(pairs))


def test_a_sweep_knows_a_class_or_a_method_as_stored_folders_do():
    assert identity([Box, Slip, gauges.Level, Scheme(), Scheme("plic")]) == [
        ["nn4pdes._case.shapes", "Box"],
        ["nn4pdes._case.boundaries", "Slip"],
        ["nn4pdes._case.gauges", "Level"],
        {"Scheme": {}},
        {"Scheme": {"method": "plic"}},
    ]
