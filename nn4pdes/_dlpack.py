"""Hands a field to another array library without a copy."""

from ._devices import DLPACK_TYPES
from ._errors import CaseError
from ._settings import halo_width
from ._state import State


class SharedField:
    """The DLPack protocol for one field.

    Rows have padding, which JAX does not accept. With `padded`, a scalar field is exported with
    its padding as a compact array, and `array.T[field.interior]` is the field.
    """

    def __init__(self, state: State, name: str, padded: bool) -> None:
        if padded and name == "velocity":
            raise CaseError("padded is for fraction and pressure; velocity is not one block")
        self._state, self._name, self._padded = state, name, padded

    @property
    def interior(self) -> tuple[slice, ...]:
        halo, (first, *rest) = halo_width(self._state.case), self._state.part.cells
        return (slice(0, first), *(slice(halo, halo + count) for count in rest))

    def __dlpack_device__(self) -> tuple[int, int]:
        return DLPACK_TYPES[self._state.device.kind], self._state.device.ordinal

    def __dlpack__(
        self,
        *,
        stream: object = None,
        max_version: object = None,
        dl_device: tuple[int, int] | None = None,
        copy: bool | None = None,
    ) -> object:
        """The device is idle when this returns, so any stream may read the field."""
        if copy or (dl_device is not None and tuple(dl_device) != self.__dlpack_device__()):
            raise BufferError("a field is only shared where it lives; copy it after importing it")
        return self._state.solver.capsule(self._name, -1, self._padded)
