"""Features that were each right alone, and that the random cases found wrong together."""

import copy

import numpy as np
import pytest

from nn4pdes import (
    Beach,
    Body,
    Box,
    Case,
    Fluid,
    Grid,
    HalfSpace,
    Inlet,
    Motion,
    NoSlip,
    Open,
    Porous,
    Scheme,
    Simulation,
    Slip,
    Sphere,
)

from ..helpers import assert_identical, difference, periodic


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


def test_only_viscosity_rubs_on_the_walls_of_a_slot():
    case = Case(
        Grid((6, 3, 5), (0.06, 0.03, 0.05)),
        gas=Fluid(1, 0),
        gravity=0,
        velocity=(-0.1, 0, 0.2),
        obstacle=~Box((-1, 0.01, -1), (1, 0.02, 1)),
        boundaries={"x+": Open(), **periodic("z")},
    )
    np.testing.assert_allclose(after(case, 5).velocity[2, :, 1], 0.2, rtol=1e-9)


@pytest.mark.parametrize("side", [Open(level=0.13), Beach(0.13, 0.1)])
def test_a_level_stays_a_height_in_a_tank_that_is_shaken_harder_than_gravity(side):
    """The pool runs away from the side, so water must follow it in under that level."""
    case = Case(
        Grid((16, 10), (0.4, 0.25)),
        fill=Box((0, 0), (1, 0.13)),
        boundaries={"x-": side, "y+": Open()},
        frame=Motion(lambda t: (-6 * t**2, 0)),
    )
    sim = Simulation(case, dtype="float64")
    sim.run(0.1)
    assert sim.velocity[0, 0, :3].min() > 0.1
    np.testing.assert_allclose(sim.fraction[0, :3], 1, atol=1e-3)


def assert_symmetric_about_the_diagonal(case):
    velocity = after(case, 10).velocity
    assert difference(velocity[1].swapaxes(0, 1), velocity[0]) < 1e-7


@pytest.mark.parametrize("ndim", [2, 3])
def test_two_inlets_with_profiles_share_their_corner(ndim):
    inlet = Inlet(0.3, fraction=0, profile=lambda *x: 1 + 3 * sum(x))
    assert_symmetric_about_the_diagonal(
        Case(
            Grid((9, 9, 4)[:ndim], (0.09, 0.09, 0.04)[:ndim]),
            gas=Fluid(1, 1e-3),
            gravity=0,
            boundaries={"x-": inlet, "y-": inlet, "x+": Open(), "y+": Open()},
        )
    )


@pytest.mark.parametrize("sign", "-+")
def test_two_wetted_walls_share_their_corner(method, sign):
    walls = {axis + sign: Slip(65) for axis in "xy"}
    assert_symmetric_about_the_diagonal(
        Case(
            Grid((8, 8, 12), (0.008, 0.008, 0.012)),
            surface_tension=0.07,
            fill=HalfSpace((0.004, 0.004, 0.0057), (0.2, 0.2, 1)),
            boundaries=walls,
            scheme=Scheme(method),
        )
    )


def test_pitch_that_seeps_in_under_a_level_is_solved_as_well_in_float32():
    case = Case(
        Grid((5, 9, 7), (0.0125, 0.079, 0.0175)),
        Fluid(625, 1100),
        Fluid(0.5, 0.014),
        gravity=(0, 190, -130),
        fill=HalfSpace((0.004, 0.019, 0.012), (0.5, 0.6, 0.8)),
        boundaries={"z-": Open(level=0.0168)},
        scheme=Scheme(dt=5e-4),
    )
    single = Simulation(case)
    single.step(2)
    assert difference(single.velocity, after(case, 2).velocity) < 0.01
