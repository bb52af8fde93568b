"""One law of friction for the sides, the obstacle and bodies, and the forces that it gives."""

import numpy as np
import pytest
from scipy.optimize import brentq

from nn4pdes import (
    Body,
    Box,
    Case,
    Fluid,
    Grid,
    NoSlip,
    Open,
    Polygon,
    Simulation,
    Sphere,
    gauges,
    measure,
)

from ...helpers import periodic
from ..helpers import ran

H, KINDS = 0.01, ["side", "obstacle", "body", "ten bodies"]


def over_floor(kind, viscosity, cells=20, speed=1, until=0.3, slip=0):
    """The stress on a floor under a stream, and the speed of the first cell."""
    rise, wall = 4 * (kind != "side"), NoSlip(slip_length=slip)
    bed, cuts = Box((-1, -1), (9, 4 * H)), np.linspace(0, cells * H, 11) + 0.3 * H
    solids = {
        "side": {"gauges": {"floor": gauges.Force("y-")}},
        "obstacle": {"obstacle": bed},
        "body": {"bodies": {"bed": Body(bed, wall=wall)}},
        "ten bodies": {
            "bodies": {
                str(k): Body(bed & Box((cuts[k] * (k > 0), -1), (cuts[k + 1], 1)))
                for k in range(10)
            }
        },
    }
    grid, fluid = Grid((cells, 12 + rise), (cells * H, (12 + rise) * H)), Fluid(1000, viscosity)
    sides = periodic("x") | {"y-": wall}
    sim = ran(
        Case(grid, fluid, fluid, gravity=0, velocity=(speed, 0), boundaries=sides, **solids[kind]),
        until,
    )
    if kind == "side":
        force = sim.history["floor"].values[-1]
    else:
        force = (
            sum(b.force for b in sim.bodies.values())
            if sim.case.bodies
            else measure.obstacle_force(sim)
        )
    return force[0] / (cells * H), float(sim.velocity[0, 0, rise])


@pytest.mark.parametrize("speed", [0.5, 4])
@pytest.mark.parametrize("kind", KINDS)
def test_a_fast_stream_has_the_stress_of_the_logarithmic_law(kind, speed):
    stress, first = over_floor(kind, 1e-3, speed=speed)
    shear = brentq(lambda u: u * (np.log(u * H / 2 / 1e-6) / 0.41 + 5.2) - first, 1e-3, 1)
    assert stress == pytest.approx(1000 * shear**2, rel=0.04)


@pytest.mark.parametrize("kind", KINDS[:2])
def test_a_resolved_layer_is_exactly_laminar(kind):
    stress, first = over_floor(kind, 0.5)
    assert stress == pytest.approx(0.5 * first / (H / 2), rel=1e-5)


@pytest.mark.parametrize("viscosity", [1e-3, 0.05, 5])
def test_the_way_that_a_floor_is_given_means_nothing(viscosity):
    found = [over_floor(kind, viscosity, cells, until=1)[0] for kind in KINDS for cells in (10, 70)]
    np.testing.assert_allclose(found, found[0], rtol=0.05)


@pytest.mark.parametrize("kind", ["side", "body"])
def test_a_long_slip_length_still_slips(kind):
    assert over_floor(kind, 1e-3, slip=1)[0] == pytest.approx(1e-3, rel=0.05)


@pytest.mark.parametrize(("viscosity", "until"), [(1, 6), (1e-3, 0.5)])
def test_the_walls_bear_what_the_fluid_does_not_gain(viscosity, until):
    fluid, sides = Fluid(1000, viscosity), periodic("x") | {"y-": NoSlip(), "y+": NoSlip()}
    case = Case(
        Grid((32, 32), (0.064, 0.064)),
        fluid,
        fluid,
        gravity=0,
        obstacle=Sphere((0.03, 0.033), 0.012),
        boundaries=sides,
        gauges={side: gauges.Force(side) for side in ("y-", "y+")},
    )
    sim, momenta = Simulation(case, dtype="float64"), []
    sim.set_body_force((100, 0))
    for time in (until - 0.01, until + 0.01):
        sim.run(time)
        momenta.append(1000 * sim.velocity[0].sum() * 0.002**2)
    borne = measure.obstacle_force(sim)[0] + sum(sim.history[side][-1, 0] for side in case.gauges)
    driven = 100 * sim.open_volume.sum() * 0.002**2
    assert borne + np.diff(momenta)[0] / 0.02 == pytest.approx(driven, rel=0.01)


@pytest.mark.parametrize("as_body", [False, True])
def test_the_discharge_over_a_crest_balances_the_volume_behind_it(as_body):
    grid, dike = (
        Grid((100, 60), (2, 0.9)),
        Polygon([(0.9, -0.1), (1.5, -0.1), (1.5, 0.3), (1.4, 0.3)]),
    )
    places = {str(x): gauges.Discharge(x=x) for x in (1.4, 1.46, 1.5)}
    case = Case(
        grid,
        fill=Box((0, 0), (1.4, 0.22)) | Box((0, 0), (0.5, 0.4)),
        boundaries={"y+": Open()},
        gauges=places,
        **({"bodies": {"dike": Body(dike)}} if as_body else {"obstacle": dike}),
    )
    sim = ran(case, 2)
    for name, gauge in places.items():
        held = (sim.fraction * sim.open_volume)[grid.centres[0] > gauge.x].sum() * 0.02 * 0.015
        assert held > 0.005 and float(sim.history[name].integrate("time")) == pytest.approx(
            held, rel=0.01
        )
