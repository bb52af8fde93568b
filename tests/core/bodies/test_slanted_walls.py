"""A frictionless wall is smooth, however it lies on the grid."""

import numpy as np
import pytest

from nn4pdes import Body, Box, Case, Grid, HalfSpace, Inlet, Open, Slip, measure
from validation import bodies as flows

from ..helpers import ran


@pytest.mark.parametrize("slope", [(2, 3), (1, 3), (1, 6)])
def test_a_stream_along_a_slanted_wall_feels_no_friction(slope):
    assert abs(flows.false_friction("plic", slope)["coefficient"]) < 2e-4


def test_its_pressure_is_even_from_the_inlet_on():
    c, s = np.cos(0.35), np.sin(0.35)
    walls = {"floor": HalfSpace((0, 0.1), (-s, c)), "roof": HalfSpace((0, 0.5), (s, -c))}
    case = Case(
        Grid((80, 80), (1, 1)),
        gravity=0,
        fill=Box((0, 0), (1, 1)),
        velocity=(c, s),
        bodies={name: Body(own, wall=Slip()) for name, own in walls.items()},
        boundaries={"x-": Inlet((c, s)), "x+": Open(fraction=1)},
    )
    sim = ran(case, 1.5)
    taps = [measure.probe(sim, (x, 0.1 + x * s / c)).pressure for x in np.linspace(0.3, 0.7, 41)]
    assert np.ptp(taps) < 0.02 * 500


def test_the_drag_of_a_slip_sphere_converges():
    errors = [abs(flows.slip_sphere("plic", cells)["error"]) for cells in (8, 16, 32)]
    assert errors[0] > 1.7 * errors[1] > 1.7**2 * errors[2] and errors[1] < 0.04


def test_so_does_its_speed_when_it_is_free():
    errors = [abs(flows.settling("plic", cells, 10, 2, True)["error"]) for cells in (6, 12)]
    assert errors[1] < min(0.04, errors[0] / 1.7)
