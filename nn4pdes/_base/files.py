"""Paths, format versions, and files that have one writer and appear whole or not at all."""

import errno
import itertools
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from .._errors import CaseError
from .check import shown

PathLike: TypeAlias = str | os.PathLike[str]
# A larger array stays in its file, so that each process reads only its part.
MOST_COPIED_BYTES = 1 << 26
# With a suffix, a longer name could pass the 255 bytes that file systems allow.
MOST_NAME_BYTES = 220


def as_folder(name: str, value: object, kind: str = "folder") -> Path:
    """With a leading ~ as the home folder."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or "\0" in text:
        raise CaseError(f"{name} must be the path of a {kind}, not {shown(value)}")
    return Path(os.path.expanduser(text))


def as_path(name: str, value: object) -> Path:
    if not (path := as_folder(name, value, "file")).name:
        raise CaseError(f"{name} must be the path of a file, not {shown(value)}")
    return path


def real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def free_names(path: Path) -> Iterator[Path]:
    """Those of NAME, NAME-2, NAME-3, ... that are not taken."""
    others = (path.with_stem(f"{path.stem}-{count}") for count in itertools.count(2))
    return (own for own in itertools.chain([path], others) if not os.path.lexists(own))


def require_folder(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "this is a folder, not a file", str(path))
    path.parent.mkdir(parents=True, exist_ok=True)


def check_version(what: str, version: object, known: int) -> None:
    if type(version) is not int or version < 1:
        raise CaseError(f"the version of {what} must be a whole number, not {shown(version)}")
    if version > known:
        raise CaseError(
            f"{what} has format version {shown(version)}, which is newer than this "
            f"nn4pdes reads ({known}): upgrade nn4pdes"
        )


def hidden(path: Path, suffix: str) -> Path:
    """A name beside `path` for work in progress."""
    name = os.fsencode(path.name)
    if len(name) > MOST_NAME_BYTES:
        name = b"%08x" % zlib.crc32(name)
    return path.with_name(f".{os.fsdecode(name)}.{suffix}")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Says which file a failed write was for."""
    try:
        yield
    except OSError as error:
        if error.errno is not None and error.filename is None:
            error.filename = str(path)
        raise


@contextmanager
def locked(path: Path, suffix: str, waits: bool) -> Iterator[None]:
    """The system ends the lock with its process. Where it has no locks, the block runs without."""
    import filelock

    file = hidden(path, suffix)
    lock = filelock.FileLock(file, blocking=waits, thread_local=False, fallback_to_soft=False)
    try:
        # The library would wait for ever on a file that cannot be made.
        if not file.exists():
            file.touch()
        lock.acquire()
    except filelock.Timeout:
        raise BlockingIOError(errno.EAGAIN, "another run is writing it", str(path)) from None
    except (OSError, NotImplementedError):
        pass  # If the folder is at fault, the write will say so.
    try:
        yield
    finally:
        with suppress(OSError):
            file.unlink()
        lock.release()


class Claims:
    """The files that one run writes, and that no other may while it does."""

    def __init__(self) -> None:
        self.roles: dict[Path, str] = {}

    @contextmanager
    def holding(self, role: str, path: Path) -> Iterator[None]:
        file = real(path)
        if file in self.roles:
            if self.roles[file] != role:
                raise CaseError(f"{path} cannot be both the {self.roles[file]} and the {role}")
            yield
            return
        require_folder(file)
        with locked(file, "lock", waits=False):
            self.roles[file] = role
            try:
                yield
            finally:
                del self.roles[file]


@contextmanager
def replacing(path: Path, suffix: str = "", is_claimed: bool = False) -> Iterator[Path]:
    """Yields a path beside `path`. What is written there takes its place if the block succeeds.

    Writers of a file that no run has claimed take turns.
    """
    path = real(path)
    require_folder(path)
    if path.exists() and not path.is_file():
        raise OSError(errno.EINVAL, "this is not a regular file", str(path))
    partial = hidden(path, "partial" + suffix)
    with nullcontext() if is_claimed else locked(path, "turn", waits=True):
        try:
            with naming(path):
                yield partial
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()


@contextmanager
def atomic(path: Path, is_claimed: bool = False) -> Iterator[BinaryIO]:
    """The same as an open file, which also survives a power cut."""
    with replacing(path, is_claimed=is_claimed) as partial, partial.open("w+b") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def read_note(path: Path) -> str:
    """A small text file. One that is missing is empty."""
    try:
        return path.read_text("utf-8", "replace")
    except OSError:
        return ""


def leave_note(path: Path, text: str) -> None:
    """If it can: a folder that cannot be written is still read."""
    with suppress(OSError):
        path.write_text(text, "utf-8")
