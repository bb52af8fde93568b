"""Coarse versions of validation/, and flows with exact solutions."""

import dataclasses
import math

import numpy as np
import pytest

from nn4pdes import (
    Box,
    Case,
    Fluid,
    Grid,
    Inlet,
    NoSlip,
    Open,
    Porous,
    Scheme,
    Simulation,
    Sphere,
    cases,
    measure,
)
from validation import flows

from ..helpers import difference, periodic


def test_column(method):
    result = flows.column(method)
    assert result["front_error"] < 0.03
    assert max(result["drift"], result["overshoot"]) < 1e-5
    assert result["thickness"] < 2
    assert result["energy_gain"] < 0.02


@pytest.mark.parametrize(("order", "diffusion_order"), [(1, 1), (2, 2), (3, 1)])
def test_column_at_other_orders(method, order, diffusion_order):
    result = flows.column(method, 128, 0.35, order=order, diffusion_order=diffusion_order)
    assert result["front_error"] < 0.03
    assert max(result["drift"], result["overshoot"]) < 1e-5


def test_column_3d(method):
    result = flows.column_3d(method, 32)
    assert abs(result["centroid_error"]) < 0.01
    assert result["asymmetry"] < 1e-3


@pytest.mark.parametrize(
    ("shape", "depth"), [((64, 64), 0.2), ((50, 41), 0.31), ((16, 16, 16), 0.256)]
)
def test_still_pool(method, shape, depth):
    assert max(flows.still_pool(method, shape, depth).values()) < 1e-3


def test_zalesaks_disk(method):
    cells, expected = (100, 0.032) if method != "compressive" else (128, 0.08)
    assert flows.carried_shape(method, "disk", cells)["error"] < 1.2 * expected


def test_martin_and_moyce(method):
    result = flows.martin_moyce(method, coarsen=4)
    assert result["height_error"] < 0.04
    assert result["lead"] < 0.4


@pytest.mark.parametrize("case", [1, 2])
def test_hysing(method, case):
    result = flows.hysing(method, case, 40)
    assert max(abs(result["speed_error"]), abs(result["centroid_error"])) < 0.02


def test_adelsberger(method):
    assert flows.adelsberger(method, 24, 1.0)["speed_error"] < 0.08


def test_small_bubble(method):
    """Mei, Klausner and Lawrence's (1994) drag law gives 0.0966 m/s."""
    result = flows.bubble(method, 0.5e-3, 24, 0.03)
    assert result["speed"] == pytest.approx(0.0966, rel=0.06)
    assert result["shed"] < 0.01


@pytest.mark.parametrize("method", ["plic", "thinc"])
def test_resting_drop(method):
    result = flows.resting_drop(method, 2, 16, 2000)
    assert abs(result["jump_error"]) < 0.005
    assert result["capillary_number"] < 1e-5


@pytest.mark.parametrize(("degrees", "shift"), [(0, 0), (0, 0.3), (0, 0.5), (17, 0), (45, 0)])
def test_drops_two_cells_apart_stay_apart(method, degrees, shift):
    result = flows.near_drops(method, degrees, shift)
    assert result["drops"] == 2
    assert result["speed"] < 0.03


@pytest.mark.parametrize(("speed", "level"), [(2, 0.5), (-3, 0.506), (0.5, 0.51)])
def test_a_wave_of_the_papers_method_rides_a_current(speed, level):
    result = flows.wave_on_current("compressive", speed, level)
    assert abs(result["change"]) < 0.1
    assert result["growth"] < 0.03


def test_the_papers_bubble_starts_to_rise_at_nearly_twice_gravity():
    """A sphere's added mass is half that of the water displaced, and a little more by a floor."""
    assert cases.paper_bubble().grid.shape == (256, 256, 512)
    sim = Simulation(cases.paper_bubble(8))
    assert measure.bubble(sim).volume == pytest.approx(math.pi / 6 * 2e-3**3, rel=0.01)
    sim.run(0.002)
    assert 1.5 < (measure.bubble(sim).centroid[2] - 2e-3) / (9.81 * sim.time**2 / 2) < 2


def test_resting_drop_3d(method):
    result = flows.resting_drop(method, 3, 8, 200)
    assert abs(result["jump_error"]) < 0.03
    assert result["moved"] < 0.1


def test_a_coarse_drop_does_not_propel_itself(method):
    """That of "thinc" wanders chaotically: by 0.02 to 0.3 cells, as the last digits change."""
    assert flows.resting_drop(method, 3, 5, 1500)["moved"] < (0.5 if method == "thinc" else 0.1)


def test_oscillating_drop(method):
    assert abs(flows.oscillating_drop(method, 16)["frequency_error"]) < 0.05


@pytest.mark.parametrize("model", range(2, 9))
def test_paper_models(model):
    result = flows.paper_model(model, 32)
    assert result["drift"] < 1e-5
    assert result["in_obstacle"] == 0


SYRUP = Fluid(1.0, 0.1)


def test_a_moving_wall_gives_couette_flow(method):
    sides = periodic("x") | {"y-": NoSlip(), "y+": NoSlip((1, 0))}
    case = Case(
        Grid((4, 16), (0.5, 1)), gas=SYRUP, gravity=0, boundaries=sides, scheme=Scheme(method)
    )
    sim = Simulation(case)
    sim.run(10)
    assert abs(sim.velocity[0] - case.grid.centres[1]).max() < 1e-3


def test_obstacles_give_poiseuille_flow(method):
    grid, walls = Grid((4, 24), (0.2, 1.2)), ~Box((-1, 0.1), (1, 1.1))
    sim = Simulation(
        Case(
            grid,
            gas=SYRUP,
            gravity=(1, 0),
            obstacle=walls,
            boundaries=periodic("xy"),
            scheme=Scheme(method),
        )
    )
    sim.run(10)
    y = grid.centres[1] - 0.1
    assert difference(sim.velocity[0, 0], (y * (1 - y) / 0.2).clip(0)) < 0.01


def test_pipe_flow(method):
    grid = Grid((16, 4), (1, 0.25), axisymmetric=True)
    sim = Simulation(
        Case(
            grid,
            gas=SYRUP,
            gravity=1,
            boundaries=periodic("y") | {"x+": NoSlip()},
            scheme=Scheme(method),
        )
    )
    sim.run(15)
    assert difference(sim.velocity[1, :, 0], (grid.centres[0] ** 2 - 1) / 0.4) < 0.01


@pytest.mark.parametrize("shape", [(48, 48), (96, 24)])
def test_taylor_green_vortex_decays_at_its_rate(method, shape):
    grid = Grid(shape, (2 * math.pi,) * 2)
    x, y = grid.mesh()
    velocity = np.array([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)])
    sim = Simulation(
        Case(
            grid,
            gas=SYRUP,
            gravity=0,
            velocity=velocity,
            boundaries=periodic("xy"),
            scheme=Scheme(method),
        )
    )
    sim.run(1)
    assert difference(sim.velocity, velocity * math.exp(-0.2)) < 0.02


def test_a_porous_plug_follows_darcys_law(method):
    case = Case(
        Grid((40, 4), (1, 0.1)),
        gravity=0,
        fill=np.ones((40, 4)),
        absorption=Porous(Box((0.3, 0), (0.7, 1)), 1e5),
        boundaries={"x-": Inlet(0.1), "x+": Open()},
        scheme=Scheme(method),
    )
    sim = Simulation(case)
    sim.run(3)
    assert measure.probe(sim, (0.1, 0.05)).pressure == pytest.approx(1e5 * 0.1 * 0.4, rel=0.01)
    assert abs(sim.velocity[0] / 0.1 - 1).max() < 0.05


def test_an_inlet_fills_a_tank(method):
    sides = {"y-": Inlet((0, 0.1), 1), "y+": Open()}
    sim = Simulation(Case(Grid((8, 32), (0.25, 1)), boundaries=sides, scheme=Scheme(method)))
    sim.run(4)
    assert measure.water_height(sim, 0.1) == pytest.approx(0.4, rel=1e-3)
    assert measure.outflow(sim) == pytest.approx(-0.1, rel=1e-5)


def test_cells_of_four_to_one(method):
    case = cases.hysing(1, method=method)
    sim = Simulation(dataclasses.replace(case, grid=Grid((24, 192), (1, 2))))
    sim.run(1)
    assert measure.bubble(sim).centroid[1] == pytest.approx(0.6696, rel=0.02)
    assert sim.statistics.total_iterations < 8 * sim.steps


@pytest.mark.parametrize("shape", [(96, 65), (97, 61), (50, 30, 7), (512, 4), (1, 40), (3, 2, 1)])
def test_awkward_grids_take_the_usual_iterations(method, shape):
    size = np.array(shape) * 0.004
    fill = Box(0 * size, size * (0.3, *[0.6] * (len(shape) - 1)))
    sides = {"xyz"[len(shape) - 1] + "+": Open()}
    sim = Simulation(Case(Grid(shape, size), fill=fill, boundaries=sides, scheme=Scheme(method)))
    volume = measure.volume(sim)
    sim.step(40)
    assert sim.statistics.total_iterations < 8 * 40
    assert flows.drift(sim, volume) < 1e-5


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_no_constant_has_a_hidden_unit(method, scale):
    def run(k):
        fluids = {"liquid": Fluid(1000, 1e-3 * k**1.5), "gas": Fluid(1, 1.8e-5 * k**1.5)}
        sim = Simulation(
            cases.dam_break(
                32, size=0.512 * k, surface_tension=0.07 * k * k, method=method, **fluids
            )
        )
        sim.run(0.15 * k**0.5)
        return sim

    scaled, plain = run(scale), run(1)
    assert scaled.steps == plain.steps
    assert difference(scaled.fraction, plain.fraction) < 1e-3
    assert difference(scaled.pressure / scale, plain.pressure) < 1e-3


@pytest.mark.parametrize(
    "changes",
    [{}, {"boundaries": periodic("xy"), "gravity": 1}, {"obstacle": Box((0.24, 0), (0.28, 1))}],
)
def test_closed_domains_keep_the_pressure_bounded(method, changes):
    fill = Box((0, 0), (0.1, 0.2)) | Box((0.4, 0), (1, 0.3))
    sim = Simulation(
        cases.dam_break(45, method=method, **({"fill": fill, "boundaries": {}} | changes))
    )
    volume, peaks = measure.volume(sim), []
    sim.run(1, 0.02, callback=lambda sim: peaks.append(abs(sim.pressure).max()))
    assert max(peaks) < 5e4
    assert flows.drift(sim, volume) < 1e-5


@pytest.mark.parametrize("ratio", [1e3, 1e6])
def test_a_dense_drop_coasts(method, ratio):
    drop = Sphere((0.5, 0.5), 0.15)
    grid = Grid((64, 64), (1, 1))
    moving = 1.0 * (Sphere((0.5, 0.5), 0.2).fraction(grid) > 0)
    case = Case(
        grid,
        Fluid(ratio, 0),
        Fluid(1, 0),
        0,
        0,
        drop,
        [moving, 0 * moving],
        boundaries=periodic("xy"),
        scheme=Scheme(method),
    )
    sim = Simulation(case)

    def momentum():
        return ((1 + (ratio - 1) * sim.fraction.astype(float)) * sim.velocity[0]).sum()

    start, energy, volume = momentum(), measure.energy(sim), measure.volume(sim)
    sim.run(1)
    assert momentum() == pytest.approx(start, rel=1e-3)
    assert measure.energy(sim) <= energy * (1 + 1e-6)
    assert flows.drift(sim, volume) < 1e-5
    shape = Sphere(measure.centroid(sim), 0.15).fraction(grid)
    assert abs(sim.fraction - shape).sum() < 0.1 * shape.sum()


def test_a_fill_that_overlaps_an_obstacle(method):
    sim = Simulation(
        cases.dam_break(
            32, obstacle=Box((0.032, 0), (0.16, 0.032)), surface_tension=0.07, method=method
        )
    )
    volume = 0.064 * 0.128 - 0.032**2
    sim.run(0.4)
    assert flows.drift(sim, volume) < 1e-5
    assert not sim.fraction[sim.solid].any()
    assert not sim.velocity[:, sim.solid].any()


def test_output_times_barely_move_the_front(method):
    fronts = []
    for every in (None, 0.01, 0.0007):
        sim = Simulation(cases.dam_break(64, method=method))
        sim.run(0.22, every)
        fronts.append(measure.front(sim))
    assert max(fronts) / min(fronts) < 1.01
