"""A grid split over MPI processes."""

import atexit
import functools
import itertools
import math
import pickle
import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI

from .._base import Array
from .._base.check import shown
from .._errors import CaseError, SimulationError
from .partition import Partition, Team, within

T = TypeVar("T")
# A part is at least this thick, and at least as thick as the halo.
LEAST_CELLS = 3
# Cuts fall on multiples of a power of 2, so that the multigrid coarsens without crossing them.
# It is the largest that makes no part more than this much larger than it need be.
MOST_IMBALANCE = 1.07
# Rows are contiguous along x, so a cut across it costs more.
X_CUT_COST = 4


def _cuts(count: int, parts: int, granule: int) -> list[int]:
    return [round(count * k / parts / granule) * granule for k in range(parts)] + [count]


def _largest_part(
    shape: tuple[int, ...], parts: tuple[int, ...], granule: int, least: int
) -> float:
    sizes = [np.diff(_cuts(count, p, granule)) for count, p in zip(shape, parts)]
    if any(len(size) > 1 and size.min() < least for size in sizes):
        return math.inf
    return math.prod(int(size.max()) for size in sizes)


def split(shape: tuple[int, ...], size: int, least: int) -> tuple[list[list[int]], int]:
    """The cuts along each axis that leave the least surface, and their granule."""
    divisors = [k for k in range(1, size + 1) if size % k == 0]
    options = [
        parts
        for parts in itertools.product(divisors, repeat=len(shape))
        if math.prod(parts) == size and _largest_part(shape, parts, 2, least) < math.inf
    ]
    if not options:
        raise CaseError(
            f"a grid of shape {shape} is too small to split over {size} processes, "
            f"in parts at least {least} cells thick"
        )
    costs = [X_CUT_COST, *[1] * (len(shape) - 1)]
    parts = min(options, key=lambda p: sum(c * (k - 1) / n for c, k, n in zip(costs, p, shape)))
    allowed = MOST_IMBALANCE * _largest_part(shape, parts, 2, least)
    granule = max(2**k for k in range(1, 21) if _largest_part(shape, parts, 2**k, least) <= allowed)
    return [_cuts(count, p, granule) for count, p in zip(shape, parts)], granule


class Channel:
    """A private copy of a communicator.

    Every collective call from Python begins with `share`, so a process that fails or ends can
    answer whichever call the others are in. The copy is freed when the communicator has been, and
    no simulation uses it any more.
    """

    def __init__(self, comm: MPI.Intracomm) -> None:
        self.comm = comm.Dup()
        node = self.comm.Split_type(MPI.COMM_TYPE_SHARED)
        self.local_rank, self.local_size = node.Get_rank(), node.Get_size()
        node.Free()
        self.ended: list[int] = []
        self.last_error: BaseException | None = None
        atexit.register(self._end)
        weakref.finalize(self, _free, self.comm).atexit = False

    def release(self) -> None:
        """Each process now drops it in its own time, so none may wait for the others at exit."""
        atexit.unregister(self._end)
        self.last_error = None

    def _end(self) -> None:
        if not self.ended and not MPI.Is_finalized():
            self.comm.allgather(("ended", None))

    def share(self, value: Any, error: BaseException | None = None) -> list[Any]:
        news = ("value", value) if error is None else ("error", _portable(error))
        answers = [] if self.ended else self.comm.allgather(news)
        self.ended += [rank for rank, (kind, _) in enumerate(answers) if kind == "ended"]
        for rank, (kind, other) in enumerate(answers):
            if error is None and kind == "error":
                error = other
                other.add_note(f"(raised on rank {rank})")
        if error is None and self.ended:
            error = SimulationError(f"rank {self.ended[0]} has ended")
        if error is not None:
            self.last_error = error
            vars(error)["_is_shared"] = not self.ended
            raise error
        return [other for _, other in answers]


def _free(comm: MPI.Intracomm) -> None:
    if not MPI.Is_finalized():
        comm.Free()


def _portable(error: BaseException) -> BaseException:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return SimulationError(f"{type(error).__name__}: {error}")


@functools.cache
def _channel_key() -> int:
    """Also makes an uncaught exception end the job, which would otherwise wait for ever."""
    report = sys.excepthook

    def abort(*exception: Any) -> None:
        report(*exception)
        sys.stderr.flush()
        if not MPI.Is_finalized():
            MPI.COMM_WORLD.Abort(1)

    sys.excepthook = abort
    return MPI.Comm.Create_keyval(delete_fn=lambda comm, key, channel: channel.release())


def channel_of(comm: Any) -> Channel:
    if not isinstance(comm, MPI.Intracomm):
        raise CaseError(f"comm must be an mpi4py communicator, not {shown(comm)}")
    if comm.Get_attr(_channel_key()) is None:
        comm.Set_attr(_channel_key(), Channel(comm))
    return comm.Get_attr(_channel_key())  # type: ignore[return-value]


class MpiTeam(Team):
    def __init__(self, comm: Any) -> None:
        self.channel = channel_of(comm)
        self.comm = self.channel.comm
        self.rank, self.size = self.comm.Get_rank(), self.comm.Get_size()
        self.local_rank, self.local_size = self.channel.local_rank, self.channel.local_size

    def everyone(self, value: T) -> list[T]:
        return self.channel.share(value)

    @contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if error is self.channel.last_error or isinstance(error, GeneratorExit):
                raise
            self.channel.share(None, error)
        self.channel.share(None)


class SplitPartition(MpiTeam, Partition):
    def __init__(
        self, shape: tuple[int, ...], periodic: tuple[bool, ...], halo: int, comm: Any
    ) -> None:
        super().__init__(comm)
        self.shape, self.periodic = shape, periodic
        if len(set(self.everyone((shape, periodic, halo)))) > 1:
            raise CaseError("the processes were given different grids or boundaries")
        cuts, self.granule = split(shape, self.size, max(halo, LEAST_CELLS))
        spans = [[slice(*pair) for pair in itertools.pairwise(axis)] for axis in cuts]
        self.windows = list(itertools.product(*spans))
        self.window = self.windows[self.rank]
        parts = [len(axis) for axis in spans]
        place = np.unravel_index(self.rank, parts)
        self.beside = []
        for axis in range(len(shape)):
            ranks = []
            for step in (-1, 1):
                other = [k + step * (d == axis) for d, k in enumerate(place)]
                exists = periodic[axis] or 0 <= other[axis] < parts[axis]
                rank = int(np.ravel_multi_index(other, parts, mode="wrap"))
                ranks.append(rank if exists else MPI.PROC_NULL)
            self.beside.append(ranks)

    @property
    def link(self) -> object:  # type: ignore[override]
        """An attribute would be a cycle, and keep the channel until the garbage is collected."""
        return self

    # The core calls these three.

    def abandon(self, cause: memoryview, *_: int) -> None:
        text = bytes(cause).decode(errors="replace")
        print(
            f"nn4pdes: error: the GPU of rank {self.rank} failed: {text}",
            file=sys.stderr,
            flush=True,
        )
        self.comm.Abort(1)

    def exchange(self, buffer: memoryview, axis: int, parts: int) -> None:
        n, (low, high), comm = len(buffer) // parts, self.beside[axis], self.comm
        requests = [
            comm.Irecv(buffer[2 * n : 3 * n], low, 1),
            comm.Irecv(buffer[3 * n :], high, 0),
            comm.Isend(buffer[:n], low, 0),
            comm.Isend(buffer[n : 2 * n], high, 1),
        ]
        MPI.Request.Waitall(requests)

    def reduce(self, buffer: memoryview, code: int, is_max: int) -> None:
        values = np.frombuffer(buffer, chr(code))
        self.comm.Allreduce(MPI.IN_PLACE, values, MPI.MAX if is_max else MPI.SUM)

    def layers(self, local: Array, span: slice, extra: int = -1) -> Array | None:
        self.everyone(None)
        ndim, slab = len(self.shape), None
        lead = local.shape[:-ndim]
        if self.rank == 0:
            across = [count + (d == extra) for d, count in enumerate(self.shape[:-1])]
            slab = np.empty((*lead, *across, span.stop - span.start), local.dtype)
        for rank, window in enumerate(self.windows):
            *rest, last = (slice(s.start, s.stop + (d == extra)) for d, s in enumerate(window))
            start, stop = max(last.start, span.start), min(last.stop, span.stop)
            if start >= stop or self.rank not in (0, rank):
                continue
            own = local[..., start - last.start : stop - last.start]
            if slab is None:
                self.comm.Send(np.ascontiguousarray(own), 0, 2)
                continue
            target = within(slab, [*rest, slice(start - span.start, stop - span.start)])
            if rank != 0:
                own = np.empty(target.shape, local.dtype)
                self.comm.Recv(own, rank, 2)
            target[...] = own
        return slab

    def neighbours(self, local: Array, axis: int) -> list[Array | None]:
        self.everyone(None)
        low, high = self.beside[axis]
        return [
            self.comm.sendrecv(local.take([-1], axis), high, 3, None, low, 3),
            self.comm.sendrecv(local.take([0], axis), low, 4, None, high, 4),
        ]
