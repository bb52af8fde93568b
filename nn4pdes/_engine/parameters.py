"""The values that gradients reach beside the fields, and their places in the core's list."""

from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from .._case import rules
from .._case.sides import inward
from .._geometry import AXES
from .._setup.driving import sides_with_patches
from .engine import Engine

# In the order of solver_parameter, in csrc/adjoint/parameters.c.
CARRIED = ("stiffness", "outflow", "liquid")
FLUIDS = ("liquid_density", "gas_density", "liquid_viscosity", "gas_viscosity", "surface_tension")


class Parameter(NamedTuple):
    """`value` is the case's own. Each place holds the parameter less an offset, and takes gradients
    from the components that are free."""

    value: Array
    places: list[tuple[slice, Any]]
    is_free: Any = True


def parameters(engine: Engine) -> dict[Any, Parameter]:
    """A side's velocity is under its name, or with several patches under (name, number)."""
    case, ndim, values = engine.case, engine.case.grid.ndim, engine.solver.parameters()
    found: dict[Any, Parameter] = {}
    end = 0

    def take(count: int) -> slice:
        nonlocal end
        end += count
        return slice(end - count, end)

    for name, shape in {"carried": (3,), **dict.fromkeys(FLUIDS, ()), "gravity": (ndim,)}.items():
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
