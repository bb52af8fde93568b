"""What happens at the sides of the domain."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._base import Frozen, Vector, check
from .._errors import CaseError
from .._geometry.grid import side_names
from .._geometry.shapes import Shape
from .signals import Signal, checked_signal

# Each kind of boundary, by its name in case files.
KINDS: dict[str, Any] = {}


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
    contact_angle: float = 90.0  # The receding one, in degrees through the liquid.
    hysteresis: float = 0.0  # How much larger the advancing one is.
    stream: float = 0.0  # The speed that what enters an open side has already.
    is_driven: bool = False  # It varies over the side or in time, as its `Drive` says.

    @property
    def is_inlet(self) -> bool:
        return self.crossed and not self.open


class Drive(NamedTuple):
    """How a boundary varies."""

    velocity: Signal = 0.0  # A vector, or else inward.
    is_discharge: bool = False  # The velocity is the flow through the whole patch.
    level: Signal = 0.0  # Of an open one.
    pressure: Signal = 0.0
    where: Shape | None = None
    below: float | None = None  # It acts only under this height.
    profile: Any = None


class Boundary:
    """Each kind is a subclass, with its name in case files and its rule."""

    _name: ClassVar[str]

    def _rule(self, inward: Vector) -> SideRule:
        return SideRule()

    def _drive(self, inward: Vector) -> Drive:
        return Drive(self._rule(inward).velocity or 0.0)


def _checked_where(kind: str, where: object) -> None:
    if not (where is None or isinstance(where, Shape)):
        raise CaseError(f"{kind} where must be a shape, not {check.shown(where)}")


def _number_or_signal(name: str, value: Any) -> Any:
    return value if callable(value) else check.number(name, value)


Angle = float | tuple[float, float]


def _checked_angle(given: Any) -> Angle:
    if not isinstance(given, tuple | list | np.ndarray) or check.is_number(given):
        return check.number("contact_angle", given, 0, 180)
    receding, advancing = (
        check.number("contact_angle", own, 0, 180)
        for own in check.items("contact_angle, as (receding, advancing),", given, (2,))
    )
    if receding > advancing:
        raise CaseError(
            f"contact_angle is (receding, advancing), so the smaller comes first: "
            f"({advancing:g}, {receding:g})"
        )
    return receding if receding == advancing else (receding, advancing)


def _wall_rule(angle: Angle) -> SideRule:
    receding, advancing = angle if isinstance(angle, tuple) else (angle, angle)
    return SideRule(contact_angle=receding, hysteresis=advancing - receding)


@dataclass(frozen=True)
class Slip(Boundary):
    """A frictionless wall, or a plane of symmetry.

    The interface meets it at `contact_angle`, in degrees through the liquid. That may be a pair,
    `(receding, advancing)`. With `where`, it is only the part of the side inside that shape.
    """

    _name = "slip"
    contact_angle: float | tuple[float, float] = check.optional(90.0)
    where: Shape | None = None

    def __post_init__(self) -> None:
        check.settle(self, contact_angle=_checked_angle(self.contact_angle))
        _checked_where("Slip", self.where)

    def _rule(self, inward: Vector) -> SideRule:
        return _wall_rule(self.contact_angle)

    def _drive(self, inward: Vector) -> Drive:
        return Drive(where=self.where)


@dataclass(frozen=True)
class NoSlip(Boundary):
    """A wall that the fluid sticks to. It may slide in its own plane.

    The interface meets it at `contact_angle`, in degrees through the liquid. That may be a pair,
    `(receding, advancing)`. With a `slip_length`, in metres, the fluid slides along it at that
    length times its shear rate. With `where`, it is only the part of the side inside that shape.
    """

    _name = "no-slip"
    velocity: Vector | None = None
    contact_angle: float | tuple[float, float] = check.optional(90.0)
    slip_length: float = check.optional(0.0)
    where: Shape | None = None

    def __post_init__(self) -> None:
        if self.velocity is not None:
            check.settle(self, velocity=check.vector("NoSlip velocity", self.velocity))
        check.settle(
            self,
            contact_angle=_checked_angle(self.contact_angle),
            slip_length=check.number("slip_length", self.slip_length, 0),
        )
        _checked_where("NoSlip", self.where)

    def _rule(self, inward: Vector) -> SideRule:
        return _wall_rule(self.contact_angle)._replace(
            sticks=True, velocity=self.velocity or (), slip_length=self.slip_length
        )

    def _drive(self, inward: Vector) -> Drive:
        return Drive(self.velocity or 0.0, where=self.where)


@dataclass(frozen=True)
class Open(Boundary):
    """Open to still, hydrostatic fluid, which is what flows in.

    That is gas over liquid up to the height `level`, or else all of `fraction`. Its pressure is
    `pressure` at the top of the domain, plus the head of a level that lies above that. Both may be
    signals. With `where`, only the part of the side inside that shape is open.
    """

    _name = "open"
    level: Signal | None = None
    pressure: Signal = field(default=0.0, metadata={"optional": True})
    fraction: float = check.optional(0.0)
    where: Shape | None = None

    def __post_init__(self) -> None:
        check.settle(
            self,
            level=None if self.level is None else _number_or_signal("Open level", self.level),
            pressure=_number_or_signal("Open pressure", self.pressure),
            fraction=check.number("Open fraction", self.fraction, 0, 1),
        )
        _checked_where("Open", self.where)
        if self.level is not None and self.fraction:
            raise CaseError("Open takes a level or a fraction, not both")

    def _rule(self, inward: Vector) -> SideRule:
        level, pressure = (0.0 if callable(x) else x for x in (self.level, self.pressure))
        return SideRule(
            open=True,
            crossed=True,
            fraction=self.fraction,
            pressure=pressure,  # type: ignore[arg-type]
            level=level,  # type: ignore[arg-type]
            is_driven=callable(self.level) or callable(self.pressure),
        )

    def _drive(self, inward: Vector) -> Drive:
        return Drive(level=self.level or 0.0, pressure=self.pressure, where=self.where)


@dataclass(frozen=True)
class Inlet(Boundary):
    """Fluid of this `fraction` enters with a velocity: a vector, or a speed straight inward.

    The velocity may be a signal, and `profile(x, y[, z])` scales it; that may also be an array with
    a value for each face of the side. It enters only below `level`, and only inside the shape
    `where`. `rate` is what `Inlet.discharge` sets.
    """

    _name = "inlet"
    velocity: Signal | None = None
    fraction: float = 1.0
    level: float | None = None
    profile: Any = None
    where: Shape | None = None
    rate: Signal | None = None

    def __post_init__(self) -> None:
        if (self.velocity is None) == (self.rate is None):
            raise CaseError("an Inlet needs the key 'velocity', or else 'rate' for a discharge")
        if self.rate is None:
            check.settle(self, velocity=checked_signal("Inlet velocity", self.velocity))
        else:
            check.settle(self, rate=_number_or_signal("Inlet rate", self.rate))
        check.settle(
            self,
            fraction=check.number("Inlet fraction", self.fraction, 0, 1),
            level=None if self.level is None else check.number("Inlet level", self.level),
        )
        _checked_where("Inlet", self.where)
        if not (self.profile is None or callable(self.profile)):
            profile = check.field("Inlet profile", self.profile).astype(float)
            if profile.ndim not in (1, 2):
                raise CaseError(
                    "Inlet profile must be a function, or an array over the side's faces"
                )
            check.settle(self, profile=check.as_tuples(profile))

    @classmethod
    def discharge(
        cls,
        rate: Signal,
        fraction: float = 1.0,
        level: float | None = None,
        profile: Any = None,
        where: Shape | None = None,
    ) -> "Inlet":
        """`rate` m³/s enters, or m²/s on a planar grid. A profile gives only its shape."""
        return cls(None, fraction, level, profile, where, rate)

    def _rule(self, inward: Vector) -> SideRule:
        given, plain = self.velocity, SideRule(crossed=True, sticks=True, fraction=self.fraction)
        if given is None or callable(given) or (self.level, self.profile) != (None, None):
            return plain._replace(is_driven=True)
        velocity = given if isinstance(given, tuple) else tuple(n and n * given for n in inward)
        return plain._replace(velocity=velocity)

    def _drive(self, inward: Vector) -> Drive:
        given = self.rate if self.velocity is None else self.velocity
        return Drive(
            given or 0.0, self.velocity is None, 0.0, 0.0, self.where, self.level, self.profile
        )


@dataclass(frozen=True)
class Periodic(Boundary):
    """Joined to the opposite side, which must be periodic too."""

    _name = "periodic"

    def _rule(self, inward: Vector) -> SideRule:
        return SideRule(joined=True)


KINDS.update({kind._name: kind for kind in Boundary.__subclasses__()})


class Sides(Frozen):
    """A side has one boundary, or a tuple of them."""

    def __missing__(self, side: str) -> Boundary:
        if side not in side_names(3):
            raise KeyError(side)
        return Slip()


def parts_of(given: Any) -> tuple[Boundary, ...]:
    """The boundaries of a side. What none of them takes is a slip wall."""
    parts = given if isinstance(given, tuple) else (given,)
    return parts if getattr(parts[0], "where", None) is None else (Slip(), *parts)
