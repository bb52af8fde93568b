"""A doubtful case gets a warning, and a good one gets neither a warning nor a refusal."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from nn4pdes import (
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    Inlet,
    NoSlip,
    Open,
    Porous,
    Region,
    Scheme,
    Simulation,
    Sphere,
    measure,
)

from ..helpers import periodic

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SQUARE = Grid((16, 16), (1, 1))


@given(
    st.floats(0.05, 1.6),
    st.lists(st.floats(-1, 1), min_size=1, max_size=2),
    st.floats(0, 1),
)
def test_a_plate_of_any_thickness_holds(cells, slopes, shift):
    """It holds if no chain of open cells leads from one side to the other."""
    normal = np.array([*slopes, 1]) / math.hypot(*slopes, 1)
    grid = Grid((*[8] * len(slopes), 28), (*[8] * len(slopes), 28))
    centre = np.array(grid.size) / 2 + shift

    def level(*x):
        return abs(sum(n * (own - c) for n, own, c in zip(normal, x, centre))) - cells / 2

    labels = ndimage.label(Simulation(Case(grid, obstacle=Region(level))).open_volume)[0]
    assert labels.flat[0] != labels.flat[-1]


@given(st.floats(1.5, 6), st.lists(st.floats(5, 11), min_size=2, max_size=3), st.floats(0, 1.6))
def test_a_thick_body_is_not_warned_of(radius, centre, angle):
    grid, c, s = Grid((16,) * len(centre), (16,) * len(centre)), math.cos(angle), math.sin(angle)

    def turned(x, y, *_):
        x, y = x - centre[0], y - centre[1]
        return np.maximum(abs(c * x + s * y), abs(c * y - s * x)) - radius

    for body in (Sphere(centre, radius), Region(turned)):
        Simulation(Case(grid, obstacle=body))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundaries": {"x-": Inlet(0.2, 0.3), "x+": Open()}}, "x- lets in a mixture"),
        ({"boundaries": {"y+": Open(fraction=0.5)}}, "lets in a mixture"),
        ({"fill": np.full(SQUARE.shape, 0.3)}, "fill is a broad mixture"),
        ({"boundaries": periodic("xy")}, "periodic axis y.*hold_weight"),
        ({"boundaries": periodic("x"), "gravity": (1, -9)}, "periodic axis x"),
    ],
)
def test_a_doubtful_case(changes, message):
    with pytest.warns(UserWarning, match=message) as caught:
        Simulation(Case(SQUARE, **changes))
    assert [warning.filename for warning in caught] == [__file__]


def test_a_falling_film_is_not_in_doubt():
    Simulation(Case(SQUARE, boundaries=periodic("y") | {"x-": NoSlip()}))


@pytest.mark.parametrize("rings", [False, True])
def test_a_bubble_rises_when_the_mean_weight_is_held(method, rings):
    grid, ball = Grid((24, 24), (1, 1), rings), Sphere((0 if rings else 0.5, 0.5), 0.25)
    fluids, sides = (Fluid(1000, 10), Fluid(100, 1)), periodic("y")
    sim = Simulation(
        Case(grid, *fluids, 24.5, 0.98, ~ball, None, None, sides, Scheme(method), hold_weight=True)
    )
    sim.run(2)
    mass = (100 + 900 * sim.fraction) * (grid.mesh()[0] if rings else 1)
    assert measure.bubble(sim).speed > 0.2
    assert abs(np.average(sim.velocity[1], weights=mass)) < 0.005 * 0.98 * 2


def test_fluids_at_rest_are_not_too_slow():
    syrup = Fluid(1000, 1000)
    beach, drop = Region(lambda x, y: y - x + 0.3), Sphere((0.51, 0.48), 0.25)
    for changes in (
        {"fill": Box((0, 0), (1, 0.51)), "obstacle": beach},
        {"fill": Box((0, 0), (1, 0.51)), "absorption": Porous(drop, 1e9)},
        {"fill": drop, "gravity": 0, "surface_tension": 1, "liquid": syrup, "gas": syrup},
    ):
        sim = Simulation(Case(SQUARE, **changes))
        sim.step(700)
        assert abs(sim.velocity).max() * sim.statistics.dt * 16 < 2e-5


@pytest.mark.parametrize("rings", [False, True])
def test_inlets_balance_by_their_open_areas(rings):
    def pipe(speed):
        sides, step = {"y-": Inlet(speed), "y+": Inlet(-0.1)}, Box((0.5, 0), (1, 0.25))
        return Simulation(Case(Grid((16, 16), (1, 1), rings), obstacle=step, boundaries=sides))

    pipe(0.4 if rings else 0.2).step(3)
    with pytest.raises(CaseError, match="no way out: y- brings"):
        pipe(0.1)


def test_an_inlet_that_a_wall_seals_off():
    sides, wall = {"x-": Inlet(1), "x+": Open()}, Box((0.4, 0), (0.6, 1))
    with pytest.raises(CaseError, match="inlet at x- no way out"):
        Simulation(Case(SQUARE, obstacle=wall, boundaries=sides))
    around = wall - Box((0, 0.9), (1, 1)) | Box((0.4, 0.5), (1, 0.6)) | Box((0.9, 0.5), (1, 1))
    with pytest.raises(CaseError, match="no way out"):
        Simulation(Case(SQUARE, obstacle=around, boundaries=sides))
    Simulation(Case(SQUARE, obstacle=around, boundaries=sides | periodic("y"))).step()


def test_a_winding_channel():
    solid = np.zeros((128, 128), bool)
    for turn, x in enumerate(range(3, 125, 4)):
        solid[x, slice(3, None) if turn % 2 else slice(0, -3)] = True
    sides = {"x-": Inlet(0.005, 0), "x+": Open()}
    case = Case(Grid(solid.shape, (0.128, 0.128)), gravity=0, obstacle=solid, boundaries=sides)
    sim = Simulation(case, dtype="float64")
    sim.step()
    assert sim.statistics.iterations > 200
    assert abs(sim.velocity[1, 60:63, 64].sum()) == pytest.approx(0.005 * 128, rel=1e-3)
