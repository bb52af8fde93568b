"""Coarse training data holds what the fine cells do."""

import h5py
import numpy as np
import pytest

from nn4pdes import Body, Box, Case, Grid, write_trajectories

from .test_folder import pool  # noqa: F401

OBSTACLE = {"obstacle": Box((0.7, 0), (1, 0.3))}
BODY = {"bodies": {"post": Body(Box((0.27, 0.2), (0.56, 0.62)))}}


@pytest.mark.parametrize("rings", [False, True])
@pytest.mark.parametrize("solids", [OBSTACLE, BODY, OBSTACLE | BODY])
def test_each_field_keeps_its_integral_over_the_fluid(solids, rings, pool):  # noqa: F811
    def make(level):
        return Case(Grid((12, 12), (1, 1), rings), fill=Box((0, 0), (0.8, level)), **solids)

    def integrals(factor):
        folder = f"by{factor}"
        made = write_trajectories(make, {"level": [0.45]}, folder, 0.02, 0.02, factor, "a", pool)
        with h5py.File(f"{folder}/{made['file'].item()}") as file:
            own = {name: values[0] for name, values in file["t0_fields"].items()}
            weight = own["open_volume"] if "bodies" in solids else 1 - own["solid"]
            weight = weight * (file["dimensions/x"][()][:, None] if rings else 1)
            fields = [own["fraction"], own["pressure"], file["t1_fields/velocity"][0, ..., 0]]
        # Over the lower half, since the whole pressure has a mean of zero.
        return np.array([(field * weight)[..., : 6 // factor].mean((1, 2)) for field in fields])

    np.testing.assert_allclose(integrals(3), integrals(1), rtol=1e-4, atol=1e-7)
