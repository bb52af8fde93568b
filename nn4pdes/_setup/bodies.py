"""A case's bodies in the form that the core reads, and their states."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._base import Array, Vector, check, warn
from .._case import Case, rules
from .._case.bodies import Body, first_velocities, freedoms, slip_length
from .._case.boundaries import parts_of
from .._case.case import periodic_axes
from .._case.signals import Motion, value_at
from .._errors import CaseError, RefusedError
from .._geometry import AXES, three
from .._geometry.placing import Placing
from .._geometry.shapes import Sphere
from .._identity.fingerprint import COVER_STEPS, entry, has_function
from .forms import Form
from .lattice import Lattice, hull_of, moments
from .sampling import sample
from .signals import core_signal
from .tables import Table, crossings

# As the kinds of body and BodyState in csrc/bodies/bodies.h. Each part of a state has six values.
OBSTACLE, FIXED, ON_PATH, FREE = range(4)
POSE, VELOCITY, AHEAD, FORCE, AREA = range(5)
STATE_SHAPE = (5, 6)
# Where the values that users see stand in a state, by the number of axes.
_PLACES = {
    2: np.arange(30).reshape(STATE_SHAPE)[:, [0, 1, 5]],
    3: np.arange(30).reshape(STATE_SHAPE),
}
SHOWN = {ndim: own[[POSE, VELOCITY, FORCE]].ravel() for ndim, own in _PLACES.items()}
AREAS = {ndim: own[AREA] for ndim, own in _PLACES.items()}
# In cells. A free body that starts less far inside something is moved clear of it.
MOST_OVERLAP = 0.5
# In sizes of the domain: how far a shape with no bounds is taken to reach.
ENDLESS = 1e4


@dataclasses.dataclass(frozen=True, eq=False)
class BodyState:
    """A body at one time. `position` is that of its centre of mass, and `rotation` counts from its
    shape as it was given. `force` and `torque` are the fluids', about that centre.

    In 2D the rotation, the spin and the torque are numbers. All else is an array.
    """

    position: Array
    rotation: Any
    velocity: Array
    spin: Any
    force: Array
    torque: Any


def shown_values(states: Array, ndim: int, level: Any = None) -> Array:
    """Along the last axis, what a BodyState has. The pressure counts from `level`."""
    values = states.take(SHOWN[ndim], -1)
    if level is not None:
        values[..., -len(AREAS[ndim]) :] -= level * states.take(AREAS[ndim], -1)
    return values


def state_from(values: Array) -> BodyState:
    """From those."""
    if len(values) == 18:
        return BodyState(*values.reshape(6, 3).copy())
    own, numbers = values.copy(), values.tolist()
    return BodyState(own[:2], numbers[2], own[3:5], numbers[5], own[6:8], numbers[8])


def _checked_load(name: str, load: Any, ndim: int) -> Any:
    where = f"the load of body {name!r}"

    def call(time: float, state: bytes) -> list[float]:
        try:
            given = load(time, state_from(shown_values(np.frombuffer(state), ndim)))
        except Exception as error:
            raise RefusedError(f"{where} failed at t = {time:g} s: {error!r}") from error
        try:
            force, torque = check.items("its force and torque", given, (2,))
            if ndim == 2 or (check.is_number(torque) and torque == 0):
                torque = (0, 0, check.number("its torque", torque))
            return [
                *three(check.vector("its force", force, (ndim,)), 0.0),
                *check.vector("its torque", torque, (3,)),
            ]
        except CaseError as error:
            raise RefusedError(
                f"{where} at t = {time:g} s must be (force, torque): {error}"
            ) from None

    return call


def motion_at(what: str, motion: Motion, about: Vector, time: float) -> Placing:
    still = Placing.shift((0.0,) * len(about))
    shift, angle = (
        own if signal is None else value_at(f"the motion of {what}", signal, time)
        for signal, own in ((motion.translation, still.offset), (motion.rotation, still.angle))
    )
    return Placing.turn(angle, about).then(Placing.shift(shift))  # type: ignore[arg-type]


class Placed:
    """A body on a grid. The obstacle is one too, for free bodies to bump into."""

    def __init__(self, name: str | None, body: Body, case: Case) -> None:
        self.name, self.body, self.case = name, body, case
        self.lattice = lattice = Lattice(sample(body, case), case)
        # Set when the core gets it. The first of a group of fixed bodies has the form of them
        # all, and the others have none.
        self.form: Form | None = None
        self.group = [self]
        self.shares: Table | None = None
        self.kind = (
            FREE if body._is_free else ON_PATH if body.motion else FIXED if name else OBSTACLE
        )
        self.what = f"body {name!r}" if name else "the obstacle"
        self.centroid, exact = lattice.moments.centroid, body.shape._centroid()
        if exact is not None and not (body._is_free and lattice.goes_on.any()):
            self.centroid = np.array(exact) * (np.arange(case.grid.ndim) >= case.grid.axisymmetric)
        self.centre = self.centroid if body.centre is None else np.array(body.centre)
        self.is_round = isinstance(body.shape, Sphere) and not lattice.goes_on.any()
        self.motion = body.motion or Motion()
        self.about = self.motion.about or tuple(self.centre)

    def start_at(self, time: float) -> None:
        self.first_placing = motion_at(self.what, self.motion, self.about, time)

    @functools.cached_property
    def first_placing(self) -> Placing:
        return motion_at(self.what, self.motion, self.about, 0.0)

    @property
    def first_box(self) -> Array:
        """The corners between which it starts. They are infinite if its shape is endless."""
        if self.lattice.is_endless.any():
            return np.outer([-np.inf, np.inf], self.lattice.cell)
        return np.array(self.first_placing.bounds(*self.lattice.bounds))

    def at_start(self, points: Array) -> Array:
        """The places on its lattice that start at these points."""
        if self.kind != ON_PATH:
            return points
        return np.stack(self.first_placing.before(*np.moveaxis(points, -1, 0)), -1)

    def solid_at(self, points: Array) -> Array:
        """At the start."""
        return self.lattice.blurred.solid.at(self.at_start(points))

    @property
    def has_padding(self) -> bool:
        return self.form is not None and self.form.padding is not None

    @functools.cached_property
    def surface(self) -> Array:
        """Points of its form's."""
        points = self.lattice.surface
        if len(self.group) > 1 and self.form:
            union = self.form.blurred
            points = crossings(union.cover, union.origin, union.spacing)
        more = self.form and self.form.more_surface
        return points if more is None else np.vstack([points, more])

    @property
    def bounds(self) -> Array:
        """The corners of its form, or of its own part of a group's."""
        lattices = [own.lattice for own in (self.group if self.form else [self])]
        corners = [np.where(own.is_wrapped, own.span * own.cell, own.bounds) for own in lattices]
        if self.form and self.form.more_surface is not None:
            corners.append(self.form.more_surface)
        return np.array([np.vstack(corners).min(0), np.vstack(corners).max(0)])

    @property
    def form_box(self) -> Array:
        """The corners between which its form starts."""
        return self.bounds if self.kind == FIXED else self.first_box

    @property
    def is_free(self) -> list[bool]:
        """A body that spans the tank cannot move or tip that way."""
        is_loose = np.logical_not(three(self.lattice.shape.pinned, False))
        may = [*is_loose, *(np.delete(is_loose, d).all() for d in range(3))]
        return list(np.logical_and(freedoms(self.body, self.case.grid), may))

    def _sides_that(self, opens: Callable[[list[bool]], bool]) -> Array:
        """For each axis and side, whether any of its boundaries is `Open`, or whether all are."""
        found = np.zeros((3, 2), bool)
        for side, own in self.case.boundaries.items():
            is_open = [part._name == "open" for part in parts_of(own)]
            found[AXES.index(side[0]), int(side[1] == "+")] = opens(is_open)
        return found

    @property
    def walls(self) -> Array:
        """For each axis and side, whether it could hit that."""
        is_spared = np.logical_or(periodic_axes(self.case), self.lattice.shape.pinned)
        return ~self._sides_that(all) & ~np.array(three(is_spared.tolist(), True))[:, None]

    def _mass(self) -> dict[str, Any]:
        body, (volume, _, evenly) = self.body, self.lattice.moments
        mass = body.mass or (body.density or 0) * volume
        inertia = mass * evenly if body.inertia is None else np.array(body.inertia)
        return {
            "mass": mass,
            "volume": volume,
            "inertia": inertia if inertia.ndim == 2 else inertia * np.eye(3),
            "weight_arm": self.lattice.seen_centroid() - self.centroid
            if mass and not self.is_round
            else 0,
        }

    @property
    def _keeps_boxes(self) -> bool:
        """The correction for a slant is a little off at corners, so a float with some would stir
        at rest. Only one that slips needs it all the same."""
        is_plain = self.kind == FREE and slip_length(self.body) < np.inf
        return is_plain and self.form is not None and self.form.has_corners

    @property
    def _padded_volume(self) -> float:
        if self.kind != FREE or self.form is None or (table := self.form.padding) is None:
            return 0.0
        return moments(
            table.values,
            table.origin - table.spacing / 2,
            table.spacing,
            self.case.grid.axisymmetric,
        ).volume

    def _extent(self) -> dict[str, Any]:
        lattice, size = self.lattice, np.array(self.case.grid.size)
        bounds = self.bounds - self.centre
        bounds += np.array([[-1], [1]]) * lattice.is_endless.T * ENDLESS * size.max()
        radius = np.linalg.norm(abs(bounds).max(0))
        if self.kind in (FIXED, OBSTACLE):
            return {"low": bounds[0], "high": bounds[1], "radius": radius, "sweep": 0}
        arms = np.linalg.norm(self.surface - self.centre, axis=1)
        if not lattice.goes_on.any() and len(arms):
            radius = min(radius, arms.max() + np.linalg.norm(lattice.cell))
        sweep = min(
            arms.max(initial=0), np.linalg.norm(np.maximum(self.centre, size - self.centre))
        )
        return {"low": bounds[0], "high": bounds[1], "radius": radius, "sweep": sweep}

    def _table(self, table: Table | None) -> Any:
        return table and table._replace(origin=table.origin - self.centre).for_core()

    def _tables(self) -> tuple[Any, ...]:
        form, whole = self.form, self.group[0].form
        tables = form and form.blurred.solid, form and form.distance, whole and whole.padding
        return tuple(map(self._table, (*tables, form and form.contact, self.shares)))

    @property
    def first_state(self) -> Array:
        state = np.zeros(STATE_SHAPE)
        state[POSE, : len(self.centre)] = self.centre
        state[VELOCITY] = np.multiply(first_velocities(self.body), self.is_free)
        return state

    def for_core(self, may_be_hit: bool, group: int, holes: tuple[Any, ...]) -> Any:
        body, lattice, ndim = self.body, self.lattice, self.case.grid.ndim
        values = {
            "kind": self.kind,
            "wraps": np.logical_and(periodic_axes(self.case), np.logical_not(lattice.shape.pinned)),
            "turns": self.motion.rotation is not None or any(self.is_free[3:]),
            "is_round": self.is_round,
            "middle": self.centroid - self.centre,
            "slip_length": slip_length(body),
            "contact_angle": (rule := body.wall._rule(())).contact_angle,
            "hysteresis": rule.hysteresis,
            "about": self.about,
            "centre": self.centre,
            "is_free": self.is_free,
            "has_wall": self.walls,
            "may_leave": self._sides_that(any),
            "group": group,
            "keeps_boxes": self._keeps_boxes,
            "bulk": lattice.moments.volume + self._padded_volume,
        }
        hull = np.zeros((0, ndim))
        if may_be_hit and self.form:
            middle = lattice.moments.centroid
            hull = hull_of(self.surface, middle, lattice.cell, self.kind == FREE) - self.centre
        return (
            (self.name or "").encode()[:60].decode(errors="ignore"),
            values | self._mass() | self._extent(),
            self.first_state,
            self._tables(),
            holes,
            hull @ np.eye(ndim, 3),
            core_signal(f"the translation of {self.what}", self.motion.translation),
            core_signal(f"the rotation of {self.what}", self.motion.rotation, (0, 0, 1)),
            body.load and _checked_load(self.name or "", body.load, ndim),
        )


class AllPlaced(list[Placed]):
    """A case's bodies, in the core's order."""

    @functools.cached_property
    def _fixed(self) -> tuple[list[Placed], Array]:
        fixed = [own for own in self if own.kind == FIXED and own.form]
        return fixed, np.array([own.bounds + np.outer([-2, 2], own.lattice.cell) for own in fixed])

    def fixed_in(self, low: Array, high: Array) -> list[Placed]:
        """The first of each group of fixed ones that may cover a point between these corners."""
        fixed, reaches = self._fixed
        return _within(fixed, reaches, low, high)


def _within(bodies: Sequence[Placed], boxes: Array, low: Array, high: Array) -> list[Placed]:
    """Those whose boxes meet the one between these corners."""
    if not len(boxes):
        return []
    return [
        bodies[int(k)]
        for k in np.flatnonzero(((boxes[:, 0] <= high) & (boxes[:, 1] >= low)).all(1))
    ]


def _at(point: Array) -> str:
    return f"({', '.join(f'{x:.4g}' for x in point)})"


def _check_free(own: Placed) -> None:
    lattice, grid = own.lattice, own.case.grid
    if lattice.is_endless.any():
        raise CaseError(
            "it is free, so its shape must have bounds, and be no larger than the domain"
        )
    if not lattice.moments.volume > 0:
        raise CaseError("it is free, but has no volume on this grid, and so no mass")
    for d, is_periodic in enumerate(periodic_axes(own.case)):
        too_long = 2 * own._extent()["radius" if any(own.is_free[3:]) else "high"] > grid.size[d]
        if is_periodic and not lattice.shape.pinned[d] and np.broadcast_to(too_long, grid.ndim)[d]:
            raise CaseError(
                f"it is too long for the periodic axis {AXES[d]}, and would meet itself"
            )


def placed_bodies(case: Case) -> AllPlaced:
    found = []
    for name, body in (case.bodies or {}).items():
        try:
            found.append(own := Placed(name, body, case))
            if own.kind == FREE:
                _check_free(own)
        except CaseError as error:
            raise CaseError(f"body {name!r}: {error}") from error.__cause__
    return AllPlaced(sorted(found, key=lambda own: own.kind))


def laid_contents(bodies: Sequence[Placed]) -> dict[str, Any]:
    """For the fingerprint, what functions gave on this grid."""
    return {
        f"bodies.{own.name}.shape": entry(
            own.body.shape, np.rint(own.lattice.shape.cover * COVER_STEPS)
        )
        for own in bodies
        if has_function(own.body.shape)
    }


def _overlaps(own: Placed, others: Sequence[Placed]) -> Iterator[str]:
    lattice, size = own.lattice, np.array(own.case.grid.size)
    depths = np.array(
        [-lattice.surface.min(0, initial=np.inf), lattice.surface.max(0, initial=-np.inf) - size]
    )
    is_shut = (own.walls & ~own._sides_that(any)).T[:, : len(size)]
    for side, d in np.argwhere((depths > MOST_OVERLAP * lattice.cell) & is_shut):
        yield f"the side {AXES[d]}{'-+'[side]}; on a plane of symmetry, hold it with free=[...]"
    solid = lattice.blurred.halved
    points, shares = solid.nodes(solid.values > 0.5), solid.values[solid.values > 0.5]
    for other in others if len(points) else ():
        excess = shares + other.solid_at(points) - 1
        if excess.max() > MOST_OVERLAP:
            yield f"{other.what}, near {_at(points[excess.argmax()])}"


def require_free_clear(bodies: Sequence[Placed]) -> None:
    boxes = np.array([own.first_box for own in bodies])
    for k, own in enumerate(bodies):
        if own.kind == FREE:
            for fault in _overlaps(own, _within(bodies, boxes[:k], *own.lattice.bounds)):
                raise CaseError(f"the free {own.what} starts inside {fault}")


def check_start(bodies: Sequence[Placed]) -> None:
    require_free_clear(bodies)
    for own in bodies:
        if own.kind == OBSTACLE:
            continue
        low, high = own.lattice.bounds
        is_outside = own.kind != ON_PATH and ((low >= own.case.grid.size) | (high <= 0)).any()
        if not own.lattice.moments.volume > 0 or (is_outside and own.kind == FIXED):
            warn(f"{own.what} covers no cell: it is outside the domain, or far thinner than a cell")
        elif len(thin := _unseen(own)):
            warn(
                f"{own.what} is like a wire or a speck near {_at(thin[len(thin) // 2])}: it is "
                "thinner than two cells, and the flow will hardly feel it there"
            )


def _unseen(own: Placed) -> Array:
    """A layer that lies on a wall is no such part."""
    grid = own.case.grid
    points = own.form.unseen() if own.form else np.zeros((0, grid.ndim))
    is_wall = np.reshape([not rule.crossed for rule in rules(own.case).values()], (-1, 2)).T
    margins = np.where(own.lattice.shape.pinned, is_wall * own.lattice.cell, -np.inf)
    margins[0, 0] = 0 if grid.axisymmetric else margins[0, 0]
    return points[((points > margins[0]) & (points < grid.size - margins[1])).all(1)]
