"""A function and the points at which it runs: their names, and what decides their results."""

import collections
import functools
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._errors import CaseError
from .._identity.identity import digest, hashed, identity
from .._identity.recipe import SCALARS, Recipe
from .._identity.seeds import seed_of
from .generators import Streams
from .point import Task, files_named_by
from .records import Listed, Point, points_of


def _may_hold_code(value: Any) -> bool:
    is_numbers = isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject
    return not (is_numbers or type(value) in SCALARS)


def _drawn(recipe: Recipe) -> list[Any]:
    """The generators whose seeds decide its results."""
    return [own for own in recipe.generators if not any(own is s for s in recipe.seeded)]


def _digest(recipe: Recipe) -> str:
    """A cached property that has its value reads nothing again, so the value counts."""
    return hashed([recipe.digest, Recipe(recipe.cached).digest]) if recipe.cached else recipe.digest


class Work:
    """`is_kept` says that a folder will hold the points. `settings` decide them too."""

    watches_files = True

    def __init__(
        self,
        function: Callable[..., Any],
        axes: Mapping[str, list[Any]],
        is_kept: bool,
        runner: Callable[..., Any] | None = None,
        settings: Any = None,
    ) -> None:
        self.function, self.axes, self.points = function, axes, points_of(axes)
        self.is_kept, self.runner, self.settings = is_kept, runner, settings
        self.recipe = Recipe(function, is_kept)
        values = {id(v): v for own in axes.values() for v in own if _may_hold_code(v)}
        self._values = {key: (value, Recipe(value, is_kept)) for key, value in values.items()}
        recipes = [self.recipe, *(recipe for _, recipe in self._values.values())]
        self._has_caches = is_kept and any(recipe.caches for recipe in recipes)
        self._shared = self._shared_generators()
        self._draws = bool(self.recipe.generators or self._shared)
        self.identities = self._identities()
        self.names = [digest(plain) for plain in self.identities]
        self.first_code = self._function_code(self.recipe)
        self._named = self.recipe.files() if is_kept and self.watches_files else None

    @functools.cached_property
    def _watched(self) -> list[str] | None:
        return None if self._named is None else self._named + self.recipe.possible_files()

    def _generators_in(self, value: Any) -> list[Any]:
        return self._values[id(value)][1].generators if id(value) in self._values else []

    def _shared_generators(self) -> dict[str, list[Any]]:
        """By parameter, those that more than one point would draw from."""
        found = {}
        for name, values in self.axes.items():
            generators = [own for value in values for own in self._generators_in(value)]
            distinct = list({id(own): own for own in generators}.values())
            if distinct and (len(distinct) < len(generators) or len(values) < len(self.points)):
                found[name] = distinct
        return found

    def _identities(self) -> list[Point]:
        """The parameters as they are before any point runs. A repeated point is counted."""

        def plain(k: int, value: Any) -> Any:
            try:
                return identity(value) if self.is_kept or self._draws else k
            except CaseError:
                if self.is_kept:
                    raise
                return k

        axes = {n: [*itertools.starmap(plain, enumerate(own))] for n, own in self.axes.items()}
        is_listed, seen = isinstance(self.axes, Listed), collections.Counter[str]()
        found = points_of(Listed(axes) if is_listed else axes)
        if is_listed or math.prod(len({*map(hashed, own)}) for own in axes.values()) < len(found):
            for point in found:
                seen[key := hashed(point)] += 1
                point |= {" repeat": seen[key]} if seen[key] > 1 else {}
        return found

    def former_identity(self, k: int) -> Point:
        """What a folder of version 2 knew the point by."""
        return self.identities[k]

    def _function_code(self, recipe: Recipe) -> str:
        return hashed([_digest(recipe), [*map(seed_of, _drawn(recipe))], self.settings])

    def present_code(self) -> str:
        """Points that ran in this process may have changed what the function holds."""
        return self._function_code(Recipe(self.function))

    def point_code(self, k: int) -> str:
        """What the name of a point leaves out, such as the code of a function among its values."""
        held = {n: self._values.get(id(value)) for n, value in self.points[k].items()}
        return hashed({name: _digest(own[1]) for name, own in held.items() if own})

    def has_changed(self, k: int) -> bool:
        """Whether a worker may have run something else than `point_code` stands for."""
        return False

    def named_files(self, k: int) -> list[str]:
        return [] if self._named is None else self._named + files_named_by(self.points[k])

    @property
    def modules(self) -> set[str]:
        """The user's modules that the function and the parameters reach."""
        recipes = [self.recipe, *(recipe for _, recipe in self._values.values())]
        return {name for recipe in recipes for name in recipe.modules}

    @property
    def code(self) -> list[Any]:
        """The function, and the values that have code of the user's."""
        return [self.function, *(value for value, own in self._values.values() if own.modules)]

    def streams(self) -> Streams:
        shared = [own for generators in self._shared.values() for own in generators]
        return Streams(_drawn(self.recipe) + shared, list(self._shared), self._draws)

    def task(self, k: int, streams: Streams) -> Task:
        return Task(self.names[k], streams, self._watched, self.runner, self._has_caches)
