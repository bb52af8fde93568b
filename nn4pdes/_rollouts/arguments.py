"""What the shapes of a rollout's arguments mean, in any array library."""

import math
from collections.abc import Sequence
from typing import Any

from .._base import check
from .._case import Case
from .._errors import CaseError

# A step's record takes about this many times the memory of a state.
RECORD_OVER_STATE = 4
# A rollout whose states take no more than this keeps them all.
KEPT_BYTES = 2**25


def require_shape(name: str, given: Sequence[int], shape: Sequence[int], batches: int = 1) -> None:
    """It may have so many leading axes."""
    extra = len(given) - len(shape)
    if not 0 <= extra <= batches or tuple(given[extra:]) != tuple(shape) or 0 in given:
        raise CaseError(
            f"{name} has shape {tuple(given)}, but must have {tuple(shape)}"
            + ", after any batch axis" * bool(batches)
        )


def as_vector_field(name: str, value: Any, case: Case, batches: int = 1) -> Any:
    """A vector gets axes of length 1 for the cells."""
    axes, shape = case.grid.ndim, (case.grid.ndim, *case.grid.shape)
    is_field = tuple(value.shape[-axes - 1 :]) in (shape, (axes, *[1] * axes))
    if is_field or value.ndim > batches + 1 or tuple(value.shape[-1:]) != (axes,):
        require_shape(name, value.shape, value.shape[-axes - 1 :] if is_field else shape, batches)
        return value
    return value.reshape(*value.shape, *[1] * axes)


def with_step_axis(name: str, value: Any, rank: int, steps: int, batch: Sequence[int]) -> Any:
    """Its first axis is then 1 long or one for each step, and any second one is the batch's."""
    leading = tuple(value.shape[: value.ndim - rank])
    if len(leading) == 1 and leading == tuple(batch) and steps == leading[0] > 1:
        raise CaseError(
            f"{name} has {steps} values, and there are {steps} steps and {steps} members. Write "
            f"{name}[:, None] for one in each step, or {name}[None] for one for each member"
        )
    if leading in ((), tuple(batch)):
        return value[None]
    if leading[0] != steps and (len(leading), leading[0]) != (2, 1):
        raise CaseError(f"{name} has {leading[0]} values, and there are {steps} steps")
    return value[:, 0] if leading[1:] == (1,) else value


def frames_in(steps: int, every: object) -> tuple[int, int]:
    """How many states a rollout gives, and the steps to each."""
    if every is None:
        return 1, steps
    every = check.integer("every", every, 1)
    if steps % every or not steps:
        raise CaseError(f"steps = {steps} must be a multiple of every = {every}, and not 0")
    return steps // every, every


def steps_on_a_tape(steps: int) -> int:
    """The states that are kept then take as much memory as the record between two of them."""
    return max(math.isqrt(steps // RECORD_OVER_STATE), 1)


def require_sides(given: Any, known: Any) -> None:
    for side in given:
        if side not in known or (isinstance(side, str) and len(side) != 2):
            raise CaseError(f"side_velocity has {side!r}, which is no inlet or no-slip wall")
