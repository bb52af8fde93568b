import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from nn4pdes import (
    WATER,
    Beach,
    Body,
    Box,
    Case,
    Cylinder,
    Fluid,
    Grid,
    HalfSpace,
    Harmonic,
    Inlet,
    Motion,
    NoSlip,
    Open,
    Periodic,
    Polygon,
    Porous,
    Scheme,
    Series,
    Slip,
    Sphere,
    Waves,
    cases,
    gauges,
)
from nn4pdes._core import has_vectors
from nn4pdes._machine.devices import VECTOR_LEVELS

ROOT = Path(__file__).parent.parent
FIELDS = ("fraction", "velocity", "pressure")
CLI = [sys.executable, "-m", "nn4pdes"]


def python(code, *arguments, timeout=120, **options):
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments],
        capture_output=True,
        text=True,
        timeout=timeout,
        **options,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def vector_levels():
    """CI builds them all, and `make test` only this processor's widest."""
    return [name for name, size in VECTOR_LEVELS.items() if has_vectors(size)]


def wait_for(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.005)


def assert_identical(one, other):
    assert (one.time, one.steps) == (other.time, other.steps)
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))
    np.testing.assert_array_equal(one._engine.history.table, other._engine.history.table)


def difference(values, reference):
    return float(abs(np.asarray(values) - reference).max() / max(abs(reference).max(), 1e-30))


def periodic(axes):
    return {axis + sign: Periodic() for axis in axes for sign in "-+"}


def assortment(method, **scheme):
    """Small cases of odd sizes that between them use every kernel of a step."""
    scheme = Scheme(method, **scheme)
    block = Box((0.25, 0, 0), (0.33, 0.3, 0.1))
    return {
        "column": cases.dam_break(37, obstacle=Box((0.12, 0), (0.16, 0.05)), scheme=scheme),
        "column_3d": cases.dam_break(19, 3, obstacle=block, scheme=scheme),
        "bubble": cases.hysing(1, 25, scheme=scheme),
        "bubble_3d": cases.adelsberger(14, scheme=scheme),
        "rings": cases.rising_bubble(1e-3, 14, 1.5, 3.5, scheme=scheme),
        "channel": Case(
            Grid((35, 18), (1, 0.9)),
            fill=Box((0, 0), (1, 0.42)),
            boundaries={"x-": Inlet((0.5, 0.1)), "x+": Open(), "y-": NoSlip((1, 0))},
            absorption=Porous(Sphere((0.5, 0.3), 0.2), 3000),
            scheme=scheme,
        ),
        "periodic": Case(
            Grid((33, 27), (1, 1)),
            fill=Sphere((0.23, 0.52), 0.22),
            velocity=(-1, 0.3),
            gravity=(0.05, -0.1),
            surface_tension=10,
            boundaries=periodic("xy"),
            scheme=scheme,
            hold_weight=True,
        ),
        "lock": Case(
            Grid((29, 21), (1, 0.8)),
            fill=Box((0, 0), (1, 0.3)) | Sphere((0.93, 0.6), 0.13),
            gravity=(1, -9),
            surface_tension=5,
            boundaries={"x-": Open(0.43, 20), "x+": Open(0.21), "y+": Open(pressure=5)},
            scheme=scheme,
        ),
        "open_water": Case(
            Grid((45, 22), (2.2, 0.6)),
            fill=Box((0, 0), (3, 0.31)),
            obstacle=Sphere((1.1, 0), 0.12),
            absorption=Porous(Box((1.2, 0), (1.5, 0.4)), 50, 8),
            boundaries={
                "x-": Waves(0.05, 0.7, 0.31, "stokes", 0.1),
                "x+": Beach(0.31, 0.8, 0.1),
                "y-": [
                    NoSlip((0.2, 0)),
                    Inlet(Harmonic((0.1, 0.4), 0.3), where=Box((0.72, 0), (1.3, 1))),
                ],
                "y+": Open(pressure=Series([0, 0.1, 0.3], [0, 3, 1]), where=Box((0.5, 0), (2, 1))),
            },
            frame=Motion(Harmonic((0.01, 0.005), 0.6), Harmonic(0.02, 0.8, 0.3)),
            gauges={
                "level": gauges.Level(1.1),
                "flow": gauges.Discharge(x=1.3),
                "floor": gauges.Force("y-"),
            },
            scheme=scheme,
        ),
        "shaken_3d": Case(
            Grid((18, 13, 14), (0.9, 0.6, 0.6)),
            surface_tension=1,
            fill=Box((0, 0, 0), (1, 1, 0.3)),
            boundaries={
                "x-": [
                    Open(Harmonic(0.3, 9, 1.5)),
                    Inlet.discharge(
                        0.01, 1, 0.4, np.indices((13, 14))[0] + 1.0, Sphere((0, 0.3, 0.3), 0.2)
                    ),
                ],
                "y+": Waves.jonswap(0.03, 0.6, 0.3, spread=0.3, length=0.35),
            },
            frame=Motion(rotation=Harmonic((0.1, -0.05, 0.2), 1.5, 0.2), about=(0.2, 0.3, 0.1)),
            gauges={
                "wall": gauges.Pressure((0.9, 0.3, 0.1)),
                "middle": gauges.Velocity((0.45, 0.3, 0.25)),
            },
            scheme=scheme,
        ),
        "syrup": Case(
            Grid((31, 22), (0.3, 0.2)),
            Fluid(1400, 20000),
            surface_tension=3,
            fill=Box((0, 0), (0.17, 0.12)),
            obstacle=Sphere((0.16, -0.02), 0.07),
            absorption=Porous(Box((0, 0), (0.04, 0.2)), 1e5),
            boundaries={"x-": NoSlip((0, 0.01), 70, 0.004), "y+": Open()},
            scheme=scheme,
        ),
        "mud_3d": Case(
            Grid((11, 10, 13), (0.11, 0.1, 0.12)),
            Fluid(1500, 30, 0.7, 100, 2e4),
            fill=Sphere((0.03, 0.04, 0.02), 0.06),
            boundaries={"z-": NoSlip(), **periodic("y")},
            scheme=scheme,
        ),
        "wetting_3d": Case(
            Grid((15, 13, 14), (0.15, 0.13, 0.14)),
            Fluid(1000, 20),
            Fluid(10, 0.1),
            surface_tension=5,
            fill=Sphere((0.04, 0.06, 0), 0.055),
            obstacle=Sphere((0.13, 0.06, -0.02), 0.08),
            boundaries={"z-": Slip(55), "x-": NoSlip(contact_angle=120)},
            scheme=scheme,
        ),
        "held_3d": Case(
            Grid((15, 13, 14), (0.15, 0.13, 0.14)),
            Fluid(1000, 20),
            Fluid(10, 0.1),
            surface_tension=5,
            fill=Sphere((0.07, 0.06, 0), 0.045),
            boundaries={
                "z-": [Slip((70, 100)), NoSlip(None, 50, where=Sphere((0.1, 0.1, 0), 0.05))]
            },
            scheme=scheme,
        ),
        **with_bodies(scheme),
    }


def with_bodies(scheme):
    """The method "compressive" has none, and gets the same tanks empty."""

    def case(grid, liquid=WATER, *, bodies, **more):
        bodies = None if scheme.method == "compressive" else bodies
        return Case(grid, liquid, bodies=bodies, scheme=scheme, **more)

    paddle = Motion(Harmonic((0.02, 0), 0.7), Harmonic(0.05, 0.9), (0.05, 0))
    keel = Polygon([(0.3, 0.3), (0.38, 0.17), (0.47, 0.3), (0.45, 0.36), (0.32, 0.36)])
    log = Cylinder((0.01, 0.1, 0.1), (0.11, 0.13, 0.12), 0.035)
    return {
        "harbour": case(
            Grid((47, 26), (1.1, 0.5)),
            Fluid(1000, 0.5),
            fill=Box((0, 0), (2, 0.23)),
            obstacle=Box((0.5, 0), (0.68, 0.06)),
            boundaries={"y+": Open()},
            gauges={"level": gauges.Level(0.9), "wall": gauges.Force("y-")},
            bodies={
                "boat": Body(keel.rotated(0.2), 400, velocity=(0.3, 0), spin=1),
                "beach": Body(HalfSpace((0.72, 0), (-1, 1.2)), wall=Slip()),
                "stone": Body(Sphere((0.6, 0.14), 0.06), 2500, velocity=(0, -0.4)),
                "fence": Body(Box((0.85, 0.1), (0.853, 0.3)).rotated(0.2)),
                "paddle": Body(Box((-0.1, -0.1), (0.1, 0.4)), motion=paddle),
            },
        ),
        "log_3d": case(
            Grid((21, 19, 18), (0.21, 0.21, 0.2)),
            Fluid(1000, 1),
            surface_tension=8,
            fill=Box((0, 0, 0), (1, 1, 0.097)),
            velocity=(-0.2, 0, 0),
            boundaries=periodic("x"),
            bodies={"log": Body(log, 600, velocity=(-0.3, 0, 0), wall=NoSlip(None, 60, 0.002))},
        ),
        "sinker": case(
            Grid((15, 27), (0.15, 0.27), True),
            Fluid(1400, 3000),
            fill=Box((0, 0), (1, 0.183)),
            boundaries={"x+": NoSlip(), "y+": Open()},
            bodies={"ball": Body(Sphere((0, 0.15), 0.05), 8000)},
        ),
    }


ASSORTED = list(assortment("plic"))
# Network does not have the physics of these, nor of the thick ones.
DRIVEN = ["open_water", "shaken_3d"]
WITH_BODIES = list(with_bodies(Scheme()))
# Their viscous solves end at 1e-7 in float64.
THICK = ["syrup", "mud_3d", "wetting_3d", "sinker"]


def disguises(array):
    """The same values, held in every awkward way."""
    wide = np.repeat(array, 2, axis=-1)
    frozen = array.copy()
    frozen.flags.writeable = False
    swapped = array.astype(array.dtype.newbyteorder())
    unaligned = np.frombuffer(b"." + array.tobytes(), array.dtype, offset=1).reshape(array.shape)
    reversed_ = array[::-1].copy()[::-1]
    return [
        wide[..., ::2],
        np.asfortranarray(array),
        swapped,
        frozen,
        unaligned,
        reversed_,
        array.tolist(),
    ]
