"""The paper's 3D models, coarsened, to their end times."""

import json

import pytest

from . import flows
from .test_full import RESULTS


@pytest.mark.parametrize("model", range(2, 9))
def test_paper_model(model):
    result = flows.paper_model(model, 16)
    RESULTS.mkdir(parents=True, exist_ok=True)
    (RESULTS / f"compressive.model_{model}.json").write_text(json.dumps(result))
    assert result["drift"] < 1e-5
    assert result["in_obstacle"] == 0
