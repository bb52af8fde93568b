"""What a sweep's points returned: kept in a folder, and assembled into a data set."""

import dataclasses
import hashlib
import json
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Array, atomic, check, check_version
from .._case import DEFAULT_METHOD, FORMER_METHOD, Scheme
from .._case.parts import is_unnamed
from .._core import METHODS
from .._errors import CaseError

VERSION = 2


@dataclasses.dataclass
class Value:
    array: Array
    dims: list[str]
    coords: dict[str, Array]


@dataclasses.dataclass
class Record:
    values: dict[str, Value]
    error: str = ""
    # Of the simulations that the point ran.
    methods: list[str] = dataclasses.field(default_factory=list)
    # Whether release 0.1 finished it, and perhaps with its own default method.
    by_former_default: bool = False


def _plain_array(name: str, value: Any) -> Array:
    array = np.array(value.detach().cpu().numpy() if hasattr(value, "detach") else value)
    if array.dtype == object and all(isinstance(item, str) for item in array.flat):
        array = array.astype(str)
    if array.dtype.kind not in "biufcU":
        raise TypeError(
            f"result {name!r} must be numbers, text or an array, not {check.shown(value)}"
        )
    return array


def to_record(result: Any, point: Mapping[str, Any]) -> Record:
    if not isinstance(result, Mapping | None):
        raise TypeError(f"the function must return a dict, not {check.shown(result)}")
    values = {}
    for key, value in (result or {}).items():
        if value is None or (key in point and np.array_equal(value, point[key])):
            continue
        name = f"{key}_result" if key in point else str(key)
        array = _plain_array(name, value)
        dims = [
            str(d) for d in getattr(value, "dims", [f"{name}_dim_{k}" for k in range(array.ndim)])
        ]
        if clash := [d for d in dims if d in point]:
            raise ValueError(
                f"result {name!r} has a dimension named like the parameter {clash[0]!r}"
            )
        labels = getattr(value, "coords", {})
        values[name] = Value(
            array, dims, {d: _plain_array(d, labels[d]) for d in dims if d in labels}
        )
    return Record(values)


def _identity(value: Any, formerly: bool = False) -> Any:
    """JSON that is equal for equal values, in any process and any release.

    `formerly` gives what release 0.1 did, which left out a scheme's "thinc" as its default.
    """
    if isinstance(value, np.ndarray | np.generic):
        return _identity(value.tolist(), formerly)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): _identity(item, formerly) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_identity(item, formerly) for item in value]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        # Fields at their defaults are left out, since a later release may add some.
        own = {
            f.name: (getattr(value, f.name), f.default) for f in dataclasses.fields(value) if f.init
        }
        if formerly and isinstance(value, Scheme) and value.method == FORMER_METHOD:
            del own["method"]
        changed = {
            k: _identity(v, formerly)
            for k, (v, d) in own.items()
            if type(v) is not type(d) or v != d
        }
        return {type(value).__name__: changed}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    name = getattr(value, "__qualname__", None) or repr(value)
    if "<lambda>" in name or "<locals>" in name or " at 0x" in name:
        raise CaseError(f"the parameter {name} has no lasting name to keep it under: sweep a label")
    return name


def point_name(point: Mapping[str, Any], formerly: bool = False) -> str:
    text = json.dumps(_identity(point, formerly), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _names_method(point: Mapping[str, Any]) -> bool:
    """By a parameter that is a method's name, or a scheme or a case that has one."""
    methods = [getattr(getattr(v, "scheme", v), "method", v) for v in point.values()]
    return any(isinstance(m, str) and m.lower() in METHODS and not is_unnamed(m) for m in methods)


class Folder:
    """One .npz file a point, named after its parameters."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.path.mkdir(parents=True, exist_ok=True)

    def _file(self, point: Mapping[str, Any], formerly: bool = False) -> Path:
        return self.path / f"point-{point_name(point, formerly)}.npz"

    def write(self, point: Mapping[str, Any], record: Record) -> None:
        arrays: dict[str, Any] = {}
        entries = []
        for k, (name, value) in enumerate(record.values.items()):
            entries.append({"name": name, "dims": value.dims, "coords": list(value.coords)})
            arrays[f"value_{k}"] = value.array
            arrays |= {f"coord_{k}_{j}": labels for j, labels in enumerate(value.coords.values())}
        meta = {
            "version": VERSION,
            "point": _identity(point),
            "error": record.error,
            "methods": record.methods,
            "default_method": DEFAULT_METHOD,
            "values": entries,
        }
        with atomic(self._file(point)) as file:
            np.savez(file, meta=np.array(json.dumps(meta)), **arrays)

    def read(self, point: Mapping[str, Any]) -> Record | None:
        """None if the point must run: it has not, it failed, or its file is damaged."""
        return self._read(point, False) or self._read(point, True)

    def _read(self, point: Mapping[str, Any], formerly: bool) -> Record | None:
        path = self._file(point, formerly)
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                meta = json.loads(str(arrays["meta"]))
                check_version(str(path), meta["version"], VERSION)
                values = {
                    entry["name"]: Value(
                        arrays[f"value_{k}"],
                        entry["dims"],
                        {dim: arrays[f"coord_{k}_{j}"] for j, dim in enumerate(entry["coords"])},
                    )
                    for k, entry in enumerate(meta["values"])
                }
                is_old = meta["version"] == 1
                if meta["error"] or (formerly and not is_old):
                    return None
                return Record(values, by_former_default=is_old and not _names_method(point))
        except CaseError:
            raise
        except (OSError, EOFError, KeyError, ValueError, NotImplementedError, zipfile.BadZipFile):
            return None


def _coordinate(values: list[Any]) -> Array:
    if any(all(isinstance(v, kind) for v in values) for kind in (str, int | float)):
        return np.array(values)
    labels = np.empty(len(values), object)
    for k, value in enumerate(values):
        labels[k] = value
    return labels


def assemble(axes: Mapping[str, list[Any]], records: list[Record]) -> Any:
    """Arrays are aligned on their coordinates, or else padded at the end, with NaN."""
    import xarray

    first: dict[str, Value] = {}
    labels: dict[str, Array] = {}
    lengths: dict[str, int] = {}
    for record in records:
        for name, value in list(record.values.items()):
            model = first.setdefault(name, value)
            if value.dims != model.dims or (value.array.dtype.kind == "U") != (
                model.array.dtype.kind == "U"
            ):
                record.error = f"result {name!r} is of another kind than at earlier points"
                del record.values[name]
                continue
            for dim, length in zip(value.dims, value.array.shape):
                own = value.coords.get(dim)
                if own is not None and not np.array_equal(labels.setdefault(dim, own), own):
                    labels[dim] = np.union1d(labels[dim], own)
                lengths[dim] = max(lengths.get(dim, 0), length, len(labels.get(dim, ())))

    def places(value: Value) -> tuple[Array, ...]:
        own = [value.coords.get(dim) for dim in value.dims]
        return np.ix_(
            *(
                np.arange(n)
                if c is None or np.array_equal(c, labels[d])
                else np.searchsorted(labels[d], c)
                for d, n, c in zip(value.dims, value.array.shape, own)
            )
        )

    shape, variables = [len(values) for values in axes.values()], {}
    for name, model in first.items():
        inner = tuple(lengths[dim] for dim in model.dims)
        present = {k: r.values[name] for k, r in enumerate(records) if name in r.values}
        dtype = np.result_type(*{value.array.dtype for value in present.values()})
        is_full = len(present) == len(records) and all(
            v.array.shape == inner for v in present.values()
        )
        table = np.zeros((len(records), *inner), dtype)
        if not is_full and dtype.kind != "U":
            table = np.full(table.shape, np.nan, dtype if dtype.kind in "fc" else float)
        for k, value in present.items():
            table[k, ...][places(value)] = value.array
        variables[name] = ((*axes, *model.dims), table.reshape((*shape, *inner)))
    # A result may be called "error" too.
    messages = np.array([record.error for record in records]).reshape(shape)
    variables["failure" if "error" in variables else "error"] = (tuple(axes), messages)
    coordinates = {name: (name, _coordinate(values)) for name, values in axes.items()}
    return xarray.Dataset(variables, coordinates | labels)
