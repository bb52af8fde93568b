import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ..random_cases import check


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=80)
@given(st.integers(0, 2**32))
def test_a_random_case_is_refused_or_keeps_the_laws(seed):
    check(seed)
