"""Streams frames to a file. Whatever stops a run, the frames that it finished stay readable."""

import errno
import math

from .._base import as_path, check, require_folder, warn
from .._base.files import naming
from .._case import FORMER_METHOD
from .._engine import Engine
from .._errors import CaseError
from .writer import Writer


def _writer(engine: Engine, given: object, overwrite: bool, append: bool) -> Writer:
    from .netcdf import NetCDF
    from .pvd import Collection
    from .vtkhdf import VtkHdf

    path = as_path("output", given)
    kinds = {".nc": NetCDF, ".pvd": Collection, ".vtkhdf": VtkHdf}
    suffix = check.choice("suffix of the output", path.suffix, kinds)
    if overwrite and append:
        raise CaseError("output takes overwrite or append, not both")
    require_folder(path)
    if path.exists() and not (overwrite or append):
        advice = "the output exists: pass overwrite=True to replace it, or append=True to add to it"
        raise FileExistsError(errno.EEXIST, advice, str(path))
    writer = kinds[suffix](path, engine.case, engine.dtype)
    if append and path.exists():
        writer.reopen()
    return writer


class Series:
    """Rank 0 writes, and the others hand it their parts a slab at a time."""

    def __init__(self, engine: Engine, path: object, overwrite: bool, append: bool) -> None:
        self.engine, part = engine, engine.part
        self.writer = part.on_root(lambda: _writer(engine, path, overwrite, append))
        times = self.writer.times if self.writer else []
        self.last_time = part.max(max(times, default=-math.inf))
        method = self.writer.case.scheme.method if self.writer else engine.case.scheme.method
        if part.max(method != engine.case.scheme.method):
            warn(
                f'{path} was begun by nn4pdes 0.1 with its default method, "{FORMER_METHOD}", '
                "so this simulation goes on with that",
            )
            engine.use_former_method()

    def add_frame(self) -> None:
        """Unless the file already reaches this time, as it may after a restart."""
        engine, time = self.engine, self.engine.clock.time
        if time <= self.last_time:
            return
        engine.require_whole()
        fields = engine.results()
        slabs = (
            (name, *slab) for name, field in fields.items() for slab in engine.part.slabs(field)
        )
        with engine.part.together():
            if self.writer is None:
                list(slabs)
            else:
                with naming(self.writer.path):
                    self.writer.add_frame(time, slabs)
        self.last_time = time

    def close(self) -> None:
        if self.writer is not None:
            self.writer.close()
