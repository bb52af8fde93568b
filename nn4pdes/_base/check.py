"""Turns what users pass into plain values, or raises a CaseError that names the argument."""

import dataclasses
import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._errors import CaseError

Array: TypeAlias = NDArray[Any]
Vector: TypeAlias = tuple[float, ...]

# The solver keeps a fraction this close to [0, 1], so its own fields are accepted back.
FRACTION_SLACK = 1e-5


def shown(value: object) -> str:
    if isinstance(value, int) and value.bit_length() > 256:
        return "a huge integer"
    return " ".join(reprlib.repr(value).split())


def _refuse_traced(value: Any) -> None:
    """It would be taken as a constant, and its gradient would be 0."""
    if any(kind.__name__ == "Tracer" for kind in type(value).__mro__):
        raise CaseError(
            "a value that JAX traces cannot be used here. Pass it as a parameter or a field to the "
            "methods of nn4pdes.jax.Solver, or keep it out of jax.grad, jax.jit and jax.vmap"
        )


def _scalar(value: Any) -> Any:
    if isinstance(value, int | float):
        return value
    _refuse_traced(value)
    return value.item() if getattr(value, "ndim", None) == 0 else value


def is_number(value: object) -> bool:
    value = _scalar(value)
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    try:
        is_plain = isinstance(value, float)  # Functions give these many times in a step.
        result = float(value if is_plain else _scalar(value) if is_number(value) else math.nan)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise CaseError(f"{name} must be a finite number, not {shown(value)}")
    if not least <= result <= most:
        bounds = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise CaseError(f"{name} must be {bounds}, not {result:g}")
    return result


def positive(name: str, value: object, most: float = math.inf) -> float:
    result = number(name, value)
    if not 0 < result <= most:
        limit = "" if most == math.inf else f" and at most {most:g}"
        raise CaseError(f"{name} must be positive{limit}, not {result:g}")
    return result


def integer(name: str, value: object, least: int = 0, most: int = 2**53) -> int:
    result = number(name, value, least, most if most < 2**53 else math.inf)
    if not result.is_integer() or result > most:
        raise CaseError(f"{name} must be a whole number below 2^53, not {shown(value)}")
    return int(result)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise CaseError(f"{name} must be true or false, not {shown(value)}")
    return bool(value)


def items(name: str, value: Any, lengths: tuple[int, ...] = (2, 3)) -> list[Any]:
    try:
        if not isinstance(value, str | bytes | Mapping | set) and len(value) in lengths:
            return list(value)
    except TypeError:
        pass
    raise CaseError(f"{name} must be {' or '.join(map(str, lengths))} numbers, not {shown(value)}")


def vector(name: str, value: object, lengths: tuple[int, ...] = (2, 3)) -> Vector:
    return tuple(number(name, item) for item in items(name, value, lengths))


def unknown(
    kind: str, name: object, valid: Iterable[str], nearest: list[Any] | None = None
) -> CaseError:
    valid = list(valid)
    if nearest is None:
        text = name[:100].lower() if isinstance(name, str) else ""
        nearest = difflib.get_close_matches(text, valid, n=1, cutoff=0.3)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    choices = ", ".join(valid) or "none"
    return CaseError(f"unknown {kind} {shown(name)}; {hint}(valid: {choices})")


def choice(kind: str, name: object, valid: Iterable[str]) -> str:
    if isinstance(name, str) and name.lower() in valid:
        return name.lower()
    raise unknown(kind, name, valid)


def as_array(name: str, value: Any) -> Array:
    """Real numbers, without a copy where there need be none."""
    _refuse_traced(value)
    if hasattr(value, "detach"):
        value = value.detach().cpu()
    elif hasattr(value, "__cuda_array_interface__") and hasattr(value, "get"):
        # CuPy refuses to be converted unasked.
        value = value.get()
    try:
        array = value if isinstance(value, np.memmap) else np.asarray(value)
    except (TypeError, ValueError) as error:
        raise CaseError(f"{name} is not an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise CaseError(f"{name} must hold real numbers, not {shown(value)}")
    if np.ma.is_masked(value):
        raise CaseError(f"{name} has masked values")
    return array


def field(
    name: str,
    value: object,
    shape: tuple[int, ...] | None = None,
    least: float = -math.inf,
    most: float = math.inf,
) -> Array:
    array = as_array(name, value)
    if shape is not None and array.shape != shape:
        raise CaseError(f"{name} has shape {array.shape}, but must have shape {shape}")
    if array.size == 0:
        raise CaseError(f"{name} is empty")
    low, high = float(array.min()), float(array.max())
    if not (math.isfinite(low) and math.isfinite(high)):
        raise CaseError(f"{name} holds NaN or infinity")
    if low < least or high > most:
        bounds = f"be at least {least:.0f}" if most == math.inf else "lie between 0 and 1"
        raise CaseError(f"{name} must {bounds}, but runs from {low:g} to {high:g}")
    return array


def fractions(name: str, value: object, shape: tuple[int, ...]) -> Array:
    return field(name, value, shape, -FRACTION_SLACK, 1 + FRACTION_SLACK)


def as_tuples(array: Array) -> tuple[Any, ...]:
    """Of one or two dimensions. A frozen dataclass can compare and hash these."""
    return tuple(map(tuple, array.tolist()) if array.ndim > 1 else array.tolist())


def precision(dtype: Any) -> np.dtype[Any]:
    try:
        if dtype is not None and np.dtype(dtype) in (np.float32, np.float64):
            return np.dtype(dtype)
    except (TypeError, ValueError, SyntaxError):
        pass
    raise CaseError(f"dtype must be 'float32' or 'float64', not {shown(dtype)}")


def optional(default: Any) -> Any:
    """A field that files leave out while it has its default, so that older files still match."""
    return dataclasses.field(default=default, metadata={"optional": True})


class Frozen(dict[str, Any]):
    """A dict that cannot change, so that a checked case stays valid."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a case is frozen; vary it with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = _refuse  # type: ignore[assignment]
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is a plain dict. A case that is unpickled freezes its own again."""
        return dict, (dict(self),)


def settle(frozen: object, **values: object) -> None:
    """Replaces fields of a frozen dataclass by their checked values."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)
