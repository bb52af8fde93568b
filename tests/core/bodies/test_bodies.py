"""Smooth bodies, against exact solutions. validation/bodies.py has the finer runs."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from nn4pdes import (
    Body,
    Box,
    Case,
    Cylinder,
    Fluid,
    Grid,
    HalfSpace,
    Harmonic,
    Inlet,
    Motion,
    NoSlip,
    Open,
    Polygon,
    Scheme,
    Simulation,
    SimulationError,
    Slip,
    Sphere,
    gauges,
    measure,
)
from validation import bodies as flows

from ...helpers import difference, periodic

H, G = 0.01, 9.81
OIL, VOID = Fluid(1000, 1), Fluid(1e-6, 0)


def pool(bodies, level=0.163, shape=(48, 32), **more):
    more.setdefault("boundaries", {"xyz"[len(shape) - 1] + "+": Open()})
    grid = Grid(shape, np.multiply(shape, H))
    fill = Box((0,) * len(shape), (*grid.size[:-1], level))
    return Case(grid, fill=fill, bodies=bodies, **more)


def run(case, until, **options):
    sim = Simulation(case, **options)
    sim.run(until)
    return sim


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.floats(0, 3), st.floats(0, 0.01), st.sampled_from([(1, 1), (1, 2), (2, 2), (4, 4)]))
def test_a_sunk_body_has_its_volume_and_archimedes_force(angle, shift, finer):
    shape = Polygon([(0.15, 0.1), (0.3, 0.1), (0.27, 0.2), (0.15, 0.2)]).rotated(angle)
    case = pool({"b": Body(shape.translated((shift, 0.02)))}, 0.3)
    grid = Grid(np.multiply((48, 32), finer), case.grid.size)
    sim, cell = Simulation(dataclasses.replace(case, grid=grid)), grid.spacing[0] ** 2
    # The slant correction is exact on a plane, and the corners cost up to a quarter of a cell.
    # A sharp one is sealed, which takes up to half a cell but gives no buoyancy.
    sealed = cell / 2 * sim._engine.bodies[0].has_padding
    volume = (1 - sim.open_volume.astype(float)).mean() * 0.48 * 0.32
    assert volume == pytest.approx(0.0135, abs=cell / 4 + sealed)
    lift = (0, 1000 * G * 0.0135)
    np.testing.assert_allclose(sim.bodies["b"].force, lift, atol=1000 * G * cell / 4)
    assert abs(sim.bodies["b"].torque) < 132 * 0.02 * H


@pytest.mark.parametrize(("degrees", "ndim"), [(20, 2), (126, 2), (35, 3)])
def test_a_pool_on_a_beach_stays_still(degrees, ndim):
    assert flows.still_beach("plic", degrees, 0.107, ndim, 8 / (ndim - 1) ** 2)["speed"] < 2e-5


@pytest.mark.parametrize(("kind", "density"), [("box", 0.3), ("ball", 0.5)])
def test_a_float_stays_at_rest(kind, density):
    assert flows.float_at_rest("plic", kind, density)["speed"] < 3e-4


@pytest.mark.parametrize("method", ["plic", "thinc"])
@pytest.mark.parametrize("kind", ["box", "ball"])
@pytest.mark.parametrize("density", [0.05, 0.9])
def test_draught(method, kind, density):
    assert abs(flows.draught(method, kind, density)["error"]) < 0.1


@pytest.mark.parametrize("kind", ["cylinder", "rings"])
def test_added_mass(kind):
    result = flows.added_mass("plic", kind)
    assert abs(result["error"]) < 0.01
    assert abs(result["damping"]) < 0.015


def test_drag():
    assert abs(flows.schaefer_turek("plic", 10)["error"]) < 0.025


@pytest.mark.parametrize(("viscosity", "slip"), [(0.1, 0), (1000, 0), (1, 0.2)])
def test_the_torque_of_couette_flow(viscosity, slip):
    assert max(map(abs, flows.couette("plic", 12, viscosity, slip).values())) < 0.025


@pytest.mark.parametrize("density", [2, 0.01])
def test_a_sphere_in_a_tube_of_syrup(density):
    assert abs(flows.settling("plic", 6, 10, density)["error"]) < 0.03


@pytest.mark.parametrize("offset", [0.0, 0.3, 0.5, 0.8])
def test_poiseuille_flow_between_walls_off_the_grid(offset):
    low, high, fluid = (3 + offset) * H, 0.194, Fluid(1000, 5)
    walls = {"low": Body(HalfSpace((0, low), (0, 1))), "high": Body(HalfSpace((0, high), (0, -1)))}
    case = pool(walls, 1, (8, 24), liquid=fluid, gravity=(1, 0), boundaries=periodic("x"))
    sim = run(case, 6)
    flow = (sim.velocity[0] * sim.open_volume).mean(0).sum() * H
    assert flow == pytest.approx(200 * (high - low) ** 3 / 12, rel=0.02)
    drag = sim.bodies["low"].force[0] + sim.bodies["high"].force[0]
    assert drag == pytest.approx(1000 * 0.08 * (high - low), rel=0.02)


@pytest.mark.parametrize("share", [0.5, 0.001])
def test_a_light_cylinder_starts_as_potential_flow_has_it(share):
    bodies = {
        "wall": Body(~Sphere((0.26, 0.26), 0.24)),
        "b": Body(Sphere((0.26, 0.26), 0.08), 1000 * share),
    }
    sim = run(pool(bodies, 1, (52, 52), boundaries={}), 0.02)
    exact = G * (1 - share) / (share + 1.25)
    assert sim.bodies["b"].velocity[1] == pytest.approx(0.02 * exact, rel=0.01)


@pytest.mark.parametrize("method", ["plic", "thinc"])
def test_a_plunge_keeps_the_liquid(method):
    assert flows.plunge(method, 0.4)["drift"] < 1e-6


def test_a_pool_apart_keeps_its_own():
    bodies = {
        "wall": Body(Box((0.3, 0), (0.34, 0.32))),
        "b": Body(Sphere((0.15, 0.25), 0.05), 700),
    }
    sim = Simulation(pool(bodies))
    before = (sim.fraction * sim.open_volume)[32:].sum()
    sim.run(1)
    assert (sim.fraction * sim.open_volume)[32:].sum() == pytest.approx(before, rel=1e-5)


def test_kramers_sphere():
    result = flows.kramer("plic", 0.1, 8)
    assert abs(result["period_error"]) < 0.02
    assert abs(result["extreme_error"]) < 0.04


def test_a_pistons_waves():
    assert abs(flows.piston("plic", 1, 16, True)["error"]) < 0.03


@pytest.mark.parametrize("angle", [60, 120])
def test_a_drop_finds_its_angle_on_a_slanted_body(angle):
    assert abs(flows.wetted("plic", angle, 20, 8)["error"]) < 4


def test_a_contact_line_pulls_on_a_body():
    """A plate through a surface, with no gravity: twice the tension times the angle's cosine."""
    plate = Body(Box((0.22, -1), (0.26, 1)), wall=Slip(60))
    case = pool({"b": plate}, liquid=Fluid(1000, 5), surface_tension=1, gravity=0)
    assert run(case, 6).bodies["b"].force[1] == pytest.approx(-1, rel=0.1)


def in_a_void(body, shape=(24, 24, 24), **more):
    more = {"gravity": 0, "scheme": Scheme(max_dt=0.01)} | more
    return Case(Grid(shape, np.multiply(shape, H)), VOID, VOID, bodies={"b": body}, **more)


def test_a_tumbling_brick_follows_eulers_equations():
    sides, spin = np.array([0.12, 0.08, 0.05]), (0.4, 3, 0.4)
    sim = run(in_a_void(Body(Box(0.12 - sides / 2, 0.12 + sides / 2), 1000, spin=spin)), 2)
    inertia = (sides @ sides - sides**2) / 12

    def rates(_, y):
        change = [*(y[6] * y[:3] + np.cross(y[3:6], y[:3])), -y[3:6] @ y[:3]]
        return [*(np.cross(inertia * y[:3], y[:3]) / inertia), *np.divide(change, 2)]

    end = solve_ivp(rates, (0, 2), [*spin, 0, 0, 0, 1], rtol=1e-9).y[:, -1]
    turn = Rotation.from_quat(end[3:])
    assert (Rotation.from_rotvec(sim.bodies["b"].rotation) * turn.inv()).magnitude() < 0.02
    np.testing.assert_allclose(sim.bodies["b"].spin, turn.apply(end[:3]), atol=0.03)


def test_a_load_swings_a_body_at_second_order():
    def spring(_, state):
        return -80 * (state.position - 0.12), -0.9 * state.rotation

    def error(dt):
        body = Body(Sphere((0.14, 0.12), 0.04), mass=5, inertia=0.1, spin=1.5, load=spring)
        found = run(in_a_void(body, (24, 24), scheme=Scheme(dt=dt)), 2, dtype="float64").history
        swing = found["b_position"][:, 0] - 0.12 - 0.02 * np.cos(4 * found.time)
        return max(
            abs(swing).max() / 0.02, abs(found["b_rotation"] / 0.5 - np.sin(3 * found.time)).max()
        )

    assert error(0.01) < min(error(0.02) / 3, 1e-3)


def test_a_body_keeps_still_in_the_world_while_its_tank_turns():
    frame = Motion(Harmonic((0.01, 0, 0.01), 1, ramp=0.5), Harmonic((0.2, -0.3, 0.5), 1, ramp=0.5))
    brick = Body(Box((0.1, 0.09, 0.1), (0.18, 0.15, 0.14)), 1000)
    turn = Rotation.from_rotvec(frame.rotation(1.25))

    def errors(step):
        state = run(in_a_void(brick, frame=frame, scheme=Scheme(max_dt=step)), 1.25).bodies["b"]
        place = turn.apply(state.position - 0.12) + 0.12 + frame.translation(1.25)
        turned = turn * Rotation.from_rotvec(state.rotation)
        return np.array([np.linalg.norm(place - (0.14, 0.12, 0.12)), turned.magnitude()])

    # The Coriolis force is of first order.
    coarse, fine = errors(0.008), errors(0.004)
    assert (fine < (0.1 * H, 0.005)).all()
    assert (fine < 0.5 * coarse).all()


def test_a_path_is_followed_exactly():
    path = Motion(Harmonic((0.03, 0.01), 1), Harmonic(0.5, 2), about=(0.2, 0.1))
    found = run(pool({"b": Body(Sphere((0.25, 0.1), 0.04), motion=path)}), 0.7).history
    angle, rate = path.rotation(found.time), 0.5 * np.pi * np.cos(np.pi * found.time)
    arm = 0.05 * np.stack([np.cos(angle), np.sin(angle)], 1)
    np.testing.assert_allclose(found["b_position"], arm + path.about + path.translation(found.time))
    np.testing.assert_allclose(found["b_spin"], rate, atol=2e-3)


def test_the_force_is_what_moves_it():
    body = Body(Box((0.15, 0.15), (0.3, 0.22)).rotated(0.2), mass=6, free=["y", "rotation"])
    case = pool(
        {"b": body}, liquid=OIL, gauges={"load": gauges.Force("b")}, scheme=Scheme(dt=0.004)
    )
    found = run(case, 0.6).history
    impulse = (found["load"][:, 1] - 6 * G).integrate("time")
    assert float(impulse) == pytest.approx(6 * float(found["b_velocity"][-1, 1]), abs=0.01)
    assert np.ptp(found["b_position"][:, 0].values) == 0


def test_bodies_come_to_rest_on_each_other_and_on_the_obstacle():
    bodies = {
        "low": Body(Box((0.05, 0.02), (0.25, 0.08)), 3000),
        "high": Body(Box((0.1, 0.15), (0.2, 0.21)).rotated(0.05), 3000),
        "ball": Body(Sphere((0.39, 0.2), 0.05), 3000, free="y"),
    }
    sim = run(pool(bodies, liquid=OIL, obstacle=Box((0.3, 0), (1, 0.06))), 2.5)
    heights = [state.position[1] for state in sim.bodies.values()]
    np.testing.assert_allclose(heights, [0.035, 0.1, 0.115], atol=0.1 * H)


def test_colliding_bodies_share_their_momentum():
    bodies = {
        "a": Body(Sphere((0.08, 0.12), 0.04), mass=1, velocity=(0.3, 0)),
        "b": Body(Box((0.16, 0.08), (0.24, 0.16)), mass=2),
    }
    case = dataclasses.replace(in_a_void(bodies["a"], (48, 24)), bodies=bodies)
    a, b = run(case, 0.6).bodies.values()
    assert a.velocity[0] + 2 * b.velocity[0] == pytest.approx(0.3, rel=1e-3)
    assert a.velocity[0] == pytest.approx(0.1, abs=0.01)
    assert b.position[0] - a.position[0] > 0.08


def test_a_light_body_leaves_the_floor_and_rests_under_the_lid():
    sim = run(pool({"b": Body(Box((0.2, 0), (0.3, 0.06)), 20)}, 1, liquid=OIL, boundaries={}), 3)
    assert sim.history["b_position"][0, 1] == pytest.approx(0.035, abs=1e-4)
    assert sim.bodies["b"].position[1] == pytest.approx(0.285, abs=0.1 * H)


def test_a_float_rides_a_stream_through_a_periodic_side():
    body = Body(Box((0.35, 0.113), (0.45, 0.213)), 500.5, free=("x", "y"), velocity=(0.3, 0))
    sim = run(pool({"b": body}, velocity=(0.3, 0), boundaries=periodic("x")), 2)
    np.testing.assert_allclose(sim.bodies["b"].position, (1, 0.163), atol=0.02 * H)


def test_hold_weight_holds_up_a_body_too():
    ball = Body(Sphere((0.24, 0.16), 0.06), 3000)
    sim = run(pool({"b": ball}, 1, boundaries=periodic("xy"), hold_weight=True), 0.1)
    of_fluid = 1000 * H * H * (sim.velocity[1] * sim.open_volume).sum()
    assert of_fluid == pytest.approx(
        -3000 * np.pi * 0.06**2 * sim.bodies["b"].velocity[1], rel=0.02
    )


def test_mirror_images_and_slabs_agree():
    def after(low, high, angle, shape):
        body = Body(Box(low, high).rotated(angle), 400)
        return run(pool({"b": body}, shape=shape, liquid=OIL), 0.4, dtype="float64")

    one = after((0.1, 0.15), (0.25, 0.22), 0.3, (48, 32))
    other = after((0.23, 0.15), (0.38, 0.22), -0.3, (48, 32))
    slab = after((0.1, 0, 0.15), (0.25, H, 0.22), (0, -0.3, 0), (48, 1, 32))
    assert difference(other.velocity[1, ::-1], one.velocity[1]) < 1e-5
    np.testing.assert_allclose(
        slab.bodies["b"].position[::2], one.bodies["b"].position, atol=0.05 * H
    )


def test_a_quarter_on_planes_of_symmetry_floats_as_a_ring_does():
    def heave(grid, free):
        ball = Body(Sphere((0,) * (grid.ndim - 1) + (0.18,), 0.08), 500, free=free)
        case = dataclasses.replace(pool(None, shape=grid.shape), grid=grid, bodies={"b": ball})
        return run(case, 0.3).bodies["b"].position[-1]

    quarter = heave(Grid((24, 24, 30), (0.24, 0.24, 0.3)), "z")
    assert quarter == pytest.approx(heave(Grid((27, 30), (0.27, 0.3), True), None), abs=0.1 * H)


def test_bodies_that_touch_leave_no_slit():
    halves = {"a": Body(Box((0.2, 0), (0.25, 0.083))), "b": Body(Box((0.2, 0.083), (0.25, 0.3)))}
    sim = run(dataclasses.replace(pool(halves), fill=Box((0, 0), (0.2, 0.163))), 1)
    assert (sim.fraction * sim.open_volume)[23:].sum() == 0
    assert abs(sim.velocity).max() < 1e-4


def test_gauges_see_the_bodies():
    bodies = {"bed": Body(HalfSpace((0, 0.05), (-0.4, 1))), "pipe": Body(Sphere((0.1, 0.15), 0.03))}
    places = {"wet": 0.2, "dry": 0.45, "over": 0.1}
    own = {name: gauges.Level(x) for name, x in places.items()} | {"wall": gauges.Force("x-")}
    found = run(pool(bodies, 0.213, gauges=own, boundaries={}), 0.2).history.isel(time=-1)
    levels = [float(found[name]) for name in places]
    np.testing.assert_allclose(levels, [0.213, 0.23, 0.213], atol=0.01 * H)
    # The pressure counts from the gas at the top, on the side and on the bed alike.
    assert -float(found["wall"][0]) == pytest.approx(float(found["bed_force"][0]), rel=1e-3)
    thrust = 0.5 * 1000 * G * 0.163**2
    assert [-float(found["wall"][0]), float(found["bed_force"][0])] == pytest.approx(
        [thrust] * 2, rel=0.02
    )


def test_a_discharge_passes_the_part_of_its_side_that_is_open():
    bed = Body(HalfSpace((0, 0.043), (0, 1)))
    sides = {"x-": Inlet.discharge(0.01, level=0.163), "y+": Open()}
    sim = Simulation(pool({"bed": bed}, boundaries=sides))
    before = measure.volume(sim)
    sim.run(0.5)
    assert measure.volume(sim) - before == pytest.approx(0.005, rel=1e-4)


@pytest.mark.parametrize("shape", [Box((-1, -1), (0.1, 1)), Box((0.2, 0), (0.25, 0.32))])
def test_a_path_that_would_crush_the_fluid_is_refused_and_the_run_is_kept(shape):
    path = Motion(lambda t: (0.1 * max(t - 0.2, 0), 0))
    sim = Simulation(pool({"ram": Body(shape, motion=path)}, boundaries={}))
    for _ in range(2):
        with pytest.raises(SimulationError, match="body 'ram' would crush"):
            sim.run(1)
    assert 0.18 < sim.time == sim.history.time[-1] < 0.22
    assert abs(sim.velocity).max() < 0.01
    sim.save("kept")


def test_a_free_body_with_no_room_is_named():
    bodies = {
        "ram": Body(Box((0.05, 0.05), (0.15, 0.2)), motion=Motion(lambda t: (0.2 * t, 0))),
        "box": Body(Cylinder((0.36, 0.1), (0.44, 0.1), 0.03), 1000, free="x"),
    }
    with pytest.raises(SimulationError, match="'box' is being crushed"):
        run(pool(bodies), 2)


def test_a_slip_wall_has_no_friction_and_a_rough_one_has():
    def speed(wall):
        bed = Body(HalfSpace((0, 0.043), (0, 1)), wall=wall)
        case = pool({"bed": bed}, liquid=OIL, velocity=(0.2, 0), boundaries=periodic("x"))
        return run(case, 1).velocity[0, 0, 5]

    assert speed(Slip()) == pytest.approx(0.2, rel=1e-4)
    assert speed(NoSlip()) == pytest.approx(0.2 * 0.012 / np.sqrt(np.pi * 1e-3), rel=0.05)
