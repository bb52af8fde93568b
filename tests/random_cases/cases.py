"""A whole random case. Its speeds, tension and viscosity lie around what its grid can show."""

import numpy as np

from nn4pdes import Case, Fluid, Grid, HalfSpace, NoSlip, Porous, Scheme, Slip, gauges

from .bodies import bodies
from .sides import sides
from .values import lump, motion, shape, signal


def _fluid(dice, density, is_thick):
    """A thick one is far beyond the explicit limit of viscosity."""
    rate = 1 / dice.tick
    thin = dice.maybe("viscosity", 0.9, lambda: dice.decades(-4, 0.5), 0)
    viscosity = dice.maybe("thick", is_thick, lambda: dice.decades(0, 5), thin)
    viscosity *= density * dice.h * dice.speed
    law = dice.some(
        0.3 if is_thick else 0.06,
        power=lambda: dice.uniform(0.3, 1.7),
        yield_stress=lambda: viscosity * rate * dice.decades(-3, 0),
    )
    caps = 0.6 * bool(law and viscosity)
    law |= dice.some(caps, max_viscosity=lambda: viscosity * dice.decades(1, 3))
    return Fluid(density, viscosity * rate ** (1 - law.get("power", 1)), **law)


def _gravity(dice, has_waves):
    """As the case takes it, and as a vector at the start in the plain view."""
    strength = dice.speed**2 / dice.size.max()
    down = np.eye(dice.ndim)[-1] * -strength

    def around(mean):
        """Its components are 0 where those of the mean are."""
        return tuple(dice.view.vector(mean * dice.rng.uniform(0.6, 1.4, dice.ndim)).tolist())

    def magnitude():
        dice.needs_upright()
        return signal(dice, lambda: strength * dice.uniform(0.5, 2), 0.3 * (not has_waves))

    def tilted():
        mean = down + strength * dice.ways * dice.rng.uniform(-0.1, 0.1, dice.ndim)
        return around(mean)

    def vector():
        mean = strength * dice.rng.normal(size=dice.ndim) * dice.ways
        mean *= dice.rng.random(dice.ndim) < 0.7
        return signal(dice, lambda: around(mean), 0.25)

    if has_waves:
        given = dice.one_of(magnitude, tilted=(0.15, tilted))
    else:
        given = dice.one_of(lambda: 0, magnitude=(0.3, magnitude), vector=(0.6, vector))
    first = given(0.0) if callable(given) else given
    if np.ndim(first) == 0:
        return given, down * first / strength
    return given, np.array([dice.view.sign(d) * first[dice.view.axis(d)] for d in range(dice.ndim)])


def _fill(dice, grid, depth):
    def any_shape():
        own = shape(dice, 0.2, 0.5)
        own = ~own if dice.has("inverted", 0.3) else own
        return dice.maybe("array", 0.3, lambda: own.fraction(grid), own)

    if depth is None:
        return dice.maybe("fill", 0.96, any_shape)
    up = np.eye(dice.ndim)[-1]
    pool = HalfSpace(depth * up, up)
    centre = dice.size * (0.5 + 0.3 * up)
    return dice.maybe("drop", 0.3, lambda: pool | lump(dice, centre, dice.size.min() / 8), pool)


def _velocity(dice):
    def field():
        return dice.view.vectors(dice.speed * dice.rng.uniform(-1, 1, (dice.ndim, *dice.cells)))

    return dice.one_of(lambda: dice.vector(dice.speed), array=(0.3, field))


def _obstacle(dice, grid):
    own = shape(dice, 0.1, 0.3)
    return dice.maybe("array", 0.4, lambda: own.fraction(grid) > 0.5, own)


def _absorption(dice, grid):
    drag, zone = dice.density / dice.tick * dice.decades(-2, 2), shape(dice, 0.1, 0.4)
    quadratic = dice.some(0.6, quadratic=lambda: dice.decades(-2, 1.5) / dice.h)
    return dice.one_of(
        lambda: Porous(zone, drag * dice.has("linear", 0.8), **quadratic),
        number=(0.15, lambda: drag / 10),
        array=(0.25, lambda: drag * zone.fraction(grid)),
    )


def _scheme(dice, has_bodies):
    method = dice.one_of(
        lambda: "plic",
        thinc=(0.25, lambda: "thinc"),
        compressive=(0.25 * (not has_bodies), lambda: "compressive"),
    )
    return Scheme(
        method,
        **dice.some(0.6, order=lambda: dice.choice(1, 3)),
        **dice.some(0.9, max_dt=lambda: dice.tick),
        **dice.some(
            0.15,
            diffusion_order=lambda: dice.choice(2, 3),
            courant=lambda: dice.uniform(0.1, 0.95),
            dt=lambda: dice.tick * dice.decades(-2.5, -1),
            tolerance=lambda: dice.decades(-7, -5),
            max_iterations=lambda: 5000,
        ),
    )


def _gauges(dice, boundaries, solids, weight):
    """Points lie on a side at times."""

    def point():
        inside, ends = dice.somewhere(0), dice.rng.integers(2, size=dice.ndim) * dice.size
        return dice.point(np.where(dice.rng.random(dice.ndim) < 0.2, ends, inside))

    def level():
        dice.needs_upright()
        return gauges.Level(*point()[:-1])

    def discharge():
        axis = dice.rng.integers(dice.ndim)
        dice.kept_signs.add(axis)
        return gauges.Discharge(**{"xyz"[dice.view.axis(axis)]: point()[dice.view.axis(axis)]})

    def force():
        # It counts from the pressure at the top, and with no weight the last axis points up.
        if not weight[dice.cells > 1].any():
            dice.needs_upright()
        walls = [s for s, own in boundaries.items() if isinstance(own, Slip | NoSlip | list)]
        names = [*walls, *sorted(solids or ())]
        return gauges.Force(dice.choice(*names)) if names else None

    return dice.some(
        0.55,
        level=level,
        pressure=lambda: gauges.Pressure(point()),
        velocity=lambda: gauges.Velocity(point()),
        discharge=discharge,
        force=force,
    )


def random_case(dice):
    view, periodic = dice.view, dice.periodic
    grid = Grid(view.by_axis(dice.cells), view.by_axis(dice.size), dice.rings)

    def pool():
        dice.needs_upright()
        return dice.size[-1] * dice.uniform(0.3, 0.65)

    depth = dice.maybe("waves", 0.22 * (not periodic[-1] and not periodic[:-1].all()), pool)
    light = dice.density / dice.decades(-1 if depth is None else 0.1, 3.5)
    thick = dice.maybe("thick", 0.25, lambda: dice.rng.integers(1, 3), 0)
    liquid = dice.maybe("liquid", 1, lambda: _fluid(dice, dice.density, thick > 0))
    gas = dice.maybe("gas", 1, lambda: _fluid(dice, light, thick > 1))
    gravity, first_gravity = _gravity(dice, depth is not None)
    boundaries = sides(dice, first_gravity, light * dice.speed**2, depth)
    solids = dice.maybe("bodies", 0.3, lambda: bodies(dice))
    # A tank turns only about its one periodic axis, if it has any.
    axes = [not np.delete(np.append(periodic, False)[:3], d).any() for d in range(3)]
    weight, tension = first_gravity * ~periodic, max(dice.density, light) * dice.speed**2 * dice.h
    return Case(
        grid,
        liquid or Fluid(dice.density, 0),
        gas or Fluid(light, 0),
        gravity=gravity,
        fill=_fill(dice, grid, depth),
        boundaries=boundaries,
        scheme=_scheme(dice, bool(solids)),
        bodies=solids,
        **dice.some(0.5, gauges=lambda: _gauges(dice, boundaries, solids, weight)),
        **dice.some(0.2, frame=lambda: motion(dice, axes)),
        **dice.some(
            0.33,
            surface_tension=lambda: tension * dice.decades(-2, 0.5),
            velocity=lambda: _velocity(dice),
            obstacle=lambda: _obstacle(dice, grid),
            absorption=lambda: _absorption(dice, grid),
            hold_weight=lambda: True,
        ),
    )
