"""The folder in which a sweep keeps its finished points."""

import collections
import functools
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from .._base import check
from .._base.files import leave_note, read_note
from .._identity.identity import digest, hashed
from .._io import legacy
from .archive import checked_origin, read_point, write_point
from .reads import Files, are_unchanged, digest_of, digests, visible
from .records import Record
from .work import Work

LATEST = re.compile(r"(\w+/)?point-[\w-]+\.npz")


def _version_of(file: Path) -> int | None:
    return record.version if (record := read_point(file)) else None


class _Kept(NamedTuple):
    file: Path
    record: Record


class Folder:
    """One .npz file for each point, and for each function and set of files that it was run with.

    With `reuse`, a point that only another function has finished is taken as it was last used.
    `is_whole(record)` may disown a record. Given `jobs`, points go to the first of these
    subfolders and are found in any, and those from before version 3 are in the second.
    """

    def __init__(
        self,
        path: Path,
        work: Work,
        reuse: object,
        is_whole: Callable[[Record], bool] = lambda _: True,
        jobs: tuple[str, str] = ("", ""),
    ) -> None:
        self.path, self.work, self.is_whole = path, work, is_whole
        self.reuse = check.flag("reuse", reuse)
        self.own, self.former = (path / job for job in jobs)
        self.own.mkdir(parents=True, exist_ok=True)
        self.stored = collections.defaultdict[str, list[Path]](list)
        for file in sorted(path.glob("*/point-*.npz" if jobs[0] else "point-*.npz")):
            self.stored[file.stem.split("-")[1]].append(file)
        self.has_others = self.own != self.former or bool(self.stored.keys() - set(work.names))
        self.function = read_note(self._alias(work.first_code)) or work.first_code
        self._digest_of = functools.cache(digest_of)
        self._files_so_far: Files = {}
        # The files of points that were disowned.
        self._void: set[Path] = set()

    def _alias(self, code: str) -> Path:
        return self.own / f"function-{code}.same"

    def _first(self, k: int) -> Path:
        return self.own / f"point-{self.work.names[k]}.npz"

    def _latest(self, k: int) -> Path:
        name = read_note(self._first(k).with_suffix(".latest"))
        return self.path / name if LATEST.fullmatch(name) else self._first(k)

    def _use(self, k: int, file: Path) -> None:
        if file != self._latest(k):
            leave_note(self._first(k).with_suffix(".latest"), str(file.relative_to(self.path)))

    def _origin(self, k: int, folder: str, files: Files) -> dict[str, Any]:
        code = {"function": self.function, "parameters": self.work.point_code(k)}
        return code | {"names": hashed(sorted(self.work.axes)), "folder": folder, "files": files}

    def _is_current(self, origin: dict[str, Any], k: int | None = None) -> bool:
        return (
            origin["function"] == self.function
            and (k is None or origin["parameters"] == self.work.point_code(k))
            and are_unchanged(origin["files"], origin["folder"], self._digest_of)
        )

    def _load(self, file: Path) -> _Kept | None:
        if (record := read_point(file)) is None:
            return None
        if not self.is_whole(record):
            self._void.add(file)
            return None
        if record.origin is None:
            with suppress(ValueError, LookupError, TypeError, AttributeError):
                record.origin = checked_origin(legacy.adopted_origin(file))
        return _Kept(file, record)

    def _former_files(self, k: int) -> list[Path]:
        """Where earlier versions kept the point."""
        work, plain = self.work, self.work.former_identity(k)
        name = work.names[k] if plain is work.identities[k] else digest(plain)
        files = [self.former / f"point-{name}.npz"]
        if self.has_others:
            files += legacy.point_of_version_1(
                self.former, work.points[k], plain, name, _version_of
            )
        return files

    def _candidates(self, k: int) -> Iterator[_Kept]:
        """The last that was used comes first. An unrecorded point is of the first to ask for it."""
        former = self._former_files(k)
        for file in dict.fromkeys(
            [self._latest(k), *self.stored.get(self.work.names[k], ()), *former]
        ):
            if (kept := self._load(file)) is None:
                continue
            if kept.record.origin is None and file in former:
                origin = self._origin(k, os.getcwd(), digests(self.work.named_files(k)))
                legacy.adopt(file, origin)
                kept.record.origin = origin
            if kept.record.origin is not None:
                yield kept

    def read(self, k: int) -> Record | None:
        """None if the point must run."""
        if not self.stored:
            return None
        chosen = None
        for kept in self._candidates(k):
            if self._is_current(kept.record.origin or {}, k):
                chosen = kept
                break
            is_ours = kept.file.parent in (self.own, self.former) or kept.file == self._latest(k)
            chosen = chosen or (kept if self.reuse and is_ours else None)
        if chosen is None:
            return None
        self._use(k, chosen.file)
        return chosen.record

    def outdated(self) -> int:
        """How many points of these parameters are from another function, or from other files."""
        places, count = {name: k for k, name in enumerate(self.work.names)}, 0
        for name, files in self.stored.items():
            for kept in filter(None, map(self._load, files)):
                origin = kept.record.origin
                if origin and origin["names"] == hashed(sorted(self.work.axes)):
                    count += not self._is_current(origin, places.get(name))
        return count

    def write(self, k: int, record: Record) -> None:
        """No finished point is replaced by another function's."""
        seen = record.origin or {"folder": os.getcwd(), "files": {}}
        files = visible(seen["files"], seen["folder"])
        # What a cache holds is read only by the first point that needs it.
        if self.work.recipe.has_cache:
            files = self._files_so_far = self._files_so_far | files
        record.origin, file = self._origin(k, seen["folder"], files), self._first(k)
        if file not in self._void and read_point(file) is not None:
            if record.error:
                return
            file = file.with_stem(f"{file.stem}-{hashed(record.origin)}")
        if not self.work.has_changed(k):
            write_point(file, self.work.identities[k], record)
            self._use(k, file)

    def learn_function(self) -> None:
        """What the points have done to the function's values does not make it another one."""
        if (code := self.work.present_code()) not in (self.function, self.work.first_code):
            leave_note(self._alias(code), self.function)
