"""Open sides, and their far field."""

import math

import numpy as np
import pytest

from nn4pdes import (
    AIR,
    WATER,
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    Inlet,
    NoSlip,
    Open,
    Region,
    Scheme,
    Series,
    Simulation,
    Sphere,
    gauges,
    measure,
)

FULL = Box((0, 0), (9, 9))


@pytest.mark.parametrize("gravity", [(0, -9.81), (3, 8), (2, -1, -9)])
@pytest.mark.parametrize("fraction", [0, 1])
def test_still_fluid_stays_still(method, gravity, fraction):
    ndim = len(gravity)
    grid = Grid((9, 8, 7)[:ndim], (1, 1.2, 0.8)[:ndim])
    sides = {a + s: Open(pressure=101325, fraction=fraction) for a in "xyz"[:ndim] for s in "-+"}
    fill = Box((0,) * ndim, (9,) * ndim) if fraction else None
    sim = Simulation(
        Case(grid, gravity=gravity, fill=fill, boundaries=sides, scheme=Scheme(method))
    )
    sim.run(2)
    assert abs(sim.velocity).max() < 1e-4
    depth = sum(g * (x - size * (g < 0)) for g, x, size in zip(gravity, grid.mesh(), grid.size))
    np.testing.assert_allclose(sim.pressure, 101325 + (1000 if fraction else 1) * depth, atol=0.05)


@pytest.mark.parametrize("gravity", [(0, -9.81), (1.5, -9), (-1, 9), (1, -0.7, -9)])
def test_a_pool_at_its_level_stays_still(method, gravity):
    ndim = len(gravity)
    point = (1, *[0.5] * (ndim - 2), 0.53)
    fill = Region(lambda *x: sum(g * (p - own) for g, p, own in zip(gravity, point, x)))
    sides, grid = {"x+": Open(level=0.53)}, Grid((10,) * ndim, (1,) * ndim)
    case = Case(grid, gravity=gravity, fill=fill, boundaries=sides, scheme=Scheme(method))
    sim = Simulation(case, dtype="float64")
    sim.run(1)
    assert abs(sim.velocity).max() < 1e-3


@pytest.mark.parametrize("depth", [0, 0.8])
def test_a_tank_fills_or_drains_to_the_level(method, depth):
    sides, fill = {"x+": Open(level=0.53), "y+": Open()}, Box((0, -1), (1, depth))
    case = Case(
        Grid((12, 12), (1, 1)), fill=fill, boundaries=sides, scheme=Scheme(method), absorption=2000
    )
    sim = Simulation(case)
    sim.run(12)
    assert measure.volume(sim) == pytest.approx(0.53, abs=0.01)
    assert measure.outflow(sim) == pytest.approx(depth - measure.volume(sim), abs=1e-5)


def test_a_flume_holds_its_level(method):
    sides = {"x-": Inlet(0.3), "x+": Open(level=0.5), "y+": Open()}
    lid, water = Box((0, 0.5), (0.1, 1)), Box((0, 0), (3, 0.5))
    case = Case(
        Grid((48, 16), (3, 1)),
        fill=water,
        velocity=(0.3, 0),
        obstacle=lid,
        boundaries=sides,
        scheme=Scheme(method),
    )
    sim = Simulation(case)
    sim.run(10)
    assert measure.water_height(sim, 1.5) == pytest.approx(0.5, abs=0.003)


def test_a_wake_draws_no_air_into_a_full_duct(method):
    sides, block = {"x-": Inlet(1), "x+": Open(fraction=1)}, Box((1, 0.78), (1.4, 1.18))
    sim = Simulation(
        Case(
            Grid((24, 24), (2, 2)),
            gravity=0,
            fill=FULL,
            obstacle=block,
            boundaries=sides,
            scheme=Scheme(method),
        )
    )
    backflow = []
    sim.run(4, 0.5, callback=lambda sim: backflow.append(sim.velocity[0, -1].min()))
    assert min(backflow) < 0
    assert sim.fraction[~sim.solid].min() > 1 - 1e-5


@pytest.mark.parametrize("ends", ["-+", "+-"])
@pytest.mark.parametrize("fraction", [0, 1])
def test_a_pressure_starts_a_pipe(method, ends, fraction):
    """Gas comes from rest, as Bernoulli has it. Liquid comes with the side's static pressure."""
    sides = {"y" + ends[0]: Open(None, 500, fraction), "y" + ends[1]: Open(fraction=fraction)}
    sim = Simulation(
        Case(
            Grid((2, 32), (0.1, 1)),
            Fluid(1000, 0),
            Fluid(1000, 0),
            gravity=0,
            fill=FULL if fraction else None,
            boundaries=sides,
            scheme=Scheme(method),
        )
    )
    for time in (1, 6):
        sim.run(time)
        speed = time / 2 if fraction else math.tanh(time / 2)
        np.testing.assert_allclose(sim.velocity[1], speed * int(ends[1] + "1"), rtol=0.01)


def test_a_pressure_drives_poiseuille_flow():
    sides = {"x-": Open(pressure=1, fraction=1), "x+": Open(fraction=1)}
    sides |= {"y-": NoSlip(), "y+": NoSlip()}
    sim = Simulation(
        Case(Grid((32, 16), (0.02, 0.01)), Fluid(1000, 0.3), gravity=0, fill=FULL, boundaries=sides)
    )
    sim.run(0.3)
    assert sim.velocity[0].mean() == pytest.approx(50 * 0.01**2 / (12 * 0.3), rel=0.015)
    ends = [measure.probe(sim, (x, 0.005)).pressure for x in (0, 0.02)]
    assert ends == pytest.approx([1, 0], abs=0.005)


def test_a_tank_drains_through_an_open_floor(method):
    sides, fill = {"y-": Open(), "y+": Open()}, Box((0, 0), (1, 0.8))
    sim = Simulation(
        Case(Grid((2, 40), (0.05, 1)), fill=fill, boundaries=sides, scheme=Scheme(method))
    )
    sim.run(0.25)
    assert measure.water_height(sim, 0.02) == pytest.approx(0.8 - 9.81 * 0.25**2 / 2, abs=0.005)


def drifting(method, ndim, rings=False, is_bubble=False):
    radius, speed, up = 1e-3, 0.05, "xyz"[ndim - 1]
    shape = (*[12 if rings else 24] * (ndim - 1), 24)
    grid = Grid(shape, [n * radius / 6 for n in shape], rings)
    ball = Sphere((*[0 if rings else 2.03 * radius] * (ndim - 1), 2 * radius), radius)
    sides = {up + "-": Open(fraction=int(is_bubble)), up + "+": Inlet(speed, int(is_bubble))}
    fill, stream = ~ball if is_bubble else ball, (*[0] * (ndim - 1), -speed)
    sim = Simulation(Case(grid, WATER, AIR, 0.07, 0, fill, stream, None, sides, Scheme(method)))

    def amount():
        return measure.bubble(sim).volume if is_bubble else measure.volume(sim)

    start, left = amount(), []
    for radii in (1.5, 2):
        sim.run(radii * radius / speed)
        left.append(amount() / start)
    return left


@pytest.mark.parametrize("is_bubble", [False, True])
def test_a_disc_drifts_through(method, is_bubble):
    segment = 1 / 3 - math.sqrt(3) / (4 * math.pi)
    assert drifting(method, 2, is_bubble=is_bubble) == pytest.approx([1 - segment, 0.5], abs=0.04)


@pytest.mark.parametrize(("ndim", "rings"), [(2, True), (3, False)])
def test_a_ball_drifts_through(ndim, rings):
    assert drifting("plic", ndim, rings) == pytest.approx([27 / 32, 0.5], abs=0.015)


def test_an_open_side_in_a_case_file():
    sides = {"x-": Open(0.3, -20), "x+": Open(fraction=1), "y+": Open()}
    case = Case(Grid((4, 4), (1, 1)), boundaries=sides, scheme=Scheme(max_dt=0.1), hold_weight=True)
    case.to_toml("case.toml")
    assert Case.from_toml("case.toml") == case


@pytest.mark.parametrize(
    "options",
    [{"level": math.nan}, {"pressure": "high"}, {"fraction": 2}, {"level": 1, "fraction": 1}],
)
def test_a_bad_open_side(options):
    with pytest.raises(CaseError, match=next(iter(options))):
        Open(**options)


def syrup_duct(sides, grid, **changes):
    full = Box((0,) * grid.ndim, (9,) * grid.ndim)
    return Case(grid, Fluid(1000, 40), fill=full, boundaries=sides, **changes)


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("up", [0, 1])
def test_levels_above_the_domain_drive_poiseuille_flow(ndim, sign, up):
    order, along = slice(None, None, 2 * up - 1), "yx"[up]
    grid = Grid((*(12, 10)[order], 1)[:ndim], (*(1, 0.25)[order], 0.05)[:ndim])
    levels = [x if sign < 0 else 0.25 - x for x in (3.1, 3)]
    sides = {along + end: Open(level=x) for end, x in zip("-+", levels)}
    sides |= {"xy"[up] + end: NoSlip() for end in "-+"}
    gravity = [0.0] * ndim
    gravity[up] = 9.81 * sign
    sim = Simulation(syrup_duct(sides, grid, gravity=gravity))
    sim.run(1.5)
    exact = 999 * 9.81 * 0.1 * 0.25**2 / (12 * 40)
    assert sim.velocity[1 - up].mean() == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("rings", [False, True])
@pytest.mark.parametrize("where", [None, Box((0, 0), (0.5, 9))])
def test_a_level_above_the_top_is_liquid_under_its_head(rings, where):
    def speeds(top):
        sides = {"y+": top, "y-": Open(), "x+": NoSlip()}
        sim = Simulation(syrup_duct(sides, Grid((8, 8), (1, 1), rings)), dtype="float64")
        sim.run(0.1)
        return sim.velocity

    pressed = speeds(Open(pressure=7 + 999 * 9.81 * 0.3, fraction=1, where=where))
    np.testing.assert_allclose(speeds(Open(1.3, 7, where=where)), pressed, atol=1e-6)


@pytest.mark.parametrize("level", [0.6, 30])
def test_water_from_a_high_reservoir_has_torricellis_speed(level):
    sides = {"x-": Open(level=level + 0.2), "x+": Open(level=level)}
    sim = Simulation(Case(Grid((8, 4), (1, 0.5)), fill=FULL, boundaries=sides))
    sim.run(5)
    assert sim.velocity[0] == pytest.approx(math.sqrt(2 * 9.81 * 0.2), rel=0.01)


def test_a_level_that_rises_through_the_top_keeps_adding_its_head():
    sides = {"x-": Open(level=Series([0, 4], [0.24, 1.04], "linear"))}
    case = syrup_duct(sides, Grid((12, 10), (1, 0.25)), gauges={"p": gauges.Pressure((0.5, 0.1))})
    sim = Simulation(case, dtype="float64")
    sim.run(3)
    read = sim.history["p"].sel(time=slice(1, 3))
    exact = 9.81 * (0.15 + 999 * (0.14 + 0.2 * read.time.values))
    assert read.values == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("side", ["x+", "y-"])
def test_a_level_below_the_domain_leaves_gas_beyond(side):
    def speeds(level):
        sides = {side: Open(level, 30), "y+": Open()}
        sim = Simulation(Case(Grid((8, 8), (1, 1)), boundaries=sides), dtype="float64")
        sim.run(0.5)
        return sim.velocity

    np.testing.assert_allclose(speeds(-0.5), speeds(None), atol=1e-9)
