"""The fluids, the scheme and a porous region."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import check
from .._core import METHODS
from .._errors import CaseError
from .._geometry.shapes import Shape


class _Unnamed(str):
    """The method of a scheme that names none. Sweep folders hash it apart from a named one."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)

    def __deepcopy__(self, _: object) -> "_Unnamed":
        return self


DEFAULT_METHOD = _Unnamed("plic")
# Far beyond any real fluid. A much higher power of a rate would not fit float32.
MOST_POWER = 10


def is_unnamed(method: object) -> bool:
    return isinstance(method, _Unnamed)


@dataclass(frozen=True)
class Fluid:
    """Density in kg/m³ and dynamic viscosity in Pa s.

    With a `power` or a `yield_stress`, in Pa, it is a Herschel-Bulkley fluid: its stress is
    yield_stress + viscosity * rate**power. The stress over the rate is at most `max_viscosity`.
    """

    density: float
    viscosity: float
    power: float = check.optional(1.0)
    yield_stress: float = check.optional(0.0)
    max_viscosity: float | None = None

    def __post_init__(self) -> None:
        check.settle(
            self,
            density=check.positive("density", self.density),
            viscosity=check.number("viscosity", self.viscosity, 0),
            power=check.positive("power", self.power, MOST_POWER),
            yield_stress=check.number("yield_stress", self.yield_stress, 0),
        )
        if self.max_viscosity is not None:
            check.settle(self, max_viscosity=check.positive("max_viscosity", self.max_viscosity))

    def _summary(self) -> str:
        text = f"{self.density:g} kg/m³, {self.viscosity:g} Pa s"
        text += f"^{self.power:g}" * (self.power != 1)
        text += f", yields at {self.yield_stress:g} Pa" * (self.yield_stress > 0)
        return text + (f", at most {self.max_viscosity:g} Pa s" if self.max_viscosity else "")


WATER = Fluid(density=1000.0, viscosity=1e-3)
AIR = Fluid(density=1.0, viscosity=1.8e-5)


@dataclass(frozen=True)
class Scheme:
    """The numerical method. What is left at None gets the method's default.

    `method` carries the volume fraction: "plic" and "thinc" are volume-of-fluid methods, and
    "compressive" is the paper's. `order` is that of the advection filters, and `diffusion_order`
    that of the compressive diffusion. `dt` fixes the time step; otherwise it adapts to the CFL
    number `courant`, and is at most `max_dt`. `tolerance` is the share of its volume that a cell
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

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"is_method_unnamed": is_unnamed(self.method)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if vars(self).pop("is_method_unnamed", False):
            check.settle(self, method=_Unnamed(self.method))

    def _summary(self) -> str:
        step = f"dt = {self.dt:g} s" if self.dt else "adaptive step"
        step += f" of at most {self.max_dt:g} s" if self.max_dt and not self.dt else ""
        return f"{self.method}, order {self.order}, {step}"


@dataclass(frozen=True)
class Porous:
    """A region whose drag on a unit volume is (`coefficient` + `quadratic` ρ |u|) u.

    The first is in kg/(m³ s), and the second in 1/m.
    """

    shape: Shape
    coefficient: float
    quadratic: float = check.optional(0.0)

    def __post_init__(self) -> None:
        if not isinstance(self.shape, Shape):
            raise CaseError(f"Porous needs a shape, not {check.shown(self.shape)}")
        check.settle(
            self,
            coefficient=check.number("Porous coefficient", self.coefficient, 0),
            quadratic=check.number("Porous quadratic", self.quadratic, 0),
        )


def quadratic_drag(value: object) -> float:
    """Of any field of a case."""
    return value.quadratic if isinstance(value, Porous) else 0.0


def shape_of(value: object) -> Shape | None:
    """Of any field of a case."""
    return value.shape if isinstance(value, Porous) else value if isinstance(value, Shape) else None
