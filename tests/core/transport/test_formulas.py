"""Single steps of "thinc" and of the momentum, against plain statements of their formulas."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nn4pdes import Box, Case, Fluid, Grid, Inlet, Open, Scheme, Simulation

from ...helpers import periodic
from ..helpers import signed
from .test_interface import drifting_drop, limited

# From the centre outward, as docs/method.md has them.
MASS = {1: [4, 1], 2: [24, 4, -1], 3: [1552, 117, -72, 19]}
DERIVATIVE = {1: [1 / 2], 2: [8 / 12, -1 / 12], 3: [195 / 240, -48 / 240, 7 / 240]}


def mass_filter(field, order, axis=0):
    taps = MASS[order][:0:-1] + MASS[order]
    return sum(tap * np.roll(field, k - order, axis) for k, tap in enumerate(taps)) / sum(taps)


def derivative(field, order, axis=0):
    taps = enumerate(DERIVATIVE[order], 1)
    return sum(tap * (np.roll(field, -k, axis) - np.roll(field, k, axis)) for k, tap in taps)


def logistic_mean(steepness, middle, low, high):
    ends = (np.logaddexp(0, steepness * (x - middle)) for x in (high, low))
    return np.subtract(*ends) / (steepness * (high - low))


def logistic_middle(steepness, fraction):
    """Where the profile over [0, 1] that has this mean passes through a half."""
    fraction = fraction.clip(1e-13, 1 - 1e-13)
    ratio = np.expm1(steepness * (1 - fraction)) / -np.expm1(-steepness * fraction)
    return np.log(ratio) / steepness


def carried_by_thinc(fraction, courant):
    axes = range(fraction.ndim)
    slopes = [derivative(fraction, 1, d) for d in axes]
    for d, e in itertools.permutations(axes, 2):
        slopes[d] = mass_filter(slopes[d], 1, e)
    normal = np.array(slopes) / (np.linalg.norm(slopes, axis=0) + 1e-15)
    steepness = 10 * normal / np.sqrt(1 + 4 * (1 - normal**2))
    steepness = np.where(abs(steepness) < 1e-5, 1e-5, steepness)
    middle = logistic_middle(steepness, fraction)
    low, high = (1 / (1 + np.exp(steepness * (middle - x))) for x in (0, 1))
    drift, excess = [v / 2 * (high[d] - low[d]) for d, v in enumerate(courant)], []
    for d, v in enumerate(courant):
        middle = logistic_middle(steepness[d], fraction - sum(drift) + drift[d])
        swept = (1 - v, 1) if v > 0 else (0, -v)
        excess.append(abs(v) * (logistic_mean(steepness[d], middle, *swept) - fraction))
    return limited(fraction, courant, excess)


@pytest.mark.parametrize("ndim", [2, 3])
@given(courant=st.tuples(*[signed(0.05, 0.3)] * 3), seed=st.integers(0, 999))
def test_a_step_of_thinc(ndim, courant, seed):
    courant = courant[:ndim]
    sim = drifting_drop(courant, seed, Scheme("thinc", dt=1))
    expected = carried_by_thinc(np.array(sim.fraction), courant)
    sim.step()
    np.testing.assert_allclose(sim.fraction, expected, atol=1e-4)


def carried_across(v, courant, density, mass, order, ndim):
    """A velocity across a stream, on a periodic line. Face k is the low one of cell k."""

    def cell(field, k):
        return np.roll(field, -k)

    advection = courant * derivative(v, order)
    half = v - advection / 2 + courant * derivative(advection, order) / 6
    residual = abs(mass_filter(advection, order) - advection)
    diffusivity = residual / (4 * 2**order) / (abs(derivative(v, order)) / ndim + 1e-12)
    diffusivity = np.minimum(diffusivity, np.minimum(courant + abs(v), 0.1))
    # The face values whose differences are the derivative.
    taps = enumerate(np.cumsum(DERIVATIVE[order][::-1])[::-1])
    value = sum(tap * (cell(half, k) + cell(half, -1 - k)) for k, tap in taps)
    near = np.array([cell(density, k) for k in range(-max(order, 2), max(order, 2))])
    behind, ahead = cell(half, -1) - cell(half, -2), half - cell(half, -1)
    van_leer = cell(half, -1) + (behind * ahead).clip(0) / (behind + ahead)
    value += (1 - near.min(0) / (0.99 * near.max(0))).clip(0) * (van_leer - value)
    lighter = np.minimum(density, cell(density, -1))
    most = np.maximum(lighter - abs(density - cell(density, -1)), lighter / 2)
    flux = mass * cell(v, -1) + np.minimum(mass, most) * (value - cell(v, -1))
    flux -= lighter * (diffusivity + cell(diffusivity, -1)) / 2 * (v - cell(v, -1))
    before = density + cell(mass, 1) - mass
    return (before * v + flux - cell(flux, 1)) / density


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(("ndim", "axis"), [(2, 0), (2, 1), (3, 2)])
@given(courant=st.floats(0.1, 0.6), ratio=st.sampled_from([1, 1.5, 1000]), seed=st.integers(0, 99))
def test_a_step_of_momentum(order, ndim, axis, courant, ratio, seed):
    shape = [24 if d == axis else 2 for d in range(ndim)]
    v = 0.1 * np.random.default_rng(seed).uniform(-1, 1, 24)
    velocity, across = np.zeros((ndim, *shape)), (axis + 1) % ndim
    velocity[axis] = courant
    np.moveaxis(velocity[across], axis, -1)[...] = v
    slab = Box(*([x if d == axis else end for d in range(ndim)] for x, end in ((8, 0), (15.7, 2))))
    fluids, sides = (Fluid(ratio, 0), Fluid(1, 0)), periodic("xyz"[:ndim])
    case = Case(
        Grid(shape, shape), *fluids, 0, 0, slab, velocity, None, sides, Scheme(order=order, dt=1)
    )
    sim, line = Simulation(case, dtype="float64"), tuple(slice(None) if n > 2 else 0 for n in shape)
    before = 1 + (ratio - 1) * sim.fraction[line]
    sim.step()
    density = 1 + (ratio - 1) * sim.fraction[line]
    mass = courant + np.cumsum(before - density) - (before - density)
    expected = carried_across(v, courant, density, mass, order, ndim)
    np.testing.assert_allclose(sim.velocity[across][line], expected, atol=1e-8)


@pytest.mark.parametrize("method", ["plic", "thinc"])
def test_an_inlet_brings_its_own_momentum(method):
    sides, fluid = {"x-": Inlet((1, 0.3)), "x+": Open(fraction=1)} | periodic("y"), Fluid(1, 0)
    case = Case(
        Grid((40, 2), (40, 2)),
        fluid,
        fluid,
        0,
        0,
        Box((0, 0), (40, 2)),
        None,
        None,
        sides,
        Scheme(method),
    )
    sim = Simulation(case, dtype="float64")
    sim.run(10)
    assert sim.velocity[1, :, 0].sum() == pytest.approx(0.3 * 10, rel=1e-6)
