"""A case as plain tables, and back: what case files, checkpoints and results hold."""

import dataclasses
import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base import Array, check, check_version
from .._case import Case
from .._case.bodies import Body
from .._case.boundaries import KINDS, Boundary
from .._case.form import Form, forms
from .._case.gauges import KINDS as GAUGES
from .._case.gauges import Gauge
from .._case.parts import quadratic_drag
from .._case.patches import with_profiles_laid
from .._case.signals import Harmonic, Motion, Series, is_function
from .._errors import CaseError
from .._geometry.grid import side_meant, side_names
from .._geometry.mesh import Mesh
from .._geometry.sampled import Sampled
from .._geometry.shapes import Box, Complement, Intersection, Moved, Shape, Sphere, Union
from .._geometry.solids import Cylinder, HalfSpace, Heightmap, Polygon

VERSION = 1
MOST_NESTING = 32
# More might not fit in the description of a checkpoint.
MOST_LISTED_SHAPES = 20_000
PRIMITIVES: dict[str, type[Shape]] = {
    "box": Box,
    "sphere": Sphere,
    "mesh": Mesh,
    "half-space": HalfSpace,
    "cylinder": Cylinder,
    "polygon": Polygon,
    "heightmap": Heightmap,
}
SHAPE_KEYS = (*PRIMITIVES, "moved", "union", "intersection", "difference", "complement")
# The keys that may be the name of an array, in place of their numbers.
ARRAY_KEYS = ("times", "values", "profile", "heights", "points", "cover")
SIGNALS: dict[str, Any] = {"harmonic": Harmonic, "series": Series}
# A longer list of numbers is stored as an array.
MOST_LISTED_NUMBERS = 1000

Entries = dict[str, Any]
# Deals with a value that has no table. Its key is a field of the case, or a dotted path within one.
Store = Callable[[str, Any], Entries]
Fetch = Callable[[str], Array]


class _OpaqueError(Exception):
    """A value has no form as a table."""


class UnknownKeyError(CaseError):
    where = key = ""


class _Tabler(NamedTuple):
    """Without `store`, a value with no table makes the whole field opaque."""

    folder: Path | None
    store: Store | None = None
    # What a case file does with a shape's long list of numbers.
    store_list: Store | None = None

    def shape(self, key: str, shape: Shape) -> Entries:
        if isinstance(shape, Complement):
            return {"complement": self.shape(key, shape.shape)}
        if isinstance(shape, Union | Intersection):
            parts = [self.shape(f"{key}.{k}", part) for k, part in enumerate(shape.parts)]
            return {type(shape).__name__.lower(): parts}
        if isinstance(shape, Moved):
            placing = {
                "angle": shape.angle,
                "about": [0] * len(shape.offset),
                "offset": shape.offset,
            }
            listed = {name: np.array(own, float).tolist() for name, own in placing.items()}
            return {"moved": {"shape": self.shape(key, shape.shape), **listed}}
        name = next((name for name, kind in PRIMITIVES.items() if isinstance(shape, kind)), None)
        if name is None or (isinstance(shape, Mesh) and self.folder is None):
            raise _OpaqueError
        path = {"path": os.path.relpath(shape.path, self.folder)} if isinstance(shape, Mesh) else {}
        return {name: _Tabler(self.folder, self.store_list).fields(key, shape) | path}

    def fields(self, key: str, value: Any) -> Entries:
        pairs = ((f, getattr(value, f.name)) for f in dataclasses.fields(value) if f.init)
        return {
            field.name: self.plain(f"{key}.{field.name}", v)
            for field, v in pairs
            if v is not None and not (field.metadata.get("optional") and v == field.default)
        }

    def plain(self, key: str, value: Any) -> Any:
        try:
            return self._plain(key, value)
        except _OpaqueError:
            if self.store is None:
                raise
            return self.store(key, np.array(value) if isinstance(value, tuple) else value)

    def _plain(self, key: str, value: Any) -> Any:
        if isinstance(value, np.ndarray) or is_function(value):
            raise _OpaqueError
        if isinstance(value, Shape):
            # Within a field, a shape's own tables come on top of a few others.
            deepest = MOST_NESTING if self.store is None else MOST_NESTING // 2 - 4
            if value._outline.depth > deepest or value._outline.leaves > MOST_LISTED_SHAPES:
                raise _OpaqueError
            return self.shape(key, value)
        if isinstance(value, Boundary | Gauge):
            return (
                {"type": value._name} | rest if (rest := self.fields(key, value)) else value._name
            )
        if isinstance(value, Harmonic | Series):
            return {type(value).__name__.lower(): self.fields(key, value)}
        if isinstance(value, Mapping):
            return {name: self.plain(f"{key}.{name}", item) for name, item in value.items()}
        if dataclasses.is_dataclass(value):
            return self.fields(key, value)
        if isinstance(value, tuple) and value and isinstance(value[0], Boundary):
            return [self.plain(f"{key}.{k}", item) for k, item in enumerate(value)]
        if isinstance(value, tuple) and np.size(value) > MOST_LISTED_NUMBERS:
            raise _OpaqueError
        return (
            [list(x) if isinstance(x, tuple) else x for x in value]
            if isinstance(value, tuple)
            else value
        )


def nesting(value: object) -> int:
    depth, level = 0, [value]
    while level := [v for v in level if isinstance(v, dict | list)]:
        level = [item for v in level for item in (v.values() if isinstance(v, dict) else v)]
        depth += 1
    return depth


def to_table(case: Case, store: Store, folder: Path | None = None) -> Entries:
    """`store` deals with what has no table: an array, a function, or a Mesh if no `folder`.

    Without a folder a profile stands as its array.
    """
    table: Entries = {"version": VERSION}
    for key, form in forms(case).items():
        if (value := getattr(case, key)) is None or not form.is_wanted(value):
            continue
        if form.table is Boundary and folder is None:
            value = with_profiles_laid(case)
        # One array can stand for all of a field that fills cells.
        is_one_array = form.cells and not quadratic_drag(value)
        try:
            own = _Tabler(folder, None if is_one_array else store, store if folder else None).plain(
                key, value
            )
        except _OpaqueError:
            own = None
        table[key] = store(key, value) if own is None or nesting(own) >= MOST_NESTING else own
    return table


def canonical(key: str) -> str:
    return key.strip().lower()


def keyed(where: str, table: object, valid: Iterable[str]) -> Entries:
    """The table with its keys checked. Letter case does not matter."""
    if not isinstance(table, dict):
        raise CaseError(f"{where} must be a table, not {check.shown(table)}")
    valid, result = list(valid), {}
    for key, value in table.items():
        if canonical(key) not in valid:
            error = UnknownKeyError(str(check.unknown(f"key in {where}:", key, valid)))
            error.where, error.key = where, key
            raise error
        if canonical(key) in result:
            raise CaseError(f"{where} has the key {canonical(key)!r} twice")
        result[canonical(key)] = value
    return result


def _arguments(where: str, kind: Any, table: object, defaults: Entries | None = None) -> Entries:
    fields = [field for field in dataclasses.fields(kind) if field.init]
    arguments = (defaults or {}) | keyed(where, table, [field.name for field in fields])
    for field in fields:
        if field.name not in arguments and field.default is dataclasses.MISSING:
            raise CaseError(f"{where} needs the key {field.name!r}")
    return arguments


def _make(where: str, kind: Any, arguments: Entries) -> Any:
    try:
        return kind(**arguments)
    except CaseError as error:
        raise CaseError(f"{where}: {error}") from None


def _array(where: str, table: Entries, fetch: Fetch) -> Array:
    if len(table) != 1 or not isinstance(table.get("array"), str):
        raise CaseError(f"{where}.array must be the name of a .npy file, and stand alone")
    return fetch(table["array"])


class _Reader(NamedTuple):
    fetch: Fetch
    folder: Path | None

    def shape(self, where: str, table: object) -> Shape:
        # Only a checkpoint has a sampled one.
        table = keyed(where, table, (*SHAPE_KEYS, *["sampled"] * (self.folder is None)))
        if len(table) != 1:
            raise CaseError(f"{where} must have exactly one of {', '.join(SHAPE_KEYS)}")
        ((key, value),) = table.items()
        where = f"{where}.{key}"
        if key == "mesh":
            return self.mesh(where, value)
        if key in PRIMITIVES or key == "sampled":
            return self.made(where, PRIMITIVES.get(key, Sampled), value)
        if key == "moved":
            return self.moved(where, keyed(where, value, ("shape", "angle", "about", "offset")))
        if key == "complement":
            return ~self.shape(where, value)
        if not isinstance(value, list) or not value:
            raise CaseError(f"{where} must be a list of shapes")
        first, *rest = (self.shape(f"{where}[{k}]", part) for k, part in enumerate(value))
        if key == "union":
            return Union.of(first, *rest)
        return Intersection.of(first, *(~part if key == "difference" else part for part in rest))

    def mesh(self, where: str, table: object) -> Shape:
        arguments = _arguments(where, Mesh, table)
        if self.folder is None:
            raise CaseError(f"{where} cannot name a file here")
        if isinstance(arguments["path"], str):
            arguments["path"] = self.folder / os.path.expanduser(arguments["path"])
        return _make(where, Mesh, arguments)

    def moved(self, where: str, table: Entries) -> Shape:
        if "shape" not in table or ("about" in table and "angle" not in table):
            raise CaseError(f"{where} needs the key {'angle' if 'shape' in table else 'shape'!r}")
        shape = self.shape(f"{where}.shape", table.pop("shape"))
        offset = {"offset": table.pop("offset")} if "offset" in table else {}
        shape = _make(where, shape.rotated, table) if table else shape
        return _make(where, shape.translated, offset) if offset else shape

    def made(self, where: str, kind: Any, table: object, defaults: Entries | None = None) -> Any:
        arguments = _arguments(where, kind, table, defaults)
        kinds = {field.name: str(field.type) for field in dataclasses.fields(kind)}
        for name, value in arguments.items():
            own = f"{where}.{name}"
            if "Shape" in kinds[name]:
                arguments[name] = self.shape(own, value)
            elif isinstance(value, dict) and name in ARRAY_KEYS:
                arguments[name] = _array(own, keyed(where, value, ["array"]), self.fetch)
            elif name == "motion":
                arguments[name] = self.made(own, Motion, value)
            elif name == "wall":
                arguments[name] = self.typed(own, value, KINDS)
            elif name == "load":
                raise CaseError(f"{own} is a Python function, which a case file cannot hold")
            elif "Callable" in kinds[name]:
                arguments[name] = self.signal(own, value)
        return _make(where, kind, arguments)

    def signal(self, where: str, value: object) -> object:
        if not isinstance(value, dict):
            return value
        if len(table := keyed(where, value, SIGNALS)) != 1:
            raise CaseError(f"{where} must have exactly one of {', '.join(SIGNALS)}")
        ((name, own),) = table.items()
        if name == "series" and isinstance(own, dict) and "path" in map(canonical, own):
            return self.log(f"{where}.series", own)
        return self.made(f"{where}.{name}", SIGNALS[name], own)

    def log(self, where: str, table: Entries) -> Series:
        arguments = keyed(where, table, inspect.signature(Series.from_csv).parameters)
        if self.folder is None or not isinstance(arguments["path"], str):
            raise CaseError(
                f"{where}.path must be the name of a file, and only a case file has one"
            )
        arguments["path"] = self.folder / os.path.expanduser(arguments["path"])
        try:
            return _make(where, Series.from_csv, arguments)
        except OSError as error:
            raise CaseError(f"{where}: {arguments['path']}: {error.strerror}") from None

    def typed(self, where: str, value: object, kinds: Entries) -> Any:
        keys = {field.name: None for kind in kinds.values() for field in dataclasses.fields(kind)}
        table = keyed(where, {"type": value} if isinstance(value, str) else value, ["type", *keys])
        name = table.pop("type", None)
        if isinstance(name, str) and canonical(name) in ("noslip", "no_slip"):
            name = "no-slip"
        return self.made(where, kinds[check.choice(f"type of {where}:", name, kinds)], table)

    def side(self, where: str, value: object) -> Any:
        if isinstance(value, list) and value:
            return [self.typed(f"{where}[{k}]", own, KINDS) for k, own in enumerate(value)]
        return self.typed(where, value, KINDS)

    def field(self, key: str, form: Form, value: Any) -> Any:
        kind = form.table
        if kind is Boundary:
            # Which side a wrong name means depends on the grid, so the case checks those.
            named = (
                [canonical(own) for own in value if side_meant(own, 3)]
                if type(value) is dict
                else []
            )
            sides = keyed(key, value, dict.fromkeys([*side_names(3), *named]))
            return {side: self.side(f"{key}.{side}", own) for side, own in sides.items()}
        if kind is Gauge and isinstance(value, dict):
            return {name: self.typed(f"{key}.{name}", own, GAUGES) for name, own in value.items()}
        if kind is Body and isinstance(value, dict):
            return {name: self.made(f"{key}.{name}", Body, own) for name, own in value.items()}
        if form.is_signal:
            return self.signal(key, value)
        if kind in (Gauge, Body) or not (isinstance(value, dict) if form.cells else kind):
            return value
        if form.cells:
            names = (
                [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
            )
            table = keyed(key, value, [*(SHAPE_KEYS if kind is Shape else names), "array"])
            if "array" in table or kind is None:
                return _array(key, table, self.fetch)
        if kind is Shape:
            return self.shape(key, value)
        defaults = _Tabler(None).fields(key, form.default) if isinstance(form.default, kind) else {}
        return self.made(key, kind, value, defaults)


def from_table(table: object, fetch: Fetch, folder: Path | None = None) -> Case:
    if nesting(table) > MOST_NESTING:
        raise CaseError(f"the case is nested more than {MOST_NESTING} deep")
    if isinstance(table, dict):
        versions = [value for key, value in table.items() if canonical(key) == "version"]
        check_version("the case", versions[0] if versions else 1, VERSION)
    own = forms(Case)
    given = keyed("the case", table, ("version", *own, "run"))
    if "grid" not in given:
        raise CaseError("the case needs a [grid] table, with shape and size")
    return Case(**{k: _Reader(fetch, folder).field(k, own[k], given[k]) for k in own if k in given})
