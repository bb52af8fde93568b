"""The files that a point reads, which Python's audit events show (PEP 578)."""

import fnmatch
import functools
import glob
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .._base.contents import content_digest, is_installed, stamp
from .._identity.identity import hashed
from .._identity.recipe import FINDERS

# The digest of each file, by its path from the working folder; None for one that was missing.
# A path with a * is a pattern, and has the digest of the names that match it.
Files = dict[str, str | None]

# What is read there belongs to the machine or to a library.
SYSTEM = ("/proc/", "/sys/", "/etc/", "/usr/lib/", "/usr/share/", "~/.cache/matplotlib/")
# These read a program's own text, in which a comment would count.
SOURCE_READERS = ("importlib._bootstrap_external", "zipimport", "tokenize", "linecache")
# These ask the system about a file for their caller.
PATH_MODULES = ("genericpath", "pathlib")

EVENTS = frozenset(("open", "os.rename", "os.listdir", "glob.glob", "pathlib.Path.glob"))


def digest_of(path: str) -> str | None:
    if "*" not in path or stamp(path):
        return content_digest(path)
    names = sorted(map(os.path.basename, glob.glob(path, recursive=True)))
    return hashed(names) if names else None


class _Watch:
    def __init__(self) -> None:
        self.read: Files = {}
        self.written: set[str] = set()
        # The stamps of the files that it opened both to read and to write.
        self.writable: dict[str, tuple[int, ...] | None] = {}

    def opened(self, path: str, flags: int) -> None:
        if flags & (os.O_WRONLY | os.O_CREAT):
            self.written.add(path)
            return
        if flags & os.O_RDWR:
            self.writable.setdefault(path, stamp(path))
        if path in self.read or is_installed(path) or _is_systems(path):
            return
        if stamp(path) or not os.path.lexists(path):
            # This is set first, since the digest opens the file too.
            self.read[path] = None
            self.read[path] = digest_of(path)

    def has_written(self, path: str, digest: str | None) -> bool:
        """Or made it, or removed it; or, of a pattern, a file that matches it."""
        if "*" in path:
            return any(fnmatch.fnmatch(own, path) for own in self.written)
        now = stamp(path)
        is_changed = self.writable.get(path, now) != now or (digest is None) != (now is None)
        return path in self.written or is_changed

    def unseen(self, pattern: str, before: Mapping[str, object]) -> Files:
        """All that match, unless it is known to have read or written one. `before` has stamps."""
        is_known = (
            fnmatch.filter([*self.read, *self.written], pattern) or _stamps(pattern) != before
        )
        return {} if is_known else {path: content_digest(path) for path in before}


def _stamps(pattern: str) -> dict[str, object]:
    return {path: own for path in glob.glob(pattern) if (own := stamp(path))}


_WATCH: ContextVar[_Watch | None] = ContextVar("watch", default=None)


def _is_systems(path: str) -> bool:
    return path in sys.path or path.startswith(tuple(map(os.path.expanduser, SYSTEM)))


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in EVENTS or (watch := _WATCH.get()) is None or isinstance(arguments[0], int):
        return
    caller = sys._getframe(1)
    module, path = str(caller.f_globals.get("__name__")), os.fsdecode(arguments[0] or ".")
    flags = arguments[2] if event == "open" else os.O_RDONLY
    if event == "os.rename":
        path, flags = os.fsdecode(arguments[1]), os.O_WRONLY
    elif event == "pathlib.Path.glob":
        path = os.path.join(path, arguments[1])
    elif event == "os.listdir":
        # Libraries list folders to find their plug-ins.
        if is_installed(caller.f_code.co_filename) and not module.startswith("pathlib"):
            return
        path = os.path.join(path, "*")
    if module not in SOURCE_READERS:
        watch.opened(os.path.abspath(path), flags)


@functools.cache
def _listen() -> None:
    """Python cannot remove the hook, which does nothing outside a point."""
    sys.addaudithook(_audit)
    # By these, `shutil` knows which options it may pass to the stand-in.
    for able in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks):
        able.update([_stat] * (_real_stat in able))


_real_stat, _STAT_LOCK = os.stat, threading.Lock()
# One for each point that is running in this process.
_WATCHES: set[_Watch] = set()


def _stat(path: Any, **options: Any) -> os.stat_result:
    """Notes a file that the user's code asks for, as with `exists`. That has no audit event."""
    if (watch := _WATCH.get()) is not None and not isinstance(path, int):
        frame, asked = sys._getframe(1), ""
        while frame.f_back and str(frame.f_globals.get("__name__")).startswith(PATH_MODULES):
            frame, asked = frame.f_back, frame.f_code.co_name
        if asked in FINDERS and not is_installed(frame.f_code.co_filename):
            # It may be an output, which a library in C then writes unseen.
            watch.opened(os.path.abspath(os.fsdecode(path)), os.O_RDWR)
    return _real_stat(path, **options)


@contextmanager
def _heeding(watch: _Watch) -> Iterator[None]:
    """`os.stat` is replaced only for as long as a point runs."""
    with _STAT_LOCK:
        _WATCHES.add(watch)
        os.stat = _stat
    token = _WATCH.set(watch)
    try:
        yield
    finally:
        _WATCH.reset(token)
        with _STAT_LOCK:
            _WATCHES.remove(watch)
            os.stat = _stat if _WATCHES else _real_stat


def digests(paths: Iterable[str]) -> Files:
    return {os.path.relpath(path): content_digest(path) for path in paths}


@contextmanager
def watching(named: Iterable[str]) -> Iterator[Files]:
    """Gives, once the block has ended, the files that it read and did not write.

    `named` are taken to be read too, since a library in C, such as HDF5, opens files unseen.
    Some may be missing, or be patterns.
    """
    _listen()
    watch, files, start = _Watch(), Files(), os.getcwd()
    paths = {*map(os.path.abspath, named)}
    patterns = {own: _stamps(own) for own in paths if "*" in own and not stamp(own)}
    before = {path: (stamp(path), content_digest(path)) for path in paths - patterns.keys()}
    try:
        with _heeding(watch):
            yield files
    finally:
        found = {path: digest for path, (own, digest) in before.items() if stamp(path) == own}
        for pattern, stamps in patterns.items():
            found |= watch.unseen(pattern, stamps)
        for path, digest in (found | watch.read).items():
            if not watch.has_written(path, digest):
                files[os.path.relpath(path, start)] = digest


def _places(name: str, folder: str) -> set[str]:
    """Nothing tells whether a file was named from the working folder, so it may be at either."""
    return {os.path.abspath(name), os.path.normpath(os.path.join(folder, name))}


def visible(files: Files, folder: str) -> Files:
    """Without those that only another machine has."""
    return {
        name: own
        for name, own in files.items()
        if own is None or any(stamp(path) or digest_of(path) for path in _places(name, folder))
    }


def are_unchanged(
    files: Mapping[str, str | None], folder: str, look_up: Callable[[str], str | None]
) -> bool:
    """Of the files that a point read, when its working folder was `folder`."""
    return all(
        {*map(look_up, _places(name, folder))} - {None} == {digest} - {None}
        for name, digest in files.items()
    )
