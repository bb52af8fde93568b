"""The curvature, through the pressure that it gives a sphere."""

import numpy as np
import pytest

from nn4pdes import Case, Grid, Scheme, Simulation, Sphere


def errors(ndim, rings, radius, spacing=(1, 1, 1), method="plic"):
    """The error of Laplace's jump, and its spread within the drop: the worst of several places."""
    size, worst = 2 * radius + 10, np.zeros(2)
    grid = Grid([round(size / h) for h in spacing[:ndim]], (size,) * ndim, rings)
    for seed in range(6):
        centre = size / 2 + np.random.default_rng(seed).uniform(-0.5, 0.5, ndim)
        centre[0] *= not rings
        case = Case(
            grid, surface_tension=1, gravity=0, fill=Sphere(centre, radius), scheme=Scheme(method)
        )
        sim = Simulation(case, dtype="float64")
        pressure = sim.hydrostatic_pressure()
        jump = pressure[sim.fraction > 0.999] - pressure[sim.fraction < 0.001].mean()
        error = jump * radius / (ndim - 1 + rings) - 1
        worst = np.maximum(worst, [abs(error.mean()), np.ptp(error)])
    return worst


@pytest.mark.parametrize(("ndim", "rings"), [(2, False), (2, True), (3, False)])
def test_the_error_is_of_second_order(ndim, rings):
    for radius in (6, 12) if ndim == 3 else (6, 12, 24, 48):
        jump, spread = errors(ndim, rings, radius) * radius**2
        assert jump < 0.6
        assert spread < (0.6 if rings else 0.15)


@pytest.mark.parametrize("spacing", [(1, 1), (0.25, 1), (1, 0.25)])
@pytest.mark.parametrize("radius", [2, 2.5, 4])
def test_a_drop_too_small_for_columns(radius, spacing):
    assert errors(2, True, radius, spacing).max() < 0.1


@pytest.mark.parametrize(("ndim", "rings"), [(2, False), (2, True), (3, False)])
@pytest.mark.parametrize("spacing", [(1, 1, 1), (0.5, 1, 1), (1, 0.5, 0.7)])
def test_the_curvature_from_filters(ndim, rings, spacing):
    for radius, limit in (4, 0.08), (10, 0.02):
        assert errors(ndim, rings, radius, spacing, "compressive")[0] < limit
