"""The core and the Python layer agree by name, and say so when they do not."""

import numpy as np
import pytest

from nn4pdes import Simulation, cases
from nn4pdes._case.case import rules
from nn4pdes._core import Solver
from nn4pdes._machine.devices import Device
from nn4pdes._machine.partition import Partition
from nn4pdes._setup.settings import memory_needed, site, solver_settings

from ..helpers import ASSORTED, DRIVEN, assortment


@pytest.mark.parametrize("name", ASSORTED)
def test_the_memory_estimate_is_what_is_taken(name, method):
    case = assortment(method)[name]
    rest = Simulation(case).statistics.bytes - memory_needed(case, case.grid.shape, np.dtype("f4"))
    # The estimate leaves out the tables of waves, gauges, patches and bodies.
    has_tables = (name in DRIVEN or name == "held_3d") + bool(case.gauges)
    assert 0 <= rest <= 200_000 * has_tables + 5_000_000 * bool(case.bodies)


def test_the_largest_model_fits():
    largest = cases.paper_model(7)
    assert memory_needed(largest, largest.grid.shape, np.dtype("f4")) < 80 * largest.grid.cells


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"spin": 1}, "no value named 'spin'"),
        ({"surface_tension": ...}, "needs a value named 'surface_tension'"),
        ({"gravity": [0, 0, 0, 1]}, "gravity cannot hold"),
        ({"max_iterations": 1e30}, "max_iterations cannot hold"),
        ({"method": "euler"}, "method cannot hold"),
        ({"order": 4}, "no filter"),
    ],
)
def test_a_setting_that_the_core_does_not_have_is_refused(change, message):
    case = cases.dam_break(8)
    where = site(Device(), np.dtype("f4"), 1, Partition((8, 8), ()), (1, 1), rules(case).values())
    settings = {k: v for k, v in (solver_settings(case) | change).items() if v is not ...}
    with pytest.raises((KeyError, ValueError), match=message):
        Solver(where, settings, None)
