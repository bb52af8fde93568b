"""The folder in which a sweep keeps its finished points."""

import itertools
import json
import math
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Array, atomic, check_version
from .._case import DEFAULT_METHOD
from .._case.identity import digest, former_digest, identity
from .._case.parts import is_unnamed
from .._core import METHODS
from .records import Record, Value

VERSION = 2
MOST_EMPTY_LENGTH = 1 << 16

Point = dict[str, Any]


def _names_method(point: Point) -> bool:
    """By a parameter that is a method's name, or a scheme or a case that has one."""
    methods = [getattr(getattr(v, "scheme", v), "method", v) for v in point.values()]
    return any(isinstance(m, str) and m.lower() in METHODS and not is_unnamed(m) for m in methods)


def _member(archive: zipfile.ZipFile, name: str) -> Array:
    """No header can make it take more memory than the file's size."""
    if (info := archive.getinfo(f"{name}.npy")).compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{name} is compressed")
    with archive.open(info) as member:
        major, _ = np.lib.format.read_magic(member)
        read = (
            np.lib.format.read_array_header_1_0
            if major == 1
            else np.lib.format.read_array_header_2_0
        )
        shape, is_fortran, dtype = read(member)
        data = bytearray().join(iter(lambda: member.read(1 << 22), b""))
    if dtype.kind not in "biufcU" or len(data) != math.prod(shape) * dtype.itemsize:
        raise ValueError(f"{name} does not match its header")
    if max(shape, default=0) > max(len(data), MOST_EMPTY_LENGTH):
        raise ValueError(f"{name} is empty, and others would be padded to its shape")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if is_fortran else "C")


def _values(archive: zipfile.ZipFile, entries: Any) -> dict[str, Value]:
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


def _read(path: Path) -> tuple[int, Record] | None:
    """The version and the record; None if there is none, or it failed, or it is damaged."""
    version: Any = VERSION
    try:
        with zipfile.ZipFile(path) as archive:
            meta = json.loads(_member(archive, "meta").item())
            version = meta["version"]
            if type(version) is int and 1 <= version <= VERSION and not meta["error"]:
                return version, Record(_values(archive, meta["values"]))
    except MemoryError:
        raise
    except Exception:
        return None
    if type(version) is int and version > VERSION:
        check_version(str(path), version, VERSION)
    return None


class Folder:
    """One .npz file a point, named after its parameters as they were before any point ran.

    `reads(point)` gives what else the point depends on. `is_whole(record)` may disown a record.
    """

    def __init__(
        self,
        path: Path,
        axes: Mapping[str, list[Any]],
        reads: Callable[[Point], Point] | None = None,
        is_whole: Callable[[Record], bool] = lambda _: True,
    ) -> None:
        self.path, self.is_whole = path, is_whole
        pairs = [[(value, identity(value)) for value in values] for values in axes.values()]
        self.identities: list[Point] = []
        for own in itertools.product(*pairs):
            plain = {name: pair[1] for name, pair in zip(axes, own)}
            read = reads({name: pair[0] for name, pair in zip(axes, own)}) if reads else None
            self.identities.append(plain | ({"": read} if read else {}))
        self.names = [digest(plain) for plain in self.identities]
        path.mkdir(parents=True, exist_ok=True)
        self.stored = {file.stem.removeprefix("point-") for file in path.glob("point-*.npz")}
        self.has_others = bool(self.stored.difference(self.names))

    def _file(self, name: str) -> Path:
        return self.path / f"point-{name}.npz"

    def write(self, k: int, record: Record) -> None:
        arrays: dict[str, Any] = {}
        entries = []
        for i, (name, value) in enumerate(record.values.items()):
            entries.append({"name": name, "dims": value.dims, "coords": list(value.coords)})
            arrays[f"value_{i}"] = value.array
            arrays |= {f"coord_{i}_{j}": labels for j, labels in enumerate(value.coords.values())}
        meta = {
            "version": VERSION,
            "point": self.identities[k],
            "error": record.error,
            "methods": record.methods,
            "default_method": DEFAULT_METHOD,
            "values": entries,
        }
        with atomic(self._file(self.names[k])) as file:
            np.savez(file, meta=np.array(json.dumps(meta)), **arrays)

    def _former(self, k: int, point: Point) -> tuple[int, Record] | None:
        """Release 0.1 named files and functions, not their content. The first to ask gets it."""
        name = former_digest(point) if self.has_others else None
        found = _read(self._file(name)) if name and name in self.stored else None
        if not (name and found and found[0] == 1):
            return None
        if '"digest"' in json.dumps(self.identities[k]):
            owner = self._file(name).with_suffix(".owner")
            if owner.exists():
                return found if owner.read_bytes() == self.names[k].encode() else None
            with suppress(OSError), atomic(owner) as file:
                file.write(self.names[k].encode())
        return found

    def read(self, k: int, point: Point) -> Record | None:
        """None if the point must run."""
        name = self.names[k]
        found = (_read(self._file(name)) if name in self.stored else None) or self._former(k, point)
        if found is None or not self.is_whole(found[1]):
            return None
        found[1].by_former_default = found[0] == 1 and not _names_method(point)
        return found[1]
