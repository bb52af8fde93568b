"""Finds the CPU's cores and memory, and the GPU back ends."""

import math
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from .._base import check, warn
from .._core import describe_device, device_count, has_vectors
from .._errors import CaseError, DeviceError
from . import cgroups

# The bytes in a vector.
VECTOR_LEVELS = {"portable": 16, "avx2": 32, "avx512": 64}
GPU_KINDS = {"cuda": "nvcc (the CUDA toolkit)", "hip": "hipcc (ROCm)"}
# A sweep gives each of its workers a number in this variable.
WORKER_VARIABLE = "NN4PDES_WORKER"


@dataclass(frozen=True)
class Device:
    kind: str = "cpu"
    ordinal: int = 0
    library: str | None = None

    def __str__(self) -> str:
        return "cpu" if self.kind == "cpu" else f"{self.kind}:{self.ordinal}"

    def describe(self) -> tuple[str, int]:
        """A GPU's name and free bytes. No other card is touched."""
        try:
            return describe_device(self.library, self.ordinal)
        except DeviceError as error:
            raise DeviceError(f"{self} cannot be used: {error}") from None

    def memory(self) -> float:
        return self.describe()[1] if self.library else host_memory()


def library_path(kind: str) -> Path:
    return Path(__file__).parent.parent / f"libnn4pdes_{kind}.so"


def list_gpus(kind: str) -> list[Device]:
    """Usable or not. Raises DeviceError if there is none."""
    if not (library := library_path(kind)).exists():
        raise DeviceError(
            f"the {kind} back end was not built: put {GPU_KINDS[kind]} on the PATH and reinstall "
            f"nn4pdes from source with NN4PDES_GPU={kind}"
        )
    try:
        count = device_count(str(library))
    except DeviceError as error:
        raise DeviceError(
            f"the {kind} back end is built, but found no driver or device ({error}): install or "
            "update the GPU's driver, or use device='cpu'"
        ) from None
    if not count:
        raise DeviceError(f"the {kind} driver reports no device: use device='cpu'")
    return [Device(kind, ordinal, str(library)) for ordinal in range(count)]


def _first_usable(gpus: list[Device], turn: int) -> Device:
    reasons = []
    for k in range(len(gpus)):
        try:
            (gpu := gpus[(turn + k) % len(gpus)]).describe()
            return gpu
        except DeviceError as error:
            reasons.append(str(error))
    raise DeviceError("; ".join(reasons))


def candidates(name: object) -> list[Device]:
    """The GPUs among which a device's name chooses. None of them is touched."""
    match = re.fullmatch(r"cpu|auto|(cuda|hip)(?::(\d{1,6}))?", str(name).lower())
    if not match:
        raise DeviceError(
            f"unknown device {check.shown(name)}: use 'cpu', 'cuda', 'hip', 'cuda:1' or 'auto'"
        )
    if not match[1]:
        found = []
        for kind in GPU_KINDS if match[0] == "auto" else ():
            with suppress(DeviceError):
                found += list_gpus(kind)
        return found
    gpus = list_gpus(match[1])
    if match[2] and int(match[2]) >= len(gpus):
        raise DeviceError(f"there is no device {name}: use {gpus[0]} to {gpus[-1]}")
    return [gpus[int(match[2])]] if match[2] else gpus


def find_device(name: object, local_rank: int = 0) -> Device:
    """Without a number, the processes on a node take its GPUs in turn."""
    if isinstance(name, Device):
        return name
    gpus, worker = candidates(name), os.environ.get(WORKER_VARIABLE, "")
    turn = local_rank + (int(worker) if worker.isdecimal() else 0)
    try:
        return _first_usable(gpus, turn) if gpus else Device()
    except DeviceError as error:
        if str(name).lower() != "auto":
            raise
        warn(f"device='auto' runs on the CPU, because {error}")
        return Device()


def host_memory() -> float:
    return min(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), cgroups.memory_limit())


def usable_cores(sharers: int = 1) -> int:
    machine = os.cpu_count() or 1
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else machine
    return max(1, min(own, math.ceil(min(machine, cgroups.core_limit())) // sharers))


def thread_count(threads: object, sharers: int = 1) -> int:
    """`sharers` is how many processes of one run are on this node."""
    if threads is not None:
        return check.integer("threads", threads, 1, 4096)
    if own := os.environ.get("NN4PDES_THREADS"):
        if not own.isdecimal():
            raise CaseError(f"NN4PDES_THREADS must be a whole number, not {own!r}")
        return check.integer("NN4PDES_THREADS", int(own), 1, 4096)
    cores = usable_cores(sharers)
    shared = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, max(1, int(shared))) if shared.isdecimal() else cores


def vector_level() -> str:
    """The widest that the build, the processor and NN4PDES_VECTOR all allow."""
    wish = os.environ.get("NN4PDES_VECTOR") or "avx512"
    limit = VECTOR_LEVELS[check.choice("NN4PDES_VECTOR", wish, list(VECTOR_LEVELS))]
    levels = [name for name, size in VECTOR_LEVELS.items() if size <= limit and has_vectors(size)]
    if not levels:
        raise DeviceError(
            f"this build has no loops up to {wish} that this processor can run: "
            "build it again with NN4PDES_VECTORS=all"
        )
    return levels[-1]
