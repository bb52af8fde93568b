"""The values that gradients reach beside the fields, and their places in the core's list."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import Array, check
from .._case import rules
from .._case.sides import inward
from .._case.waves import Zone
from .._engine import Engine
from .._errors import CaseError
from .._geometry import AXES
from .._setup.driving import sides_with_patches

# In the order of solver_parameter, in csrc/adjoint/parameters.c.
CARRIED = ("stiffness", "outflow", "liquid")
FLUIDS = ("liquid_density", "gas_density", "liquid_viscosity", "gas_viscosity", "surface_tension")
VISCOSITIES, TENSION = slice(2, 4), 4
# Stands in for a viscosity or a surface tension of 0 that needs a gradient, since the core leaves
# out physics that a case does not have.
FAINT = 1e-12
FIXED_GRAVITY = "gravity shapes the waves of a side, so it is fixed and has no gradient"


class Parameter(NamedTuple):
    """`value` is the case's own. Each place holds the parameter less an offset, and takes gradients
    from the components that are free."""

    value: Array
    places: list[tuple[slice, Any]]
    is_free: Any = True


def _parameters(engine: Engine) -> dict[Any, Parameter]:
    """A side's velocity is under its name, or with several patches under (name, number)."""
    case, ndim, values = engine.case, engine.case.grid.ndim, engine.solver.parameters()
    found: dict[Any, Parameter] = {}
    end = 0

    def take(count: int) -> slice:
        nonlocal end
        end += count
        return slice(end - count, end)

    take(len(CARRIED))
    for name, shape in {**dict.fromkeys(FLUIDS, ()), "gravity": (ndim,)}.items():
        place = take(max((1, *shape)))
        found[name] = Parameter(values[place].reshape(shape), [(place, 0)])
    if callable(case.gravity):
        del found["gravity"]
    for side, rule in rules(case).items():
        place = take(ndim)
        if rule.sticks and not rule.is_driven:
            found[side] = Parameter(values[place], [(place, 0)], _free(side, rule, ndim))
    for side in sides_with_patches(case):
        patches = [(patch, take(ndim)) for patch in engine.faces[side].patches]
        moving = [(patch, place) for patch, place in patches if not patch.rule.open]
        for k, (patch, place) in enumerate(moving):
            key, given = side if len(moving) == 1 else (side, k), patch.drive.velocity
            given = 0.0 if callable(given) else given
            own = np.multiply(given, 1 if isinstance(given, tuple) else inward(side, ndim))
            places = [*(found[key].places if key in found else []), (place, own)]
            found[key] = Parameter(own + 0.0, places, _free(side, patch.rule, ndim))
    return found


def _free(side: str, rule: Any, ndim: int) -> Array:
    """A wall slides only in its own plane."""
    return (np.arange(ndim) != AXES.index(side[0])) | rule.is_inlet


def label(name: Any) -> str:
    return name if name in (*FLUIDS, "gravity") else f"side_velocity[{name!r}]"


class Parameters:
    """Those of a case, as the columns of a table that has a row for each member of a batch."""

    def __init__(self, engine: Engine) -> None:
        self._found, self._core = _parameters(engine), engine.solver.parameters()
        self.values = {name: own.value for name, own in self._found.items()}
        self.has_waves = any(isinstance(side, Zone) for side in engine.case.boundaries.values())
        usual = np.hstack([*self.values.values()])
        self._least, self._most = (
            np.full(usual.shape, x * np.finfo(engine.dtype).max, float) for x in (-1, 1)
        )
        self._least[: len(FLUIDS)] = [np.finfo(engine.dtype).tiny] * 2 + [0] * 3
        # The core's list is the table times `_to_core`, less the offsets.
        self._to_core = np.zeros((len(usual), len(self._core)))
        self._is_free, self._columns, end = np.ones(usual.shape, bool), list[Any](), 0
        for name, own in self._found.items():
            columns = slice(end, end := end + own.value.size)
            self._columns.append(columns if own.value.ndim else columns.start)
            self._is_free[columns] = own.is_free
            for place, offset in own.places:
                self._to_core[columns, place] = np.eye(own.value.size)
                self._core[place] = np.negative(offset)
            if name == "gravity" and self.has_waves:
                slack = 1e-6 * abs(own.value).max()
                self._least[columns], self._most[columns] = own.value - slack, own.value + slack
        self._least[~self._is_free] = self._most[~self._is_free] = 0

    def table(self, values: Sequence[Array], members: int) -> Array:
        rows = np.empty((members, len(self._least)))
        for columns, value in zip(self._columns, values):
            rows[:, columns] = value
        if not (is_sound := (rows >= self._least) & (rows <= self._most)).all():
            for name, columns in zip(self.values, self._columns):
                if not is_sound[:, columns].all():
                    self._refuse(name, rows[:, columns])
        return rows

    def _refuse(self, name: Any, values: Array) -> None:
        least = check.field(label(name), values).min()
        if name in FLUIDS:
            check.positive(name, least) if "density" in name else check.number(name, least, 0)
        elif name == "gravity" and self.has_waves:
            raise CaseError(FIXED_GRAVITY)
        elif np.any(values * np.logical_not(self._found[name].is_free)):
            raise CaseError(f"{label(name)} must lie in the wall's own plane")
        raise CaseError(f"{label(name)} is beyond the range of the solver's dtype")

    def for_core(self, table: Array) -> Array:
        return table @ self._to_core + self._core

    def want(self, table: Array, is_wanted: Sequence[bool]) -> Array:
        """Which of the core's list get a gradient. The table then has the physics for that."""
        wanted = np.zeros(table.shape[1])
        for name, columns, is_it in zip(self.values, self._columns, is_wanted):
            wanted[columns] = is_it
            if is_it and name == "gravity" and self.has_waves:
                raise CaseError(FIXED_GRAVITY)
        for columns in (VISCOSITIES, slice(TENSION, TENSION + 1)):
            if wanted[columns].any():
                table[~table[:, columns].any(1), columns] = FAINT
        return wanted @ self._to_core > 0

    def gradients(self, adjoints: Array) -> list[Array]:
        table = adjoints @ self._to_core.T * self._is_free
        return [table[:, columns] for columns in self._columns]
