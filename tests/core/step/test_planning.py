"""The step allows for what is about to act."""

import dataclasses
import math

import numpy as np
import pytest

from nn4pdes import (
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
    Simulation,
    SimulationError,
    Sphere,
    cases,
    measure,
)

from ...helpers import assert_identical, difference, periodic

HONEY = Fluid(1400, 10)


def overshoot(sim):
    return abs(sim.fraction - 0.5).max() - 0.5


def idle(ndim=2, **changes):
    grid, full = Grid((8,) * ndim, (0.1,) * ndim), Box((0,) * ndim, (1,) * ndim)
    return dataclasses.replace(
        Case(grid, gravity=0, fill=full, boundaries=periodic("x")), **changes
    )


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("speed", [0.1, -10])
def test_a_sliding_wall(method, ndim, speed):
    lid = {"y+": NoSlip((speed, 0, speed)[:ndim])}
    half = Box((0,) * ndim, (0.05, 1, 1)[:ndim])
    sim = Simulation(
        idle(ndim, gas=Fluid(900, 1), fill=half, boundaries=lid, scheme=Scheme(method))
    )
    sim.step()
    assert sim.statistics.dt < 0.0125 / abs(speed)
    sim.step(20)
    assert overshoot(sim) < 1e-5


def pushed_slug(**scheme):
    """A thin slug in a long pipe of air: far lighter than the first guess has it."""
    sides = {"x-": Open(pressure=1000), "x+": Open()}
    fill = Box((0.2, 0), (0.22, 1))
    return Case(
        Grid((200, 1), (2, 0.01)), gravity=0, fill=fill, boundaries=sides, scheme=Scheme(**scheme)
    )


def test_a_step_that_is_too_long_is_taken_again(method):
    sim = Simulation(pushed_slug(method=method, courant=0.2 if method == "compressive" else None))
    guess, start = min(sim.statistics.limits.values()), measure.centroid(sim)[0]
    sim.step()
    assert sim.statistics.dt < guess / 1.5
    assert overshoot(sim) < 1e-5
    fall = 1000 / (0.02 * 999 + 2) * sim.time**2 / 2
    assert measure.centroid(sim)[0] - start == pytest.approx(fall, rel=0.3)


def test_a_fixed_step_that_is_too_long_is_refused_before_it_acts(method):
    sim = Simulation(pushed_slug(method=method, dt=0.05))
    before = sim.fraction.copy()
    with pytest.raises(SimulationError, match="flow's speed; a safe dt is"):
        sim.step()
    assert sim.time == 0
    np.testing.assert_array_equal(sim.fraction, before)
    assert not sim.velocity.any()


@pytest.mark.parametrize("source", ["inlet", "open", "edit"])
def test_honey_that_has_just_arrived(method, source):
    def poured(max_dt):
        side = {"inlet": Inlet(0.2), "open": Open(pressure=20, fraction=1), "edit": NoSlip()}
        sides = {"x-": side[source], "x+": Open(), "y-": NoSlip(), "y+": NoSlip()}
        scheme = Scheme(method, max_dt=max_dt)
        sim = Simulation(
            Case(
                Grid((8, 6), (0.08, 0.06)),
                HONEY,
                gravity=(0, -0.5),
                boundaries=sides,
                scheme=scheme,
            )
        )
        if source == "edit":
            sim.step(3)
            sim.time = 0
            with sim.edit() as fields:
                fields.fraction[:4, :4] = 1
        sim.run(0.25)
        return sim

    sim, careful = poured(None), poured(2e-4)
    # With 10 to 20 steps against 1,250, the centroid is within a tenth of a cell. The one exception
    # is "compressive" behind the open side, at 1.06e-3 m; the next is "thinc" there, at 0.82e-3 m.
    most = 1.2e-3 if (method, source) == ("compressive", "open") else 1e-3
    assert measure.centroid(sim) == pytest.approx(measure.centroid(careful), abs=most)
    # The energy swings by a third as the front crosses each of these few cells.
    assert 0.5 < measure.kinetic_energy(sim) / measure.kinetic_energy(careful) < 2


def test_max_dt(method):
    sim = Simulation(idle(scheme=Scheme(method, max_dt=0.03)))
    sim.run(0.3)
    assert sim.steps == 10
    free, capped = (Simulation(cases.dam_break(16, method=method, max_dt=m)) for m in (None, 1))
    for each in (free, capped):
        each.step(10)
    assert_identical(free, capped)
    for bad in ({"max_dt": 0}, {"max_dt": math.nan}, {"max_dt": 0.1, "dt": 0.2}):
        with pytest.raises(CaseError, match="max_dt"):
            Scheme(**bad)


def test_a_force_that_starts_from_nothing_is_not_stepped_over(method):
    sim = Simulation(idle(scheme=Scheme(method)))

    def push(sim):
        sim.set_body_force((1000 * math.sin(2 * math.pi * sim.time), 0))

    push(sim)
    sim.run(0.5, each_step=push)
    assert sim.steps >= 100
    np.testing.assert_allclose(sim.velocity[0], 1 / math.pi, rtol=1e-3)


def test_watching_changes_no_step_that_has_a_limit():
    plain, watched = (Simulation(cases.dam_break(16)) for _ in range(2))
    plain.run(0.1)
    watched.run(0.1, each_step=lambda sim: None)
    assert_identical(plain, watched)


def test_a_force_that_follows_the_state_is_of_second_order(method):
    def error(dt):
        sim = Simulation(idle(velocity=(0.1, 0), scheme=Scheme(method, dt=dt)), dtype="float64")
        for _ in range(round(1 / dt)):
            sim.set_body_force(-2000 * sim.velocity)
            sim.step()
        return abs(sim.velocity[0].mean() / (0.1 * math.exp(-2)) - 1)

    assert error(0.01) < error(0.02) / 3.5 < 0.001


def test_a_restoring_force_feeds_no_wave(method):
    grid, fill = Grid((24, 18), (1, 0.75)), Region(lambda x, y: y - 0.5 - 0.03 * np.cos(np.pi * x))

    def weigh(sim):
        density = 1 + 999 * sim.fraction
        sim.set_body_force([0 * density, -9.81 * density])

    def amplitude(gravity, hook):
        sim, sizes = Simulation(Case(grid, gravity=gravity, fill=fill, scheme=Scheme(method))), []
        mode = np.cos(np.pi * grid.centres[0])
        if hook:
            hook(sim)
        sim.run(
            4, 0.05, None, lambda s: sizes.append(abs(s.fraction.sum(1) @ mode)), each_step=hook
        )
        return max(sizes[-24:])

    start = abs(fill.fraction(grid).sum(1) @ np.cos(np.pi * grid.centres[0]))
    assert 0.95 * amplitude(9.81, None) < amplitude(0, weigh) < 1.02 * start


def test_a_sampled_force_goes_on_across_a_restart():
    def drive(sim, steps):
        for _ in range(steps):
            sim.set_body_force(-3000 * sim.velocity)
            sim.step()

    whole = Simulation(cases.dam_break(16))
    drive(whole, 5)
    whole.save("half")
    resumed = Simulation.load("half")
    for sim in (whole, resumed):
        drive(sim, 5)
    assert_identical(whole, resumed)


@pytest.mark.parametrize("depth", [0.02, 1, 30])
@pytest.mark.parametrize("sides", [{}, periodic("y")])
def test_the_depth_of_a_slab_sets_nothing(method, depth, sides):
    plane = Grid((20, 20), (0.02, 0.02))
    fill, options = Sphere((0.01, 0.012), 0.005).fraction(plane), {"scheme": Scheme(method)}
    flat = Simulation(Case(plane, surface_tension=0.07, fill=fill, **options))
    grid = Grid((20, 1, 20), (0.02, depth * 0.001, 0.02))
    options |= {"boundaries": sides, "velocity": (0, 5, 0)}
    slab = Simulation(Case(grid, surface_tension=0.07, fill=fill[:, None], **options))
    for sim in (flat, slab):
        sim.run(0.015)
    assert slab.steps == flat.steps
    assert difference(slab.fraction[:, 0], flat.fraction) < 0.02
    np.testing.assert_allclose(slab.velocity[1], 5 if sides else 0, rtol=1e-4)


def test_a_viscous_drop_keeps_a_steady_pressure():
    syrup, drop = Fluid(1000, 1000), Sphere((0.51, 0.48), 0.25)
    sim = Simulation(Case(Grid((32, 32), (1, 1)), syrup, syrup, 1, 0, drop))
    for _ in range(30):
        sim.step(7)
        assert sim.pressure[16, 16] - sim.pressure[0, 0] == pytest.approx(4, rel=0.02)


def test_a_very_short_step_still_finds_the_pressure():
    pool = Case(Grid((8, 8), (0.1, 0.1)), fill=Box((0, 0), (1, 0.05)), scheme=Scheme(max_dt=1e-6))
    sim = Simulation(pool)
    sim.set_body_force((3000, 0))
    sim.step(5)
    np.testing.assert_allclose(np.diff(sim.pressure, axis=0), 3000 * 0.0125, rtol=0.01)


@pytest.mark.parametrize("method", ["plic", "compressive"])
def test_a_film_of_tar_that_gathers_into_whole_cells(method):
    """Part of a cell of it is far less viscous than a whole one, so the stiffness leaps."""
    film = Box((0, 0), (1, 0.006))
    case = Case(
        Grid((8, 6), (0.08, 0.06)),
        Fluid(1000, 300),
        fill=film,
        gravity=(-9, -3),
        scheme=Scheme(method),
    )
    sim = Simulation(case, dtype="float64")
    start, energies = measure.energy(sim), []
    for _ in range(150):
        sim.step()
        energies.append(measure.energy(sim))
    assert max(energies) < 1.01 * start


def test_a_step_allows_for_the_speed_that_the_flow_is_gaining():
    grid, gravity = Grid((4, 4), (1, 1)), 3
    sim = Simulation(Case(grid, gravity=gravity, boundaries=periodic("xy")))
    sim.step(20)
    for _ in range(10):
        sim.step()
        step = sim.statistics.dt
        assert 0.69 < gravity * (sim.time - step / 2) * step / grid.spacing[1] < 0.7
