import pytest

from nn4pdes._machine.devices import Device, find_device

from ..stand_in import REAL, build_stand_in, counters_of


@pytest.fixture(scope="module")
def device():
    found = find_device(REAL) if REAL else Device("cuda", 0, build_stand_in())
    assert found.library is not None, "no GPU was found: see `nn4pdes info`"
    return found


@pytest.fixture
def counters(device):
    if REAL:
        pytest.skip("needs the stand-in's counters")
    return counters_of(device.library)
