"""Streams frames to a file. Whatever stops a run, the frames that it finished stay readable."""

import bisect
import copy
import errno
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._base import as_path, check, free_names, require_folder, warn
from .._base.files import naming
from .._case import Case, has_history
from .._engine import Engine
from .._engine.history import History
from .._errors import CaseError
from .._machine.partition import slab_ranges
from .._setup.fields import frame_fields
from .._setup.settings import is_vector
from . import legacy
from .writer import Slabs, Writer

SUFFIXES = (".nc", ".pvd", ".vtkhdf")


def _check_suffix(suffix: str) -> None:
    if suffix.lower() == ".csv":
        raise CaseError(
            f"the output holds fields, so its suffix is one of {', '.join(SUFFIXES)}. For the "
            'gauges as CSV, call sim.history.to_dataframe().to_csv("gauges.csv") after the run, '
            "or pass --history on the command line"
        )
    check.choice("suffix of the output", suffix, SUFFIXES)


def checked_output(given: object, overwrite: bool, append: bool) -> Path:
    path = as_path("output", given)
    _check_suffix(path.suffix)
    if overwrite and append:
        raise CaseError("output takes overwrite or append, not both")
    require_folder(path)
    if path.exists() and not (overwrite or append):
        advice = "the output exists: pass overwrite=True to replace it, or append=True to add to it"
        raise FileExistsError(errno.EEXIST, advice, str(path))
    return path


def frame_bytes(case: Case, dtype: np.dtype[Any], suffix: str) -> int:
    """VTK's vectors always have three components, and each image of a .pvd has the solid."""
    _check_suffix(suffix)
    vector = case.grid.ndim if suffix == ".nc" else 3
    numbers = sum(vector if is_vector(name) else 1 for name in frame_fields(case))
    solid = suffix == ".pvd" and case.obstacle is not None
    return case.grid.cells * (numbers * dtype.itemsize + solid)


def _new_writer(path: Path, engine: Engine, has_twin: bool) -> Writer:
    from .netcdf import NetCDF
    from .pvd import Collection
    from .vtkhdf import VtkHdf

    kinds = dict(zip(SUFFIXES, (NetCDF, Collection, VtkHdf)))
    return kinds[path.suffix.lower()](path, engine, has_twin)


class Series:
    """Rank 0 writes, and the others hand it their parts a slab at a time.

    A run may go over times that the file has. Its frames stay for as long as the run repeats them.
    A GPU's fields come as copies, so one process writes those while the next steps are taken.
    """

    def __init__(self, engine: Engine, writer: Writer | None, path: object) -> None:
        self.engine, self.writer, self.path, part = engine, writer, path, engine.part
        self._writing: Future[None] | None = None
        times, now = writer.times if writer else [], engine.clock.time
        kept = bisect.bisect_right(times, now)
        if part.max(
            writer is not None and legacy.keeps_frames(writer.version) and kept < len(times)
        ):
            kept = len(times)
            legacy.warn_of_kept_frames(path, now)
        elif kept < len(times) and (engine.clock.steps == 0 or times[0] == now):
            kept = bisect.bisect_left(times, now)
        with part.together():
            kept = kept if writer is None or writer.can_follow(kept) else 0
        # The place of the next frame, the file's length, and the time of the frame before.
        self.next, self.count, self.last_time = part.everyone(
            (kept, len(times), times[kept - 1] if kept else -math.inf)
        )[0]

    def begin(self, frame_due: float | None) -> None:
        """A run that goes on adds its start only if that is a frame which was not written."""
        if self.next == 0 or frame_due == self.engine.clock.time:
            self.add_frame()

    def _slabs(self) -> Slabs:
        part, fields = self.engine.part, self.engine.results()
        return ((name, *slab) for name, field in fields.items() for slab in part.slabs(field))

    def _send(self, use: Callable[[Writer, Slabs], Any]) -> Any:
        part, slabs = self.engine.part, self._slabs()
        with part.together():
            if self.writer is None:
                return any(False for _ in slabs)
            with naming(self.writer.path):
                return use(self.writer, slabs)

    def _put(self, frame: int, time: float) -> None:
        engine, writer = self.engine, self.writer
        if writer is None or engine.part.size > 1 or engine.device.library is None:
            self._send(lambda own, slabs: own.put(frame, time, slabs))
            return
        slabs, history = list(self._slabs()), copy.copy(engine.history)

        def write() -> None:
            writer.history = history
            try:
                with naming(writer.path):
                    writer.put(frame, time, slabs)
            finally:
                writer.history = engine.history

        thread = ThreadPoolExecutor(1)
        self._writing = thread.submit(write)
        thread.shutdown(wait=False)

    def finish_frame(self) -> None:
        """Waits for the frame that is being written. If that failed, so does every call."""
        if self._writing is not None:
            self._writing.result()

    def add_frame(self) -> None:
        engine, time = self.engine, self.engine.clock.time
        self.finish_frame()
        if time <= self.last_time:
            return
        engine.require_whole()
        if not (self.next < self.count and self._is_repeated(time)):
            if self.next < self.count:
                aside = engine.part.on_root(self._set_aside)
                warn(
                    f"at t = {time:g} s this run parts from the one in {self.path}, and replaces "
                    f"its last {self.count - self.next} frames; they are kept in "
                    f"{engine.part.everyone(aside)[0]}"
                )
            self._put(self.next, time)
            self.count = self.next + 1
        self.next, self.last_time = self.next + 1, time

    def _is_repeated(self, time: float) -> bool:
        return self.engine.part.max(self._send(lambda w, slabs: w.holds(self.next, time, slabs)))

    def _set_aside(self) -> Path:
        old, shape = self.writer, self.engine.case.grid.shape
        assert old is not None
        path = next(free_names(old.path.with_stem(f"{old.path.stem}-abandoned")))
        new = _new_writer(path, self.engine, has_twin=False)
        new.fingerprint = old.fingerprint
        new.dtype = old.read_field(self.next, "fraction", slice(0, 1)).dtype
        if has_history(old.case):
            new.history, table = History(old.case), old.read_history()
            new.history.extend(table[:, 0], table[:, 1:])
        spans = list(slab_ranges(shape[-1], math.prod(shape[:-1])))
        pieces = [(name, span) for name in self.engine.results() for span in spans]
        try:
            with naming(path):
                for k in range(self.next, self.count):
                    slabs = ((name, span, old.read_field(k, name, span)) for name, span in pieces)
                    new.put(k - self.next, old.times[k], slabs)
        finally:
            new.file.close()
        return path


def _writer(
    engine: Engine, path: Path, append: bool, has_twin: bool, last: Writer | None
) -> Writer:
    if append and last and last.file.has_twin == has_twin and last.file.resume():
        return last
    writer = _new_writer(path, engine, has_twin)
    if append and path.exists():
        writer.reopen(engine)
        may_round = engine.dtype == np.float64 and path.suffix.lower() != ".pvd"
        if may_round and writer.read_field(0, "fraction", slice(0, 1)).dtype == np.float32:
            warn(f"{path} holds float32, and so will the frames that are added to it")
    return writer


@contextmanager
def open_series(
    engine: Engine,
    writers: dict[Path, Writer],
    given: object,
    overwrite: bool,
    append: bool,
    has_twin: bool,
) -> Iterator[Series]:
    """The caller has claimed the file.

    A simulation that appends to a file again and again keeps its twin in `writers` between runs,
    since a new one is a copy of the whole file.
    """
    writer = last = None
    with engine.part.together():
        if engine.part.rank == 0:
            path = checked_output(given, overwrite, append)
            last = writers.pop(key := path.absolute(), None)
            writer = _writer(engine, path, append, has_twin, last)
    is_done = False
    try:
        series = Series(engine, writer, given)
        try:
            yield series
        finally:
            series.finish_frame()
        is_done = True
    finally:
        if writer is not None:
            writer.file.close(keeps_twin=is_done and writer is last)
            if is_done and append:
                writers[key] = writer
