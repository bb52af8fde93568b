"""Smooth solids, which stand, follow a path or float."""

import math
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Frozen, Vector, check
from .._errors import CaseError
from .._geometry.grid import AXES, Grid, side_names
from .._geometry.shapes import Shape, check_dimensions
from .boundaries import Boundary, NoSlip, Slip
from .gauges import check_name
from .signals import Motion, check_motion

FREEDOMS = (*AXES, *(f"rotation_{axis}" for axis in AXES))
# What the history keeps of each body, with its unit. Every second one is about an axis.
QUANTITIES = {
    "position": "m",
    "rotation": "rad",
    "velocity": "m s-1",
    "spin": "rad s-1",
    "force": "N",
    "torque": "N m",
}
# They share one dense matrix.
MOST_FREE_BODIES = 256


@dataclass(frozen=True)
class Body:
    """A smooth solid. It floats freely if it has a `density` or a `mass`, follows `motion` if it
    has one, and is otherwise fixed. Its `wall` is `NoSlip(...)` or `Slip(...)`.

    A free body's `centre` of mass and its `inertia` about that are by default those of its shape,
    evenly filled. The inertia is a number in 2D; in 3D it is three moments or a 3 × 3 table. `free`
    lists what may move: "x", "y", "z", "rotation", "rotation_x" and so on. It starts with
    `velocity` and `spin`. `load(t, state)` gives a force and a torque on it, as of a mooring. On a
    planar grid, masses and forces are for a depth of one metre.
    """

    shape: Shape
    density: float | None = None
    mass: float | None = None
    centre: Vector | None = None
    inertia: Any = None
    motion: Motion | None = None
    free: Sequence[str] | None = None
    velocity: Vector | None = None
    load: Callable[[float, Any], Any] | None = None
    wall: Boundary = check.optional(NoSlip())  # noqa: RUF009
    spin: float | Vector | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.shape, Shape):
            raise CaseError(f"Body needs a shape, not {check.shown(self.shape)}")
        for name, checked in _CHECKS.items():
            if (value := getattr(self, name)) is not None:
                check.settle(self, **{name: checked(f"Body {name}", value)})
        if not isinstance(self.wall, Slip | NoSlip):
            raise CaseError(f"Body wall must be Slip() or NoSlip(), not {check.shown(self.wall)}")
        if self.wall.where is not None:
            raise CaseError("a Body has one wall, with no where: for patches, join several bodies")
        if any(getattr(self.wall, "velocity", None) or ()):
            raise CaseError("a Body's wall moves with it, and takes no velocity: use motion=")
        if self.density is not None and self.mass is not None:
            raise CaseError("a Body takes a density or a mass, not both")
        if self._is_free and self.motion is not None:
            raise CaseError("a Body with a density or a mass is free, and cannot follow a motion")
        for name in ("inertia", "free", "velocity", "load", "spin"):
            if getattr(self, name) is not None and not self._is_free:
                raise CaseError(f"Body {name} is for a free body: give it a density or a mass")

    def _summary(self) -> str:
        weight = f"{self.mass:g} kg" if self.mass else f"{self.density or 0:g} kg/m³"
        kind = f"free, {weight}" if self._is_free else "on a path" if self.motion else "fixed"
        return f"{kind}: {textwrap.shorten(repr(self.shape), 100, placeholder=' ...')}"

    @property
    def _is_free(self) -> bool:
        return self.density is not None or self.mass is not None


def _inertia(name: str, value: Any) -> Any:
    if check.is_number(value):
        return check.positive(name, value)
    table = check.field(name, value).astype(float)
    if table.shape not in [(3,), (3, 3)]:
        raise CaseError(f"{name} must be a number, three moments or a 3 × 3 table")
    whole = table if table.ndim == 2 else np.diag(table)
    if abs(whole - whole.T).max() > 1e-6 * abs(whole).max() or np.linalg.eigvalsh(whole)[0] <= 0:
        raise CaseError(f"{name} must be symmetric, with positive moments about every axis")
    return check.as_tuples(table)


def _freedoms(name: str, value: Any) -> tuple[str, ...]:
    if not isinstance(value, str | list | tuple | set | frozenset):
        raise CaseError(
            f"{name} must be a list such as ['y', 'rotation'], not {check.shown(value)}"
        )
    valid = (*FREEDOMS, "rotation")
    given = {
        check.choice("freedom", own, valid)
        for own in ([value] if isinstance(value, str) else value)
    }
    return tuple(own for own in valid if own in given)


def _of_kind(kind: Any, wanted: str) -> Callable[[str, Any], Any]:
    def checked(name: str, value: Any) -> Any:
        if not isinstance(value, kind):
            raise CaseError(f"{name} must be {wanted}, not {check.shown(value)}")
        return value

    return checked


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "density": lambda name, value: check.positive(name, value, 1e50),
    "mass": lambda name, value: check.positive(name, value, 1e50),
    "centre": check.vector,
    "inertia": _inertia,
    "motion": _of_kind(Motion, "a Motion(...)"),
    "free": _freedoms,
    "velocity": check.vector,
    "load": _of_kind(Callable, "a function of the time and the state"),
    "spin": lambda name, x: (
        check.number(name, x) if check.is_number(x) else check.vector(name, x, (3,))
    ),
}


def _possible(grid: Grid) -> tuple[str, ...]:
    return ("y",) if grid.axisymmetric else ("x", "y", "rotation_z") if grid.ndim == 2 else FREEDOMS


def freedoms(body: Body, grid: Grid) -> list[bool]:
    """Which of its six velocities the fluid may change."""
    named = _possible(grid) if body.free is None else body.free
    turns = "rotation" in named
    return [
        body._is_free and own in _possible(grid) and (own in named or (turns and own not in AXES))
        for own in FREEDOMS
    ]


def first_velocities(body: Body) -> list[float]:
    """All six."""
    spin = body.spin if isinstance(body.spin, tuple) else (0.0, 0.0, body.spin or 0.0)
    return [*(*(body.velocity or ()), 0.0, 0.0, 0.0)[:3], *spin]


def _check_on_grid(body: Body, grid: Grid) -> None:
    ndim, possible = grid.ndim, _possible(grid)
    check_dimensions("it", body.shape, ndim)
    for name in ("centre", "velocity"):
        if (value := getattr(body, name)) is not None:
            check.vector(f"its {name}", value, (ndim,))
    for name in ("inertia", "spin"):
        if (value := getattr(body, name)) is not None and isinstance(value, tuple) != (ndim == 3):
            wanted = "a number in 2D" if ndim == 2 else "for three axes in 3D"
            raise CaseError(f"its {name} must be {wanted}, not {check.shown(value)}")
    for own in body.free or ():
        if own not in possible and (own != "rotation" or grid.axisymmetric):
            kind = "an axisymmetric" if grid.axisymmetric else "a 2D"
            raise CaseError(f"{own!r} cannot be free on {kind} grid")
    for own, speed, is_free in zip(FREEDOMS, first_velocities(body), freedoms(body, grid)):
        if speed and not is_free:
            raise CaseError(f"{own!r} is held, so it cannot start with a speed in that")
    if body.motion is not None:
        check_motion("its motion", body.motion, grid)


def slip_length(body: Body) -> float:
    return getattr(body.wall, "slip_length", math.inf)


def history_names(bodies: Iterable[str], ndim: int) -> set[str]:
    endings = ["", *(f"_{axis}" for axis in AXES[:ndim])]
    return {f"{name}_{own}{end}" for name in bodies for own in QUANTITIES for end in endings}


def checked_bodies(given: object, grid: Grid, method: str) -> Frozen | None:
    if not isinstance(given, Mapping):
        example = "{'raft': Body(Box(...), density=500)}"
        raise CaseError(f"bodies must be like {example}, not {check.shown(given)}")
    for name, body in given.items():
        check_name("body", name, side_names(3))
        try:
            if not isinstance(body, Body):
                raise CaseError(f"it must be a Body(shape, ...), not {check.shown(body)}")
            _check_on_grid(body, grid)
        except CaseError as error:
            raise CaseError(f"body {name!r}: {error}") from error.__cause__
    if given and method == "compressive":
        raise CaseError('the method "compressive" has no smooth bodies: use "plic", or obstacle=')
    if sum(body._is_free for body in given.values()) > MOST_FREE_BODIES:
        raise CaseError(f"a case may have at most {MOST_FREE_BODIES} free bodies")
    return Frozen(given) if given else None
