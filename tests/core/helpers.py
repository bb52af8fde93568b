"""What the tests of several topics share."""

import itertools

import numpy as np
from hypothesis import strategies as st

from nn4pdes import (
    Fluid,
    Simulation,
)

from ..helpers import difference

THIN = Fluid(1, 0)


def ran(case, until, **options):
    sim = Simulation(case, **options)
    sim.run(until)
    return sim


SYRUP = Fluid(1.0, 0.1)


def after(case, steps):
    sim = Simulation(case, dtype="float64")
    sim.step(steps)
    return sim


def assert_symmetric_about_the_diagonal(case):
    velocity = after(case, 10).velocity
    assert difference(velocity[1].swapaxes(0, 1), velocity[0]) < 1e-7


def share(normal, offset):
    """Of a unit box about the origin, where normal . x + offset > 0, by inclusion and exclusion."""
    size = np.maximum(abs(normal), 1e-4).astype(np.longdouble)
    ndim, depth = len(size), offset + size.sum(0) / 2
    total = 0
    for corner in itertools.product((0, 1), repeat=ndim):
        total += (-1) ** sum(corner) * (depth - np.tensordot(corner, size, 1)).clip(0) ** ndim
    return (total / (size.prod(0) * (2 if ndim == 2 else 6))).clip(0, 1).astype(float)


def signed(least, most):
    return st.floats(least, most) | st.floats(-most, -least)
