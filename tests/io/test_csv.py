"""The gauges as CSV, from Python."""

import re

import pandas
import pytest

from nn4pdes import CaseError, Simulation, cases, gauges


def test_a_csv_output_is_refused_with_a_call_that_works():
    sim = Simulation(cases.dam_break(8, gauges={"level": gauges.Level(0.02)}))
    with pytest.raises(CaseError, match="gauges as CSV") as refusal:
        sim.run(0.01, output="g.csv")
    sim.run(0.01)
    eval(re.search(r"call (\S+)", str(refusal.value))[1])
    table = pandas.read_csv("gauges.csv")
    assert [*table] == ["time", "level"]
    assert table["level"].values == pytest.approx(sim.history["level"].values)
