"""What advection keeps: shapes, momentum and energy."""

import pytest

from nn4pdes import (
    Case,
    Fluid,
    Grid,
    Scheme,
    Simulation,
    Sphere,
    measure,
)
from validation import flows, studies

from ...helpers import periodic

SHARP = pytest.mark.parametrize("method", ["plic", "thinc"])


@SHARP
def test_inviscid_vortices_keep_their_energy(method):
    coarse, fine = (studies.taylor_green(method, cells) for cells in (32, 64))
    assert 0 < fine["energy_lost"] < 0.01
    assert fine["error"] < coarse["error"] / 3


@pytest.mark.parametrize(
    ("cells", "ratio", "stream", "limit"),
    [
        (64, 1, (1, 0), 0.005),
        (64, 1000, (0, -1), 0.017),
        (64, 1, (-0.6, 0.8), 0.005),
        (32, 1, (0, 0, 1), 0.006),
    ],
)
def test_a_stream_carries_a_drop(cells, ratio, stream, limit):
    assert studies.carried_drop("plic", cells, ratio, stream)["error"] < limit


def test_a_spinning_drop_keeps_its_angular_momentum():
    assert abs(studies.spinning_drop("plic", 12)["lost"]) < 0.005


def test_zalesaks_disk(method):
    cells, expected = (100, 0.032) if method != "compressive" else (128, 0.08)
    assert flows.carried_shape(method, "disk", cells)["error"] < 1.2 * expected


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
