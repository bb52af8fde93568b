"""Features that were each right alone, and that the random cases found wrong together."""

import copy

import numpy as np
import pytest

from nn4pdes import Box, Case, Fluid, Grid, NoSlip, Open, Porous, Scheme, Simulation, Slip, Sphere

from ..helpers import assert_identical, difference


def after(case, steps):
    sim = Simulation(case, dtype="float64")
    sim.step(steps)
    return sim


def syrup_in_a_thicket(density):
    return Case(
        Grid((12, 10), (0.12, 0.1)),
        Fluid(density, 0.05 * density),
        Fluid(density / 100, 0),
        fill=Sphere((0.05, 0.05), 0.035),
        velocity=(0.4, 0.3),
        boundaries={"x+": Open()},
        absorption=Porous(Box((0, 0), (1, 1)), 0, 50),
    )


def test_quadratic_drag_in_a_thick_liquid_is_the_same_in_any_unit_of_mass():
    heavy, light = (after(syrup_in_a_thicket(density), 6) for density in (1024, 2**-10))
    assert difference(light.velocity, heavy.velocity) < 1e-9


def test_quadratic_drag_in_a_thick_liquid_restarts_to_the_bit():
    sim = after(syrup_in_a_thicket(1000), 3)
    restarted = copy.deepcopy(sim)
    for own in (sim, restarted):
        own.run(own.time + 0.003)
    assert_identical(sim, restarted)


def column_in_a_slab(face, method, axis):
    size = np.insert([0.4, 0.3], axis, 0.025)
    return Case(
        Grid(np.round(size / 0.025).astype(int), size),
        Fluid(1000, 0),
        Fluid(1, 0),
        gravity=np.insert([0, -9.81], axis, 0),
        fill=Box((0, 0, 0), np.insert([0.11, 0.21], axis, 1)),
        boundaries={"xyz"[axis] + sign: face for sign in "-+"},
        scheme=Scheme(method),
    )


@pytest.mark.parametrize("axis", range(3))
def test_only_viscosity_rubs_on_the_faces_of_a_slab(method, axis):
    rough, smooth = (after(column_in_a_slab(face, method, axis), 15) for face in (NoSlip(), Slip()))
    assert difference(rough.velocity, smooth.velocity) < 1e-9
