"""Viscosity at any step, slip at walls, and fluids that are not Newtonian."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nn4pdes import (
    AIR,
    Box,
    Case,
    Fluid,
    Grid,
    Inlet,
    NoSlip,
    Open,
    Region,
    Scheme,
    Simulation,
    Sphere,
    cases,
    measure,
)
from validation import viscous

from ...helpers import difference, periodic

FULL = Box((0, 0), (9, 9))


@pytest.mark.parametrize(("level", "amplitude"), [(0.5, 0.25), (0, 2)])
def test_a_ripple_levels_in_as_few_steps_at_any_viscosity(method, level, amplitude):
    thickest = 1e6 if method == "plic" else 1e4
    results = [viscous.ripple(method, mu, level, amplitude) for mu in (30, 1000, thickest)]
    assert max(abs(result["error"]) for result in results) < 0.03
    assert method == "compressive" or max(result["steps"] for result in results) < 13


@pytest.mark.parametrize("dt", [5e-3, 5e-4, 1e-4, 2e-5])
def test_a_ripple_levels_alike_at_any_step(dt):
    assert abs(viscous.ripple("plic", 30, 0.5, max_dt=dt)["error"]) < 0.02


def test_a_gravity_current():
    assert abs(viscous.gravity_current("plic", 8, True)["error"]) < 0.02


@given(st.floats(-2.5, 1.5), st.sampled_from([2, 3]))
def test_a_shear_wave_decays_within_a_step_as_it_should(exponent, ndim):
    """From explicit steps, through explicit sub-steps, to one implicit step far longer than it."""
    grid, decay = Grid((4,) * (ndim - 1) + (64,), (1 / 16,) * (ndim - 1) + (1,)), 10**exponent
    velocity = np.zeros((ndim, *grid.shape))
    velocity[0] = 1e-3 * np.sin(2 * np.pi * grid.centres[-1])
    fluid = Fluid(1, decay / (2 * np.pi) ** 2)
    sides = periodic("xyz"[:ndim])
    sim = Simulation(Case(grid, fluid, fluid, 0, 0, None, velocity, None, sides, Scheme(dt=1)))
    for time in (1, 2, 3):
        sim.step()
        assert abs(sim.velocity - velocity * np.exp(-decay * time)).max() < 2e-5


@pytest.mark.parametrize("walls", ["sides", "obstacle", "pipe"])
def test_a_long_duct_of_honey_has_its_pressure_at_once(method, walls):
    rows, is_pipe = 16 + 3 * (walls == "obstacle"), walls == "pipe"
    grid = Grid((rows, 400), (rows * 1e-3 / 16, 0.05), is_pipe)
    sides = {"y-": Inlet(0.01), "y+": Open(), "x+": NoSlip()} | (
        {} if is_pipe else {"x-": NoSlip()}
    )
    obstacle = Box((1e-3, 0), (1, 1)) if walls == "obstacle" else None
    fill = Box((0, 0), (1, 0.03))
    sim = Simulation(
        Case(grid, Fluid(1400, 10), AIR, 0, 0, fill, None, obstacle, sides, Scheme(method))
    )
    sim.step(2)
    slope = (sim.pressure[8, 50] - sim.pressure[8, 150]) / 0.0125
    assert slope == pytest.approx((8 if is_pipe else 12) * 10 * 0.01 / 1e-6, rel=0.01)
    assert sim.statistics.iterations < 40


@pytest.mark.parametrize("viscosity", [1, 100, 1e4])
def test_a_blob_of_any_viscosity_falls_freely(viscosity):
    grid, blob = Grid((32, 64), (0.032, 0.064)), Sphere((0.016, 0.05), 0.008)
    sim = Simulation(Case(grid, Fluid(1000, viscosity), fill=blob, boundaries={"y+": Open()}))
    sim.run(0.07)
    assert 0.05 - measure.centroid(sim)[1] == pytest.approx(9.81 * 0.07**2 / 2, rel=0.01)


@pytest.mark.parametrize("viscosity", [10, 1e4])
def test_a_bubble_in_syrup_rises_at_hadamards_speed(viscosity):
    """Less the wall's share (Haberman and Sayre, 1958). The gas must not be stirred, either."""
    radius = 0.004
    grid, fill = Grid((48, 96), (6 * radius, 12 * radius), True), ~Sphere((0, 5 * radius), radius)
    sim = Simulation(Case(grid, Fluid(1000, viscosity), fill=fill, boundaries={"x+": NoSlip()}))
    gas, exact = [], 9810 * radius**2 / (3 * viscosity) * (1 - 1.403 / 6)
    for time in np.array([0.2, 0.5]) * radius / exact:
        sim.run(time)
        gas.append(np.average(grid.mesh()[1], weights=(1 - sim.fraction) * grid.mesh()[0]))
    assert gas[1] - gas[0] == pytest.approx(0.3 * radius, rel=0.06)
    # At the higher viscosity, the rounding of the bubble's pressure shows in its gas.
    assert abs(sim.velocity[:, (sim.fraction > 0.5) | (viscosity < 100)]).max() < 4 * exact


@pytest.mark.parametrize("viscosity", [3, 100, 1e4])
def test_a_tilted_pool_of_syrup_rests(viscosity):
    fill = Region(lambda x, y: 9 * (y - 0.05) - (x - 0.05))
    ball = Sphere((0.05, 0.04), 0.02)
    sim = Simulation(
        Case(Grid((32, 32), (0.1, 0.1)), Fluid(1000, viscosity), AIR, 0, (1, -9), fill, None, ball)
    )
    start = sim.fraction.copy()
    sim.step(100)
    assert abs(sim.fraction - start).max() < 2e-3


def test_a_drop_of_honey_rests_for_seconds_in_few_steps():
    drop = Sphere((0.00203, 0.00198), 0.001)
    sim = Simulation(Case(Grid((32, 32), (0.004, 0.004)), Fluid(1000, 100), AIR, 0.07, 0, drop))
    sim.run(4)
    np.testing.assert_allclose(measure.centroid(sim), drop.centre, atol=5e-6)
    assert sim.pressure[16, 16] - sim.pressure[0, 0] == pytest.approx(70, rel=0.02)
    assert sim.steps < 4 / 4.7e-5 / 100


def test_surface_tension_alone_sets_hysings_step():
    sim = Simulation(cases.hysing(1))
    sim.run(3)
    assert sim.steps <= 1200
    limits = sim.statistics.limits
    assert min(limits, key=limits.get) == "capillary"


def test_only_a_case_that_needs_the_implicit_solver_holds_it():
    water, syrup = (Simulation(cases.dam_break(64, liquid=Fluid(1000, mu))) for mu in (1e-3, 100))
    before = water.statistics.bytes, syrup.statistics.bytes
    water.step(5)
    syrup.step(5)
    assert (water.statistics.bytes, syrup.statistics.bytes) == before
    assert before[1] > 2 * before[0]


@pytest.mark.parametrize("viscosity", [0.5, 30, 1e4])
def test_drag_and_viscosity_balance_as_brinkman_has_it(viscosity):
    grid, walls = Grid((4, 64), (1 / 16, 1)), {"y-": NoSlip(), "y+": NoSlip()}
    case = Case(
        grid,
        Fluid(10, viscosity),
        gravity=(1, 0),
        fill=FULL,
        boundaries=periodic("x") | walls,
        absorption=64 * viscosity,
    )
    sim = Simulation(case)
    sim.run(3, every=0.2)
    exact = (1 - np.cosh(8 * (grid.centres[1] - 0.5)) / np.cosh(4)) * 10 / (64 * viscosity)
    assert difference(sim.velocity[0, 0], exact) < 0.01


def test_a_force_set_on_syrup_meets_its_viscosity():
    grid, walls = Grid((4, 32), (1 / 8, 1)), {"y-": NoSlip(), "y+": NoSlip()}
    sim = Simulation(
        Case(grid, Fluid(1, 1e3), gravity=0, fill=FULL, boundaries=periodic("x") | walls)
    )
    for force in (8, -16, 4):
        sim.set_body_force((force, 0))
        sim.step()
        assert abs(sim.velocity).max() <= 1.01 * 16 / 8e3
        # A force that turns against the flow starts with a short step.
        sim.run(sim.time + 1)
        assert sim.velocity[0, 0, 16] == pytest.approx(force / 8e3, rel=0.01)


@given(st.floats(0, 3), st.sampled_from([0.05, 50]), st.integers(0, 2), st.booleans())
def test_a_slip_length_moves_the_wall_outward(length, viscosity, axis, is_high):
    along, shape = (axis + 1) % 3, np.where(np.arange(3) == axis, 8, 2)
    wall = NoSlip(np.eye(3)[along] / 10, slip_length=length)
    names = ["xyz"[axis] + sign for sign in ("+-" if is_high else "-+")]
    sides = periodic("xyz") | dict(zip(names, (wall, NoSlip())))
    fluid, grid = Fluid(1, viscosity), Grid(shape, shape / 8)
    sim = Simulation(Case(grid, fluid, fluid, 0, 0, boundaries=sides))
    sim.run(4 / viscosity)
    distance = grid.mesh()[axis] if is_high else 1 - grid.mesh()[axis]
    assert abs(sim.velocity[along] * 10 - distance / (1 + length)).max() < 2e-3


@pytest.mark.parametrize(("power", "plug"), [(0.5, 0), (1.5, 0), (3, 0), (1, 0.5), (0.5, 0.3)])
def test_a_channel_of_mud(method, power, plug):
    assert viscous.channel(method, power, plug)["error"] < 0.02


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_pipe_of_mud(ndim):
    """Buckingham's flow, in rings, and in a quarter of a pipe made of whole cells."""
    grid = Grid((24, 2), (1, 0.1), True) if ndim == 2 else Grid((24, 24, 1), (1, 1, 0.05))
    wall = None if ndim == 2 else Region(lambda x, y, z: 1 - np.hypot(x, y))
    sides = periodic("yz"[ndim - 2]) | {"x+": NoSlip()} | ({"y+": NoSlip()} if wall else {})
    fill = Box((0,) * ndim, (1,) * ndim)
    sim = Simulation(Case(grid, Fluid(1, 1, 1, 0.2), AIR, 0, 1, fill, None, wall, sides))
    sim.run(10)
    assert -sim.velocity[-1].min() == pytest.approx(0.6**2 / 4, rel=0.01 if ndim == 2 else 0.08)


def test_the_cap_on_viscosity_makes_a_slow_flow_newtonian():
    grid, walls = Grid((4, 32), (1 / 8, 1)), {"y-": NoSlip(), "y+": NoSlip()}
    paste = Fluid(1, 1, yield_stress=10, max_viscosity=50)
    sim = Simulation(Case(grid, AIR, paste, gravity=(1, 0), boundaries=periodic("x") | walls))
    sim.run(1)
    assert sim.velocity[0].max() == pytest.approx(1 / 400, rel=0.01)


@pytest.mark.parametrize(("share", "slumps"), [(0.7, False), (0.2, True)])
def test_a_column_of_clay_stands_if_it_is_strong_enough(share, slumps):
    """A tall one yields where its weight is twice the yield stress."""
    clay, column = Fluid(1000, 1, 1, share * 9810 * 0.06), Box((0, 0), (0.02, 0.06))
    sim = Simulation(
        Case(Grid((32, 32), (0.08, 0.08)), clay, fill=column, boundaries={"y-": NoSlip()})
    )
    sim.run(0.5)
    fall = 1 - measure.centroid(sim)[1] / 0.03
    assert fall > 0.1 if slumps else abs(fall) < 1e-3


def test_a_power_of_one_is_newtonian():
    one, other = (
        Simulation(cases.dam_break(16, liquid=f)) for f in (Fluid(1000, 5), Fluid(1000, 9, 1, 0, 5))
    )
    one.step(10)
    other.step(10)
    assert difference(one.velocity, other.velocity) < 1e-4
