"""What happens at the sides of the domain."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn, TypeAlias

from . import _checks as check
from ._checks import Vector
from ._errors import CaseError
from ._grid import AXES, Grid, side_names

# Inlets balance if their net flow is within this share of all that they carry.
BALANCED = 1e-9


@dataclass(frozen=True)
class Slip:
    """A frictionless wall, or a plane of symmetry."""


@dataclass(frozen=True)
class NoSlip:
    """A wall that the fluid sticks to. It may slide in its own plane."""

    velocity: Vector | None = None

    def __post_init__(self) -> None:
        if self.velocity is not None:
            check.settle(self, velocity=check.vector("NoSlip velocity", self.velocity))


@dataclass(frozen=True)
class Open:
    """Open to still, hydrostatic fluid, which is what flows in.

    That is gas over liquid up to the height `level`, or else all of `fraction`. Its pressure is
    `pressure` at the top of the domain.
    """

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


@dataclass(frozen=True)
class Inlet:
    """Fluid of this `fraction` enters with a velocity: a vector, or a speed straight inward."""

    velocity: Vector | float
    fraction: float = 1.0

    def __post_init__(self) -> None:
        convert = check.number if check.is_number(self.velocity) else check.vector
        check.settle(
            self,
            velocity=convert("Inlet velocity", self.velocity),
            fraction=check.number("Inlet fraction", self.fraction, 0, 1),
        )


@dataclass(frozen=True)
class Periodic:
    """Joined to the opposite side, which must be periodic too."""


Boundary: TypeAlias = Slip | NoSlip | Open | Inlet | Periodic
# In the order of the core's SideKind.
KINDS: tuple[type[Boundary], ...] = (Slip, NoSlip, Open, Inlet, Periodic)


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


def side_velocity(side: str, boundary: Boundary, ndim: int) -> Vector:
    velocity = getattr(boundary, "velocity", None) or 0.0
    if isinstance(velocity, tuple):
        return velocity
    inward = velocity if side[1] == "-" else -velocity
    return tuple(inward if axis == side[0] else 0.0 for axis in AXES[:ndim])


def kind_number(boundary: Boundary) -> int:
    return next(k for k, kind in enumerate(KINDS) if isinstance(boundary, kind))


def _inflow(grid: Grid, side: str, boundary: Boundary) -> float:
    axis = AXES.index(side[0])
    area = math.prod(grid.size) / grid.size[axis] * (2 if grid.axisymmetric and axis == 0 else 1)
    return area * side_velocity(side, boundary, grid.ndim)[axis] * (1 if side[1] == "-" else -1)


def checked_sides(given: object, grid: Grid, has_obstacle: bool) -> Sides:
    if not isinstance(given, Mapping):
        raise CaseError(f"boundaries must be like {{'y+': Open()}}, not {check.shown(given)}")
    names = side_names(grid.ndim)
    sides = Sides({check.choice("side in boundaries", s, names): b for s, b in given.items()})
    if len(sides) < len(given):
        raise CaseError("boundaries names a side twice")
    for side, boundary in sides.items():
        if not isinstance(boundary, KINDS):
            raise CaseError(
                f"boundaries[{side!r}] must be Slip(), NoSlip(), Open(), Inlet(...) or "
                f"Periodic(), not {check.shown(boundary)}"
            )
        velocity = side_velocity(side, boundary, grid.ndim)
        check.vector(f"the velocity of side {side}", velocity, (grid.ndim,))
        if isinstance(boundary, NoSlip) and velocity[AXES.index(side[0])] != 0:
            raise CaseError(f"the wall {side} can only move in its own plane; or use an Inlet")
        opposite = side[0] + ("+" if side[1] == "-" else "-")
        if isinstance(boundary, Periodic) and not isinstance(sides[opposite], Periodic):
            raise CaseError(f"side {side} is periodic, so {opposite} must be periodic too")
    if grid.axisymmetric and not isinstance(sides["x-"], Slip):
        raise CaseError("side x- is the axis of an axisymmetric grid, and must be Slip()")
    flows = {s: _inflow(grid, s, b) for s, b in sides.items() if isinstance(b, Inlet)}
    is_open = any(isinstance(boundary, Open) for boundary in sides.values())
    # An obstacle may cover parts of inlets. The simulation then checks their true areas.
    may_balance = has_obstacle and min(flows.values(), default=0) < 0 < max(flows.values())
    is_balanced = abs(sum(flows.values())) <= BALANCED * sum(map(abs, flows.values()))
    if not (is_open or may_balance or is_balanced):
        others = ", ".join(side for side in names if side not in flows)
        raise CaseError(
            f"the inlet at {', '.join(flows)} has no way out: make a side Open() ({others})"
        )
    return sides
