"""The plane cut, in transport and in the weight, against plain statements of its geometry."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nn4pdes import Case, Fluid, Grid, Scheme, Simulation, Sphere

from ...helpers import periodic
from ..helpers import share, signed


def offset_for(normal, fraction):
    low, high = np.full_like(fraction, -0.5), np.full_like(fraction, 0.5)
    for _ in range(45):
        middle = (low + high) / 2
        is_short = share(normal, middle) < fraction
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return low


def normal_of(fraction):
    def summed(field, axis, middle):
        return np.roll(field, 1, axis) + middle * field + np.roll(field, -1, axis)

    axes = range(fraction.ndim)
    youngs = [np.roll(fraction, -1, d) - np.roll(fraction, 1, d) for d in axes]
    columns = [[summed(youngs[d], up, 1) / 2 * (up != d) for up in axes] for d in axes]
    for d, e in itertools.permutations(axes, 2):
        youngs[d] = summed(youngs[d], e, 2)
    up = np.argmax(np.abs(youngs), 0)
    youngs = np.array(youngs) / (np.abs(youngs).max(0) + 1e-300)
    both = np.array([youngs, [np.choose(up, each) for each in columns]])
    normal = (both.max(0).clip(0) + both.min(0).clip(None, 0)).clip(-1, 1)
    return normal / (abs(normal).sum(0) + 1e-300)


def carried(fraction, courant):
    """One step of a uniform, periodic stream."""
    normal, excess = normal_of(fraction), []
    offset = offset_for(normal, fraction)
    for d, v in enumerate(courant):
        centre, box = -np.array(courant) / 2, normal.copy()
        centre[d] = np.sign(v) * (1 - abs(v)) / 2
        box[d] *= abs(v)
        excess.append(abs(v) * (share(box, offset + np.tensordot(centre, normal, 1)) - fraction))
    return limited(fraction, courant, excess)


def limited(fraction, courant, excess):
    """Each cell's outflow exceeds the upwind one by as much of `excess` as it can spare."""
    total = sum(excess)
    room = (1 - np.abs(courant).sum()) * np.where(total > 0, fraction, 1 - fraction)
    limit = np.minimum(room / (abs(total) + 1e-300), 1)
    leaving = [abs(v) * fraction + limit * extra for v, extra in zip(courant, excess)]
    return fraction + sum(
        np.roll(out, int(np.sign(v)), d) - out for d, (v, out) in enumerate(zip(courant, leaving))
    )


def drifting_drop(courant, seed, scheme):
    ndim = len(courant)
    shape = (19, 11, 10)[:ndim]
    random, grid = np.random.default_rng(seed), Grid(shape, shape)
    fill = Sphere(np.array(shape) / 2 + random.uniform(-0.5, 0.5, ndim), random.uniform(2, 4))
    fluids, sides = [Fluid(1, 0)] * 2, periodic("xyz"[:ndim])
    case = Case(grid, *fluids, 0, 0, fill, courant, None, sides, scheme)
    return Simulation(case, dtype="float64")


@pytest.mark.parametrize("ndim", [2, 3])
@given(courant=st.tuples(*[signed(0.05, 0.3)] * 3), seed=st.integers(0, 999))
def test_a_step_of_transport_matches_numpy(ndim, courant, seed):
    courant = courant[:ndim]
    sim = drifting_drop(courant, seed, Scheme(dt=1))
    expected = carried(np.array(sim.fraction), courant)
    sim.step()
    np.testing.assert_allclose(sim.fraction, expected, atol=1e-4)
