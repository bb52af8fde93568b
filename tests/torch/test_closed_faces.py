import pytest

from nn4pdes import NoSlip

from ..core.viscosity.test_laminar import column_in_a_slab
from .test_torch import assert_matches_the_core


@pytest.mark.parametrize("axis", [0, 2])
def test_the_pure_network_matches_the_core_in_a_rough_slab(axis):
    assert_matches_the_core(column_in_a_slab(NoSlip(), "compressive", axis), False)
