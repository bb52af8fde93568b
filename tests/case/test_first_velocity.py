"""A case's first velocity, given as a function."""

import pickle

import numpy as np
import pytest

from nn4pdes import Case, CaseError, Grid, Simulation


def test_a_velocity_may_be_a_function_of_the_coordinates(tmp_path):
    def swirl(x, y):
        return np.sin(np.pi * x) * np.cos(np.pi * y), -np.cos(np.pi * x) * np.sin(np.pi * y)

    grid = Grid((16, 12), (1, 1))
    case = pickle.loads(pickle.dumps(Case(grid, velocity=lambda x, y: swirl(x, y))))
    sim = Simulation(case)
    same = Simulation(Case(grid, velocity=swirl(*np.meshgrid(*grid.centres, indexing="ij"))))
    np.testing.assert_array_equal(sim.velocity, same.velocity)
    sim.save(tmp_path / "run.ckpt")
    for given in (None, case):
        loaded = Simulation.load(tmp_path / "run.ckpt", case=given)
        np.testing.assert_array_equal(loaded.velocity, sim.velocity)
    assert "function" in case._repr_html_() or "lambda" in case._repr_html_()
    for wrong in (lambda x, y: x, lambda x: (x, x), lambda x, y: (x, np.nan), lambda x, y: (x,)):
        with pytest.raises(CaseError, match="function for velocity"):
            Case(grid, velocity=wrong)
