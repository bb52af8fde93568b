"""Finds the CPU's cores and memory, and the GPU back ends."""

import contextlib
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path

from .._base import check
from .._core import devices
from .._core import vector_level as widest_vector_level
from .._errors import CaseError, DeviceError
from . import cgroups

VECTOR_LEVELS = ("portable", "avx2", "avx512")
GPU_KINDS = {"cuda": "nvcc (the CUDA toolkit)", "hip": "hipcc (ROCm)"}


@dataclass(frozen=True)
class Device:
    kind: str = "cpu"
    ordinal: int = 0
    library: str | None = None

    def __str__(self) -> str:
        return "cpu" if self.kind == "cpu" else f"{self.kind}:{self.ordinal}"

    def memory(self) -> float:
        return devices(self.library)[self.ordinal][1] if self.library else host_memory()


def library_path(kind: str) -> Path:
    return Path(__file__).parent.parent / f"libnn4pdes_{kind}.so"


def list_gpus(kind: str) -> list[tuple[str, int]]:
    """Each device's name and free bytes. Raises DeviceError if there is none."""
    if not library_path(kind).exists():
        raise DeviceError(
            f"the {kind} back end was not built: put {GPU_KINDS[kind]} on the PATH and reinstall "
            f"nn4pdes from source with NN4PDES_GPU={kind}"
        )
    try:
        found = devices(str(library_path(kind)))
    except DeviceError as error:
        raise DeviceError(
            f"the {kind} back end is built, but found no driver or device ({error}): install or "
            "update the GPU's driver, or use device='cpu'"
        ) from None
    if not found:
        raise DeviceError(f"the {kind} driver reports no device: use device='cpu'")
    return found


def find_device(name: object, local_rank: int = 0) -> Device:
    """Without a number, the processes on a node take its GPUs in turn."""
    if isinstance(name, Device):
        return name
    match = re.fullmatch(r"cpu|auto|(cuda|hip)(?::(\d{1,6}))?", str(name).lower())
    if not match:
        raise DeviceError(
            f"unknown device {check.shown(name)}: use 'cpu', 'cuda', 'hip', 'cuda:1' or 'auto'"
        )
    if match[0] == "auto":
        for kind in GPU_KINDS:
            with contextlib.suppress(DeviceError):
                return find_device(kind, local_rank)
    if not match[1]:
        return Device()
    count = len(list_gpus(match[1]))
    ordinal = int(match[2]) if match[2] else local_rank % count
    if ordinal >= count:
        raise DeviceError(f"there is no device {name}: use {match[1]}:0 to {match[1]}:{count - 1}")
    return Device(match[1], ordinal, str(library_path(match[1])))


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


def vector_level() -> int:
    limit = check.choice(
        "NN4PDES_VECTOR", os.environ.get("NN4PDES_VECTOR") or "avx512", VECTOR_LEVELS
    )
    return min(VECTOR_LEVELS.index(limit), widest_vector_level())
