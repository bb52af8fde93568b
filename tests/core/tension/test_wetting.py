"""Contact lines on the sides and on obstacles."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from nn4pdes import (
    Box,
    Case,
    Fluid,
    Grid,
    HalfSpace,
    NoSlip,
    Open,
    Scheme,
    Simulation,
    Slip,
    Sphere,
)
from validation import wetting

from ...helpers import assert_identical
from ..helpers import assert_symmetric_about_the_diagonal


@pytest.mark.parametrize("method", ["plic", "thinc"])
@pytest.mark.parametrize(
    ("angle", "kind", "side"),
    [
        (30, "2d", "x+"),
        (60, "2d", "x-"),
        (120, "2d", "y+"),
        (45, "rings", "y-"),
        (150, "rings", "y+"),
    ],
)
def test_a_drop_takes_its_angle(method, angle, kind, side):
    assert abs(wetting.sessile_drop(method, angle, kind, side, until=30)["error"]) < 2


@pytest.mark.parametrize(("angle", "side"), [(50, "z-"), (125, "x+")])
def test_a_drop_takes_its_angle_in_3d(angle, side):
    assert abs(wetting.sessile_drop("plic", angle, "3d", side, 8, until=25)["error"]) < 2


@pytest.mark.parametrize("angle", [30, 70, 115])
def test_a_drop_of_the_papers_method_takes_its_angle(angle):
    assert abs(wetting.sessile_drop("compressive", angle)["error"]) < 3


def test_a_meniscus_and_a_puddle():
    assert abs(wetting.meniscus("plic", 45, 8)["error"]) < 0.04
    assert abs(wetting.puddle("plic", 120, 8)["error"]) < 0.03


def test_capillary_rise():
    result = wetting.capillary_rise("plic", 8)
    assert result["error"] < 0.03
    assert abs(result["final_error"]) < 0.02


@pytest.mark.parametrize("kind", ["slot", "tube", "square"])
@pytest.mark.parametrize("angle", [60, 130])
def test_liquid_stands_at_jurins_height(kind, angle):
    """The walls' pull holds up the liquid's weight, whatever the shape of its surface."""
    ndim = 2 + (kind == "square")
    grid = Grid((8,) * (ndim - 1) + (48,), (1,) * (ndim - 1) + (6,), kind == "tube")
    up, wall = "yz"[ndim - 2], NoSlip(contact_angle=angle, slip_length=0.1)
    sides = {up + "-": Open(level=3), up + "+": Open(), "x+": wall} | (
        {"y+": wall} if ndim == 3 else {}
    )
    fill = Box((0,) * ndim, (1,) * (ndim - 1) + (3,))
    sim = Simulation(Case(grid, Fluid(1.001, 0.1), Fluid(1e-3, 1e-4), 1, 1, fill, boundaries=sides))
    sim.run(50)
    height = np.average(
        sim.fraction.sum(-1) / 8, weights=grid.centres[0] if kind == "tube" else None
    )
    assert height - 3 == pytest.approx((1 + (kind != "slot")) * np.cos(np.radians(angle)), rel=0.02)


def test_an_angle_changes_nothing_until_the_wall_is_touched(method):
    def run(wall):
        grid, drop = Grid((32, 32), (1, 1)), Sphere((0.5, 0.6), 0.2)
        sim = Simulation(
            Case(grid, surface_tension=5, fill=drop, boundaries={"y-": wall}, scheme=Scheme(method))
        )
        sim.step(5)
        return sim

    assert_identical(run(Slip()), run(Slip(20)))


@pytest.mark.parametrize(
    ("degrees", "shift"), [(0, 0.3), (10, -0.2), (20, 0.3), (45, 1.1), (70, 0.3)]
)
def test_a_drop_rests_on_a_slanted_obstacle(degrees, shift):
    result = wetting.drop_on_slope("plic", degrees, shift)
    assert result["slid"] < 0.5
    assert abs(result["rose"]) < 0.1


@pytest.mark.parametrize("degrees", [0, 20, 45])
def test_a_drop_of_the_papers_method_stays_on_an_obstacle(degrees):
    assert wetting.drop_on_slope("compressive", degrees)["slid"] < 1


@given(
    st.sampled_from(["plic", "thinc", "compressive"]),
    st.sampled_from([2, 3]),
    st.floats(-1, 1),
    st.floats(1, 8),
    st.floats(2, 6),
)
@example("plic", 2, -1, 5, 3.5)
def test_nothing_acts_through_a_wall(method, ndim, slope, thickness, radius):
    """A drop on one side moves alike whatever is on the other, down to one cell's thickness."""
    grid = Grid((20,) * ndim, (20,) * ndim)
    above = grid.mesh()[-1] - 8.1 - slope * (grid.mesh()[0] - 10)
    wall, centre = (above < 0) & (above > -thickness), np.array([10.2] * (ndim - 1) + [9])
    drop = Sphere(centre, radius).fraction(grid) * (above >= 0)
    other = Sphere(centre - 2, 6).fraction(grid) * (above <= -thickness)
    results = []
    for fill in (drop, drop + other):
        case = Case(
            grid,
            Fluid(1, 0.01),
            Fluid(0.1, 0.001),
            1,
            0,
            fill,
            None,
            wall,
            scheme=Scheme(method, dt=0.01),
        )
        sim = Simulation(case, dtype="float64", threads=1)
        sim.step()
        results.append(sim.velocity[:, above >= 0])
    # The advection filters reach through a wall one cell thick. In 900 draws that gave up to
    # 1.8e-4 of the speed, and no wall thicker than 1.31 cells missed the tighter bound.
    share = 1e-6 if thickness >= 2 else 5e-4
    assert abs(results[0] - results[1]).max() < 1e-8 + share * abs(results[0]).max()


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
