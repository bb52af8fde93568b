"""A pickle that a release wrote still loads, although the modules that it names have moved."""

import dataclasses
import pickle

import numpy as np
import pytest

import nn4pdes
from nn4pdes import (
    Box,
    CheckpointError,
    Grid,
    Periodic,
    Scheme,
    Simulation,
    Slip,
    cases,
    measure,
    ops,
)

from ..helpers import ROOT, assert_identical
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
