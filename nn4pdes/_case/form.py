"""How a field of `Case` is declared, and the checks that a declaration can name."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base import Array, check
from .._errors import CaseError
from .._geometry.grid import AXES, Grid
from .._geometry.shapes import Shape, check_dimensions
from .bodies import checked_bodies, history_names
from .boundaries import Sides, parts_of
from .gauges import checked_gauges
from .parts import Porous
from .sides import checked_sides, side_rules
from .signals import (
    Motion,
    Signal,
    check_motion,
    is_function,
    require_axial,
    require_width,
    usual_values,
)


@dataclasses.dataclass(frozen=True)
class Form:
    """Files, summaries and the core's settings all follow from this."""

    default: Any
    # Gets the name, the given value and the case, whose earlier fields are checked.
    check: Callable[[str, Any, Any], Any]
    # The class that a table in a file stands for.
    table: Any = None
    # The core's field that it fills. It may then be an array, and is not a setting.
    cells: str | None = None
    # What the core and the summary get of the case, if not the value itself.
    meaning: Callable[[Any], Any] | None = None
    unit: str = ""
    # Whether the core gets it among its settings, if it fills no field.
    is_setting: bool = True
    is_signal: bool = False
    # Otherwise it is written and shown only when set, so that older files still match.
    always: bool = False

    def is_wanted(self, value: object) -> bool:
        return self.always or type(value) is not type(self.default) or value != self.default


def declare(default: Any, check: Callable[[str, Any, Any], Any], **more: Any) -> Any:
    """A field of `Case`. A class as the default makes a new one each time."""
    given = {"default_factory" if isinstance(default, type) else "default": default}
    return dataclasses.field(**given, metadata={Form: Form(default, check, **more)})  # type: ignore[call-overload]


def forms(case: Any) -> dict[str, Form]:
    """Of a case, or of its class."""
    return {f.name: f.metadata[Form] for f in dataclasses.fields(case) if Form in f.metadata}


def part(name: str, value: object, case: Any) -> object:
    if not isinstance(value, kind := forms(case)[name].table):
        raise CaseError(f"{name} must be a {kind.__name__}(...), not {check.shown(value)}")
    return value


def number(least: float = -np.inf) -> Callable[[str, Any, Any], float]:
    return lambda name, value, _: check.number(name, value, least)


def flag(name: str, value: object, _: Any) -> bool:
    return check.flag(name, value)


def sides(_: str, value: object, case: Any) -> Sides:
    return checked_sides({} if value is None else value, case)


def _kept(array: Array) -> Array:
    """A copy that nobody can change. A file mapped read-only is one already."""
    if not (isinstance(array, np.memmap) and array.mode == "r"):
        array = np.array(array, array.dtype.newbyteorder("="))
        array.flags.writeable = False
    return array


def gravity(name: str, value: object, case: Any) -> Signal:
    if callable(value):
        ndim = case.grid.ndim
        require_width(name, value, (0, ndim), f"a magnitude or {ndim} numbers")
        require_axial(name, value, case.grid)
        return value
    if check.is_number(value):
        return check.number(f"{name} (a magnitude, downward; or give a vector)", value, 0)
    vector = check.vector(name, value, (case.grid.ndim,))
    require_axial(name, vector, case.grid)
    return vector


def frame(name: str, value: Any, case: Any) -> Motion:
    part(name, value, case)
    check_motion(name, value, case.grid)
    if value.rotation is None:
        return value
    what, ndim = f"{name}'s rotation", case.grid.ndim
    turns = usual_values(what, value.rotation).any(0) if ndim == 3 else np.array([0, 0, 1])
    for side, rule in side_rules(case.boundaries, ndim).items():
        if rule.joined and np.delete(turns, AXES.index(side[0])).any():
            raise CaseError(
                f"{what} must be about the periodic axis {side[0]}, "
                "or the centrifugal force would not repeat"
            )
    return value


def bodies(_: str, value: object, case: Any) -> object:
    checked = checked_bodies(value, case.grid, case.scheme.method)
    for name in history_names(checked or (), case.grid.ndim) & {*(case.gauges or ())}:
        raise CaseError(f"a gauge cannot be named {name!r}: the history keeps a body's motion so")
    return checked


def gauges(_: str, value: object, case: Any) -> object:
    rules = side_rules(case.boundaries, case.grid.ndim).items()
    walls = [
        side
        for side, rule in rules
        if not rule.joined and (not rule.open or len(parts_of(case.boundaries[side])) > 1)
    ]
    return checked_gauges(
        value, case.grid, walls, case.bodies if isinstance(case.bodies, Mapping) else ()
    )


def fractions(name: str, value: object, case: Any) -> Shape | Array:
    if isinstance(value, Shape):
        return check_dimensions(name, value, case.grid.ndim)
    return _kept(check.fractions(name, value, case.grid.shape))


def vectors_at(name: str, function: Any, grid: Grid, window: tuple[slice, ...]) -> Array:
    """A function's components at the centres of some cells."""
    places = np.meshgrid(*(x[span] for x, span in zip(grid.centres, window)), indexing="ij")
    try:
        given = function(*places)
        given = [given] if getattr(given, "shape", None) == places[0].shape else given
        parts = [np.broadcast_to(own, places[0].shape) for own in given]
    except Exception as error:
        raise CaseError(
            f"the function for {name} must take {grid.ndim} arrays of coordinates, and return as "
            f"many components: {error!r}"
        ) from error
    if len(parts) != grid.ndim:
        raise CaseError(f"the function for {name} must return {grid.ndim} components")
    return check.field(f"the function for {name}", np.array(parts))


def vectors(name: str, value: object, case: Any) -> Any:
    if is_function(value):
        vectors_at(name, value, case.grid, (slice(0, 2),) * case.grid.ndim)
        return value
    array, grid = check.as_array(name, value), case.grid
    if array.ndim <= 1:
        return check.vector(name, value, (grid.ndim,))
    return _kept(check.field(name, array, (grid.ndim, *grid.shape)))


def solid(name: str, value: object, case: Any) -> Shape | Array:
    if isinstance(value, Shape):
        return check_dimensions(name, value, case.grid.ndim)
    array = check.field(name, value, case.grid.shape)
    if array.dtype != bool and not ((array == 0) | (array == 1)).all():
        raise CaseError(f"{name} must be a shape or an array of booleans; see also absorption")
    return _kept(array.astype(bool, copy=False))


def drag(name: str, value: Any, case: Any) -> Porous | Array | float:
    if isinstance(value, Porous):
        check_dimensions(name, value.shape, case.grid.ndim)
        return value
    if check.is_number(value):
        return check.number(name, value, 0)
    return _kept(check.field(name, value, case.grid.shape, 0))
