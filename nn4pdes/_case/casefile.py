"""TOML case files. They are data: nothing in one is executed. `kind` is the class `Case`."""

import codecs
import dataclasses
import re
import stat
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base import MOST_COPIED_BYTES, Array, as_path, atomic, check
from .._errors import CaseError
from .schema import MOST_NESTING, Entries, canonical, from_table, keyed, to_table

MOST_BYTES = 1 << 20
_TEXT = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*+\'?|#.*')


@dataclasses.dataclass(frozen=True)
class RunOptions:
    """The [run] table, which the command line reads."""

    until: float | None = None
    every: float | None = None
    output: str | None = None
    checkpoint: str | None = None
    checkpoint_every: float | None = None
    device: str = "cpu"
    dtype: str = "float32"
    threads: int | None = None

    def __post_init__(self) -> None:
        if self.until is not None:
            check.number("until", self.until, 0)
        for name in ("every", "checkpoint_every"):
            if getattr(self, name) is not None:
                check.positive(name, getattr(self, name))
        for name in ("output", "checkpoint"):
            if getattr(self, name) is not None:
                as_path(name, getattr(self, name))
        check.settle(self, dtype=check.choice("dtype", self.dtype, ("float32", "float64")))


RUN_KEYS = tuple(field.name for field in dataclasses.fields(RunOptions))


class CaseFile(NamedTuple):
    case: Any
    run: RunOptions


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    text = data.decode(encoding, "replace").replace("\r\n", "\n").replace("\r", "\n")
    # A comment in some other code page does no harm.
    for number, line in enumerate(text.split("\n"), 1):
        if "\ufffd" in line and "\ufffd" in _TEXT.sub(lambda m: m[0] * (m[0][0] != "#"), line):
            raise CaseError(f"line {number} is not UTF-8 or UTF-16 text: save the file as UTF-8")
    return text


def _tidied(match: re.Match[str]) -> str:
    """Outside strings and comments, forgives a capital in true or false, and a no-break space."""
    return match[0].lower() if match["truth"] else " " if match["space"] else match[0]


def parse(text: str) -> Entries:
    """The parser is slow on a long dotted key, so that is refused first."""
    bare = _TEXT.sub("", text)
    if any(run.count(".") > MOST_NESTING for run in re.split(r"[,=\n]", bare)):
        raise CaseError(f"it is nested more than {MOST_NESTING} deep")
    text = re.sub(_TEXT.pattern + r"|\b(?P<truth>(?i:true|false))\b|(?P<space>\xa0)", _tidied, text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise CaseError(f"it is nested more than {MOST_NESTING} deep") from None
    except ValueError as error:
        raise CaseError(f"it is not valid TOML: {error}") from None


def read_table(path: Path) -> Entries:
    if not stat.S_ISREG(path.stat().st_mode):
        raise CaseError("it is not a regular file")
    with path.open("rb") as file:
        data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise CaseError(f"it is larger than the limit of {MOST_BYTES >> 20} MiB")
    return parse(_decode(data))


def parse_value(text: str) -> Any:
    """A TOML value; anything else is a string."""
    try:
        return parse(f"value = {text}")["value"]
    except CaseError:
        return text


def override(table: Entries, settings: Iterable[tuple[str, Any]]) -> None:
    """Sets dotted keys. Those of [run] need no prefix."""
    for dotted, value in settings:
        keys = [canonical(key).strip("\"'") for key in dotted.split(".")]
        *parents, last = ["run", *keys] if keys[0] in RUN_KEYS else keys
        here = table
        for key in parents:
            key = next((own for own in here if canonical(own) == key), key)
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


def interpret(kind: type, table: Entries, folder: Path) -> CaseFile:
    case = from_table(kind, table, lambda name: _read_array(folder / name), folder)
    run: object = next((value for key, value in table.items() if canonical(key) == "run"), {})
    return CaseFile(case, RunOptions(**keyed("run", run, RUN_KEYS)))


def read_case_file(kind: type, path: object, settings: Iterable[tuple[str, Any]] = ()) -> CaseFile:
    file = as_path("the case file", path)
    try:
        table = read_table(file)
        override(table, settings)
        return interpret(kind, table, file.parent)
    except CaseError as error:
        raise CaseError(f"{file}: {error}") from None


def write_case_file(case: Any, path: object) -> None:
    import tomli_w

    file, arrays = as_path("the case file", path), {}

    def store(key: str) -> Entries:
        if not isinstance(getattr(case, key), np.ndarray):
            raise CaseError(
                f"{key} holds a Region's Python function (or is nested too deeply), which a case "
                "file cannot: use its array, shape.fraction(grid), instead"
            )
        arrays[name := f"{file.stem}.{key}.npy"] = getattr(case, key)
        return {"array": name}

    text = tomli_w.dumps(to_table(case, store, file.absolute().parent)).encode()
    if len(text) > MOST_BYTES:
        raise CaseError("the case has too many shapes for a case file: use shape.fraction(grid)")
    for name, array in arrays.items():
        with atomic(file.with_name(name)) as out:
            np.save(out, array, allow_pickle=False)
    with atomic(file) as out:
        out.write(text)
