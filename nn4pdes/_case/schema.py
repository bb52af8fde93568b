"""A case as plain tables, and back: what case files, checkpoints and results hold."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Array, check, check_version
from .._errors import CaseError
from .boundaries import KINDS, Boundary
from .form import Form, forms
from .grid import side_meant, side_names
from .mesh import Mesh
from .shapes import Box, Complement, Intersection, Shape, Sphere, Union

VERSION = 1
MOST_NESTING = 32
# More might not fit in the description of a checkpoint.
MOST_LISTED_SHAPES = 20_000
PRIMITIVES: dict[str, type[Shape]] = {"box": Box, "sphere": Sphere, "mesh": Mesh}
SHAPE_KEYS = (*PRIMITIVES, "union", "intersection", "difference", "complement")

Entries = dict[str, Any]


class _OpaqueError(Exception):
    """A value has no form as a table."""


class UnknownKeyError(CaseError):
    where = key = ""


def _shape_table(shape: Shape, folder: Path | None) -> Entries:
    if isinstance(shape, Complement):
        return {"complement": _shape_table(shape.shape, folder)}
    if isinstance(shape, Union | Intersection):
        return {type(shape).__name__.lower(): [_shape_table(part, folder) for part in shape.parts]}
    name = next((name for name, kind in PRIMITIVES.items() if isinstance(shape, kind)), None)
    if name is None or (isinstance(shape, Mesh) and folder is None):
        raise _OpaqueError
    path = {"path": os.path.relpath(shape.path, folder)} if isinstance(shape, Mesh) else {}
    return {name: _fields(shape, folder) | path}


def _fields(value: Any, folder: Path | None = None) -> Entries:
    pairs = ((f, getattr(value, f.name)) for f in dataclasses.fields(value) if f.init)
    return {
        field.name: _plain(v, folder)
        for field, v in pairs
        if v is not None and not (field.metadata.get("optional") and v == field.default)
    }


def _plain(value: Any, folder: Path | None) -> Any:
    if isinstance(value, np.ndarray):
        raise _OpaqueError
    if isinstance(value, Shape):
        if value._outline.depth > MOST_NESTING or value._outline.leaves > MOST_LISTED_SHAPES:
            raise _OpaqueError
        return _shape_table(value, folder)
    if isinstance(value, Boundary):
        return {"type": value._name} | rest if (rest := _fields(value)) else value._name
    if isinstance(value, Mapping):
        return {key: _plain(item, folder) for key, item in value.items()}
    if dataclasses.is_dataclass(value):
        return _fields(value, folder)
    return list(value) if isinstance(value, tuple) else value


def nesting(value: object) -> int:
    depth, level = 0, [value]
    while level := [v for v in level if isinstance(v, dict | list)]:
        level = [item for v in level for item in (v.values() if isinstance(v, dict) else v)]
        depth += 1
    return depth


def to_table(case: Any, store: Callable[[str], Entries], folder: Path | None = None) -> Entries:
    """`store(key)` deals with what has no table: an array, a Region, or a Mesh if no `folder`."""
    table: Entries = {"version": VERSION}
    for key, form in forms(case).items():
        if (value := getattr(case, key)) is not None and form.is_wanted(value):
            try:
                own = _plain(value, folder)
            except _OpaqueError:
                own = None
            table[key] = store(key) if own is None or nesting(own) >= MOST_NESTING else own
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


def _shape(where: str, table: object, folder: Path | None) -> Shape:
    table = keyed(where, table, SHAPE_KEYS)
    if len(table) != 1:
        raise CaseError(f"{where} must have exactly one of {', '.join(SHAPE_KEYS)}")
    ((key, value),) = table.items()
    where = f"{where}.{key}"
    if key in PRIMITIVES:
        arguments = _arguments(where, PRIMITIVES[key], value)
        if key == "mesh" and folder is None:
            raise CaseError(f"{where} cannot name a file here")
        if folder and isinstance(arguments.get("path"), str):
            arguments["path"] = folder / os.path.expanduser(arguments["path"])
        return _make(where, PRIMITIVES[key], arguments)
    if key == "complement":
        return ~_shape(where, value, folder)
    if not isinstance(value, list) or not value:
        raise CaseError(f"{where} must be a list of shapes")
    first, *rest = (_shape(f"{where}[{k}]", part, folder) for k, part in enumerate(value))
    if key == "union":
        return Union.of(first, *rest)
    return Intersection.of(first, *(~part if key == "difference" else part for part in rest))


def _boundary(where: str, value: object) -> Boundary:
    keys = {field.name: None for kind in KINDS.values() for field in dataclasses.fields(kind)}
    table = {"type": value} if isinstance(value, str) else value
    table = keyed(where, table, ["type", *keys])
    name = table.pop("type", None)
    if isinstance(name, str) and canonical(name) in ("noslip", "no_slip"):
        name = "no-slip"
    kind = KINDS[check.choice(f"type of {where}:", name, KINDS)]
    return _make(where, kind, _arguments(where, kind, table))


def _value(
    key: str, form: Form, value: object, fetch: Callable[[str], Array], folder: Path | None
) -> Any:
    kind = form.table
    if kind is Boundary:
        # Which side a wrong name means depends on the grid, so the case checks those.
        named = (
            [canonical(own) for own in value if side_meant(own, 3)] if type(value) is dict else []
        )
        sides = keyed(key, value, dict.fromkeys([*side_names(3), *named]))
        return {side: _boundary(f"{key}.{side}", own) for side, own in sides.items()}
    if not (isinstance(value, dict) if form.cells else kind):
        return value
    fields = (
        {f.name: f.type for f in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    )
    if form.cells:
        table = keyed(key, value, [*(SHAPE_KEYS if kind is Shape else fields), "array"])
        if "array" in table or kind is None:
            if len(table) != 1 or not isinstance(table["array"], str):
                raise CaseError(f"{key}.array must be the name of a .npy file, and stand alone")
            return fetch(table["array"])
    if kind is Shape:
        return _shape(key, value, folder)
    table = _arguments(
        key, kind, value, _fields(form.default) if isinstance(form.default, kind) else {}
    )
    shapes = [name for name in table if fields[name] is Shape]
    return _make(key, kind, table | {s: _shape(f"{key}.{s}", table[s], folder) for s in shapes})


def from_table(
    kind: Any, table: object, fetch: Callable[[str], Array], folder: Path | None = None
) -> Any:
    """`kind` is the class `Case`."""
    if nesting(table) > MOST_NESTING:
        raise CaseError(f"the case is nested more than {MOST_NESTING} deep")
    if isinstance(table, dict):
        versions = [value for key, value in table.items() if canonical(key) == "version"]
        check_version("the case", versions[0] if versions else 1, VERSION)
    own = forms(kind)
    given = keyed("the case", table, ("version", *own, "run"))
    if "grid" not in given:
        raise CaseError("the case needs a [grid] table, with shape and size")
    return kind(**{k: _value(k, own[k], given[k], fetch, folder) for k in own if k in given})
