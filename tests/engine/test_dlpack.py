"""The arguments of `__dlpack__`, as the array API standard has them."""

import numpy as np
import pytest

from nn4pdes import Simulation, cases
from nn4pdes._engine import dlpack


@pytest.mark.parametrize("dl_device", [None, (1, 0)])
@pytest.mark.parametrize("stream", [-1, 0, 1, 2, 12345, "a"])
def test_the_cpu_takes_no_stream(stream, dl_device):
    field = Simulation(cases.dam_break(8)).dlpack("fraction")
    with pytest.raises(BufferError, match="stream must be None"):
        field.__dlpack__(stream=stream, dl_device=dl_device)
    assert np.from_dlpack(field).any()


@pytest.mark.parametrize(
    ("kind", "taken", "refused"),
    [(2, [None, -1, 1, 2, 2**47], [0, -2, 1.5, True]), (10, [None, -1, 0, 3], [1, 2, -2, "0"])],
)
def test_a_gpu_takes_its_own_streams(kind, taken, refused):
    for stream in taken:
        dlpack._check_stream(stream, kind)
    for stream in refused:
        with pytest.raises(BufferError, match="on this GPU"):
            dlpack._check_stream(stream, kind)
