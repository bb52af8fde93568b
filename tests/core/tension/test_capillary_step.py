"""What a step beyond Brackbill's capillary limit saves, and what it must not cost."""

import dataclasses
import math

import numpy as np
import pytest

from nn4pdes import (
    Case,
    CaseError,
    Fluid,
    Grid,
    Scheme,
    Simulation,
    Slip,
    Sphere,
    cases,
)

from ...helpers import periodic


def brackbill(case):
    inertia = (case.liquid.density + case.gas.density) * min(case.grid.spacing) ** 3
    return math.sqrt(inertia / (4 * math.pi * case.surface_tension))


def with_scheme(case, **scheme):
    return dataclasses.replace(case, scheme=Scheme(**scheme))


def drop(ndim, viscosity=0, gas=None, cells=20, **changes):
    centre = np.array([0.51, 0.49, 0.503][:ndim])
    fluids = Fluid(1, viscosity), gas or Fluid(1e-3, 0)
    grid = Grid((cells,) * ndim, (1,) * ndim)
    return Case(grid, *fluids, 1, 0, Sphere(centre, 0.3), **changes)


@pytest.mark.parametrize("viscosity", [0, 0.01, 0.08])
@pytest.mark.parametrize("ndim", [2, 3])
def test_a_drop_rests_at_the_longest_step_that_is_allowed(ndim, viscosity):
    case = drop(ndim, viscosity, Fluid(0.1, viscosity / 10))
    step = Simulation(case).statistics.limits["capillary"]
    assert step > 1.35 * brackbill(case)
    sim = Simulation(with_scheme(case, dt=1.14 * step))
    sim.step(400)
    # In capillary wave speeds. An unstable step gives a tenth.
    assert abs(sim.velocity).max() < 3e-3 * math.sqrt(1 / case.grid.spacing[0])
    with pytest.raises(CaseError, match="surface tension"):
        Simulation(with_scheme(case, dt=1.2 * step))


@pytest.mark.parametrize(
    ("viscosity", "gas", "stream"),
    [
        (0, Fluid(1e-3, 0), (4, 0)),
        (0.02, Fluid(1e-3, 4e-4), (1, 0)),
        (0.003, Fluid(0.1, 3e-4), (5, -5)),
    ],
)
def test_a_carried_drop_is_about_as_smooth_as_at_brackbills_step(viscosity, gas, stream):
    """Rounding alone moves one run's roughness by a tenth, so several drops are averaged."""
    case = drop(2, viscosity, gas, 40, velocity=stream, boundaries=periodic("xy"))

    def roughness(**scheme):
        seen = []
        for shift in np.linspace(0, 0.02, 5):
            moved = dataclasses.replace(case, fill=case.fill.translated((shift, 0)))
            sim = Simulation(with_scheme(moved, **scheme))
            sim.run(0.1, each_step=lambda sim: seen.append(sim.velocity.std(axis=(1, 2)).sum()))
        return np.mean(seen)

    assert roughness() < 1.3 * roughness(max_dt=brackbill(case))


@pytest.mark.parametrize(
    "case",
    [
        drop(2, scheme=Scheme("compressive")),
        drop(2, boundaries={"y-": Slip(20)}),
        cases.hysing(2),
    ],
    ids=["compressive", "thin wedge", "light and viscous gas"],
)
def test_cases_that_keep_brackbills_step(case):
    assert Simulation(case).statistics.limits["capillary"] == pytest.approx(brackbill(case))


def test_a_longer_step_does_not_make_viscosity_implicit():
    case = drop(2, 0.7, Fluid(0.1, 0.07), 64)
    sim, short = Simulation(case), Simulation(with_scheme(case, max_dt=brackbill(case)))
    assert sim.statistics.limits["capillary"] > brackbill(case)
    assert sim.statistics.bytes == short.statistics.bytes
