"""Gives public classes and functions their public names, which pickles then hold."""

import sys
from types import FunctionType


def publish(name: str) -> None:
    """What this module lists in `__all__` may then move between private modules freely."""
    module = sys.modules[name]
    for value in (getattr(module, own) for own in module.__all__):
        if isinstance(value, type | FunctionType) and "._" in value.__module__:
            value.__module__ = name
