"""What a sweep's points returned, and the data set that is assembled from it."""

import dataclasses
import itertools
from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from .._base import Array, check
from .relay import Notice

Point = dict[str, Any]


@dataclasses.dataclass
class Value:
    array: Array
    dims: list[str]
    coords: dict[str, Array]


@dataclasses.dataclass
class Record:
    values: dict[str, Value]
    error: str = ""
    # Of the file that it was read from, if any.
    version: int | None = None
    notices: list[Notice] = dataclasses.field(default_factory=list)
    # What made it: see docs/formats.md. A point from before version 3 has none.
    origin: dict[str, Any] | None = None


class Listed(dict[str, list[Any]]):
    """Parameters that have a value for each point, in place of axes whose product is taken."""


def points_of(axes: Mapping[str, list[Any]]) -> list[Point]:
    combine: Any = zip if isinstance(axes, Listed) else itertools.product
    return [dict(zip(axes, values)) for values in combine(*axes.values())]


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
    values: dict[str, Value] = {}
    for key, value in (result or {}).items():
        if value is None or (key in point and np.array_equal(value, point[key])):
            continue
        others = {str(other) for other in result or {} if other != key}
        name = _unused(str(key), point, values, others if key in point else ())
        array = _plain_array(name, value)
        dims = [
            str(d) for d in getattr(value, "dims", [f"{name}_dim_{k}" for k in range(array.ndim)])
        ]
        if len(set(dims)) != array.ndim:
            raise ValueError(f"result {name!r} must have one name for each dimension, not {dims}")
        labels = getattr(value, "coords", {})
        values[name] = Value(
            array, dims, {d: _plain_array(d, labels[d]) for d in dims if d in labels}
        )
    return Record(values)


def _coordinate(values: list[Any]) -> Array:
    if any(all(isinstance(v, kind) for v in values) for kind in (str, int | float)):
        return np.array(values)
    labels = np.empty(len(values), object)
    for k, value in enumerate(values):
        labels[k] = value
    return labels


def _unused(name: str, *taken: Container[str]) -> str:
    while any(name in names for names in taken):
        name += "_result"
    return name


def _misfit(value: Value, model: Value, labels: Mapping[str, Array]) -> bool:
    """Text and numbers share no array."""
    arrays = [(value.array, model.array)]
    arrays += [(own, labels[dim]) for dim, own in value.coords.items() if dim in labels]
    return value.dims != model.dims or any(
        (a.dtype.kind == "U") != (b.dtype.kind == "U") for a, b in arrays
    )


def assemble(axes: Mapping[str, list[Any]], records: list[Record]) -> Any:
    """Arrays are aligned on their coordinates, or else padded at the end, with NaN.

    A result or a dimension whose name is taken gets the suffix _result.
    """
    import xarray

    first: dict[str, Value] = {}
    labels: dict[str, Array] = {}
    lengths: dict[str, int] = {}
    for record in records:
        for name, value in list(record.values.items()):
            model = first.setdefault(name, value)
            if _misfit(value, model, labels):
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

    along = {name: "point" if isinstance(axes, Listed) else name for name in axes}
    outer = {along[name]: len(values) for name, values in axes.items()}
    shape, taken = [*outer.values()], {*axes, *outer}
    variables: dict[str, Any] = {}
    dim_names: dict[str, str] = {}
    for dim in lengths:
        dim_names[dim] = _unused(dim, taken, ["error"], lengths.keys() - {dim}, dim_names.values())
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
        dims = [*outer, *(dim_names[dim] for dim in model.dims)]
        free = _unused(name, taken, dim_names.values(), variables, first.keys() - {name})
        variables[free] = (dims, table.reshape((*shape, *inner)))
    # A result may be called "error" too.
    messages = np.array([record.error for record in records]).reshape(shape)
    name = _unused("failure", axes, variables, dim_names.values())
    variables[name if "error" in variables else "error"] = (tuple(outer), messages)
    coordinates = {name: (along[name], _coordinate(values)) for name, values in axes.items()}
    coordinates |= {dim_names[dim]: (dim_names[dim], own) for dim, own in labels.items()}
    return xarray.Dataset(variables, coordinates)
