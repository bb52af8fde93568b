"""TOML case files. They are data: nothing in one is executed."""

import dataclasses
import stat
from collections.abc import Iterable
from os.path import expanduser
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base import MOST_COPIED_BYTES, Array, as_path, atomic, check
from .._case import Case
from .._case.form import forms
from .._case.signals import is_function
from .._errors import CaseError
from .schema import Entries, UnknownKeyError, canonical, from_table, keyed, to_table
from .syntax import parse_file

MOST_BYTES = 1 << 20


@dataclasses.dataclass(frozen=True)
class RunOptions:
    """The [run] table, which the command line reads."""

    until: float | None = None
    every: float | None = None
    output: str | None = None
    checkpoint: str | None = None
    checkpoint_every: float | None = None
    device: str = "cpu"
    # Without it, a run that resumes keeps its checkpoint's.
    dtype: str | None = None
    threads: int | None = None
    twin: bool = True

    def __post_init__(self) -> None:
        if self.until is not None:
            check.number("until", self.until, 0)
        for name in ("every", "checkpoint_every"):
            if getattr(self, name) is not None:
                check.positive(name, getattr(self, name))
        for name in ("output", "checkpoint"):
            if getattr(self, name) is not None:
                as_path(name, getattr(self, name))
        check.flag("twin", self.twin)
        if self.dtype is not None:
            check.settle(self, dtype=check.choice("dtype", self.dtype, ("float32", "float64")))

    @property
    def precision(self) -> str:
        return self.dtype or "float32"


RUN_KEYS = tuple(field.name for field in dataclasses.fields(RunOptions))


class CaseFile(NamedTuple):
    case: Case
    run: RunOptions


def read_table(path: Path) -> Entries:
    if not stat.S_ISREG(path.stat().st_mode):
        raise CaseError("it is not a regular file")
    with path.open("rb") as file:
        data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise CaseError(f"it is larger than the limit of {MOST_BYTES >> 20} MiB")
    return parse_file(data)


def override(table: Entries, settings: Iterable[tuple[str, Any]]) -> None:
    """Sets dotted keys. Those of [run] need no prefix."""
    for dotted, value in settings:
        keys = [canonical(key).strip("\"'") for key in dotted.split(".")]
        *parents, last = ["run", *keys] if keys[0] in RUN_KEYS else keys
        here = table
        for key in parents:
            key = next((own for own in here if canonical(own) == key), key)
            if isinstance(here.get(key), list) and isinstance(
                here[key][0] if here[key] else 0, dict | str
            ):
                raise CaseError(f"cannot set {dotted}: {key} is a list, so set all of it")
            if isinstance(here.get(key), str):
                here[key] = {"type": here[key]}
            here = here.setdefault(key, {})
            if not isinstance(here, dict):
                raise CaseError(f"cannot set {dotted}: {key} is not a table")
        here[next((own for own in here if canonical(own) == last), last)] = value


def _read_array(path: Path) -> Array:
    try:
        if not path.is_file():
            raise CaseError("there is no such file")
        array = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:
        raise CaseError(f"{path} cannot be read as a .npy array: {error}") from None
    return np.array(array) if array.nbytes <= MOST_COPIED_BYTES else array


def _home(key: str) -> str | None:
    """Where in a case file a key belongs."""
    tables = {name: form.table for name, form in forms(Case).items()} | {"run": RunOptions}
    if key in tables or key == "version":
        return "at the top of the file, above the first [table]"
    homes = [
        f"[{name}]"
        for name, table in tables.items()
        if dataclasses.is_dataclass(table) and key in {f.name for f in dataclasses.fields(table)}
    ]
    return f"in {' or '.join(homes)}" if homes else None


def interpret(table: Entries, folder: Path) -> CaseFile:
    run: object = next((value for key, value in table.items() if canonical(key) == "run"), {})
    try:
        case = from_table(table, lambda name: _read_array(folder / expanduser(name)), folder)
        return CaseFile(case, RunOptions(**keyed("run", run, RUN_KEYS)))
    except UnknownKeyError as error:
        home = None if "." in error.where else _home(canonical(error.key))
        placed = f"unknown key in {error.where}: {error.key!r}; it belongs {home}"
        raise CaseError(placed if home else str(error)) from None


def read_case_file(path: object, settings: Iterable[tuple[str, Any]] = ()) -> CaseFile:
    file = as_path("the case file", path)
    try:
        table = read_table(file)
        override(table, settings)
        return interpret(table, file.parent)
    except CaseError as error:
        raise CaseError(f"{file}: {error}") from None


def write_case_file(case: Case, path: object) -> None:
    import tomli_w

    file, arrays = as_path("the case file", path), {}

    def store(key: str, value: object) -> Entries:
        if is_function(value) and key.endswith(".load"):
            raise CaseError(f"{key} is a Python function, which a case file cannot hold")
        if is_function(value):
            raise CaseError(
                f"{key} is a Python function, which a case file cannot hold: use a Harmonic or a "
                "Series for a signal, and an array for a profile"
            )
        if not isinstance(value, np.ndarray) and key.startswith("bodies."):
            raise CaseError(
                f"{key} holds a Region's Python function (or came from a checkpoint), which a case "
                "file cannot: use a Polygon, a Heightmap or a Mesh instead"
            )
        if not isinstance(value, np.ndarray):
            raise CaseError(
                f"{key} holds a Region's Python function (or is nested too deeply), which a case "
                "file cannot: use its array, shape.fraction(grid), instead"
            )
        arrays[name := f"{file.stem}.{key}.npy"] = value
        return {"array": name}

    text = tomli_w.dumps(to_table(case, store, file.absolute().parent)).encode()
    if len(text) > MOST_BYTES:
        raise CaseError("the case has too many shapes for a case file: use shape.fraction(grid)")
    for name, array in arrays.items():
        with atomic(file.with_name(name)) as out:
            np.save(out, array, allow_pickle=False)
    with atomic(file) as out:
        out.write(text)
