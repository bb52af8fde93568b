"""Moving tanks, patches, signals, drag and waves, against exact solutions."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from nn4pdes import (
    Beach,
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    Harmonic,
    Inlet,
    Motion,
    NoSlip,
    Open,
    Porous,
    Scheme,
    Series,
    Simulation,
    SimulationError,
    Slip,
    Sphere,
    Waves,
    cases,
    gauges,
    measure,
)
from validation import open_water

from ..helpers import assert_identical, difference, periodic

THIN = Fluid(1, 0)


def ran(case, until, **options):
    sim = Simulation(case, **options)
    sim.run(until)
    return sim


# Frames


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_swayed_tank(method, ndim):
    assert open_water.swayed_tank(method, 48, 0.7, ndim)["error"] < 0.05


def test_a_spun_cylinder(method):
    result = open_water.spun_cylinder(method, 16, 3)
    assert result["error"] < 0.25
    assert result["speed"] < (0.03 if method == "compressive" else 0.01)


@pytest.mark.parametrize("kind", ["harmonic", "series", "function"])
def test_free_fluid_stays_behind_a_tank_that_moves(kind):
    """In a periodic box nothing pushes it, so it keeps the tank's first velocity."""
    way, times = Harmonic((0.3, -0.1), 1.3, 0.4), np.linspace(0, 2, 200)
    signal = {"harmonic": way, "series": Series(times, way(times)), "function": lambda t: way(t)}
    case = Case(
        Grid((4, 4), (9, 9)), gravity=0, boundaries=periodic("xy"), frame=Motion(signal[kind])
    )
    sim = ran(case, 1, dtype="float64")
    speed = (way([1e-6, 1 + 1e-6]) - way([-1e-6, 1 - 1e-6])) / 2e-6
    np.testing.assert_allclose(sim.velocity[:, 0, 0], speed[0] - speed[1], rtol=0.01)


def test_a_tank_that_stops_at_once_throws_its_fluid_forward():
    frame = Motion(Series([0, 0.537], [(0, 0), (0.537, 0)]))
    case = Case(Grid((4, 4), (9, 9)), gravity=0, boundaries=periodic("xy"), frame=frame)
    np.testing.assert_allclose(ran(case, 1).velocity[0], 1, rtol=1e-4)


def test_heave_is_gravity_as_a_signal(method):
    heave = Harmonic((0, 0.01), 0.4)
    shaken = cases.dam_break(24, method=method, dt=0.002, frame=Motion(heave))
    felt = dataclasses.replace(
        shaken, frame=None, gravity=lambda t: 9.81 - heave(t)[1] * (5 * np.pi) ** 2
    )
    one, other = (ran(case, 0.15, dtype="float64") for case in (shaken, felt))
    assert difference(one.fraction, other.fraction) < 1e-3
    assert (
        difference(one.fraction, ran(dataclasses.replace(shaken, frame=None), 0.15).fraction) > 0.05
    )


def test_a_rolled_tank_has_its_gravity_turned():
    angle = np.array([0.3, -0.2, 0.5])
    rolled = cases.dam_break(12, 3, frame=Motion(rotation=tuple(angle)))
    turned = cases.dam_break(12, 3, gravity=Rotation.from_rotvec(-angle).apply((0, 0, -9.81)))
    assert difference(ran(rolled, 0.1).fraction, ran(turned, 0.1).fraction) < 1e-3


def test_fluid_in_a_round_tank_does_not_turn_with_it():
    grid, turn = Grid((48, 48), (1, 1)), Harmonic(0.3, 2, ramp=1)
    case = Case(
        grid,
        THIN,
        THIN,
        gravity=0,
        obstacle=np.hypot(*np.subtract(grid.mesh(), 0.5)) > 0.47,
        frame=Motion(rotation=turn),
    )
    sim = ran(case, 1, dtype="float64")
    spin = (turn(1 + 1e-6) - turn(1 - 1e-6)) / 2e-6
    assert measure.probe(sim, (0.7, 0.5)).velocity == pytest.approx((0, -0.2 * spin), abs=0.004)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_an_inertial_wave_has_its_frequency(axis):
    """Greenspan (1968): a mode of a spinning box whose wavenumber is at 45° swings at √2 × spin."""

    def amplitude(dt):
        across, other = (axis + 1) % 3, (axis + 2) % 3
        shape, size = [24, 24, 24], [1.0, 1.0, 1.0]
        shape[other], size[other] = 48, 48 / 24 * 4
        grid = Grid(shape, size)
        x = grid.mesh()
        velocity = np.zeros((3, *shape))
        velocity[across] = 1e-3 * np.sin(np.pi * x[across]) * np.cos(np.pi * x[axis])
        velocity[axis] = -1e-3 * np.cos(np.pi * x[across]) * np.sin(np.pi * x[axis])
        frame = Motion(rotation=Series([0, 9], np.outer([0, 9], np.eye(3)[axis])))
        case = Case(grid, THIN, THIN, 0, 0, None, velocity, scheme=Scheme(max_dt=dt), frame=frame)
        middle = tuple(24 if d == other else slice(None) for d in range(3))
        found = ran(case, 2, dtype="float64").velocity[across][middle]
        return (found * velocity[across][middle]).sum() / (velocity[across][middle] ** 2).sum()

    assert amplitude(0.05) == pytest.approx(math.cos(2 * math.sqrt(2)), abs=0.01)


def test_a_function_that_fails_leaves_the_run_whole():
    def gravity(t):
        return 9.81 if t < 0.05 or is_mended else math.nan

    is_mended = False
    case = cases.dam_break(16, gravity=gravity, gauges={"level": gauges.Level(0)})
    sim = Simulation(case)
    with pytest.raises(SimulationError, match=r"gravity at t = 0\.0\d+ s must be a finite"):
        sim.run(0.1)
    assert len(sim.history.time) == sim.steps + 1 > 1
    is_mended = True
    sim.run(0.1)
    assert_identical(sim, ran(case, 0.1))


# Patches


def pool(grid, sides, **changes):
    return Case(grid, boundaries={"xyz"[grid.ndim - 1] + "+": Open()} | sides, **changes)


JETS = {
    "slot": (Grid((24, 24), (1, 1)), "x-", Box((0, 0.503), (1, 0.611)), 0.108),
    "mirrored": (Grid((23, 24), (1, 1)), "x+", Box((0, 0.503), (1, 0.531)), 0.028),
    "round": (Grid((16, 17, 16), (1, 1, 1)), "y+", Sphere((0.43, 1, 0.5), 0.17), np.pi * 0.17**2),
    "rings": (Grid((24, 24), (1, 1), True), "y-", Box((0, 0), (0.21, 1)), np.pi * 0.21**2),
    "rim": (Grid((24, 24), (1, 1), True), "x+", Box((0, 0.3), (2, 0.4)), 0.2 * np.pi),
}


@pytest.mark.parametrize("name", JETS)
def test_a_patch_delivers_its_true_area(method, name):
    grid, side, where, area = JETS[name]
    sim = ran(pool(grid, {side: [NoSlip(), Inlet(0.5, where=where)]}, scheme=Scheme(method)), 0.4)
    assert measure.volume(sim) == pytest.approx(
        0.5 * area * 0.4, rel=2e-3 if name == "round" else 1e-5
    )
    assert measure.volume(sim) + measure.outflow(sim) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("kind", ["harmonic", "series", "function"])
@pytest.mark.parametrize("name", ["slot", "round", "rings"])
def test_a_discharge_that_varies_is_delivered(kind, name):
    grid, side, where, _ = JETS[name]
    pulse, times = Harmonic(0.01, 1), np.linspace(0, 0.5, 30)
    rate = {
        "harmonic": pulse,
        "series": Series(times, pulse(times)),
        "function": lambda t: pulse(t),
    }
    inlet = Inlet.discharge(rate[kind], where=where, profile=lambda *x: 1 + x[0] + x[-1])
    sim = ran(pool(grid, {side: inlet}, scheme=Scheme(max_dt=0.01)), 0.37)
    exact = 0.01 * (1 - math.cos(2 * math.pi * 0.37)) / (2 * math.pi)
    assert measure.volume(sim) == pytest.approx(exact, rel=3e-4)


def test_jets_of_liquid_and_gas_that_share_a_face():
    sides = {"y-": [Inlet(0.2, fraction=0), Inlet(1, where=Box((0.41, 0), (0.56, 1)))]}
    assert measure.volume(ran(pool(Grid((20, 20), (1, 1)), sides), 0.2)) == pytest.approx(
        0.03, rel=1e-5
    )


def test_the_obstacle_takes_nothing_from_a_discharge():
    sides = {"x-": Inlet.discharge(0.05, level=0.43)}
    sim = ran(pool(Grid((20, 20), (1, 1)), sides, obstacle=Box((0, 0), (1, 0.2))), 0.3)
    assert measure.volume(sim) == pytest.approx(0.015, rel=1e-5)


@pytest.mark.parametrize("is_pipe", [False, True])
def test_a_parabolic_inlet_is_poiseuilles_flow_from_the_start(is_pipe):
    inlet = Inlet(0.01, profile=lambda x, y: 1 - x**2)
    sides = {"x+": NoSlip(), "y-": inlet, "y+": Open(fraction=1)}
    grid = Grid((16, 24), (1, 1.5), is_pipe)
    sim = ran(Case(grid, Fluid(1, 1), Fluid(1, 1), 0, 0, Box((0, 0), (1, 2)), boundaries=sides), 5)
    assert difference(sim.velocity[1], 0.01 * (1 - grid.mesh()[0] ** 2)) < 0.005


@pytest.mark.parametrize(
    "whole", [Inlet((0.4, 0.1)), Open(0.3, 20), Open(fraction=1, pressure=500)], ids=repr
)
def test_constant_signals_change_nothing(method, whole):
    signals = {
        name: Series([0, 1], [value] * 2)
        for name in ("velocity", "level", "pressure")
        if (value := getattr(whole, name, None))
    }
    runs = [
        ran(
            cases.dam_break(20, boundaries={"x+": side, "y+": Open()}, method=method, dt=0.002),
            0.05,
            dtype="float64",
        )
        for side in (whole, dataclasses.replace(whole, **signals))
    ]
    # A patch fills the corners of its halo in another way.
    assert difference(runs[1].velocity, runs[0].velocity) < (
        1e-4 if "velocity" in signals else 1e-8
    )


def test_a_wall_keeps_its_rule_beside_a_patch():
    """Couette's flow, far from a hole that lets nothing through."""
    wall = NoSlip((1, 0), slip_length=0.25)
    sides = periodic("x") | {"y-": NoSlip(), "y+": [wall, Inlet(0, where=Box((0, 0), (0.2, 2)))]}
    sides["x-"] = sides["x+"] = Open()
    sim = ran(Case(Grid((128, 8), (32, 1)), Fluid(1, 1), Fluid(1, 1), 0, 0, boundaries=sides), 4)
    assert sim.velocity[0, 64] == pytest.approx(sim.case.grid.centres[1] / 1.25, abs=0.01)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_pool_rests_behind_a_hole_that_is_open_to_its_level(method, ndim):
    hole = Open(0.62, where=Sphere((0,) + (0.3,) * (ndim - 1), 0.2))
    fill = Box((0,) * ndim, (1,) * (ndim - 1) + (0.62,))
    sim = ran(
        pool(Grid((14,) * ndim, (1,) * ndim), {"x-": hole}, fill=fill, scheme=Scheme(method)), 1
    )
    assert abs(sim.velocity).max() < 1e-4


def test_a_tank_drains_through_a_slot_as_torricelli_has_it():
    """Kirchhoff's contraction is 0.61, and a jet that leaves at once has none."""
    sides = {"y-": Open(where=Box((0.45, 0), (0.55, 1)))}
    sim = ran(pool(Grid((40, 40), (1, 1)), sides, fill=Box((0, 0), (1, 0.8))), 1)
    lowest, highest = ((math.sqrt(0.8) - c * 0.1 * math.sqrt(9.81 / 2)) ** 2 for c in (1, 0.55))
    assert lowest < measure.volume(sim) < highest


def test_a_pressure_that_swings_drives_a_plug():
    push = Harmonic(3.0, 0.7, ramp=0.3)
    sides = {"x-": Open(pressure=push), "x+": Open()}

    def error(dt):
        case = Case(
            Grid((8, 2), (200, 50)), THIN, THIN, 0, 0, boundaries=sides, scheme=Scheme(dt=dt)
        )
        exact = solve_ivp(lambda t, _: push(t) / 200, (0, 1), [0], rtol=1e-9, atol=1e-12).y[0, -1]
        return abs(ran(case, 1, dtype="float64").velocity[0].mean() / exact - 1)

    assert error(0.01) < error(0.02) / 3 < 0.003


def test_a_basin_follows_the_tide():
    tide = Series([0, 10, 20, 30], [0.3, 0.33, 0.4, 0.42])
    case = pool(Grid((16, 24), (0.4, 0.6)), {"x+": Open(tide)}, fill=Box((0, 0), (1, 0.3)))
    assert measure.water_height(ran(case, 20), 0.1) == pytest.approx(0.4, abs=0.002)


def test_a_flume_holds_its_level(method):
    assert open_water.flume(method, 10, 0.23, 0.3)["error"] < 1 / 3


def test_inlets_of_a_closed_tank_must_go_on_balancing():
    stroke = Harmonic((0.1, 0), 1)
    case = Case(
        Grid((8, 8), (1, 1)), gravity=0, boundaries={"x-": Inlet(stroke), "x+": Inlet(stroke)}
    )
    assert ran(case, 0.25).velocity[0] == pytest.approx(0.1, rel=0.01)
    sides = {"x-": Inlet(0.1), "x+": Inlet(lambda t: -0.1 * (t < 0.5))}
    sim = Simulation(dataclasses.replace(case, boundaries=sides))
    with pytest.raises(SimulationError, match="no way out"):
        sim.run(1)
    sim.save("whole.checkpoint")


@pytest.mark.parametrize(
    ("sides", "message"),
    [
        ({"x-": [Slip(), Inlet(1, where=Box((0.5, 0), (1, 1)))]}, "covers none of the side"),
        ({"x-": Open(where=Box((0, 0.5), (1, 0.51)))}, "less than half of every face"),
        ({"x-": [Open(), NoSlip()]}, "where=shape"),
        ({"x-": Inlet(1, profile=lambda x, y: y * np.nan)}, "profile of the inlet at x-"),
        ({"x-": Inlet(1, profile=[1, 2])}, r"must have shape \(8,\)"),
        ({"x-": Inlet(Harmonic((1, 2, 3), 1))}, "a speed or 2 numbers"),
        ({"x-": Inlet(1, level=0.3), "y+": Slip()}, "no way out"),
        ({"x-": Waves(0.35, 1.2, 0.4, length=0.5)}, r"would break.* the limit is 0\.2\d+ m"),
        ({"x-": Waves(0.04, 1.2, 0.4)}, "the domain is 1 m long"),
        ({"x-": Waves(0.04, 1.2, 0.99, length=0.5)}, "above the domain"),
        ({"x-": Waves(0.04, 0.5, 0.4, current=-1)}, "against a current"),
        ({"x-": Waves(0.1, 5, 0.4, "stokes", length=0.5)}, "Ursell"),
        ({"x-": Waves(0.04, 1.2, 0.4, direction=0.3)}, "only on a 3D grid"),
        ({"y-": Beach(0.4, 0.2)}, "upright side"),
    ],
)
def test_bad_sides_are_refused(sides, message):
    with pytest.raises(CaseError, match=message):
        Simulation(pool(Grid((8, 8), (1, 1)), sides))


# Drag


@pytest.mark.parametrize("ndim", [2, 3])
def test_quadratic_drag_is_of_second_order(method, ndim):
    velocity, plug = np.array([0.6, -0.8, 0][:ndim]), Porous(Box((0,) * ndim, (9,) * ndim), 2, 3)

    def error(dt):
        grid, sides = Grid((2,) * ndim, (9,) * ndim), periodic("xyz"[:ndim])
        case = Case(
            grid, THIN, Fluid(2, 0), 0, 0, None, velocity, None, sides, Scheme(method, dt=dt), plug
        )
        exact = 1 / (4 * math.e - 3)
        return abs(ran(case, 1, dtype="float64").velocity[1].mean() / (-0.8 * exact) - 1)

    assert error(0.01) < error(0.02) / 3.3 < 0.002


@pytest.mark.parametrize("quadratic", [50, 1e5])
def test_a_plug_follows_forchheimers_law(quadratic):
    sides = {"x-": Open(pressure=2000, fraction=1), "x+": Open(fraction=1)}
    plug, full = Porous(Box((0.25, 0), (0.75, 1)), 1000, quadratic), Box((0, 0), (1, 1))
    sim = ran(
        Case(Grid((16, 2), (1, 0.1)), gravity=0, fill=full, boundaries=sides, absorption=plug), 3
    )
    exact = brentq(lambda u: 0.5 * (1000 + quadratic * 1000 * u) * u - 2000, 0, 9)
    assert sim.velocity[0].mean() == pytest.approx(exact, rel=0.01)


# Waves


@pytest.mark.parametrize("mirrored", [False, True])
def test_regular_waves(method, mirrored):
    result = open_water.regular_waves(method, 3, 2, 14, mirrored)
    assert abs(result["height_error"]) < (0.15 if method == "compressive" else 0.03)
    assert result["reflection"] < 0.02
    assert abs(result["drift"]) < 0.02


def flume(waves, length=8, current=0, **changes):
    sides = {"x-": waves, "x+": Beach(0.4, 2, current), "y+": Open()}
    places = {f"at {x}": gauges.Level(x) for x in (3, 3.5, 5)}
    fill = Box((0, 0), (length, 0.4))
    return Case(
        Grid((40 * length, 44), (length, 0.55)),
        fill=fill,
        boundaries=sides,
        gauges=places,
        **changes,
    )


def first_harmonic(history, period):
    end = float(history.time[-1])
    last = history.interp(time=np.linspace(end - 2 * period, end, 100, endpoint=False))
    return last.to_array().values @ np.exp(2j * np.pi * last.time.values / period) / 50


@pytest.mark.parametrize(("theory", "current"), [("linear", 0), ("stokes", 0.2), ("stream", -0.15)])
def test_waves_on_a_current_have_their_height_and_dopplers_length(theory, current):
    case = flume(Waves(0.03, 1.1, 0.4, theory, current), 8, current, velocity=(current, 0))
    first = first_harmonic(ran(case, 14).history, 1.1)
    k = brentq(
        lambda k: math.sqrt(9.81 * k * math.tanh(0.4 * k)) + k * current - 2 * np.pi / 1.1, 1, 9
    )
    assert abs(first) == pytest.approx(0.015, rel=0.04)
    assert np.angle(first[1] / first[0]) == pytest.approx(0.5 * k, rel=0.015)


@pytest.mark.parametrize("height", [0.04, 0.12])
def test_a_solitary_wave_keeps_its_form_and_leaves(height):
    history = ran(flume(Waves.solitary(height, 0.4, length=2.5), 10), 14).history - 0.4
    assert history.max().to_array().values == pytest.approx(height, rel=0.03)
    crests = history.idxmax("time").to_array().values
    assert 2 / (crests[2] - crests[0]) == pytest.approx(math.sqrt(9.81 * (0.4 + height)), rel=0.03)
    assert abs(history.sel(time=slice(12, 14))).max().to_array().max() < 0.06 * height


def test_a_random_sea_has_its_height():
    assert abs(open_water.random_sea("plic", 3, 60)["error"]) < 0.1


@pytest.mark.parametrize(("side", "along"), [("x-", 0), ("y+", 1)])
def test_oblique_waves_run_in_their_direction(side, along):
    k, angle = brentq(lambda k: 9.81 * k * math.tanh(0.3 * k) - (2 * np.pi) ** 2, 1, 9), 0.5
    order, width = slice(None, None, 1 - 2 * along), 2 * np.pi / (k * math.sin(angle))
    ends = [side, side[0] + "+-"[along]]
    sides = dict(zip(ends, [Waves(0.02, 1, 0.3, "linear", direction=angle), Beach(0.3, 1.5)]))
    places = [(4 - s, t)[order] if along else (s, t) for s, t in ((1.8, 1), (2.1, 1), (1.8, 1.3))]
    case = Case(
        Grid((*(64, 40)[order], 16), (*(4, width)[order], 0.4)),
        fill=Box((0, 0, 0), (9, 9, 0.3)),
        boundaries=sides | periodic("yx"[along]) | {"z+": Open()},
        gauges={f"at {place}": gauges.Level(*place) for place in places},
    )
    first = first_harmonic(ran(case, 7).history, 1)
    assert abs(first) == pytest.approx(0.01, rel=0.08)
    wavenumber = np.angle(first[1:] / first[0]) / 0.3
    assert wavenumber == pytest.approx((k * math.cos(angle), k * math.sin(angle)), rel=0.04)


def test_a_beach_takes_the_rings_of_a_splash():
    fill = Box((0, 0), (3, 0.3)) | Box((0, 0), (0.3, 0.36))
    sides = {"x+": Beach(0.3, 2), "y+": Open()}
    case = Case(
        Grid((90, 20), (3, 0.45), True),
        fill=fill,
        boundaries=sides,
        gauges={"axis": gauges.Level(0)},
    )
    sim = ran(case, 12)
    assert abs(sim.history["axis"].sel(time=slice(10, 12)) - 0.3).max() < 0.002
    assert measure.volume(sim) + measure.outflow(sim) == pytest.approx(
        np.pi * (2.7 + 0.09 * 0.06), rel=1e-6
    )
