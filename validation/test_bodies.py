"""Smooth bodies, with the default method."""

import pytest

from . import bodies

pytestmark = pytest.mark.parametrize("method", ["plic"])


@pytest.mark.parametrize("shift", [0, 0.4])
def test_schaefer_turek(run, shift):
    assert abs(run(f"drag_{shift}", bodies.schaefer_turek, 20, shift)["error"]) < 0.01


@pytest.mark.parametrize("stroke", [0.05, 0.25])
@pytest.mark.parametrize("kind", ["cylinder", "sphere", "rings"])
def test_added_mass(run, kind, stroke):
    assert abs(run(f"added_{kind}_{stroke}", bodies.added_mass, kind, 8, stroke)["error"]) < 0.02


@pytest.mark.parametrize(("viscosity", "slip"), [(0.1, 0), (1000, 0), (1, 0.2)])
def test_couette(run, viscosity, slip):
    assert abs(run(f"couette_{viscosity}", bodies.couette, 16, viscosity, slip)["error"]) < 0.02


@pytest.mark.parametrize("density", [2, 0.01])
def test_settling(run, density):
    assert abs(run(f"settling_{density}", bodies.settling, 16, 10, density)["error"]) < 0.02


@pytest.mark.parametrize(("cells", "limit"), [(16, 0.04), (64, 0.01)])
def test_slip_sphere(run, cells, limit):
    assert abs(run(f"slip-{cells}", bodies.slip_sphere, cells)["error"]) < limit


@pytest.mark.parametrize("slope", [(1, 1), (2, 3), (1, 2), (1, 3), (1, 4), (1, 6), (1, 12)])
def test_false_friction(run, slope):
    result = run("friction_{}_{}".format(*slope), bodies.false_friction, slope)
    assert abs(result["coefficient"]) < 2e-4


@pytest.mark.parametrize(("degrees", "ndim"), [(3, 2), (20, 2), (46, 2), (126, 2), (20, 3)])
def test_still_beach(run, degrees, ndim):
    level = 0.0157 if degrees == 3 else 0.103
    assert run(f"beach_{degrees}_{ndim}", bodies.still_beach, degrees, level, ndim)["speed"] < 1e-3


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("density", [0.3, 0.5, 0.7])
@pytest.mark.parametrize("kind", ["box", "ball"])
def test_float_at_rest(run, kind, density, ndim):
    result = run(f"rest_{kind}_{density}_{ndim}", bodies.float_at_rest, kind, density, ndim)
    assert result["speed"] < 1e-3


@pytest.mark.parametrize(("ndim", "level"), [(2, 0.18), (2, 0.1837), (2, 0.1871), (3, 0.1837)])
@pytest.mark.parametrize("density", [0.05, 0.2, 0.5, 0.9])
@pytest.mark.parametrize("kind", ["box", "ball"])
def test_draught(run, kind, density, ndim, level):
    name = f"draught_{kind}_{density}_{ndim}_{level}"
    assert abs(run(name, bodies.draught, kind, density, ndim, level)["error"]) < 0.1


@pytest.mark.parametrize(("angle", "ndim"), [(0, 2), (0.785, 2), (0.4, 3)])
def test_plunge(run, angle, ndim):
    assert run(f"plunge_{angle}", bodies.plunge, angle, ndim)["drift"] < 1e-5


@pytest.mark.parametrize(
    ("drop", "cells", "ndim"), [(0.1, 32, 2), (0.3, 32, 2), (0.5, 32, 2), (0.1, 8, 3)]
)
def test_kramer(run, drop, cells, ndim):
    result = run(f"kramer_{drop}_{ndim}", bodies.kramer, drop, cells, ndim)
    assert abs(result["period_error"]) < 0.02
    assert abs(result["extreme_error"]) < 0.04


@pytest.mark.parametrize("ka", [0.5, 1])
def test_hulme(run, ka):
    result = run(f"hulme_{ka}", bodies.hulme, ka)
    assert abs(result["mass_error"]) < 0.05
    assert abs(result["damping_error"]) < 0.1


@pytest.mark.parametrize(("kd", "mirrored"), [(1, False), (2, True)])
def test_piston(run, kd, mirrored):
    assert abs(run(f"piston_{kd}", bodies.piston, kd, 32, mirrored)["error"]) < 0.03


def test_synolakis(run):
    assert abs(run("synolakis", bodies.synolakis)["error"]) < 0.08


def test_ren(run):
    result = run("ren", bodies.ren)
    assert abs(result["heave_error"]) < 0.15
    assert abs(result["pitch_error"]) < 0.15


def test_ren_with_more_inertia(run):
    """Its pitch is only reported: see docs/validation.md."""
    assert abs(run("heavy-ren", bodies.ren, 20, 0.15106 / 0.4)["heave_error"]) < 0.15


@pytest.mark.parametrize(("angle", "degrees"), [(30, 20), (60, 45), (90, 20), (120, 0), (150, 20)])
def test_contact_angle(run, angle, degrees):
    assert abs(run(f"wetted_{angle}", bodies.wetted, angle, degrees)["error"]) < 3
