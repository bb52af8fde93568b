"""Chooses between a lone process and MPI, which is imported only for a communicator."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

from .._errors import CaseError
from .partition import Partition, Team


def _mpi() -> ModuleType:
    try:
        from . import mpi
    except ImportError as error:
        raise CaseError("comm needs mpi4py: pip install 'nn4pdes[mpi]'") from error
    return mpi


def team_of(comm: Any) -> Team:
    return Team() if comm is None else _mpi().MpiTeam(comm)


def decompose(
    shape: tuple[int, ...], periodic: tuple[bool, ...], halo_width: Callable[[], int], comm: Any
) -> Partition:
    """This process's part of a grid. Only a split grid asks for its `halo_width`."""
    if comm is None or getattr(comm, "size", None) == 1:
        return Partition(shape, periodic)
    return _mpi().SplitPartition(shape, periodic, halo_width(), comm)
