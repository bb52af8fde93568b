"""Finds the random generators that a function would take with it to another process."""

import contextlib
import inspect
import io
import random
import sysconfig
from collections.abc import Mapping
from typing import Any

import cloudpickle
import numpy as np

from .._base import warn

KINDS = (np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random)
# Libraries look after their own generators.
INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def _is_generator(value: object) -> bool:
    kind = type(value)
    if kind.__name__ == "Generator" and kind.__module__.startswith("torch"):
        return True
    return isinstance(value, KINDS) and not isinstance(value, random.SystemRandom)


class _Search(cloudpickle.Pickler):
    """Walks all that pickling would, and the globals of functions that it would only name."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO())
        self.found = False
        self.functions: set[Any] = set()

    def persistent_id(self, value: object) -> int | None:
        if _is_generator(value):
            self.found = True
        elif inspect.isfunction(value) and value not in self.functions:
            self.functions.add(value)
            self._follow(value)
        # An array holds none, and may be large.
        return 0 if self.found or isinstance(value, np.ndarray) else None

    def _follow(self, function: Any) -> None:
        codes = [function.__code__] * (not function.__code__.co_filename.startswith(INSTALLED))
        for code in codes:
            codes += filter(inspect.iscode, code.co_consts)
            for name in code.co_names:
                self.persistent_id(function.__globals__.get(name))
        for default in function.__defaults__ or ():
            self.persistent_id(default)


def warn_of_shared_generator(function: object, axes: Mapping[str, list[Any]], holder: str) -> None:
    """Also of one in a parameter that is the same at every point. Each `holder` gets a copy."""
    search = _Search()
    shared = [values[0] for values in axes.values() if all(v is values[0] for v in values)]
    with contextlib.suppress(Exception):  # The caller reports what cannot be sent.
        search.dump([function, shared])
    if search.found:
        warn(
            f"each {holder} gets its own copy of the function's random generator, so all draw the "
            'same numbers. Pass a seed instead: add "seed": range(n) to the parameters, and make '
            "numpy.random.default_rng(seed) inside the function"
        )
