"""The benchmarks' own arithmetic. No time is judged here."""

import shutil

import numpy as np
import pytest

from benchmarks import accuracy, interfoam, splashes
from nn4pdes import Simulation, cases


def test_a_race_reports_the_whole_run():
    reports = splashes._race("cases.dam_break(16), 0.3", [splashes.ROOT] * 2)
    sim = Simulation(cases.dam_break(16))
    for part in range(1, splashes.PARTS + 1):
        sim.run(0.3 * part / splashes.PARTS)
    assert [report[1:] for report in reports] == [[sim.steps, sim.statistics.total_iterations]] * 2


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_missing_commit_is_left_out():
    assert splashes.built("0" * 40) is None


@pytest.mark.parametrize("name", accuracy.STUDIES)
def test_the_errors_of_the_plot_fall(name):
    study, errors = accuracy.STUDIES[name], []
    for cells in (study.grids[0], 2 * study.grids[0]):
        case = study.make(cells)
        errors.append(study.error(case, accuracy._ours(case, study.until, study.every)))
    assert errors[1] < errors[0] / 2 < 0.03


@pytest.mark.skipif(not interfoam.is_installed(), reason="needs OpenFOAM")
def test_interfoam_solves_the_same_case():
    case = cases.dam_break(32)
    ours, theirs = accuracy._ours(case, 0.1, 0.05), interfoam.run(case, 0.1, 0.05)
    np.testing.assert_allclose(theirs.times, ours.times)
    assert abs(theirs.fraction - ours.fraction).sum() < 0.15 * ours.fraction.sum()
