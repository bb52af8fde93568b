"""The paper's 3D models, coarsened, to their end times."""

import pytest

from . import flows
from .results import record


@pytest.mark.parametrize("model", range(2, 9))
def test_paper_model(model):
    result = record("compressive", f"model_{model}", flows.paper_model(model, 16))
    assert result["drift"] < 1e-5
    assert result["in_obstacle"] == 0
