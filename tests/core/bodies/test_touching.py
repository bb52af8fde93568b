"""Bodies that touch each other or a side, fixed or free."""

import itertools

import numpy as np
import pytest

from nn4pdes import (
    Body,
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    HalfSpace,
    Inlet,
    Motion,
    Open,
    Region,
    Simulation,
    SimulationError,
    Slip,
    Sphere,
    gauges,
)

from ...helpers import difference, periodic
from ..helpers import ran

H = 0.02


def pool(bodies, **more):
    more = {"fill": Box((0, 0), (0.45, 0.4)), "boundaries": {"y+": Open()}} | more
    return Case(Grid((50, 30), (1, 0.6)), bodies=bodies, **more)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("bed", "foot"), [(0.1, 0.1), (0.113, 0.113), (0.113, 0.05)])
def test_a_dam_on_a_bed_feels_no_lift(bed, foot, order):
    bodies = {"bed": Body(Box((-1, -1), (2, bed))), "dam": Body(Box((0.403, foot), (0.5, 0.55)))}
    sim = ran(pool(dict(list(bodies.items())[::order])), 0.1)
    depth, dam = 0.4 - bed, sim.bodies["dam"].force
    assert dam[0] == pytest.approx(9800 * depth**2 / 2, rel=0.01)
    assert abs(dam[1]) < 0.02 * dam[0]
    assert sim.bodies["bed"].force[1] == pytest.approx(-9800 * depth * 0.403, rel=0.015)


@pytest.mark.parametrize("overlap", [0, 0.03])
def test_a_beach_in_pieces_is_the_same_beach(overlap):
    beach, cuts = HalfSpace((0.3, 0.1), (-1, 4)), np.linspace(-0.013, 1.013, 8)
    pieces = {
        f"piece {k}": Body(beach & Box((low - overlap, -1), (high, 1)))
        for k, (low, high) in enumerate(itertools.pairwise(cuts))
    }
    whole, parts = (ran(pool(own), 0.3) for own in ({"beach": Body(beach)}, pieces))
    assert difference(parts.open_volume, whole.open_volume) < 0.01 + 2 * overlap
    total = sum(own.force for own in parts.bodies.values())
    np.testing.assert_allclose(total, whole.bodies["beach"].force, rtol=0.01)


def test_a_level_beside_a_wall_or_a_steep_bank_is_the_waters():
    for wall in (Box((0.5, -1), (0.7, 0.5)), HalfSpace((0.54, 0.6), (-8, 1))):
        places = {str(k): gauges.Level(x) for k, x in enumerate((0.5, 0.49, 0.48))}
        sim = Simulation(pool({"wall": Body(wall)}, fill=Box((0, 0), (1, 0.407)), gauges=places))
        np.testing.assert_allclose([sim.history[name][0] for name in places], 0.407, atol=0.1 * H)


def test_a_fixed_body_at_a_periodic_side_stays_as_it_is():
    bodies = {
        "slope": Body(HalfSpace((0.2, 0), (1, 1))),
        "float": Body(Sphere((0.85, 0.2), 0.07), 500, velocity=(0.1, 0)),
    }
    sim = Simulation(pool(bodies, fill=Box((0, 0), (1, 0.2)), boundaries=periodic("x")))
    before = np.array(sim.open_volume[-1])
    sim.step(5)
    assert before[:5].max() < 1 and np.array_equal(sim.open_volume[-1], before)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("slope", [0, 0.2])
def test_a_block_slides_on_a_table_without_friction(slope, dtype):
    def laid(shape):
        return shape.rotated(-slope, (0.1, 0.3))

    bodies = {
        "block": Body(
            laid(Box((0.05, 0.31), (0.25, 0.41))),
            2500,
            velocity=0.5 * np.array([np.cos(slope), -np.sin(slope)]),
        ),
        "table": Body(laid(Box((-1, -1), (2, 0.3)))),
    }
    speed = np.linalg.norm(
        ran(pool(bodies, fill=None, boundaries={}), 0.5, dtype=dtype).bodies["block"].velocity
    )
    assert speed == pytest.approx(0.5 + 9.81 * np.sin(slope) * 0.5, rel=0.02)


@pytest.mark.parametrize("floor", ["side", "obstacle", "body"])
def test_a_stone_lands_in_a_closed_tank_in_float64(floor):
    bed, bodies = Box((-1, -1), (2, 0.1)), {"stone": Body(Sphere((0.5, 0.3), 0.08), 2500)}
    bodies |= {"bed": Body(bed)} if floor == "body" else {}
    case = pool(
        bodies,
        fill=Box((0, 0), (1, 0.4)),
        boundaries={},
        obstacle=bed if floor == "obstacle" else None,
    )
    height = ran(case, 1.2, dtype="float64").bodies["stone"].position[1] - 0.1 * (floor != "side")
    assert height == pytest.approx(0.08 + H / 2, abs=0.15 * H)


def test_jammed_bodies_gain_no_energy():
    bodies = {
        "ball": Body(Sphere((0.26962, 0.44306), 0.14154), mass=56.6, free=["y"], wall=Slip()),
        "box": Body(Box((0.39425, 0.35019), (0.57284, 0.56257)), mass=37.9),
    }
    case = Case(Grid((18, 15), (0.61745, 0.72036)), boundaries={"y+": Open()}, bodies=bodies)
    history = ran(case, 0.5).history
    energy = sum(
        own.mass
        * (
            9.81 * history[f"{k}_position"][:, 1]
            + (history[f"{k}_velocity"] ** 2).sum("component") / 2
        )
        for k, own in bodies.items()
    )
    assert energy.max() < 1.01 * energy[0]


def test_a_heap_of_balls_settles_without_overlap():
    places = [
        (0.1 + 0.11 * (k % 8) + 0.03 * (k // 8 % 2), 0.07 + 0.11 * (k // 8)) for k in range(32)
    ]
    bodies = {str(k): Body(Sphere(own, 0.045), 2000) for k, own in enumerate(places)}
    found = ran(pool(bodies, fill=Box((0, 0), (1, 0.58)), liquid=Fluid(1000, 1)), 1).bodies
    centres = np.array([own.position for own in found.values()])
    apart = np.linalg.norm(centres - centres[:, None], axis=2) + np.eye(32)
    assert 0.09 < apart.min() < 0.09 + 0.6 * H and centres[:, 1].max() < 0.36


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_raft_drifts_out_through_an_open_side_and_on(ndim):
    def point(x, y, z):
        return (x, y, z) if ndim == 3 else (x, z)

    stream = point(0.4, 0, 0)
    raft = Body(Box(point(0.3, 0.06, 0.16), point(0.5, 0.26, 0.24)), 500, velocity=stream)
    case = Case(
        Grid(point(30, 16, 20), point(0.6, 0.32, 0.4)),
        fill=Box(point(0, 0, 0), point(1, 1, 0.2)),
        velocity=stream,
        bodies={"raft": raft},
        boundaries={
            "x-": Inlet(0.4, level=0.2),
            "x+": Open(level=0.2),
            "xyz"[ndim - 1] + "+": Open(),
        },
    )
    history = ran(case, 1.5).history
    assert history["raft_position"][-1, 0] > 0.9
    assert abs(history["raft_velocity"][:, 0] - 0.4).max() < 0.02
    assert abs(history["raft_position"][:, -1] - 0.2).max() < 0.2 * H
    assert abs(history["raft_rotation"]).max() < 0.05


def test_a_free_piston_cannot_start_into_sealed_fluid():
    piston = Body(Box((0.4, 0), (0.5, 0.6)), 500, velocity=(0.1, 0))
    with pytest.raises(CaseError, match="'piston' would crush"):
        Simulation(pool({"piston": piston}, boundaries={}))


@pytest.mark.parametrize("ripple", [0, 0.04])
def test_an_endless_bed_is_refused_only_if_it_would_lose_its_shape(ripple):
    bed = Region(lambda x, y: y - 0.1 - ripple * np.sin(25 * x))
    sides = {side: Open(fraction=1) for side in ("x-", "x+", "y+")}
    bodies = {"bed": Body(bed, motion=Motion(lambda t: (0.5 * t, 0)))}
    sim = Simulation(
        Case(
            Grid((20, 12), (0.4, 0.24)),
            fill=Box((0, 0), (1, 1)),
            gravity=0,
            bodies=bodies,
            boundaries=sides,
        )
    )
    if ripple:
        with pytest.raises(SimulationError, match="too far off to be sampled"):
            sim.run(2.5)
    else:
        sim.run(2.5)
    assert np.ptp(sim.open_volume.sum(1)) * H == pytest.approx(2 * ripple, abs=0.006)


@pytest.mark.parametrize(("width", "falls"), [(0.4, True), (0.12, False)])
def test_a_stone_leaves_through_an_open_patch_if_it_fits(width, falls):
    hole = Open(where=Box((0.5 - width / 2, -1), (0.5 + width / 2, 1)))
    stone = Body(Sphere((0.5, 0.3), 0.1), density=2500)
    case = Case(
        Grid((40, 24), (1, 0.6)), boundaries={"y-": hole, "y+": Open()}, bodies={"b": stone}
    )
    wanted = 0.3 - 9.81 * 0.5**2 / 2 if falls else 0.08
    assert ran(case, 0.5).bodies["b"].position[1] == pytest.approx(wanted, abs=0.02)
