"""Drops that arrive at a wall, and walls that hold them. validation/contact.py has finer runs."""

import dataclasses
import math
import pickle

import numpy as np
import pytest

from nn4pdes import (
    Body,
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    Inlet,
    Motion,
    NoSlip,
    Open,
    Series,
    Simulation,
    Slip,
    Sphere,
    gauges,
    measure,
)
from validation import contact

from ...helpers import periodic
from ..helpers import ran

FLUIDS = Fluid(1, 0.1), Fluid(1e-3, 1e-3)


def sessile(floor, grid=None, centre=(3, 0), **more):
    more = {"gravity": 0, "boundaries": {"y-": floor}} | more
    return Case(grid or Grid((60, 20), (6, 2)), *FLUIDS, 1, fill=Sphere(centre, 1), **more)


@pytest.mark.parametrize(
    ("method", "angle", "kind", "solid", "is_bubble"),
    [
        ("plic", 100, "rings", "side", False),
        ("thinc", 150, "2d", "side", False),
        ("compressive", 120, "rings", "side", False),
        ("plic", 135, "rings", "side", True),
        ("plic", 135, "2d", "body", False),
    ],
)
def test_a_drop_that_lands_ends_as_one_that_began_there(method, angle, kind, solid, is_bubble):
    result = contact.landing(method, angle, kind, solid, 10, is_bubble, 40)
    assert abs(result["error"]) < 2 and angle - 15 < result["angle"] < angle


@pytest.mark.parametrize("solid", ["side", "body"])
def test_a_drop_bounces_in_rayleighs_period(solid):
    result = contact.bounce("plic", 0.6, 24, solid)
    assert abs(result["error"]) < 0.15 and result["left"] < 1e-4


@pytest.mark.parametrize(
    ("angle", "solid", "kind"),
    [
        *((angle, solid, "rings") for angle in (180, 120, 30) for solid in ("side", "body")),
        (90, "obstacle", "rings"),
        ((60, 110), "side", "2d"),
        (140, "side", "3d"),
    ],
)
def test_the_impulse_on_a_wall_is_the_momentum_lost(angle, solid, kind):
    assert (
        contact.impulse("plic", angle, 0.6, solid, 8 if kind == "3d" else 16, kind)["error"] < 0.03
    )


@pytest.mark.parametrize("angle", [50, 120])
def test_a_bridge_pulls_each_plate_by_youngs_and_laplaces_laws(angle):
    wall, theta = Slip(angle), math.radians(angle)
    case = Case(
        Grid((96, 24), (4, 1)),
        *FLUIDS,
        1,
        0,
        Box((1, 0), (3, 1)),
        boundaries={"y-": wall, "y+": wall, "x-": Open()},
        gauges={side: gauges.Force(side) for side in ("y-", "y+")},
    )
    history = ran(case, 30).history
    bulge = (math.pi / 2 - theta - math.sin(theta) * math.cos(theta)) / (4 * math.cos(theta) ** 2)
    pull = 2 * math.sin(theta) + 2 * math.cos(theta) * (2 + 2 * bulge)
    assert float(history["y-"][-1, 1]) == pytest.approx(pull, abs=0.05)
    assert float(history["y+"][-1, 1]) == pytest.approx(-pull, abs=0.05)


def test_a_drop_and_a_free_ball_keep_their_momentum():
    grid = Grid((36, 96), (3, 8), axisymmetric=True)
    ball = Body(Sphere((0, 3), 1), density=1, wall=NoSlip(contact_angle=40))
    case = Case(grid, *FLUIDS, 1, 0, Sphere((0, 4.7), 1), bodies={"ball": ball})
    sim = ran(case, 1.5)
    of_ball = 4 / 3 * math.pi * sim.bodies["ball"].velocity[1]
    assert of_ball > 0.3 and contact._momentum(sim) == pytest.approx(-of_ball, rel=0.05)


def test_a_bubble_leaves_a_hole_in_a_side_as_one_in_a_body():
    assert abs(contact.orifice("plic", 40, True, 6)["error"]) < 0.1


@pytest.mark.parametrize("angle", [40, 130])
@pytest.mark.parametrize("shift", [0, 0.3, 0.6])
@pytest.mark.parametrize("h", [0.002, 0.003, 0.006])
def test_a_body_lifts_youngs_weight_on_coarse_cells(angle, shift, h):
    count = round(0.036 / h)
    length, wall = (count + shift) * h, NoSlip(contact_angle=angle)
    case = Case(
        Grid((count + 4, count), ((count + 4) * h, 0.036)),
        Fluid(1000, 0.3),
        surface_tension=0.072,
        fill=Box((0, 0), (1, 0.0185)),
        bodies={"wall": Body(Box((length, -1), (1, 1)), wall=wall)},
    )
    lifted = (0.0185 - measure.water_height(ran(case, 3), h / 2)) * length * 9800
    assert lifted == pytest.approx(0.072 * math.cos(math.radians(angle)), rel=0.2)


@pytest.mark.parametrize("solid", ["side", "body"])
@pytest.mark.parametrize("load", [0.95, 1.05])
def test_hysteresis_holds_furmidges_weight(solid, load):
    slid = contact.tilted_plate("plic", (70, 110), load, solid, cells=10)["slid"]
    assert slid > 1 if load > 1 else abs(slid) < 0.1


@pytest.mark.parametrize("solid", ["side", "body"])
def test_a_moving_wall_takes_a_held_drop_along(solid):
    """Against half of the weight that it can hold, and although the liquid slips on it."""
    wall = NoSlip(contact_angle=(70, 110), slip_length=1)
    belt = Body(
        Box((-9, -1), (19, 0.43)), motion=Motion(Series([0, 40], [(0, 0), (2, 0)])), wall=wall
    )
    given = (
        {"bodies": {"belt": belt}, "centre": (2, 0.43)} if solid == "body" else {"centre": (2, 0)}
    )
    floor = dataclasses.replace(wall, velocity=(0.05, 0))
    sim = ran(sessile(floor if solid == "side" else Slip(), gravity=(-0.2, 0), **given), 10)
    start = measure.centroid(sim)[0]
    sim.run(30)
    assert measure.centroid(sim)[0] - start == pytest.approx(1, abs=0.1)


def test_a_needle_fills_a_pinned_drop_up_to_its_advancing_angle():
    floor = [Slip((60, 120)), Inlet(0.2, where=Box((0, -1), (0.3, 1)))]
    sides = {"y-": floor, "y+": Open()}
    sim = ran(sessile(None, Grid((32, 48), (2, 3), True), (0, 0), boundaries=sides), 30)
    # The cap on a radius of 1 reaches 120 degrees at a volume of 5.44.
    assert measure.volume(sim) < 4.5 and measure.front(sim) == pytest.approx(1, abs=0.04)
    sim.run(120)
    cap = (measure.volume(sim) / 5.441) ** (1 / 3)
    assert cap > 1.15 and measure.front(sim) == pytest.approx(cap, abs=0.06)


@pytest.mark.parametrize("speed", [0.3, 3])
def test_a_held_drop_rides_with_a_belt(speed):
    belt = NoSlip((speed, 0), (70, 110))
    sides = {"y-": belt, "y+": belt, **periodic("x")}
    sim = ran(sessile(None, boundaries=sides, velocity=(speed, 0)), 12 / speed)
    assert measure.centroid(sim)[0] == pytest.approx(3, abs=0.02)


def test_a_line_that_a_rim_pins_comes_to_rest():
    floor = [NoSlip(contact_angle=110), Inlet(1e-9, where=Box((2, -1), (4, 1)))]
    sim = ran(sessile(None, boundaries={"y-": floor, "y+": Open()}), 30)
    assert abs(sim.velocity).max() < 1e-3


def test_a_drop_moves_to_the_wetter_patch():
    assert contact.two_patches("plic")["left"] < 0.02


def test_a_drop_moves_to_the_wetter_of_two_bodies():
    bodies = {
        str(angle): Body(Box((x, -1), (x + 4, 0.43)), wall=Slip(angle))
        for angle, x in ((110, -1), (60, 3))
    }
    assert measure.centroid(ran(sessile(Slip(), centre=(3, 0.43), bodies=bodies), 6))[0] > 4


@pytest.mark.parametrize("wall", [Slip(50), NoSlip((0.2, 0), (70, 100), 0.05)])
def test_a_wall_in_patches_is_the_same_wall(wall):
    halves = [dataclasses.replace(wall, where=Box((x, -1), (x + 3.73, 1))) for x in (-1, 2.73)]
    whole, parts = (ran(sessile(own), 2, dtype="float64") for own in (wall, halves))
    np.testing.assert_allclose(parts.fraction, whole.fraction, atol=1e-5)


def test_a_no_slip_patch_alone_has_friction():
    patch = NoSlip((1, 0), where=Box((-1, -1), (0.5, 1)))
    case = Case(
        Grid((16, 8), (1, 0.5)), Fluid(1, 1), fill=np.ones((16, 8)), boundaries={"y-": patch}
    )
    along = ran(case, 0.5).velocity[0, :, 0]
    assert along[4] > 0.7 and abs(along[13]) < 0.1


def test_a_held_drop_restarts_to_the_bit(tmp_path):
    floor = [NoSlip(contact_angle=(60, 100)), Slip((100, 130), where=Box((3, -1), (9, 1)))]
    case = sessile(floor, gravity=(0.4, -0.2), gauges={"f": gauges.Force("y-")})
    case.to_toml(tmp_path / "case.toml")
    assert Case.from_toml(tmp_path / "case.toml") == case == pickle.loads(pickle.dumps(case))
    sim = ran(case, 1)
    sim.save(tmp_path / "run.ckpt")
    again = Simulation.load(tmp_path / "run.ckpt")
    for own in (sim, again):
        own.run(2)
    np.testing.assert_array_equal(again.fraction, sim.fraction)
    np.testing.assert_array_equal(again.history["f"], sim.history["f"])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Slip((100, 80)), "smaller comes first"),
        (lambda: NoSlip(contact_angle=(10, 20, 30)), "receding, advancing"),
        (lambda: Slip((-1, 80)), "from 0 to 180"),
        (lambda: Body(Sphere((0, 0), 1), wall=Slip(where=Sphere((0, 0), 1))), "several bodies"),
        (lambda: sessile([Slip(), Slip(50)]), "needs where"),
        (lambda: Simulation(sessile(Slip(50, where=Box((7, 0), (8, 1))))), "covers none"),
    ],
)
def test_a_bad_wall_is_refused(make, cause):
    with pytest.raises(CaseError, match=cause):
        make()


@pytest.mark.parametrize("method", ["plic", "thinc"])
def test_the_air_dies_away_after_a_splash(method):
    result = contact.after_a_splash(method)
    assert result["speed"] < 0.01 and abs(result["volume"]) < 1e-5


@pytest.mark.parametrize(
    ("column", "top"),
    [([0.1, 1, 1, 1], 4), ([1, 1, 0, 1, 1, 1], 6), ([1, 1, 0, 0, 0, 1], 2), ([0, 0, 0, 1], 0)],
)
def test_a_column_goes_on_through_a_bubble_but_not_up_to_spray(column, top):
    fill = np.zeros((4, 8))
    fill[:, : len(column)] = column
    assert measure.column_height(Simulation(Case(Grid((4, 8), (4, 8)), fill=fill))) == top
