"""What a function's use of a variable leads to, and whether that decides a result."""

import inspect
import types
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from .bytecode import Role, Step, Use
from .ownership import is_own
from .seeds import is_generator

SCALARS = (bool, int, float, complex, str, bytes, type(None), type(...))
MISSING = object()


def _is_record(value: Any) -> bool:
    """Whether its attributes are of the user's making."""
    return is_own(value) or type(value).__name__.endswith("Namespace")


def _member(owner: Any, step: Step) -> Any:
    """What a step leads to, if that can be told without running code."""
    if step.is_item:
        with suppress(LookupError, TypeError):
            return owner[step.key] if type(owner) in (dict, list, tuple) else MISSING
    elif isinstance(owner, types.ModuleType):
        return vars(owner).get(step.key, MISSING)
    elif _is_record(owner):
        found = inspect.getattr_static(owner, step.key, MISSING)
        if not hasattr(type(found), "__get__") or attributes_of(owner).get(step.key) is found:
            return found
    return MISSING


def attributes_of(value: Any) -> Mapping[str, Any]:
    """Of an instance."""
    try:
        return {} if isinstance(value, type) else object.__getattribute__(value, "__dict__")
    except AttributeError:
        return {}


def is_scratch(role: Role, value: Any) -> bool:
    if role is Role.FILLED:
        # A number there is more likely a setting, for which the function has a default.
        return value is None or type(value) not in SCALARS
    if role is Role.TOLD:
        is_ours = type(value).__module__.partition(".")[0] == __name__.partition(".")[0]
        return not (_is_record(value) or is_ours or is_generator(value) or inspect.ismodule(value))
    return role is Role.SCRATCH


def is_idle(use: Use, root: Any) -> bool:
    """Whether this use of a variable takes nothing from it that decides a result."""
    return is_scratch(use.role, followed(root, use.changed)[0])


def followed(value: Any, steps: Iterable[Step]) -> tuple[Any, list[Step]]:
    """As far as the steps can be followed, and those that are left."""
    rest = list(steps)
    while rest and (found := _member(value, rest[0])) is not MISSING:
        value = found
        del rest[0]
    return value, rest


def words_of(use: Use) -> list[str]:
    return [use.name, *(step.key for step in use.path if not step.is_item)]
