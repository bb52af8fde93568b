"""The description of a flow."""

import dataclasses
import pickle
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import Frozen, PathLike, Vector, check
from .._errors import CaseError
from .._geometry.grid import AXES, MOST_ASPECT, Grid
from .._geometry.shapes import Shape
from . import form
from .bodies import Body
from .boundaries import Boundary, Drive, SideRule, Sides, parts_of
from .form import declare
from .gauges import Gauge
from .parts import AIR, WATER, Fluid, Porous, Scheme
from .sides import inward, side_rules
from .signals import Motion, Signal, is_function, value_at

# Each gauge is a variable in a result file, and each body is six.
MOST_GAUGES, MOST_BODIES = 10_000, 2_000
_IS_STORED = ContextVar("is_stored", default=False)


@contextmanager
def as_stored() -> Iterator[None]:
    """A case that is made in the block has run before, and may be larger than a new one."""
    token = _IS_STORED.set(True)
    try:
        yield
    finally:
        _IS_STORED.reset(token)


@dataclass(frozen=True, eq=False)
class Case:
    """A flow, in SI units. It is checked when made, and varied with `dataclasses.replace`.

    `gravity` is a magnitude, downward, or a vector. `fill` is where the liquid is: a shape, or
    an array of fractions. `velocity` is a vector, an array (ndim, *shape), or a function of
    `x, y[, z]` that returns its components. `obstacle` is a shape or a boolean array.
    `absorption` is the drag coefficient: `Porous(...)`, a number or an
    array. A side left out of `boundaries` is `Slip()`. `hold_weight` adds the uniform force that
    holds up the fluids' mean weight along periodic axes. `frame` moves the whole tank, and gravity
    too may be a signal. `gauges` are read at every step, into `Simulation.history`. `bodies` are
    smooth solids, each a `Body` under its name.
    """

    grid: Grid = declare(dataclasses.MISSING, form.part, table=Grid, always=True)
    liquid: Fluid = declare(WATER, form.part, table=Fluid, always=True)
    gas: Fluid = declare(AIR, form.part, table=Fluid, always=True)
    surface_tension: float = declare(0.0, form.number(0), unit="N/m", always=True)
    gravity: Signal = declare(
        9.81,
        form.gravity,
        meaning=lambda case: case.gravity_vector,
        unit="m/s²",
        always=True,
        is_signal=True,
    )
    fill: Shape | ArrayLike | None = declare(
        None, form.fractions, table=Shape, cells="fraction", always=True
    )
    velocity: ArrayLike | Callable[..., Any] | None = declare(None, form.vectors, cells="velocity")
    obstacle: Shape | ArrayLike | None = declare(None, form.solid, table=Shape, cells="fluid")
    boundaries: Mapping[str, Any] = declare(
        dict, form.sides, table=Boundary, always=True, is_setting=False
    )
    scheme: Scheme = declare(Scheme, form.part, table=Scheme, always=True)
    absorption: Porous | ArrayLike | None = declare(
        None, form.drag, table=Porous, cells="absorption"
    )
    hold_weight: bool = declare(False, form.flag)
    frame: Motion | None = declare(None, form.frame, table=Motion, is_setting=False)
    gauges: Mapping[str, Gauge] | None = declare(None, form.gauges, table=Gauge, is_setting=False)
    bodies: Mapping[str, Body] | None = declare(None, form.bodies, table=Body, is_setting=False)

    def __post_init__(self) -> None:
        for name, most in (("gauges", MOST_GAUGES), ("bodies", MOST_BODIES)):
            given = getattr(self, name)
            if isinstance(given, Mapping) and len(given) > most and not _IS_STORED.get():
                raise CaseError(f"a case may have at most {most:,} {name}, not {len(given):,}")
        for name, own in form.forms(self).items():
            value = getattr(self, name)
            if value is not None or own.default is not None:
                check.settle(self, **{name: own.check(name, value, self)})
        grid = self.grid
        spacings = [h for h, count in zip(grid.spacing, grid.shape) if count > 1]
        if spacings and (aspect := max(spacings) / min(spacings)) > MOST_ASPECT * (1 + 1e-9):
            message = f"the grid's cells are {aspect:.3g}:1; results are validated up to 4:1"
            warnings.warn(message, stacklevel=3)

    @property
    def gravity_vector(self) -> Vector:
        """At t = 0, if it is a signal."""
        gravity = value_at("gravity", self.gravity, 0.0)
        return (
            gravity if isinstance(gravity, tuple) else (0.0,) * (self.grid.ndim - 1) + (-gravity,)
        )

    @property
    def _upright_axis(self) -> int:
        return upright_axis(self)

    def __getstate__(self) -> dict[str, Any] | bytes:
        """A notebook's functions, and lambdas, go by value."""
        profiles = [own.profile for own in _drives(self)]
        if not any(map(is_function, [self.velocity, *signals_of(self), *profiles])):
            return vars(self)
        import cloudpickle

        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: dict[str, Any] | bytes) -> None:
        vars(self).update(pickle.loads(state) if isinstance(state, bytes) else state)
        for name, kind in (("boundaries", Sides), ("gauges", Frozen), ("bodies", Frozen)):
            if (own := getattr(self, name)) is not None:
                check.settle(self, **{name: kind(own)})

    def __deepcopy__(self, _: object) -> "Case":
        return self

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
    def from_toml(cls, path: PathLike) -> "Case":
        from .._casefile.casefile import read_case_file

        return read_case_file(path).case

    def to_toml(self, path: PathLike) -> None:
        """Arrays go to .npy files beside it. A `Region` or another function cannot be written."""
        from .._casefile.casefile import write_case_file

        write_case_file(self, path)

    def _repr_html_(self) -> str:
        from .._view.display import case_html

        return case_html(self)


def _drives(case: Case) -> list[Drive]:
    sides = case.boundaries.items()
    return [p._drive(inward(side, case.grid.ndim)) for side, own in sides for p in parts_of(own)]


def signals_of(case: Case) -> list[Any]:
    """All that may vary in time."""
    bodies = (case.bodies or {}).values()
    values = [case.gravity, *(body.load for body in bodies)]
    for motion in filter(None, [case.frame, *(body.motion for body in bodies)]):
        values += [motion.translation, motion.rotation]
    return values + [x for own in _drives(case) for x in (own.velocity, own.level, own.pressure)]


def has_hysteresis(case: Case) -> bool:
    walls = [own for side in case.boundaries.values() for own in parts_of(side)]
    walls += [body.wall for body in (case.bodies or {}).values()]
    return case.surface_tension > 0 and any(own._rule(()).hysteresis for own in walls)


def has_history(case: Case) -> bool:
    return bool(case.gauges or case.bodies)


def rules(case: Case) -> dict[str, SideRule]:
    return side_rules(case.boundaries, case.grid.ndim)


def periodic_axes(case: Case) -> tuple[bool, ...]:
    return tuple(rule.joined for rule in rules(case).values())[::2]


def flat_axes(case: Case) -> list[bool]:
    """For each axis, whether it has one cell and nothing flows in or out along it."""
    crossed = {side[0] for side, rule in rules(case).items() if rule.crossed}
    return [count == 1 and axis not in crossed for axis, count in zip(AXES, case.grid.shape)]


def upright_axis(case: Case) -> int:
    """The axis along which heights are given: that of most gravity, or else the last."""
    axes = zip(case.gravity_vector, flat_axes(case), periodic_axes(case))
    sizes = [0 if is_flat or is_periodic else abs(g) for g, is_flat, is_periodic in axes]
    return max(reversed(range(case.grid.ndim)), key=sizes.__getitem__)
