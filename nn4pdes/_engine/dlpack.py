"""Hands a field to another array library without a copy."""

from .._errors import CaseError
from .engine import Engine
from .settings import is_vector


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
        if copy or (dl_device is not None and tuple(dl_device) != self.__dlpack_device__()):
            raise BufferError("a field is only shared where it lives; copy it after importing it")
        return self._engine.solver.capsule(self._name, self._padded, (max_version or (0,))[0] >= 1)
