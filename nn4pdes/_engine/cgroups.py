"""The limits that a container or a batch system sets through Linux's control groups."""

import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []


def _unescaped(text: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), text)


def _folders(controller: str) -> Iterator[Path]:
    """This process's group and those above it, whose limits hold too, in both versions."""
    groups: dict[str, PurePosixPath] = {}
    for line in _lines(PROCESS / "cgroup"):
        if match := re.fullmatch(r"\d+:([^:]*):(.*)", line):
            groups |= dict.fromkeys(match[1].split(","), PurePosixPath(match[2]))
    for line in _lines(PROCESS / "mountinfo"):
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


def _numbers(folder: Path, *names: str) -> list[int]:
    """None, unless all are positive: "max" and -1 stand for no limit."""
    words = [word for name in names for line in _lines(folder / name) for word in line.split()]
    return [int(word) for word in words] if all(w.isdecimal() and int(w) for w in words) else []


def memory_limit() -> float:
    """In bytes."""
    names = ("memory.max", "memory.limit_in_bytes")
    limits = [x for folder in _folders("memory") for name in names for x in _numbers(folder, name)]
    return min(limits, default=math.inf)


def core_limit() -> float:
    """The CPU time that may be used in a second."""
    files = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))
    quotas = [_numbers(folder, *names) for folder in _folders("cpu") for names in files]
    return min((quota[0] / quota[1] for quota in quotas if len(quota) == 2), default=math.inf)
