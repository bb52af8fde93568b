"""Streams frames to a file. Whatever stops a run, the frames that it finished stay readable."""

import errno
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .. import _checks as check
from .._case import FORMER_METHOD
from .._errors import CaseError
from .._files import as_path, naming, require_folder
from .._state import State
from .writer import Writer

SUFFIXES = (".nc", ".pvd", ".vtkhdf")


def _writer(state: State, path: Path, overwrite: bool, append: bool) -> Writer:
    from .netcdf import NetCDF
    from .pvd import Collection
    from .vtkhdf import VtkHdf

    suffix = check.choice("suffix of the output", path.suffix, SUFFIXES)
    if overwrite and append:
        raise CaseError("output takes overwrite or append, not both")
    require_folder(path)
    if path.exists() and not (overwrite or append):
        advice = "the output exists: pass overwrite=True to replace it, or append=True to add to it"
        raise FileExistsError(errno.EEXIST, advice, str(path))
    writer = dict(zip(SUFFIXES, (NetCDF, Collection, VtkHdf)))[suffix](
        path, state.case, state.dtype
    )
    if append and path.exists():
        writer.reopen()
    return writer


class Series:
    """Rank 0 writes, and the others hand it their parts a slab at a time."""

    def __init__(self, state: State, path: object, overwrite: bool, append: bool) -> None:
        self.state, part = state, state.part
        self.writer = part.on_root(
            lambda: _writer(state, as_path("output", path), overwrite, append)
        )
        times = self.writer.times if self.writer else []
        self.last_time = part.max(max(times, default=-math.inf))
        method = self.writer.case.scheme.method if self.writer else state.case.scheme.method
        if part.max(method != state.case.scheme.method):
            warnings.warn(
                f'{path} was begun by nn4pdes 0.1 with its default method, "{FORMER_METHOD}", '
                "so this simulation goes on with that",
                stacklevel=5,
            )
            state.use_former_method()

    def add_frame(self) -> None:
        """Unless the file already reaches this time, as it may after a restart."""
        state, time = self.state, self.state.clock.time
        if time <= self.last_time:
            return
        state.require_whole()
        fields = {name: state.read(name) for name in ("fraction", "velocity", "pressure")}
        if state.case.obstacle is not None:
            fields["solid"] = (state.read("fluid") == 0).view("i1")
        slabs = (
            (name, *slab) for name, field in fields.items() for slab in state.part.slabs(field)
        )
        with state.part.together():
            if self.writer is None:
                list(slabs)
            else:
                with naming(self.writer.path):
                    self.writer.add_frame(time, slabs)
        self.last_time = time


@contextmanager
def open_series(state: State, path: object, overwrite: bool, append: bool) -> Iterator[Series]:
    series = Series(state, path, overwrite, append)
    try:
        yield series
    finally:
        if series.writer is not None:
            series.writer.close()
