"""A case as plain tables, and back: what case files, checkpoints and results hold."""

import dataclasses
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from . import _checks as check
from ._boundaries import KINDS, Boundary, kind_number
from ._case import AIR, WATER, Case, Fluid, Porous, Scheme
from ._checks import Array
from ._errors import CaseError
from ._grid import Grid
from ._mesh import Mesh
from ._shapes import Box, Complement, Intersection, Region, Shape, Sphere, Union

VERSION = 1
MOST_NESTING = 32
FIELD_KEYS = ("fill", "velocity", "obstacle", "absorption")
CASE_KEYS = ("version", *(field.name for field in dataclasses.fields(Case)))
BOUNDARY_NAMES = ("slip", "no-slip", "open", "inlet", "periodic")
PRIMITIVES: dict[str, type[Shape]] = {"box": Box, "sphere": Sphere, "mesh": Mesh}
SHAPE_KEYS = (*PRIMITIVES, "union", "intersection", "difference", "complement")

Table = dict[str, Any]


def _plain(value: Any) -> Table:
    pairs = ((f, getattr(value, f.name)) for f in dataclasses.fields(value) if f.init)
    return {
        field.name: list(v) if isinstance(v, tuple) else v
        for field, v in pairs
        if v is not None and not (field.metadata.get("optional") and v == field.default)
    }


def _shape_table(shape: Shape, folder: Path | None) -> Table:
    if isinstance(shape, Complement):
        return {"complement": _shape_table(shape.shape, folder)}
    if isinstance(shape, Union | Intersection):
        return {type(shape).__name__.lower(): [_shape_table(part, folder) for part in shape.parts]}
    table = _plain(shape)
    if isinstance(shape, Mesh):
        table["path"] = os.path.relpath(shape.path, folder)
    return {name: table for name, kind in PRIMITIVES.items() if isinstance(shape, kind)}


def nesting(value: object) -> int:
    depth, level = 0, [value]
    while level := [v for v in level if isinstance(v, dict | list)]:
        level = [item for v in level for item in (v.values() if isinstance(v, dict) else v)]
        depth += 1
    return depth


def to_table(case: Case, store: Callable[[str], Table], folder: Path | None = None) -> Table:
    """`store(key)` deals with what has no table: an array, a Region, or a Mesh if no `folder`."""
    table: Table = {"version": VERSION} | _plain(case)
    table |= {key: _plain(table[key]) for key in ("grid", "liquid", "gas", "scheme")}
    table["boundaries"] = {}
    for side, boundary in case.boundaries.items():
        name, rest = BOUNDARY_NAMES[kind_number(boundary)], _plain(boundary)
        table["boundaries"][side] = {"type": name} | rest if rest else name
    for key in FIELD_KEYS:
        value = table.get(key)
        shape = value.shape if isinstance(value, Porous) else value
        if isinstance(value, np.ndarray):
            table[key] = store(key)
        elif isinstance(shape, Shape):
            opaque = Region if folder else Region | Mesh
            is_plain = not any(isinstance(leaf, opaque) for leaf in shape._leaves())
            own = _shape_table(shape, folder) if is_plain else {}
            if isinstance(value, Porous):
                own = {"coefficient": value.coefficient, "shape": own}
            table[key] = own if is_plain and nesting(own) < MOST_NESTING else store(key)
    return table


def canonical(key: str) -> str:
    return key.strip().lower()


def keyed(where: str, table: object, valid: Iterable[str]) -> Table:
    """The table with its keys checked. Letter case does not matter."""
    if not isinstance(table, dict):
        raise CaseError(f"{where} must be a table, not {check.shown(table)}")
    valid, result = list(valid), {}
    for key, value in table.items():
        if canonical(key) not in valid:
            raise check.unknown(f"key in {where}:", key, valid)
        if canonical(key) in result:
            raise CaseError(f"{where} has the key {canonical(key)!r} twice")
        result[canonical(key)] = value
    return result


def _arguments(where: str, kind: Any, table: object, defaults: Table | None = None) -> Table:
    fields = [field for field in dataclasses.fields(kind) if field.init]
    arguments = (defaults or {}) | keyed(where, table, [field.name for field in fields])
    for field in fields:
        if field.name not in arguments and field.default is dataclasses.MISSING:
            raise CaseError(f"{where} needs the key {field.name!r}")
    return arguments


def _make(where: str, kind: Any, arguments: Table) -> Any:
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
            arguments["path"] = folder / arguments["path"]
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
    table = {"type": value} if isinstance(value, str) else value
    table = keyed(where, table, ("type", "velocity", "fraction", "level", "pressure"))
    name = table.pop("type", None)
    if isinstance(name, str) and canonical(name) in ("noslip", "no_slip"):
        name = "no-slip"
    kind = KINDS[BOUNDARY_NAMES.index(check.choice(f"type of {where}:", name, BOUNDARY_NAMES))]
    return _make(where, kind, _arguments(where, kind, table))


def _field(key: str, value: object, fetch: Callable[[str], Array], folder: Path | None) -> Any:
    if not isinstance(value, dict):
        return value
    own = {"velocity": (), "absorption": ("coefficient", "shape")}.get(key, SHAPE_KEYS)
    table = keyed(key, value, (*own, "array"))
    if "array" in table or not own:
        if len(table) != 1 or not isinstance(table["array"], str):
            raise CaseError(f"{key}.array must be the name of a .npy file, and stand alone")
        return fetch(table["array"])
    if key != "absorption":
        return _shape(key, table, folder)
    table = _arguments(key, Porous, table)
    return _make(key, Porous, table | {"shape": _shape(f"{key}.shape", table["shape"], folder)})


def check_version(what: str, version: object, known: int) -> None:
    if type(version) is not int or version < 1:
        raise CaseError(f"the version of {what} must be a whole number, not {check.shown(version)}")
    if version > known:
        raise CaseError(
            f"{what} has format version {check.shown(version)}, which is newer than this "
            f"nn4pdes reads ({known}): upgrade nn4pdes"
        )


def from_table(table: object, fetch: Callable[[str], Array], folder: Path | None = None) -> Case:
    if nesting(table) > MOST_NESTING:
        raise CaseError(f"the case is nested more than {MOST_NESTING} deep")
    if isinstance(table, dict):
        versions = [value for key, value in table.items() if canonical(key) == "version"]
        check_version("the case", versions[0] if versions else 1, VERSION)
    given = keyed("the case", table, (*CASE_KEYS, "run"))
    given = {key: value for key, value in given.items() if key not in ("version", "run")}
    if "grid" not in given:
        raise CaseError("the case needs a [grid] table, with shape and size")
    for key, kind, default in (
        ("grid", Grid, None),
        ("liquid", Fluid, _plain(WATER)),
        ("gas", Fluid, _plain(AIR)),
        ("scheme", Scheme, None),
    ):
        given[key] = _make(key, kind, _arguments(key, kind, given.get(key, {}), default))
    sides = keyed("boundaries", given.get("boundaries", {}), ("x-", "x+", "y-", "y+", "z-", "z+"))
    given["boundaries"] = {s: _boundary(f"boundaries.{s}", kind) for s, kind in sides.items()}
    given |= {key: _field(key, given[key], fetch, folder) for key in FIELD_KEYS if key in given}
    return Case(**given)


def description(case: Case) -> str:
    """The case as TOML, for a result file. What cannot be written there is only named."""
    import tomli_w

    def named(key: str) -> Table:
        return {"omitted": type(getattr(case, key)).__name__}

    return tomli_w.dumps(to_table(case, named))
