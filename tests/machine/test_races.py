"""No two threads of a GPU kernel conflict, in whatever order they run."""

import numpy as np
import pytest

from nn4pdes import Simulation, ops
from nn4pdes._machine.devices import Device

from ..helpers import ASSORTED, THICK, assortment
from ..stand_in import KERNELS, build_stand_in, counters_of
from .test_gpu import LARGE

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("gpu")]


@pytest.fixture
def watched():
    library = build_stand_in(watched=True)
    counters = counters_of(library)
    counters.races = counters.words_written = 0
    yield Device("cuda", 0, library)
    assert counters.words_written > 0
    assert counters.races == 0, KERNELS[counters.racing_kernel]


# A viscous solve is long, and the same for each method.
@pytest.mark.parametrize(
    ("scheme", "name"),
    [("plic", name) for name in ASSORTED]
    + [(own, name) for own in ("thinc", "compressive") for name in ASSORTED if name not in THICK],
)
def test_every_feature(watched, scheme, name):
    Simulation(assortment(scheme)[name], watched).step()


@pytest.mark.parametrize("name", ["odd, with long cells", "rings"])
def test_a_grid_too_large_for_one_block(watched, name):
    Simulation(LARGE[name][0], watched).step()


@pytest.mark.parametrize("shape", [(67, 35), (35, 9, 7)])
def test_a_convolution_from_shared_memory(watched, shape):
    field = np.random.default_rng(0).random(shape, np.float32)
    ops.convolve(field, np.ones((3,) * len(shape)), device=watched)
