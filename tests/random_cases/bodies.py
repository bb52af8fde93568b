"""Random bodies: fixed, on a path, and free."""

import numpy as np

from nn4pdes import Body

from .sides import wall
from .values import lump, motion, shape


def _free(dice, **common):
    ndim, view = dice.ndim, dice.view
    radius = dice.spacing.max() * dice.uniform(1.3, 2.2)
    # It fits between the sides wherever it can, and else spans the domain.
    room = np.maximum(dice.size - 2 * (radius + dice.spacing), 0)
    centre = dice.size / 2 + room * dice.rng.uniform(-0.5, 0.5, ndim)
    centre[0] *= not (dice.rings and dice.has("on_axis", 0.7))
    own, density = lump(dice, centre, radius), dice.density * dice.decades(-1, 0.7)
    mass = density * 3 * radius ** (ndim + dice.rings)

    def held():
        return dice.rng.random(6) < 0.4

    moves = ~dice.maybe("held", 0.3, held, np.zeros(6, bool))
    shifts = moves[:ndim] & dice.ways
    turns = moves[3:] & [ndim == 3, ndim == 3, not dice.rings]
    free = ["xyz"[view.axis(d)] for d in np.flatnonzero(shifts)]
    free += [f"rotation_{'xyz'[view.axis(d) if ndim == 3 else 2]}" for d in np.flatnonzero(turns)]

    def inertia():
        moments = mass * radius**2 * dice.rng.uniform(0.3, 0.6, 3)
        return view.by_axis(moments) if ndim == 3 else moments[0]

    def load():
        anchor, rate = dice.point(centre), dice.decades(-1.5, 0.5) / dice.tick
        damping = dice.choice(0, 0.3, 3) * rate
        return lambda t, state: (
            -mass * (rate**2 * (state.position - anchor) + damping * state.velocity),
            -0.3 * mass * radius**2 * damping * state.spin,
        )

    more = dice.some(
        0.3,
        centre=lambda: dice.point(centre + radius * dice.ways * dice.rng.uniform(-0.3, 0.3, ndim)),
        inertia=inertia,
        velocity=lambda: dice.vector(dice.speed * shifts),
        spin=lambda: dice.spin(dice.speed / radius * turns),
        load=load,
    )
    weight = {"mass": mass} if dice.has("mass", 0.3) else {"density": density}
    return Body(own, free=None if moves.all() else free, **weight, **more, **common)


def _body(dice):
    common = dice.some(0.6, wall=lambda: wall(dice))

    def moved():
        return Body(shape(dice, 0.1, 0.25), motion=motion(dice, [True] * 3), **common)

    return dice.one_of(
        lambda: Body(shape(dice, 0.1, 0.25), **common),
        moved=(0.3, moved),
        free=(0.45, lambda: _free(dice, **common)),
    )


def bodies(dice):
    """A mirrored view names them in the opposite order."""
    chances = {"first": 1, "second": 0.35, "third": 0.1}
    found = [(name, dice.maybe(name, own, lambda: _body(dice))) for name, own in chances.items()]
    return {name: body for name, body in found[:: min(dice.view.signs)] if body is not None}
