"""Numbered native fields for nn4pdes.ops. The core's x is the last, contiguous axis here."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from . import _checks as check
from . import _core
from ._checks import Array
from ._devices import find_device, thread_count
from ._errors import CaseError
from ._grid import side_names
from ._partition import Partition
from ._settings import device_settings, shape_settings

Rule: TypeAlias = str | float
Sides: TypeAlias = Rule | Mapping[str, Rule]

# The core's HaloKind, and the SideKind that a Poisson solve takes for each.
HALO_KINDS = {"even": 1, "odd": 2, "zero": 3, "periodic": 1}
SIDE_KINDS = {"even": 0, "odd": 2, "zero": 0, "periodic": 4}


def plain(name: str, value: object, like: Array | None = None, finite: bool = True) -> Array:
    """A 2D or 3D array in float32 if it is that already, and else in float64."""
    array = check.as_array(name, value)
    if like is not None:
        return check.field(
            name, array if array.ndim else np.broadcast_to(array, like.shape), like.shape
        )
    if array.ndim not in (2, 3) or array.size == 0:
        raise CaseError(f"{name} must be a 2D or 3D array with cells, but has shape {array.shape}")
    is_single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
    array = array.astype(np.float32 if is_single else np.float64, copy=False)
    return check.field(name, array) if finite else array


def rules_of(sides: Sides, ndim: int) -> list[tuple[str, float]]:
    """Each side's kind and value, in the order x-, x+, y-, and so on."""
    names = side_names(ndim)
    given = sides if isinstance(sides, Mapping) else dict.fromkeys(names, sides)
    given = {check.choice("side", name, names): rule for name, rule in given.items()}
    rules = [
        ("odd", check.number(f"side {name}", rule))
        if check.is_number(rule := given.get(name, "even"))
        else (check.choice(f"rule for side {name}:", rule, HALO_KINDS), 0.0)
        for name in names
    ]
    for k in range(0, len(names), 2):
        if (rules[k][0] == "periodic") != (rules[k + 1][0] == "periodic"):
            raise CaseError(
                f"sides {names[k]} and {names[k + 1]} must both be periodic, or neither"
            )
    return rules


def _reversed(per_side: Sequence[Any]) -> list[Any]:
    return [*np.reshape(per_side, (-1, 2))[::-1].ravel(), 0, 0][:6]


class Workspace:
    def __init__(
        self,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        device: object,
        threads: object,
        spacing: Sequence[float] | None = None,
        halo: int = 1,
        sides: Sides = "even",
    ) -> None:
        self.dtype, self.rules = dtype, rules_of(sides, len(shape))
        kinds = _reversed([SIDE_KINDS[kind] for kind, _ in self.rules])
        lengths = [1.0] * len(shape) if spacing is None else spacing[::-1]
        settings = shape_settings(Partition(shape[::-1], ()), lengths, kinds, halo)
        settings |= device_settings(find_device(device), dtype, thread_count(threads))
        self.core = _core.Workspace(settings)

    def put(self, slot: int, values: Array) -> None:
        field = self.core.field(slot)
        field.T[...] = values
        self.core.field(slot, field)

    def get(self, slot: int) -> Array:
        return np.array(self.core.field(slot).T, order="C")

    def fill_halo(self, slot: int, rules: list[tuple[str, float]] | None = None) -> None:
        rules = self.rules if rules is None else rules
        kinds, values = [HALO_KINDS[kind] for kind, _ in rules], [value for _, value in rules]
        self.core.fill_halo(slot, {"kinds": _reversed(kinds), "values": _reversed(values)})

    def filter(self, slot: int, weights: Array, out: int, coefficient: int = -1) -> None:
        self.core.filter(slot, coefficient, np.ascontiguousarray(weights, self.dtype), out)
