import math

import numpy as np
import pytest

from nn4pdes import Box, Case, CaseError, Grid, Open, Region, Simulation, cases, measure

TANK = Grid((40, 20, 30), (1, 0.5, 0.75))


def test_a_column_at_the_start():
    sim = Simulation(cases.dam_break(64, 3, width=0.13, height=0.3), dtype="float64")
    assert measure.volume(sim) == pytest.approx(0.13**2 * 0.3)
    assert measure.centroid(sim) == pytest.approx((0.065, 0.065, 0.15), rel=2e-3)
    assert measure.front(sim) == pytest.approx(0.13, abs=1e-3)
    assert measure.column_height(sim) == pytest.approx(0.3, abs=1e-3)
    assert measure.water_height(sim, 0.05, 0.05) == pytest.approx(0.3)
    assert measure.energy(sim) == pytest.approx(
        9.81 * (999 * 0.13**2 * 0.3**2 + 0.512**4) / 2, rel=1e-3
    )
    assert measure.kinetic_energy(sim) == 0


def test_archimedes_and_a_probe_in_a_still_pool():
    block = Box((0.4, 0.1, 0.1), (0.6, 0.3, 0.3))
    sim = Simulation(
        Case(TANK, fill=Box((0, 0, 0), (1, 1, 0.5)), obstacle=block, boundaries={"z+": Open()})
    )
    sim.step(3)
    assert measure.obstacle_force(sim) == pytest.approx((0, 0, 9810 * 0.2**3), abs=0.01)
    probe = measure.probe(sim, (0.395, 0.2, 0.21))
    assert (probe.fraction, probe.pressure) == pytest.approx((1, 9.81 * (290 + 0.25)), rel=1e-4)
    for point, message in (((0.5, 0.2, 0.2), "inside the obstacle"), ((2, 0, 0), "outside")):
        with pytest.raises(CaseError, match=message):
            measure.probe(sim, point)


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_an_elliptic_bubble(axisymmetric):
    x0 = 0 if axisymmetric else 0.5
    fill = ~Region(lambda x, y: ((x - x0) / 0.3) ** 2 + ((y - 0.45) / 0.2) ** 2 - 1)
    sim = Simulation(Case(Grid((64, 64), (1, 1), axisymmetric), fill=fill))
    bubble = measure.bubble(sim)
    assert bubble.volume == pytest.approx(math.pi * 0.06 * (0.4 if axisymmetric else 1), rel=1e-3)
    assert bubble.centroid == pytest.approx((x0, 0.45), abs=1e-4)
    assert bubble.aspect_ratio == pytest.approx(1.5, rel=5e-3)
    if not axisymmetric:
        ramanujan = math.pi * (1.5 - math.sqrt(1.1 * 0.9))
        assert measure.circularity(sim) == pytest.approx(
            2 * math.pi * math.sqrt(0.06) / ramanujan, rel=3e-3
        )


def test_stage_one_balances_weight_and_tension():
    pool = Simulation(Case(TANK, fill=Box((0, 0, 0), (1, 1, 0.5)), boundaries={"z+": Open()}))
    z = TANK.centres[2]
    exact = 9.81 * (999 * (0.5 - z).clip(0) + 0.75 - z)
    np.testing.assert_allclose(pool.hydrostatic_pressure()[3, 4], exact, atol=0.05)
    bubble = Simulation(cases.hysing(1, gravity=0)).hydrostatic_pressure()
    assert bubble[40, 40] - bubble[0, 0] == pytest.approx(24.5 / 0.25, rel=0.005)
