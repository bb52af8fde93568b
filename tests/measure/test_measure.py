import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from nn4pdes import (
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    NoSlip,
    Open,
    Region,
    Simulation,
    Sphere,
    cases,
    measure,
)

from ..helpers import periodic

TANK = Grid((40, 20, 30), (1, 0.5, 0.75))


def test_a_column_at_the_start():
    sim = Simulation(cases.dam_break(64, 3, width=0.13, height=0.3), dtype="float64")
    assert measure.volume(sim) == pytest.approx(0.13**2 * 0.3)
    assert measure.centroid(sim) == pytest.approx((0.065, 0.065, 0.15), rel=2e-3)
    assert measure.front(sim) == pytest.approx(0.13, abs=1e-3)
    assert measure.column_height(sim) == pytest.approx(0.3, abs=1e-3)
    assert measure.water_height(sim, 0.05, 0.05) == pytest.approx(0.3)
    assert measure.energy(sim) == pytest.approx(
        9.81 * (999 * 0.13**2 * 0.3**2 + 0.512**4) / 2, rel=1e-3
    )
    assert measure.kinetic_energy(sim) == 0


def test_archimedes_and_a_probe_in_a_still_pool():
    block = Box((0.4, 0.1, 0.1), (0.6, 0.3, 0.3))
    sim = Simulation(
        Case(TANK, fill=Box((0, 0, 0), (1, 1, 0.5)), obstacle=block, boundaries={"z+": Open()})
    )
    sim.step(3)
    assert measure.obstacle_force(sim) == pytest.approx((0, 0, 9810 * 0.2**3), abs=0.01)
    probe = measure.probe(sim, (0.395, 0.2, 0.21))
    assert (probe.fraction, probe.pressure) == pytest.approx((1, 9.81 * (290 + 0.25)), rel=1e-4)
    for point, message in (((0.5, 0.2, 0.2), "inside the obstacle"), ((2, 0, 0), "outside")):
        with pytest.raises(CaseError, match=message):
            measure.probe(sim, point)


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_an_elliptic_bubble(axisymmetric):
    x0 = 0 if axisymmetric else 0.5
    fill = ~Region(lambda x, y: ((x - x0) / 0.3) ** 2 + ((y - 0.45) / 0.2) ** 2 - 1)
    sim = Simulation(Case(Grid((64, 64), (1, 1), axisymmetric), fill=fill))
    bubble = measure.bubble(sim)
    assert bubble.volume == pytest.approx(math.pi * 0.06 * (0.4 if axisymmetric else 1), rel=1e-3)
    assert bubble.centroid == pytest.approx((x0, 0.45), abs=1e-4)
    assert bubble.aspect_ratio == pytest.approx(1.5, rel=5e-3)
    if not axisymmetric:
        ramanujan = math.pi * (1.5 - math.sqrt(1.1 * 0.9))
        assert measure.circularity(sim) == pytest.approx(
            2 * math.pi * math.sqrt(0.06) / ramanujan, rel=3e-3
        )


def test_stage_one_balances_weight_and_tension():
    pool = Simulation(Case(TANK, fill=Box((0, 0, 0), (1, 1, 0.5)), boundaries={"z+": Open()}))
    z = TANK.centres[2]
    exact = 9.81 * (999 * (0.5 - z).clip(0) + 0.75 - z)
    np.testing.assert_allclose(pool.hydrostatic_pressure()[3, 4], exact, atol=0.05)
    bubble = Simulation(cases.hysing(1, gravity=0)).hydrostatic_pressure()
    assert bubble[40, 40] - bubble[0, 0] == pytest.approx(24.5 / 0.25, rel=0.005)


@given(st.integers(0, 31), st.integers(0, 31), st.booleans())
@example(26, 22, True)
@example(7, 10, True)
def test_a_shape_across_periodic_sides_counts_as_whole(right, up, is_bubble):
    grid = Grid((32, 32), (1, 2))
    shape = Region(lambda x, y: np.hypot((x - 0.5) / 0.3, (y - 1) / 0.4) - 1).fraction(grid)
    fill = np.roll(1 - shape if is_bubble else shape, (right, up), (0, 1))
    sim = Simulation(Case(grid, gravity=0, fill=fill, boundaries=periodic("xy")))
    centre = measure.bubble(sim).centroid if is_bubble else measure.centroid(sim)
    miss = (np.divide(centre, grid.size) - np.divide((right, up), 32)) % 1 - 0.5
    assert abs(miss).max() < 1e-4
    assert all(0 <= x <= size for x, size in zip(centre, grid.size))
    if is_bubble:
        assert measure.bubble(sim).aspect_ratio == pytest.approx(0.75, rel=0.01)


def test_a_layer_that_spans_a_periodic_axis_is_not_cut_open():
    fill = Region(lambda x, y: y - 0.4 - 0.1 * np.cos(2 * np.pi * x))
    sim = Simulation(Case(Grid((32, 32), (1, 1)), fill=fill, boundaries=periodic("x")))
    assert measure.centroid(sim)[0] == pytest.approx(0.5)


def test_a_front_across_a_periodic_side():
    fill = Box((0.8, 0), (1, 0.3)) | Box((0, 0), (0.25, 0.3))
    sim = Simulation(Case(Grid((20, 20), (1, 1)), fill=fill, boundaries=periodic("x")))
    assert measure.front(sim) == pytest.approx(0.25)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_column_in_a_tank_that_is_an_obstacle(ndim):
    grid, inside = Grid((20,) * ndim, (1,) * ndim), Box((0.1,) * ndim, (2,) * ndim)
    sim = Simulation(
        Case(grid, fill=Box((0,) * ndim, (*[0.35] * (ndim - 1), 0.6)), obstacle=~inside)
    )
    assert (measure.front(sim), measure.column_height(sim)) == pytest.approx((0.35, 0.6))
    assert measure.water_height(sim, *[0.1] * (ndim - 1)) == pytest.approx(0.5)


def test_an_obstacle_is_no_part_of_a_bubble():
    grid, fill = Grid((48, 48), (1, 1)), ~Sphere((0.5, 0.6), 0.2)
    alone, beside = (
        Simulation(Case(grid, fill=fill, obstacle=o)) for o in (None, Box((0, 0), (0.5, 0.2)))
    )
    assert measure.circularity(beside) == pytest.approx(measure.circularity(alone))
    assert measure.bubble(beside).centroid == pytest.approx((0.5, 0.6), abs=1e-4)


@pytest.mark.parametrize("sides", [{}, {"z+": Open()}, {"x-": Open(level=0.5)}])
def test_the_force_on_a_wall_between_two_pools(sides):
    """Each pool is sealed or open by itself, and the air's share cancels."""
    wall = Box((0.4, 0, 0), (0.6, 1, 1))
    fill = Box((0, 0, 0), (0.4, 1, 0.5)) | Box((0.6, 0, 0), (1, 1, 0.2))
    sim = Simulation(Case(TANK, fill=fill, obstacle=wall, boundaries=sides))
    sim.step(2)
    exact = 999 * 9.81 * (0.5**2 - 0.2**2) / 2 * 0.5
    assert measure.obstacle_force(sim) == pytest.approx((exact, 0, 0), abs=0.02)


@pytest.mark.parametrize("depth", [0.6, 1])
def test_the_force_on_a_block_in_a_closed_tank(depth):
    case = Case(
        Grid((20, 20), (1, 1)), fill=Box((0, 0), (1, depth)), obstacle=Box((0.4, 0), (0.6, 0.2))
    )
    exact = -0.2 * 9.81 * (1000 * (depth - 0.2) + 1 - depth)
    assert measure.obstacle_force(Simulation(case)) == pytest.approx((0, exact), abs=0.01)


@pytest.mark.parametrize("point", [(0.1, 0), (0, 0.01), (0.5, 0.1), (0.3, 0.04), (1, 0.1)])
def test_a_probe_on_a_wall_of_a_still_pool(point):
    fill, bed = Box((0, 0), (1, 0.4)), Box((0.3, 0), (1, 0.1))
    sim = Simulation(
        Case(Grid((20, 20), (1, 1)), fill=fill, obstacle=bed, boundaries={"y+": Open()})
    )
    assert measure.probe(sim, point).pressure == pytest.approx(
        9810 * (0.4 - point[1]) + 9.81 * 0.6, rel=1e-5
    )


@pytest.mark.parametrize("floor", [0, 0.25])
def test_a_probe_up_to_the_walls_of_couette_flow(floor):
    sides = periodic("x") | {"y-": NoSlip(), "y+": NoSlip((1, 0))}
    bed = Box((0, 0), (1, floor)) if floor else None
    sim = Simulation(
        Case(Grid((4, 16), (0.25, 1)), gas=Fluid(1, 1), gravity=0, obstacle=bed, boundaries=sides)
    )
    sim.run(1.5)
    for y in (floor, floor + 0.01, 0.5, 0.99, 1):
        exact = ((y - floor) / (1 - floor), 0)
        assert measure.probe(sim, (0.01, y)).velocity == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("kind", ["2d", "rings", "3d"])
@given(st.integers(0, 22), st.integers(0, 8), st.floats(0.5, 1))
def test_a_speck_does_not_mislead_a_bubble(kind, x, height, gas):
    ndim = 2 + (kind == "3d")
    grid = Grid((24,) * (ndim - 1) + (40,), (24,) * (ndim - 1) + (40,), kind == "rings")
    fill = 1 - Sphere((*[12 * (kind != "rings")] * (ndim - 1), 25), 8).fraction(grid)
    alone = measure.bubble(Simulation(Case(grid, fill=fill)))
    fill[(x,) * (ndim - 1)][height : height + 2] = 1 - gas, 0.8
    specked = measure.bubble(Simulation(Case(grid, fill=fill)))
    assert specked.centroid == pytest.approx(alone.centroid)
    assert specked.aspect_ratio == pytest.approx(alone.aspect_ratio)
    assert specked.volume > alone.volume


def test_a_second_bubble_is_no_speck():
    pair = Sphere((0.5, 0.2), 0.1) | Sphere((0.5, 0.7), 0.2)
    bubble = measure.bubble(Simulation(Case(Grid((50, 50), (1, 1)), fill=~pair)))
    assert bubble.centroid[1] == pytest.approx(0.6, abs=1e-3)
    assert bubble.aspect_ratio == pytest.approx(0.5, rel=0.02)
