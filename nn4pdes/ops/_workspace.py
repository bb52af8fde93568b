"""Named native fields for nn4pdes.ops. The core's x is the last, contiguous axis here."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._base import Array, check
from .._case import SideRule
from .._core import Workspace as NativeWorkspace
from .._errors import CaseError
from .._geometry import side_names
from .._machine.devices import find_device, thread_count
from .._machine.partition import Partition
from .._setup.settings import site

Rule: TypeAlias = str | float
HaloRules: TypeAlias = Rule | Mapping[str, Rule]

# What the halo is of the mirrored cell.
SIGNS = {"even": 1, "odd": -1, "zero": 0, "periodic": 1}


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


def rules_of(sides: HaloRules, ndim: int) -> list[tuple[str, float]]:
    """Each side's kind and value, in the order x-, x+, y-, and so on."""
    names = side_names(ndim)
    given = sides if isinstance(sides, Mapping) else dict.fromkeys(names, sides)
    given = {check.choice("side", name, names): rule for name, rule in given.items()}
    rules = [
        ("odd", check.number(f"side {name}", rule))
        if check.is_number(rule := given.get(name, "even"))
        else (check.choice(f"rule for side {name}:", rule, SIGNS), 0.0)
        for name in names
    ]
    for k in range(0, len(names), 2):
        if (rules[k][0] == "periodic") != (rules[k + 1][0] == "periodic"):
            raise CaseError(
                f"sides {names[k]} and {names[k + 1]} must both be periodic, or neither"
            )
    return rules


def _reversed(per_side: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(per_side[k + end] for k in range(len(per_side) - 2, -1, -2) for end in (0, 1))


class Workspace:
    def __init__(
        self,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        device_and_threads: Sequence[object],
        spacing: Sequence[float] | None = None,
        halo: int = 1,
        sides: HaloRules = "even",
    ) -> None:
        self.dtype, self.rules = dtype, rules_of(sides, len(shape))
        own = [SideRule(joined=kind == "periodic", open=kind == "odd") for kind, _ in self.rules]
        lengths = [1.0] * len(shape) if spacing is None else spacing[::-1]
        device, threads = device_and_threads
        place = find_device(device), dtype, thread_count(threads), Partition(shape[::-1], ())
        self.core = NativeWorkspace(site(*place, lengths, _reversed(own)), halo)

    def put(self, name: str, values: Array) -> None:
        field = self.core.field(name)
        field.T[...] = values
        self.core.field(name, field)

    def get(self, name: str) -> Array:
        return np.array(self.core.field(name).T, order="C")

    def fill_halo(self, name: str, rules: list[tuple[str, float]] | None = None) -> None:
        self.core.fill_halo(name, _reversed([(SIGNS[kind], x) for kind, x in rules or self.rules]))

    def filter(self, name: str, weights: Array, out: str, coefficient: str | None = None) -> None:
        self.core.filter(name, coefficient, np.ascontiguousarray(weights, self.dtype), out)
