"""What happens at the sides of the domain."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, NoReturn

from .._base import Vector, check
from .._errors import CaseError
from .grid import AXES, Grid, side_meant, side_names

# Inlets balance if their net flow is within this share of all that they carry.
BALANCED = 1e-9


class SideRule(NamedTuple):
    """All that the rest of the package, and the core, know of a boundary."""

    joined: bool = False  # The opposite side's cells lie beyond.
    open: bool = False  # The pressure is fixed, and not the normal velocity.
    crossed: bool = False  # Fluid may come in or go out.
    sticks: bool = False  # The tangential velocity is fixed.
    velocity: Vector = ()
    fraction: float = 0.0  # Of what enters, unless there is a level.
    pressure: float = 0.0
    level: float | None = None
    slip_length: float = 0.0  # How far beyond the side a velocity that sticks would be fixed.
    contact_angle: float = 90.0  # In degrees, through the liquid.

    @property
    def is_inlet(self) -> bool:
        return self.crossed and not self.open


class Boundary:
    """Each kind is a subclass in this file, with its name in case files and its rule."""

    _name: ClassVar[str]

    def _rule(self, inward: Vector) -> SideRule:
        return SideRule()


@dataclass(frozen=True)
class Slip(Boundary):
    """A frictionless wall, or a plane of symmetry.

    The interface meets it at `contact_angle`, in degrees through the liquid.
    """

    _name = "slip"
    contact_angle: float = check.optional(90.0)

    def __post_init__(self) -> None:
        check.settle(self, contact_angle=check.number("contact_angle", self.contact_angle, 0, 180))

    def _rule(self, inward: Vector) -> SideRule:
        return SideRule(contact_angle=self.contact_angle)


@dataclass(frozen=True)
class NoSlip(Boundary):
    """A wall that the fluid sticks to. It may slide in its own plane.

    The interface meets it at `contact_angle`, in degrees through the liquid. With a `slip_length`,
    in metres, the fluid slides along it at that length times its shear rate.
    """

    _name = "no-slip"
    velocity: Vector | None = None
    contact_angle: float = check.optional(90.0)
    slip_length: float = check.optional(0.0)

    def __post_init__(self) -> None:
        if self.velocity is not None:
            check.settle(self, velocity=check.vector("NoSlip velocity", self.velocity))
        check.settle(
            self,
            contact_angle=check.number("contact_angle", self.contact_angle, 0, 180),
            slip_length=check.number("slip_length", self.slip_length, 0),
        )

    def _rule(self, inward: Vector) -> SideRule:
        return SideRule(
            sticks=True,
            velocity=self.velocity or (),
            slip_length=self.slip_length,
            contact_angle=self.contact_angle,
        )


@dataclass(frozen=True)
class Open(Boundary):
    """Open to still, hydrostatic fluid, which is what flows in.

    That is gas over liquid up to the height `level`, or else all of `fraction`. Its pressure is
    `pressure` at the top of the domain.
    """

    _name = "open"
    level: float | None = None
    pressure: float = check.optional(0.0)
    fraction: float = check.optional(0.0)

    def __post_init__(self) -> None:
        check.settle(
            self,
            level=None if self.level is None else check.number("Open level", self.level),
            pressure=check.number("Open pressure", self.pressure),
            fraction=check.number("Open fraction", self.fraction, 0, 1),
        )
        if self.level is not None and self.fraction:
            raise CaseError("Open takes a level or a fraction, not both")

    def _rule(self, inward: Vector) -> SideRule:
        return SideRule(
            open=True,
            crossed=True,
            fraction=self.fraction,
            pressure=self.pressure,
            level=self.level,
        )


@dataclass(frozen=True)
class Inlet(Boundary):
    """Fluid of this `fraction` enters with a velocity: a vector, or a speed straight inward."""

    _name = "inlet"
    velocity: Vector | float
    fraction: float = 1.0

    def __post_init__(self) -> None:
        convert = check.number if check.is_number(self.velocity) else check.vector
        check.settle(
            self,
            velocity=convert("Inlet velocity", self.velocity),
            fraction=check.number("Inlet fraction", self.fraction, 0, 1),
        )

    def _rule(self, inward: Vector) -> SideRule:
        given = self.velocity
        velocity = given if isinstance(given, tuple) else tuple(n and n * given for n in inward)
        return SideRule(crossed=True, sticks=True, velocity=velocity, fraction=self.fraction)


@dataclass(frozen=True)
class Periodic(Boundary):
    """Joined to the opposite side, which must be periodic too."""

    _name = "periodic"

    def _rule(self, inward: Vector) -> SideRule:
        return SideRule(joined=True)


KINDS: dict[str, Any] = {kind._name: kind for kind in Boundary.__subclasses__()}


class Sides(dict[str, Boundary]):
    """A dict that cannot change, so that a checked case stays valid."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a case is frozen; vary it with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = _refuse  # type: ignore[assignment]
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return Sides, (dict(self),)

    def __missing__(self, side: str) -> Boundary:
        if side not in side_names(3):
            raise KeyError(side)
        return Slip()


def side_rules(sides: Mapping[str, Boundary], ndim: int) -> dict[str, SideRule]:
    """In the order x-, x+, y-, and so on."""
    rules = {}
    for side in side_names(ndim):
        inward = tuple({axis + "-": 1.0, axis + "+": -1.0}.get(side, 0.0) for axis in AXES[:ndim])
        rule = sides[side]._rule(inward)
        rules[side] = rule if rule.velocity else rule._replace(velocity=(0.0,) * ndim)
    return rules


def inward_speed(side: str, rule: SideRule) -> float:
    return rule.velocity[AXES.index(side[0])] * (1 if side[1] == "-" else -1)


def _inflow(grid: Grid, side: str, rule: SideRule) -> float:
    axis = AXES.index(side[0])
    area = math.prod(grid.size) / grid.size[axis] * (2 if grid.axisymmetric and axis == 0 else 1)
    return area * inward_speed(side, rule)


def _example(kind: Any) -> str:
    needs_more = any(field.default is dataclasses.MISSING for field in dataclasses.fields(kind))
    return f"{kind.__name__}({'...' * needs_more})"


def _side_name(name: object, ndim: int) -> str:
    names, meant = side_names(ndim), side_meant(name, ndim)
    if isinstance(name, str) and name.lower() in names:
        return name.lower()
    raise check.unknown("side in boundaries", name, names, [meant] if meant in names else [])


def checked_sides(given: object, grid: Grid, has_obstacle: bool) -> Sides:
    if not isinstance(given, Mapping):
        raise CaseError(f"boundaries must be like {{'y+': Open()}}, not {check.shown(given)}")
    names = side_names(grid.ndim)
    sides = Sides({_side_name(s, grid.ndim): b for s, b in given.items()})
    if len(sides) < len(given):
        raise CaseError("boundaries names a side twice")
    for side, boundary in sides.items():
        if not isinstance(boundary, Boundary):
            *others, last = map(_example, KINDS.values())
            raise CaseError(
                f"boundaries[{side!r}] must be {', '.join(others)} or {last}, "
                f"not {check.shown(boundary)}"
            )
    rules = side_rules(sides, grid.ndim)
    for side, rule in rules.items():
        check.vector(f"the velocity of side {side}", rule.velocity, (grid.ndim,))
        if not rule.crossed and inward_speed(side, rule):
            raise CaseError(f"the wall {side} can only move in its own plane; or use an Inlet")
        opposite = side[0] + ("+" if side[1] == "-" else "-")
        if rule.joined and not rules[opposite].joined:
            raise CaseError(f"side {side} is periodic, so {opposite} must be periodic too")
    if grid.axisymmetric and rules["x-"] != SideRule(velocity=(0, 0)):
        raise CaseError("side x- is the axis of an axisymmetric grid, and must be Slip()")
    flows = {side: _inflow(grid, side, rule) for side, rule in rules.items() if rule.is_inlet}
    is_open = any(rule.open for rule in rules.values())
    # An obstacle may cover parts of inlets. The simulation then checks their true areas.
    may_balance = has_obstacle and min(flows.values(), default=0) < 0 < max(flows.values())
    is_balanced = abs(sum(flows.values())) <= BALANCED * sum(map(abs, flows.values()))
    if not (is_open or may_balance or is_balanced):
        others = ", ".join(side for side in names if side not in flows)
        raise CaseError(
            f"the inlet at {', '.join(flows)} has no way out: make a side Open() ({others})"
        )
    return sides
