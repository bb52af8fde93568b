"""What a run measures at every step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from .._base import Frozen, Vector, check
from .._errors import CaseError
from .._geometry.grid import AXES, Grid, side_meant, side_names

# The history's own coordinates.
TAKEN_NAMES = ("time", "component")
LONGEST_NAME = 200


class Gauge:
    """Each kind is a subclass in this file."""

    _name: ClassVar[str]
    _unit: ClassVar[str]
    _is_vector: ClassVar[bool] = False

    def _places(self, grid: Grid) -> dict[int, float]:
        """Where it lies along the axes that it is fixed on."""
        return {}


@dataclass(frozen=True)
class Level(Gauge):
    """The height of the surface above the origin at x, or at x, y in 3D.

    That is the depth of all the liquid there, plus the obstacle and the fixed bodies under it.
    While a cell or more of liquid stands on a raised solid, it is that pool's surface.
    """

    _name, _unit = "level", "m"
    x: float
    y: float | None = None

    def __post_init__(self) -> None:
        y = None if self.y is None else check.number("Level y", self.y)
        check.settle(self, x=check.number("Level x", self.x), y=y)

    def _places(self, grid: Grid) -> dict[int, float]:
        if (self.y is None) != (grid.ndim == 2):
            raise CaseError("a Level takes x on a 2D grid, and x and y on a 3D one")
        return {0: self.x} | ({} if self.y is None else {1: self.y})


@dataclass(frozen=True)
class _AtPoint(Gauge):
    point: Vector

    def __post_init__(self) -> None:
        check.settle(self, point=check.vector(f"{type(self).__name__} point", self.point))

    def _places(self, grid: Grid) -> dict[int, float]:
        return dict(enumerate(check.vector("its point", self.point, (grid.ndim,))))


@dataclass(frozen=True)
class Pressure(_AtPoint):
    """The pressure at a point, which may lie on a wall."""

    _name, _unit = "pressure", "Pa"


@dataclass(frozen=True)
class Velocity(_AtPoint):
    """The velocity at a point."""

    _name, _unit, _is_vector = "velocity", "m s-1", True


@dataclass(frozen=True)
class Discharge(Gauge):
    """The liquid that crosses the plane at this x, y or z in a second, towards higher values."""

    _name, _unit = "discharge", "m3 s-1"
    x: float | None = None
    y: float | None = None
    z: float | None = None

    def __post_init__(self) -> None:
        given = {axis: value for axis in AXES if (value := getattr(self, axis)) is not None}
        if len(given) != 1:
            raise CaseError("Discharge takes exactly one of x, y and z")
        check.settle(self, **{a: check.number(f"Discharge {a}", x) for a, x in given.items()})

    def _places(self, grid: Grid) -> dict[int, float]:
        if self.z is not None and grid.ndim == 2:
            raise CaseError("a 2D grid has no z")
        return {d: x for d, x in enumerate((self.x, self.y, self.z)) if x is not None}


@dataclass(frozen=True)
class Force(Gauge):
    """The fluids' force on a body, or on a side such as "x+".

    With no open side, the pressure counts from that of the gas at the top.
    """

    _name, _unit, _is_vector = "force", "N", True
    on: str

    def __post_init__(self) -> None:
        if not isinstance(self.on, str):
            raise CaseError(f"Force takes the name of a body or a side, not {check.shown(self.on)}")


KINDS: dict[str, Any] = {kind._name: kind for kind in (Level, Pressure, Velocity, Discharge, Force)}


def _check_one(gauge: object, grid: Grid, walls: list[str], bodies: Any) -> None:
    if not isinstance(gauge, Gauge):
        kinds = ", ".join(kind.__name__ for kind in KINDS.values())
        raise CaseError(f"it must be one of gauges.{kinds}, not {check.shown(gauge)}")
    for d, x in gauge._places(grid).items():
        if not 0 <= x <= grid.size[d]:
            raise CaseError(f"{AXES[d]} = {x:g} is outside the domain, of size {grid.size}")
    if not isinstance(gauge, Force) or gauge.on in walls or gauge.on in bodies:
        return
    names, meant = side_names(grid.ndim), side_meant(gauge.on, grid.ndim)
    if gauge.on in names:
        raise CaseError(f"side {gauge.on} is no wall, so no force acts on it")
    nearest = [meant] if meant in names else None if bodies else []
    raise check.unknown(
        "side or body" if bodies else "side", gauge.on, [*names, *map(str, bodies)], nearest
    )


def check_name(kind: str, name: object, taken: Sequence[str]) -> None:
    """It must suit every file that holds a history."""
    is_plain = isinstance(name, str) and name.isprintable() and name[:1].isalnum()
    text = str(name) if is_plain else "/"
    if len(text) > LONGEST_NAME:
        raise CaseError(
            f"a {kind} cannot be named {check.shown(name)}: use at most {LONGEST_NAME} characters"
        )
    if "/" in text or text in taken or text != text.strip():
        raise CaseError(
            f"a {kind} cannot be named {check.shown(name)}: begin with a letter or a digit, and "
            f"use no slash, nor {' or '.join(map(repr, taken))}"
        )


def checked_gauges(given: object, grid: Grid, walls: list[str], bodies: Any) -> Frozen | None:
    if not isinstance(given, Mapping):
        example = "{'level': gauges.Level(0.5)}"
        raise CaseError(f"gauges must be like {example}, not {check.shown(given)}")
    for name, gauge in given.items():
        check_name("gauge", name, TAKEN_NAMES)
        try:
            _check_one(gauge, grid, walls, bodies)
        except CaseError as error:
            raise CaseError(f"gauge {name!r}: {error}") from None
    return Frozen(given) if given else None
