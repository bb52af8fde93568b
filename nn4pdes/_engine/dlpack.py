"""Hands a field to another array library without a copy."""

import numpy as np

from .._errors import CaseError
from .._setup.settings import is_vector
from .engine import Engine

# DLPack's numbers for the kinds of device.
CPU, CUDA, ROCM = 1, 2, 10
HOST = (CPU, 0)
# The array API takes any integer from -1 up for a GPU's stream, but for these.
NO_STREAMS = {CUDA: (0,), ROCM: (1, 2)}


def _check_stream(stream: object, kind: int) -> None:
    if stream is None:
        return
    if kind == CPU:
        raise BufferError(f"the CPU has no streams, so stream must be None, not {stream!r}")
    is_integer = isinstance(stream, int | np.integer) and not isinstance(stream, bool)
    if not is_integer or int(stream) < -1 or stream in NO_STREAMS[kind]:  # type: ignore[call-overload]
        raise BufferError(
            f"stream must be None, or an integer from -1 up other than "
            f"{' and '.join(map(str, NO_STREAMS[kind]))} on this GPU, not {stream!r}"
        )


class SharedField:
    """The DLPack protocol for one field.

    Rows have padding, which JAX does not accept. With `padded`, a scalar field is exported with
    its padding as a compact array, and `array.T[field.interior]` is the field.
    """

    def __init__(self, engine: Engine, name: str, padded: bool) -> None:
        if padded and is_vector(name):
            raise CaseError("padded is for fraction and pressure; velocity is not one block")
        self._engine, self._name, self._padded = engine, name, padded

    @property
    def interior(self) -> tuple[slice, ...]:
        halo, (first, *rest) = self._engine.solver.report()["halo"], self._engine.part.cells
        return (slice(0, first), *(slice(halo, halo + count) for count in rest))

    def __dlpack_device__(self) -> tuple[int, int]:
        return self._engine.solver.report()["dlpack_type"], self._engine.device.ordinal

    def __dlpack__(
        self,
        *,
        stream: object = None,
        max_version: tuple[int, int] | None = None,
        dl_device: tuple[int, int] | None = None,
        copy: bool | None = None,
    ) -> object:
        """The device is idle when this returns, so any stream may read the field."""
        own = self.__dlpack_device__()
        wanted = own if dl_device is None else tuple(dl_device)
        if wanted != own and (wanted != HOST or copy is False or self._padded):
            raise BufferError(
                f"the field is on {self._engine.device}. It can be shared there, or copied "
                "without its padding to the CPU"
            )
        _check_stream(stream, wanted[0])
        is_versioned = (max_version or (0,))[0] >= 1
        if wanted == own:
            return self._engine.solver.capsule(self._name, self._padded, is_versioned, bool(copy))
        field = self._engine.read(self._name)
        # Only a capsule with a version can say that it is a copy, and older NumPy makes none.
        if is_versioned and np.lib.NumpyVersion(np.__version__) >= "2.1.0":
            return field.__dlpack__(max_version=max_version, copy=True)
        return np.array(field).__dlpack__()
