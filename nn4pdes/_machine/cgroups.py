"""The limits that a container or a batch system sets through Linux's control groups.

`loky.cpu_count` reads only the root group, so it misses the quota of a batch job or a service.
"""

import functools
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")
# Those that hold a limit, in version 2 and in version 1.
FILES = {
    "memory": (["memory.max"], ["memory.limit_in_bytes"]),
    "cpu": (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]),
}


def _text(path: Path) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.readall())
    except OSError:
        return ""


def _unescaped(text: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), text)


def _folders(controller: str, process: Path, membership: str) -> Iterator[Path]:
    """This process's group and those above it, whose limits hold too, in both versions."""
    groups: dict[str, PurePosixPath] = {}
    for line in membership.splitlines():
        if match := re.fullmatch(r"\d+:([^:]*):(.*)", line):
            groups |= dict.fromkeys(match[1].split(","), PurePosixPath(match[2]))
    for line in _text(process / "mountinfo").splitlines():
        if not (match := re.fullmatch(r"(?:\S+ ){3}(\S+) (\S+) .* - cgroup(2?) \S* (\S*)", line)):
            continue
        root, mount = _unescaped(match[1]), Path(_unescaped(match[2]))
        if not match[3] and controller not in match[4].split(","):
            continue
        group = groups.get("" if match[3] else controller, PurePosixPath(root))
        # A container may see only its own part of the tree, under another name.
        inner = group.relative_to(root).parts if group.is_relative_to(root) else ()
        inner = () if ".." in inner else inner
        yield from (mount.joinpath(*inner[:depth]) for depth in range(len(inner) + 1))


@functools.lru_cache(8)
def _files(controller: str, process: Path, membership: str) -> list[list[Path]]:
    """Each call of `nn4pdes.ops` asks for a limit, so the mounts are searched only once."""
    folders = _folders(controller, process, membership)
    found = ([folder / name for name in names] for folder in folders for names in FILES[controller])
    return [files for files in found if os.path.exists(files[0])]


def _limits(controller: str) -> Iterator[list[int]]:
    """Those whose numbers are all positive: "max" and -1 stand for no limit."""
    for files in _files(controller, PROCESS, _text(PROCESS / "cgroup")):
        words = " ".join(map(_text, files)).split()
        if words and all(word.isdecimal() and int(word) for word in words):
            yield [int(word) for word in words]


def memory_limit() -> float:
    """In bytes."""
    return min(map(min, _limits("memory")), default=math.inf)


def core_limit() -> float:
    """The CPU time that may be used in a second."""
    return min((own[0] / own[1] for own in _limits("cpu") if len(own) == 2), default=math.inf)
