"""Gives each point random numbers of its own, from the generators that the points share."""

import os
import secrets
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from .._identity.identity import hashed
from .._identity.recipe import Recipe
from .._identity.seeds import drawn_from, process_generators, reseed, seed_of

# For each sweep, what its points take turns by when they are threads of one process.
_TURNS: dict[str, threading.Lock] = {}


class Streams:
    """A point's numbers depend on the generators' seeds and on its name, and on nothing else.

    `shared` names the parameters whose generators also serve more than one point.
    """

    def __init__(self, generators: Sequence[Any], shared: Sequence[str], draws: bool) -> None:
        self.shared, self.draws = shared, draws
        self.caller, self.sweep = os.getpid(), secrets.token_hex()
        self.root = [seed_of(own) or drawn_from(own) for own in generators]
        # A library may draw from these unseen.
        self.roots = {
            name: seed_of(own) or self.sweep for name, own in process_generators().items()
        }

    @contextmanager
    def seeded(self, function: Any, point: Mapping[str, Any], name: str) -> Iterator[None]:
        """In the worker. Generators that the function reaches are put back afterwards."""
        with ExitStack() as stack:
            found = []
            if self.draws:
                stack.enter_context(_TURNS.setdefault(self.sweep, threading.Lock()))
                held = [function, *(point[key] for key in self.shared)]
                found = Recipe(held, reads_arrays=False).generators
            keys: list[tuple[Any, Any]] = [(own, [self.root, k]) for k, own in enumerate(found)]
            if self.draws or os.getpid() != self.caller:
                unseen = process_generators().items()
                keys[:0] = [(own, [self.roots.get(n, self.sweep), n]) for n, own in unseen]
            for generator, key in keys:
                restore = reseed(generator, int(hashed([key, name]), 16))
                if self.draws:
                    stack.callback(restore)
            yield


def holds_generator(function: object, axes: Mapping[str, list[Any]]) -> bool:
    """Or a parameter does that is the same at every point. A library's own does not count."""
    shared = [values[0] for values in axes.values() if all(v is values[0] for v in values)]
    found = Recipe([function, shared], reads_arrays=False).generators
    return bool({*map(id, found)} - {*map(id, process_generators().values())})
