"""The source of a case's random numbers, and the view in which the case is drawn."""

import dataclasses

import numpy as np


@dataclasses.dataclass(frozen=True)
class View:
    """Its axis k is the plain view's axis order[k], times signs[k]. The rest scale three units."""

    order: tuple = (0, 1, 2)
    signs: tuple = (1, 1, 1)
    length: float = 1.0
    time: float = 1.0
    density: float = 1.0

    def axis(self, d):
        return self.order.index(d)

    def sign(self, d):
        return self.signs[self.axis(d)]

    def side(self, d, is_high):
        return "xyz"[self.axis(d)] + "-+"[is_high == (self.sign(d) > 0)]

    def by_axis(self, values):
        return np.array([values[d] for d in self.order[: len(values)]])

    def vector(self, values):
        return self.by_axis([self.sign(d) * own for d, own in enumerate(values)])

    def spin(self, value):
        """A number in 2D, and a vector in 3D."""
        hand = np.sign(np.linalg.det(self.vector(np.eye(len(self.order)))))
        return hand * (self.vector(value) if np.ndim(value) else value)

    def field(self, array):
        order, signs = self.order[: array.ndim], self.signs[: array.ndim]
        return np.flip(np.transpose(array, order), np.flatnonzero(np.less(signs, 0)))

    def vectors(self, array):
        return np.array([self.field(own) for own in self.vector(array)])


class Dice:
    """The same seed draws the same flow in every view. Files go to `folder`.

    Each feature has a path, such as "x-/open/level", and numbers of its own. So the rest of a case
    stays as it was `without` that path, or without all features of one name, such as "level".
    """

    def __init__(self, seed, folder, view=None, without=()):
        self.seed, self.folder, self.view = seed, folder, view or View()
        self.rng, self.path = np.random.default_rng(seed), ()
        # Chooses the views, and the step of the restart.
        self.trials = np.random.default_rng(self.rng.integers(2**63))
        self.without, self.drawn = frozenset(without), []
        # What a view must leave alone for this flow to be the same: the signs of some axes, the
        # place of the last axis, or all but the units.
        self.kept_signs, self.keeps_last, self.keeps_all = set(), False, False
        # A cell's width, and the speed and the density around which all else is drawn.
        length, time = self.view.length, self.view.time
        self.h, self.speed = length * self.decades(-4, 0), length / time * self.decades(-2, 1)
        self.density, self.tick = self.view.density * self.decades(2, 4), self.h / self.speed
        self.dtype = self.choice("float32", "float64")
        self.ndim = 2 + self.has("3D", 0.3)
        self.rings = self.has("rings", 0.2) and self.ndim == 2
        self.kept_signs |= {0} if self.rings else set()
        self.keeps_last = self.rings
        # These are along the plain view's axes. Only the axis of rings is a direction to move in.
        self.ways = np.arange(self.ndim) >= self.rings
        self.cells = self.rng.integers(4, [20, 20, 11][self.ndim - 1], 3)[: self.ndim]
        thin, count = self.rng.integers(self.ndim), self.rng.integers(1, 4)
        self.cells[thin] = count if self.has("thin", 0.12) else self.cells[thin]
        stretch = self.maybe("stretch", 0.5, lambda: self.rng.choice([1, 1.3, 2, 3.5], 3), [1] * 3)
        self.spacing = self.h * np.array(stretch[: self.ndim])
        self.size = self.cells * self.spacing
        self.periodic = self.ways & self.maybe(
            "periodic", 0.35, lambda: self.rng.random(self.ndim) < 0.55, False
        )

    def maybe(self, name, chance, draw, otherwise=None):
        path, point, seed = (*self.path, name), self.rng.random(), self.rng.integers(2**63)
        if point >= chance or self.without & {name, "/".join(path)}:
            return otherwise
        self.drawn.append("/".join(path))
        return self._apart(draw, seed, path)

    def _apart(self, draw, seed, path):
        outer = self.rng, self.path
        self.rng, self.path = np.random.default_rng(seed), path
        value = draw()
        self.rng, self.path = outer
        return value

    def has(self, name, chance):
        return self.maybe(name, chance, lambda: True, False)

    def some(self, chance, **draws):
        """Keyword arguments, each drawn with this chance."""
        values = {name: self.maybe(name, chance, draw) for name, draw in draws.items()}
        return {name: value for name, value in values.items() if value is not None}

    def one_of(self, otherwise, **weighted):
        """Each is a weight and a draw. What the weights leave of 1 goes to `otherwise`."""
        name, point = "", self.rng.random()
        for own, (weight, _) in weighted.items():
            name, point = own if 0 <= point < weight else name, point - weight
        value = self.maybe(name, bool(name), lambda: weighted[name][1]())
        seed = self.rng.integers(2**63)
        return self._apart(otherwise, seed, self.path) if value is None else value

    def choice(self, *options):
        return options[self.rng.integers(len(options))]

    def uniform(self, least, most):
        return self.rng.uniform(least, most)

    def decades(self, least, most):
        return 10 ** self.rng.uniform(least, most)

    def needs_upright(self):
        self.keeps_last = True
        self.kept_signs.add(self.ndim - 1)

    def place(self, d, x):
        return x if self.view.sign(d) > 0 else self.size[d] - x

    def point(self, values):
        return tuple(self.view.by_axis([self.place(d, x) for d, x in enumerate(values)]).tolist())

    def somewhere(self, margin=0.1):
        """In the plain view."""
        return self.rng.uniform(margin, 1 - margin, self.ndim) * self.size

    def vector(self, most):
        """`most` may have a value for each axis."""
        return tuple(self.view.vector(most * self.rng.uniform(-1, 1, self.ndim)).tolist())

    def spin(self, most):
        value = most * self.rng.uniform(-1, 1, 3)
        return self.view.spin(value if self.ndim == 3 else value[2]).tolist()

    def views(self):
        """Others in which the case that these dice drew is the same flow."""
        same, plain = tuple(range(self.ndim)), (1,) * self.ndim
        free = [d for d in same if d not in self.kept_signs]
        flipped, moved = self.trials.choice(free or [0]), same[: self.ndim - self.keeps_last]
        if free and not self.keeps_all:
            yield "mirrored", View(same, tuple(-1 if d == flipped else 1 for d in same))
        if len(moved) > 1 and not self.keeps_all:
            order = np.roll(moved, self.trials.integers(1, len(moved))).tolist()
            yield "swapped", View((*order, *same[len(moved) :]), plain)
        yield "in other units", View(same, plain, *10 ** self.trials.uniform(-3, 3, 3))
