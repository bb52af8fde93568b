"""A body goes on from a checkpoint as if it had not stopped."""

import copy

import pytest

from nn4pdes import (
    Body,
    Box,
    Case,
    Fluid,
    Grid,
    Sphere,
)

from ...helpers import assert_identical, periodic
from ..helpers import after


@pytest.mark.parametrize("density", [None, 2000])
@pytest.mark.parametrize(
    "more",
    [
        {"liquid": Fluid(1000, 5, yield_stress=16)},
        {"boundaries": periodic("y"), "hold_weight": True},
    ],
    ids=["mud", "held"],
)
def test_a_body_restarts_to_the_bit(density, more):
    case = Case(
        Grid((12, 8), (0.24, 0.16)),
        fill=Box((0, 0), (1, 0.1)),
        velocity=(0.14, -0.2),
        bodies={"stone": Body(Sphere((0.12, 0.07), 0.04), density=density)},
        **more,
    )
    sim = after(case, 3)
    restarted = copy.deepcopy(sim)
    for own in (sim, restarted):
        own.step(2)
    assert_identical(sim, restarted)
