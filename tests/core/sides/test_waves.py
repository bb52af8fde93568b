"""Zones of waves over solid beds, between other fluids, and in tanks of some width."""

import dataclasses
import math
import re

import numpy as np
import pytest

from nn4pdes import (
    Beach,
    Body,
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    HalfSpace,
    Motion,
    Open,
    Simulation,
    SimulationError,
    Slip,
    Waves,
    gauges,
)
from nn4pdes._setup import headings

from ...helpers import assert_identical, periodic

OIL = Fluid(800, 1e-3)


def flume(waves, shape, size, top=None, **changes):
    """The gauges are in its middle fifth."""
    ndim, beach = len(shape), Beach(waves.depth, 0.35 * size[0], waves.current)
    places = np.linspace(0.42, 0.6, 4) * size[0]
    return Case(
        Grid(shape, size),
        fill=Box((0,) * ndim, (*size[:-1], waves.depth)),
        boundaries={"x-": waves, "x+": beach, "xyz"[ndim - 1] + "+": top or Open()},
        gauges={f"at {k}": gauges.Level(x, *[0.01] * (ndim - 2)) for k, x in enumerate(places)},
        **changes,
    )


def elevations(case, start, end):
    sim = Simulation(case)
    sim.run(end)
    levels = sim.history[list(case.gauges)].interp(time=np.linspace(start, end, 200))
    return levels.to_array().values - case.boundaries["x-"].depth


def slab(low, high, ndim=2):
    return Box((*[-1] * (ndim - 1), low), (*[99] * (ndim - 1), high))


@pytest.mark.parametrize(
    ("waves", "solids"),
    [
        (Waves(0.03, 1.5, 0.2), {"bodies": {"bed": Body(slab(-1, 0.3), wall=Slip())}}),
        (Waves(0.03, 1.5, 0.2, current=0.1), {"obstacle": slab(-1, 0.3)}),
        (Waves(0.03, 1.5, 0.2, "linear"), {"obstacle": slab(0.24, 0.3)}),
        (Waves.jonswap(0.03, 1.5, 0.2), {"obstacle": slab(-1, 0.3)}),
        (Waves.solitary(0.04, 0.2), {"obstacle": slab(-1, 0.3)}),
    ],
)
def test_a_raised_bed_is_as_good_as_the_floor(waves, solids):
    stream = {"velocity": (waves.current, 0)}
    plain = elevations(flume(waves, (75, 14), (6, 0.28), **stream), 0, 6)
    raised = flume(dataclasses.replace(waves, depth=0.5), (75, 29), (6, 0.58), **solids, **stream)
    assert np.ptp(plain) > 0.4 * waves.height
    assert abs(elevations(raised, 0, 6) - plain).max() < 0.02 * waves.height


def test_a_wall_in_the_zone_is_no_bed():
    waves, solid = Waves(0.03, 1.5, 0.5), slab(-1, 0.3, 3) | Box((-1, 0.08, -1), (9, 1, 1))
    case = flume(waves, (75, 2, 29), (6, 0.16, 0.58), obstacle=solid)
    assert np.ptp(elevations(case, 6, 7.5), axis=1) == pytest.approx(0.03, rel=0.04)


def test_waves_leave_a_sloping_bed_with_their_height():
    slope = HalfSpace((2, 0.3), (-0.05, 1)) & slab(-1, 0.3)
    case = flume(
        Waves(0.02, 1.5, 0.5), (90, 28), (7, 0.56), bodies={"bed": Body(slope, wall=Slip())}
    )
    assert np.ptp(elevations(case, 7, 8.5), axis=1) == pytest.approx(0.02, rel=0.04)


@pytest.mark.parametrize("is_body", [False, True])
@pytest.mark.parametrize(
    ("sides", "cause"),
    [
        ({"x-": Waves(0.02, 1, 0.35)}, "Waves at x- has a depth of 0.35 m.* stands at 0.5 m"),
        ({"x-": Waves(0.02, 1, 0.2)}, "Waves at x- has a depth of 0.2 m.* stands at 0.5 m"),
        ({"x+": Beach(0.2, 1)}, "Beach at x. has a depth of 0.2 m"),
        ({"x-": Waves(0.17, 1.5, 0.5)}, "would break.* in a depth of 0.2 m"),
    ],
)
def test_what_a_raised_bed_rules_out(sides, cause, is_body):
    solids = {"bodies": {"bed": Body(slab(-1, 0.3))}} if is_body else {"obstacle": slab(-1, 0.3)}
    with pytest.raises(CaseError, match=cause):
        Simulation(Case(Grid((40, 28), (4, 0.7)), fill=slab(-1, 0.5), boundaries=sides, **solids))


@pytest.mark.parametrize(("top", "theory"), [(Open(), "stream"), (Slip(), "linear")])
def test_waves_under_oil(top, theory):
    k, height = np.pi, 0.02
    above = math.tanh(0.3 * k) ** (1 if top == Open() else -1)
    period = 2 * np.pi / math.sqrt(0.2 * 9.81 * k / (1 / math.tanh(0.3 * k) + 0.8 * above))
    case = flume(Waves(height, period, 0.3, theory), (90, 30), (6, 0.6), top, gas=OIL)
    first = elevations(case, 6 * period, 7 * period)[:, :-1] @ np.exp(
        2j * np.pi * np.r_[:199] / 199
    )
    assert abs(first) * 4 / 199 == pytest.approx(height, rel=0.06)
    assert np.angle(first[1:] / first[:-1]).mean() == pytest.approx(0.36 * k, rel=0.04)


def test_a_solitary_wave_under_oil():
    case = flume(Waves.solitary(0.04, 0.15), (90, 30), (6, 0.6), Slip(), gas=OIL)
    assert elevations(case, 8, 16).max(1) == pytest.approx(0.04, rel=0.04)


def test_ripples_have_their_height():
    fluids = {"liquid": Fluid(1000, 1e-5), "gas": Fluid(1, 1e-7), "surface_tension": 0.072}
    case = flume(Waves(4e-4, 0.0865, 0.0082), (112, 20), (0.07, 0.01), **fluids)
    assert np.ptp(elevations(case, 0.5, 0.6), axis=1).mean() == pytest.approx(4e-4, rel=0.07)


def test_a_restart_finds_the_same_bed():
    case = flume(Waves(0.02, 3, 0.4), (60, 24), (6, 0.6), gas=OIL, obstacle=slab(-1, 0.2))
    sim = Simulation(case)
    sim.step(40)
    sim.save("waves.checkpoint")
    other = Simulation.load("waves.checkpoint")
    sim.step(20)
    other.step(20)
    assert_identical(sim, other)


def basin(waves, width, is_periodic):
    sides = {"x-": waves, "z+": Open()} | (periodic("y") if is_periodic else {})
    grid = Grid((12, max(round(width / 0.2), 1), 7), (2.4, width, 0.7))
    return Case(grid, fill=slab(-1, 0.5, 3), boundaries=sides)


@pytest.mark.parametrize("is_periodic", [False, True])
@pytest.mark.parametrize(
    "waves",
    [
        Waves(0.03, 1, 0.5, direction=-0.6),
        Waves.jonswap(0.03, 1, 0.5, direction=0.6),
        Waves.jonswap(0.03, 1, 0.5, spread=0.4),
    ],
)
def test_a_tank_too_narrow_names_a_width_that_fits(waves, is_periodic):
    with pytest.raises(CaseError, match="A width that fits") as caught:
        Simulation(basin(waves, 0.2, is_periodic))
    width = float(re.search(r"fits is (\S+) m", str(caught.value))[1])
    sim = Simulation(basin(waves, width, is_periodic))
    sums = np.zeros(2)
    for time in np.arange(2, 6, 0.2):
        sim.run(time)
        sums += ((sim.velocity[:2, 1:5] * sim.fraction[1:5]) ** 2).sum((1, 2, 3))
    across = math.atan(math.sqrt(sums[1] / sums[0]))
    # In these few seconds, linear theory gives this spread sea 0.26 rad.
    assert across == pytest.approx(abs(waves.direction) or 0.26, abs=0.12)


def test_a_stored_run_that_is_now_refused_still_opens(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(headings, "_fits", lambda *_: True)
        sim = Simulation(basin(Waves(0.03, 1, 0.5, direction=0.6), 0.2, True))
    sim.step(3)
    sim.save("turned.checkpoint")
    stored = Simulation.load("turned.checkpoint")
    assert_identical(sim, stored)
    with pytest.raises(SimulationError, match="A width that fits"):
        stored.step()


def test_waves_refuse_a_tank_that_changes_their_gravity():
    def run(way):
        sides = {"x-": Waves(0.02, 0.5, 0.3), "y+": Open()}
        fill, frame = Box((0, 0), (1, 0.3)), Motion(way)
        Simulation(Case(Grid((25, 15), (1, 0.6)), fill=fill, boundaries=sides, frame=frame)).run(
            0.7
        )

    with pytest.raises(SimulationError, match=r"makes it 14\.81 .* part of `gravity`"):
        run(lambda t: (0, 2.5 * t * t))
    run(lambda t: (t, 3 * t + 0.002 * np.sin(20 * t)))
