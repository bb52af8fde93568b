"""Random sides: walls, inlets, openings, their patches, and zones of waves."""

import math

import numpy as np

from nn4pdes import Beach, Box, Harmonic, Inlet, NoSlip, Open, Periodic, Slip, Sphere, Waves

from .values import signal


def wall(dice, axis=None, where=None):
    """Of a side on this axis, or else of a body."""

    def angle():
        one = dice.uniform(0, 180)
        return dice.maybe("hysteresis", 0.4, lambda: (one, dice.uniform(one, 180)), one)

    wets = dice.some(0.35, contact_angle=angle) | {"where": where}

    def no_slip():
        along = dice.speed * (np.arange(dice.ndim) != axis)
        slides = dice.maybe("velocity", 0.2 * (axis is not None), lambda: dice.vector(along))
        slips = dice.some(0.35, slip_length=lambda: dice.h * dice.decades(-1, 1))
        return NoSlip(slides, **wets, **slips)

    return dice.one_of(lambda: Slip(**wets), no_slip=(0.5, no_slip))


class Side:
    """`gravity` is that at the start, in the plain view. `pressure` scales that beyond it."""

    def __init__(self, dice, axis, is_high, gravity, pressure):
        self.dice, self.axis, self.is_high, self.pressure = dice, axis, is_high, pressure
        self.weights = abs(gravity) * ~dice.periodic
        self.up = int(self.weights.argmax()) if self.weights.any() else dice.ndim - 1

    def level(self):
        dice = self.dice
        if not self.weights.any():
            dice.needs_upright()
        # Whether an axis of one cell can be the upright one depends on its sides.
        dice.keeps_all |= dice.cells[self.up] == 1
        return dice.place(self.up, dice.uniform(0.05, 1.1) * dice.size[self.up])

    def where(self):
        dice, centre = self.dice, self.dice.somewhere()
        centre[self.axis] = self.is_high * dice.size[self.axis]
        reach = np.maximum(dice.spacing, dice.size * dice.rng.uniform(0.1, 0.35, dice.ndim))
        corners = np.sort([dice.point(centre - reach), dice.point(centre + reach)], axis=0)
        ball = Sphere(dice.point(centre), np.delete(reach, self.axis).max())
        return dice.one_of(lambda: Box(*corners), round=(0.4, lambda: ball))

    def open(self, where=None):
        dice = self.dice

        def with_level():
            level = signal(dice, self.level)
            dice.kept_signs |= {self.up} if isinstance(level, Harmonic) else set()
            return {"level": level}

        beyond = dice.one_of(dict, level=(0.3, with_level), full=(0.15, lambda: {"fraction": 1}))
        pressure = dice.some(
            0.25, pressure=lambda: signal(dice, lambda: self.pressure * dice.uniform(-1, 1), 0.6)
        )
        return Open(where=where, **beyond, **pressure)

    def profile(self):
        dice = self.dice
        slope, middle = dice.vector(1 / dice.size), dice.point(dice.size / 2)

        def table():
            layer = [1 if d == self.axis else count for d, count in enumerate(dice.cells)]
            values = dice.view.field(dice.rng.uniform(0.3, 1.5, layer))
            return values.squeeze(dice.view.axis(self.axis))

        def function():
            return lambda *x: 1 + sum(s * (own - m) for s, own, m in zip(slope, x, middle)) / 2

        return dice.one_of(function, table=(0.4, table))

    def inlet(self, where=None):
        dice = self.dice
        area = np.delete(dice.size, self.axis).prod() * (math.pi * dice.size[0]) ** dice.rings
        more = dice.some(0.25, level=self.level, profile=self.profile, fraction=lambda: 0)

        def inward(scale):
            return signal(dice, lambda: scale * dice.speed * dice.uniform(-0.4, 1))

        def by_vector():
            return Inlet(signal(dice, lambda: dice.vector(dice.speed)), where=where, **more)

        return dice.one_of(
            lambda: Inlet(inward(1), where=where, **more),
            vector=(0.35, by_vector),
            discharge=(0.25, lambda: Inlet.discharge(inward(area / 4), where=where, **more)),
        )

    def draw(self, may_let_in):
        dice = self.dice

        def whole(chance):
            return dice.one_of(
                lambda: wall(dice, self.axis),
                open=(2 * chance, self.open),
                inlet=(chance * may_let_in, self.inlet),
            )

        def patch():
            where = self.where()
            inlet = 0.5 * may_let_in, lambda: self.inlet(where)
            shut = 0.3, lambda: wall(dice, self.axis, where)
            return dice.one_of(lambda: self.open(where), inlet=inlet, wall=shut)

        def patches():
            first = dice.maybe("under", 0.7, lambda: whole(0.1))
            return list(filter(None, [first, patch(), dice.maybe("second", 0.3, patch)]))

        return dice.one_of(lambda: whole(0.12), patches=(0.15, patches))


def _zone(dice, axis, depth, gravity):
    """Its waves are well short of breaking. They are about as long as the domain, or if they are
    oblique a part of its width, so that they fit."""
    is_oblique, width = dice.has("oblique", 0.3 * (dice.ndim == 3)), dice.size[1 - axis]
    share = dice.uniform(0.4, 1.5)
    length = width * share / 4 if is_oblique else dice.size[axis] * share
    k = 2 * math.pi / length
    celerity = math.sqrt(gravity * math.tanh(k * depth) / k)
    height = dice.uniform(0.2, 1) * min(0.3 * depth, 0.04 * length, 25 * depth**3 / length**2)
    period, zone = length / celerity, dice.size[axis] * dice.uniform(0.2, 0.45)
    more = dice.some(0.3, current=lambda: celerity * dice.uniform(-0.1, 0.2)) | {"length": zone}

    # Their phases count from a corner of the domain.
    dice.keeps_all |= is_oblique
    turned = more | {"direction": is_oblique * dice.choice(-1, 1) * math.asin(share / 4)}

    def sea():
        spread = dice.some(0.6 * is_oblique, spread=lambda: dice.uniform(0, 0.6))
        peak = dice.some(0.6, gamma=lambda: dice.uniform(1, 7), seed=lambda: dice.choice(1, 2, 3))
        return Waves.jonswap(height, period, depth, **spread, **peak, **turned)

    def regular(theory):
        return lambda: Waves(height, period, depth, theory, **turned)

    return dice.one_of(
        lambda: Beach(depth, **more),
        solitary=(0.12, lambda: Waves.solitary(depth * dice.uniform(0.05, 0.3), depth, **more)),
        jonswap=(0.2, sea),
        linear=(0.15, regular("linear")),
        **{theory: (0.06, regular(theory)) for theory in ("auto", "stokes", "stream")},
    )


def sides(dice, gravity, pressure, depth):
    """With the `depth` of a pool, the upright ones may make and absorb waves."""
    may_let_in, found = dice.has("inlets", 0.6), {}
    # Most inlets would otherwise have no way out.
    vent = dice.rng.integers(dice.rings, 2 * dice.ndim) if may_let_in else None
    for k in range(dice.rings, 2 * dice.ndim):
        axis, is_high = k // 2, k % 2 == 1
        side = Side(dice, axis, is_high, gravity, pressure)

        def draw(side=side, is_vent=k == vent):
            has_zone = depth is not None and side.axis < dice.ndim - 1
            return dice.one_of(
                lambda: side.open() if is_vent else side.draw(may_let_in),
                zone=(0.7 * has_zone, lambda: _zone(dice, side.axis, depth, -gravity[-1])),
            )

        is_joined = dice.periodic[axis]
        own = dice.maybe("xyz"[axis] + "-+"[is_high], not is_joined, draw, Slip())
        found[dice.view.side(axis, is_high)] = Periodic() if is_joined else own
    return found
