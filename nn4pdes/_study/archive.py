"""The file of one finished point."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.npyio import NpzFile

from .._base import Array, atomic, check_version
from .._case import DEFAULT_METHOD
from .records import Point, Record, Value
from .relay import Notice

VERSION = 3
MOST_EMPTY_LENGTH = 1 << 16


def _member(archive: NpzFile, name: str) -> Array:
    array = archive[name]
    if array.dtype.kind not in "biufcU":
        raise ValueError(f"{name} holds neither numbers nor text")
    if max(array.shape, default=0) > max(array.nbytes, MOST_EMPTY_LENGTH):
        raise ValueError(f"{name} is empty, and others would be padded to its shape")
    return array


def _require_intact(archive: zipfile.ZipFile) -> None:
    """NumPy would unpack a member of any size, and checks no CRC if a header is too short."""
    if (
        any(own.compress_type != zipfile.ZIP_STORED for own in archive.infolist())
        or archive.testzip()
    ):
        raise ValueError("it is compressed or damaged")


def _values(archive: NpzFile, entries: Any) -> dict[str, Value]:
    values = {}
    for k, entry in enumerate(entries):
        array, dims, name = _member(archive, f"value_{k}"), list(entry["dims"]), entry["name"]
        coords = {dim: _member(archive, f"coord_{k}_{j}") for j, dim in enumerate(entry["coords"])}
        lengths = dict(zip(dims, array.shape, strict=True))
        is_named = all(isinstance(own, str) for own in (name, *dims)) and len(lengths) == len(dims)
        if not is_named or any(own.shape != (lengths[dim],) for dim, own in coords.items()):
            raise ValueError(f"{name} does not match its description")
        values[name] = Value(array, dims, coords)
    return values


def checked_origin(stored: Any) -> dict[str, Any]:
    """Raises some error if it is damaged."""
    files = {str(name): own and str(own) for name, own in stored["files"].items()}
    texts = {key: str(stored[key]) for key in ("function", "parameters", "names", "folder")}
    return texts | {"files": files}


def _notice(stored: Any) -> Notice:
    text, file, module = (str(stored[key]) for key in ("text", "file", "module"))
    return Notice(text, tuple(map(str, stored["kinds"])), file, int(stored["line"]), module)


def read_point(path: Path) -> Record | None:
    """None if there is none, or it failed, or it is damaged."""
    version: Any = VERSION
    try:
        with path.open("rb") as file, np.load(file) as archive:
            _require_intact(archive.zip)
            meta = json.loads(_member(archive, "meta").item())
            version = meta["version"]
            if type(version) is int and 1 <= version <= VERSION and not meta["error"]:
                record = Record(_values(archive, meta["values"]), version=version)
                if version >= 3:
                    record.origin = checked_origin(meta["origin"])
                    record.notices = [*map(_notice, meta["warnings"])]
                return record
    except Exception:
        return None
    if type(version) is int and version > VERSION:
        check_version(str(path), version, VERSION)
    return None


def write_point(path: Path, point: Point, record: Record) -> None:
    arrays: dict[str, Any] = {}
    entries = []
    for i, (name, value) in enumerate(record.values.items()):
        entries.append({"name": name, "dims": value.dims, "coords": list(value.coords)})
        arrays[f"value_{i}"] = value.array
        arrays |= {f"coord_{i}_{j}": labels for j, labels in enumerate(value.coords.values())}
    meta = {
        "version": VERSION,
        "point": point,
        "origin": record.origin,
        "error": record.error,
        "warnings": [notice._asdict() for notice in record.notices],
        "default_method": DEFAULT_METHOD,
        "values": entries,
    }
    with atomic(path) as file:
        np.savez(file, meta=np.array(json.dumps(meta)), **arrays)
