"""JSON that is equal for equal values, in any process and any release."""

import dataclasses
import functools
import hashlib
import inspect
import json
import os
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._base import Array
from .._errors import CaseError
from .._geometry.mesh import Mesh
from .._geometry.shapes import Region, Shape
from .._geometry.solids import Heightmap

# A larger array stands as its digest.
MOST_LISTED = 64
HASHED_AT_ONCE = 1 << 18

# Sweep folders hash a class or a function by its module. These keep the one that they had when
# folders first did, wherever they are now.
_HASHED_MODULES = {
    f"nn4pdes.{name}": f"nn4pdes.{module}"
    for module, names in {
        "_case.bodies": "Body",
        "_case.boundaries": "Inlet NoSlip Open Periodic Slip",
        "_case.case": "Case",
        "_case.gauges": "gauges.Discharge gauges.Force gauges.Level gauges.Pressure "
        "gauges.Velocity",
        "_case.grid": "Grid",
        # A partial of a ready-made case reaches this one.
        "_case.layers": "_wave_theory.layers.Layers",
        "_case.mesh": "Mesh",
        "_case.parts": "Fluid Porous Scheme",
        "_case.shapes": "Box Region Shape Sphere",
        "_case.signals": "Harmonic Motion Series",
        "_case.solids": "Cylinder HalfSpace Heightmap Polygon",
        "_case.waves": "Beach Waves",
        "_errors": "CaseError CheckpointError DeviceError SimulationError",
        "_simulation": "Simulation",
        "_study.sweep": "sweep",
        "_study.well": "write_trajectories",
        "_view.film": "animate",
        "_view.plot": "plot",
        "ops._filters": "ops.weights",
        "ops._poisson": "ops.poisson",
        "torch._forces": "torch.State",
        "torch._network": "torch.Network",
        "torch._ops": "torch.convolve torch.poisson",
        "torch._solver": "torch.Solver torch.SolverState",
        "torch._stream": "torch.Trajectories",
    }.items()
    for name in names.split()
}


def _hashed_module(value: Any) -> str | None:
    module = getattr(value, "__module__", None)
    return _HASHED_MODULES.get(f"{module}.{value.__qualname__}", module)


def _array_digest(array: Array) -> str:
    """Of its values, whatever their type and their order in memory."""
    found = hashlib.sha256(repr(array.shape).encode())
    flags: Any = ["external_loop", "buffered", "zerosize_ok"]
    for part in np.nditer(array, flags, order="F", buffersize=HASHED_AT_ONCE):
        values: Any = part
        found.update((values.astype("<f8") + 0.0).data)
    return found.hexdigest()[:32]


def _is_exact_in_float64(array: Array) -> bool:
    if array.dtype.kind in "iu":
        return max(-int(array.min()), int(array.max())) <= 2**53
    return array.dtype.kind in "bf" and not np.ma.is_masked(array)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


class Identity:
    def __init__(self) -> None:
        # The functions that are being read, from the outermost in.
        self.within: list[Any] = []

    def of(self, value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return self.array(value)
        if isinstance(value, float) and value.is_integer():
            return int(value)
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, Mapping):
            return self.mapping(value)
        if isinstance(value, list | tuple):
            return [self.of(item) for item in value]
        if isinstance(value, Shape):
            return self.shape(value)
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            return self.fields(value)
        return os.fspath(value) if isinstance(value, os.PathLike) else self.other(value)

    def array(self, value: Any) -> Any:
        if value.size > MOST_LISTED and _is_exact_in_float64(value):
            return {"digest": _array_digest(value)}
        is_listed = value.dtype.kind not in "mM" and value.dtype != np.longdouble
        return self.of((value if is_listed else value.astype(str)).tolist())

    def mapping(self, value: Mapping[Any, Any]) -> Any:
        if all(isinstance(key, str) for key in value):
            return {str(key): self.of(item) for key, item in value.items()}
        return {"pairs": sorted(map(self.of, value.items()), key=_text)}

    def fields(self, value: Any, leaving: tuple[str, ...] = ()) -> Any:
        """Those at their defaults are left out, since a later release may add some."""
        own = [f for f in dataclasses.fields(value) if f.init and f.name not in leaving]
        pairs = {f.name: (getattr(value, f.name), f.default) for f in own}
        changed = {
            name: self.of(v)
            for name, (v, default) in pairs.items()
            if type(v) is not type(default) or hasattr(v, "__array__") or v != default
        }
        return {type(value).__name__: changed}

    def shape(self, value: Shape) -> Any:
        if isinstance(value, Mesh):
            return self.fields(value, ("path",)) | {"digest": value._digest}
        if isinstance(value, Heightmap):
            return self.fields(value, ("heights",)) | {"heights": self.of(value._array)}
        if isinstance(value, Region):
            return {"Region": {"digest": hashed(self.function(value.f))}}
        if not value._parts():
            return self.fields(value)
        return [[s[0].__name__, s[1]] if type(s) is tuple else self.of(s) for s in value._steps()]

    def function(self, value: Any) -> Any:
        """Its code, and every value that it refers to. One from another module is only named."""
        if not inspect.isfunction(value):
            return self.other(value)
        if value in self.within or (self.within and self._is_foreign(value)):
            return value.__qualname__
        self.within.append(value)
        code, known = value.__code__, value.__globals__
        cells = [c.cell_contents for c in value.__closure__ or () if c != types.CellType()]
        used = {name: known[name] for name in _names(code) if name in known}
        try:
            return self.of([code, value.__defaults__, value.__kwdefaults__, cells, used])
        finally:
            self.within.pop()

    def _is_foreign(self, function: Any) -> bool:
        return function.__module__ != self.within[0].__module__ and function.__closure__ is None

    def other(self, value: Any) -> Any:
        if isinstance(value, set | frozenset):
            return {"set": sorted(map(self.of, value), key=_text)}
        if isinstance(value, types.CodeType):
            return [value.co_code.hex(), value.co_names, self.of(value.co_consts)]
        if isinstance(value, functools.partial):
            return [self.function(value.func), self.of(value.args), self.of(value.keywords)]
        if inspect.ismethod(value):
            return [self.function(value.__func__), self._pickled(value.__self__)]
        if inspect.isfunction(value) and self.within:
            return self.function(value)
        if inspect.ismodule(value):
            return value.__name__
        if not isinstance(value, type) and (table := self.table(value)) is not None:
            return {type(value).__name__: {"digest": hashed(self.of(table))}}
        if hasattr(value, "__qualname__"):
            return [_hashed_module(value), lasting(value.__qualname__)]
        text = repr(value)
        # Such a repr does not show all that the value holds.
        return (
            self._pickled(value)
            if text.startswith("<") or "..." in text or " at 0x" in text
            else text
        )

    def table(self, value: Any) -> Any:
        """The values and labels of what pandas, xarray and the tensor libraries make."""
        if hasattr(value, "data_vars"):
            return {str(name): value[name] for name in value.variables}
        if hasattr(value, "coords") and hasattr(value, "dims") and hasattr(value, "values"):
            labels = {str(name): (c.dims, c.values) for name, c in value.coords.items()}
            return [value.name, value.dims, value.values, labels, value.attrs]
        if hasattr(value, "columns") and hasattr(value, "iloc"):
            return [value.index, *(column for _, column in value.items())]
        if hasattr(value, "iloc"):
            return [value.name, value.index, value.to_numpy()]
        if hasattr(value, "detach"):
            return value.detach().cpu().tolist()
        return np.asarray(value) if hasattr(value, "__array__") else None

    def _pickled(self, value: Any) -> Any:
        """Equal values may pickle differently, which costs only a point that is run again."""
        import cloudpickle

        try:
            return {"digest": hashlib.sha256(cloudpickle.dumps(value)).hexdigest()[:32]}
        except Exception:
            return type(value).__name__ if self.within else lasting(repr(value))


def lasting(name: str) -> str:
    if "<lambda>" in name or "<locals>" in name or " at 0x" in name:
        raise CaseError(f"the parameter {name} has no lasting name to keep it under: sweep a label")
    return name


def _text(plain: object) -> str:
    return json.dumps(plain, sort_keys=True)


def hashed(plain: object) -> str:
    return hashlib.sha256(_text(plain).encode()).hexdigest()[:20]


def identity(value: object) -> Any:
    try:
        return Identity().of(value)
    except RecursionError:
        raise CaseError(
            "a parameter holds itself, or is nested too deeply: sweep a label"
        ) from None


def digest(value: object) -> str:
    return hashed(identity(value))
