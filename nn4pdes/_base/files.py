"""Paths, format versions, and files that appear whole or not at all."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from .._errors import CaseError
from .check import shown

PathLike: TypeAlias = str | os.PathLike[str]
# A larger array stays in its file, so that each process reads only its part.
MOST_COPIED_BYTES = 1 << 26


def as_path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value) or not Path(value).name:
        raise CaseError(f"{name} must be the path of a file, not {shown(value)}")
    return Path(value).expanduser()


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
    return path.with_name(f".{path.name}.{suffix}")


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
def replacing(path: Path, suffix: str = "") -> Iterator[Path]:
    """Yields a path beside `path`. What is written there takes its place if the block succeeds."""
    path = Path(os.path.realpath(path))
    require_folder(path)
    if path.exists() and not path.is_file():
        raise OSError(errno.EINVAL, "this is not a regular file", str(path))
    partial = hidden(path, "partial" + suffix)
    try:
        with naming(path):
            yield partial
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def atomic(path: Path, durable: bool = True) -> Iterator[BinaryIO]:
    """The same as an open file. `durable` also survives a power cut."""
    with replacing(path) as partial, partial.open("w+b") as file:
        yield file
        file.flush()
        if durable:
            os.fsync(file.fileno())
