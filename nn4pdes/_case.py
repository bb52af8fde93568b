"""The description of a flow."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from ._boundaries import Boundary, Inlet, Open, Periodic, checked_sides
from ._checks import Array, Vector
from ._errors import CaseError
from ._grid import AXES, MOST_ASPECT, Grid
from ._shapes import Shape, check_dimensions

METHODS = ("plic", "thinc", "compressive")


class _Unnamed(str):
    """The method of a scheme that names none. Work that release 0.1 began so was by "thinc"."""

    __slots__ = ()


DEFAULT_METHOD, FORMER_METHOD = _Unnamed("plic"), "thinc"


def is_unnamed(method: object) -> bool:
    return isinstance(method, _Unnamed)


@dataclass(frozen=True)
class Fluid:
    """Density in kg/m³ and dynamic viscosity in Pa s."""

    density: float
    viscosity: float

    def __post_init__(self) -> None:
        check.settle(
            self,
            density=check.positive("density", self.density),
            viscosity=check.number("viscosity", self.viscosity, 0),
        )


WATER = Fluid(density=1000.0, viscosity=1e-3)
AIR = Fluid(density=1.0, viscosity=1.8e-5)


@dataclass(frozen=True)
class Scheme:
    """The numerical method. What is left at None gets the method's default.

    `method` is "plic", "thinc" or "compressive". `order` is that of the advection filters, and
    `diffusion_order` that of the compressive diffusion. `dt` fixes the time step; otherwise it
    adapts to `courant`, and is at most `max_dt`. `tolerance` is the share of its volume that a cell
    may gain or lose in a step.
    """

    method: str = DEFAULT_METHOD
    order: int = 2
    diffusion_order: int = 1
    courant: float | None = None
    dt: float | None = None
    tolerance: float | None = None
    max_iterations: int = 200
    max_dt: float | None = None

    def __post_init__(self) -> None:
        if not is_unnamed(self.method):
            check.settle(self, method=check.choice("method", self.method, METHODS))
        check.settle(
            self,
            order=check.integer("order", self.order, 1, 3),
            diffusion_order=check.integer("diffusion_order", self.diffusion_order, 1, 3),
            max_iterations=check.integer("max_iterations", self.max_iterations, 1, 10**6),
        )
        limits = {"courant": 0.95, "dt": np.inf, "max_dt": np.inf, "tolerance": 0.1}
        for name, most in limits.items():
            if getattr(self, name) is not None:
                check.settle(self, **{name: check.positive(name, getattr(self, name), most)})
        if self.dt and self.max_dt and self.dt > self.max_dt:
            raise CaseError(f"dt = {self.dt:g} s is longer than max_dt = {self.max_dt:g} s")


@dataclass(frozen=True)
class Porous:
    """A region that drags on the flow with `coefficient` times its velocity, in kg/(m³ s)."""

    shape: Shape
    coefficient: float

    def __post_init__(self) -> None:
        if not isinstance(self.shape, Shape):
            raise CaseError(f"Porous needs a shape, not {check.shown(self.shape)}")
        check.settle(self, coefficient=check.number("Porous coefficient", self.coefficient, 0))


@dataclass(frozen=True, eq=False)
class Case:
    """A flow, in SI units. It is checked when made, and varied with `dataclasses.replace`.

    `gravity` is a magnitude, downward, or a vector. `fill` is where the liquid is: a shape, or
    an array of fractions. `velocity` is a vector or an array (ndim, *shape). `obstacle` is a
    shape or a boolean array. `absorption` is the drag coefficient: `Porous(...)`, a number or an
    array. A side left out of `boundaries` is `Slip()`. `hold_weight` adds the uniform force that
    holds up the fluids' mean weight along periodic axes.
    """

    grid: Grid
    liquid: Fluid = WATER
    gas: Fluid = AIR
    surface_tension: float = 0.0
    gravity: float | Vector = 9.81
    fill: Shape | ArrayLike | None = None
    velocity: ArrayLike | None = None
    obstacle: Shape | ArrayLike | None = None
    boundaries: Mapping[str, Boundary] = dataclasses.field(default_factory=dict)
    scheme: Scheme = dataclasses.field(default_factory=Scheme)
    absorption: Porous | ArrayLike | None = None
    hold_weight: bool = check.optional(False)

    def __post_init__(self) -> None:
        for name, kind in (("grid", Grid), ("liquid", Fluid), ("gas", Fluid), ("scheme", Scheme)):
            if not isinstance(value := getattr(self, name), kind):
                raise CaseError(f"{name} must be a {kind.__name__}(...), not {check.shown(value)}")
        grid, sides = self.grid, {} if self.boundaries is None else self.boundaries
        check.settle(
            self,
            surface_tension=check.number("surface_tension", self.surface_tension, 0),
            gravity=_gravity(self.gravity, grid),
            fill=_fill(self.fill, grid),
            velocity=_velocity(self.velocity, grid),
            obstacle=_obstacle(self.obstacle, grid),
            boundaries=checked_sides(sides, grid, self.obstacle is not None),
            absorption=_absorption(self.absorption, grid),
            hold_weight=check.flag("hold_weight", self.hold_weight),
        )
        spacings = [h for h, count in zip(grid.spacing, grid.shape) if count > 1]
        if spacings and (aspect := max(spacings) / min(spacings)) > MOST_ASPECT * (1 + 1e-9):
            message = f"the grid's cells are {aspect:.3g}:1; results are validated up to 4:1"
            warnings.warn(message, stacklevel=3)

    @property
    def gravity_vector(self) -> Vector:
        if isinstance(self.gravity, tuple):
            return self.gravity
        return (0.0,) * (self.grid.ndim - 1) + (-self.gravity,)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Case):
            return NotImplemented
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in dataclasses.fields(self))
        return all(
            np.array_equal(a, b) if np.ndarray in (*type(a).__mro__, *type(b).__mro__) else a == b
            for a, b in pairs
        )

    def __hash__(self) -> int:
        return hash((self.grid, self.liquid, self.gas, self.gravity, self.scheme))

    @classmethod
    def from_toml(cls, path: str | os.PathLike[str]) -> "Case":
        from ._casefile import read_case_file

        return read_case_file(path).case

    def to_toml(self, path: str | os.PathLike[str]) -> None:
        """Arrays go to .npy files beside it. A `Region` cannot be written."""
        from ._casefile import write_case_file

        write_case_file(self, path)

    def _repr_html_(self) -> str:
        from ._display import case_html

        return case_html(self)


def flat_axes(case: Case) -> list[bool]:
    """For each axis, whether it has one cell and nothing flows in or out along it."""
    return [
        count == 1 and not any(isinstance(case.boundaries[axis + s], Open | Inlet) for s in "-+")
        for axis, count in zip(AXES, case.grid.shape)
    ]


def upright_axis(case: Case) -> int:
    """The axis along which heights are given: that of most gravity, or else the last."""
    sizes = [
        0 if is_flat or isinstance(case.boundaries[axis + "-"], Periodic) else abs(gravity)
        for axis, gravity, is_flat in zip(AXES, case.gravity_vector, flat_axes(case))
    ]
    return max(reversed(range(case.grid.ndim)), key=sizes.__getitem__)


def as_formerly(case: Case) -> Case:
    """The case as release 0.1 understood it."""
    if not is_unnamed(case.scheme.method):
        return case
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It gave them when it was made.
        return dataclasses.replace(
            case, scheme=dataclasses.replace(case.scheme, method=FORMER_METHOD)
        )


def _kept(array: Array) -> Array:
    """A copy that nobody can change. A file mapped read-only is one already."""
    if isinstance(array, np.memmap) and array.mode == "r":
        return array
    copy = np.array(array, array.dtype.newbyteorder("="))
    copy.flags.writeable = False
    return copy


def _gravity(value: object, grid: Grid) -> float | Vector:
    if check.is_number(value):
        return check.number("gravity (a magnitude, downward; or give a vector)", value, 0)
    gravity = check.vector("gravity", value, (grid.ndim,))
    if grid.axisymmetric and gravity[0] != 0:
        raise CaseError("gravity must lie along the axis of an axisymmetric grid")
    return gravity


def _fill(value: object, grid: Grid) -> Shape | Array | None:
    if isinstance(value, Shape):
        check_dimensions("fill", value, grid.ndim)
        return value
    return None if value is None else _kept(check.fractions("fill", value, grid.shape))


def _velocity(value: object, grid: Grid) -> Vector | Array | None:
    if value is None:
        return None
    array = check.as_array("velocity", value)
    if array.ndim <= 1:
        return check.vector("velocity", value, (grid.ndim,))
    return _kept(check.field("velocity", array, (grid.ndim, *grid.shape)))


def _obstacle(value: object, grid: Grid) -> Shape | Array | None:
    if isinstance(value, Shape):
        check_dimensions("obstacle", value, grid.ndim)
        return value
    if value is None:
        return None
    array = check.field("obstacle", value, grid.shape)
    if array.dtype != bool and not ((array == 0) | (array == 1)).all():
        raise CaseError("obstacle must be a shape or an array of booleans; see also absorption")
    return _kept(array.astype(bool, copy=False))


def _absorption(value: Any, grid: Grid) -> Porous | Array | float | None:
    if isinstance(value, Porous):
        check_dimensions("absorption", value.shape, grid.ndim)
        return value
    if check.is_number(value):
        return check.number("absorption", value, 0)
    return None if value is None else _kept(check.field("absorption", value, grid.shape, 0))
