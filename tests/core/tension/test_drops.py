"""Drops and bubbles at rest and in oscillation."""

import math

import pytest

from validation import flows, studies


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


def test_resting_drop_3d(method):
    result = flows.resting_drop(method, 3, 8, 200)
    assert abs(result["jump_error"]) < 0.03
    assert result["moved"] < 0.1


def test_a_coarse_drop_does_not_propel_itself(method):
    """That of "thinc" wanders chaotically: by 0.02 to 0.3 cells, as the last digits change."""
    assert flows.resting_drop(method, 3, 5, 1500)["moved"] < (0.5 if method == "thinc" else 0.1)


def test_oscillating_drop(method):
    assert abs(flows.oscillating_drop(method, 16)["frequency_error"]) < 0.05


@pytest.mark.parametrize(
    ("cells", "shift", "turn", "limit"),
    [(32, (0, 0), 0, 0.05), (64, (0, 0), 0, 0.01), (32, (0.3, 0.5), math.pi / 4, 0.05)],
)
def test_a_coarse_drop_rings_at_its_frequency(cells, shift, turn, limit):
    assert abs(studies.ringing_drop("plic", cells, shift, turn)["frequency_error"]) < limit
