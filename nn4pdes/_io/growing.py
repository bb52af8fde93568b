"""A file that changes whole or not at all, at the cost of the change alone.

An update in place that is killed can lose all of a file. So the change is made to a hidden twin,
the two swap names, and the bytes that changed are later copied to the other. The file under the
public name is never written to. The price is twice the disk space while the twin lasts.
"""

import fcntl
import io
import os
import shutil
import signal
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._base.files import hidden, real

COPY_BYTES = 1 << 22


class _Journal(io.FileIO):
    """Notes what is written. A failure is kept from HDF5, which could not close the file then."""

    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path, mode)
        self.spans: list[tuple[int, int]] = []
        self.error: OSError | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        self.spans.append((self.tell(), len(view)))
        try:
            done = 0
            while self.error is None and done < len(view):
                done += super().write(view[done:])
        except OSError as error:
            self.error = OSError(*error.args)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or OSError(*error.args)
            return 0

    def undo(self) -> None:
        """A twin that failed is simply dropped."""


class _InPlace(_Journal):
    """Keeps what it overwrites, so that a failed change can be taken back."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "r+")
        self.length = os.fstat(self.fileno()).st_size
        self.lost: list[tuple[int, bytes]] = []

    def _keep(self, start: int, count: int) -> None:
        if (count := min(count, self.length - start)) > 0:
            self.lost.append((start, os.pread(self.fileno(), count, start)))

    def write(self, data: Any) -> int:
        self._keep(self.tell(), memoryview(data).nbytes)
        return super().write(data)

    def truncate(self, size: int | None = None) -> int:
        self._keep(self.tell() if size is None else size, self.length)
        return super().truncate(size)

    def undo(self) -> None:
        os.ftruncate(self.fileno(), self.length)
        for start, data in reversed(self.lost):
            os.pwrite(self.fileno(), data, start)


def _is_being_read(path: Path) -> bool:
    """HDF5's readers hold a shared lock. Linux also refuses a lease on a file that is open."""
    with path.open("r+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if hasattr(fcntl, "F_SETLEASE"):
                # The usual signal for a broken lease would end this process.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def _stamp(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _remove(path: Path, stamp: object, process: int) -> None:
    with suppress(OSError):
        if os.getpid() == process and _stamp(path) == stamp:
            path.unlink()


class GrowingFile:
    """Only for the run that has claimed `path`."""

    def __init__(self, path: Path, has_twin: bool) -> None:
        self.path, self.has_twin = real(path), has_twin
        self.twin, self.spare, self.idle = (hidden(self.path, s) for s in ("twin", "spare", "idle"))
        # What the twin lacks; None if there is no twin.
        self.behind: list[tuple[int, int]] | None = None
        self.wrote = False
        self.stamps: object = None
        self.tidy: Any = None

    def _catch_up(self) -> None:
        behind, self.behind = self.behind, None
        # A reader who opened the file before the last swap now holds the twin, and may keep it.
        if behind is None or not self.twin.exists() or _is_being_read(self.twin):
            self.twin.unlink(missing_ok=True)
            shutil.copyfile(self.path, self.twin)
            return
        with self.path.open("rb") as source, self.twin.open("r+b") as target:
            for start, length in behind:
                source.seek(start)
                target.seek(start)
                for done in range(0, length, COPY_BYTES):
                    target.write(source.read(min(COPY_BYTES, length - done)))
            target.truncate(self.path.stat().st_size)

    def _open(self, afresh: bool) -> _Journal:
        if afresh:
            self.behind, self.wrote = None, False
            self.twin.unlink(missing_ok=True)
            return _Journal(self.twin, "w+")
        if not self.has_twin and self.path.stat().st_nlink == 1:
            return _InPlace(self.path)
        self._catch_up()
        return _Journal(self.twin, "r+")

    @contextmanager
    def changing(self, afresh: bool = False) -> Iterator[io.FileIO]:
        """Yields the file's contents, or with `afresh` an empty file, to be changed."""
        with self._open(afresh) as journal:
            try:
                try:
                    yield journal
                finally:
                    if journal.error is not None:
                        raise journal.error
            except BaseException:
                journal.undo()
                raise
        if not isinstance(journal, _InPlace):
            self._swap(journal.spans)

    def _swap(self, spans: list[tuple[int, int]]) -> None:
        self.spare.unlink(missing_ok=True)
        try:
            # A file that someone else made or has linked is not ours to change.
            keeps_twin = self.has_twin and self.wrote and self.path.stat().st_nlink == 1
            if keeps_twin:
                os.link(self.path, self.spare)
        except OSError:
            keeps_twin = False
        self.twin.replace(self.path)
        if keeps_twin:
            self.spare.replace(self.twin)
        self.behind, self.wrote = spans if keeps_twin else None, True

    def close(self, keeps_twin: bool = False) -> None:
        """A twin that is kept for `resume` goes when this object does."""
        with suppress(OSError):
            self.idle.unlink(missing_ok=True)
            if self.wrote:
                # Finer than the system's own times, so that any later write shows.
                os.utime(self.path, ns=(now := time.time_ns(), now))
            if keeps_twin and self.behind is not None:
                self.twin.replace(self.idle)
                self.tidy = weakref.finalize(
                    self, _remove, self.idle, _stamp(self.idle), os.getpid()
                )
        self.stamps = _stamp(self.path), _stamp(self.idle)
        for path in (self.twin, self.spare):
            with suppress(OSError):
                path.unlink()

    def resume(self) -> bool:
        """Whether the file is as this object left it."""
        if self.tidy is not None:
            self.tidy.detach()
        if self.stamps != (_stamp(self.path), _stamp(self.idle)):
            return False
        with suppress(OSError):
            self.idle.replace(self.twin)
        return self.path.exists()
