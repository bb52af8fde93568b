"""What files hold, and whether they are the user's own or came with Python and its packages."""

import functools
import hashlib
import os
import site
import stat
import sysconfig
from pathlib import Path

PACKAGE = f"{Path(__file__).parent.parent}{os.sep}"
# A smaller file is read each time: it could change twice within a tick of the file system's clock.
LEAST_REMEMBERED_BYTES = 1 << 20


@functools.cache
def _installed_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return (PACKAGE, *(os.path.join(folder, "") for folder in folders), "<frozen ")


def is_installed(path: str) -> bool:
    return path.startswith(_installed_folders()) or f"{os.sep}site-packages{os.sep}" in path


def stamp(path: str) -> tuple[int, ...] | None:
    """Changes whenever a file does. None for all but a regular file."""
    try:
        own = os.stat(path)
    except (OSError, ValueError):
        return None
    is_file = stat.S_ISREG(own.st_mode)
    return (own.st_size, own.st_ino, own.st_mtime_ns, own.st_ctime_ns) if is_file else None


def _read_digest(path: str, _: object) -> str | None:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError:
        return None


_remembered_digest = functools.lru_cache(1024)(_read_digest)


def content_digest(path: str) -> str | None:
    """None if there is no such file."""
    if (own := stamp(path)) is None:
        return None
    return (_read_digest if own[0] < LEAST_REMEMBERED_BYTES else _remembered_digest)(path, own)
