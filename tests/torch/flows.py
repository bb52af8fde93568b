"""Small smooth flows that between them launch every kernel that has a transpose. None has a
symmetry, so that no limiter sits on a kink."""

import numpy as np

from nn4pdes import (
    Beach,
    Body,
    Box,
    Case,
    Fluid,
    Grid,
    Harmonic,
    Inlet,
    Motion,
    NoSlip,
    Open,
    Periodic,
    Porous,
    Scheme,
    Slip,
    Sphere,
    Waves,
)


def flow(ndim, method="plic", dt=0.004, shape=None, axisymmetric=False, **changes):
    shape = shape or ((22, 19) if ndim == 2 else (13, 12, 11))
    size = tuple(0.05 * n for n in shape)
    grid = Grid(shape, size, axisymmetric=axisymmetric)
    x = np.meshgrid(*grid.centres, indexing="ij")
    swirl = [0.2 * np.sin(3.1 * x[d - 1] + d + 0.3) * np.cos(2.3 * x[d]) for d in range(ndim)]
    middle = tuple(own * share for own, share in zip(size, (0.487, 0.531, 0.512)))
    values = {
        "grid": grid,
        "liquid": Fluid(1000, 2.0),
        "gas": Fluid(90, 0.3),
        "surface_tension": 6.0,
        "gravity": (0.7, -0.4, -5.0) if ndim == 3 else (0.7 * (not axisymmetric), -5.0),
        "fill": Sphere(middle, 0.283 if ndim == 2 else 0.187),
        "velocity": np.array(swirl),
        "scheme": Scheme(method, dt=dt),
    }
    return Case(**values | changes)


def pool(ndim, height=0.413):
    return Sphere((0.13, 0.11, height - 2.9)[3 - ndim :], 2.92)


def sliding(ndim):
    return NoSlip((0.13, 0.07, 0)[3 - ndim :] if ndim == 2 else (0.13, 0.07, 0))


def flows(ndim):
    top, floor = "yz"[ndim - 2] + "+", "yz"[ndim - 2] + "-"
    level = 0.413 if ndim == 2 else 0.271
    liquid, ball = pool(ndim, level), Sphere((0.46, 0.33, level + 0.02)[3 - ndim :], 0.17)
    low = Box((-1,) * ndim, (2, 2, 0.213)[3 - ndim :])
    swell = {
        "fill": Box((-1,) * ndim, (9, 9, level)[3 - ndim :]),
        "gravity": 9.0,
        "surface_tension": 0,
    }
    inflow = (0.3, 0.04, 0.03)[:ndim]
    found = {
        "drop": flow(ndim, boundaries={floor: NoSlip(), top: sliding(ndim)}),
        "thinc": flow(ndim, "thinc", boundaries={top: Open()}),
        "compressive": flow(ndim, "compressive"),
        "droplet": flow(ndim, fill=Sphere((0.31, 0.322, 0.293)[:ndim], 0.097)),
        "periodic": flow(
            ndim,
            boundaries={s: Periodic() for s in ("x-", "x+", floor, top)},
            hold_weight=True,
            fill=Sphere((0.11, 0.322, 0.293)[:ndim], 0.19)
            | Sphere(((1.21, 0.76)[ndim - 2], 0.322, 0.293)[:ndim], 0.19),
        ),
        "channel": flow(
            ndim,
            fill=liquid,
            boundaries={
                "x-": Inlet(inflow, 0.0),
                "x+": Open(level=level),
                floor: NoSlip(slip_length=0.02),
            },
        ),
        "patches": flow(
            ndim,
            fill=liquid,
            boundaries={
                "x-": [NoSlip(), Inlet(inflow, where=low)],
                "x+": Inlet(Harmonic(0.1, 0.5), level=0.2),
                top: Open(),
            },
        ),
        "wetting": flow(
            ndim,
            fill=liquid,
            boundaries={"x-": Slip(contact_angle=55), "x+": NoSlip(contact_angle=115)},
        ),
        "obstacle": flow(ndim, fill=liquid, obstacle=ball, boundaries={top: Open()}),
        "body": flow(
            ndim,
            fill=liquid,
            surface_tension=30.0,
            bodies={"rock": Body(ball, wall=NoSlip(contact_angle=70))},
        ),
        "coated": flow(
            ndim,
            fill=liquid,
            surface_tension=15.0,
            bodies={
                "rock": Body(ball, wall=NoSlip(contact_angle=70)),
                "wax": Body(
                    ball.translated((-0.11, 0.03, 0.02)[:ndim]), wall=NoSlip(contact_angle=95)
                ),
            },
        ),
        "fast": flow(
            ndim,
            liquid=Fluid(1000, 3e-5),
            gas=Fluid(900, 2e-5),
            fill=liquid,
            bodies={"rock": Body(ball, wall=NoSlip())},
        ),
        "porous": flow(ndim, absorption=Porous(ball, 4e3, 7.0)),
        "syrup": flow(
            ndim, liquid=Fluid(1000, 310.0), gas=Fluid(90, 11.0), boundaries={floor: NoSlip()}
        ),
        "honey": flow(
            ndim,
            liquid=Fluid(1000, 9e3),
            gas=Fluid(90, 50.0),
            scheme=Scheme(dt=0.004, tolerance=1e-12),
            boundaries={floor: NoSlip(), top: Open()},
        ),
        "shaken": flow(ndim, fill=liquid, frame=Motion(Harmonic((0.01, 0, 0)[:ndim], 0.6))),
        "waves": flow(
            ndim,
            **swell,
            boundaries={
                "x-": Waves(0.02, 0.6, level, length=0.25),
                "x+": Beach(level, 0.25),
                top: Open(),
            },
        ),
    }
    if ndim == 2:
        found["rings"] = flow(
            2,
            axisymmetric=True,
            fill=Sphere((0, 0.47), 0.283),
            boundaries={"x+": NoSlip(), top: Open()},
        )
    return found
