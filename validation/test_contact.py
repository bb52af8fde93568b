"""Drops that arrive at a wall, with the default method."""

import pytest

from . import contact

pytestmark = pytest.mark.parametrize("method", ["plic"])
SOLIDS = ["side", "body"]


@pytest.mark.parametrize("solid", SOLIDS)
@pytest.mark.parametrize("angle", [30, 60, 100, 135, 165])
def test_landing(run, angle, solid):
    assert abs(run(f"landing_{solid}_{angle}", contact.landing, angle, "rings", solid)["error"]) < 2


@pytest.mark.parametrize(("kind", "is_bubble"), [("2d", False), ("3d", False), ("rings", True)])
def test_other_landings(run, kind, is_bubble):
    arguments = 150, kind, "side", 12, is_bubble, 40
    assert abs(run(f"landing_{kind}", contact.landing, *arguments)["error"]) < 2


@pytest.mark.parametrize("solid", SOLIDS)
@pytest.mark.parametrize("speed", [0.3, 0.6, 1])
def test_bounce(run, speed, solid):
    assert abs(run(f"bounce_{solid}_{speed}", contact.bounce, speed, 24, solid)["error"]) < 0.15


@pytest.mark.parametrize("solid", SOLIDS)
def test_impulse(run, solid):
    for angle in range(30, 181, 30):
        assert run(f"impulse_{solid}_{angle}", contact.impulse, angle, 0.6, solid)["error"] < 0.05


@pytest.mark.parametrize("is_bubble", [True, False])
def test_orifice(run, is_bubble):
    assert abs(run(f"orifice_{is_bubble:d}", contact.orifice, 40, is_bubble, 12)["error"]) < 0.1


@pytest.mark.parametrize(("solid", "slope"), [("side", 0), ("body", 20)])
@pytest.mark.parametrize("angles", [(40, 70), (85, 95), (110, 140)])
def test_tilted_plate(run, angles, solid, slope):
    held, sliding = (
        run(f"{name}_{solid}_{angles[0]}", contact.tilted_plate, angles, load, solid, slope)["slid"]
        for name, load in (("held", 0.95), ("sliding", 1.05))
    )
    assert abs(held) < 0.5 and sliding > 1


def test_two_patches(run):
    assert run("patches", contact.two_patches)["left"] < 0.01


@pytest.mark.parametrize(("width", "cells"), [(0.15, 32), (0.17, 32), (0.12, 40), (0.2, 28)])
def test_after_a_splash(run, width, cells):
    result = run(f"splash_{width}", contact.after_a_splash, width, cells)
    assert result["speed"] < 0.02 and abs(result["volume"]) < 1e-5
