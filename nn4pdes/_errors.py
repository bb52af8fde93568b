"""The exceptions that nn4pdes raises."""


class CaseError(ValueError):
    """A set-up, a case file or an argument is wrong. The message names the cause."""


class CheckpointError(CaseError):
    """A checkpoint is damaged, or is from a newer version."""


class TooLargeError(CaseError, MemoryError):
    """The grid does not fit in memory."""


class SimulationError(RuntimeError):
    """A run cannot go on."""


class RefusedError(SimulationError):
    """A step was not begun, so the state is still whole."""


class NotFiniteError(SimulationError):
    """The velocity has overflowed."""


class DeviceError(RuntimeError):
    """A back end, its driver or its device is missing or has failed."""
