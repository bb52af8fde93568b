"""What only a card can do, or do in time. NN4PDES_TEST_DEVICE names it."""

import numpy as np
import pytest

from nn4pdes import Simulation, cases, measure

from ..helpers import ASSORTED, assert_identical, assortment
from ..stand_in import REAL

pytestmark = pytest.mark.xdist_group("gpu")
needs_card = pytest.mark.skipif(not REAL, reason="needs a real device")


def test_a_long_splash_keeps_its_volume_and_restarts_to_the_bit(device):
    cells, steps = (64, 10_000) if REAL else (8, 16)
    sim = Simulation(cases.dam_break(cells, 3, boundaries={}), device)
    volume = measure.volume(sim)
    sim.step(steps // 2)
    sim.save("halfway")
    again = Simulation.load("halfway", device)
    for own in (sim, again):
        own.step(steps // 2)
    assert_identical(again, sim)
    assert measure.volume(sim) == pytest.approx(volume, rel=1e-4)


@needs_card
@pytest.mark.parametrize("library", ["torch", "cupy"])
def test_fields_are_shared_both_ways(device, library):
    module = pytest.importorskip(library)
    if library == "torch" and not module.cuda.is_available():
        pytest.skip("this PyTorch has no GPU support")
    shared, plain = (Simulation(cases.dam_break(32), device) for _ in range(2))
    velocity = module.from_dlpack(shared.dlpack("velocity"))
    for _ in range(5):
        shared.set_body_force(-64 * velocity)
        plain.set_body_force(-64 * plain.velocity)
        for sim in (shared, plain):
            sim.step()
    np.testing.assert_array_equal(velocity.tolist(), shared.velocity)
    np.testing.assert_allclose(shared.velocity, plain.velocity, atol=1e-6)


@needs_card
@pytest.mark.parametrize("name", [*ASSORTED, "compressive", "tiled"])
def test_a_step_for_the_sanitizer(device, name):
    others = {
        "compressive": assortment("compressive")["bubble_3d"],
        "tiled": cases.dam_break(38, 3),
    }
    sim = Simulation((assortment("plic") | others)[name], device)
    sim.step()
    assert np.isfinite([measure.energy(sim), measure.front(sim)]).all()
