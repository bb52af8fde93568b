"""Solids are tight however thin, and keep their own buoyancy."""

import numpy as np
import pytest
import trimesh

from nn4pdes import (
    Body,
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    Harmonic,
    Inlet,
    Mesh,
    Motion,
    Open,
    Polygon,
    Region,
    Series,
    Simulation,
    SimulationError,
    Sphere,
    gauges,
    measure,
)

from ...helpers import periodic
from ..helpers import ran

H, WEIGHT = 0.025, 999 * 9.81


def dammed(solids, ndim, wet, **more):
    """Water stands 0.3 m deep in the shape `wet`."""
    shape = (40, *[8] * (ndim - 2), 20)
    grid = Grid(shape, np.multiply(shape, H), more.pop("rings", False))
    fill = wet & Box((0,) * ndim, (*[1] * (ndim - 1), 0.3))
    return Case(grid, fill=fill, boundaries={"xyz"[ndim - 1] + "+": Open()}, **solids, **more)


def leaked(sim, dry):
    liquid = sim.fraction * sim.open_volume
    return liquid[dry.fraction(sim.case.grid) > 0.5].sum() / liquid.sum()


@pytest.mark.parametrize("kind", ["fixed", "obstacle", "moving"])
@pytest.mark.parametrize("seed", range(8))
def test_a_dam_of_any_thickness_and_slant_holds(kind, seed):
    rng, ndim = np.random.default_rng(seed), 2 + (seed >= 6)
    x, cells = 0.5 + H * rng.random(), [0.002, 0.05, 0.5, 0.9, 1.5, 1.92, 0.1, 1.2][seed]
    angle = rng.uniform(-0.6, 0.6) * (seed % 3 > 0)

    def slab(low, high):
        box = Box((low, *[-2] * (ndim - 1)), (high, *[2] * (ndim - 1)))
        return box.rotated(angle if ndim == 2 else (0, angle, angle / 2), (x, *[0.1] * (ndim - 1)))

    wall = slab(x, x + cells * H)
    motion = Motion(Harmonic((0.03, *[0] * (ndim - 1)), 1.3)) if kind == "moving" else None
    solids = (
        {"obstacle": wall} if kind == "obstacle" else {"bodies": {"dam": Body(wall, motion=motion)}}
    )
    sim = ran(dammed(solids, ndim, slab(-2, x)), 1 if ndim == 2 else 0.4)
    assert leaked(sim, slab(x + (cells + 3) * H, 3)) < 1e-5
    if kind == "fixed":
        thrust = WEIGHT * 0.3**2 / 2 * (8 * H) ** (ndim - 2)
        assert sim.bodies["dam"].force[0] == pytest.approx(thrust, rel=0.01)
        assert abs(sim.velocity).max() < 1e-4


def test_a_thin_ring_and_a_thin_function_hold():
    wet, dry = Box((0, 0), (0.51, 1)), Box((0.6, 0), (1, 1))
    wall = Region(lambda x, y: abs(x - 0.5102) - 2e-4)
    assert leaked(ran(dammed({"bodies": {"w": Body(wall)}}, 2, wet, rings=True), 1), dry) == 0


@pytest.mark.parametrize("as_obstacle", [False, True])
def test_a_flat_sheet_of_a_mesh_holds(as_obstacle):
    corners = [(0.5, -1, -1), (0.52, 1, -1), (0.72, 1, 1), (0.7, -1, 1)]
    trimesh.Trimesh(corners, [(0, 1, 2), (0, 2, 3)]).export("sheet.stl")
    with pytest.warns(UserWarning, match="walls with no thickness"):
        sheet = Mesh("sheet.stl")
    solids = {"obstacle": sheet} if as_obstacle else {"bodies": {"dam": Body(sheet)}}
    sim = ran(dammed(solids, 3, Box((0, 0, 0), (0.5, 1, 1))), 0.6)
    assert leaked(sim, Box((0.7, 0, 0), (1, 1, 1))) == 0


@pytest.mark.parametrize("moves", [False, True])
@pytest.mark.parametrize("bed", [0.1, 0.106, 0.112])
def test_no_slit_is_left_under_a_dam_on_the_obstacle(bed, moves):
    motion = Motion(Harmonic((0.01, 0), 1)) if moves else None
    solids = {
        "obstacle": Box((-1, -1), (2, bed)),
        "bodies": {"dam": Body(Box((0.4, bed), (0.5, 1)), motion=motion)},
    }
    sim = ran(dammed(solids, 2, Box((0, 0), (0.45, 1))), 1)
    assert leaked(sim, Box((0.55, 0), (1, 1))) < 1e-5
    if not moves:
        assert abs(sim.bodies["dam"].force[1]) < 0.03 * sim.bodies["dam"].force[0]


@pytest.mark.parametrize("motion", [None, Motion(Harmonic((1e-9, 0), 1))])
@pytest.mark.parametrize("cells", [0.1, 0.7, 1.5])
def test_a_sunk_plate_has_its_own_buoyancy(cells, motion):
    plate = Box((0.3, 0.14), (0.7, 0.14 + cells * H)).rotated(0.2)
    sim = Simulation(dammed({"bodies": {"p": Body(plate, motion=motion)}}, 2, Box((0, 0), (1, 1))))
    lift = 1000 * 9.81 * 0.4 * cells * H
    np.testing.assert_allclose(sim.bodies["p"].force, (0, lift), atol=0.02 * 9810 * 0.4 * H)


def test_a_boat_of_thin_plates_floats_at_its_draught_and_stays_dry():
    hull = Box((0.2, 0.2), (0.8, 0.42)) - Box((0.202, 0.202), (0.798, 1))
    inside = Box((0.2, 0.2), (0.8, 1))
    bodies = {"boat": Body(hull, mass=999 * 0.6 * 0.1, free=["y"])}
    sim = ran(dammed({"bodies": bodies}, 2, ~inside, liquid=Fluid(1000, 5)), 2)
    sunk = sim.history["boat_position"].values[[0, -1], 1] @ [1, -1]
    assert 0.1 + sunk + measure.water_height(sim, 0.05) - 0.3 == pytest.approx(0.1, abs=0.2 * H)
    assert leaked(sim, Box((0.25, 0.25), (0.75, 0.5))) < 1e-5


def test_flow_between_thin_plates_tends_to_poiseuilles():
    errors = []
    for cells in (16, 32, 64):
        plates = {k: Body(Box((-1, y), (2, y + 1e-4))) for k, y in zip("ab", (0.227, 0.7269))}
        fluid = Fluid(1, 1)
        case = Case(
            Grid((4, cells), (4 / cells, 1)),
            fluid,
            fluid,
            gravity=0,
            boundaries=periodic("x"),
            bodies=plates,
        )
        sim = Simulation(case)
        sim.set_body_force((1, 0))
        sim.run(0.5)
        errors.append(abs(sim.velocity[0, 0, cells // 4 : -cells // 3].max() / (0.4998**2 / 8) - 1))
    assert errors[-1] < 0.03 and max(errors) < 0.15


@pytest.mark.parametrize("shift", [(0, 0), (0.01, 0), (0.014, 0.016)])
def test_a_sharp_gate_contracts_its_jet(shift):
    """To 0.61 of its opening (Kirchhoff), here of 10 cells."""
    gate = Polygon([(2, 0.2), (2.06, 0.26), (2.06, 2), (2, 2)]).translated(shift)
    case = Case(
        Grid((150, 60), (3, 1.2)),
        fill=Box((0, 0), (2 + shift[0], 1)),
        bodies={"gate": Body(gate)},
        boundaries={"x-": Open(level=1), "x+": Open(), "y+": Open()},
        gauges={"q": gauges.Discharge(x=1.5), "depth": gauges.Level(0.5)},
    )
    mean, jet = (
        ran(case, 6).history.interp(time=np.arange(3, 6, 0.01)).mean("time"),
        0.61 * (0.2 + shift[1]),
    )
    assert float(mean.q) == pytest.approx(
        jet * np.sqrt(2 * 9.81 * float(mean.depth) / (1 + jet / float(mean.depth))), rel=0.05
    )


def test_a_gauge_beside_a_thin_wall_reads_its_own_side():
    solids, wet = {"bodies": {"dam": Body(Box((0.505, -1), (0.506, 1)))}}, Box((0, 0), (0.505, 1))
    taps = {"wet": gauges.Pressure((0.499, 0.1)), "dry": gauges.Pressure((0.513, 0.1))}
    taps |= {"full": gauges.Level(0.499), "empty": gauges.Level(0.513)}
    sim = ran(dammed(solids, 2, wet, gauges=taps), 0.1)
    found = [float(sim.history[name][-1]) for name in taps]
    np.testing.assert_allclose(found, [WEIGHT * 0.2 + 3.9, 3.9, 0.3, 0], rtol=1e-3, atol=0.03)
    assert measure.probe(sim, (0.499, 0.1)).pressure == pytest.approx(found[0], rel=1e-5)
    with pytest.raises(CaseError, match="on a thin wall"):
        Simulation(dammed(solids, 2, wet, gauges={"tap": gauges.Pressure((0.505, 0.1))}))


@pytest.mark.parametrize("ramp", [0, 1])
def test_an_inlet_that_a_thin_wall_shuts_in_is_refused_as_such(ramp):
    case = Case(
        Grid((20, 10), (1, 0.5)),
        boundaries={"x-": Inlet(Harmonic(0.1, 9, 1, ramp)), "x+": Open()},
        bodies={"wall": Body(Box((0.51, -1), (0.512, 1)))},
    )
    with pytest.raises((CaseError, SimulationError), match="a body leaves the inlet at x- no way"):
        ran(case, 1)


def test_a_stone_comes_to_rest_on_a_thin_shelf_in_a_closed_tank():
    bodies = {
        "shelf": Body(Box((0.2, 0.11), (0.8, 0.111))),
        "stone": Body(Sphere((0.5, 0.3), 0.1), 2500),
    }
    case = Case(
        Grid((40, 20), (1, 0.5)), Fluid(1000, 1), fill=Box((0, 0), (1, 0.45)), bodies=bodies
    )
    sim = ran(case, 1.5, dtype="float64")
    assert 0 < sim.bodies["stone"].position[1] - 0.211 < 1.3 * H


@pytest.mark.parametrize("cells", [0.05, 0.13, 0.16, 0.19, 0.22, 0.35, 0.6])
def test_a_moving_drum_of_any_thickness_holds(cells):
    inside = Sphere((0.5, 0.5), 0.35)
    drum = Body(
        Sphere((0.5, 0.5), 0.35 + cells / 64) - inside, motion=Motion(Harmonic((0.02, 0), 2))
    )
    case = Case(Grid((64, 64), (1, 1)), fill=inside & Box((0, 0), (1, 0.5)), bodies={"drum": drum})
    assert leaked(ran(case, 0.3), ~Sphere((0.5, 0.5), 0.4)) < 1e-5


@pytest.mark.parametrize("bed", [0.1, 0.112, 0.118])
def test_a_thin_gate_on_a_path_is_tight_on_its_sill(bed):
    lifted = Motion(Series([0, 5, 6], [(0, 0), (0, 0), (0, 0.1)]))
    gate, sill = Box((0.5, bed), (0.502, 1)), Box((0.4, -1), (0.6, bed))
    bodies = {"gate": Body(gate, motion=lifted), "sill": Body(sill)}
    sim = ran(dammed({"bodies": bodies}, 2, Box((0, 0), (0.5, 1))), 1)
    assert leaked(sim, Box((0.55, 0), (1, 1))) < 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_a_thin_shelf_on_another_body_has_its_own_buoyancy(seed):
    x, y = 0.1 + H * np.random.default_rng(seed).random(2)
    bodies = {"shelf": Body(Box((x, y), (x + 0.3, y + 0.001))), "wall": Body(Box((-1, -1), (x, 1)))}
    sim = Simulation(dammed({"bodies": bodies}, 2, Box((0, 0), (1, 1))))
    assert sim.bodies["shelf"].force[1] == pytest.approx(WEIGHT * 0.3e-3, abs=0.2)


def test_a_slanted_sheet_on_the_floor_feels_nothing_in_still_water():
    corners = [(0.3, 0, 0), (0.3, 0.2, 0), (0.5, 0.2, 0.25), (0.5, 0, 0.25)]
    trimesh.Trimesh(corners, [(0, 1, 2), (0, 2, 3)]).export("sheet.stl")
    with pytest.warns(UserWarning, match="walls with no thickness"):
        sheet = Mesh("sheet.stl")
    sim = Simulation(dammed({"bodies": {"sheet": Body(sheet)}}, 3, Box((0, 0, 0), (1, 1, 1))))
    np.testing.assert_allclose(sim.bodies["sheet"].force, 0, atol=0.05)


@pytest.mark.parametrize("as_body", [False, True])
@pytest.mark.parametrize("thickness", [0.001, 0.06])
@pytest.mark.parametrize("lowest", [0, 0.11])
def test_a_level_over_a_plate_is_the_surface_whatever_lies_under_it(as_body, thickness, lowest):
    plate = Box((0.1, 0.11 - thickness), (2, 0.11))
    solids = {"bodies": {"plate": Body(plate)}} if as_body else {"obstacle": plate}
    case = dammed(solids, 2, Box((0, lowest), (1, 1)), gauges={"h": gauges.Level(0.5)})
    assert float(Simulation(case).history["h"][0]) == pytest.approx(0.3, abs=H / 2)


def test_a_level_beside_a_low_wall_is_not_its_top():
    wall = {"obstacle": Box((0.5, 0), (0.6, 0.45))}
    case = dammed(wall, 2, Box((0, 0), (0.5, 1)), gauges={"h": gauges.Level(0.495)})
    assert float(Simulation(case).history["h"][0]) == pytest.approx(0.3, abs=1e-6)
