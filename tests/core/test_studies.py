"""The coarser runs of validation/studies.py, and their neighbours."""

import math

import pytest

from validation import studies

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


@pytest.mark.parametrize(("cells", "limit"), [(16, 0.04), (32, 0.012)])
def test_gravity_wave(cells, limit):
    assert studies.gravity_wave("plic", cells)["error"] < limit


@pytest.mark.parametrize("travels", [False, True])
def test_the_air_over_a_wave_is_calm(travels):
    assert studies.air_over_wave("plic", 32, 0.47, travels)["ratio"] < 3


@pytest.mark.parametrize("ground", ["", "beach", "ball"])
@pytest.mark.parametrize("shape", [(32, 32), (14, 14, 14)])
def test_a_tilted_pool_rests(method, shape, ground):
    until = 20 if method == "plic" else 2
    assert studies.tilted_pool(method, shape, -17, ground, until)["late"] < 1e-4


def test_a_spinning_drop_keeps_its_angular_momentum():
    assert abs(studies.spinning_drop("plic", 12)["lost"]) < 0.005


@pytest.mark.parametrize(
    ("cells", "shift", "turn", "limit"),
    [(32, (0, 0), 0, 0.05), (64, (0, 0), 0, 0.01), (32, (0.3, 0.5), math.pi / 4, 0.05)],
)
def test_a_coarse_drop_rings_at_its_frequency(cells, shift, turn, limit):
    assert abs(studies.ringing_drop("plic", cells, shift, turn)["frequency_error"]) < limit
